"""Blocks of 8x8 bytes, stored so that each is one run of memory. `seeds.py` says what they are for."""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import address_at, tile_norm
from pelbench.core.types import Array

SIDE = 8
_MARGIN, _PIXELS = SIDE // 2, SIDE**2


def tiles(image: Array, gain: float) -> Array:
    """The block about each pixel of `128 + gain * image`, with the edge repeated.

    It is uint64 (H, W + SIDE). Each entry is a column of a block, so the block about (x, y) is `[y, x : x + SIDE]`.
    """
    out = np.empty((image.shape[0], image.shape[1] + SIDE), np.uint64)
    _stack_columns(image, np.float32(gain), np.empty(out.shape[1], np.uint64), out)
    return out


@kernel
def _stack_columns(image: Array, gain: float, columns: Array, out: Array) -> None:
    height, width = image.shape
    for y in range(1 - SIDE, height):
        source = min(max(y + _MARGIN - 1, 0), height - 1)
        for x in range(width):
            value = min(max(image[source, x] * gain + np.float32(128), np.float32(0)), np.float32(255))
            at = np.uintp(_MARGIN + x)
            columns[at] = columns[at] << np.uint64(8) | np.uint64(np.int32(value))
        for x in range(_MARGIN):
            columns[x], columns[_MARGIN + width + x] = columns[_MARGIN], columns[_MARGIN + width - 1]
        for x in range(len(columns) if y >= 0 else 0):
            out[np.uintp(y), x] = columns[x]


@kernel(forceinline=True, _nrt=False)  # counting references would take longer than the sum
def tile_sad(first: Array, second: Array, x: int, y: int, u: int, v: int) -> int:
    """Between the blocks about (x, y) and about (x + u, y + v)."""
    return tile_norm(address_at(first, (y, x)), address_at(second, (y + v, x + u)), 0, _PIXELS, 1, 1)
