"""Lucas and Kanade's method: at each pixel, the one vector that minimises the sum of w (Ix u + Iy v + It)^2 nearby.

That vector solves  [sum w Ix Ix, sum w Ix Iy; sum w Ix Iy, sum w Iy Iy] (u, v) = -(sum w Ix It, sum w Iy It).
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from pelbench import method
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import sqrt
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.imaging.pyramid import as_flow, blur

from ._windows import in_every_window
from .constraint import Derivatives, Sigma, Weight, at_rest, warped_terms, with_gradient


def _check(parameters: dict[str, Any]) -> None:
    if parameters["iterations"] > 1 and (parameters["sigma_time"] or parameters["derivatives"] != "cube"):
        raise InputError("lucas-kanade: derivatives over more than two frames need iterations=1")


@method(
    label="Lucas–Kanade",
    family="optical-flow",
    paper="lucas1981",
    neighbours=True,
    check=_check,
    tolerance=0.1,
    tuned_on=[],
    tune={
        "normalise": [False, True],
        "radius": (5, 32),
        "sigma": (0.0, 3.0),
        "damping": (0.01, 3.0),
        "iterations": (2, 5),
    },
)
def lucas_kanade(
    first: Array,
    second: Array,
    *,
    before: Sequence[Array] = (),
    after: Sequence[Array] = (),
    radius: Annotated[int, Field(ge=1, le=100)] = 7,
    iterations: PositiveInt = 3,
    threshold: NonNegativeFloat = 0.0,
    damping: Weight = 0.01,
    derivatives: Derivatives = "cube",
    sigma: Sigma = 0.0,
    sigma_time: Sigma = 0.0,
) -> Array:
    """Lucas and Kanade's classic optical flow (1981): each pixel takes the one vector that best explains the change of
    brightness in a window around it. It works on one scale, so it follows motion of only about a pixel.

    radius: the window's radius in pixels. Its weights are binomial; 2 gives Barron's (1, 4, 6, 4, 1) / 16.
    iterations: how many Newton-Raphson steps are taken. 1 is plain least squares.
    threshold: Barron's test. A pixel gets no vector (NaN) if the smaller eigenvalue of its matrix is under this.
    damping: is added to the matrix's diagonal, so that a flat window keeps its vector and nothing is divided by zero.
    derivatives: "cube" or "five-point", as for `horn-schunck`. The second needs `iterations` to be 1.
    sigma: the width of a Gaussian blur of the frames, in pixels.
    sigma_time: the width of a Gaussian blur along time, in frames. It needs `iterations` to be 1.

    Departures: the paper has no `damping`, and it aligns one window at a time. Here each step after the first warps the
    whole second frame by the flow so far, and uses that frame's central differences.
    """
    window = [math.comb(2 * radius, k) / 4**radius for k in range(2 * radius + 1)]
    field = np.zeros((2, *first.shape), np.float32)
    eigenvalues = fit(field, at_rest(before, first, [second, *after], derivatives, sigma, sigma_time), window, damping)
    if iterations > 1:
        source, target = blur(first, sigma), with_gradient(blur(second, sigma))
        for _ in range(iterations - 1):
            eigenvalues = fit(field, warped_terms(source, target, field), window, damping)
    if threshold:
        field[:, eigenvalues < threshold] = np.nan
    return as_flow(field)


def fit(field: Array, terms: Array, window: Any, damping: float) -> Array:
    """Replace each vector by its window's solution, and return the smaller eigenvalue of each matrix."""
    eigenvalues = np.empty_like(field[0])
    in_bands(_fit, field.shape[1], terms, np.array(window, np.float32), damping, field, eigenvalues)
    return eigenvalues


@kernel(forceinline=True)
def _products(ix: Any, iy: Any, it: Any) -> Any:
    return ix * ix, ix * iy, iy * iy, ix * it, iy * it


@kernel(forceinline=True)
def _solve(sums: Any, u: Any, v: Any, damping: float) -> Any:
    """By Cramer's rule, with `damping` drawing the vector to the old (u, v). Also gives the smaller eigenvalue."""
    xx, xy, yy, xt, yt = sums
    side_u, side_v = damping * u - xt, damping * v - yt
    determinant = max(xx * yy - xy * xy, 0) + damping * (xx + yy + damping)
    return (
        ((yy + damping) * side_u - xy * side_v) / determinant,
        ((xx + damping) * side_v - xy * side_u) / determinant,
        0.5 * (xx + yy - sqrt((xx - yy) * (xx - yy) + 4 * xy * xy)),
    )


_fit = in_every_window(_products, _solve)
