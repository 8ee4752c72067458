"""Filtering, resizing, pyramids and the coarse-to-fine driver.

Images are (H, W), or (C, H, W) for a stack of planes; results are float32, and edges are repeated. Solvers hold a flow
as a *field*: a (2, H, W) stack of u and v, whose rows suit vector instructions.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, load_unchecked, spread, store, store_unchecked
from pelbench.compiled.threads import for_each, in_bands
from pelbench.core.types import Array

Shape = tuple[int, ...]
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16


def planes(image: Array) -> Array:
    """An image or a stack as contiguous float32 (C, H, W), copied only if it must be."""
    stack = np.ascontiguousarray(image, np.float32).reshape(-1, *image.shape[-2:])
    return stack if stack.flags.writeable else stack.copy()  # a read-only array would compile each kernel again


def correlate(image: Array, vertical: Any, horizontal: Any) -> Array:
    """A separable filter. Tap `len(taps) // 2` lies on the pixel, and later taps lie below or to the right."""
    source = planes(image)
    out = np.empty_like(source)
    taps = np.array(vertical, np.float32), np.array(horizontal, np.float32)
    in_bands(_correlate, source.shape[1], source, *taps, out)
    return out.reshape(image.shape)


def gaussian_taps(sigma: float) -> Array:
    """A Gaussian cut at three sigma, with sum 1."""
    radius = int(3 * sigma + 0.5)
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2) if radius else np.ones(1)
    return taps / taps.sum()


_remembered_taps = lru_cache(64)(gaussian_taps)


def blur(image: Array, sigma: float) -> Array:
    """Gaussian smoothing; a sigma of 0 gives a copy."""
    taps = _remembered_taps(sigma)
    return correlate(image, taps, taps)


def resize(image: Array, shape: Shape) -> Array:
    """Bilinear resampling to `shape` = (H, W), with no smoothing. The outer edges of the two grids coincide."""
    source = planes(image)
    out = np.empty((len(source), *shape), np.float32)
    in_bands(_resize, shape[0], source, out)
    return out.reshape(*image.shape[:-2], *shape)


def resize_field(field: Array, shape: Shape) -> Array:
    """A (2, H, W) field on another grid, in that grid's pixels."""
    resized = resize(field, shape)
    resized[0] *= shape[1] / field.shape[2]
    resized[1] *= shape[0] / field.shape[1]
    return resized


def as_flow(field: Array) -> Array:
    """A (2, H, W) field as an (H, W, 2) flow."""
    flow = np.empty((*field.shape[1:], 2), np.float32)
    in_bands(_interleave, len(flow), planes(field), flow.reshape(len(flow), -1))
    return flow


def halved(frame: Array) -> Array:
    """Every second pixel of an (H, W) or (H, W, 3) frame after a binomial filter, so that blocks stay on their grid."""
    if frame.ndim == 3:
        return np.dstack([halved(channel) for channel in np.moveaxis(frame, 2, 0)])
    return correlate(frame, _BINOMIAL, _BINOMIAL)[::2, ::2]


def pyramid(
    image: Array, factor: float = 0.5, *, levels: int | None = None, smallest: int = 16, sigma: float | None = None
) -> list[Array]:
    """The image, then copies each `factor` times the size of the last: at most `levels`, no side under `smallest`.

    Each is smoothed by `sigma` before it shrinks; by default 0.6 sqrt(factor^-2 - 1).
    """
    sigma = 0.6 * math.sqrt(factor**-2 - 1) if sigma is None else sigma
    images = [planes(image).reshape(image.shape)]
    while len(images) != levels:
        shape = tuple(int(side * factor ** len(images) + 0.5) for side in image.shape[-2:])
        if min(shape) < smallest:
            break
        images.append(resize(blur(images[-1], sigma), shape))
    return images


def coarse_to_fine(
    first: Array,
    second: Array,
    refine: Callable[[Array, Array, Array], Array],
    factor: float = 0.5,
    *,
    levels: int | None = None,
    smallest: int = 16,
    sigma: float | None = None,
    start: Array | None = None,
) -> Array:
    """The (2, H, W) field left by `field = refine(first, second, field)` on each level of `pyramid`, coarsest first.

    It begins from the field `start`, of any size, or from zero. `refine` may change its field in place.
    """
    firsts, seconds = for_each(
        partial(pyramid, factor=factor, levels=levels, smallest=smallest, sigma=sigma), first, second
    )
    field = np.zeros((2, 1, 1), np.float32) if start is None else start
    while firsts:
        field = resize_field(field, firsts[-1].shape[-2:])
        field = refine(firsts.pop(), seconds.pop(), field)
    return field


@kernel
def _interleave(start: int, stop: int, field: Array, flow: Array) -> None:
    for y in range(start, stop):
        for x in range(field.shape[2]):
            flow[y, np.uintp(2 * x)], flow[y, np.uintp(2 * x + 1)] = field[0, y, x], field[1, y, x]


@kernel(forceinline=True)
def _weighted_sum(buffer: Array, starts: Array, taps: Array, target: Array, row: int, offset: int, width: int) -> None:
    """Set `width` pixels of a row of `target` to the weighted sum of the runs of `buffer` that begin at `starts`."""
    whole = width // (4 * LANES) * 4 * LANES
    for x in range(0, whole, 4 * LANES):  # four sums at a time, which need not wait for each other
        a = b = c = d = spread(0)
        for tap in range(len(taps)):
            at, weight = starts[tap] + x, taps[tap]
            a, b = a + weight * load_unchecked(buffer, 0, at), b + weight * load_unchecked(buffer, 0, at + LANES)
            c += weight * load_unchecked(buffer, 0, at + 2 * LANES)
            d += weight * load_unchecked(buffer, 0, at + 3 * LANES)
        for k, total in enumerate((a, b, c, d)):
            store_unchecked(target, row, offset + x + k * LANES, total)
    for x in range(whole, width, LANES):
        a, at = spread(0), min(x, max(width - LANES, 0))
        for tap in range(len(taps)):
            a += taps[tap] * load(buffer, 0, starts[tap] + at)
        store(target, row, offset + at, a)


@kernel
def _correlate(start: int, stop: int, source: Array, vertical: Array, horizontal: Array, out: Array) -> None:
    count, height, width = source.shape
    margin = len(horizontal) // 2
    padded = np.empty((1, width + 2 * margin + LANES), np.float32)
    rows, columns = np.empty(len(vertical), np.intp), np.arange(len(horizontal))
    pixels, all_rows = source.reshape(1, source.size), out.reshape(count * height, width)
    for plane in range(count):
        for y in range(start, stop):
            for tap in range(len(vertical)):
                rows[tap] = (plane * height + min(max(y + tap - len(vertical) // 2, 0), height - 1)) * width
            _weighted_sum(pixels, rows, vertical, padded, 0, margin, width)
            for x in range(margin):
                padded[0, x], padded[0, margin + width + x] = padded[0, margin], padded[0, margin + width - 1]
            _weighted_sum(padded, columns, horizontal, all_rows, plane * height + y, 0, width)


@kernel
def _source_position(index: int, size: int, source_size: int) -> tuple[int, int, np.float32]:
    position = min(max((index + 0.5) * source_size / size - 0.5, 0.0), source_size - 1.0)
    return int(position), math.ceil(position), np.float32(position - int(position))


@kernel
def _resize(start: int, stop: int, source: Array, out: Array) -> None:
    count, height, width = out.shape
    left, right = np.empty(width, np.uint32), np.empty(width, np.uint32)
    across, row = np.empty(width, np.float32), np.empty(source.shape[2], np.float32)
    for x in range(width):
        left[x], right[x], across[x] = _source_position(x, width, source.shape[2])
    for plane in range(count):
        for y in range(start, stop):
            top, bottom, down = _source_position(y, height, source.shape[1])
            upper, lower, target = source[plane, top], source[plane, bottom], out[plane, y]
            for x in range(len(row)):
                row[x] = upper[x] + down * (lower[x] - upper[x])
            # The two commonest ratios have regular places, and so become vector code.
            if len(row) == 2 * width:
                for x in range(width):
                    even, odd = row[np.uintp(2 * x)], row[np.uintp(2 * x + 1)]
                    target[x] = even + np.float32(0.5) * (odd - even)
            elif 2 * len(row) == width:
                target[0], target[-1] = row[0], row[-1]
                for x in range(len(row) - 1):
                    rise = row[np.uintp(x + 1)] - row[x]
                    target[np.uintp(2 * x + 1)] = row[x] + np.float32(0.25) * rise
                    target[np.uintp(2 * x + 2)] = row[x] + np.float32(0.75) * rise
            else:
                for x in range(width):
                    target[x] = row[left[x]] + across[x] * (row[right[x]] - row[left[x]])
