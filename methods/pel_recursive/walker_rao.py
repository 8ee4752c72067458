"""Walker and Rao (1984): steepest descent with a gain that adapts to the gradient."""

import math

from pydantic import NonNegativeFloat, PositiveFloat

from pelbench import Result, kernel, method
from pelbench.types import Array

from .scan import Iterations, Start, Sums, Window, recursion

SHORTEST_STEP, LONGEST_STEP = 1 / 16, 2.0


@kernel
def _bounded(step: float) -> float:
    return math.copysign(min(max(abs(step), SHORTEST_STEP), LONGEST_STEP), step) if step else 0.0


@kernel
def _update(sums: Sums, threshold: float, _: float) -> tuple[float, float]:
    divisor = 2 * (sums.xx + sums.yy)
    if sums.error <= threshold * sums.pels or divisor == 0:
        return 0.0, 0.0
    return _bounded(-sums.ex / divisor), _bounded(-sums.ey / divisor)


_estimate = recursion(_update)


@method(
    label="Walker–Rao",
    family="pel-recursive",
    paper="walker1984",
    tolerance=0.15,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"threshold": (0.5, 10.0), "reset": (0.5, 20.0), "window": [1, 3, 5]},
)
def walker_rao(
    first: Array,
    second: Array,
    *,
    threshold: NonNegativeFloat = 2,
    reset: NonNegativeFloat | None = 2,
    window: Window = 3,
    start: Start = "previous",
    iterations: Iterations = 1,
    search_range: PositiveFloat = 15,
) -> Result:
    """Short steps at edges and long ones in flat areas: d -= e g / (2 |g|²).

    Nothing changes where |e| is at most `threshold` or the gradient is zero. Otherwise each component moves by 1/16 to
    2 pixels.
    """
    return _estimate(first, second, threshold, 0, window, start, iterations, reset, search_range)
