"""pelbench's own accurate method, for frames that may be damaged."""

import numpy as np
from pydantic import PositiveInt

from pelbench import method
from pelbench.core.types import Array
from pelbench.imaging.pyramid import as_flow, blur, coarse_to_fine, resize, resize_field

from ..optical_flow.constraint import Weight
from .refinement import Refinement, channels_of
from .restoration import equalised
from .seeds import find_seeds


@method(
    label="RobustFlow",
    family="pelbench",
    colour=True,
    tolerance=0.05,
    tuned_on=["middlebury", "scenes", "planes"],
    tune={"normalise": [False, True], "smoothness": (0.15, 2.0), "warps": (2, 6)},
)
def robust_flow(
    first: Array,
    second: Array,
    *,
    smoothness: Weight = 0.45,
    impulses: bool = True,
    equalise: bool = True,
    seeds: bool = True,
    density: bool = True,
    edge_aware: bool = True,
    non_local: bool = True,
    occlusion: bool = True,
    warps: PositiveInt = 4,
) -> Array:
    """pelbench's own accurate optical flow, for frames that may be noisy, blurred or otherwise damaged. It repairs what
    it can, starts from block matching, and trusts each pixel by how well it matches.

    smoothness: the weight of smoothness (total variation). A larger one gives a smoother flow.
    impulses: whether to repair impulse noise, in a frame where over 0.4% of the pixels are far from their 3x3 median.
    equalise: whether to give the frames the same contrast and sharpness, if their gradients then agree clearly better.
    seeds: whether block matching starts the flow, and replaces it on the coarser levels where it matches better.
    density: whether to fit a Cauchy density to the errors after each warp, and to weight each pixel by it.
    edge_aware: whether the flow may change up to five times more freely across the first frame's edges.
    non_local: whether each level ends with a 19x19 median, near the flow's edges, over trusted pixels of like colour.
    occlusion: whether that median leaves out pixels where the flow converges, since they are about to be hidden.
    warps: how often the second frame is warped on each level.

    Each level of its pyramid is 0.8 times the size of the last. Colour serves only to find edges and like pixels.
    """

    def refine(channels: Array, second: Array, field: Array) -> Array:
        return refinement(channels, second, found.mend(field) if found else field)

    shape = first.shape[:2]
    refinement = Refinement(shape[1], smoothness, warps, density, edge_aware, non_local, occlusion)
    first, second = channels_of(first, impulses), channels_of(second, impulses)[:1].copy()
    half = tuple((side + 1) // 2 for side in shape)
    found = find_seeds(*(resize(blur(each[0], 1.0), half) for each in (first, second))) if seeds else None
    start = found.field if found else np.zeros((2, 1, 1), np.float32)
    if equalise:
        first, second = equalised(first, second, resize_field(start, shape))
    return as_flow(coarse_to_fine(first, second[0], refine, 0.8, smallest=20, sigma=0.6, start=start))
