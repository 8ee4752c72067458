"""pelbench's own method for motion of any size."""

import math

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from pelbench import method
from pelbench.compiled.threads import for_each
from pelbench.core.types import Array
from pelbench.imaging.pyramid import as_flow, blur, coarse_to_fine, resize, resize_field

from ..optical_flow.constraint import Weight
from ..sparse.epic import edges
from .broad import broad_matches, shrunk, without_veil
from .matches import find_matches, first_in_each_cell, rematched
from .refinement import Refinement, channels_of
from .restoration import equalised
from .seeds import contrast, mismatch
from .surfaces import surfaces

_FACTOR = 0.7
_MOST_MATCHED_PIXELS = 1_000_000  # a larger frame is matched at a smaller size, which also lengthens the reach


@method(
    label="WideFlow",
    family="pelbench",
    colour=True,
    tolerance=0.05,
    tuned_on=[
        "middlebury",
        "chairs",
        "piv",
        "planes",
        "yosemite",
        "rushing",
        "sintel-sample",
        "kitti-sample",
        "hazards",
        "motorcycle",
        "generated-large/other-seeds",
    ],
    tune={"normalise": [False, True], "smoothness": (0.15, 2.0), "neighbours": (50, 250), "levels": (3, 9)},
)
def wide_flow(
    first: Array,
    second: Array,
    *,
    shrink: PositiveInt = 1,
    neighbours: PositiveInt = 150,
    rigid: bool = True,
    rematch: bool = True,
    smoothness: Weight = 0.4,
    sloped: bool = True,
    guard: bool = True,
    restore: bool = True,
    non_local: bool = True,
    levels: PositiveInt = 7,
    warps: NonNegativeInt = 3,
    broad: bool = True,
    veil: bool = True,
) -> Array:
    """pelbench's own optical flow for motion of any size. It matches small patches between the frames, spreads the
    reliable matches into a first flow, called the guide, and then refines that flow.

    shrink: the method works on frames that are this many times smaller.
    neighbours: how many nearby matches each plane of the guide is fitted to.
    rigid: whether to prefer planes that fit a rigid scene, by the epipolar geometry that most matches share.
    rematch: whether to match again after warping by the guide, which undoes zoom and slant.
    smoothness: the weight of smoothness in the refinement. A larger one gives a smoother flow.
    sloped: whether smoothness is measured against the guide's planes, so that it does not flatten them.
    guard: whether to return to the guide, before the two finest levels, where the flow left it and matches no better.
    restore: whether to repair impulse noise, and to give the frames the same contrast and sharpness.
    non_local: whether each level ends with `robust-flow`'s non-local median.
    levels: the most levels that the refinement's pyramid has.
    warps: how often the refinement warps the second frame on each level; 0 leaves the refinement out.
    broad: whether matches of colour and strong edges fill the gaps that matches of fine texture leave.
    veil: whether to drop faint matches that stay at rest while most of the picture moves over 12 pixels.

    The fine matches come from `cpm-flow`'s search, on a descriptor of 32 bytes a pixel. In a fine pattern a short
    vector wins. The broad matches are made at half size, both on the frames as they are and with a zoom of 1.3 undone.
    Those of over 12 pixels are kept if they fit clearly better than the fine matches nearby. A frame of over a million
    pixels is matched at a smaller size.
    """

    def refine(channels: Array, second: Array, field: Array) -> Array:
        if guard and second.shape[1] == int(width * _FACTOR + 0.5):
            field = guarded(channels[0], second, field, resize_field(guide, second.shape))
        tilt = resize(slopes, second.shape) if sloped else None
        return refinement(channels, second, field, tilt)

    shape = first.shape[:2]
    first, second = for_each(lambda frame: shrunk(channels_of(frame, restore), shrink), first, second)
    times = math.ceil(math.sqrt(second[0].size / _MOST_MATCHED_PIXELS))
    one, other = shrunk(first, times), shrunk(second, times)
    if len(one) != len(other):  # only one frame has colour
        one, other = one[:1], other[:1]
    toll, matches, second = 0.5 * edges(one), find_matches(one[0], other[0]), second[:1]
    if broad:
        matches = first_in_each_cell(matches, broad_matches(one, other, matches))
    matches = without_veil(one, matches) if veil else matches
    guide, slopes = surfaces(toll, matches, neighbours, rigid)
    if rematch:
        matches = first_in_each_cell(rematched(one[0], other[0], guide), matches)
        matches = without_veil(one, matches) if veil else matches
        guide, slopes = surfaces(toll, matches, neighbours, rigid)
    if not warps:
        return as_flow(resize_field(guide, shape))
    if restore:
        first, second = equalised(first, second, resize_field(guide, second.shape[1:]))
    refinement = Refinement(width := second.shape[2], smoothness, warps, non_local=non_local)
    field = coarse_to_fine(first, second[0], refine, _FACTOR, levels=levels, smallest=20, sigma=0.7, start=guide)
    return as_flow(resize_field(field, shape))


def guarded(first: Array, second: Array, field: Array, guide: Array) -> Array:
    """`field`, or the guide where the field does not match better by a margin that grows with their distance."""
    first, second = for_each(contrast, first, second)
    gain = blur(mismatch(first, second, guide) - mismatch(first, second, field), 3)
    distance = np.sqrt(((field - guide) ** 2).sum(axis=0))
    return np.where(gain < np.minimum(0.054 * distance - 0.06, 0.09), guide, field)
