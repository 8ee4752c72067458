"""A frame with its colour as it is stored, and how that becomes RGB."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pelbench.core.types import Array


class Matrix(NamedTuple):
    """How Y, U and V make colours: the shares of red and blue in luma, and whether black is 16 and white 235.

    By default it is full-range BT.601, under which the luma of the colours is the stored luma.
    """

    red: float = 0.299
    blue: float = 0.114
    is_limited: bool = False


AS_STORED = Matrix()
FULL_RANGE = 2  # FFmpeg's code
_SHARES = {1: (0.2126, 0.0722), 4: (0.3, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593), 10: (0.2627, 0.0593)}


def matrix_of(colorspace: int, color_range: int) -> Matrix:
    """For FFmpeg's tags. Without them, a video is shown as BT.601 from 16 to 235."""
    return Matrix(*_SHARES.get(colorspace, ()))._replace(is_limited=color_range != FULL_RANGE)


class Picture(NamedTuple):
    """`samples` are RGB, or else luma, with or without planes of chroma. `matrix` is what its file states."""

    samples: Array
    chroma: tuple[Array, ...] = ()
    matrix: Matrix = AS_STORED

    def changed(self, change: Callable[[Array], Array]) -> "Picture":
        return Picture(change(self.samples), tuple(map(change, self.chroma)), self.matrix)

    def rgb(self, matrix: Matrix) -> Array:
        """(H, W, 3), or (H, W) if it is grey."""
        if self.samples.ndim == 3 or not (self.chroma or matrix.is_limited):
            return self.samples
        white = np.iinfo(self.samples.dtype).max
        unit = (white + 1) // 256
        shown, chroma_gain = self.samples.astype(np.float32), 1.0
        if matrix.is_limited:
            shown, chroma_gain = (shown - 16 * unit) * (white / (219 * unit)), white / (224 * unit)
        if self.chroma:
            blue, red = (chroma_gain * (self._enlarged(plane) - 128 * unit) for plane in self.chroma)
            red_gain, blue_gain, green = 2 * (1 - matrix.red), 2 * (1 - matrix.blue), 1 - matrix.red - matrix.blue
            # JPEG's constants, which have six decimals.
            by_blue, by_red = round(blue_gain * matrix.blue / green, 6), round(red_gain * matrix.red / green, 6)
            differences = red_gain * red, -by_blue * blue - by_red * red, blue_gain * blue
            shown = np.dstack([shown + each for each in differences])
        return np.rint(shown).clip(0, white).astype(self.samples.dtype)

    def _enlarged(self, plane: Array) -> Array:
        for axis, side in enumerate(self.samples.shape):
            plane = plane.take(np.arange(side) * plane.shape[axis] // side, axis)
        return plane.astype(np.float32)
