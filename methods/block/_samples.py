"""A block's residual as samples, and the sums over all pairs of them that `entropy.py` needs.

`samples` is the address of float32 rows, one for each channel, of `count` values padded to a multiple of LANES. `spare`
is that of room for one more row.
"""

import math
from typing import Any

import numpy as np
from numba import carray

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, decay, load_unchecked, spread, store_unchecked
from pelbench.compiled.simd import pointer
from pelbench.core.types import Array

from ._record import Block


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
    values, total = pointer(address, np.float32), 0.0
    for start in range(0, count, 16):
        product = 1.0
        for index in range(start, min(start + 16, count)):
            product *= max(np.float64(values[index]), 1e-16)
        total += math.log(product)
    return total / count


@kernel(forceinline=True)
def _insert(nearest: tuple[Any, Any, Any], distance: Any) -> tuple[Any, Any, Any]:
    """Keep the three least distances in order, without a branch."""
    first, second, third = nearest
    third = min(third, max(second, distance))
    return min(first, distance), min(second, max(first, distance)), third


@kernel
def mean_log_of_third_distances(samples: int, channels: int, count: int, spare: int) -> float:
    """From each sample to its third nearest neighbour."""
    rows, out = _rows(samples, channels, count), _rows(spare, 1, count)
    for start in range(0, count, LANES):
        query = _query(rows, start)
        stop, own = min(start + LANES, count), spread(np.inf)
        nearest = own, own, own
        for index in range(start, stop):  # among these, the least distance is that of a sample to itself
            distance = _squared_distances(query, rows, index)
            own, nearest = min(own, distance), _insert(nearest, max(own, distance))
        for low, high in ((0, start), (stop, count)):
            for index in range(low, high):
                nearest = _insert(nearest, _squared_distances(query, rows, index))
        store_unchecked(out, 0, start, nearest[2])
    return _mean_log(spare, count) / 2


@kernel(fastmath={"reassoc"})
def deviation(samples: int, channel: int, count: int) -> float:
    values, total, squares = pointer(samples + 4 * channel * _padded(count), np.float32), 0.0, 0.0
    for index in range(count):
        total += np.float64(values[index])
        squares += np.float64(values[index]) ** 2
    return math.sqrt(max(squares - total * total / count, 1e-12) / max(count - 1, 1))


@kernel
def scale_channel(samples: int, channel: int, count: int, factor: float) -> None:
    rows = _rows(samples, channel + 1, count)
    for start in range(0, count, LANES):
        store_unchecked(rows, channel, start, load_unchecked(rows, channel, start) * factor)


@kernel
def mean_log_of_kernel_sums(samples: int, channels: int, count: int, spare: int) -> float:
    """At each sample, the sum over all of exp(-distance ** 2)."""
    rows, out = _rows(samples, channels, count), _rows(spare, 1, count)
    for start in range(0, count, LANES):
        query, density = _query(rows, start), spread(0)
        for index in range(count):
            density = density + decay(_squared_distances(query, rows, index))
        store_unchecked(out, 0, start, density)
    return _mean_log(spare, count)
