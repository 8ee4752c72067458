"""A block's residual as samples, and the sums over all pairs of them that `entropy.py` needs.

`samples` is the address of float32 rows, one for each channel, of `count` values padded to a multiple of LANES. `spare`
is that of room for 1 + LANES more rows.
"""

import math
from typing import Any

import numpy as np
from numba import carray

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, decay, every, load_unchecked, spread, sqrt, store_unchecked, total
from pelbench.compiled.simd import pointer
from pelbench.core.types import Array

from ._record import Block

_STRIDE = 16  # samples that the search for neighbours takes on each side before it looks whether it may end


@kernel
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def residual(block: Block, candidate: int) -> tuple[int, int]:
    """The address of the samples, equation 2 plus the dither, and that of the spare memory after them."""
    width, count = block.width, block.width * block.height
    for channel in range(block.channels):
        row = block.scratch + 4 * channel * _padded(count)
        for y in range(block.height):
            at = channel * block.channel_step + y * block.stride
            own, other = pointer(block.first + at, np.uint8), pointer(candidate + at, np.uint8)
            noise = pointer(block.dither + 4 * (channel * count + y * width), np.float32)
            samples = pointer(row + 4 * y * width, np.float32)
            for x in range(width):
                samples[x] = np.float32(other[x]) - np.float32(own[x]) + noise[x]
        for index in range(count, _padded(count)):
            pointer(row, np.float32)[index] = 0
    return block.scratch, block.scratch + 4 * block.channels * _padded(count)


@kernel(forceinline=True)
def _rows(address: int, channels: int, count: int) -> Array:
    return carray(pointer(address, np.float32), (channels, _padded(count)))


@kernel(forceinline=True)
def _query(rows: Array, start: int) -> tuple[Any, Any, Any]:
    """LANES consecutive samples; with one channel, only the first of the three means anything."""
    step = len(rows) // 3
    return load_unchecked(rows, 0, start), load_unchecked(rows, step, start), load_unchecked(rows, 2 * step, start)


@kernel(forceinline=True)
def _squared_distances(query: tuple[Any, Any, Any], rows: Array, index: int) -> Any:
    at = np.uintp(index)
    first = query[0] - rows[0, at]
    if len(rows) == 1:
        return first * first
    second, third = query[1] - rows[1, at], query[2] - rows[2, at]
    return first * first + second * second + third * third


@kernel
def _mean_log(address: int, count: int) -> float:
    """One logarithm serves the product of 16 values, which cannot leave the range of float64."""
    values, logs = pointer(address, np.float32), 0.0
    for start in range(0, count, 16):
        product = 1.0
        for index in range(start, min(start + 16, count)):
            product *= max(np.float64(values[index]), 1e-16)
        logs += math.log(product)
    return logs / count


@kernel(forceinline=True)
def _insert(nearest: tuple[Any, Any, Any], distance: Any) -> tuple[Any, Any, Any]:
    """Keep the three least distances in order, without a branch."""
    first, second, third = nearest
    third = min(third, max(second, distance))
    return min(first, distance), min(second, max(first, distance)), third


@kernel
def _roughly_sort(samples: int, channels: int, count: int, target: int, spare: int) -> float:
    """Copy the samples into `count` buckets by their first channel. Gives by how much two may be out of order."""
    rows, ordered, ends = _rows(samples, channels, count), _rows(target, channels, count), pointer(spare, np.int32)
    low = high = rows[0, 0]
    for index in range(count):
        low, high, ends[index] = min(low, rows[0, index]), max(high, rows[0, index]), 0
    scale = (count - 1) / (high - low + 1e-3)
    for index in range(count):
        ends[int((rows[0, index] - low) * scale)] += 1
    for bucket in range(1, count):
        ends[bucket] += ends[bucket - 1]
    for index in range(_padded(count)):
        place = index
        if index < count:
            bucket = int((rows[0, index] - low) * scale)
            place = ends[bucket] = ends[bucket] - 1
        for channel in range(channels):
            ordered[channel, np.uintp(place)] = rows[channel, index]
    return 1.01 / scale


@kernel
def mean_log_of_third_distances(samples: int, channels: int, count: int, spare: int) -> float:
    """From each sample to its third nearest neighbour. The search ends where the first channel alone is too far."""
    target = spare + 4 * _padded(count)
    slack = _roughly_sort(samples, channels, count, target, spare)
    rows, out = _rows(target, channels, count), _rows(spare, 1, count)
    for start in range(0, count, LANES):
        query = _query(rows, start)
        stop, own = min(start + LANES, count), spread(np.inf)
        nearest = own, own, own
        for index in range(start, stop):  # among these, the least distance is that of a sample to itself
            distance = _squared_distances(query, rows, index)
            own, nearest = min(own, distance), _insert(nearest, max(own, distance))
        above, below = stop, start
        while above < count or below > 0:
            for index in range(above, min(above + _STRIDE, count)):
                nearest = _insert(nearest, _squared_distances(query, rows, index))
            for index in range(max(below - _STRIDE, 0), below):
                nearest = _insert(nearest, _squared_distances(query, rows, index))
            above, below, reach = above + _STRIDE, below - _STRIDE, sqrt(nearest[2]) + slack
            if above < count and every(rows[0, above] - query[0] > reach):
                above = count
            if below > 0 and every(query[0] - rows[0, below - 1] > reach):
                below = 0
        store_unchecked(out, 0, start, nearest[2])
    return _mean_log(spare, count) / 2


@kernel
def deviation(samples: int, channel: int, count: int) -> float:
    values, linear, squares = pointer(samples + 4 * channel * _padded(count), np.float32), 0.0, 0.0
    for index in range(count):
        linear += np.float64(values[index])
        squares += np.float64(values[index]) ** 2
    return math.sqrt(max(squares - linear * linear / count, 1e-12) / max(count - 1, 1))


@kernel
def scale_channel(samples: int, channel: int, count: int, factor: float) -> None:
    rows = _rows(samples, channel + 1, count)
    for start in range(0, count, LANES):
        store_unchecked(rows, channel, start, load_unchecked(rows, channel, start) * factor)


@kernel
def mean_log_of_kernel_sums(samples: int, channels: int, count: int, spare: int) -> float:
    """At each sample, the sum over all of exp(-distance ** 2). A term serves both samples of its pair."""
    rows, out = _rows(samples, channels, count), _rows(spare, 1, count)
    from_earlier = _rows(spare + 4 * _padded(count), count, LANES)  # each sample's terms so far, spread over the lanes
    for index in range(count):
        store_unchecked(from_earlier, index, 0, spread(0))
    for start in range(0, count, LANES):
        query, density, stop = _query(rows, start), spread(0), min(start + LANES, count)
        for index in range(start, stop):
            density += decay(_squared_distances(query, rows, index))
        for index in range(stop, count):
            terms = decay(_squared_distances(query, rows, index))
            density += terms
            store_unchecked(from_earlier, index, 0, load_unchecked(from_earlier, index, 0) + terms)
        store_unchecked(out, 0, start, density)
        for index in range(start, stop):
            out[0, index] += total(load_unchecked(from_earlier, index, 0))
    return _mean_log(spare, count)
