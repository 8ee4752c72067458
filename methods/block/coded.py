"""The true rate-distortion decision: the survey's equation 75, which codes the residual of every candidate."""

from pelbench import criterion
from pelbench.coding.transform import STEP_PER_WEIGHT, quantised, transformed
from pelbench.coding.vectors import difference_bits
from pelbench.compiled.kernels import kernel

from ._record import pixels_at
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
        own, other = pixels_at(block, block.first + offset), pixels_at(block, candidate + offset)
        error, bits = quantised(transformed(own, other), STEP_PER_WEIGHT * weight)
        cost += error / weight + weight * bits
    return cost
