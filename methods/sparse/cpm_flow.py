"""Hu, Song and Li's CPM-Flow: coarse-to-fine PatchMatch, then EpicFlow's interpolation and refinement."""

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from pelbench import method
from pelbench.compiled.threads import in_bands
from pelbench.imaging.colour import luma
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import as_flow, blur, planes
from pelbench.imaging.warp import warp
from pelbench.types import Array

from ..optical_flow.constraint import Weight, linearise
from ..optical_flow.solver import relax
from ..own.energy import data_term, smoothness_term
from .descriptors import sift
from .epic import interpolate
from .patch_match import LONGEST, coarse_to_fine_search, confirmed

COARSE_RADIUS = 16  # of the random search between the top level and the finest
TOLERANCE = 3  # pixels, of the forward-backward check


@method(
    label="CPM-Flow",
    family="optical-flow",
    paper="hu2016",
    colour=True,
    tolerance=0.05,
    tuned_on=["chairs", "rushing", "kitti-sample"],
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
    greys = luma(first), luma(second)
    field = interpolate(planes(np.moveaxis(first, 2, 0)), *matches(*greys, step, levels), neighbours, falloff)
    return as_flow(refine(*greys, field, alpha, warps))


def matches(first: Array, second: Array, step: int, levels: int) -> tuple[Array, Array]:
    """The seeds (x, y) that the way back confirms on the two finest levels, and their vectors."""
    checks = []
    for level in coarse_to_fine_search(first, second, sift, step, levels, COARSE_RADIUS):
        if level.number < 2:
            checks.append((level.number, level.xs, level.ys, confirmed(level.xs, level.ys, level.vectors, TOLERANCE)))
    kept = np.hypot(*level.vectors[0]) <= LONGEST
    for number, xs, ys, passed in checks:
        rows, columns = np.searchsorted(ys, level.ys >> number), np.searchsorted(xs, level.xs >> number)
        kept &= passed.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
    return level.seeds[kept], level.vectors[0][:, kept].T


def refine(first: Array, second: Array, field: Array, alpha: float, warps: int) -> Array:
    """At full size only: normalised gradient constancy, and smoothness weighted by exp(-5 |grad I| / 255)."""
    source, target = (gradient(blur(frame, 1.0), 5) for frame in (first, second))
    stiff = np.stack([alpha * np.exp(np.hypot(*source) * np.float32(-5 / 255))] * 2)
    shape, trust = first.shape, np.ones_like(source[0])
    data, bonds = np.empty((5, *shape), np.float32), np.empty((2, 1, *shape), np.float32)
    for _ in range(warps):
        terms = linearise(source, warp(target, *field), field)
        in_bands(data_term, shape[0], terms, field, field, trust, 0.5, data)
        in_bands(smoothness_term, shape[0], field, stiff, bonds)
        field = relax(field, data, bonds, sweeps=30)
    return field
