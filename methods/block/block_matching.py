"""Block matching on a regular grid."""

from typing import Any

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from pelbench import Result, Skipped, method
from pelbench.coding.blocks import block_grid
from pelbench.imaging.subpel import Interpolation
from pelbench.types import Array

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
    tune={"block_size": (4, 32), "search_range": (4, 48)},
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

    Pesquet-Popescu, Cagnazzo and Dufaux, equation 42. Components are at most `search_range` pixels, in steps of
    1 / `subpixel`, whose samples come from the filter `interpolation`. `colour` matches YCbCr. `weight` is lambda in
    the criteria that have one, `bandwidth` fixes Parzen's, and `seed` draws the entropy criteria's dither.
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
