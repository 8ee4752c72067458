"""Wang and Adelson's layers: a flow field explained by a few affine motions, and the pixels that follow each."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.ndimage import label

from pelbench import Result, method
from pelbench.core.types import Array
from pelbench.imaging.motion_models import displacement, model_flow
from pelbench.imaging.nearest import nearest
from pelbench.imaging.pyramid import blur
from pelbench.imaging.warp import inside, warp

from ..global_motion.source import Source, check_source, source_flow

SQUARE = 20  # pixels: the side of the first regions
SAMPLING = 2  # the regions are found on every second pixel
LEAST_AREA = 100  # pixels; a smaller region gives no stable model
POOLING = 3.0  # pixels, over which errors of prediction are averaged
# In grey levels: the most that a pixel's error counts, what one that leaves the frame counts, and by how much another
# layer must predict a pixel better to take it from the flow's choice.
WORST, UNSEEN, DOUBT = 5.0, 2.0, 0.5


@method(
    label="Affine layers",
    family="region",
    paper="wang1994",
    check=check_source,
    tolerance=0.05,
    tuned_on=["scenes", "composite"],
    tune={"normalise": [False, True], "most_layers": (2, 32), "threshold": (0.15, 3.0)},
)
def layers(
    first: Array,
    second: Array,
    *,
    most_layers: Annotated[int, Field(ge=1, le=64)] = 8,
    threshold: PositiveFloat = 0.5,
    iterations: PositiveInt = 6,
    field: Source = "lucas-kanade-pyramid",
    field_parameters: dict[str, Any] | None = None,
) -> Result:
    """Wang and Adelson's layers (1994) split the frame into a few regions, such as a background and some objects, each
    with one affine motion. They are found by clustering another method's flow.

    most_layers: the largest number of layers.
    threshold: how far, in pixels, a vector may lie from its layer's motion. Motions that are closer are merged.
    iterations: how often the motions and their regions are estimated in turn.
    field: the method whose flow is clustered.
    field_parameters: the parameters of that method.

    `Result.segments` numbers each pixel's layer, and `Result.parameters` has a row of the affine model for each. The
    motion costs 32 bits for each parameter, plus the entropy of the shapes. Departures: clusters are grown one at a
    time, the widest first. A layer that predicts a pixel clearly better can take it from the flow's choice. Layers are
    not accumulated over frames.
    """
    flow = source_flow(first, second, field, field_parameters).flow[::SAMPLING, ::SAMPLING]
    rows, columns = np.indices(flow.shape[:2]) * SAMPLING
    points = np.stack([columns, rows]).astype(float)
    regions = np.where(np.isfinite(flow).all(axis=2), rows // SQUARE * first.shape[1] + columns // SQUARE, -1)
    for _ in range(iterations):
        models = cluster(*hypotheses(regions, points, flow, threshold), threshold)[:most_layers]
        assigned = assign_by_motion(models, points, flow, threshold)
        regions = split_and_filter(assigned)
    assigned = np.where(regions >= 0, assigned, -1).repeat(SAMPLING, 0).repeat(SAMPLING, 1)
    flows = np.stack([model_flow("affine", model, first.shape) for model in models])
    segments = assign_by_intensity(first, second, flows, assigned[: first.shape[0], : first.shape[1]])
    chosen = np.take_along_axis(flows, segments[None, ..., None], 0)[0]
    bits = 32 * models.size + shape_bits(segments)
    return Result(chosen, {"vector_bits": bits}, parameters=models, segments=segments.astype(np.uint8))


def hypotheses(regions: Array, points: Array, flow: Array, threshold: float) -> tuple[Array, Array]:
    """For each region that an affine motion fits, the sums B'B and B'flow of its regression, where B is (1, x, y)."""
    known = regions >= 0
    names = np.unique(regions[known], return_inverse=True)[1]
    columns = [np.ones(len(names)), *points[:, known], *flow[known].T.astype(float)]
    sums = np.array([[np.bincount(names, a * b) for b in columns] for a in columns]).T
    normal, moments = sums[:, :3, :3], sums[:, :3, 3:]
    squares = sums[:, 3, 3] + sums[:, 4, 4] - (_solve(normal, moments) * moments).sum(axis=(1, 2))
    variances = squares / normal[:, 0, 0]
    good = variances <= max((threshold / 2) ** 2, variances.min(initial=np.inf))
    return normal[good], moments[good]


def _solve(normal: Array, moments: Array) -> Array:
    """(..., 3, 2) coefficients. Slopes that the pixels do not determine are zero."""
    return np.linalg.solve(normal + np.diag([1e-9, 1e-3, 1e-3]), moments)


def cluster(normal: Array, moments: Array, threshold: float) -> Array:
    """Affine models, the widest first: each gathers the hypotheses whose motion it gives to within `threshold`."""
    own, areas, left = _solve(normal, moments), normal[:, 0, 0], np.ones(len(normal), bool)
    models: list[tuple[float, Array]] = []

    def members(centres: Array) -> Array:
        """By the mean squared difference of two motions over the hypothesis's own region."""
        gaps = centres[..., None, :, :] - own
        return left & ((gaps * (normal @ gaps)).sum(axis=(-1, -2)) <= threshold**2 * areas)

    while left.any() and len(models) < 64:
        seeds = np.flatnonzero(left)[:: max(int(left.sum()) // 64, 1)]
        groups = members(own[seeds])
        group = groups[(groups @ areas).argmax()]
        for _ in range(5):  # k-means, for this centre
            centre = _solve(normal[group].sum(axis=0), moments[group].sum(axis=0))
            group = grown if (grown := members(centre)).any() else group
        models.append((areas[group].sum(), centre.T.ravel()))
        left &= ~group
    return np.array([model for _, model in sorted(models, key=lambda each: -each[0])] or [np.zeros(6)])


def assign_by_motion(models: Array, points: Array, flow: Array, threshold: float) -> Array:
    """The model nearest to each vector, or -1 if none is within `threshold`."""
    u, v = displacement("affine", models.T[..., None, None], *points)
    squares = (u - flow[..., 0]) ** 2 + (v - flow[..., 1]) ** 2
    return np.where(squares.min(axis=0) <= threshold**2, squares.argmin(axis=0), -1)


def split_and_filter(assigned: Array) -> Array:
    """A number for each connected part of each layer, and -1 for parts that are too small beside the others."""
    regions = np.full(assigned.shape, -1)
    for layer in range(assigned.max() + 1):
        parts = label(assigned == layer)[0]
        regions = np.where(parts > 0, regions.max() + parts, regions)
    areas = np.bincount(regions.ravel() + 1)[1:] * SAMPLING**2
    is_large = np.append(areas >= min(LEAST_AREA, int(areas.max(initial=0))), False)
    return np.where(is_large[regions], regions, -1)


def assign_by_intensity(first: Array, second: Array, flows: Array, assigned: Array) -> Array:
    """Each pixel's layer. Where the flow decided nothing, it is the one whose warp predicts the pixel best."""
    assigned = assigned[nearest(assigned >= 0)]
    errors = []
    for layer, (u, v) in enumerate(np.moveaxis(flows, 3, 1)):
        error = np.where(inside(u, v), np.abs(warp(second, u, v, cubic=True) - first), UNSEEN)
        errors.append(blur(np.minimum(error, WORST), POOLING) + DOUBT * (assigned != layer))
    return np.argmin(errors, axis=0)


def shape_bits(segments: Array) -> float:
    """The entropy of the layers' shapes, each pixel's given those to its left and above."""
    padded, count = np.pad(segments, ((1, 0), (1, 0))), segments.max() + 1
    contexts = padded[1:, :-1] * count + padded[:-1, 1:]
    counts = np.bincount((contexts * count + segments).ravel(), minlength=count**3).reshape(-1, count)
    return float((counts * np.log2(np.maximum(counts.sum(axis=1, keepdims=True), 1) / np.maximum(counts, 1))).sum())
