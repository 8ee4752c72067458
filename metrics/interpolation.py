"""Interpolation error: how well the flow rebuilds the true middle frame (Baker et al. 2011, sections 3.3 and 4.1)."""

import math
from functools import lru_cache

import numpy as np

from pelbench import Pair, Result, metric
from pelbench.compiled.kernels import kernel
from pelbench.core.arrays import Array, as_flow
from pelbench.imaging.colour import luma, to_255
from pelbench.imaging.warp import inside, warp

from .regions import Values, dilated, gradient_squared, interpolation_regions, statistics


@kernel
def splat(flow: Array, cost: Array, time: float) -> Array:
    """Carry each vector to the pixels within half a pixel of where it is at `time`; the cheapest wins a collision."""
    height, width = cost.shape
    best, winners = np.full((height, width), np.inf, np.float32), np.full((height, width), -1, np.int32)
    for y in range(height):
        for x in range(width):
            to_x, to_y, own = x + time * flow[0, y, x], y + time * flow[1, y, x], cost[y, x]
            if not (-1 < to_x < width and -1 < to_y < height):
                continue
            top, left = math.floor(to_y), math.floor(to_x)
            rows = np.uintp(max(top, 0)), np.uintp(min(top + (to_y > top), height - 1))
            columns = np.uintp(max(left, 0)), np.uintp(min(left + (to_x > left), width - 1))
            for row in rows:
                for column in columns:
                    is_cheaper = own < best[row, column]  # unforeseeable, so no branch waits for it
                    winners[row, column] = y * width + x if is_cheaper else winners[row, column]
                    best[row, column] = own if is_cheaper else best[row, column]
    vectors, carried = flow.reshape(2, -1), np.empty_like(flow)
    for y in range(height):
        for x in range(width):
            for c in range(2):
                carried[c, y, x] = vectors[c, np.uintp(winners[y, x])] if winners[y, x] >= 0 else np.nan
    return carried


@kernel
def fill_from_rim(flow: Array) -> None:
    """Fill holes ring by ring, each pixel with the mean of its four neighbours from earlier rings."""
    _, height, width = flow.shape
    ring = np.where(np.isnan(flow[0]), np.int32(-1), np.int32(0))
    queue = np.empty(height * width, np.int32)
    head = tail = 0
    for y in range(height):
        for x in range(width):
            beside = ring[y, max(x - 1, 0)] | ring[y, min(x + 1, width - 1)]
            if ring[y, x] == 0 and (beside | ring[max(y - 1, 0), x] | ring[min(y + 1, height - 1), x]):
                queue[tail] = y * width + x
                tail += 1
    while head < tail:
        y, x = divmod(queue[head], width)
        head += 1
        u, v, count = 0.0, 0.0, 0
        for row, column in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
            if 0 <= row < height and 0 <= column < width:
                if ring[row, column] < 0:
                    ring[row, column] = ring[y, x] + 1
                    queue[tail] = row * width + column
                    tail += 1
                elif ring[row, column] < ring[y, x]:
                    u, v, count = u + flow[0, row, column], v + flow[1, row, column], count + 1
        if count:
            flow[0, y, x], flow[1, y, x] = u / count, v / count


def _or_zero(values: Array) -> Array:
    return np.where(np.isnan(values), np.float32(0), values)


def interpolate(first: Array, second: Array, flow: Array) -> Array:
    """The frame half way between two (C, H, W) frames, given the (H, W, 2) flow from the first to the second."""
    field = np.moveaxis(as_flow(flow), 2, 0).astype(np.float32, order="C")
    cost = np.abs(first - warp(second, *field)).sum(axis=0)
    half_way, arrived = splat(field, cost, 0.5), splat(field, cost, 1.0)
    fill_from_rim(half_way)
    u, v = _or_zero(half_way) / 2

    # Pixels that only the first frame sees lose their place in the second; those that only the second sees get none.
    rounded = np.rint(_or_zero(field))
    lost = np.square(warp(_or_zero(arrived), *rounded) - field).sum(axis=0) > 0.5**2
    only_first, only_second = (dilated(mask, 3) for mask in (lost, np.isnan(arrived[0])))
    from_first = (warp(only_first, -u, -v) > 0.5) | ~inside(u, v)
    from_second = (warp(only_second, u, v) > 0.5) | ~inside(-u, -v)
    weight = (1 + from_second.astype(np.float32) - from_first) / 2
    return (1 - weight) * warp(first, -u, -v) + weight * warp(second, u, v)


@lru_cache(maxsize=2)
def _frames(pair: Pair, on_luma: bool) -> tuple[Array, Array, Array, Array]:
    frames = to_255([pair.first, pair.second, pair.middle])
    if on_luma or any(frame.ndim == 2 for frame in frames):
        frames = [luma(frame) for frame in frames]
    stacks = [np.ascontiguousarray(np.moveaxis(np.atleast_3d(frame), 2, 0)) for frame in frames]
    return stacks[0], stacks[1], stacks[2], np.stack([gradient_squared(channel) for channel in stacks[2]])


@lru_cache(maxsize=2)
def _squared_errors(pair: Pair, result: Result, on_luma: bool) -> Array:
    first, second, middle, _ = _frames(pair, on_luma)
    return np.square(interpolate(first, second, result.flow) - middle)


def _interpolation_error(pair: Pair, result: Result, on_luma: bool) -> Values | None:
    if pair.middle is None:
        return None
    errors = np.sqrt(_squared_errors(pair, result, on_luma).mean(axis=0), dtype=np.float64)
    return statistics(errors, interpolation_regions(pair), (2.5, 5, 10), (90, 95, 99), rms=True)


@metric(
    label="IE",
    paper="baker2011",
    unit="levels",
    note="In colour, IE averages the three channels. Middlebury's may sum them, which gives 1.73 times as much.",
    version=1,
)
def ie(pair: Pair, result: Result) -> Values | None:
    """Interpolation error: how far the middle frame that the flow predicts is from the true one, in grey levels.

    It is the root mean square of the difference between the two.
    """
    return _interpolation_error(pair, result, False)


@metric(label="IE on luma", paper="baker2011", unit="levels", version=1)
def ie_luma(pair: Pair, result: Result) -> Values | None:
    """Interpolation error of the luma (brightness) alone.

    Unlike `ie`, it is hardly affected by patterns that are fixed to a camera's colour grid.
    """
    return _interpolation_error(pair, result, True)


@metric(label="NE", paper="baker2011", version=1)
def ne(pair: Pair, result: Result) -> Values | None:
    """Normalised interpolation error: like the interpolation error, but errors at strong edges count less.

    Each squared difference is divided by the true frame's squared gradient plus 1.
    """
    if pair.middle is None:
        return None
    errors = np.sqrt(
        (_squared_errors(pair, result, False) / (_frames(pair, False)[3] + 1)).mean(axis=0), dtype=np.float64
    )
    return statistics(errors, interpolation_regions(pair), (0.5, 1, 2), (90, 95, 99), rms=True)
