"""The nearest marked pixel, as SciPy's `distance_transform_edt` finds it, whose import takes longer than a method."""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array

_FAR = 1 << 20


def nearest(marked: Array) -> tuple[Array, Array]:
    """For each pixel, the row and the column of the nearest true one; the leftmost of several, then the upper.

    Where none is true, each pixel gives its own.
    """
    if not marked.any():
        marked = np.ones_like(marked)
    y = np.arange(len(marked))[:, None]
    above = np.maximum.accumulate(np.where(marked, y, -_FAR), axis=0)
    below = np.minimum.accumulate(np.where(marked, y, 2 * _FAR)[::-1], axis=0)[::-1]
    rows, columns = np.where(y - above <= below - y, above, below), np.empty(marked.shape, np.intp)
    _nearest_columns(np.ascontiguousarray((rows - y) ** 2), columns)
    return np.take_along_axis(rows, columns, 1), columns


@kernel
def _nearest_columns(squares: Array, columns: Array) -> None:
    """`squares` has each pixel's squared distance from the nearest in its own column."""
    height, width = squares.shape
    for y in range(height):
        for x in range(width):
            best, columns[y, x], step = squares[y, x], x, 1
            while step < width and step * step <= best:
                if x + step < width and squares[y, x + step] + step * step < best:
                    best, columns[y, x] = squares[y, x + step] + step * step, x + step
                if x >= step and squares[y, x - step] + step * step <= best:
                    best, columns[y, x] = squares[y, x - step] + step * step, x - step
                step += 1
