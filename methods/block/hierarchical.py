"""Block matching from coarse to fine."""

from typing import Annotated

from pydantic import Field

from pelbench import Result, method
from pelbench.coding.blocks import block_grid
from pelbench.imaging.pyramid import halved
from pelbench.imaging.subpel import Interpolation
from pelbench.types import Array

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
    tune={"block_size": (4, 32), "search_range": (8, 128), "levels": (2, 5)},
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
    refine_range: SearchRange = 2,
    projection: Projection = "best",
    subpixel: Subpixel = 1,
    interpolation: Interpolation = "bilinear",
    colour: bool = False,
) -> Result:
    """Blocks of one size matched on each level of a low-pass pyramid: the survey's section 8.

    The coarsest level searches all of `search_range`, which is in pixels of the frame. Each finer one starts from the
    doubled vectors of the last, by `projection`, and searches `refine_range` around them.
    """
    pyramid = [(first, second)]
    while len(pyramid) < levels:
        pyramid.append((halved(pyramid[-1][0]), halved(pyramid[-1][1])))
    parents, positions = None, 0
    for level, frames in reversed(list(enumerate(pyramid))):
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
