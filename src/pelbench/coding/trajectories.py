"""Global motion as MPEG-4 sends it: how far one to four corners of the frame move, in half pixels (survey, 9.3)."""

import numpy as np

from pelbench.coding.vectors import difference_bits
from pelbench.core.estimation import estimate
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.imaging.motion_models import displacement, model_flow

MODELS = {1: "translation", 2: "similarity", 3: "affine", 4: "perspective"}


def global_motion(frame: Array, reference: Array, points: int) -> tuple[Array, Array, Array]:
    """The trajectories of `global-motion`'s estimate, the homography that a decoder gets from them, and the inliers."""
    if points not in MODELS:
        raise InputError(f"points must be 1, 2, 3 or 4, not {points!r}")
    result = estimate(frame, reference, "global-motion", model=MODELS[points])
    assert result.inliers is not None
    moves = np.column_stack(displacement(MODELS[points], result.parameters, *corners(frame.shape)[:points].T))
    trajectories = np.rint(2 * np.nan_to_num(moves).clip(-(2**14), 2**14)).astype(int)
    return trajectories, homography_of(trajectories, frame.shape), result.inliers


def corners(shape: tuple[int, ...]) -> Array:
    return np.array([(0, 0), (shape[1], 0), (0, shape[0]), (shape[1], shape[0])], float)


def homography_of(trajectories: Array, shape: tuple[int, ...]) -> Array:
    """The 3x3 map from (x, y, 1) in the frame to the reference that moves the first corners by `trajectories`."""
    height, width = shape[:2]
    source = corners(shape)
    target = list(source[: len(trajectories)] + trajectories / 2)
    # Fewer points fix the rest: by a shift, by a right angle, and by a parallelogram.
    if len(target) == 1:
        target.append(target[0] + (width, 0))
    if len(target) == 2:
        dx, dy = (target[1] - target[0]) * height / width
        target.append(target[0] + (-dy, dx))
    if len(target) == 3:
        target.append(target[1] + target[2] - target[0])
    rows = []
    for (x, y), (to_x, to_y) in zip(source, target, strict=True):
        rows += [(x, y, 1, 0, 0, 0, -x * to_x, -y * to_x), (0, 0, 0, x, y, 1, -x * to_y, -y * to_y)]
    return np.append(np.linalg.lstsq(np.array(rows), np.ravel(target), rcond=1e-14)[0], 1).reshape(3, 3)


def homography_flow(homography: Array, shape: tuple[int, ...]) -> Array:
    moves = homography / homography[2, 2] - np.eye(3)
    return model_flow("perspective", [*moves[0, [2, 0, 1]], *moves[1, [2, 0, 1]], *moves[2, :2]], shape)


def trajectory_bits(trajectories: Array) -> int:
    """The first is sent as it is, the next two less the first, and the last less what an affine map would give it."""
    sent = trajectories.copy()
    sent[1:] -= trajectories[0]
    sent[3:] -= sent[1:3].sum(axis=0)
    return sum(difference_bits(du, dv) for du, dv in sent.tolist())
