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
    tune={"threshold": (0.5, 10.0), "reset": (0.5, 20.0), "window": [1, 3, 5]},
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
    """Short steps at edges and long ones in flat areas: d -= e g / (2 |g|²).

    Nothing changes where |e| is at most `threshold` or the gradient is zero. Otherwise each component moves by 1/16 to
    2 pixels.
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
