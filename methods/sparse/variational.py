"""EpicFlow's refinement. At full size only, it lowers the sum over pixels of

    GAMMA psi(sum over k of r_k^2 / (|grad F_k|^2 + ZETA^2)) + alpha exp(-KAPPA |grad I|) psi(|grad u|^2 + |grad v|^2),

where psi(s) = sqrt(s + EPSILON^2), F_1 and F_2 are the x and y derivatives of the frame I, and r_k is what is left of
their change after warping.
"""

import numpy as np

from pelbench.core.types import Array
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur
from pelbench.imaging.warp import warp

from ..optical_flow.constraint import linearise
from ..optical_flow.powers import decayed
from ..optical_flow.solver import relax

GAMMA, ZETA, EPSILON, KAPPA = 0.71, 0.1, 0.001, 5 / 255
SWEEPS = 30


def refine(first: Array, second: Array, field: Array, alpha: float, warps: int) -> Array:
    """Each warp freezes the derivatives of psi, and solves the linear equations that are left."""
    source, target = (gradient(blur(frame, 1.0), 5) for frame in (first, second))
    stiffness = alpha * decayed(KAPPA * np.sqrt((source**2).sum(axis=0)))
    for _ in range(warps):
        data = data_term(*linearise(source, warp(target, *field), field))
        field = relax(field, data, smoothness_term(field, stiffness), sweeps=SWEEPS)
    return field


def data_term(fx: Array, fy: Array, r: Array) -> Array:
    """The five planes that `relax` takes, from the (2, H, W) derivatives of F_1 and F_2 and their residuals."""
    norm = 1 / (fx * fx + fy * fy + ZETA**2)
    weight = norm * (GAMMA / np.sqrt(_sum_over_k(norm * r, r) + EPSILON**2))
    wx, wy = weight * fx, weight * fy
    return np.stack([_sum_over_k(*each) for each in ((wx, fx), (wx, fy), (wy, fy), (wx, r), (wy, r))])


def smoothness_term(field: Array, stiffness: Array) -> Array:
    """Each pixel's bonds to the right and downwards."""
    padded = np.pad(field, ((0, 0), (0, 1), (0, 1)), mode="edge")
    across, down = padded[:, :-1, 1:] - field, padded[:, 1:, :-1] - field
    bond = stiffness / np.sqrt(_sum_over_k(across, across) + _sum_over_k(down, down) + EPSILON**2)
    return np.stack([bond, bond])[:, None]


def _sum_over_k(one: Array, other: Array) -> Array:
    return np.einsum("kyx,kyx->yx", one, other)
