"""Sampling an image between its pixels. Outside it, the nearest edge pixel is repeated."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, every, floor, gather_four, lane, load, load_unchecked, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.pyramid import correlate, planes

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


def warp(image: Array, u: Array, v: Array, *, cubic: bool = False) -> Array:
    """`image[y + v, x + u]` for an (H, W) image or a (C, H, W) stack, as float32. A NaN vector gives NaN."""
    return _run(_warp_bicubic if cubic else _warp_bilinear, image, u, v)


def spline_warper(image: Array, *, short_filter: bool = False) -> Callable[[Array, Array], Array]:
    """A function of (u, v) that warps `image` by its cubic spline, which keeps more fine detail than `warp`.

    The image is mirrored at its edges. With `short_filter` its edge is repeated, and the spline's coefficients come
    faster, but are right only to a thousandth.
    """
    reach, mode = (6, "edge") if short_filter else (12, "symmetric")
    taps = (np.sqrt(3) - 2) ** np.abs(np.arange(-reach, reach + 1))
    taps /= taps.sum()
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(reach, reach)] * 2, mode)  # type: ignore[call-overload]
    return partial(_run, _warp_spline, correlate(padded, taps, taps)[..., reach:-reach, reach:-reach].copy())


def _run(warp_rows: Any, image: Array, u: Array, v: Array) -> Array:
    source = planes(image)
    out = np.empty((len(source), *u.shape), np.float32)
    in_bands(warp_rows, len(u), source, planes(u)[0], planes(v)[0], out)
    return out.reshape(*image.shape[:-2], *u.shape)


def inside(u: Array, v: Array) -> Array:
    """Where the vector ends within the frame."""
    height, width = u.shape
    x, y = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]
    return (u >= -x) & (u <= width - 1 - x) & (v >= -y) & (v <= height - 1 - y)


@kernel(forceinline=True)
def _split(position: Any, size: int) -> tuple[int, np.float32]:
    """The pixel at or before a position, and the rest. NaN gives a valid pixel and a rest of NaN."""
    if _ZERO <= position < size - 1:
        return int(position), np.float32(position - np.float32(int(position)))
    return (size - 1 if position > _ZERO else 0), (_ZERO if position == position else np.float32(np.nan))


@kernel(forceinline=True)
def bilinear(image: Array, x: Any, y: Any) -> Any:
    """The value of an image at one point between its pixels, bilinearly interpolated.

    It is meant for loops inside a `pelbench.kernel`, and does not check its arguments. It uses the four nearest pixels.

    Parameters
    ----------
    image : ndarray, shape (H, W)
        The image, which must not be empty. Outside it, the nearest edge pixel is repeated.
    x, y : float
        The column and the row. (0, 0) is the centre of the top left pixel.

    Returns
    -------
    float
        The value, or NaN if x or y is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import bilinear
    >>> bilinear(np.float32([[0, 10, 20, 30]]), 1.25, 0.0)
    12.5
    """
    height, width = image.shape
    column, across = _split(x, width)
    row, down = _split(y, height)
    # Unsigned indices spare numba its test for negative ones.
    left, right = np.uintp(column), np.uintp(min(column + 1, width - 1))
    top, bottom = np.uintp(row), np.uintp(min(row + 1, height - 1))
    upper, lower = np.float32(image[top, left]), np.float32(image[bottom, left])
    upper += across * (np.float32(image[top, right]) - upper)
    lower += across * (np.float32(image[bottom, right]) - lower)
    return upper + down * (lower - upper)


@kernel(forceinline=True)
def _cubic(a: Any, b: Any, c: Any, d: Any, t: Any) -> Any:
    """Keys' cubic with a = -1/2, at `t` between b and c. Written in differences, so that it keeps a constant."""
    before, after = _HALF * t * (_ONE - t) * (_ONE - t), _HALF * t * t * (_ONE - t)
    return b + before * (b - a) + (t - before + after + after) * (c - b) + after * (b - d)


@kernel(forceinline=True)
def _cubic_in_row(image: Array, row: int, column: int, across: Any) -> Any:
    y, last = np.uintp(min(max(row, 0), image.shape[0] - 1)), image.shape[1] - 1
    a, b = image[y, np.uintp(max(column - 1, 0))], image[y, np.uintp(column)]
    c, d = image[y, np.uintp(min(column + 1, last))], image[y, np.uintp(min(column + 2, last))]
    return _cubic(np.float32(a), np.float32(b), np.float32(c), np.float32(d), across)


@kernel(forceinline=True)
def bicubic(image: Array, x: Any, y: Any) -> Any:
    """The value of an image at one point between its pixels, bicubically interpolated.

    It is meant for loops inside a `pelbench.kernel`, and does not check its arguments. It blurs less than `bilinear`.

    Parameters
    ----------
    image : ndarray, shape (H, W)
        The image, which must not be empty. Outside it, the nearest edge pixel is repeated.
    x, y : float
        The column and the row. (0, 0) is the centre of the top left pixel.

    Returns
    -------
    float
        The value, or NaN if x or y is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import bicubic
    >>> bicubic(np.float32([[0, 10, 20, 30]]), 1.25, 0.0)
    12.5
    """
    column, across = _split(x, image.shape[1])
    row, down = _split(y, image.shape[0])
    a, b = _cubic_in_row(image, row - 1, column, across), _cubic_in_row(image, row, column, across)
    c, d = _cubic_in_row(image, row + 1, column, across), _cubic_in_row(image, row + 2, column, across)
    return _cubic(a, b, c, d, down)


@kernel(forceinline=True)
def _b_spline(a: Any, b: Any, c: Any, d: Any, t: Any) -> Any:
    """The cubic B-spline with these four coefficients, at `t` between b and c."""
    rest, rise = 1 - t, c - b
    return b + t * rise + rest * rest * rest * (1 / 6) * (rise - (b - a)) + t * t * t * (1 / 6) * ((d - c) - rise)


def _interpolator(fetch: Any, curve: Any, cubic: bool) -> Any:
    """Interpolation of eight pixels at once, by `curve` or else linear. `fetch` reads a row from x - 1 to x + 2."""

    @kernel(forceinline=True)
    def in_row(source: Array, plane: int, y: Any, x: Any, across: Any) -> Any:
        a, b, c, d = fetch(source, plane, y, x)
        if cubic:
            return curve(a, b, c, d, across)
        return b + across * (c - b)

    @kernel(forceinline=True)
    def interpolate(source: Array, plane: int, y: Any, x: Any, down: Any, across: Any) -> Any:
        b, c = in_row(source, plane, y, x, across), in_row(source, plane, y + 1, x, across)
        if cubic:
            return curve(in_row(source, plane, y - 1, x, across), b, c, in_row(source, plane, y + 2, x, across), down)
        return b + down * (c - b)

    return interpolate


@kernel(forceinline=True)
def _side_by_side(source: Array, plane: int, y: int, x: int) -> Any:
    a, b = load_unchecked(source, plane, y, x - 1), load_unchecked(source, plane, y, x)
    return a, b, load_unchecked(source, plane, y, x + 1), load_unchecked(source, plane, y, x + 2)


@kernel(forceinline=True)
def _scattered(source: Array, plane: int, y: Any, x: Any) -> Any:
    return gather_four(source, plane, y, x)


def _warper(curve: Any, cubic: bool = True) -> Any:
    side_by_side, scattered = _interpolator(_side_by_side, curve, cubic), _interpolator(_scattered, curve, cubic)

    @kernel
    def warp_rows(start: int, stop: int, source: Array, u: Array, v: Array, out: Array) -> None:
        count, height, width = source.shape
        for y in range(start, stop):
            for x in range(0, u.shape[1], LANES):
                # In this order, min and max keep a NaN.
                to_x = min(width - 1, max(0, columns(x) + load(u, y, x)))
                to_y = min(height - 1, max(0, y + load(v, y, x)))
                left, top = floor(to_x), floor(to_y)
                column, row = lane(left, 0), lane(top, 0)
                # A smooth flow mostly lands eight pixels side by side, where they are much quicker to read.
                in_step = every((left == columns(column)) * (top == row))
                if in_step and 1 <= column < width - LANES - 1 and 1 <= row < height - 2:
                    for c in range(count):
                        store(out, c, y, x, side_by_side(source, c, int(row), int(column), to_y - top, to_x - left))
                else:
                    for c in range(count):
                        store(out, c, y, x, scattered(source, c, top, left, to_y - top, to_x - left))

    return warp_rows


_warp_bilinear, _warp_bicubic, _warp_spline = _warper(_cubic, cubic=False), _warper(_cubic), _warper(_b_spline)
