"""Sun, Roth and Black's Classic+NL. With rho(x) = (x^2 + 0.001^2)^0.45, it minimises the sum of

    rho(I1(x) - I2(x + w)) + lambda (rho of the difference in u, and in v, to each neighbour)

on the frames' texture, and after each warp takes a weighted median of the flow, which stands for the non-local term.
Graduated non-convexity begins with rho(x) = x^2, and mixes in more of the robust penalty at each stage.
"""

from functools import partial
from typing import Any

import numpy as np
from pydantic import PositiveInt

from pelbench import method
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, spread, sqrt, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.colour import luma
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.median import median, weighted_median
from pelbench.imaging.pyramid import as_flow, coarse_to_fine, correlate
from pelbench.imaging.warp import inside, spline_warper

from .constraint import Weight, linearise, stretched
from .powers import cielab, decayed, power
from .solver import relax
from .total_variation import structure


@method(
    label="Classic+NL",
    family="optical-flow",
    paper="sun2014",
    colour=True,
    tolerance=0.05,
    tuned_on=["middlebury"],
    tune={"normalise": [False, True], "smoothness": (0.5, 20.0), "texture": [True, False]},
)
def classic_nl(
    first: Array,
    second: Array,
    *,
    smoothness: Weight = 3.0,
    stages: PositiveInt = 2,
    warps: PositiveInt = 3,
    sweeps: PositiveInt = 90,
    texture: bool = True,
    non_local: bool = True,
) -> Array:
    """Classic+NL, the variational optical flow of Sun, Roth and Black (2014). After each step, it replaces a vector by
    a median over nearby visible pixels of like colour, which keeps the outlines of objects sharp.

    smoothness: the weight of smoothness, the paper's lambda. A larger one gives a smoother flow.
    stages: in how many stages the penalty changes from quadratic to robust (graduated non-convexity).
    warps: how often the second frame is warped by the flow so far, on each level.
    sweeps: how often the solver passes over all pixels after each warp.
    texture: whether to match the frames' fine texture, which shading changes less, or the frames themselves.
    non_local: whether to use the weighted median near the flow's edges, or the plain 5x5 median everywhere.

    The defaults are the paper's Classic+NL-Fast; 3 stages of 10 warps are its Classic+NL. Colour guides only the
    weighted median, so grey frames work too, less accurately.

    Departures: each linear system gets sweeps of red-black over-relaxation, not an exact solution. The first stage goes
    down to 16 pixels instead of 20 to 30, and levels are blurred by 1 / sqrt(factor) before they shrink. The gradient
    is taken on the warped frame, not from the spline. The flow's edges are not thinned before they are widened. The
    structure, which is subtracted to leave the texture, comes from 100 of Chambolle's semi-implicit steps.
    """

    def refine(source: Array, target: Array, field: Array, robustness: float) -> Array:
        image, guide, warp = source[0], source[1:], spline_warper(target)
        for _ in range(warps):
            data, bonds = linear_system(linearise(image, warp(*field), field), field, smoothness, robustness)
            solved = field + np.clip(relax(field, data, bonds, sweeps) - field, -1, 1)
            del data, bonds
            field = median(solved, 5)
            if non_local:
                trust = visibility(warp(*solved) - image, solved)
                weighted_median(solved, guide, trust, near_edges(solved), field, radius=7, sigma_space=7, sigma_guide=7)
        return field

    guide = lab(first)
    first, second = stretched(luma(first), luma(second))
    if texture:
        first, second = stretched(*(each - 0.95 * structure(each, 255 / 16, 100) for each in (first, second)))
    source, field = np.concatenate([first[None], guide]), np.zeros((2, 1, 1), np.float32)
    for robustness in np.linspace(0, 1, stages).tolist():
        factor, levels = (0.8, 2) if robustness else (0.5, None)
        step = partial(refine, robustness=robustness)
        field = coarse_to_fine(source, second, step, factor, levels=levels, sigma=factor**-0.5, start=field)
    return as_flow(field)


def lab(frame: Array) -> Array:
    """CIE L*a*b* planes, each stretched to 0-255; for a grey frame, the frame."""
    if (frame == frame[..., :1]).all():
        return frame[None, ..., 0]
    channels = cielab(frame)
    return np.stack([stretched(channel, channel)[0] for channel in channels])


@kernel(forceinline=True)
def penalty_weight(x: Any, robustness: float) -> Any:
    """rho'(x) / x, for the mixture of the quadratic and the generalised Charbonnier penalty."""
    if not robustness:
        return spread(2)
    root = sqrt(x * x + 1e-6)
    return 2 * (1 - robustness) + robustness * 0.9 * power(root, -0.1) / root


def linear_system(terms: Array, field: Array, smoothness: float, robustness: float) -> tuple[Array, Array]:
    """The solver's data and bonds, with the penalties' weights frozen at `field`."""
    data, bonds = np.empty((5, *field.shape[1:]), np.float32), np.empty((2, *field.shape), np.float32)
    in_bands(_linear_system, field.shape[1], terms, field, smoothness, robustness, data, bonds)
    return data, bonds


@kernel
def _linear_system(
    start: int, stop: int, terms: Array, field: Array, smoothness: float, robustness: float, data: Array, bonds: Array
) -> None:
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            ix, iy, it = load(terms, 0, y, x), load(terms, 1, y, x), load(terms, 2, y, x)
            weight = penalty_weight(it, robustness)
            for plane, product in enumerate((ix * ix, ix * iy, iy * iy, ix * it, iy * it)):
                store(data, plane, y, x, weight * product)
        for down in range(2):
            for c in range(2):
                for x in range(0, field.shape[2], LANES):
                    step = load(field, c, y + down, x + 1 - down) - load(field, c, y, x)
                    store(bonds, down, c, y, x, smoothness * penalty_weight(step, robustness))


def visibility(error: Array, field: Array) -> Array:
    """Near 0 where a pixel seems occluded, because the flow converges there or its match is poor; otherwise near 1."""
    slopes = gradient(field)
    convergence = np.minimum(slopes[0, 0] + slopes[1, 1], 0)
    error = error * inside(*field)
    return decayed(0.5 * ((convergence / 0.3) ** 2 + (error / 20) ** 2))


def near_edges(field: Array) -> Array:
    """Not 0 within two pixels of an edge in u or v: where Sobel's squared gradient is over 4 times its mean."""
    strength = correlate(field, [1, 2, 1], [-1, 0, 1]) ** 2 + correlate(field, [-1, 0, 1], [1, 2, 1]) ** 2
    edges = (strength > 4 * strength.mean(axis=(1, 2), keepdims=True)).any(axis=0)
    return correlate(edges, np.ones(5), np.ones(5))
