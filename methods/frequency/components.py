"""Full velocities from component velocities: the last step of Fleet and Jepson's method."""

from collections.abc import Iterable

import numpy as np

from pelbench import kernel
from pelbench.core.types import Array

RADIUS = 2
LEAST_CONSTRAINTS = 6


def affine_velocities(constraints: Iterable[Array], condition: float, residual: float) -> Array:
    """The flow that fits planes (nx, ny, s) of constraints n . v = s, which are zero where a filter has none.

    At each pixel v is affine over the disc of RADIUS. It is NaN where the fit is ill-conditioned or poor.
    """
    sums = sum(np.dstack([nx * nx, nx * ny, ny * ny, nx * s, ny * s, s * s]) for nx, ny, s in constraints)
    products = np.ascontiguousarray(sums, np.float32)
    flow = np.full((*products.shape[:2], 2), np.nan, np.float32)
    _fit(products, condition, residual, flow)
    return flow


@kernel
def _fit(products: Array, condition: float, residual: float, flow: Array) -> None:
    height, width, _ = products.shape
    # The normal equations of (du/dx, dv/dx, du/dy, dv/dy, u, v), bordered by their right side and its squared length.
    system = np.empty((7, 7))
    for y in range(height):
        for x in range(width):
            if products[y, x, 0] + products[y, x, 2] == 0:
                continue
            system[:] = 0
            for dy in range(max(-RADIUS, -y), min(RADIUS, height - 1 - y) + 1):
                for dx in range(max(-RADIUS, -x), min(RADIUS, width - 1 - x) + 1):
                    if dx * dx + dy * dy <= RADIUS * RADIUS:
                        _add(system, products, y + dy, x + dx, (float(dx), float(dy), 1.0))
            count, speeds = system[4, 4] + system[5, 5], system[6, 6]
            if count < LEAST_CONSTRAINTS - 0.5 or not _eliminate_slopes(system):
                continue
            a, b, c, p, q = system[4, 4], system[4, 5], system[5, 5], system[4, 6], system[5, 6]
            spread = np.sqrt((a - c) ** 2 + 4 * b * b)
            if a + c + spread < condition**2 * (a + c - spread):  # the squared ratio of the singular values
                u, v = (c * p - b * q) / (a * c - b * b), (a * q - b * p) / (a * c - b * b)
                if system[6, 6] - u * p - v * q <= residual**2 * speeds:
                    flow[y, x, 0], flow[y, x, 1] = u, v


@kernel(forceinline=True)
def _add(system: Array, products: Array, y: int, x: int, basis: tuple[float, float, float]) -> None:
    """Add a pixel's constraints to the upper triangle."""
    for i in range(3):
        for j in range(i, 3):
            weight = basis[i] * basis[j]
            system[2 * i, 2 * j] += weight * products[y, x, 0]
            system[2 * i, 2 * j + 1] += weight * products[y, x, 1]
            system[2 * i + 1, 2 * j] += weight * products[y, x, 1]
            system[2 * i + 1, 2 * j + 1] += weight * products[y, x, 2]
        system[2 * i, 6] += basis[i] * products[y, x, 3]
        system[2 * i + 1, 6] += basis[i] * products[y, x, 4]
    system[6, 6] += products[y, x, 5]


@kernel(forceinline=True)
def _eliminate_slopes(system: Array) -> bool:
    """Leave the equations of u and v alone. False if the constraints do not determine the slopes."""
    for pivot in range(4):
        if system[pivot, pivot] < 1e-3:
            return False
        for row in range(pivot + 1, 7):
            share = system[pivot, row] / system[pivot, pivot]
            for column in range(row, 7):
                system[row, column] -= share * system[pivot, column]
    return True
