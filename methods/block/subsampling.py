"""Liu and Zaccarin's two ways to thin out full search: fewer pixels for each candidate, or fewer blocks."""

import numpy as np

from pelbench import search
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import pointer

from ._record import call_criterion, cost_of, count, visit
from .full import full
from .state import Block, consider, probe_cell


@search(paper="liu1993")
def pixel_subsampling(block: Block) -> None:
    """Full search on a quarter of the pixels. Four patterns alternate, and the best of each is then matched in full."""
    for row in range(min(2, block.bottom - block.top + 1)):
        for column in range(min(2, block.right - block.left + 1)):
            # Paired so that the four patterns cover every pixel of the block and of the search area.
            x, y = min(row, block.width - 1), min(row ^ column, block.height - 1)
            found, u, v = _best_on_pattern(block, x, y, block.left + column, block.top + row)
            if found:
                consider(block, u, v, cost_of(block, u, v))


@kernel
def _best_on_pattern(block: Block, x: int, y: int, left: int, top: int) -> tuple[bool, int, int]:
    """The best of every second vector from (left, top), on every second pixel from (x, y)."""
    whole = block.first, block.third, block.channel_step, block.width, block.height, block.u, block.v
    cost, weight = block.cost, block.weight
    width, height = (block.width - x + 1) // 2, (block.height - y + 1) // 2
    columns, rows = (block.right - left) // 2 + 1, (block.bottom - top) // 2 + 1

    # The criterion sees a smaller block in thinned copies of the frames.
    corner, step = y * block.stride + x, (height + rows) * block.stride
    window, band = block.second + corner + top * block.stride + left, block.channels * step
    window = _thin(block, window, block.workspace, step, width + columns - 1, height + rows - 1)
    block.first = _thin(block, block.first + corner, block.workspace + band, step, width, height)
    if block.third:
        block.third = _thin(block, block.third + corner, block.workspace + 2 * band, step, width, height)
    block.channel_step = step
    block.width, block.height, block.cost, block.weight = width, height, np.inf, weight / 4
    for row in range(rows):
        for column in range(columns):
            u, v = left + 2 * column, top + 2 * row
            if visit(block, u, v):
                candidate = window + row * block.stride + column
                thin_cost = call_criterion(block.criterion, block, candidate, u * block.steps, v * block.steps)
                count(block, float(u), float(v), thin_cost)
                consider(block, u, v, thin_cost)

    best = block.cost < np.inf, block.u, block.v
    block.first, block.third, block.channel_step, block.width, block.height, block.u, block.v = whole
    block.cost, block.weight = cost, weight
    return best


@kernel
def _thin(block: Block, source: int, target: int, channel_step: int, width: int, height: int) -> int:
    for channel in range(block.channels):
        for y in range(height):
            pixels = pointer(source + channel * block.channel_step + 2 * y * block.stride, np.uint8)
            kept = pointer(target + channel * channel_step + y * block.stride, np.uint8)
            for x in range(width):
                kept[x] = pixels[2 * x]
    return target


@search(paper="liu1993", causal=True, checkerboard=True)
def field_subsampling(block: Block) -> None:
    """Full search for a checkerboard of blocks; each of the others takes the best of its four neighbours' vectors."""
    column, row = block.x // block.cell, block.y // block.cell
    borrowed = False
    if (block.x // block.size + block.y // block.size) % 2:
        borrowed |= probe_cell(block, column - 1, row)
        borrowed |= probe_cell(block, column, row - 1)
        borrowed |= probe_cell(block, (block.x + block.width - 1) // block.cell + 1, row)
        borrowed |= probe_cell(block, column, (block.y + block.height - 1) // block.cell + 1)
    if not borrowed:
        full(block)
