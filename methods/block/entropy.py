"""Boltz's minimum-entropy criteria: the entropy, in nats, of a block's dithered displaced frame difference.

Samples are float32 rows, one for each channel, of `count` values padded to a multiple of LANES.
"""

import math
from typing import Any

import numpy as np
from numba import carray

from pelbench import criterion
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, decay, load_unchecked, spread, store_unchecked
from pelbench.compiled.simd import pointer
from pelbench.types import Array

from .state import Block

DIGAMMA_3 = 1.5 - np.euler_gamma


@criterion(paper="boltz2006", state=True)
def knn(block: Block, candidate: int, u: int, v: int) -> float:
    """Entropy from each sample's distance to its third nearest neighbour, equation 4."""
    count = block.width * block.height
    if count <= 3:
        return 0.0
    samples, spare = _residual(block, candidate)
    return knn_entropy(samples, block.channels, count, spare)


@criterion(paper="boltz2006", state=True)
def parzen(block: Block, candidate: int, u: int, v: int) -> float:
    """Ahmad and Lin's entropy of a Parzen density with a product of Gaussian kernels, equation 3."""
    samples, spare = _residual(block, candidate)
    return parzen_entropy(samples, block.channels, block.width * block.height, block.bandwidth, spare)


@kernel
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def _residual(block: Block, candidate: int) -> tuple[int, int]:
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
def knn_entropy(samples: int, channels: int, count: int, spare: int) -> float:
    """d log(geometric mean of the distances) + log(N - 1) - digamma(k) + log(volume of the unit ball), for k = 3."""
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
    ball = 2.0 if channels == 1 else 4 * math.pi / 3
    return channels * _mean_log(spare, count) / 2 + math.log((count - 1) * ball) - DIGAMMA_3


@kernel(fastmath={"reassoc"})
def _deviation(address: int, count: int) -> float:
    values, total, squares = pointer(address, np.float32), 0.0, 0.0
    for index in range(count):
        total += np.float64(values[index])
        squares += np.float64(values[index]) ** 2
    return math.sqrt(max(squares - total * total / count, 1e-12) / max(count - 1, 1))


@kernel
def parzen_entropy(samples: int, channels: int, count: int, bandwidth: float, spare: int) -> float:
    """The mean of -log(density) at the samples, which it overwrites. A bandwidth of 0 means 2.345 sigma N^(-1/5)."""
    rows, out, log_scale = _rows(samples, channels, count), _rows(spare, 1, count), math.log(count)
    for channel in range(channels):
        width = bandwidth or 2.345 * _deviation(samples + channel * rows.strides[0], count) * count**-0.2
        log_scale += math.log(width * math.sqrt(2 * math.pi))
        # In these units the kernel is exp(-distance ** 2).
        scale = 1 / (width * math.sqrt(2))
        for start in range(0, count, LANES):
            store_unchecked(rows, channel, start, load_unchecked(rows, channel, start) * scale)
    for start in range(0, count, LANES):
        query, density = _query(rows, start), spread(0)
        for index in range(count):
            density = density + decay(_squared_distances(query, rows, index))
        store_unchecked(out, 0, start, density)
    return log_scale - _mean_log(spare, count)
