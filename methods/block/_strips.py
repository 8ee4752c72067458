"""Full search by a norm, with the candidates of a column laid end to end."""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import pack_rows, pointer, tile_norm, trailing_zeros

from ._record import cost_of, visit
from .patterns import SMALL_DIAMOND
from .state import Block, consider, descend, luma_weight


@kernel
def scan_norms(block: Block) -> None:
    """Take every candidate's luma norm in bulk, and call the criterion only where that could be the best.

    A strip of the window, as wide as the block, is copied with no gaps between its rows. Each candidate in it is then
    one run of bytes, which fills the widest registers whatever the block's shape.
    """
    width, pixels, candidates = block.width, block.width * block.height, block.bottom - block.top + 1
    rows, corner = block.height + candidates - 1, block.second + block.top * block.stride
    packed = (block.workspace + 63) & ~63
    strip = (packed + pixels + 16 + 63) & ~63
    next_strip = (strip + rows * width + 16 + 63) & ~63
    positions = block.positions + _unvisited(block)
    descend(block, SMALL_DIAMOND, 1)  # a good match early leaves few contenders
    block.positions = positions
    _pack(packed, block.first, block.stride, width, block.height)
    _pack(strip, corner + block.left, block.stride, width, rows)
    for u in range(block.left, block.right + 1):
        if u < block.right:  # a column ahead, since a wide load of fresh narrow stores stalls
            _pack(next_strip, corner + u + 1, block.stride, width, rows)
        top = 0
        while top < candidates:
            contenders = _contenders(block, packed, strip + top * width, min(63, candidates - top))
            while contenders:
                v = block.top + top + trailing_zeros(contenders)
                if visit(block, u, v):
                    consider(block, u, v, cost_of(block, u, v))
                contenders &= contenders - 1
            top += 63
        strip, next_strip = next_strip, strip


@kernel
def _unvisited(block: Block) -> int:
    total, side = 0, 2 * block.reach + 1
    if block.positions == 1:  # only the start
        return (block.right - block.left + 1) * (block.bottom - block.top + 1) - 1
    for v in range(block.top, block.bottom + 1):
        visits = pointer(block.visits + 4 * ((v + block.reach) * side + block.reach), np.int32)
        for u in range(block.left, block.right + 1):
            total += visits[u] != block.serial
    return total


@kernel
def _pack(target: int, source: int, stride: int, width: int, rows: int) -> None:
    """Copy rows end to end. Up to 15 bytes beyond each are read and written too."""
    if width <= 16:
        for y in range(rows):
            pack_rows(target + y * width, source + y * stride, 0, 1)
    else:
        for y in range(rows):
            for x in range(0, width, 16):
                pack_rows(target + y * width + x, source + y * stride + x, 0, 1)


@kernel
def _contenders(block: Block, packed: int, strip: int, candidates: int) -> int:
    """A bit for each of the strip's first candidates, set if its luma norm is within the best cost."""
    width, pixels, power = block.width, block.width * block.height, block.power
    limit, bits = int(min(block.cost / luma_weight(block), 1e15)), 0
    # Two common blocks stay in registers. The larger adds its lower half only where the upper leaves a chance.
    if pixels == 256:
        hopeful = 0
        for row in range(candidates):
            hopeful |= (tile_norm(packed, strip + row * width, 0, 128, 1, power) <= limit) << row
        while hopeful:
            row = trailing_zeros(hopeful)
            bits |= (tile_norm(packed, strip + row * width, 0, 256, 1, power) <= limit) << row
            hopeful &= hopeful - 1
    elif pixels == 64:
        for row in range(candidates):
            bits |= (tile_norm(packed, strip + row * width, 0, 64, 1, power) <= limit) << row
    else:
        for row in range(candidates):
            bits |= (_run_norm(packed, strip + row * width, pixels, power) <= limit) << row
    return bits


@kernel(forceinline=True)
def _run_norm(a: int, b: int, length: int, power: int) -> int:
    total = at = 0
    while at + 128 <= length:
        total += tile_norm(a + at, b + at, 0, 128, 1, power)
        at += 128
    while at + 16 <= length:
        total += tile_norm(a + at, b + at, 0, 16, 1, power)
        at += 16
    while at < length:
        total += tile_norm(a + at, b + at, 0, 1, 1, power)
        at += 1
    return total
