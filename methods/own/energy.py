"""The energy that both of pelbench's own methods lower: the sum over pixels of

    trust sqrt(sum over k of r_k^2 / (|grad F_k|^2 + floor^2) + 0.05^2)
      + the sum over the two next neighbours of stiffness sqrt(|difference in the flow|^2 + 0.02^2),

where F_1 and F_2 are the frame's x and y derivatives and r_k is what is left of their change after warping. Dividing by
|grad F_k| measures r_k in pixels, so that a strong edge does not outvote faint texture.
"""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, decay, load, spread, sqrt, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array

from ..optical_flow.constraint import linearise
from ..optical_flow.solver import relax


def stiffness(guide: Array, smoothness: float, edge_aware: bool) -> Array:
    """(2, H, W), to the right and downwards: `smoothness`, or down to a fifth across the edges of a stack."""
    out = np.empty((2, *guide.shape[1:]), np.float32)
    in_bands(_stiffness, guide.shape[1], guide, smoothness, 0.05 * edge_aware, out)
    return out


def descend(
    source: Array,
    warped: Array,
    origin: Array,
    trust: Array,
    stiff: Array,
    floor: float,
    rounds: int,
    slopes: Array | None = None,
) -> Array:
    """A better field than `origin`, under which the second frame's F is `warped`. A round freezes the weights.

    With `slopes`, a gradient of the field, a difference in the flow counts only as far as it departs from them.
    """
    field, shape, terms = origin, origin.shape[1:], linearise(source, warped, origin)
    data, bonds = np.empty((5, *shape), np.float32), np.empty((2, 1, *shape), np.float32)
    for _ in range(rounds):
        in_bands(data_term, shape[0], terms, origin, field, trust, floor, data)
        if slopes is None:
            in_bands(smoothness_term, shape[0], field, stiff, bonds)
        else:
            in_bands(sloped_smoothness_term, shape[0], field, slopes, stiff, bonds)
            in_bands(add_pull_of_slopes, shape[0], slopes, bonds, data)
        field = relax(field, data, bonds, sweeps=10)
    return field


@kernel
def _stiffness(start: int, stop: int, guide: Array, smoothness: float, falloff: float, out: Array) -> None:
    for down in range(2):
        for y in range(start, stop):
            for x in range(0, guide.shape[2], LANES):
                squares = spread(0)
                for c in range(len(guide)):
                    step = load(guide, c, y + down, x + 1 - down) - load(guide, c, y, x)
                    squares += step * step
                store(out, down, y, x, smoothness * (0.2 + 0.8 * decay(sqrt(squares) * falloff)))


@kernel
def data_term(
    start: int, stop: int, terms: Array, origin: Array, field: Array, trust: Array, floor: float, data: Array
) -> None:
    """The weighted normal equations for an increment to `field`, from `terms` linearised about `origin`."""
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            du, dv = load(field, 0, y, x) - load(origin, 0, y, x), load(field, 1, y, x) - load(origin, 1, y, x)
            xx = xy = yy = xt = yt = tt = spread(0)
            for k in range(2):
                fx, fy = load(terms, 0, k, y, x), load(terms, 1, k, y, x)
                r, norm = load(terms, 2, k, y, x) + fx * du + fy * dv, 1 / (fx * fx + fy * fy + floor * floor)
                xx, xy, yy = xx + norm * fx * fx, xy + norm * fx * fy, yy + norm * fy * fy
                xt, yt, tt = xt + norm * fx * r, yt + norm * fy * r, tt + norm * r * r
            weight = load(trust, y, x) / sqrt(tt + 0.05**2)
            for plane, product in enumerate((xx, xy, yy, xt, yt)):
                store(data, plane, y, x, weight * product)


@kernel
def smoothness_term(start: int, stop: int, field: Array, stiff: Array, bonds: Array) -> None:
    """Each pixel's bonds to the right and downwards."""
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            u, v = load(field, 0, y, x), load(field, 1, y, x)
            for down in range(2):
                du, dv = load(field, 0, y + down, x + 1 - down) - u, load(field, 1, y + down, x + 1 - down) - v
                store(bonds, down, 0, y, x, load(stiff, down, y, x) / sqrt(du * du + dv * dv + 0.02**2))


@kernel
def sloped_smoothness_term(start: int, stop: int, field: Array, slopes: Array, stiff: Array, bonds: Array) -> None:
    for y in range(start, stop):
        for x in range(0, field.shape[2], LANES):
            u, v = load(field, 0, y, x), load(field, 1, y, x)
            for down in range(2):
                du = load(field, 0, y + down, x + 1 - down) - u - load(slopes, down, 0, y, x)
                dv = load(field, 1, y + down, x + 1 - down) - v - load(slopes, down, 1, y, x)
                store(bonds, down, 0, y, x, load(stiff, down, y, x) / sqrt(du * du + dv * dv + 0.02**2))


@kernel
def add_pull_of_slopes(start: int, stop: int, slopes: Array, bonds: Array, data: Array) -> None:
    """bond (next - own - slope)^2 is the solver's bond (next - own)^2, and a term that is linear in each pixel."""
    height, width = data.shape[1:]
    for c in range(2):
        for y in range(start, stop):
            for x in range(0, width, LANES):
                pull = load(bonds, 0, 0, y, x) * load(slopes, 0, c, y, x) * (columns(x) < width - 1)
                pull -= load(bonds, 0, 0, y, x - 1) * load(slopes, 0, c, y, x - 1) * (columns(x) > 0)
                pull += load(bonds, 1, 0, y, x) * load(slopes, 1, c, y, x) * int(y < height - 1)
                pull -= load(bonds, 1, 0, y - 1, x) * load(slopes, 1, c, y - 1, x) * int(y > 0)
                store(data, 3 + c, y, x, load(data, 3 + c, y, x) + pull)
