"""Lower bounds on a block's SAD, for the exact shortcuts: sums over some of its rows, and over squares.

A *listing* is the address and the number of a block's squares of one level, each with its offset in the pyramid of the
second frame's sums, and the block's own sum.
"""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import MASK_LANES, block_norm, pointer, sums_within, tile_norm, trailing_zeros
from pelbench.core.types import Array

from .state import Block

SUM_LEVELS, TILE = 4, MASK_LANES
Listing = tuple[int, int]


def sum_pyramid(plane: Array) -> Array:
    """[level - 1, y * stride + x] is the sum over the square of side 2 ** level whose corner is (x, y)."""
    sums, finer = np.empty((SUM_LEVELS, plane.size), np.uint16), plane.reshape(-1)
    for level, coarser in enumerate(sums):
        _add_quarters(finer, 1 << level, plane.shape[1] << level, coarser)
        finer = coarser
    return sums


@kernel
def _add_quarters(finer: Array, right: int, down: int, coarser: Array) -> None:
    for at in range(len(finer) - down - right):
        upper = finer[at] + finer[np.uintp(at + right)]
        coarser[at] = upper + finer[np.uintp(at + down)] + finer[np.uintp(at + down + right)]


@kernel(forceinline=True)
def norm_of_rows(block: Block, u: int, v: int, top: int, rows: int) -> int:
    """The luma norm of a candidate over these rows."""
    at = top * block.stride
    candidate = block.second + v * block.stride + u
    return block_norm(block.first + at, candidate + at, block.stride, block.width, rows, block.power)


@kernel
def list_squares(block: Block, level: int, after: Listing) -> Listing:
    """The block's whole squares of side 2 ** level. They follow the listing `after` in memory, or (0, 0)."""
    address = after[0] + 16 * after[1] if after[0] else block.workspace
    side, cells, total = 1 << level, pointer(address, np.int64), 0
    for row in range(block.height >> level):
        for column in range(block.width >> level):
            at = side * (row * block.stride + column)
            cells[2 * total] = (level - 1) * block.channel_step + at
            if level == 2:  # a sum is the SAD against black
                cells[2 * total + 1] = tile_norm(block.first + at, block.black, block.stride, 4, 4, 1)
            else:
                cells[2 * total + 1] = block_norm(block.first + at, block.black, block.stride, side, side, 1)
            total += 1
    return address, total


@kernel
def bound(block: Block, squares: Listing, u: int, v: int) -> int:
    """The sum over the squares of |the block's sum - the candidate's|, which its SAD cannot be under."""
    sums, listed = pointer(block.sums + 2 * (v * block.stride + u), np.uint16), pointer(squares[0], np.int64)
    total = 0
    for index in range(squares[1]):
        total += abs(sums[listed[2 * index]] - listed[2 * index + 1])
    return total


@kernel(forceinline=True)
def within_bound(block: Block, squares: Listing, left: int, v: int, limit: int) -> int:
    """A set of the TILE candidates from (left, v) rightwards: those whose `bound` is at most `limit`."""
    return sums_within(block.sums + 2 * (v * block.stride + left), squares[0], squares[1], limit)


@kernel(forceinline=True)
def rows_within_bound(block: Block, squares: Listing, left: int, top: int, limit: int) -> int:
    """A set of the TILE rows from `top` down: those with any candidate `within_bound`."""
    rows = 0
    for row in range(min(TILE, block.bottom + 1 - top)):
        rows |= (within_bound(block, squares, left, top + row, limit) != 0) << row
    return rows


@kernel(forceinline=True)
def take_first(members: int) -> tuple[int, int]:
    """A set is one bit for each member. Gives its least, and the rest."""
    return trailing_zeros(members), members & (members - 1)


@kernel(forceinline=True)
def contender(block: Block, least: int, level: int, u: int, v: int) -> int:
    """One number, so that a heap is quick: ordered by the bound, then the level, then the place in the window."""
    return least << 32 | level << 24 | (v - block.top) * (block.right - block.left + 1) + u - block.left


@kernel(forceinline=True)
def parts_of(block: Block, packed: int) -> tuple[int, int, int, int]:
    row, column = divmod(packed & 0xFFFFFF, block.right - block.left + 1)
    return packed >> 32, packed >> 24 & 255, block.left + column, block.top + row
