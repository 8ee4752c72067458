"""Lucas and Kanade's method from coarse to fine.

With the second frame warped by the flow so far, the new vector (u, v) should satisfy Ix u + Iy v + R = 0. Each pixel
takes the vector that minimises the sum of the squares of this over a Gaussian window.

This file uses only public names. You can copy it to your own `methods/`, if you rename the method.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from pelbench import kernel, method
from pelbench.kit import coarse_to_fine, gradient, warp


@method(
    label="Lucas–Kanade, pyramid",
    family="optical-flow",
    paper="lucas1981",
    tolerance=0.05,
    tuned_on=["middlebury"],
    tune={
        "normalise": [False, True],
        "window_sigma": (2.0, 12.0),
        "damping": (0.1, 20.0),
        "levels": [None, None, 3],
        "factor": (0.5, 0.75),
    },
)
def lucas_kanade_pyramid(
    first: np.ndarray,
    second: np.ndarray,
    *,
    window_sigma: Annotated[float, Field(ge=0.5, le=50)] = 3.5,
    factor: Annotated[float, Field(ge=0.25, le=0.95)] = 0.5,
    levels: PositiveInt | None = None,
    warps: PositiveInt = 4,
    damping: Annotated[float, Field(ge=1e-3, le=1e4)] = 0.5,
) -> np.ndarray:
    """Lucas and Kanade's optical flow on a pyramid. Each pixel takes the vector that best fits a window around it,
    first on small copies of the frames and then on ever larger ones, so it follows large motion too.

    window_sigma: the width of the Gaussian window, in pixels.
    factor: the size of each level of the pyramid, as a share of the next larger one.
    levels: the most levels that the pyramid has. None goes down to 16 pixels on the shorter side.
    warps: how often the second frame is warped by the flow so far, on each level.
    damping: how strongly a vector keeps its old value, which matters where the window is flat.

    Every pixel gets a vector. The paper proposes a coarse-to-fine search, but fixes none of these values.
    """
    radius = int(3 * window_sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / window_sigma) ** 2)
    weights = (weights / weights.sum()).astype(np.float32)

    def refine(first: np.ndarray, second: np.ndarray, flow: np.ndarray) -> np.ndarray:
        # Channels come first in memory, so that the kernels run along whole rows.
        u, v = flow[..., 0], flow[..., 1]
        target = np.moveaxis(np.stack([*gradient(second), second]), 0, 2)
        sums = np.empty((5, *first.shape), np.float32)
        for _ in range(warps):
            _multiply(first, np.moveaxis(warp(target, flow, cubic=True), 2, 0), u, v, sums)
            for plane in sums:
                _sum_windows(plane, weights)
            _solve(sums, np.float32(damping), u, v)
        return flow

    return coarse_to_fine(first, second, refine, factor, levels=levels)


@kernel
def _multiply(first: np.ndarray, warped: np.ndarray, u: np.ndarray, v: np.ndarray, products: np.ndarray) -> None:
    """Ix Ix, Ix Iy, Iy Iy, Ix R and Iy R at each pixel; zero where its vector leaves the frame."""
    height, width = first.shape
    for y in range(height):
        for x in range(width):
            to_x, to_y = np.float32(x) + u[y, x], np.float32(y) + v[y, x]
            is_inside = np.float32((to_x >= 0) & (to_x <= width - 1) & (to_y >= 0) & (to_y <= height - 1))
            ix, iy = is_inside * warped[0, y, x], is_inside * warped[1, y, x]
            rest = warped[2, y, x] - first[y, x] - ix * u[y, x] - iy * v[y, x]
            products[0, y, x], products[1, y, x], products[2, y, x] = ix * ix, ix * iy, iy * iy
            products[3, y, x], products[4, y, x] = ix * rest, iy * rest


@kernel
def _sum_windows(plane: np.ndarray, weights: np.ndarray) -> None:
    """Replace each value by the weighted sum over its window: along the rows, and then down the columns."""
    height, width = plane.shape
    radius = len(weights) // 2
    across, padded = np.zeros_like(plane), np.empty(width + 2 * radius, np.float32)
    for y in range(height):
        padded[:radius], padded[radius + width :] = plane[y, 0], plane[y, -1]
        for x in range(width):
            padded[np.uintp(radius + x)] = plane[y, x]  # an unsigned index spares the test for a negative one
        for tap in range(len(weights)):
            _add(across[y], weights[tap], padded[tap:])
    for y in range(height):
        plane[y] = 0
        for tap in range(len(weights)):
            _add(plane[y], weights[tap], across[min(max(y + tap - radius, 0), height - 1)])


@kernel(forceinline=True)
def _add(total: np.ndarray, weight: float, row: np.ndarray) -> None:
    for x in range(len(total)):
        total[x] += weight * row[x]


@kernel
def _solve(sums: np.ndarray, damping: float, u: np.ndarray, v: np.ndarray) -> None:
    """Each window's two equations by Cramer's rule, with `damping` drawing the vector to the old one."""
    for y in range(u.shape[0]):
        for x in range(u.shape[1]):
            xx, xy, yy = sums[0, y, x], sums[1, y, x], sums[2, y, x]
            side_u, side_v = damping * u[y, x] - sums[3, y, x], damping * v[y, x] - sums[4, y, x]
            determinant = max(xx * yy - xy * xy, np.float32(0)) + damping * (xx + yy + damping)
            u[y, x] = ((yy + damping) * side_u - xy * side_v) / determinant
            v[y, x] = ((xx + damping) * side_v - xy * side_u) / determinant
