"""`wide-flow`'s matches: those of CPM's search, on a smaller descriptor, that can be trusted. Rows are x, y, u, v."""

from collections import deque

import numpy as np
from scipy.ndimage import map_coordinates

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array
from pelbench.imaging.pyramid import blur
from pelbench.imaging.warp import warp

from ..sparse.descriptors import shared_cells
from ..sparse.patch_match import OUTSIDE, Level, coarse_to_fine_search, confirmed, cost
from .seeds import region_sizes

STEP, CELL = 4, 8  # pixels between seeds, and the side of a square that keeps one match
_TOLERANCE = 3  # pixels: of the way back, and between neighbours within a region
_LEAST_MARGIN, _LEAST_REGION = 0.8, 20
_AMBIGUOUS = -1


def find_matches(first: Array, second: Array, *, levels: int = 5) -> Array:
    """The best trusted match of fine texture in each cell."""
    (finest,) = deque(coarse_to_fine_search(first, second, _described, STEP, levels), maxlen=1)
    (one, other), seeds, (forward, backward) = finest.described, finest.seeds, finest.vectors
    prefer_short(one, other, seeds, forward)
    prefer_short(other, one, seeds, backward)
    return first_in_each_cell(trusted(finest, _TOLERANCE, _LEAST_REGION))


def rematched(first: Array, second: Array, field: Array) -> Array:
    """Matches against the second frame under `field`, which undoes zoom and slant."""
    field = blur(field, 3)
    return carried(find_matches(first, warp(second, *field), levels=2), field)


def first_in_each_cell(*sets: Array) -> Array:
    """Each set of matches fills the gaps that those before it leave."""
    matches = np.vstack(sets)
    columns, rows = matches[:, :2].T.astype(int) // CELL
    return matches[np.unique(rows << 20 | columns, return_index=True)[1]]


def _described(image: Array) -> Array:
    return shared_cells(blur(image, 0.8))


def trusted(level: Level, tolerance: float, least_region: int) -> Array:
    """The matches that the way back confirms, that are distinct and that form a region, from the most distinct on."""
    (one, other), forward = level.described, level.vectors[0]
    kept = confirmed(level.xs, level.ys, level.vectors, tolerance)
    kept[[0, -1]] = kept[:, [0, -1]] = False  # these owe their look to the repeated edge
    margins, exact = examined(one, other, level.seeds, forward, kept)
    kept = region_sizes(forward, kept & (margins > _LEAST_MARGIN), _TOLERANCE) >= least_region
    matches = np.dstack([level.seeds, exact]).astype(np.float32)
    return matches[kept][np.argsort(-margins[kept], kind="stable")]


def carried(matches: Array, field: Array) -> Array:
    """Matches into a frame that was warped by `field`, as matches into the frame itself."""
    ends, (_, height, width) = (matches[:, :2] + matches[:, 2:]).T[::-1], field.shape
    matches[:, 2:] += np.stack([map_coordinates(each, ends, order=1, mode="nearest") for each in field], axis=1)
    x, y = (matches[:, :2] + matches[:, 2:]).T
    return matches[(x >= 2) & (x < width - 2) & (y >= 2) & (y < height - 2)]


@kernel
def prefer_short(first: Array, second: Array, seeds: Array, vectors: Array) -> None:
    """A fine pattern aliases in the pyramid. So a vector of up to 2 pixels wins if only rounding spoils its fit."""
    for row in range(seeds.shape[0]):
        for column in range(seeds.shape[1]):
            x, y, best = seeds[row, column, 0], seeds[row, column, 1], OUTSIDE
            if max(abs(vectors[0, row, column]), abs(vectors[1, row, column])) <= 3:
                continue
            for du, dv in ((1, 0), (0, 1), (1, 1), (1, -1)):
                best = min(best, cost(first, first, x, y, du, dv))
            for v in range(-2, 3):
                for u in range(-2, 3):
                    tried = cost(first, second, x, y, u, v)
                    if tried < best:
                        best, vectors[0, row, column], vectors[1, row, column] = tried, u, v


@kernel
def examined(first: Array, second: Array, seeds: Array, vectors: Array, kept: Array) -> tuple[Array, Array]:
    """Each kept match's margin, and its vector moved to the tip of the V through its own and the adjacent costs.

    The margin is the least cost about 3 pixels away, over its own. A match is ambiguous, as on a row of windows, if the
    quite different vector of another seed fits it about as well.
    """
    rows, columns = kept.shape
    margins, exact = np.zeros((rows, columns), np.float32), np.zeros((rows, columns, 2), np.float32)
    for row in range(rows):
        for column in range(columns):
            if not kept[row, column]:
                continue
            x, y, u, v = seeds[row, column, 0], seeds[row, column, 1], vectors[0, row, column], vectors[1, row, column]
            own, rival = cost(first, second, x, y, u, v), OUTSIDE
            for du, dv in ((3, 0), (0, 3), (2, 2), (2, -2), (-3, 0), (0, -3), (-2, -2), (-2, 2)):
                rival = min(rival, cost(first, second, x, y, u + du, v + dv))
            for c in range(2):
                less, more = cost(first, second, x, y, u - 1 + c, v - c), cost(first, second, x, y, u + 1 - c, v + c)
                shift = (less - more) / (2 * max(max(less, more) - own, 1))
                exact[row, column, c] = vectors[c, row, column] + min(max(shift, -0.5), 0.5)
                if max(less, more) == OUTSIDE:
                    rival = 0
            margins[row, column] = rival / (own + 30)
            for far in (3, 8, 20):
                for down, across in ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)):
                    r, c = min(max(row + far * down, 0), rows - 1), min(max(column + far * across, 0), columns - 1)
                    other_u, other_v = vectors[0, r, c], vectors[1, r, c]
                    differs = kept[r, c] and max(abs(other_u - u), abs(other_v - v)) > 5
                    if differs and cost(first, second, x, y, other_u, other_v) < 1.1 * own + 100:
                        margins[row, column] = _AMBIGUOUS
    return margins, exact
