"""Netravali and Robbins (1979): steepest descent with a constant gain.

With the vector d, e = second(p + d) - first(p) is the error at the pel p, and g the gradient of `second` at p + d.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pelbench import Result, kernel, method
from pelbench.kit import Sums, pel_recursion


@kernel
def _update(sums: Sums, gain: float, clip: float) -> tuple[float, float]:
    du, dv = -gain * sums.ex / sums.pels, -gain * sums.ey / sums.pels
    length = math.sqrt(du * du + dv * dv)
    return (du * clip / length, dv * clip / length) if length > clip else (du, dv)


@method(
    label="Netravali–Robbins",
    family="pel-recursive",
    paper="netravali1979",
    tolerance=0.15,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={
        "normalise": [False, True],
        "gain": (0.0005, 0.02),
        "search_range": (4.0, 48.0),
        "clip": (0.04, 0.6),
        "window": [3, 5],
        "start": ["previous", "average", "average"],
    },
)
def netravali_robbins(
    first: np.ndarray,
    second: np.ndarray,
    *,
    gain: PositiveFloat = 0.0009765625,
    clip: PositiveFloat | None = 0.0625,
    window: Literal[1, 3, 5, 7, 9] = 3,
    start: Literal["previous", "average"] = "previous",
    iterations: Annotated[int, Field(ge=1, le=100)] = 1,
    reset: NonNegativeFloat | None = None,
    search_range: PositiveFloat = 15,
) -> Result:
    """The first pel-recursive method (Netravali and Robbins 1979). It scans the frame pixel by pixel, and corrects the
    last pixel's vector by a small step that lowers the prediction error. A decoder can do the same, so no vectors are
    sent.

    gain: the step is -gain e g, where e is the prediction error and g the gradient, averaged over the window.
    clip: the longest step, in pixels. None sets no limit.
    window: the step uses the pixels already scanned in a square of this side. 1 uses the pixel to the left.
    start: "previous" inherits the vector to the left; "average" its mean with the one above and to the right.
    iterations: how many steps are taken at each pixel.
    reset: the vector returns to zero if no motion predicts better by over this many grey levels. None never resets.
    search_range: the largest size of u and of v, in pixels.

    It follows equation 25 of Pesquet-Popescu, Cagnazzo and Dufaux, which has no clip. The default gain and clip are
    Dufaux and Moscheni's; without the clip the recursion diverges at strong edges, and predicts the clips worse than no
    motion. They average over "5x5 pels" and do not say where those lie. Here `window=5` takes the 12 that are already
    scanned.
    """
    return pel_recursion(
        first,
        second,
        _update,
        gain,
        clip or math.inf,
        window=window,
        start=start,
        iterations=iterations,
        reset=reset,
        search_range=search_range,
    )
