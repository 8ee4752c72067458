"""Interpolation error: how well the flow rebuilds the true middle frame (Baker et al. 2011, sections 3.3 and 4.1)."""

from functools import lru_cache
from typing import Any

import numpy as np

from pelbench import Pair, Result, metric
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, load, spread, store
from pelbench.core.arrays import Array, as_flow
from pelbench.imaging.colour import luma, to_255
from pelbench.imaging.pyramid import planes
from pelbench.imaging.warp import warp

from .regions import Values, dilated, gradient_squared, interpolation_regions, statistics

_NOBODY = 2**63 - 1  # the claim on a pixel that no vector reaches
_SOURCE_BITS = 2**32 - 1


def claims_at(time: float, field: Array, cost: Array) -> Array:
    """Each vector claims the pixels within half a pixel of where it is at `time`. This gives each pixel's best claim.

    A claim is the bits of a float32 cost, then the number of the pixel that it comes from. The cheapest is least.
    """
    claims = np.full(cost.shape, _NOBODY)
    _claim(time, field, cost.view(np.uint32), np.empty((4, cost.shape[1]), np.uint32), claims.ravel())
    return claims


@kernel
def _claim(time: float, field: Array, cost_bits: Array, corners: Array, claims: Array) -> None:
    """A row's `corners` are found first, since that part becomes vector code."""
    height, width = cost_bits.shape
    for y in range(height):
        for x in range(width):
            to_x, to_y = np.int32(x) + time * field[0, y, x], y + time * field[1, y, x]
            arrives = (to_x > -1) & (to_x < width) & (to_y > -1) & (to_y < height)
            to_x, to_y = (to_x, to_y) if arrives else (0.0, 0.0)
            left, right = np.int32(to_x), np.int32(min(np.ceil(to_x), width - 1.0))
            top, bottom = np.int32(to_y) * width, np.int32(min(np.ceil(to_y), height - 1.0)) * width
            corners[0, x] = top + left if arrives else len(claims)
            corners[1, x], corners[2, x], corners[3, x] = top + right, bottom + left, bottom + right
        for x in range(width):
            a, b, c, d = corners[0, x], corners[1, x], corners[2, x], corners[3, x]
            if a < len(claims):
                own = np.int64(cost_bits[y, x]) << 32 | y * width + x
                best = min(claims[a], own), min(claims[b], own), min(claims[c], own), min(claims[d], own)
                claims[a], claims[b], claims[c], claims[d] = best


def splat(field: Array, cost: Array, time: float) -> Array:
    """The field carried to `time`, and NaN where nothing arrives. The cheapest vector wins a collision."""
    claims = claims_at(time, field, cost)
    carried = np.empty_like(field)
    _carry(field.reshape(2, -1), claims.ravel(), carried.reshape(2, -1))
    return carried


@kernel
def _carry(vectors: Array, claims: Array, carried: Array) -> None:
    for pixel in range(len(claims)):
        for c in range(2):
            is_claimed = claims[pixel] != _NOBODY
            carried[c, pixel] = vectors[c, np.uintp(claims[pixel] & _SOURCE_BITS)] if is_claimed else np.nan


@kernel
def _mark_lost(field: Array, claims: Array, lost: Array) -> None:
    """The pixels whose place in the second frame has gone to a vector that is over half a pixel from their own."""
    (height, width), vectors = claims.shape, field.reshape(2, -1)
    for y in range(height):
        for x in range(width):
            u, v = field[0, y, x], field[1, y, x]
            if not np.isnan(u):
                claim = claims[
                    min(max(y + int(np.rint(v)), 0), height - 1), min(max(x + int(np.rint(u)), 0), width - 1)
                ]
                if claim != _NOBODY:
                    source = np.uintp(claim & _SOURCE_BITS)
                    u, v = u - vectors[0, source], v - vectors[1, source]
                lost[y, x] = u * u + v * v > 0.5**2


def fill_from_rim(field: Array) -> None:
    """Fill holes ring by ring, each pixel with the mean of its four neighbours from earlier rings."""
    holes = np.isnan(field[0])
    rim = np.flatnonzero(dilated(holes, 3) & ~holes)
    queue = np.empty(len(rim) + np.count_nonzero(holes), np.intp)
    queue[: len(rim)] = rim
    _fill(field, -holes.astype(np.int32), queue, len(rim))


@kernel
def _fill(flow: Array, ring: Array, queue: Array, tail: int) -> None:
    """`ring` is -1 for a pixel that has not been queued."""
    height, width = ring.shape
    head = 0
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


def interpolate(first: Array, second: Array, flow: Array) -> Array:
    """The frame half way between two (C, H, W) frames, given the (H, W, 2) flow from the first to the second."""
    field = np.moveaxis(as_flow(flow), 2, 0).astype(np.float32, order="C")
    cost = np.empty_like(field[0])
    _distances(planes(first), warp(second, *field), cost)
    onwards = splat(field, cost, 0.5)
    fill_from_rim(onwards)
    if np.isnan(onwards[0, 0, 0]):  # no vector has arrived anywhere
        onwards[:] = 0
    onwards /= 2

    # Pixels that only the first frame sees lose their place in the second; those that only the second sees get none.
    claims, lost = claims_at(1.0, field, cost), np.zeros(cost.shape, bool)
    _mark_lost(field, claims, lost)
    earlier = warp(np.concatenate([first, dilated(lost, 3)[None]]), *-onwards)
    later = warp(np.concatenate([second, dilated(claims == _NOBODY, 3)[None]]), *onwards)
    _blend(earlier, later, onwards)
    return earlier[:-1]


@kernel(forceinline=True)
def _leaves(u: Any, v: Any, x: int, y: int, shape: tuple[int, ...]) -> Any:
    across = (u >= -columns(x)) * (u <= shape[2] - 1 - columns(x))
    return across * (v >= -y) * (v <= shape[1] - 1 - y) == 0


@kernel
def _blend(earlier: Array, later: Array, onwards: Array) -> None:
    """Into `earlier`: the mean of both, or the one that sees the pixel. A last plane marks what only its frame sees."""
    marks = len(earlier) - 1
    for y in range(onwards.shape[1]):
        for x in range(0, onwards.shape[2], LANES):
            u, v = load(onwards, 0, y, x), load(onwards, 1, y, x)
            from_first = max(load(earlier, marks, y, x) > 0.5, _leaves(u, v, x, y, onwards.shape))
            from_second = max(load(later, marks, y, x) > 0.5, _leaves(-u, -v, x, y, onwards.shape))
            weight = (1 + from_second - from_first) * 0.5
            for c in range(marks):
                store(earlier, c, y, x, (1 - weight) * load(earlier, c, y, x) + weight * load(later, c, y, x))


@kernel
def _distances(first: Array, warped: Array, cost: Array) -> None:
    """The sum over the channels of the absolute differences."""
    for y in range(cost.shape[0]):
        for x in range(0, cost.shape[1], LANES):
            distance = spread(0)
            for c in range(len(first)):
                distance += abs(load(first, c, y, x) - load(warped, c, y, x))
            store(cost, y, x, distance)


@lru_cache(maxsize=2)
def _frames(pair: Pair, on_luma: bool) -> tuple[Array, Array, Array, Array]:
    """The first, the second and the middle frame as stacks, and NE's divisor."""
    frames = to_255([pair.first, pair.second, pair.middle])
    if on_luma or any(frame.ndim == 2 for frame in frames):
        frames = [luma(frame) for frame in frames]
    stacks = [np.ascontiguousarray(np.moveaxis(np.atleast_3d(frame), 2, 0)) for frame in frames]
    return stacks[0], stacks[1], stacks[2], np.stack([gradient_squared(channel) + 1 for channel in stacks[2]])


@lru_cache(maxsize=2)
def _squared_errors(pair: Pair, result: Result, on_luma: bool) -> Array:
    first, second, middle, _ = _frames(pair, on_luma)
    errors = interpolate(first, second, result.flow)
    errors -= middle
    return np.square(errors, out=errors)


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
    errors = np.sqrt((_squared_errors(pair, result, False) / _frames(pair, False)[3]).mean(axis=0), dtype=np.float64)
    return statistics(errors, interpolation_regions(pair), (0.5, 1, 2), (90, 95, 99), rms=True)
