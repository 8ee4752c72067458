"""Konrad and Dubois's Bayesian estimate: the most probable pair of a vector field d and a field of lines l.

A line element lies between two neighbouring pixels and is on or off. The posterior is a Gibbs distribution of energy

    sum DFD(d)^2  +  smoothness * sum (1 - l) |d - d'|^2  +  smoothness * sum l * price  +  the shapes of the lines,

so a line frees two vectors from each other, at a price that is low where the first frame has an edge.
"""

from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from pelbench import kernel, method
from pelbench.compiled.lanes import LANES, columns, floor, load, store, where
from pelbench.core.types import Array
from pelbench.imaging.pyramid import as_flow, blur, coarse_to_fine

from .constraint import Factor, Sigma, Weight, warped_terms, with_gradient

# What the four elements that meet at a corner of the grid cost, by how many are on: an end, a turn, a fork, a cross.
SHAPES = np.array([0, 1.2, 0.8, 1.2, 2.0])
STRAIGHT = 0.4
EDGE = 4.0  # the step in grey levels that halves a line's price
OVER_RELAXATION = 1.8
ANCHOR = 0.01  # holds a vector that lines have cut off from all its neighbours


@method(
    label="Konrad–Dubois",
    family="optical-flow",
    paper="konrad1992",
    tolerance=0.05,
    tuned_on=["scenes", "composite"],
    tune={"normalise": [False, True], "smoothness": (30.0, 3000.0), "line_price": (0.03, 3.0)},
)
def markov_field(
    first: Array,
    second: Array,
    *,
    smoothness: Weight = 300.0,
    line_price: NonNegativeFloat | None = 0.3,
    shape_price: NonNegativeFloat = 0.03,
    factor: Factor = 0.5,
    warps: PositiveInt = 5,
    sweeps: PositiveInt = 10,
    sigma: Sigma = 0.6,
) -> Array:
    """Konrad and Dubois's Bayesian optical flow (1992). It seeks the most probable flow, given that neighbours move
    alike unless a line, the outline of an object, runs between them. It estimates those lines too.

    smoothness: what a difference of one pixel between neighbouring vectors costs, in squared grey levels.
    line_price: the squared difference of vectors that pays for a line where the picture is flat. None has no lines.
    shape_price: scales the extra cost of the lines' ends, turns and forks, in the same unit.
    factor: the size of each level of the pyramid, as a share of the next larger one.
    warps: how often the second frame is warped by the flow so far, on each level. The lines are updated once for each.
    sweeps: how often every vector is updated after each warp.
    sigma: the width of a Gaussian blur of the frames, in pixels.

    Departures: each vector and line takes its most probable value given its neighbours, where the paper anneals with a
    Gibbs sampler. The prices of the lines' shapes are ours.
    """

    def refine(first: Array, second: Array, field: Array) -> Array:
        target, lines = with_gradient(second), no_lines(first.shape)
        prices = None if line_price is None else line_prices(first, line_price)
        for _ in range(warps):
            terms = warped_terms(first, target, field)
            relax_vectors(field, lines, terms, smoothness, sweeps)
            if prices is not None:
                relax_lines(field, lines, prices, shape_price)
        return field

    return as_flow(coarse_to_fine(blur(first, sigma), blur(second, sigma), refine, factor))


def no_lines(shape: tuple[int, ...]) -> Array:
    """[0, y, x] lies left of the pixel and [1, y, x] above it. Those on and beyond the frame's edge stay off."""
    return np.zeros((2, shape[0] + 1, shape[1] + 1), np.uint8)


def line_prices(frame: Array, price: float) -> Array:
    steps = np.stack([np.diff(frame, axis=axis, prepend=0) for axis in (1, 0)])
    return (price / (1 + (steps / EDGE) ** 2)).astype(np.float32)


def relax_vectors(field: Array, lines: Array, terms: Array, smoothness: float, sweeps: int = 1) -> None:
    """Move each vector to its mode, given the neighbours that no line parts it from, and a little beyond."""
    joined = 1 - lines.astype(np.float32)
    joined[0][:, [0, -1]] = joined[1][[0, -1]] = 0
    for _ in range(sweeps):
        _sweep(field, joined, terms, smoothness)


@kernel(forceinline=True)
def _pull(field: Array, c: int, y: int, x: int, bonds: Any) -> Any:
    left, right, above, below = bonds
    across = left * load(field, c, y, x - 1) + right * load(field, c, y, x + 1)
    return ANCHOR * load(field, c, y, x) + across + above * load(field, c, y - 1, x) + below * load(field, c, y + 1, x)


@kernel
def _sweep(field: Array, joined: Array, terms: Array, smoothness: float) -> None:
    """Row by row, the even columns and then the odd ones."""
    _, height, width = field.shape
    parities, moved = columns(0) - 2 * floor(columns(0) / 2), np.empty((2, width), np.float32)
    for y in range(height):
        for parity in range(2):
            for x in range(0, width, LANES):
                left, right = load(joined, 0, y, x), load(joined, 0, y, x + 1)
                bonds = left, right, load(joined, 1, y, x), load(joined, 1, y + 1, x)
                count = ANCHOR + bonds[0] + bonds[1] + bonds[2] + bonds[3]
                u, v = _pull(field, 0, y, x, bonds) / count, _pull(field, 1, y, x, bonds) / count
                ix, iy = load(terms, 0, y, x), load(terms, 1, y, x)
                step = (ix * u + iy * v + load(terms, 2, y, x)) / (smoothness * count + ix * ix + iy * iy)
                for c, mode in enumerate((u - ix * step, v - iy * step)):
                    own = load(field, c, y, x)
                    store(moved, c, x, where(parities == parity, own + OVER_RELAXATION * (mode - own), own))
            for c in range(2):
                for x in range(0, width, LANES):
                    store(field, c, y, x, load(moved, c, x))


@kernel
def relax_lines(field: Array, lines: Array, prices: Array, shape_price: float) -> None:
    """Switch each line element to the state of less energy, given the vectors and the other elements."""
    _, height, width = field.shape
    for side in range(2):
        down, across = side, 1 - side  # from the neighbour to the pixel; the element runs the other way
        for y in range(down, height):
            for x in range(across, width):
                du = field[0, y, x] - field[0, y - down, x - across]
                dv = field[1, y, x] - field[1, y - down, x - across]
                extra = 0.0
                for state in (0, 1):
                    lines[side, y, x] = state
                    extra = _shape(lines, y, x) + _shape(lines, y + across, x + down) - extra
                lines[side, y, x] = prices[side, y, x] + shape_price * extra < du * du + dv * dv


@kernel(forceinline=True)
def _shape(lines: Array, y: int, x: int) -> float:
    """The cost of the four elements at the pixel's upper left corner. An index of -1 finds an element that is off."""
    upright, level = lines[0, y - 1, x] + lines[0, y, x], lines[1, y, x - 1] + lines[1, y, x]
    return STRAIGHT if upright + level == 2 and upright != 1 else SHAPES[upright + level]
