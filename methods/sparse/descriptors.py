"""Dense descriptors: for each pixel, 4x4 cells of a histogram of 8 gradient directions, as (H, W, 4, 32) bytes."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import pointer
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur, correlate
from pelbench.types import Array

_ANGLES = np.arange(4) * np.pi / 4
_AXES = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1).astype(np.float32)


def directions(image: Array) -> Array:
    """(8, H, W): the gradient's length times max(cos of its angle to each direction, 0)^9, as in SIFT flow."""
    out = np.empty((8, *image.shape), np.float32)
    _directions(gradient(image), _AXES, out)
    return out


def sift(image: Array) -> Array:
    """Cells two pixels apart, and each descriptor scaled to a length of 255, or less where the image is flat."""
    taps = [0.0625, 0.25, 0.375, 0.25, 0.0625]
    cells = np.pad(correlate(directions(image), taps, taps), ((0, 0), (3, 3), (3, 3)), mode="edge")
    comb = [1, 0, 1, 0, 1, 0, 1]
    length = np.sqrt(correlate(np.einsum("kyx,kyx->yx", cells, cells), comb, comb)[3:-3, 3:-3])
    out = np.empty((*image.shape, 4, 32), np.uint8)
    _gather(cells, 255 / (length + np.float32(1)), out)
    return out


def shared_cells(image: Array) -> Array:
    """Like `sift`, with each cell scaled by the contrast around it. Neighbours then share cells: 32 bytes a pixel."""
    (height, width), spacing = image.shape, 2
    cells = blur(directions(image), 0.8)
    cells *= 110 / (blur(cells.sum(axis=0), 2) + np.float32(0.15))
    rows = np.empty((height + 3 * spacing, width, 4), np.uint64)
    _side_by_side(cells, spacing, rows)
    return as_strided(rows.view(np.uint8), (height, width, 4, 32), (32 * width, 32, 32 * width * spacing, 1))


@kernel
def _directions(slopes: Array, axes: Array, out: Array) -> None:
    for y in range(out.shape[1]):
        for k in range(4):
            cosine, sine, towards, away = axes[k, 0], axes[k, 1], out[k, y], out[k + 4, y]
            across, down = slopes[0, y], slopes[1, y]
            for x in range(len(across)):
                along = across[x] * cosine + down[x] * sine
                share = along * along / (across[x] * across[x] + down[x] * down[x] + np.float32(1e-6))
                value = along * (share * share) * (share * share)
                towards[x], away[x] = max(value, np.float32(0)), max(-value, np.float32(0))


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
                run = pointer(_address(ring, (row - 6 + 2 * down) & 7, x & 1, 8 * (x >> 1)), np.float32)
                target = pointer(_address(out, row - 6, x, down), np.uint8)
                for k in range(32):
                    target[k] = np.int32(run[k] * factor)


@kernel(forceinline=True, _nrt=False)
def _address(array: Array, i: int, j: int, k: int) -> Any:
    return np.intp(array.ctypes.data) + i * array.strides[0] + j * array.strides[1] + k * array.strides[2]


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
