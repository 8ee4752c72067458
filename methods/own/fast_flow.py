"""pelbench's own quick method."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeInt

from pelbench import method
from pelbench.compiled import threads
from pelbench.core.types import Array
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.median import median, overall_median
from pelbench.imaging.pyramid import as_flow, blur, coarse_to_fine, resize, resize_field
from pelbench.imaging.warp import warp

from ..optical_flow.constraint import Weight
from .energy import descend, stiffness
from .restoration import without_impulses
from .seeds import find_seeds


@method(
    label="FastFlow",
    family="pelbench",
    tolerance=0.05,
    tuned_on=["middlebury", "scenes", "planes"],
    tune={"normalise": [False, True], "smoothness": (0.15, 2.0), "warps": (1, 4), "median_size": [3, 5]},
)
def fast_flow(
    first: Array,
    second: Array,
    *,
    smoothness: Weight = 0.6,
    impulses: bool = True,
    seeds: bool = True,
    edge_aware: bool = True,
    median_size: Literal[1, 3, 5] = 5,
    warps: NonNegativeInt = 2,
    shrink: Literal[2, 4] = 2,
) -> Array:
    """pelbench's own quick optical flow. It works on shrunken frames: block matching finds the large motion, and a few
    variational steps make the flow precise and smooth.

    smoothness: the weight of smoothness (total variation). A larger one gives a smoother flow.
    impulses: whether to repair impulse noise, in a frame where over 0.4% of the pixels are far from their 3x3 median.
    seeds: whether block matching starts the flow, and replaces it on each level where it matches clearly better.
    edge_aware: whether the flow may change up to five times more freely across the first frame's edges.
    median_size: the side of the median filter that cleans the flow after each warp; 1 leaves it out.
    warps: how often the second frame is warped on the finest level, and twice that on the others. 0 keeps the seeds.
    shrink: 2 works at half of the frames' size, and 4 at a quarter.

    It works on grey frames, and each level of its pyramid is half the size of the last.
    """

    def refine(first: Array, second: Array, field: Array) -> Array:
        source, target = gradient(first), gradient(second)
        stiff, trust = stiffness(first[None], smoothness, edge_aware), np.ones_like(first)
        if found:
            field = found.mend(field)
        for _ in range(warps if first.shape == small_first.shape else 2 * warps):
            warped = warp(target, *field, cubic=True)
            noise = overall_median(abs(warped[:, ::8, ::8] - source[:, ::8, ::8]))
            floor = float(np.hypot(0.6, 3 * noise))
            field = median(descend(source, warped, field, trust, stiff, floor, rounds=1), median_size)
        return field

    def shrunk(frame: Array) -> Array:
        if impulses:
            frame = without_impulses(frame)
        for _ in range(shrink // 2):
            frame = resize(blur(frame, 0.9), tuple((side + 1) // 2 for side in frame.shape))
        return frame

    # On a small frame, each step is over before a second thread has woken.
    with threads.on_threads(1 if first.size < 4 * threads.LEAST_VALUES else None):
        small_first, small_second = threads.for_each(shrunk, first, second)
        found = find_seeds(small_first, small_second) if seeds else None
        field = coarse_to_fine(small_first, small_second, refine, smallest=20, start=found.field if found else None)
        return as_flow(resize_field(field, first.shape))
