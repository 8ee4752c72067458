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
    tune={"gain": (0.0001, 0.01), "clip": (0.02, 0.5), "window": [1, 3, 5]},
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
    """Steepest descent on the squared displaced frame difference, from pel to pel: d -= gain e g.

    Pesquet-Popescu, Cagnazzo and Dufaux, equation 25. The update is averaged over the window and is at most `clip`
    pixels long. Dufaux and Moscheni use gain=1/1024, window=5 and clip=1/16.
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
