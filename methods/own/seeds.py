"""A rough flow from predictive block matching, which finds large motion and ignores the lighting.

Blocks of 8x8, one every four pixels, are matched on a pyramid of local contrast, in both directions. Those that agree
with the way back, have a distinct best match and belong to a sizeable region are the seeds. Others copy the nearest.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, store, where
from pelbench.compiled.threads import for_each, in_bands
from pelbench.core.types import Array
from pelbench.imaging.nearest import nearest
from pelbench.imaging.pyramid import blur, correlate, pyramid, resize, resize_field
from pelbench.imaging.warp import warp

from ..optical_flow.constraint import stays_inside
from ..sparse.scanning import in_order, next_random
from ._tiles import SIDE, tile_sad, tiles

STEP = 4
_OUTSIDE = 1 << 20  # the cost of a block whose centre leaves the frame
_LEAST_REGION = 8  # blocks
_LEAST_SHARE = 0.03  # of all blocks
_GOOD_ENOUGH = 1000  # a block that costs less does not look further afield
_JUMP_PENALTY = 100  # a random vector must be better by this much


def contrast(image: Array) -> Array:
    """The difference from the local mean, over the local size of such differences."""
    detail = image - blur(image, 2.5)
    return detail / (blur(abs(detail), 2.5) + np.float32(2))


@dataclass(frozen=True)
class Seeds:
    """A (2, H, W) field of whole-pixel vectors, and both frames' contrast on each level of a pyramid."""

    field: Array
    levels: list[tuple[Array, Array]]

    def mend(self, field: Array) -> Array:
        """`field`, with the seeds' vectors where they match clearly better. One larger than theirs is left alone."""
        shape = field.shape[1:]
        large_enough = [pair for pair in self.levels if pair[0].size >= field[0].size]
        if not large_enough:
            return field
        first, second = (each if each.shape == shape else resize(each, shape) for each in large_enough[-1])
        seeds = resize_field(self.field, shape)
        own, theirs = for_each(partial(mismatch, first, second), field, seeds, pixels=first.size)
        window = [0.2] * 5
        in_bands(_keep_unless_beaten, len(first), correlate(0.7 * own - theirs, window, window), field, seeds)
        return seeds


def find_seeds(first: Array, second: Array) -> Seeds | None:
    """The seeds of two (H, W) frames, or None if they are so few that they may all be flukes."""

    def described(frame: Array) -> tuple[list[Array], list[Array]]:
        levels = list(map(contrast, pyramid(frame, smallest=8, sigma=1.0)))
        return levels, [tiles(level, 50) for level in levels]

    levels, pyramids = zip(*for_each(described, first, second, pixels=first.size), strict=True)
    forward, backward = for_each(lambda way: match(*way), pyramids, pyramids[::-1], pixels=first.size)
    trusted = reliable(pyramids[0][0], pyramids[1][0], forward, backward)
    kept = region_sizes(forward, trusted, 1) >= _LEAST_REGION
    if kept.mean() < _LEAST_SHARE:
        return None
    rows, columns = nearest(kept)
    field = _enlarged(forward[:, rows, columns].astype(np.float32), STEP, first.shape)
    return Seeds(field, list(zip(*levels, strict=True)))


def mismatch(first: Array, second: Array, field: Array) -> Array:
    """The capped absolute difference at each pixel, or that of a fair match where the vector leaves the frame."""
    costs = warp(second, *field)
    in_bands(_mismatch, len(first), first, field, costs)
    return costs


def match(firsts: list[Array], seconds: list[Array]) -> Array:
    """Each block's vector, as (2, rows, columns), from two pyramids of `tiles`."""
    vectors, passes = np.zeros((2, 1, 1), np.int32), 6
    for first, second in zip(firsts[::-1], seconds[::-1], strict=True):
        grid = -(-first.shape[0] // STEP), -(-(first.shape[1] - SIDE) // STEP)
        vectors = _enlarged(2 * vectors, 2, grid)
        _search(first, second, vectors, passes)
        passes = 2
    return vectors


def _enlarged(vectors: Array, times: int, shape: tuple[int, ...]) -> Array:
    wide = vectors.take(np.arange(shape[1]) // times, axis=2, mode="clip")
    return wide.take(np.arange(shape[0]) // times, axis=1, mode="clip")


@kernel
def _keep_unless_beaten(start: int, stop: int, advantage: Array, field: Array, seeds: Array) -> None:
    for c in range(2):
        for y in range(start, stop):
            for x in range(0, field.shape[2], LANES):
                store(seeds, c, y, x, where(load(advantage, y, x) > 0.05, load(seeds, c, y, x), load(field, c, y, x)))


@kernel
def _mismatch(start: int, stop: int, first: Array, field: Array, warped: Array) -> None:
    for y in range(start, stop):
        for x in range(0, first.shape[1], LANES):
            cost = min(abs(load(warped, y, x) - load(first, y, x)), 1.5)
            store(warped, y, x, where(stays_inside(field, y, x), cost, 0.3))


@kernel(forceinline=True, _nrt=False)
def _cost(first: Array, second: Array, row: int, column: int, u: int, v: int) -> int:
    """The block's sum of absolute differences."""
    height, width = first.shape[0], first.shape[1] - SIDE
    x, y = min(column * STEP + STEP // 2, width - 1), min(row * STEP + STEP // 2, height - 1)
    return tile_sad(first, second, x, y, u, v) if 0 <= x + u < width and 0 <= y + v < height else _OUTSIDE


@kernel(forceinline=True)
def _jump(random: int, reach: int) -> tuple[int, int]:
    """An offset within `reach`, which is a power of two."""
    return ((random >> 8) & (2 * reach - 1)) - reach, ((random >> 20) & (2 * reach - 1)) - reach


@kernel
def _search(first: Array, second: Array, vectors: Array, passes: int) -> None:
    """PatchMatch, scanning forwards and backwards in turn, with a step downhill after each block's search."""
    _, rows, columns = vectors.shape
    random = 0
    for scan in range(passes):
        way = -1 if scan % 2 else 1
        for row in in_order(rows, way):
            for column in in_order(columns, way):
                best, u, v = _propagate(first, second, row, column, vectors, way)
                if best > _GOOD_ENOUGH:
                    best, u, v, random = _search_randomly(first, second, row, column, best, u, v, random)
                vectors[0, row, column], vectors[1, row, column] = _step_down(first, second, row, column, best, u, v)


@kernel(forceinline=True, _nrt=False)
def _propagate(first: Array, second: Array, row: int, column: int, vectors: Array, way: int) -> tuple[int, int, int]:
    """The cost, u and v of the best among the block's vector and two finished neighbours'. Ties go to a neighbour."""
    _, rows, columns = vectors.shape
    u, v = np.intp(vectors[0, row, column]), np.intp(vectors[1, row, column])
    best = _cost(first, second, row, column, u, v)
    for r, c in ((row, column - way), (row - way, column)):
        if 0 <= r < rows and 0 <= c < columns:
            their_u, their_v = np.intp(vectors[0, r, c]), np.intp(vectors[1, r, c])
            if their_u != u or their_v != v:
                cost = _cost(first, second, row, column, their_u, their_v)
                if cost <= best:
                    best, u, v = cost, their_u, their_v
    return best, int(u), int(v)


@kernel(forceinline=True, _nrt=False)
def _search_randomly(
    first: Array, second: Array, row: int, column: int, best: int, u: int, v: int, random: int
) -> tuple[int, int, int, int]:
    """Two rounds of jumps within 32, 16, 8 and 4 pixels. Gives the cost, u, v and the new `random`."""
    for jump in range(8):
        random = next_random(random)
        du, dv = _jump(random, 32 >> (jump & 3))
        cost = _cost(first, second, row, column, u + du, v + dv)
        if cost + _JUMP_PENALTY < best:
            best, u, v = cost, u + du, v + dv
    return best, u, v, random


@kernel(forceinline=True, _nrt=False)
def _step_down(first: Array, second: Array, row: int, column: int, best: int, u: int, v: int) -> tuple[int, int]:
    """(u, v), which costs `best`, or the best of the four vectors next to it."""
    vector = u, v
    for du, dv in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        cost = _cost(first, second, row, column, u + du, v + dv)
        if cost < best:
            best, vector = cost, (u + du, v + dv)
    return vector


def reliable(first: Array, second: Array, forward: Array, backward: Array) -> Array:
    """The blocks whose vector the way back confirms, and which are more like their match than any nearby twin.

    A twin is another place in the first frame, 2 to 16 pixels away. Flat, striped and periodic areas have close ones.
    """
    answer = np.zeros(forward.shape[1:], np.bool_)
    _mark_reliable(first, second, forward, backward, answer)
    return answer


@kernel
def _mark_reliable(first: Array, second: Array, forward: Array, backward: Array, answer: Array) -> None:
    rows, columns = answer.shape
    random = twin_u = twin_v = 0
    for row in range(1, rows - 1):  # the rim's blocks owe their look to the margin
        for column in range(1, columns - 1):
            u, v = np.intp(forward[0, row, column]), np.intp(forward[1, row, column])
            r, c = row + (v + STEP // 2) // STEP, column + (u + STEP // 2) // STEP
            in_frame = 0 < r < rows - 1 and 0 < c < columns - 1
            if not in_frame or max(abs(u + backward[0, r, c]), abs(v + backward[1, r, c])) > 1:
                continue
            random = next_random(random)
            far_u, far_v = _jump(random, 8 << (column & 1))
            twin = _OUTSIDE  # its cost; the last block's twin is tried first, as a pattern's period seldom changes
            for du, dv in ((twin_u, twin_v), (-twin_u, -twin_v), (far_u, far_v), (2, 0), (0, 2), (2, 2), (2, -2)):
                cost = _cost(first, first, row, column, du, dv)
                if cost < twin and max(abs(du), abs(dv)) >= 2:
                    twin, twin_u, twin_v = cost, du, dv
            # In a periodic area the search picks a match that happens to fall on a whole pixel. A twin need not.
            rounding = (_cost(first, first, row, column, 1, 0) + _cost(first, first, row, column, 0, 1)) // 4
            answer[row, column] = twin > 1.2 * max(_cost(first, second, row, column, u, v), rounding) + 400


def region_sizes(vectors: Array, chosen: Array, most: int) -> Array:
    """For each chosen block, how many are joined to it through neighbours whose vectors differ by at most `most`."""
    sizes = np.zeros(chosen.shape, np.int32)
    _flood_regions(vectors, chosen, most, np.empty((chosen.size, 2), np.int32), sizes)
    return sizes


@kernel
def _flood_regions(vectors: Array, chosen: Array, most: int, queue: Array, sizes: Array) -> None:
    """A breadth-first search from each block that is in no region yet. A size of 1 marks a block as queued."""
    rows, columns = chosen.shape
    for origin in np.ndindex(rows, columns):
        if not chosen[origin] or sizes[origin]:
            continue
        queue[0, 0], queue[0, 1] = origin
        sizes[origin] = 1
        done, found = 0, 1
        while done < found:
            row, column = queue[done, 0], queue[done, 1]
            done += 1
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    if chosen[r, c] and not sizes[r, c]:
                        du, dv = vectors[0, r, c] - vectors[0, row, column], vectors[1, r, c] - vectors[1, row, column]
                        if max(abs(du), abs(dv)) <= most:
                            queue[found, 0], queue[found, 1] = r, c
                            sizes[r, c] = 1
                            found += 1
        for member in range(found):
            sizes[queue[member, 0], queue[member, 1]] = found
