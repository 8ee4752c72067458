"""The luma of frames as they are given. It is apart from `colour`, so that reading a file needs no numba."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.arrays import Array, as_frame
from pelbench.imaging.colour import LUMA_WEIGHTS, luma, to_255

_RED, _, _BLUE = LUMA_WEIGHTS


def greys(frames: Iterable[Any]) -> list[Array]:
    """`luma` of each of `to_255(frames)`, in one pass for RGB bytes."""
    arrays = [as_frame(frame) for frame in frames]
    if not all(frame.dtype == np.uint8 and frame.shape[2:] == (3,) and frame.size for frame in arrays):
        return [luma(frame) for frame in to_255(arrays)]
    planes = [np.empty(frame.shape[:2], np.float32) for frame in arrays]
    for frame, plane in zip(arrays, planes, strict=True):
        (samples := frame.ravel()).flags.writeable = False  # one type for every frame, and so one kernel
        _luma(samples, plane.ravel())
    return planes


@kernel
def _luma(samples: Array, out: Array) -> None:
    for at in range(len(out)):
        red, green = np.float32(samples[np.uintp(3 * at)]), np.float32(samples[np.uintp(3 * at + 1)])
        out[at] = green + _RED * (red - green) + _BLUE * (np.float32(samples[np.uintp(3 * at + 2)]) - green)
