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
    tune={
        "normalise": [False, True],
        "start": ["previous", "average", "average"],
        "regularisation": (30.0, 3000.0),
        "window": [3, 5],
        "search_range": (4.0, 48.0),
        "reset": (3.0, 60.0),
    },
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
    """Cafforio and Rocca's pel-recursive method (1983). It scans the frame pixel by pixel, drops the last pixel's
    vector if that predicts badly, and corrects it by a step that stays small where the picture is flat.

    regularisation: λ in the step -e g / (λ + |g|²), for the prediction error e and the gradient g.
    reset: the vector returns to zero if no motion predicts better by over this many grey levels. None never resets.
    window: the step uses the pixels already scanned in a square of this side. 1 uses the pixel to the left.
    start: "previous" inherits the vector to the left; "average" its mean with the one above and to the right.
    iterations: how many steps are taken at each pixel.
    search_range: the largest size of u and of v, in pixels.

    It follows equations 26 to 39 of Pesquet-Popescu, Cagnazzo and Dufaux, with three corrections. Equation 27 is
    printed as a ratio, but the test uses the difference that their text describes. Equation 31 needs the squared length
    of the update. In equation 37, e is the error of the initial vector, and equation 38 follows from that.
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
