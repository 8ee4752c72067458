"""PatchMatch on a grid of seeds, by the SAD of dense descriptors. Vectors are (2, rows, columns) whole pixels."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from pelbench.compiled.kernels import kernel
from pelbench.compiled.threads import for_each
from pelbench.core.types import Array
from pelbench.imaging.pyramid import pyramid

from ._cells import descriptor_sad
from .scanning import in_order, next_random

RADIUS = 4  # of the random search below the top level, in pixels, unless it adapts
LONGEST = 400  # the longest vector sought
PASSES = 6
OUTSIDE = 1 << 20  # the cost of a vector that leaves the frame
_SETTLED = 0.05  # a pass that improves a smaller share of the seeds is the last

Match = tuple[int, int, int]  # a cost, and its vector's u and v


class Level(NamedTuple):
    """A level's seeds and their vectors both ways, in its own pixels, and both frames' descriptors."""

    number: int
    xs: Array
    ys: Array
    vectors: Array
    described: list[Array]

    @property
    def seeds(self) -> Array:
        return np.stack(np.meshgrid(self.xs, self.ys), axis=2)


def coarse_to_fine_search(
    first: Array, second: Array, describe: Callable[[Array], Array], step: int, levels: int, *, adaptive: bool = False
) -> Iterator[Level]:
    """Every level has the same seeds; those that fall on one pixel are searched as one. Frames may be stacks.

    adaptive: as in CPM, vectors start at random, and each seed searches as far as its neighbours' vectors were apart on
        the level above. Otherwise they start at zero, and search within RADIUS below the top level.
    """
    pyramids = for_each(partial(pyramid, levels=levels, smallest=12), first, second)
    ys, xs = (seed_lines(side, step) for side in first.shape[-2:])
    top = len(pyramids[0]) - 1
    reach = min(LONGEST >> top, max(pyramids[0][top].shape[-2:]))
    vectors, radii = np.zeros((2, 2, len(ys), len(xs)), np.int32), np.full((2, len(ys), len(xs)), reach, np.int32)
    if adaptive:
        vectors = np.random.default_rng(0).integers(-reach, reach + 1, vectors.shape, np.int32)
    for level in range(top, -1, -1):
        height, width = pyramids[0][level].shape[-2:]
        across, columns, to_columns = _on_level(xs, level, width)
        down, rows, to_rows = _on_level(ys, level, height)
        described = for_each(describe, *(each[level] for each in pyramids))
        found = vectors.take(rows, axis=2).take(columns, axis=3)
        both_ways(described, across, down, found, radii.take(rows, axis=1).take(columns, axis=2))
        if level:
            vectors = 2 * found.take(to_rows, axis=2).take(to_columns, axis=3)
            radii[:] = 2 * scatter(found).take(to_rows, axis=1).take(to_columns, axis=2) if adaptive else RADIUS
        yield Level(level, across, down, found, described)


def scatter(vectors: Array) -> Array:
    """For vectors both ways: the radius, at least 1, of a circle around those of each seed and its eight neighbours."""
    u, v = (maximum_filter(vectors, (1, 1, 3, 3)) - minimum_filter(vectors, (1, 1, 3, 3))).swapaxes(0, 1)
    return np.maximum(np.rint(np.hypot(u, v) / 2), 1).astype(np.int32)


def _on_level(lines: Array, level: int, side: int) -> tuple[Array, Array, Array]:
    """The seeds' distinct coordinates on a level, the first seed at each, and each seed's place among them."""
    return np.unique(np.minimum(lines >> level, side - 1), return_index=True, return_inverse=True)


def seed_lines(side: int, step: int) -> Array:
    """The seeds' coordinates along one side, centred on it."""
    return np.arange((side - 1) % step // 2, side, step)


def both_ways(described: list[Array], xs: Array, ys: Array, vectors: Array, radii: Array) -> None:
    """`patch_match` from the first frame for `vectors[0]`, and from the second for `vectors[1]`."""

    def search(way: int) -> None:
        patch_match(described[way], described[1 - way], xs, ys, vectors[way], radii[way], PASSES)

    for_each(search, 0, 1, pixels=100 * radii[0].size)  # a seed takes as long as filtering that many


def confirmed(xs: Array, ys: Array, vectors: Array, tolerance: float) -> Array:
    """Where the way back, from the seed nearest to a vector's end, returns to within `tolerance`."""

    def nearest(lines: Array, places: Array) -> Array:
        return np.searchsorted((lines[1:] + lines[:-1]) / 2, np.arange(lines[-1] + 1)).take(places, mode="clip")

    forward, backward = vectors
    back = backward[:, nearest(ys, ys[:, None] + forward[1]), nearest(xs, xs + forward[0])]
    return ((forward + back) ** 2).sum(axis=0) <= tolerance**2


@kernel(forceinline=True, _nrt=False)
def cost(first: Array, second: Array, x: int, y: int, u: int, v: int) -> int:
    is_inside = 0 <= x + u < first.shape[1] and 0 <= y + v < first.shape[0]
    return descriptor_sad(first, second, x, y, u, v) if is_inside else OUTSIDE


@kernel
def patch_match(first: Array, second: Array, xs: Array, ys: Array, vectors: Array, radii: Array, passes: int) -> Array:
    """Improve `vectors` in place, scanning forwards and backwards in turn, and give their costs."""
    rows, columns = len(ys), len(xs)
    costs = np.empty((rows, columns), np.int32)
    for row in range(rows):
        for column in range(columns):
            u, v = np.intp(vectors[0, row, column]), np.intp(vectors[1, row, column])
            costs[row, column] = cost(first, second, xs[column], ys[row], u, v)
    # Every seed takes as many random numbers, so that a radius changed by rounding does not shift all later draws.
    random, widest = 1, radii.max()
    for scan in range(passes):
        way = -1 if scan % 2 else 1
        improved = 0
        for row in in_order(rows, way):
            for column in in_order(columns, way):
                x, y = xs[column], ys[row]
                match = _propagate(first, second, x, y, vectors, row, column, way, costs[row, column])
                (best, u, v), random = _search_randomly(first, second, x, y, match, radii[row, column], widest, random)
                improved += best < costs[row, column]
                costs[row, column], vectors[0, row, column], vectors[1, row, column] = best, u, v
        if scan > 0 and improved < _SETTLED * rows * columns:
            break
    return costs


@kernel(forceinline=True, _nrt=False)
def _propagate(
    first: Array, second: Array, x: int, y: int, vectors: Array, row: int, column: int, way: int, best: int
) -> Match:
    """The seed's own vector, which costs `best`, or a better one from three neighbours that this scan has finished."""
    _, rows, columns = vectors.shape
    u, v = np.intp(vectors[0, row, column]), np.intp(vectors[1, row, column])
    for r, c in ((row, column - way), (row - way, column), (row - way, column + way)):
        if 0 <= r < rows and 0 <= c < columns:
            their_u, their_v = np.intp(vectors[0, r, c]), np.intp(vectors[1, r, c])
            if their_u != u or their_v != v:
                tried = cost(first, second, x, y, their_u, their_v)
                if tried < best:
                    best, u, v = tried, their_u, their_v
    return best, int(u), int(v)


@kernel(forceinline=True, _nrt=False)
def _search_randomly(
    first: Array, second: Array, x: int, y: int, match: Match, radius: int, widest: int, random: int
) -> tuple[Match, int]:
    """Try a vector within `radius` of the best, then within half that, and so on. Also gives the new `random`."""
    best, u, v = match
    while widest:
        random = next_random(random)
        du = (((random >> 7) & 4095) * (2 * radius + 1) >> 12) - radius  # 12 bits, scaled to the window
        dv = ((random >> 19) * (2 * radius + 1) >> 12) - radius
        if du or dv:
            tried = cost(first, second, x, y, u + du, v + dv)
            if tried < best:
                best, u, v = tried, u + du, v + dv
        radius, widest = radius // 2, widest // 2
    return (best, u, v), random
