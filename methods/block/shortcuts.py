"""Searches that find full search's vector with less work, by skipping candidates that a lower bound rules out.

They need a criterion that is never below the SAD, or the SSD, of luma. Each starts from its neighbours' vectors,
since a good match early makes the bounds bite.
"""

import math
from heapq import heapify, heappop, heappush

import numpy as np

from pelbench import search
from pelbench.compiled.kernels import kernel

from ._record import cost_of, count, visit
from ._sums import (
    SUM_LEVELS,
    TILE,
    bound,
    contender,
    list_squares,
    norm_of_rows,
    parts_of,
    rows_within_bound,
    take_first,
    within_bound,
)
from .patterns import SMALL_DIAMOND
from .state import Block, consider, descend, luma_weight, outwards, probe, probe_cell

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
                partial = y = 0
                while y < block.height and luma_weight(block) * partial <= block.cost:
                    partial += norm_of_rows(block, u, v, y, min(ROWS_AT_ONCE, block.height - y))
                    y += ROWS_AT_ONCE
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


@search(paper="li1995", bounded=True, causal=True)
def successive_elimination(block: Block) -> None:
    """Full search that skips a candidate if its sums, over squares of two sizes, differ by more than the best SAD."""
    fine = list_squares(block, _finest_level(block), (0, 0))
    coarse = list_squares(block, _finest_level(block) + 1, fine)
    _probe_neighbours(block)
    limit = _sad_limit(block)
    for top in range(block.top, block.bottom + 1, TILE):
        for left in range(block.left, block.right + 1, TILE):
            rows = rows_within_bound(block, coarse, left, top, limit)
            while rows:
                row, rows = take_first(rows)
                columns = within_bound(block, fine, left, top + row, limit)
                while columns:
                    column, columns = take_first(columns)
                    if probe(block, left + column, top + row):
                        limit = _sad_limit(block)


@search(paper="chen2001", bounded=True, causal=True)
def winner_update(block: Block) -> None:
    """Full search that always refines the candidate whose bound is least, down a pyramid of sums to the criterion."""
    finest = _finest_level(block)
    coarsest = min(finest + 2, SUM_LEVELS)
    squares = [list_squares(block, finest, (0, 0))]
    for level in range(finest + 1, coarsest + 1):
        squares.append(list_squares(block, level, squares[-1]))
    _probe_neighbours(block)
    limit = _sad_limit(block)
    contenders = []
    for v in range(block.top, block.bottom + 1):
        for u in range(block.left, block.right + 1):
            least = bound(block, squares[-1], u, v)
            if least <= limit:
                contenders.append(contender(block, least, coarsest, u, v))
    heapify(contenders)
    while contenders:
        least, level, u, v = parts_of(block, heappop(contenders))
        if least > limit:
            break
        if level == finest:
            if probe(block, u, v):
                limit = _sad_limit(block)
        else:
            least = bound(block, squares[level - 1 - finest], u, v)
            if least <= limit:
                heappush(contenders, contender(block, least, level - 1, u, v))
