"""KITTI's way of filling the vectors that a method has declined."""

import numpy as np

from pelbench.core.arrays import Array, known


def filled(flow: Array) -> Array:
    """A gap in a row takes the lesser u and the lesser v of its two ends, and a row's end the nearest vector.

    Empty rows at the top and the bottom repeat the nearest that has any. Those in between are zero, as in the devkit.
    """
    if (valid := known(flow)).all():
        return flow
    rows, columns = np.arange(len(valid))[:, None], np.arange(valid.shape[1])
    left = np.maximum.accumulate(np.where(valid, columns, 0), axis=1)
    right = np.minimum.accumulate(np.where(valid, columns, columns.max())[:, ::-1], axis=1)[:, ::-1]
    values = np.where(valid[..., None], flow, np.nan)
    values = np.nan_to_num(np.fmin(values[rows, left], values[rows, right]))
    having = np.flatnonzero(valid.any(axis=1))
    return values[rows[:, 0].clip(having[0], having[-1])] if len(having) else values
