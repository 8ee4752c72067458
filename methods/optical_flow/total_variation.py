"""Chambolle's dual iteration for the least value of |grad u| + (u - f)^2 / (2 theta), summed over the image:

    u = f + theta div p,    p = (p + (tau / theta) grad u) / (1 + (tau / theta) |grad u|).

The gradient is by forward differences, and p is a (2 C, H, W) stack with the x and y parts for each of u's C planes.
"""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, load, sqrt, store, where
from pelbench.core.types import Array

from ._wavefront import alternating

TAU = 0.25


def iterator(primal_row: Any) -> Any:
    """Make `iterate(u, p, data, iterations, theta, weight)`, which updates u and p in place.

    `primal_row(u, p, data, y, theta, weight)` is the kernel that sets row y of u.
    """
    return alternating(primal_row, _dual_row)


@kernel(forceinline=True)
def divergence(p: Array, c: int, y: int, x: int) -> Any:
    """Of plane c's dual variable, by backward differences."""
    across = load(p, 2 * c, y, x) - where(columns(x) > 0, load(p, 2 * c, y, x - 1), 0)
    return across + load(p, 2 * c + 1, y, x) - load(p, 2 * c + 1, y - 1, x) * int(y > 0)


@kernel(forceinline=True)
def _dual_row(u: Array, p: Array, y: int, theta: float) -> None:
    step = TAU / theta
    for c in range(len(u)):
        for x in range(0, u.shape[2], LANES):
            centre = load(u, c, y, x)
            dx, dy = (load(u, c, y, x + 1) - centre) * step, (load(u, c, y + 1, x) - centre) * step
            shrink = 1 / (1 + sqrt(dx * dx + dy * dy))
            store(p, 2 * c, y, x, (load(p, 2 * c, y, x) + dx) * shrink)
            store(p, 2 * c + 1, y, x, (load(p, 2 * c + 1, y, x) + dy) * shrink)


@kernel(forceinline=True)
def _denoise_row(u: Array, p: Array, image: Array, y: int, theta: float, _: float) -> None:
    for c in range(len(u)):
        for x in range(0, u.shape[2], LANES):
            store(u, c, y, x, load(image, c, y, x) + theta * divergence(p, c, y, x))


_denoise = iterator(_denoise_row)


def structure(image: Array, theta: float, iterations: int) -> Array:
    """Rudin, Osher and Fatemi's piecewise smooth part of an (H, W) image."""
    u, p = np.zeros((1, *image.shape), np.float32), np.zeros((2, *image.shape), np.float32)
    for done in range(0, iterations, 20):
        _denoise(u, p, image[None], min(20, iterations - done), theta)
    return u[0]
