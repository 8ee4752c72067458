"""Hu, Song and Li's CPM-Flow: coarse-to-fine PatchMatch, then EpicFlow's interpolation and refinement."""

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from pelbench import method
from pelbench.core.types import Array
from pelbench.imaging.colour import luma
from pelbench.imaging.pyramid import as_flow, planes

from ..optical_flow.constraint import Weight
from ..optical_flow.powers import cielab
from .descriptors import sift
from .epic import edges, interpolate, saliency
from .patch_match import LONGEST, coarse_to_fine_search, confirmed
from .variational import refine

TOLERANCE = 3  # pixels, of the forward-backward check
BORDER = 5  # pixels, within which a descriptor owes its look to the repeated edge
LEAST_SALIENCY = 0.045  # in units of Lab
EDGE_SCALE = 0.25  # a gradient takes texture for edges, which would cut a patch of false matches off from its checks


@method(
    label="CPM-Flow",
    family="optical-flow",
    paper="hu2016",
    colour=True,
    tolerance=0.05,
    tuned_on=["chairs", "rushing", "sintel-sample", "kitti-sample", "generated-large/other-seeds"],
    tune={
        "normalise": [False, True],
        "alpha": (0.3, 5.0),
        "neighbours": (25, 200),
        "falloff": (0.2, 3.0),
        "levels": (2, 6),
    },
)
def cpm_flow(
    first: Array,
    second: Array,
    *,
    step: PositiveInt = 3,
    levels: PositiveInt = 5,
    neighbours: PositiveInt = 100,
    falloff: Weight = 0.8,
    alpha: Weight = 1.0,
    warps: NonNegativeInt = 5,
) -> Array:
    """CPM-Flow, the optical flow for large motion of Hu, Song and Li (2016). It matches a grid of points by a random
    search (coarse-to-fine PatchMatch), fills in the flow between them without crossing edges, and refines it.

    step: the distance in pixels between the seeds, the points that are matched.
    levels: how many levels the search's pyramid has.
    neighbours: how many nearby matches each local affine motion is fitted to.
    falloff: how fast a match's weight falls with the distance and the edges in between.
    alpha: the weight of smoothness in the refinement. A larger one gives a smoother flow.
    warps: how often the refinement warps the second frame, with 30 sweeps for each; 0 leaves the refinement out.

    The SIFT descriptors are of the strongest channel's Sobel gradient. Vectors start at random, and on each finer level
    a seed searches as far as its neighbours' vectors were apart. A match must pass a forward-backward check of 3 pixels
    on the two finest levels, be at most 400 pixels long, and keep 5 pixels from the border. It is dropped if its
    saliency in Lab is under 0.045, or if it is over 5 pixels from its 25 neighbours' mean. The fit squares the weights.

    Departures: a quarter of a normalised gradient stands in for the learned edge detector, and the refinement uses
    luma. A descriptor's cells are smoothed by five binomial taps, not by the authors' four. A seed's radius is that of
    the circle through the corners of the box around its neighbours' vectors, not of the smallest circle. A seed tries
    three neighbours' vectors, not four, and none that leaves the frame. Seeds that fall on one pixel of a level are
    searched as one, and a level ends before its sixth pass once a pass improves under 5% of them. A match within a
    geodesic distance of 0.5 of an adjacent one shares its model.
    """
    one, other = (planes(np.moveaxis(frame, 2, 0)) for frame in (first, second))
    points, vectors = matches(one, other, step, levels)
    salient = saliency(cielab(first))[points[:, 1], points[:, 0]] >= LEAST_SALIENCY
    field = interpolate(falloff * EDGE_SCALE * edges(one), points[salient], vectors[salient], neighbours, power=2)
    return as_flow(refine(luma(first), luma(second), field, alpha, warps))


def matches(first: Array, second: Array, step: int, levels: int) -> tuple[Array, Array]:
    """Between two stacks: the seeds (x, y) that the way back confirms on the two finest levels, and their vectors."""
    checks = []
    for level in coarse_to_fine_search(first, second, sift, step, levels, adaptive=True):
        if level.number < 2:
            checks.append((level.number, level.xs, level.ys, confirmed(level.xs, level.ys, level.vectors, TOLERANCE)))
    kept = np.hypot(*level.vectors[0]) <= LONGEST
    for number, xs, ys, passed in checks:
        rows, columns = np.searchsorted(ys, level.ys >> number), np.searchsorted(xs, level.xs >> number)
        kept &= passed.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
    last = np.array(first.shape[:0:-1]) - 1
    for places in (level.seeds, level.seeds + np.moveaxis(level.vectors[0], 0, 2)):
        kept &= (np.minimum(places, last - places) >= BORDER).all(axis=2)
    return level.seeds[kept], level.vectors[0][:, kept].T
