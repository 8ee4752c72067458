"""Criteria built on a norm of the displaced frame difference: section 6.2 of Pesquet-Popescu, Cagnazzo and Dufaux.

These take the block's state, the address of the candidate's pixels, and the vector in sub-pixel steps.
"""

import math

from pelbench import criterion
from pelbench.coding.vectors import difference_bits
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import block_norm

from .state import Block, luma_weight


@kernel(forceinline=True)
def weighted_norm(block: Block, a: int, b: int, power: int) -> int:
    """The sum of |a - b| ** power over a block's weighted channels."""
    total = block_norm(a, b, block.stride, block.width, block.height, power)
    return total if block.channels == 1 else luma_weight(block) * total + _chroma_norm(block, a, b, power)


@kernel
def _chroma_norm(block: Block, a: int, b: int, power: int) -> int:
    total = 0
    for offset in (block.channel_step, 2 * block.channel_step):
        total += block_norm(a + offset, b + offset, block.stride, block.width, block.height, power)
    return total


@criterion(paper="pesquet2014", state=True, power=1)
def sad(block: Block, candidate: int, u: int, v: int) -> float:
    """The sum of absolute differences, equation 58."""
    return weighted_norm(block, block.first, candidate, 1)


@criterion(paper="pesquet2014", state=True, power=2)
def ssd(block: Block, candidate: int, u: int, v: int) -> float:
    """The sum of squared differences, equation 57."""
    return weighted_norm(block, block.first, candidate, 2)


@criterion(paper="pesquet2014", state=True, power=2, causal=True, weight=100.0)
def regularised(block: Block, candidate: int, u: int, v: int) -> float:
    """SSD plus `weight` times the distance in pixels from the causal median, equation 59."""
    distance = math.sqrt((u - block.median_u) ** 2 + (v - block.median_v) ** 2) / block.steps
    return weighted_norm(block, block.first, candidate, 2) + block.weight * distance


@criterion(paper="pesquet2014", state=True, power=1, causal=True, weight=4.0)
def rate_distortion(block: Block, candidate: int, u: int, v: int) -> float:
    """SAD plus `weight` times the vector's bits, equation 76."""
    bits = difference_bits(u - block.median_u, v - block.median_v)
    return weighted_norm(block, block.first, candidate, 1) + block.weight * bits


@criterion(paper="pesquet2014", state=True, frames=3)
def three_frame(block: Block, candidate: int, u: int, v: int) -> float:
    """|F|^2 + |B|^2 + <F, B> for the forward and backward errors F and B, section 6.2.4."""
    forward = weighted_norm(block, block.first, candidate, 2)
    backward = weighted_norm(block, block.first, block.third, 2)
    # 2 <F, B> = |F|^2 + |B|^2 - |F - B|^2, and F - B is the difference of the two predictions.
    return 1.5 * (forward + backward) - 0.5 * weighted_norm(block, candidate, block.third, 2)
