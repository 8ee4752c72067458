"""`wide-flow`'s matches where fine texture fails or misleads: in blur and fog, and on shiny things that rush past."""

from collections import deque

import numpy as np
from scipy.spatial import KDTree

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array
from pelbench.imaging.pyramid import blur, resize
from pelbench.imaging.warp import warp

from ..sparse.descriptors import colour_cells
from ..sparse.epic import saliency
from ..sparse.patch_match import OUTSIDE, Level, coarse_to_fine_search, cost
from .matches import carried, trusted

ZOOM = 0.3  # how much a near object may grow, beyond what a descriptor forgives
SHORT, LONG = 6, 12  # pixels: a vector that is nearly at rest, and one that the refinement may not find alone
FAINT = 0.6  # a saliency
_GAP, _RIVALS = 8, 16  # pixels at half size to the nearest fine match, and how many of those compete


def broad_matches(first: Array, second: Array, fine: Array) -> Array:
    """Long matches of colour between two stacks at half size, and against the second with a zoom undone.

    They spill over outlines, so they count only in the gaps between the `fine` matches, and must beat those nearby.
    """

    def searched(target: Array) -> Level:
        return deque(coarse_to_fine_search(one, target, colour_cells, 3, 4, adaptive=True), maxlen=1)[0]

    one, other = shrunk(first, 2), shrunk(second, 2)
    (_, height, width), (y, x) = one.shape, np.indices(one.shape[1:], np.float32)
    growth = ZOOM * np.stack([x - width / 2, y - height / 2])
    plain, zoomed = searched(other), searched(warp(other, *growth))
    scale = np.tile(np.divide(first.shape[:0:-1], (width, height)), 2).astype(np.float32)
    same_size = _unrivalled(trusted(plain, tolerance=2, least_region=20), plain, fine / scale, plain)
    grown = _unrivalled(trusted(zoomed, tolerance=2, least_region=35), zoomed, fine / scale, plain)
    matches = scale * np.vstack([same_size, carried(grown, growth)])
    matches[:, :2] = np.ceil(matches[:, :2])
    return matches[np.hypot(matches[:, 2], matches[:, 3]) > LONG]


def without_veil(first: Array, matches: Array) -> Array:
    """If most of the picture moves far, a faint pattern that stays is fog, dirt or a reflection in a windscreen."""
    lengths = np.hypot(matches[:, 2], matches[:, 3])
    if not len(matches) or np.median(lengths) <= LONG:
        return matches
    x, y = matches[:, :2].T.astype(int)
    return matches[(lengths > SHORT) | (saliency(first)[y, x] > FAINT)]


def shrunk(image: Array, times: int) -> Array:
    if times == 1:
        return image
    return resize(blur(image, 0.4 * times), tuple(-(-side // times) for side in image.shape[-2:]))


def _unrivalled(matches: Array, level: Level, rivals: Array, rivals_level: Level) -> Array:
    """The matches that have no rival close by, and that fit clearly better than the nearest rivals' vectors do."""
    if not len(rivals):
        return matches
    distances, nearest = KDTree(rivals[:, :2]).query(matches[:, :2], k=range(1, min(len(rivals), _RIVALS) + 1))
    points = matches[:, :2].astype(np.int64, order="C")
    own = least_costs(*level.described, points, np.rint(matches[:, None, 2:]).astype(np.int64, order="C"))
    theirs = least_costs(*rivals_level.described, points, np.rint(rivals[nearest, 2:]).astype(np.int64, order="C"))
    return matches[(distances[:, 0] > _GAP) & (1.1 * own + 100 < theirs)]


@kernel
def least_costs(first: Array, second: Array, points: Array, vectors: Array) -> Array:
    """For (N, 2) points, the least cost among each one's (K, 2) vectors."""
    least = np.full(len(points), OUTSIDE)
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        for k in range(vectors.shape[1]):
            least[n] = min(least[n], cost(first, second, x, y, vectors[n, k, 0], vectors[n, k, 1]))
    return least
