"""A background mosaic built from global motion, and prediction from it: section 9.4 of the survey."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pelbench.coding.coder import RatePoint, encode_frames
from pelbench.coding.compensation import decibels, luma_bytes, mean_decibels, squared_error
from pelbench.coding.references import Prediction
from pelbench.coding.trajectories import corners, global_motion, homography_flow, trajectory_bits
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.imaging.nearest import nearest
from pelbench.imaging.subpel import padded_bytes
from pelbench.imaging.warp import warp

# Small, so that moving objects barely mark the background, but not zero, so that what they uncover is learnt.
OUTLIER_WEIGHT = 0.05


class Sprite:
    """A mosaic of a clip's background: the weighted mean of the frames so far, aligned with the first.

    Parameters
    ----------
    first : array_like, shape (H, W) or (H, W, 3)
        The first frame. Give the others to `add`, in order.
    points : int
        How many corners of the frame have their motion sent, from 1 for a shift to 4 for perspective.
    margin : int, optional
        How far the mosaic may reach beyond the first frame; by default, by that frame's larger side.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.sprite import Sprite
    >>> y, x = np.mgrid[:48, :80]
    >>> scene = (128 + 50 * np.sin(x / 5) + 50 * np.cos(x * y / 200)).astype(np.uint8)
    >>> sprite = Sprite(scene[:, :64], margin=8)
    >>> prediction = sprite.add(scene[:, 2:66])
    >>> sprite.image.shape
    (64, 80)
    """

    def __init__(self, first: Any, *, points: int = 3, margin: int | None = None) -> None:
        (self._last,) = luma_bytes(first)
        self._points = points
        margin = max(self._last.shape) if margin is None else margin
        # Weighted sums of luma, and of the weights.
        self._canvas = np.pad(np.stack([self._last, np.ones(self._last.shape)]), [(0, 0), *[(margin, margin)] * 2])
        self._canvas = self._canvas.astype(np.float32)
        self.pose = np.array([[1.0, 0, margin], [0, 1, margin], [0, 0, 1]])  # from the last frame to the canvas

    @property
    def image(self) -> Array:
        """The mosaic as float32, NaN where no frame has been."""
        return self._canvas[0] / np.where(self._canvas[1] > 0, self._canvas[1], np.float32(np.nan))

    def add(self, frame: Any) -> Prediction:
        """Predict the next frame from the sprite, then blend it in.

        `choices` is true at each pixel that the sprite has seen; the others come from the last frame, warped.
        """
        frame, _ = luma_bytes(frame, self._last)
        # Measured against the sprite and not the last frame, so that errors do not add up.
        trajectories, homography, inliers = global_motion(frame, self._view(np.eye(3))[0], self._points)
        prediction, seen = self._view(homography)
        self.pose, self._last = self.pose @ homography, frame
        self._blend(frame, np.where(inliers, 1, OUTLIER_WEIGHT))
        return Prediction(prediction, trajectory_bits(trajectories), seen)

    def _view(self, homography: Array) -> tuple[Array, Array]:
        """The sprite as seen after this motion from the last frame, and where it has anything to show."""
        shape = self._last.shape
        (sums, weights), within = _resample(self._canvas, self.pose @ homography, shape)
        seen = within & (weights > OUTLIER_WEIGHT / 2)
        fallback, _ = _resample(self._last, homography, shape)
        return padded_bytes(np.nan_to_num(np.where(seen, sums / np.where(seen, weights, 1), fallback)), 0), seen

    def _blend(self, frame: Array, weights: Array) -> None:
        outline = np.column_stack([corners(frame.shape), np.ones(4)]) @ self.pose.T
        outline = np.nan_to_num(outline[:, :2] / outline[:, 2:]).clip(0, self._canvas.shape[:0:-1])
        (left, top), (right, bottom) = outline.min(axis=0).astype(int), np.ceil(outline.max(axis=0)).astype(int)
        if left < right and top < bottom:
            to_frame = np.linalg.pinv(self.pose) @ [[1, 0, left], [0, 1, top], [0, 0, 1]]
            terms, within = _resample(np.stack([weights * frame, weights]), to_frame, (bottom - top, right - left))
            self._canvas[:, top:bottom, left:right] += np.where(within, terms, 0)


def sprite_coding(frames: Iterable[Any], *, step: int = 8, points: int = 3) -> RatePoint:
    """Code a clip as its `Sprite` alone: one picture, and the camera's motion.

    Nothing is sent for what moves against the background.

    Parameters
    ----------
    frames : iterable of array_like, shape (H, W) or (H, W, 3)
        Two or more frames. Only their brightness is coded.
    step : int
        The quantiser's step for the picture.
    points : int
        How many corners of the frame have their motion sent, from 1 for a shift to 4 for perspective.

    Returns
    -------
    RatePoint
        As from `encode`, but its rates and its PSNR are means over all frames.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.sprite import sprite_coding
    >>> y, x = np.mgrid[:48, :80]
    >>> scene = (128 + 50 * np.sin(x / 5) + 50 * np.cos(x * y / 200)).astype(np.uint8)
    >>> clip = [scene[:, left : left + 64] for left in range(3)]  # a pan
    >>> sprite_coding(clip).psnr > 35
    True
    """
    if len(planes := luma_bytes(*frames)) < 2:
        raise InputError(f"coding needs at least two frames, not {len(planes)}")
    sprite, motion_bits = Sprite(planes[0], points=points), 0.0
    poses = [sprite.pose]
    for plane in planes[1:]:
        motion_bits += sprite.add(plane).bits
        poses.append(sprite.pose)
    rows, columns = np.nonzero(~np.isnan(sprite.image))
    image = sprite.image[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    # A decoder never looks where no frame has been, so those pixels repeat the nearest, which is cheap.
    coded = next(encode_frames([padded_bytes(image[nearest(~np.isnan(image))], 0)], step=step))
    to_image = np.array([[1, 0, -columns.min()], [0, 1, -rows.min()], [0, 0, 1]])
    views = (padded_bytes(_resample(coded.rebuilt, to_image @ pose, planes[0].shape)[0], 0) for pose in poses)
    psnr = mean_decibels(decibels(squared_error(plane, view)) for plane, view in zip(planes, views, strict=True))
    bits, pixels = 8 * len(coded.data) + motion_bits, len(planes) * planes[0].size
    return RatePoint(step, len(planes), int(np.ceil(bits / 8)), bits / pixels, motion_bits / pixels, float(psnr))


def _resample(image: Array, homography: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The image at the points that a grid of `shape` maps to, and which of them fall on one of its pixels."""
    u, v = np.moveaxis(homography_flow(homography, shape), 2, 0)
    x, y = u + np.arange(shape[1]) + 0.5, v + np.arange(shape[0])[:, None] + 0.5
    return warp(image, u, v), (x > 0) & (x < image.shape[-1]) & (y > 0) & (y < image.shape[-2])
