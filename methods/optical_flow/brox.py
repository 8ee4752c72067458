"""Brox, Bruhn, Papenberg and Weickert's method. With Psi(s^2) = sqrt(s^2 + 0.001^2), it minimises the integral of

    Psi(|I2(x + w) - I1(x)|^2 + gamma |grad I2(x + w) - grad I1(x)|^2) + alpha Psi(|grad u|^2 + |grad v|^2).

Outer iterations warp and linearise; inner ones freeze Psi' and solve the linear system that is left.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from pelbench import method
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, spread, sqrt, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import as_flow, blur, coarse_to_fine
from pelbench.imaging.warp import spline_warper

from .constraint import Factor, Sigma, Weight, linearise
from .solver import relax

EPSILON = 0.001


@method(
    label="Brox et al.",
    family="optical-flow",
    paper="brox2004",
    tolerance=0.05,
    tuned_on=["middlebury"],
    tune={
        "normalise": [False, True],
        "alpha": (3.0, 60.0),
        "gamma": (1.0, 30.0),
        "sigma": (0.3, 1.5),
        "levels": [None, None, 10],
    },
)
def brox(
    first: Array,
    second: Array,
    *,
    alpha: Weight = 7.5,
    gamma: Annotated[float, Field(ge=0, le=1e4)] = 8.0,
    sigma: Sigma = 0.7,
    factor: Factor = 0.85,
    levels: PositiveInt | None = None,
    warps: PositiveInt = 3,
    inner: PositiveInt = 2,
    sweeps: PositiveInt = 10,
) -> Array:
    """The variational optical flow of Brox et al. (2004). It matches both the brightness and its gradient, which a
    change of light disturbs less, and its robust penalties allow sharp edges in the flow.

    alpha: the weight of smoothness, for grey levels of 0-255. A larger one gives a smoother flow.
    gamma: the weight of matching the gradient, against 1 for matching the brightness.
    sigma: the width of a Gaussian blur of the frames, in pixels.
    factor: the size of each level of the pyramid, as a share of the next larger one.
    levels: the most levels that the pyramid has. None goes down to 16 pixels on the shorter side.
    warps: how often the second frame is warped by the flow so far, on each level (the outer iterations).
    inner: how often the penalties' weights are renewed after each warp (the inner iterations).
    sweeps: how often the solver passes over all pixels in each inner iteration.

    As in the paper, it works on grey frames, with one penalty over brightness and gradient together, and no median.
    Departures: it is the two-frame form, with no smoothness in time. The defaults were chosen for Middlebury and for
    speed, and are not the paper's. It warps by a cubic spline, and differentiates the warped frame instead of warping
    second derivatives. The solver is red-black over-relaxation by 1.9, and the flow's gradient is by forward
    differences.
    """

    def constants(image: Array) -> Array:
        return np.concatenate([image[None], gradient(image, 5) * np.float32(gamma**0.5)])

    def solve(terms: Array, origin: Array) -> Array:
        field, shape = origin, origin.shape[1:]
        data, bonds = np.empty((5, *shape), np.float32), np.empty((2, 1, *shape), np.float32)
        for _ in range(inner):
            in_bands(data_term, shape[0], terms, origin, field, data)
            in_bands(smoothness_term, shape[0], field, alpha, bonds)
            field = relax(field, data, bonds, sweeps)
        return field

    def refine(first: Array, second: Array, field: Array) -> Array:
        source, warp = constants(first), spline_warper(constants(second))
        for _ in range(warps):
            field = solve(linearise(source, warp(*field), field, blend=0.0), field)
        return field

    return as_flow(coarse_to_fine(blur(first, sigma), blur(second, sigma), refine, factor, levels=levels))


@kernel
def data_term(start: int, stop: int, terms: Array, origin: Array, field: Array, data: Array) -> None:
    """Psi' of the three constraints together, times their normal equations for an increment to `field`."""
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            du, dv = load(field, 0, y, x) - load(origin, 0, y, x), load(field, 1, y, x) - load(origin, 1, y, x)
            xx = xy = yy = xt = yt = tt = spread(0)
            for c in range(3):
                ix, iy = load(terms, 0, c, y, x), load(terms, 1, c, y, x)
                it = load(terms, 2, c, y, x) + ix * du + iy * dv
                xx, xy, yy = xx + ix * ix, xy + ix * iy, yy + iy * iy
                xt, yt, tt = xt + ix * it, yt + iy * it, tt + it * it
            weight = 1 / sqrt(tt + EPSILON**2)
            for plane, product in enumerate((xx, xy, yy, xt, yt)):
                store(data, plane, y, x, weight * product)


@kernel
def smoothness_term(start: int, stop: int, field: Array, alpha: float, bonds: Array) -> None:
    """alpha Psi' of the flow's gradient by forward differences, which is the bond to both of those neighbours."""
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            squares = spread(EPSILON**2)
            for c in range(2):
                centre = load(field, c, y, x)
                dx, dy = load(field, c, y, x + 1) - centre, load(field, c, y + 1, x) - centre
                squares += dx * dx + dy * dy
            bond = alpha / sqrt(squares)
            store(bonds, 0, 0, y, x, bond)
            store(bonds, 1, 0, y, x, bond)
