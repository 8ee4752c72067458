"""Biemond and others (1987): the Wiener estimate of the update.

With the vector d, e = second(p + d) - first(p) is the error at the pel p, and g the gradient of `second` at p + d.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pelbench import Result, kernel, method
from pelbench.kit import Sums, pel_recursion


@kernel
def _update(sums: Sums, damping: float) -> tuple[float, float]:
    xx, yy = sums.xx + damping, sums.yy + damping
    determinant = max(xx * yy - sums.xy * sums.xy, damping * damping)  # rounding must not make it vanish
    return (sums.xy * sums.ey - yy * sums.ex) / determinant, (sums.xy * sums.ex - xx * sums.ey) / determinant


@method(
    label="Biemond et al.",
    family="pel-recursive",
    paper="biemond1987",
    tolerance=0.02,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"normalise": [False, True], "damping": (10.0, 1000.0), "reset": (0.5, 20.0), "window": [3, 5, 7]},
)
def biemond(
    first: np.ndarray,
    second: np.ndarray,
    *,
    damping: PositiveFloat = 100,
    reset: NonNegativeFloat | None = 2,
    window: Literal[1, 3, 5, 7, 9] = 5,
    start: Literal["previous", "average"] = "previous",
    iterations: Annotated[int, Field(ge=1, le=100)] = 1,
    search_range: PositiveFloat = 15,
) -> Result:
    """The pel-recursive method of Biemond et al. (1987). It scans the frame pixel by pixel, and corrects the last
    pixel's vector by a least-squares fit to several pixels nearby (a Wiener estimate).

    damping: μ in the step -(GᵀG + μ I)⁻¹ Gᵀ e. A larger one gives shorter steps.
    reset: the vector returns to zero if no motion predicts better by over this many grey levels. None never resets.
    window: the step uses the pixels already scanned in a square of this side. 1 uses the pixel to the left.
    start: "previous" inherits the vector to the left; "average" its mean with the one above and to the right.
    iterations: how many steps are taken at each pixel.
    search_range: the largest size of u and of v, in pixels.

    The rows of G and e are the window's gradients and prediction errors. μ stands for the variance of the error of
    linearisation, divided by that of the step.
    """
    return pel_recursion(
        first,
        second,
        _update,
        damping,
        window=window,
        start=start,
        iterations=iterations,
        reset=reset,
        search_range=search_range,
    )
