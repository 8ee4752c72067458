"""A search on every second pixel, by showing the criterion a smaller block in thinned copies of the frames."""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import pointer

from ._record import call_criterion, count, visit
from .state import Block, consider


@kernel
def best_on_pattern(block: Block, x: int, y: int, left: int, top: int) -> tuple[bool, int, int]:
    """The best of every second vector from (left, top), on every second pixel from (x, y)."""
    whole = block.first, block.third, block.channel_step, block.width, block.height, block.u, block.v
    cost, weight = block.cost, block.weight
    width, height = (block.width - x + 1) // 2, (block.height - y + 1) // 2
    columns, rows = (block.right - left) // 2 + 1, (block.bottom - top) // 2 + 1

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
