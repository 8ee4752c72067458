"""How the cells of `descriptors.py` lie in memory: each row of a descriptor is one run of 32 bytes."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import address_at, pointer, tile_norm
from pelbench.core.types import Array


def own_descriptors(cells: Array, scale: Array) -> Array:
    """From (8, H + 6, W + 6) cells, of which a pixel takes every second, times its own `scale`."""
    out = np.empty((*scale.shape, 4, 32), np.uint8)
    _gather(cells, scale, out)
    return out


def shared_descriptors(cells: Array, spacing: int) -> Array:
    """From (8, H, W) cells on a scale of 255, as a view in which neighbours share their bytes."""
    height, width = cells.shape[1:]
    rows = np.empty((height + 3 * spacing, width, 4), np.uint64)
    _side_by_side(cells, spacing, rows)
    return as_strided(rows.view(np.uint8), (height, width, 4, 32), (32 * width, 32, 32 * width * spacing, 1))


@kernel(forceinline=True, _nrt=False)  # counting references would take longer than the sum
def descriptor_sad(first: Array, second: Array, x: int, y: int, u: int, v: int) -> int:
    return tile_norm(address_at(first, (y, x)), address_at(second, (y + v, x + u)), first.strides[2], 32, 4, 1)


@kernel
def _gather(cells: Array, scale: Array, out: Array) -> None:
    """A ring holds the last rows of cells, even and odd columns apart, so that a descriptor's row is one run."""
    ring = np.empty((8, 2, 8 * (cells.shape[2] // 2 + 1)), np.float32)
    for row in range(cells.shape[1]):
        for x in range(cells.shape[2]):
            for k in range(8):
                ring[row & 7, x & 1, 8 * (x >> 1) + k] = cells[k, row, x]
        for x in range(out.shape[1] if row >= 6 else 0):
            factor = scale[row - 6, x]
            for down in range(4):
                run = pointer(address_at(ring, ((row - 6 + 2 * down) & 7, x & 1, 8 * (x >> 1))), np.float32)
                target = pointer(address_at(out, (row - 6, x, down)), np.uint8)
                for k in range(32):
                    target[k] = np.int32(run[k] * factor)


@kernel
def _side_by_side(cells: Array, spacing: int, rows: Array) -> None:
    """Each cell's eight bytes as one word, and at each pixel the four words of a descriptor's row."""
    height, width = cells.shape[1:]
    words, margin = np.empty(width, np.uint64), 3 * spacing // 2
    for y in range(len(rows)):
        words[:] = 0
        for k in range(8):
            source = cells[k, min(max(y - margin, 0), height - 1)]
            for x in range(width):
                words[x] |= np.uint64(np.int32(min(source[x], np.float32(255)))) << np.uint64(8 * k)
        for x in range(width):
            for across in range(4):
                rows[y, x, across] = words[min(max(x + across * spacing - margin, 0), width - 1)]
