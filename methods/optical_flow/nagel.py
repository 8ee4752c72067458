"""Nagel's oriented smoothness: the flow is smoothed along grey-level edges, and hardly at all across them.

It minimises the integral of (Ix u + Iy v + It)^2 + alpha^2 (grad u' W grad u + grad v' W grad v), where

    W = [Iy^2 + delta, -Ix Iy; -Ix Iy, Ix^2 + delta] / (Ix^2 + Iy^2 + 2 delta).

The iteration is Horn and Schunck's, with their mean of the neighbours replaced by one that W weighs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import PositiveInt

from pelbench import kernel, method
from pelbench.compiled.lanes import LANES, load, spread, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.pyramid import as_flow

from .constraint import Derivatives, Sigma, Weight, at_rest

NEIGHBOURS = (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)  # down and across


@method(
    label="Nagel–Enkelmann",
    family="optical-flow",
    paper="nagel1986",
    neighbours=True,
    tolerance=0.2,
    tuned_on=["middlebury"],
    tune={"normalise": [False, True], "alpha": (0.5, 30.0), "delta": (0.1, 30.0), "sigma": (0.5, 3.0)},
)
def nagel(
    first: Array,
    second: Array,
    *,
    before: Sequence[Array] = (),
    after: Sequence[Array] = (),
    alpha: Weight = 4.0,
    delta: Weight = 1.0,
    iterations: PositiveInt = 100,
    derivatives: Derivatives = "cube",
    sigma: Sigma = 1.5,
    sigma_time: Sigma = 0.0,
) -> Array:
    """Nagel and Enkelmann's optical flow (1986): Horn and Schunck's method, but it smooths the flow along the picture's
    edges and hardly across them. It works on one scale, so it follows motion of only about a pixel.

    alpha: the weight of smoothness, in grey levels; it enters squared. A larger one gives a smoother flow.
    delta: where the squared gradient is under this, the smoothing is about the same in all directions.
    iterations: how often every vector is updated.
    derivatives: "cube" or "five-point", as for `horn-schunck`.
    sigma: the width of a Gaussian blur of the frames, in pixels.
    sigma_time: the width of a Gaussian blur along time, in frames. It needs the frames around the pair.

    Departures: the smoothness term is discretised in divergence form on the eight neighbours, not through second
    derivatives.
    """
    terms = at_rest(before, first, [second, *after], derivatives, sigma, sigma_time)
    weights = neighbour_weights(terms[0], terms[1], delta)
    field, spare = np.zeros((2, 2, *first.shape), np.float32)
    for _ in range(iterations):
        in_bands(jacobi, len(first), field, terms, weights, alpha**2, spare)
        field, spare = spare, field
    return as_flow(field)


def neighbour_weights(ix: Array, iy: Array, delta: float) -> Array:
    """(8, H, W): div(W grad u) is the sum of these times each neighbour's difference from u."""
    xx, xy, yy = np.stack([iy * iy + delta, -ix * iy, ix * ix + delta]) / (ix * ix + iy * iy + 2 * delta)

    def moved(plane: Array, down: int, across: int) -> Array:
        return np.pad(plane, 1)[1 + down :, 1 + across :][: ix.shape[0], : ix.shape[1]]

    def weight(down: int, across: int) -> Array:
        if down and across:
            return down * across * (moved(xy, down, 0) + moved(xy, 0, across)) / 4
        along = yy if down else xx
        return (along + moved(along, down, across)) / 2

    return np.stack([weight(*step) * moved(np.ones_like(ix), *step) for step in NEIGHBOURS]).astype(np.float32)


@kernel(forceinline=True)
def _add(sums: Any, field: Array, weights: Array, index: int, y: int, x: int) -> Any:
    """The weighted sums of u, v and 1, with one more neighbour."""
    weight, (down, across) = load(weights, index, y, x), NEIGHBOURS[index]
    u, v = load(field, 0, y + down, x + across), load(field, 1, y + down, x + across)
    return sums[0] + weight * u, sums[1] + weight * v, sums[2] + weight


@kernel(forceinline=True)
def _add_opposites(sums: Any, field: Array, weights: Array, index: int, y: int, x: int) -> Any:
    return _add(_add(sums, field, weights, index, y, x), field, weights, index + 1, y, x)


@kernel(_nrt=False)
def jacobi(start: int, stop: int, field: Array, terms: Array, weights: Array, alpha_squared: float, out: Array) -> None:
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            sums = spread(0), spread(0), spread(1e-9)  # a frame of one pixel has no neighbours
            # Written out, since a loop would work out each neighbour's row anew for every pixel.
            sums = _add_opposites(sums, field, weights, 0, y, x)
            sums = _add_opposites(sums, field, weights, 2, y, x)
            sums = _add_opposites(sums, field, weights, 4, y, x)
            u, v, total = _add_opposites(sums, field, weights, 6, y, x)
            u, v, ix, iy = u / total, v / total, load(terms, 0, y, x), load(terms, 1, y, x)
            step = (ix * u + iy * v + load(terms, 2, y, x)) / (alpha_squared * total + ix * ix + iy * iy)
            store(out, 0, y, x, u - ix * step)
            store(out, 1, y, x, v - iy * step)
