"""Powers and exponentials that have the same bits on every processor. NumPy's depend on its vector instructions."""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, decay, load, spread, sqrt, store, where
from pelbench.core.types import Array
from pelbench.imaging.pyramid import planes

# From linear sRGB to CIE XYZ, as shares of the white D65.
_TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
) / np.array([[0.95047], [1], [1.08883]])


@kernel(forceinline=True)
def power(x: Any, exponent: float) -> Any:
    """For lanes from 0.001 to 1000 and an exponent of up to 1 in size, within 0.005%."""
    root = sqrt(sqrt(sqrt(x)))  # near 1, where the logarithm's series converges fast
    ratio, series = (root - 1) / (root + 1), spread(0)
    for divisor in (11, 9, 7, 5, 3, 1):
        series = series * (ratio * ratio) + 1 / divisor
    return decay(-16 * exponent * ratio * series)


def decayed(image: Array) -> Array:
    """`np.exp(-image)`, as `lanes.decay` gives it."""
    values = planes(image).reshape(1, -1)
    out = np.empty_like(values)
    _decay(values, out)
    return out.reshape(image.shape)


@kernel
def _decay(values: Array, out: Array) -> None:
    for x in range(0, values.shape[1], LANES):
        store(out, 0, x, decay(load(values, 0, x)))


def cielab(frame: Array) -> Array:
    """(3, H, W) of CIE L*a*b*, from an (H, W, 3) frame of sRGB on a scale of 0 to 255."""
    rgb = planes(np.moveaxis(frame, 2, 0))
    out = np.empty_like(rgb)
    _cielab(rgb, out)
    return out


@kernel(forceinline=True)
def _linear(level: Any) -> Any:
    share = min(max(level / 255, 0), 1)
    base = (share + 0.055) / 1.055
    return where(share > 0.04045, base * base * power(base, 0.4), share / 12.92)


@kernel(forceinline=True)
def _compressed(red: Any, green: Any, blue: Any, row: int) -> Any:
    share = _TO_XYZ[row, 0] * red + _TO_XYZ[row, 1] * green + _TO_XYZ[row, 2] * blue
    root = power(share, 1 / 3)
    root = (2 * root + share / (root * root)) / 3  # a step of Newton's, since a* and b* are small differences
    return where(share > 0.008856, root, 7.787 * share + 16 / 116)


@kernel
def _cielab(rgb: Array, out: Array) -> None:
    for y in range(rgb.shape[1]):
        for x in range(0, rgb.shape[2], LANES):
            red, green, blue = _linear(load(rgb, 0, y, x)), _linear(load(rgb, 1, y, x)), _linear(load(rgb, 2, y, x))
            lightness = _compressed(red, green, blue, 1)
            store(out, 0, y, x, 116 * lightness - 16)
            store(out, 1, y, x, 500 * (_compressed(red, green, blue, 0) - lightness))
            store(out, 2, y, x, 200 * (lightness - _compressed(red, green, blue, 2)))
