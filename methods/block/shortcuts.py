"""Searches that find full search's vector with less work, by skipping candidates that a lower bound rules out.

They need a criterion that is never below the SAD, or the SSD, of luma. Each starts from its neighbours' vectors,
since a good match early makes the bounds bite.
"""

import math
from heapq import heapify, heappop, heappush

import numpy as np

from pelbench import search
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import MASK_LANES, block_norm, pointer, sums_within, tile_norm, trailing_zeros

from .patterns import SMALL_DIAMOND
from .state import SUM_LEVELS, Block, consider, cost_of, count, descend, luma_weight, outwards, probe, probe_cell, visit

ROWS_AT_ONCE = 4


@kernel
def _probe_neighbours(block: Block) -> int:
    """Descend from the vectors to the left and above; return the turns that go outwards over every row."""
    column, row = block.x // block.cell, block.y // block.cell
    probe_cell(block, column - 1, row)
    probe_cell(block, column, row - 1)
    descend(block, SMALL_DIAMOND, 1)
    return 2 * max(block.v - block.top, block.bottom - block.v) + 1


@search(paper="ramachandran", bounded=True, causal=True)
def partial_distortion(block: Block) -> None:
    """Full search that abandons a candidate once its sum, four rows at a time, passes the best cost."""
    turns, centre = _probe_neighbours(block), block.v
    for turn in range(turns):
        v = outwards(centre, turn)
        for u in range(block.left, block.right + 1):
            if visit(block, u, v):
                candidate, partial, y = block.second + v * block.stride + u, 0, 0
                while y < block.height and luma_weight(block) * partial <= block.cost:
                    at, rows = y * block.stride, min(ROWS_AT_ONCE, block.height - y)
                    partial += block_norm(
                        block.first + at, candidate + at, block.stride, block.width, rows, block.power
                    )
                    y += rows
                cost = cost_of(block, u, v) if luma_weight(block) * partial <= block.cost else np.inf
                count(block, float(u), float(v), cost)
                consider(block, u, v, cost)


@kernel
def _sad_limit(block: Block) -> int:
    """The luma SAD above which a candidate cannot win. For SSD, Cauchy-Schwarz gives SAD^2 <= pixels * SSD."""
    norm = min(block.cost / luma_weight(block), 1e12)
    return int(norm if block.power == 1 else math.sqrt(block.width * block.height * norm) + 1)


@kernel
def _finest_level(block: Block) -> int:
    """The level of the pyramid of sums whose squares cut the block about four ways in each direction."""
    side = min(block.width, block.height)
    return 1 if side < 16 else 2 if side < 32 else 3


@kernel
def _list_cells(block: Block, level: int, address: int) -> int:
    """Write the offset in the pyramid, and the block's own sum, of each whole square of a level. Returns how many."""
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
    return total


@kernel(forceinline=True)
def _probe_norm_first(block: Block, u: int, v: int) -> bool:
    """`probe`, but the commonest block is spared the call to the criterion if its luma SAD already loses."""
    if block.width == 16 and block.height == 16 and block.power == 1 and not block.path:
        if not visit(block, u, v):
            return False
        block.positions += 1
        sad = tile_norm(block.first, block.second + v * block.stride + u, block.stride, 16, 16, 1)
        return sad <= block.cost and consider(block, u, v, cost_of(block, u, v))
    return probe(block, u, v)


@search(paper="li1995", bounded=True, causal=True)
def successive_elimination(block: Block) -> None:
    """Full search that skips a candidate if its sums, over squares of two sizes, differ by more than the best SAD."""
    level, fine = _finest_level(block), block.workspace
    fine_count = _list_cells(block, level, fine)
    coarse = fine + 16 * fine_count
    coarse_count = _list_cells(block, level + 1, coarse)
    _probe_neighbours(block)
    limit = _sad_limit(block)
    # Tiles of 32 by 32 candidates. The coarse bound picks rows without a branch, the fine one picks within them.
    for top in range(block.top, block.bottom + 1, 32):
        for left in range(block.left, block.right + 1, MASK_LANES):
            corner, rows = block.sums + 2 * (top * block.stride + left), 0
            for row in range(min(32, block.bottom + 1 - top)):
                rows |= (sums_within(corner + 2 * row * block.stride, coarse, coarse_count, limit) != 0) << row
            while rows:
                row = trailing_zeros(rows)
                rows &= rows - 1
                survivors = sums_within(corner + 2 * row * block.stride, fine, fine_count, limit)
                while survivors:
                    if _probe_norm_first(block, left + trailing_zeros(survivors), top + row):
                        limit = _sad_limit(block)
                    survivors &= survivors - 1


@kernel
def _bound(block: Block, cells: int, number: int, u: int, v: int) -> int:
    sums, listed = pointer(block.sums + 2 * (v * block.stride + u), np.uint16), pointer(cells, np.int64)
    bound = 0
    for index in range(number):
        bound += abs(sums[listed[2 * index]] - listed[2 * index + 1])
    return bound


@search(paper="chen2001", bounded=True, causal=True)
def winner_update(block: Block) -> None:
    """Full search that always refines the candidate whose bound is least, down a pyramid of sums to the criterion."""
    finest = _finest_level(block)
    coarsest = min(finest + 2, SUM_LEVELS)
    starts = np.empty(SUM_LEVELS + 2, np.int64)  # where each level's list of cells begins
    starts[finest] = block.workspace
    for level in range(finest, coarsest + 1):
        starts[level + 1] = starts[level] + 16 * _list_cells(block, level, starts[level])
    _probe_neighbours(block)
    limit, columns = _sad_limit(block), block.right - block.left + 1

    # A contender is one number, so that the heap is quick: its bound, then its level, then its place in the window.
    contenders = []
    for place in range(columns * (block.bottom - block.top + 1)):
        cells = starts[coarsest]
        number = (starts[coarsest + 1] - cells) // 16
        bound = _bound(block, cells, number, block.left + place % columns, block.top + place // columns)
        if bound <= limit:
            contenders.append(bound << 32 | coarsest << 24 | place)
    heapify(contenders)
    while contenders and contenders[0] >> 32 <= limit:
        winner = heappop(contenders)
        level, place = (winner >> 24 & 255) - 1, winner & 0xFFFFFF
        u, v = block.left + place % columns, block.top + place // columns
        if level >= finest:
            bound = _bound(block, starts[level], (starts[level + 1] - starts[level]) // 16, u, v)
            if bound <= limit:
                heappush(contenders, bound << 32 | level << 24 | place)
        elif probe(block, u, v):
            limit = _sad_limit(block)
