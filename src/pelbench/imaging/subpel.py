"""The samples between the pixels of an 8-bit plane: bilinear, or as video standards define them."""

from typing import Literal

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array

Interpolation = Literal["bilinear", "h264", "hevc", "mpeg4"]
# How a Result and a coded stream name each: by its taps, which HEVC's and MPEG-4's filters have in common.
FILTER_CODES: dict[Interpolation, int] = {"bilinear": 2, "h264": 6, "hevc": 8, "mpeg4": 84}
# How far beyond a sample the longest filter reads.
MARGIN = 4

# Weights of the pixels from -3 to 4 for each fraction, scaled to a sum of 64. Rounding once, after both passes, gives
# exactly what each standard's own shifts give.
_WHOLE = (0, 0, 0, 64, 0, 0, 0, 0)
_TAPS = {
    "bilinear": np.array([(0, 0, 0, 64 - 8 * eighth, 8 * eighth, 0, 0, 0) for eighth in range(8)], np.int16),
    "h264": np.array([_WHOLE, (0, 2, -10, 40, 40, -10, 2, 0)], np.int16),
    "hevc": np.array(
        [_WHOLE, (-1, 4, -10, 58, 17, -5, 1, 0), (-1, 4, -11, 40, 40, -11, 4, -1), (0, 1, -5, 17, 58, -10, 4, -1)],
        np.int16,
    ),
}


def padded_bytes(plane: Array, margin: int) -> Array:
    """A plane on a 0-255 scale rounded to uint8, with its edge repeated `margin` times."""
    padded = np.empty((plane.shape[0] + 2 * margin, plane.shape[1] + 2 * margin), np.uint8)
    plane = np.ascontiguousarray(plane, np.uint8 if plane.dtype == np.uint8 else np.float32)
    _round_and_pad(plane if plane.flags.writeable else plane.copy(), margin, padded)  # or it would compile again
    return padded


@kernel(forceinline=True)
def _clip(value: np.int32) -> np.int32:
    return min(max(value, np.int32(0)), np.int32(255))


@kernel
def _round_and_pad(plane: Array, margin: int, padded: Array) -> None:
    height, width = plane.shape
    for y in range(padded.shape[0]):
        source, row = plane[min(max(y - margin, 0), height - 1)], padded[y]
        for x in range(width):
            # An unsigned index spares the test for a negative one, which would keep the loop scalar.
            value = source[x]
            row[np.uintp(margin + x)] = (
                value if isinstance(value, np.uint8) else _clip(np.int32(value + np.float32(0.5)))
            )
        left, right = row[margin], row[margin + width - 1]
        for x in range(margin):
            row[x] = left
        for x in range(margin):
            row[np.uintp(margin + width + x)] = right


def phases(plane: Array, steps: int, interpolation: Interpolation) -> Array:
    """uint8 (steps, steps, H, W), whose [j, i, y, x] is `plane` at (x + i / steps, y + j / steps).

    `steps` is 1, 2 or 4, or 8 if bilinear. The plane is uint8 and its edge is taken to repeat.
    """
    if steps == 1:
        return plane[None, None]
    if interpolation == "h264" and steps == 4:
        return _h264_quarters(plane)
    if interpolation == "mpeg4":
        return _mpeg4_along(_mpeg4_along(plane, steps, axis=-1), steps, axis=-2)
    taps = _TAPS[interpolation]
    filtered = np.empty((steps, steps, *plane.shape), np.uint8)
    across = np.empty((plane.shape[0] + 2 * MARGIN, plane.shape[1]), np.int16)
    sums = np.empty(plane.shape[1], np.int32)
    _filter(np.pad(plane, MARGIN, "edge"), taps[:: len(taps) // steps].copy(), across, sums, filtered)
    return filtered


@kernel
def _filter(padded: Array, taps: Array, across: Array, sums: Array, filtered: Array) -> None:
    steps, _, height, width = filtered.shape
    for i in range(steps):
        for y in range(len(across)):
            source, row = padded[y], across[y]
            for x in range(width):
                row[x] = 0
            for tap in range(8):
                weight = taps[i, tap]
                if weight != 0:
                    for x in range(width):
                        row[x] += weight * source[np.uintp(x + tap + 1)]
        for j in range(steps):
            for y in range(height):
                for x in range(width):
                    sums[x] = 2048
                for tap in range(8):
                    weight = taps[j, tap]
                    if weight != 0:
                        row = across[y + tap + 1]
                        for x in range(width):
                            sums[x] += weight * row[x]
                target = filtered[j, i, y]
                for x in range(width):
                    target[x] = _clip(np.int32(sums[x] >> 12))


def _h264_quarters(plane: Array) -> Array:
    """Each quarter sample is the mean, rounded up, of the two nearest whole or half samples."""
    height, width = plane.shape
    halves = phases(np.pad(plane, ((0, 1), (0, 1)), "edge"), 2, "h264")

    def half(j: int, i: int) -> Array:
        return halves[j % 2, i % 2, j // 2 : j // 2 + height, i // 2 : i // 2 + width]

    quarters = np.empty((4, 4, height, width), np.uint8)
    for j, i in np.ndindex(4, 4):
        top, bottom, left, right = j // 2, (j + 1) // 2, i // 2, (i + 1) // 2
        if (top + left) % 2 == 0:  # of two diagonals, the one that joins the half samples filtered only once
            left, right = right, left
        a, b = half(top, left), half(bottom, right)
        quarters[j, i] = (a | b) - ((a ^ b) >> 1)
    return quarters


def _mpeg4_along(planes: Array, steps: int, axis: int) -> Array:
    """The phases along one axis, on a new first one. Each is rounded to 8 bits before the next is made from it."""
    from scipy.ndimage import correlate1d

    def filtered(taps: tuple[int, ...]) -> Array:
        return correlate1d(planes, taps, axis, np.int16, mode="nearest", origin=-1)

    half = ((filtered((-1, 3, -6, 20, 20, -6, 3, -1)) + 16) >> 5).clip(0, 255)
    quarters = [planes, (planes + half + 1) >> 1, half, (half + filtered((0, 1)) + 1) >> 1]
    return np.array(quarters[:: 4 // steps], np.uint8)
