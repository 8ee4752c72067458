"""The true flow between two views of a plane."""

import numpy as np

from pelbench.core.types import Array


def homography_flow(homography: Array, shape: tuple[int, ...]) -> Array:
    """The flow of a homography between pixels counted from the top left. It is unknown where it leaves the frame."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    across, down, scale = (row[0] * x + row[1] * y + row[2] for row in homography)
    return within_frame(np.dstack([across / scale - x, down / scale - y]))


def within_frame(flow: Array) -> Array:
    """A float32 copy of a flow, in which the vectors that leave the frame are unknown."""
    height, width = flow.shape[:2]
    x, y = np.arange(width) + flow[..., 0], np.arange(height)[:, None] + flow[..., 1]
    stays = (x >= -0.5) & (x <= width - 0.5) & (y >= -0.5) & (y <= height - 0.5)
    return np.where(stays[..., None], flow, np.nan).astype(np.float32, order="C")
