"""Biemond and others (1987): the Wiener estimate of the update."""

from pydantic import NonNegativeFloat, PositiveFloat

from pelbench import Result, kernel, method
from pelbench.types import Array

from .scan import Iterations, Start, Sums, Window, recursion


@kernel
def _update(sums: Sums, damping: float, _: float) -> tuple[float, float]:
    xx, yy = sums.xx + damping, sums.yy + damping
    determinant = max(xx * yy - sums.xy * sums.xy, damping * damping)  # rounding must not make it vanish
    return (sums.xy * sums.ey - yy * sums.ex) / determinant, (sums.xy * sums.ex - xx * sums.ey) / determinant


_estimate = recursion(_update)


@method(
    label="Biemond et al.",
    family="pel-recursive",
    paper="biemond1987",
    tolerance=0.02,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"damping": (10.0, 1000.0), "reset": (0.5, 20.0), "window": [3, 5, 7]},
)
def biemond(
    first: Array,
    second: Array,
    *,
    damping: PositiveFloat = 100,
    reset: NonNegativeFloat | None = 2,
    window: Window = 5,
    start: Start = "previous",
    iterations: Iterations = 1,
    search_range: PositiveFloat = 15,
) -> Result:
    """The linear least mean square update from several pels: d -= (GᵀG + μ I)⁻¹ Gᵀ e.

    The rows of G and e are the window's gradients and differences. μ = `damping` is the variance of the error of
    linearisation over that of the update.
    """
    return _estimate(first, second, damping, 0, window, start, iterations, reset, search_range)
