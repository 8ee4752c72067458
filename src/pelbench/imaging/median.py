"""Median filters for images and (C, H, W) stacks. Edges are repeated."""

from typing import Any, Literal

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import (
    LANES,
    decay,
    every,
    load,
    load_unchecked,
    merged,
    middle,
    ordered,
    spread,
    store,
    store_unchecked,
    where,
)
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.pyramid import planes

_STRIP_ROWS = 32  # few enough to stay in the cache until the next strip


def median(image: Array, size: Literal[1, 3, 5]) -> Array:
    """The median of each size x size window."""
    if size == 1:
        return image
    source = planes(image)
    out = np.empty_like(source)
    in_bands(_MEDIANS[size], source.shape[1], source, out)
    return out.reshape(image.shape)


def overall_median(values: Array) -> Any:
    """`np.median` of numbers that are not NaN, in a fraction of its time."""
    in_order = np.sort(values, axis=None)
    return (in_order[(values.size - 1) // 2] + in_order[values.size // 2]) / 2


def weighted_median(
    field: Array,
    guide: Array,
    trust: Array,
    wanted: Array,
    out: Array,
    *,
    radius: int,
    sigma_space: float,
    sigma_guide: float,
    stride: int = 1,
) -> None:
    """Where `wanted` is not 0, put in `out` the weighted medians of u and of v over every `stride`th pixel of a window.

    A neighbour weighs its `trust`, times Gaussians of its distance and of the root mean square difference between its
    channels of `guide` and the centre's. The median is the least value with half the weight at or below it.
    """
    steps = np.arange(-(radius // stride), radius // stride + 1) * stride
    offsets = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=2).reshape(-1, 2)
    distances = ((offsets**2).sum(axis=1) / (2 * sigma_space**2)).astype(np.float32)
    guide = planes(guide)
    contrast = 1 / (2 * sigma_guide**2 * len(guide))
    arrays = field, guide, planes(trust)[0], planes(wanted)[0], out
    in_bands(_weighted_median, field.shape[1], *arrays, offsets, distances, contrast, least=32)


@kernel(forceinline=True)
def three_across(stack: Array, plane: int, y: int, x: int) -> Any:
    return load(stack, plane, y, x - 1), load(stack, plane, y, x), load(stack, plane, y, x + 1)


@kernel(forceinline=True)
def _ordered_five(stack: Array, plane: int, y: int, x: int) -> Any:
    left, centre, right = three_across(stack, plane, y, x)
    return ordered((load(stack, plane, y, x - 2), left, centre, right, load(stack, plane, y, x + 2)))


@kernel
def _median_3(start: int, stop: int, source: Array, out: Array) -> None:
    for c in range(len(source)):
        for y in range(start, stop):
            for x in range(0, source.shape[2], LANES):
                window = (
                    three_across(source, c, y - 1, x)
                    + three_across(source, c, y, x)
                    + three_across(source, c, y + 1, x)
                )
                store(out, c, y, x, middle(window))


@kernel
def _median_5(start: int, stop: int, source: Array, out: Array) -> None:
    """Down a strip, two pixels at a time. Each row is sorted once, and the four in both windows merged once."""
    for c in range(len(source)):
        for top in range(start, stop, _STRIP_ROWS):
            bottom = min(top + _STRIP_ROWS, stop)
            for x in range(0, source.shape[2], LANES):
                first, second = _ordered_five(source, c, top - 2, x), _ordered_five(source, c, top, x)
                third = _ordered_five(source, c, top + 1, x)
                upper = merged(_ordered_five(source, c, top - 1, x), second)
                for y in range(top, bottom, 2):
                    fourth, last = _ordered_five(source, c, y + 2, x), _ordered_five(source, c, y + 3, x)
                    lower = merged(third, fourth)
                    shared = merged(upper, lower)
                    store(out, c, y, x, _median_of_25(shared, first))
                    if y + 1 < bottom:
                        store(out, c, y + 1, x, _median_of_25(shared, last))
                    first, second, third, upper = second, fourth, last, lower


@kernel(forceinline=True)
def _median_of_25(twenty: Any, five: Any) -> Any:
    """Both are in order. The 13 least are some of the one's least with some of the other's."""
    least = twenty[12]
    for taken in range(5):
        least = min(least, max(twenty[11 - taken], five[taken]))
    return least


_MEDIANS = {3: _median_3, 5: _median_5}


@kernel
def _weighted_median(
    start: int,
    stop: int,
    field: Array,
    guide: Array,
    trust: Array,
    wanted: Array,
    out: Array,
    offsets: Array,
    distances: Array,
    contrast: float,
) -> None:
    window = np.empty((3, len(offsets), LANES), np.float32)  # u, v and weight of each neighbour
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            chosen = load(wanted, y, x)
            if every(chosen == 0):
                continue
            half = spread(0)
            for k in range(len(offsets)):
                row, column = y + offsets[k, 0], x + offsets[k, 1]
                unlikeness = spread(0)
                for c in range(len(guide)):
                    difference = load(guide, c, row, column) - load(guide, c, y, x)
                    unlikeness += difference * difference
                weight = decay(unlikeness * contrast + distances[k]) * max(load(trust, row, column), 1e-10)
                half += weight * 0.5
                store_unchecked(window, 0, k, 0, load(field, 0, row, column))
                store_unchecked(window, 1, k, 0, load(field, 1, row, column))
                store_unchecked(window, 2, k, 0, weight)
            for c in range(2):
                store(out, c, y, x, where(chosen, _select(window, c, half, chosen), load(out, c, y, x)))


@kernel(forceinline=True)
def _select(window: Array, component: int, half: Any, chosen: Any) -> Any:
    """Bisection in place of sorting. Each step moves a bound onto one of the values, so it ends on the exact median."""
    low, high = spread(np.inf), spread(-np.inf)
    for k in range(window.shape[1]):
        value = load_unchecked(window, component, k, 0)
        low, high = min(value, low), max(value, high)
    while not every(where(chosen, low < high, 0) == 0):
        pivot = (low + high) * 0.5
        pivot = where(pivot < high, pivot, low)
        weight, below, above = spread(0), low, high
        for k in range(window.shape[1]):
            value = load_unchecked(window, component, k, 0)
            under = value <= pivot
            weight += where(under, load_unchecked(window, 2, k, 0), 0)
            below, above = max(where(under, value, low), below), min(where(under, high, value), above)
        low, high = where(weight >= half, low, above), where(weight >= half, below, high)
    return low
