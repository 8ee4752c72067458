"""Dufaux and Moscheni's locally adaptive multigrid block matching."""

from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from pelbench import Result, method
from pelbench.coding.blocks import block_grid
from pelbench.core.types import Array
from pelbench.imaging.subpel import Interpolation

from .matcher import Criterion, Matcher, Search, Subpixel, check_two_frames
from .projection import Projection, project

# Table 1, coarsest first: the block size and how far its n-step search reaches.
GRIDS = ((32, 15), (16, 7), (8, 3), (4, 3))


@method(
    label="Multigrid",
    family="block",
    paper="dufaux1995",
    check=check_two_frames,
    tolerance=0.01,
    reach=28,
    tuned_on=[],
    tune={"normalise": [False, True], "step": (2.0, 32.0), "judge_at": ["whole", "subpixel"]},
)
def multigrid(
    first: Array,
    second: Array,
    *,
    split: Literal["entropy", "threshold"] = "entropy",
    threshold: NonNegativeFloat = 6.0,
    step: PositiveFloat = 8.0,
    projection: Projection = "best",
    search: Search = "three-step",
    criterion: Criterion = "sad",
    subpixel: Subpixel = 2,
    interpolation: Interpolation = "bilinear",
    judge_at: Literal["whole", "subpixel"] = "whole",
) -> Result:
    """A quadtree of blocks from 32 down to 4 pixels, each searched from the vectors of the grid above: section IV.

    split: when a block is split. By "threshold", if its mean absolute error is too high (equation 15). By "entropy", if
        the bits saved on its residual outweigh those of three more vectors (equation 16).
    threshold: the error above which "threshold" splits, in grey levels. The paper gives no value.
    step: the quantiser step that "entropy" assumes. Set it to the coder's.
    projection: where a block starts. "duplicate" is its parent's vector, "bilinear" a weighted mean of the four nearest
        parents' vectors, and "best" the one of those four that costs least.
    search: which vectors are tried. It is a name from `pelbench list searches`, or in Python a function.
    criterion: the cost of a vector. It is a name from `pelbench list criteria`, or in Python a function.
    subpixel: the steps of a vector in one pixel, so 4 gives quarter pixels.
    interpolation: the filter that gives the samples between pixels. Only "bilinear" has eighths.
    judge_at: whether a split is judged on errors at whole pixels, or as the final sub-pixel refinement will leave them.
    """
    settings: dict[str, Any] = {"size": GRIDS[0][0], "cell": GRIDS[-1][0], "reach": sum(reach for _, reach in GRIDS)}
    matcher = Matcher(first, second, search=search, criterion=criterion, **settings)
    fine: dict[str, Any] = settings | {"search": search, "subpixel": subpixel, "interpolation": interpolation}
    if judge_at == "subpixel":
        meter = Matcher(first, second, criterion="sad", **fine)
    else:
        meter = matcher if criterion == "sad" else Matcher(first, second, search=search, criterion="sad", **settings)

    def match(areas: Array, size: int, reach: int, starts: Array | None) -> tuple[Array, Array]:
        """The blocks' vectors and mean absolute errors."""
        vectors, costs = matcher.match(areas, reach, starts, size=size)
        sad = costs if meter is matcher else meter.match(areas, 0, vectors[:, None])[1]
        return vectors, sad / _pixels(areas)

    size, reach = GRIDS[0]
    areas = block_grid(first.shape, size)
    vectors, errors = match(areas, size, reach, None)
    field = vectors.reshape(-(-first.shape[0] // size), -1, 2)  # on this level's grid, unsplit blocks included
    leaves, partition_bits = [], 0
    for size, reach in GRIDS[1:]:
        partition_bits += len(areas)
        chosen = errors > threshold if split == "threshold" else np.ones(len(areas), bool)
        children, parents = _children(areas, chosen, size, first.shape)
        columns, rows = children[:, :2].T // size
        child_vectors, child_errors = match(children, size, reach, project(field, columns, rows, projection))
        if split == "entropy" and len(areas):
            split_errors = np.bincount(parents, child_errors * _pixels(children)) / _pixels(areas)
            saved = _pixels(areas) * (laplacian_entropy(errors, step) - laplacian_entropy(split_errors, step))
            chosen = saved > np.bincount(parents) * _vector_entropy(child_vectors) - _vector_entropy(vectors)
        leaves.append(np.hstack([areas, vectors])[~chosen])
        kept = chosen[parents]
        areas, vectors, errors = children[kept], child_vectors[kept], child_errors[kept]
        field = field.repeat(2, 0).repeat(2, 1)[: -(-first.shape[0] // size), : -(-first.shape[1] // size)]
        field[rows[kept], columns[kept]] = vectors

    blocks = np.vstack([*leaves, np.hstack([areas, vectors])])
    blocks = blocks[np.lexsort((blocks[:, 0], blocks[:, 1]))]
    refiner = Matcher(first, second, criterion=criterion, **fine)
    refiner.positions = matcher.positions - len(blocks)  # each block's start has been counted
    if judge_at == "subpixel":
        refiner.positions += meter.positions
    return refiner.result(blocks[:, :4], refiner.match(blocks[:, :4], 0, blocks[:, None, 4:])[0], partition_bits)


def _pixels(areas: Array) -> Array:
    return areas[:, 2] * areas[:, 3]


def _children(areas: Array, chosen: Array, size: int, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The quarters of the chosen blocks that lie in the frame, and the index of each one's parent."""
    parents = np.flatnonzero(chosen).repeat(4)
    corners = (areas[chosen, None, :2] + size * np.array([(0, 0), (1, 0), (0, 1), (1, 1)])).reshape(-1, 2)
    sides = np.minimum(size, np.array([shape[1], shape[0]]) - corners)
    inside = (sides > 0).all(axis=1)
    return np.hstack([corners, sides])[inside], parents[inside]


def laplacian_entropy(mean_error: Array, step: float) -> Array:
    """The bits per sample of a Laplacian of this mean magnitude, rounded to multiples of `step`."""
    half_step = step / (2 * np.maximum(mean_error, step / 1000))  # in units of the mean magnitude
    nonzero = np.exp(-half_step)
    zero, ratio = 1 - nonzero, nonzero**2  # each magnitude is `ratio` times as likely as the one before
    nats = -zero * np.log(zero) + nonzero * (half_step - np.log((1 - ratio) / 2) + 2 * half_step * ratio / (1 - ratio))
    return nats / np.log(2)


def _vector_entropy(vectors: Array) -> float:
    """The bits per vector of a memoryless source with this grid's frequencies."""
    shares = np.unique(vectors[:, 0] * 4096 + vectors[:, 1], return_counts=True)[1] / len(vectors)
    return float(-(shares * np.log2(shares)).sum())
