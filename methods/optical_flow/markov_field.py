"""Konrad and Dubois's Bayesian estimate: the most probable pair of a vector field d and a field of lines l.

A line element lies between two neighbouring pixels and is on or off. The posterior is a Gibbs distribution of energy

    sum DFD(d)^2  +  smoothness * sum (1 - l) |d - d'|^2  +  smoothness * sum l * price  +  the shapes of the lines,

so a line frees two vectors from each other, at a price that is low where the first frame has an edge.
"""

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from pelbench import kernel, method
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
            for _ in range(sweeps):
                relax_vectors(field, lines, terms, smoothness)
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


@kernel
def relax_vectors(field: Array, lines: Array, terms: Array, smoothness: float) -> None:
    """Move each vector to its mode, given the neighbours that no line parts it from, and a little beyond."""
    _, height, width = field.shape
    for y in range(height):
        for parity in range(2):
            for x in range(parity, width, 2):
                u, v, count = ANCHOR * field[0, y, x], ANCHOR * field[1, y, x], ANCHOR
                for row, column, parted in (
                    (y, x - 1, x == 0 or lines[0, y, x] == 1),
                    (y, x + 1, x == width - 1 or lines[0, y, x + 1] == 1),
                    (y - 1, x, y == 0 or lines[1, y, x] == 1),
                    (y + 1, x, y == height - 1 or lines[1, y + 1, x] == 1),
                ):
                    if not parted:
                        u, v, count = u + field[0, row, column], v + field[1, row, column], count + 1
                u, v, ix, iy = u / count, v / count, terms[0, y, x], terms[1, y, x]
                step = (ix * u + iy * v + terms[2, y, x]) / (smoothness * count + ix * ix + iy * iy)
                field[0, y, x] += OVER_RELAXATION * (u - ix * step - field[0, y, x])
                field[1, y, x] += OVER_RELAXATION * (v - iy * step - field[1, y, x])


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
