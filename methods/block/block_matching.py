"""Block matching on a regular grid."""

from typing import Any

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from pelbench import Result, Skipped, method
from pelbench.coding.blocks import block_grid
from pelbench.core.types import Array
from pelbench.imaging.subpel import Interpolation

from ._abreast import fits_abreast, full_search_abreast
from .matcher import BlockSize, Criterion, Matcher, Search, SearchRange, Subpixel, check_combination


@method(
    label="Full search",
    family="block",
    paper="pesquet2014",
    neighbours=True,
    previous=True,
    takes_bytes=True,
    check=check_combination,
    tolerance=0.01,
    exempt={"subpixel": "its vectors are whole pixels by default"},
    tuned_on=[],
    tune={"normalise": [False, True], "search_range": (4, 64), "block_size": [8, 16, 16, 32], "subpixel": [1, 4, 4]},
)
def block_matching(
    first: Array,
    second: Array,
    *,
    before: list[Array],
    after: list[Array],
    previous: Result | None,
    search: Search = "full",
    criterion: Criterion = "sad",
    block_size: BlockSize = 16,
    search_range: SearchRange = 15,
    subpixel: Subpixel = 1,
    interpolation: Interpolation = "bilinear",
    colour: bool = False,
    weight: NonNegativeFloat | None = None,
    bandwidth: PositiveFloat | None = None,
    seed: NonNegativeInt = 0,
) -> Result:
    """One vector for each block: the one that `search` finds to minimise `criterion`.

    This is equation 42 of Pesquet-Popescu, Cagnazzo and Dufaux.

    search: which vectors are tried. It is a name from `pelbench list searches`, or in Python a function.
    criterion: the cost of a vector. It is a name from `pelbench list criteria`, or in Python a function.
    block_size: the side of a block, in pixels.
    search_range: the largest u or v, in pixels, with its sub-pixel part.
    subpixel: the steps of a vector in one pixel, so 4 gives quarter pixels.
    interpolation: the filter that gives the samples between pixels. Only "bilinear" has eighths.
    colour: whether to match YCbCr in place of luma alone.
    weight: lambda in "regularised", "rate-distortion" and "coded". If not set, 100 in the first and 4 in the rest.
    bandwidth: the width of the kernel of "parzen", in grey levels. If not set, it is estimated for each candidate.
    seed: draws the noise that "parzen" and "knn" add to the differences.
    """
    settings: dict[str, Any] = {
        "search": search,
        "criterion": criterion,
        "size": block_size,
        "reach": search_range,
        "subpixel": subpixel,
        "interpolation": interpolation,
        "weight": weight,
        "bandwidth": bandwidth,
        "seed": seed,
    }
    areas = block_grid(first.shape, block_size)
    matcher = Matcher(first, second, previous=previous, **settings)
    if (search, criterion, colour) == ("full", "sad", False) and fits_abreast(block_size, search_range):
        return matcher.result(areas, full_search_abreast(matcher, areas))
    if matcher.criterion.options["frames"] == 2:
        return matcher.result(areas, matcher.match(areas, search_range)[0])
    if not before:
        raise Skipped(f"the criterion {criterion!r} needs a frame before the pair")
    return three_frame_fields(first, second, before[-1], previous, settings)[0]


def three_frame_fields(
    first: Array, second: Array, third: Array, previous: Result | None, settings: dict[str, Any]
) -> tuple[Result, Result]:
    """The vectors into `second` and into `third`. Each is improved in turn, from the latter's least SSD."""
    areas, reach = block_grid(first.shape, settings["size"]), settings["reach"]
    forward, backward = Matcher(first, second, previous=previous, **settings), Matcher(first, third, **settings)
    settings = settings | {"criterion": "ssd"}
    fixed = start = Matcher(first, third, **settings)
    fields = [start.match(areas, reach)[0]]
    for free in (forward, backward, forward):
        fields.append(free.match(areas, reach, thirds=fixed.second.addresses(areas, fields[-1]))[0])
        fixed = free
    forward.positions += start.positions + backward.positions
    return forward.result(areas, fields[-1]), backward.result(areas, fields[-2])
