"""Hu, Song and Li's CPM-Flow: coarse-to-fine PatchMatch, then EpicFlow's interpolation and refinement."""

import numpy as np
from pydantic import NonNegativeInt, PositiveInt
from skimage.color import rgb2lab

from pelbench import method
from pelbench.imaging.colour import luma
from pelbench.imaging.pyramid import as_flow, planes
from pelbench.types import Array

from ..optical_flow.constraint import Weight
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
    tune={"neighbours": (25, 200), "falloff": (0.1, 3.0), "alpha": (0.3, 5.0)},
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
    """Hu, Song and Li (2016): sparse matches by coarse-to-fine PatchMatch, made dense along the frame's edges.

    step: pixels between seeds.
    neighbours, falloff: how many matches a local affine model is fitted to, and how fast their weight falls.
    alpha, warps: the refinement's weight of smoothness, and its outer iterations; 0 leaves it out.
    """
    one, other = (planes(np.moveaxis(frame, 2, 0)) for frame in (first, second))
    points, vectors = matches(one, other, step, levels)
    lab = np.moveaxis(rgb2lab(np.clip(first / 255, 0, 1)), 2, 0)
    salient = saliency(lab)[points[:, 1], points[:, 0]] >= LEAST_SALIENCY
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
