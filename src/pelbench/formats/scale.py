"""The scale of a sequence's values, decided once for all its frames. They come out as uint8, or fill uint16."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.remembered import recall, remember
from pelbench.imaging.colour import LARGEST_SAMPLE, unshifted_depth

Levels = tuple[float, float]  # the values of black and white


class Scale:
    """`samples(index)` gives a frame of `files` as stored, and `length()` their number.

    bits: how many of a 16-bit sample's low bits are used. levels: overrides all else.
    """

    def __init__(
        self,
        files: list[Path],
        samples: Callable[[int], Array],
        length: Callable[[], int],
        *,
        bits: int | None = None,
        levels: Levels | None = None,
    ) -> None:
        self._files, self._samples, self._length, self._bits, self._given = files, samples, length, bits, levels
        self._where = files[0] if len(files) == 1 else files[0].parent
        if bits is not None and not 1 <= bits <= 16:
            raise InputError(f"bits must be from 1 to 16, not {bits}; `levels` takes any range")
        if levels is not None and not levels[0] < levels[1]:
            raise InputError(f"levels must be the value of black and then a greater one for white, not {levels}")
        self._has_warned = False

    def is_measured(self, stored: Array) -> bool:
        """Whether such a frame's scale comes from the values of all the frames."""
        return stored.dtype not in (np.uint8, np.uint16) and not (self._given or self._bits)

    def __call__(self, stored: Array) -> Array:
        if stored.dtype == np.uint8 and not self._given:
            return stored
        if stored.dtype == np.uint16 and not self._given:
            if self._shift and int(stored.max()) >> (16 - self._shift):
                raise InputError(f"{self._where}: holds {stored.max()}, which is too large for bits={self._bits}")
            return stored << self._shift
        black, white = self._given or ((0, 65535 / 2 ** (16 - self._bits)) if self._bits else self._measured)
        low, high = self._range([stored])
        if (low < black or high > white) and not self._has_warned:
            self._has_warned = True
            warn(f"{self._where}: values from {low:g} to {high:g} are clipped to {black:g} and {white:g}; see `levels`")
        return np.rint(np.clip((stored.astype(np.float64) - black) / (white - black), 0, 1) * 65535).astype(np.uint16)

    def describe(self, stored: Array) -> str:
        if self._given or self.is_measured(stored):
            return "{}, black at {:g} and white at {:g}".format(stored.dtype, *self._given or self._measured)
        return (
            "8 bits"
            if stored.dtype == np.uint8
            else f"{self._bits} bits in {stored.dtype}"
            if self._bits
            else "16 bits"
        )

    @cached_property
    def _shift(self) -> int:
        length = self._length()
        tried = [self._samples(index) for index in {0, length // 2, length - 1}]
        deep = [frame for frame in tried if frame.dtype == np.uint16]
        used = max((int(frame.max()) for frame in deep), default=0).bit_length()
        if self._bits:
            return (
                0 if used > self._bits and not any((frame << self._bits).any() for frame in deep) else 16 - self._bits
            )
        if unshifted_depth(deep):
            warn(
                f"{self._where}: its 16-bit samples seem to use only {used} bits, so the frames are nearly black; set"
                f" `bits` to the camera's depth, such as {max(used + used % 2, 8)}, or to 16"
            )
        return 0

    @cached_property
    def _measured(self) -> Levels:
        if (known := recall("range", self._files)) is None:
            frames = map(self._samples, range(self._length()))
            remember("range", self._files, known := self._range(filter(self.is_measured, frames)))
        low, high = known
        white = 1 if 1 / 64 < high <= 1 or high <= 0 else 255 if 32 < high <= 255 else high
        if low < 0 or white not in (1, 255):
            warn(
                f"{self._where}: its values run from {low:g} to {high:g}, so {min(low, 0):g} is taken as black and"
                f" {white:g} as white; `levels` sets others"
            )
        return min(low, 0), white

    def _range(self, frames: Iterable[Array]) -> Levels:
        ends = np.array([(frame.min(), frame.max()) for frame in frames], float)
        if not np.isfinite(ends).all():
            raise InputError(f"{self._where}: holds NaN or infinity")
        if abs(ends).max() > LARGEST_SAMPLE and not self._given:
            raise InputError(f"{self._where}: values as large as {abs(ends).max():g} have no known scale; set `levels`")
        return float(ends.min()), float(ends.max())
