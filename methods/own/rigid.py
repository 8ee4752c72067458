"""The epipolar geometry that most of the matches share, as the camera's motion past a rigid scene would give it.

The flow is chaotic in its last digits. So nothing here uses BLAS or LAPACK, whose digits depend on the processor.
"""

import math

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array

_DRAWS, _JUDGES = 300, 1000
_SWEEPS = 10  # of Jacobi's rotations, which converge quadratically


def rigid_motion(matches: Array) -> Array:
    """(3, 4) of H and e: a rigid point p = (x, y, 1) goes to H p + e r, where r is linear in p on any plane.

    The fundamental matrix is the best of eight-point fits to random matches, fitted again to those that it explains.
    """
    if len(matches) < 8:
        return np.eye(3, 4)
    random = np.random.default_rng(0)
    x, y, u, v = random.permutation(matches)[: 4 * _JUDGES].astype(float).T
    size = max(x.std(), y.std(), 1)
    to_unit = np.array([[1, 0, -x.mean()], [0, 1, -y.mean()], [0, 0, size]]) / size
    to_pixels = np.array([[size, 0, x.mean()], [0, size, y.mean()], [0, 0, 1]])
    p, q = (_product(to_unit, np.stack([*each, np.ones_like(x)])) for each in ((x, y), (x + u, y + v)))
    equations = (q[:, None] * p).reshape(9, -1)

    def fitted(columns: Array) -> Array:
        return least_eigenvectors(np.einsum("itn,jtn->tij", columns, columns, order="C")).reshape(-1, 3, 3)

    def agreement(fundamental: Array, count: int) -> Array:
        lines = _product(fundamental, p[:, :count])
        squares = (lines * q[:, :count]).sum(axis=-2) ** 2 / (lines[..., 0, :] ** 2 + lines[..., 1, :] ** 2 + 1e-12)
        return 1 / (1 + squares * size**2 / 0.5)

    tried = fitted(equations[:, random.integers(len(x), size=(_DRAWS, 8))])
    fundamental = tried[agreement(tried, _JUDGES).sum(axis=1).argmax()]
    for _ in range(6):
        (fundamental,) = fitted((equations * agreement(fundamental, len(x)))[:, None])
        (epipole,) = least_eigenvectors(_product(fundamental, fundamental.T)[None])
        flat = np.eye(3) - np.outer(epipole, epipole)
        fundamental = _product(flat, fundamental)  # the nearest matrix of rank 2
    homography = np.cross(epipole, fundamental.T).T
    # Of the homographies that fit, the one nearest to no motion.
    homography = homography * (flat * homography).sum() / (homography**2).sum() + np.outer(epipole, epipole)
    return _product(to_pixels, np.c_[_product(homography, to_unit), epipole / size])


def _product(left: Array, right: Array) -> Array:
    return np.einsum("...ij,jk->...ik", left, right, order="C")


def least_eigenvectors(matrices: Array) -> Array:
    """For each of (T, N, N) symmetric matrices, the unit eigenvector of its least eigenvalue."""
    values = matrices.copy()
    vectors = np.tile(np.eye(values.shape[1]), (len(values), 1, 1))
    _diagonalise(values, vectors)
    return vectors[np.arange(len(values)), values.diagonal(axis1=1, axis2=2).argmin(axis=1)]


@kernel
def _diagonalise(matrices: Array, vectors: Array) -> None:
    """Jacobi's method: each rotation clears one entry. The rows of `vectors` turn along."""
    count, size, _ = matrices.shape
    for t in range(count):
        a, v = matrices[t], vectors[t]
        for _ in range(_SWEEPS):
            for i in range(size):
                for j in range(i):
                    if abs(a[i, j]) <= 1e-16 * (abs(a[i, i]) + abs(a[j, j])):
                        continue
                    cotangent = (a[j, j] - a[i, i]) / (2 * a[i, j])  # of twice the angle
                    tangent = math.copysign(1 / (abs(cotangent) + math.sqrt(cotangent**2 + 1)), cotangent)
                    cosine = 1 / math.sqrt(tangent**2 + 1)
                    sine = tangent * cosine
                    for k in range(size):
                        a[i, k], a[j, k] = cosine * a[i, k] - sine * a[j, k], sine * a[i, k] + cosine * a[j, k]
                        v[i, k], v[j, k] = cosine * v[i, k] - sine * v[j, k], sine * v[i, k] + cosine * v[j, k]
                    for k in range(size):
                        a[k, i], a[k, j] = cosine * a[k, i] - sine * a[k, j], sine * a[k, i] + cosine * a[k, j]
