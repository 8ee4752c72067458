"""The picture at a time between two frames."""

from typing import Any

import numpy as np

from pelbench.core.arrays import Array, as_flow, as_frame
from pelbench.errors import InputError
from pelbench.imaging.pyramid import resize_field
from pelbench.imaging.warp import inside, warp


def interpolate(first: Any, second: Any, flow: Any, t: float = 0.5, *, backward: Any = None) -> Array:
    """The picture at a time between two frames, made by moving both along the flow.

    Parameters
    ----------
    first, second : array_like, shape (H, W) or (H, W, C)
        The frames.
    flow : array_like, shape (H, W, 2), or Result
        The motion from `first` to `second`. A vector that is NaN counts as no motion.
    t : float
        The time, from 0 for `first` to 1 for `second`.
    backward : array_like, shape (H, W, 2), or Result, optional
        The motion from `second` to `first`, which improves the picture.

    Returns
    -------
    ndarray
        The frame, in the shape and type of `first`.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> first, second = np.uint8([[0, 200, 0, 0, 0]]), np.uint8([[0, 0, 0, 200, 0]])
    >>> pelbench.interpolate(first, second, np.full((1, 5, 2), (2, 0))).tolist()
    [[0, 0, 200, 0, 0]]
    """
    first, second = as_frame(first), as_frame(second)
    flows = [as_field(each) for each in (flow, backward) if each is not None]
    if first.shape != second.shape or any(each.shape != (2, *first.shape[:2]) for each in flows):
        shapes = f"{first.shape}, {second.shape} and {np.moveaxis(flows[-1], 0, -1).shape}"
        raise InputError(f"the frames and the flow must have one size, unlike {shapes}")
    if not 0 <= t <= 1:
        raise InputError(f"t must be from 0 to 1, not {t}")
    one, other = (np.moveaxis(np.atleast_3d(each), 2, 0) for each in (first, second))
    return in_type(np.moveaxis(blend(one, other, paths_at(t, *flows), t), 0, 2).reshape(first.shape), first.dtype)


def as_field(flow: Any) -> Array:
    """(2, H, W), with no motion where it is declined."""
    field = np.array(np.moveaxis(as_flow(flow), -1, 0), np.float32, order="C")
    field[np.isnan(field)] = 0
    return field


def in_type(picture: Array, dtype: Any) -> Array:
    return (np.rint(picture).clip(0, np.iinfo(dtype).max) if np.issubdtype(dtype, np.integer) else picture).astype(
        dtype
    )


def paths_at(t: float, forward: Array, backward: Array | None = None) -> list[Array]:
    """For each given field, the whole motion of the point that passes each pixel at the time t."""
    paths = [warp(forward, *(np.float32(-t) * forward))]
    if backward is not None:
        paths.append(-warp(backward, *(np.float32(t - 1) * backward)))
    return paths


def blend(first: Array, second: Array, paths: list[Array], t: float) -> Array:
    """Two (C, H, W) stacks, each moved along every path and averaged. A sample from outside its frame hardly counts."""
    total, weights = np.zeros(first.shape, np.float32), np.zeros(first.shape[1:], np.float32)
    for path in paths:
        path = path if path.shape[1:] == first.shape[1:] else resize_field(path, first.shape[1:])
        for frame, time, share in ((first, -t, 1 - t), (second, 1 - t, t)):
            weight = (inside(*(move := np.float32(time) * path)) + np.float32(0.01)) * np.float32(share)
            total += warp(frame, *move, cubic=True) * weight
            weights += weight
    return total / weights
