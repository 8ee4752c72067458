"""Carrying vectors from a grid of blocks down to one of half the size: Dufaux and Moscheni, section IV-D."""

from typing import Literal

import numpy as np

from pelbench.core.types import Array

Projection = Literal["duplicate", "bilinear", "best"]


def project(parents: Array, columns: Array, rows: Array, projection: Projection) -> Array:
    """The starting points (N, K, 2) for the children at `columns` and `rows`, from the parents' (rows, columns, 2).

    "best" offers the four nearest parents' vectors, of which the matcher takes the one of least cost.
    """
    height, width = parents.shape[:2]
    x, y = np.minimum(columns // 2, width - 1), np.minimum(rows // 2, height - 1)
    if projection == "duplicate":
        return parents[y, x][:, None]
    beside, beyond = np.clip(x + 2 * (columns % 2) - 1, 0, width - 1), np.clip(y + 2 * (rows % 2) - 1, 0, height - 1)
    nearest = np.stack([parents[y, x], parents[y, beside], parents[beyond, x], parents[beyond, beside]], axis=1)
    if projection == "best":
        return nearest
    # A child's centre lies a quarter of the way from its parent's centre to the next.
    return np.rint(np.array([[9, 3, 3, 1]]) / 16 @ nearest).astype(np.int64)
