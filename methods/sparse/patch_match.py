"""PatchMatch on a grid of seeds, by the SAD of dense descriptors. Vectors are (2, rows, columns) whole pixels."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.threads import in_bands
from pelbench.imaging.pyramid import pyramid
from pelbench.types import Array

from ._cells import descriptor_sad

RADIUS, PASSES, LONGEST = 4, 6, 400
OUTSIDE = 1 << 20  # the cost of a vector that leaves the frame
_SETTLED = 0.05  # a pass that improves a smaller share of the seeds is the last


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
    first: Array, second: Array, describe: Callable[[Array], Array], step: int, levels: int, coarse_radius: int = RADIUS
) -> Iterator[Level]:
    """Every level has the same seeds; those that fall on one pixel are searched as one."""
    pyramids = [pyramid(frame, levels=levels, smallest=12) for frame in (first, second)]
    ys, xs = (seed_lines(side, step) for side in first.shape)
    vectors, top = np.zeros((2, 2, len(ys), len(xs)), np.int32), len(pyramids[0]) - 1
    for level in range(top, -1, -1):
        height, width = pyramids[0][level].shape
        (across, columns, to_columns), (down, rows, to_rows) = (
            np.unique(np.minimum(lines >> level, side - 1), return_index=True, return_inverse=True)
            for lines, side in ((xs, width), (ys, height))
        )
        found = 2 * vectors.take(rows, axis=2).take(columns, axis=3)
        radius = min(LONGEST >> level, max(height, width)) if level == top else coarse_radius if level else RADIUS
        described = [describe(each[level]) for each in pyramids]
        both_ways(described, across, down, found, radius)
        vectors = found.take(to_rows, axis=2).take(to_columns, axis=3)
        yield Level(level, across, down, found, described)


def seed_lines(side: int, step: int) -> Array:
    """The seeds' coordinates along one side, centred on it."""
    return np.arange((side - 1) % step // 2, side, step)


def both_ways(described: list[Array], xs: Array, ys: Array, vectors: Array, radius: int) -> None:
    """`patch_match` from the first frame for `vectors[0]`, and from the second for `vectors[1]`."""

    def search(start: int, stop: int) -> None:
        for way in range(start, stop):
            patch_match(described[way], described[1 - way], xs, ys, vectors[way], radius, PASSES)

    in_bands(search, 2, least=1)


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
def patch_match(first: Array, second: Array, xs: Array, ys: Array, vectors: Array, radius: int, passes: int) -> Array:
    """Improve `vectors` in place, scanning forwards and backwards in turn, and give their costs.

    A seed tries the vectors of its finished neighbours, then one at random within `radius`, half that, and so on.
    """
    rows, columns = len(ys), len(xs)
    costs, scramble = np.empty((rows, columns), np.int32), 1
    for row in range(rows):
        for column in range(columns):
            costs[row, column] = cost(
                first, second, xs[column], ys[row], vectors[0, row, column], vectors[1, row, column]
            )
    for scan in range(passes):
        way, improved = 1 - 2 * (scan % 2), 0
        for row in range(rows - 1 if way < 0 else 0, -1 if way < 0 else rows, way):
            for column in range(columns - 1 if way < 0 else 0, -1 if way < 0 else columns, way):
                x, y, best = xs[column], ys[row], np.intp(costs[row, column])
                u, v = np.intp(vectors[0, row, column]), np.intp(vectors[1, row, column])
                for r, c in ((row, column - way), (row - way, column), (row - way, column + way)):
                    if 0 <= r < rows and 0 <= c < columns and (vectors[0, r, c] != u or vectors[1, r, c] != v):
                        tried = cost(first, second, x, y, vectors[0, r, c], vectors[1, r, c])
                        if tried < best:
                            best, u, v = tried, vectors[0, r, c], vectors[1, r, c]
                reach = radius
                while reach:
                    scramble = (scramble * 1103515245 + 12345) & 0x7FFFFFFF
                    du = (((scramble >> 7) & 4095) * (2 * reach + 1) >> 12) - reach
                    dv = ((scramble >> 19) * (2 * reach + 1) >> 12) - reach
                    tried = cost(first, second, x, y, u + du, v + dv) if du or dv else best
                    if tried < best:
                        best, u, v = tried, u + du, v + dv
                    reach //= 2
                improved += best < costs[row, column]
                costs[row, column], vectors[0, row, column], vectors[1, row, column] = best, u, v
        if improved < _SETTLED * rows * columns and scan:
            break
    return costs
