"""Walker and Rao (1984): steepest descent with a gain that adapts to the gradient.

With the vector d, e = second(p + d) - first(p) is the error at the pel p, and g the gradient of `second` at p + d.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pelbench import Result, kernel, method
from pelbench.kit import Sums, pel_recursion

SHORTEST_STEP, LONGEST_STEP = 1 / 16, 2.0


@kernel
def _bounded(step: float) -> float:
    return math.copysign(min(max(abs(step), SHORTEST_STEP), LONGEST_STEP), step) if step else 0.0


@kernel
def _update(sums: Sums, threshold: float) -> tuple[float, float]:
    divisor = 2 * (sums.xx + sums.yy)
    if sums.error <= threshold * sums.pels or divisor == 0:
        return 0.0, 0.0
    return _bounded(-sums.ex / divisor), _bounded(-sums.ey / divisor)


@method(
    label="Walker–Rao",
    family="pel-recursive",
    paper="walker1984",
    tolerance=0.15,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"normalise": [False, True], "threshold": (0.5, 10.0), "reset": (0.5, 20.0), "window": [1, 3, 5]},
)
def walker_rao(
    first: np.ndarray,
    second: np.ndarray,
    *,
    threshold: NonNegativeFloat = 2,
    reset: NonNegativeFloat | None = 2,
    window: Literal[1, 3, 5, 7, 9] = 3,
    start: Literal["previous", "average"] = "previous",
    iterations: Annotated[int, Field(ge=1, le=100)] = 1,
    search_range: PositiveFloat = 15,
) -> Result:
    """Walker and Rao's pel-recursive method (1984). It scans the frame pixel by pixel, and corrects the last pixel's
    vector by a step that is short at edges and long in flat areas.

    threshold: the vector stays as it is where the mean prediction error is at most this many grey levels.
    reset: the vector returns to zero if no motion predicts better by over this many grey levels. None never resets.
    window: the step uses the pixels already scanned in a square of this side. 1 uses the pixel to the left.
    start: "previous" inherits the vector to the left; "average" its mean with the one above and to the right.
    iterations: how many steps are taken at each pixel.
    search_range: the largest size of u and of v, in pixels.

    The step is -e g / (2 |g|²), for the prediction error e and the gradient g. Each of its components is kept between
    1/16 and 2 pixels, unless it is zero.
    """
    return pel_recursion(
        first,
        second,
        _update,
        threshold,
        window=window,
        start=start,
        iterations=iterations,
        reset=reset,
        search_range=search_range,
    )
