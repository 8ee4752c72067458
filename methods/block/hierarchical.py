"""Block matching from coarse to fine."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pelbench import Result, method
from pelbench.coding.blocks import block_grid
from pelbench.core.types import Array
from pelbench.imaging.pyramid import correlate, halved
from pelbench.imaging.subpel import Interpolation

from .matcher import BlockSize, Criterion, Matcher, Search, SearchRange, Subpixel, check_two_frames
from .projection import Projection, project


@method(
    label="Hierarchical blocks",
    family="block",
    paper="bierling1988",
    check=check_two_frames,
    tolerance=0.01,
    exempt={"subpixel": "its vectors are whole pixels by default"},
    tuned_on=[],
    tune={
        "normalise": [False, True],
        "levels": (2, 5),
        "block_size": (6, 32),
        "search_range": (8, 128),
        "subpixel": [1, 4, 4],
    },
)
def hierarchical_block(
    first: Array,
    second: Array,
    *,
    search: Search = "full",
    criterion: Criterion = "sad",
    block_size: BlockSize = 16,
    search_range: SearchRange = 31,
    levels: Annotated[int, Field(ge=1, le=10)] = 3,
    pyramid: Literal["gaussian", "laplacian"] = "gaussian",
    refine_range: SearchRange = 2,
    projection: Projection = "best",
    subpixel: Subpixel = 1,
    interpolation: Interpolation = "bilinear",
    colour: bool = False,
) -> Result:
    """Blocks of one size matched on each level of a pyramid, from coarse to fine: the survey's section 8.

    The coarsest level searches the whole range. Each finer one starts from the doubled vectors of the last.

    search: which vectors are tried. It is a name from `pelbench list searches`, or in Python a function.
    criterion: the cost of a vector. It is a name from `pelbench list criteria`, or in Python a function.
    block_size: the side of a block, in pixels of its level.
    search_range: the largest u or v, in pixels of the frame.
    levels: the levels of the pyramid, of which the first has the frame's size and each other half that of the last.
    pyramid: "gaussian" matches the smoothed frames. "laplacian" matches the detail that each level has and the next
        lacks, so that a slow change of brightness does not count.
    refine_range: how far a finer level searches around its start, in its own pixels.
    projection: where a block starts. "duplicate" is its parent's vector, "bilinear" a weighted mean of the four nearest
        parents' vectors, and "best" the one of those four that costs least.
    subpixel: the steps of a vector in one pixel, so 4 gives quarter pixels.
    interpolation: the filter that gives the samples between pixels. Only "bilinear" has eighths.
    colour: whether to match YCbCr in place of luma alone.
    """
    build = gaussian_pyramid if pyramid == "gaussian" else laplacian_pyramid
    pairs = zip(build(first, levels), build(second, levels), strict=True)
    parents, positions = None, 0
    for level, frames in reversed(list(enumerate(pairs))):
        reach = -(-search_range >> level)
        matcher = Matcher(
            *frames,
            search=search,
            criterion=criterion,
            size=block_size,
            reach=reach,
            subpixel=1 if level else subpixel,
            interpolation=interpolation,
        )
        matcher.positions = positions
        areas = block_grid(matcher.shape, block_size)
        columns, rows = areas[:, :2].T // block_size
        if parents is None:
            vectors, _ = matcher.match(areas, reach)
        else:
            starts = project(2 * parents, columns, rows, projection).clip(-reach, reach)
            vectors, _ = matcher.match(areas, refine_range, starts)
        parents, positions = vectors.reshape(rows[-1] + 1, -1, 2), matcher.positions
    return matcher.result(areas, vectors)


def gaussian_pyramid(frame: Array, levels: int) -> list[Array]:
    images = [frame]
    while len(images) < levels:
        images.append(halved(images[-1]))
    return images


def laplacian_pyramid(frame: Array, levels: int) -> list[Array]:
    """Each Gaussian level less the next one, enlarged. The matcher holds bytes, so 128 stands for zero."""
    images = gaussian_pyramid(frame, levels + 1)
    return [fine - _doubled(coarse)[: fine.shape[0], : fine.shape[1]] + 128 for fine, coarse in pairwise(images)]


def _doubled(image: Array) -> Array:
    """Zeros between the pixels, then the binomial filter with a gain that makes up for them."""
    if image.ndim == 3:
        return np.dstack([_doubled(channel) for channel in np.moveaxis(image, 2, 0)])
    spaced = np.zeros((2 * image.shape[0] + 4, 2 * image.shape[1] + 4), np.float32)
    spaced[::2, ::2] = np.pad(image, 1, "edge")
    taps = np.array([1, 4, 6, 4, 1]) / 8
    return correlate(spaced, taps, taps)[2:-2, 2:-2]
