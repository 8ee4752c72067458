"""The commonest case of full search, SAD on luma, for all the blocks across a vector register at once.

It starts on every candidate, and drops a stack of them once all their sums pass the best so far. Blocks side by side
share each instruction, and no sum leaves its vector lane.
"""

from functools import cache, lru_cache

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import STACK, STRIP, least_sads
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array

from .matcher import Matcher


def fits_abreast(size: int, reach: int) -> bool:
    return size in (8, 16) and 2 * reach + 1 >= STACK


def full_search_abreast(matcher: Matcher, areas: Array) -> Array:
    """What `matcher.match(areas, matcher.reach)` gives for a regular grid that `fits_abreast`."""
    size, reach, stride = matcher.size, matcher.reach, matcher.first.stride
    rows, columns = matcher.shape[0] // size, matcher.shape[1] // size
    candidates = _shortest_first(reach)
    winners = np.empty((rows, -(-columns * size // STRIP) * STRIP // 8), np.int64)
    frames = matcher.first.origin, matcher.second.origin
    in_bands(_scan, rows, *frames, stride, size, _stacks(reach, stride), winners, least=4)
    starts = candidates[winners[:, :: size // 8][:, :columns].reshape(-1, 1)]
    matcher.positions += len(starts) * (len(candidates) - 1)
    if len(starts) == len(areas) and matcher.steps == 1:
        matcher.positions += len(starts)
        return starts[:, 0]
    if len(starts) == len(areas):
        return matcher.match(areas, 0, starts)[0]
    whole, vectors = (areas[:, 2] == size) & (areas[:, 3] == size), np.empty((len(areas), 2), np.int64)
    vectors[whole], vectors[~whole] = matcher.match(areas[whole], 0, starts)[0], matcher.match(areas[~whole], reach)[0]
    return vectors


@cache
def _shortest_first(reach: int) -> Array:
    """Every (u, v), in the order that breaks ties."""
    v, u = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    return np.stack([u, v], axis=1)[np.argsort(u * u + v * v, kind="stable")]


@lru_cache(maxsize=8)
def _stacks(reach: int, stride: int) -> Array:
    """The candidates as `least_sads` takes them, labelled by that order. A column's last two stacks overlap."""
    side, (u, v) = 2 * reach + 1, _shortest_first(reach).T
    labels = np.empty((side, side), np.int64)
    labels[v + reach, u + reach] = np.arange(side * side)
    top, left = (
        grid.ravel() for grid in np.meshgrid(np.minimum(np.arange(0, side, STACK), side - STACK), np.arange(side))
    )
    stacks = np.stack(
        [(top - reach) * stride + left - reach, *(labels[top + row, left] for row in range(STACK))], axis=1
    )
    return stacks[np.argsort(stacks[:, 1:].min(axis=1))]  # from the centre, where a good match is likeliest


@kernel
def _scan(start: int, stop: int, first: int, second: int, stride: int, size: int, stacks: Array, out: Array) -> None:
    """The last strip of a row may run on into the frames' margins; those lanes are not used."""
    listed, count = np.intp(stacks.ctypes.data), len(stacks)
    for row in range(start, stop):
        for x in range(0, 8 * out.shape[1], STRIP):
            at, winners = row * size * stride + x, np.intp(out.ctypes.data) + row * out.strides[0] + x
            if size == 16:
                least_sads(first + at, second + at, stride, 16, listed, count, winners)
            else:
                least_sads(first + at, second + at, stride, 8, listed, count, winners)
