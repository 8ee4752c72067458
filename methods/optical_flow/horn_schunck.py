"""Horn and Schunck's method, which minimises the integral of (Ix u + Iy v + It)^2 + alpha^2 (|grad u|^2 + |grad v|^2).

With bars for the mean of the eight neighbours, weighted 1/6 at the sides and 1/12 at the corners, it repeats

    u = u_bar - Ix (Ix u_bar + Iy v_bar + It) / (alpha^2 + Ix^2 + Iy^2),  and the same for v with Iy.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from pelbench import method
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.iterations import report_iteration
from pelbench.imaging.pyramid import as_flow, blur, coarse_to_fine

from ._gauss_seidel import Sweeps, in_place
from .constraint import Derivatives, Factor, Sigma, Weight, at_rest, stretched, warped_terms, with_gradient


@method(
    label="Horn–Schunck",
    family="optical-flow",
    paper="horn1981",
    neighbours=True,
    tolerance=0.2,
    tuned_on=[],
    tune={"normalise": [False, True], "sigma": (0.0, 4.0), "alpha": (2.0, 40.0), "iterations": [100, 300, 500]},
)
def horn_schunck(
    first: Array,
    second: Array,
    *,
    before: Sequence[Array] = (),
    after: Sequence[Array] = (),
    alpha: Weight = 10.0,
    iterations: PositiveInt = 100,
    solver: Literal["jacobi", "gauss-seidel"] = "jacobi",
    derivatives: Derivatives = "cube",
    sigma: Sigma = 0.0,
    sigma_time: Sigma = 0.0,
) -> Array:
    """Horn and Schunck's classic optical flow (1981): the flow that best keeps each pixel's brightness and is smooth
    everywhere. It works on one scale, so it follows motion of only about a pixel.

    alpha: the weight of smoothness, in grey levels; it enters squared. A larger one gives a smoother flow.
    iterations: how often every vector is updated.
    solver: "jacobi" is the paper's iteration; "gauss-seidel" uses each new value at once.
    derivatives: "cube" takes the paper's differences in a 2x2x2 cube. "five-point" is Barron's filter (1, -8, 0, 8, -1)
        / 12 along x, y and time, which needs the frames around the pair.
    sigma: the width of a Gaussian blur of the frames, in pixels.
    sigma_time: the width of a Gaussian blur along time, in frames. It needs the frames around the pair.

    Departures: Gauss-Seidel visits the even rows and then the odd ones, and in each the even columns first.
    """
    terms = at_rest(before, first, [second, *after], derivatives, sigma, sigma_time)
    field, spare = np.zeros((2, 2, *first.shape), np.float32)
    if solver == "gauss-seidel":
        return as_flow(gauss_seidel(field, terms, alpha, 1.0, iterations))
    for _ in range(iterations):
        in_bands(_jacobi, len(first), field, terms, alpha**2, spare)
        field, spare = spare, field
        report_iteration(field.transpose(1, 2, 0))
    return as_flow(field)


@method(
    label="Horn–Schunck, pyramid",
    family="optical-flow",
    paper="meinhardt2013",
    tolerance=0.05,
    tuned_on=["middlebury"],
    tune={"normalise": [False, True], "alpha": (5.0, 100.0), "sigma": (0.3, 1.5), "levels": [None, None, 4]},
)
def horn_schunck_pyramid(
    first: Array,
    second: Array,
    *,
    alpha: Weight = 15.0,
    factor: Factor = 0.65,
    levels: PositiveInt | None = None,
    warps: PositiveInt = 5,
    iterations: PositiveInt = 30,
    omega: Annotated[float, Field(gt=0, lt=2)] = 1.9,
    tolerance: NonNegativeFloat = 1e-4,
    sigma: Sigma = 0.8,
) -> Array:
    """Horn and Schunck's optical flow on a pyramid: it starts on small copies of the frames and refines the flow on
    ever larger ones, so it follows large motion too.

    alpha: the weight of smoothness, in grey levels; it enters squared. A larger one gives a smoother flow.
    factor: the size of each level of the pyramid, as a share of the next larger one.
    levels: the most levels that the pyramid has. None goes down to 16 pixels on the shorter side.
    warps: how often the second frame is warped by the flow so far, on each level.
    iterations: the most sweeps of the solver over all pixels, after each warp.
    omega: the factor of over-relaxation, by which the solver lengthens each step.
    tolerance: the sweeps stop once the flow's root mean square change is under this many pixels.
    sigma: the width of a Gaussian blur of the frames, in pixels.

    The defaults are those of Meinhardt-Llopis, Sánchez and Kondermann (2013), who also stretch both frames together to
    0-255. Departures: the sweeps stop after `iterations` even if they have not met the tolerance; they run in the order
    of `horn-schunck`'s Gauss-Seidel; and resizing is bilinear.
    """

    def refine(first: Array, second: Array, field: Array) -> Array:
        target = with_gradient(second)
        for _ in range(warps):
            field = gauss_seidel(field, warped_terms(first, target, field), alpha, omega, iterations, tolerance)
        return field

    first, second = (blur(frame, sigma) for frame in stretched(first, second))
    return as_flow(coarse_to_fine(first, second, refine, factor, levels=levels))


def gauss_seidel(field: Array, terms: Array, alpha: float, omega: float, most: int, tolerance: float = 0) -> Array:
    """The field after `most` sweeps, or after the first whose root mean square change is under `tolerance`."""
    sweep = Sweeps(_gauss_seidel, field, terms)
    for _ in range(most):
        change = sweep(alpha, omega)
        report_iteration(sweep)
        if change < tolerance:
            break
    return sweep.field


@kernel(forceinline=True)
def _mean(field: Array, c: int, y: int, x: int) -> Any:
    upright = load(field, c, y - 1, x) + load(field, c, y + 1, x)
    level = load(field, c, y, x - 1) + load(field, c, y, x + 1)
    corners = load(field, c, y - 1, x - 1) + load(field, c, y - 1, x + 1)
    corners += load(field, c, y + 1, x - 1) + load(field, c, y + 1, x + 1)
    return (upright + level) * (1 / 6) + corners * (1 / 12)


@kernel(forceinline=True)
def _solve(u_bar: Any, v_bar: Any, ix: Any, iy: Any, it: Any, alpha_squared: float) -> Any:
    step = (ix * u_bar + iy * v_bar + it) / (alpha_squared + ix * ix + iy * iy)
    return u_bar - ix * step, v_bar - iy * step


@kernel(_nrt=False)
def _jacobi(start: int, stop: int, field: Array, terms: Array, alpha_squared: float, out: Array) -> None:
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            ix, iy, it = load(terms, 0, y, x), load(terms, 1, y, x), load(terms, 2, y, x)
            u, v = _solve(_mean(field, 0, y, x), _mean(field, 1, y, x), ix, iy, it, alpha_squared)
            store(out, 0, y, x, u)
            store(out, 1, y, x, v)


_gauss_seidel = in_place(_solve)
