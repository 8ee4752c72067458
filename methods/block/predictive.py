"""Searches that begin from the vectors of neighbouring blocks."""

import numpy as np

from pelbench import search
from pelbench.coding.vectors import is_known
from pelbench.compiled.kernels import kernel

from ._record import field_of, previous_vector
from .patterns import HEXAGON, SMALL_DIAMOND, SQUARE
from .state import Block, descend, probe, probe_cell

BIG_HEXAGON = np.array(
    [(side * 4, v) for side in (-1, 1) for v in range(-2, 3)] + [(-2, -3), (0, -4), (2, -3), (-2, 3), (0, 4), (2, 3)]
)


@kernel
def _probe_median(block: Block) -> None:
    probe(block, round(block.median_u / block.steps), round(block.median_v / block.steps))


@kernel
def _probe_neighbours(block: Block) -> float:
    """Probe the vectors to the left, above and above right, and return the least of their costs per pixel."""
    column, row, least = block.x // block.cell, block.y // block.cell, np.inf
    for cell in ((column - 1, row), (column, row - 1), ((block.x + block.width - 1) // block.cell + 1, row - 1)):
        if is_known(field_of(block), cell[0], cell[1]):
            probe_cell(block, cell[0], cell[1])
            least = min(least, field_of(block)[cell[1], cell[0], 2])
    return least


@kernel
def _probe_previous(block: Block, right: int, down: int) -> None:
    """Probe the preceding pair's vector for the block that lies `right` and `down` blocks from this one."""
    x, y = block.x + block.width // 2 + right * block.width, block.y + block.height // 2 + down * block.height
    u, v = previous_vector(block, x, y)
    if abs(u) <= block.reach and abs(v) <= block.reach:  # also false for NaN
        probe(block, round(u), round(v))


@kernel
def _good_enough(block: Block, cost_per_pixel: float) -> bool:
    # The thresholds are grey levels, which mean something only for a norm.
    return block.power > 0 and block.cost < cost_per_pixel * block.width * block.height


@search(paper="tourapis2002", causal=True)
def epzs(block: Block) -> None:
    """Enhanced predictive zonal search: three sets of predictors, a threshold after each, then a small square."""
    unit = 6.0 if block.channels > 1 else 1.0  # the channels' weights, summed
    _probe_median(block)
    if _good_enough(block, unit):
        return
    least = _probe_neighbours(block)
    _probe_previous(block, 0, 0)
    threshold = min(1.2 * least + 0.5 * unit, 3 * unit) if least < np.inf else unit
    if _good_enough(block, threshold):
        return
    for index in range(len(SMALL_DIAMOND)):
        _probe_previous(block, SMALL_DIAMOND[index, 0], SMALL_DIAMOND[index, 1])
    if not _good_enough(block, threshold):
        descend(block, SQUARE, 1)


@search(paper="chen2002", causal=True)
def multi_hexagon(block: Block) -> None:
    """Uneven multi-hexagon search: predictors, a wide cross, a 5x5 square, nested hexagons, then a descent."""
    _probe_median(block)
    _probe_neighbours(block)
    _probe_previous(block, 0, 0)
    u, v = block.u, block.v
    for distance in range(1, block.range + 1, 2):
        for offset in (-distance, distance):
            probe(block, u + offset, v)
            if 2 * distance <= block.range:
                probe(block, u, v + offset)
    u, v = block.u, block.v
    for dv in range(-2, 3):
        for du in range(-2, 3):
            probe(block, u + du, v + dv)
    for scale in range(1, (block.range + 3) // 4 + 1):
        for index in range(len(BIG_HEXAGON)):
            probe(block, u + scale * BIG_HEXAGON[index, 0], v + scale * BIG_HEXAGON[index, 1])
    descend(block, HEXAGON, 1)
    descend(block, SMALL_DIAMOND, 1)
