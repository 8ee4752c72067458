"""The epipolar geometry that most of the matches share, as the camera's motion past a rigid scene would give it."""

import numpy as np

from pelbench.core.types import Array

_DRAWS, _JUDGES = 300, 1000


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
    p, q = (np.stack([*each, np.ones_like(x)], axis=1) @ to_unit.T for each in ((x, y), (x + u, y + v)))
    equations = (q[:, :, None] * p[:, None]).reshape(-1, 9)

    def fitted(rows: Array) -> Array:
        return np.linalg.eigh(rows.swapaxes(-1, -2) @ rows)[1][..., 0].reshape(*rows.shape[:-2], 3, 3)

    def agreement(fundamental: Array, count: int) -> Array:
        lines = fundamental @ p[:count].T
        squares = (lines * q[:count].T).sum(axis=-2) ** 2 / (lines[..., 0, :] ** 2 + lines[..., 1, :] ** 2 + 1e-12)
        return 1 / (1 + squares * size**2 / 0.5)

    tried = fitted(equations[random.integers(len(p), size=(_DRAWS, 8))])
    fundamental = tried[agreement(tried, _JUDGES).sum(axis=1).argmax()]
    for _ in range(6):
        left, values, right = np.linalg.svd(fitted(equations * agreement(fundamental, len(p))[:, None]))
        fundamental = left * (*values[:2], 0) @ right
    epipole = left[:, 2]
    homography = np.cross(epipole, fundamental.T).T
    # Of the homographies that fit, the one nearest to no motion.
    flat = np.eye(3) - np.outer(epipole, epipole)
    homography = homography * (flat * homography).sum() / (homography**2).sum() + np.outer(epipole, epipole)
    to_pixels = np.linalg.inv(to_unit)
    return np.c_[to_pixels @ homography @ to_unit, to_pixels @ epipole / size]
