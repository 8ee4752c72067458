"""The true rate-distortion decision: the survey's equation 75, which codes the residual of every candidate."""

import numpy as np
from numba import carray

from pelbench import criterion
from pelbench.coding.transform import STEP_PER_WEIGHT, coded_block
from pelbench.coding.vectors import difference_bits
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import pointer
from pelbench.types import Array

from .state import Block


@criterion(paper="pesquet2014", state=True, causal=True, weight=4.0)
def coded(block: Block, candidate: int, u: int, v: int) -> float:
    """D + lambda R of the block as coded, equation 75, for lambda = `weight` squared and a step of 2.73 `weight`."""
    return residual_cost(block, candidate) + block.weight * difference_bits(u - block.median_u, v - block.median_v)


@kernel
def residual_cost(block: Block, candidate: int) -> float:
    """The residual's D + lambda R over `weight`, which puts it on the scale of SAD in equation 76."""
    weight, cost = max(block.weight, 1 / STEP_PER_WEIGHT), 0.0  # no step is finer than 1
    for offset in range(0, block.channels * block.channel_step, block.channel_step):
        own, other = _pixels(block, block.first + offset), _pixels(block, candidate + offset)
        error, bits = coded_block(own, other, STEP_PER_WEIGHT * weight)
        cost += error / weight + weight * bits
    return cost


@kernel(forceinline=True)
def _pixels(block: Block, address: int) -> Array:
    return carray(pointer(address, np.uint8), (block.height, block.stride))[:, : block.width]
