"""Cafforio and Rocca (1983): a reliability test, then a regularised step.

With the vector d, e = second(p + d) - first(p) is the error at the pel p, and g the gradient of `second` at p + d.

This file uses only public names. You can copy it to your own `methods/`, if you rename the method.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pelbench import Result, kernel, method
from pelbench.kit import Sums, pel_recursion


@kernel
def _update(sums: Sums, regularisation: float) -> tuple[float, float]:
    divisor = regularisation * sums.pels + sums.xx + sums.yy
    return -sums.ex / divisor, -sums.ey / divisor


@method(
    label="Cafforio–Rocca",
    family="pel-recursive",
    paper="cafforio1983",
    tolerance=0.15,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"regularisation": (10.0, 1000.0), "reset": (1.0, 30.0), "window": [1, 3, 5]},
)
def cafforio_rocca(
    first: np.ndarray,
    second: np.ndarray,
    *,
    regularisation: PositiveFloat = 100,
    reset: NonNegativeFloat | None = 10,
    window: Literal[1, 3, 5, 7, 9] = 1,
    start: Literal["previous", "average"] = "previous",
    iterations: Annotated[int, Field(ge=1, le=100)] = 1,
    search_range: PositiveFloat = 15,
) -> Result:
    """The step that minimises e² + λ |step|², after a test of the inherited vector: d -= e g / (λ + |g|²).

    Pesquet-Popescu, Cagnazzo and Dufaux, equations 26 to 39, with λ = `regularisation`. The vector returns to zero
    where its |e| exceeds that of no motion by more than s = `reset` grey levels.
    """
    return pel_recursion(
        first,
        second,
        _update,
        regularisation,
        window=window,
        start=start,
        iterations=iterations,
        reset=reset,
        search_range=search_range,
    )
