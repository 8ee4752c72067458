"""Cafforio and Rocca (1983): a reliability test, then a regularised step."""

from pydantic import NonNegativeFloat, PositiveFloat

from pelbench import Result, kernel, method
from pelbench.types import Array

from .scan import Iterations, Start, Sums, Window, recursion


@kernel
def _update(sums: Sums, regularisation: float, _: float) -> tuple[float, float]:
    divisor = regularisation * sums.pels + sums.xx + sums.yy
    return -sums.ex / divisor, -sums.ey / divisor


_estimate = recursion(_update)


@method(
    label="Cafforio–Rocca",
    family="pel-recursive",
    paper="cafforio1983",
    tolerance=0.15,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"regularisation": (10.0, 1000.0), "reset": (1.0, 30.0), "window": [1, 3, 5]},
)
def cafforio_rocca(
    first: Array,
    second: Array,
    *,
    regularisation: PositiveFloat = 100,
    reset: NonNegativeFloat | None = 10,
    window: Window = 1,
    start: Start = "previous",
    iterations: Iterations = 1,
    search_range: PositiveFloat = 15,
) -> Result:
    """The step that minimises e² + λ |step|², after a test of the inherited vector: d -= e g / (λ + |g|²).

    Pesquet-Popescu, Cagnazzo and Dufaux, equations 26 to 39, with λ = `regularisation`. The vector returns to zero
    where its |e| exceeds that of no motion by more than s = `reset` grey levels.
    """
    return _estimate(first, second, regularisation, 0, window, start, iterations, reset, search_range)
