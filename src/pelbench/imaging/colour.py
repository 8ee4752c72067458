"""Frames of any accepted type as float32 on a 0-255 scale, and BT.601 colour."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pelbench.core.arrays import Array, as_frame
from pelbench.errors import InputError

LUMA_WEIGHTS = np.array([0.299, 0.587, 0.114], np.float32)
LARGEST_SAMPLE = 1e7  # beyond it, a number is no brightness on any scale


def to_255(frames: Iterable[Any]) -> list[Array]:
    """Fresh float32 copies on a 0-255 scale, of frames on a usual one. `levels` brings others there first."""
    arrays = [as_frame(frame) for frame in frames]
    for frame in arrays:
        if not (frame.ndim == 2 or (frame.ndim == 3 and frame.shape[2] == 3)) or not frame.size:
            raise InputError(f"a frame must have the shape (H, W) or (H, W, 3), not {frame.shape}")
        if frame.dtype.kind != "f" and frame.dtype.str[1:] not in ("u1", "u2"):
            raise InputError(f"a frame must be uint8, uint16 or float, not {frame.dtype}")
    floats = [frame for frame in arrays if frame.dtype.kind == "f"]
    if not all(np.isfinite(frame).all() for frame in floats):
        raise InputError("a frame holds NaN or infinity")
    if (largest := max((float(abs(frame).max()) for frame in floats), default=0)) > LARGEST_SAMPLE:
        raise InputError(f"a frame holds {largest:g}; floats must be on a scale of 0 to 1, or 0 to 255")
    float_scale = 255 // white_of(floats)
    return [_scaled(frame, float_scale) for frame in arrays]


def white_of(frames: list[Array]) -> int:
    """By their type alone. Floats are 0-1 unless the largest value among them is over 2."""
    if any(frame.dtype.kind != "f" for frame in frames):
        return 65535
    return 255 if any(np.max(frame) > 2 for frame in frames) else 1


def _scaled(frame: Array, float_scale: int) -> Array:
    if frame.dtype.kind == "f":
        return np.multiply(frame, float_scale, dtype=np.float64).astype(np.float32, order="C")
    converted = frame.astype(np.float32, order="C")
    return converted if frame.itemsize == 1 else converted / np.float32(257)


def luma(frame: Array) -> Array:
    """BT.601 luma of an RGB frame; a grey frame is returned as it is."""
    if frame.ndim == 2:
        return frame
    # Written about green so that equal channels give exactly their own value.
    red, green, blue = np.moveaxis(frame.astype(np.float32, copy=False), 2, 0)
    return green + LUMA_WEIGHTS[0] * (red - green) + LUMA_WEIGHTS[2] * (blue - green)


def rgb(frame: Array) -> Array:
    """Three channels, repeating a grey frame's one."""
    return frame if frame.ndim == 3 else np.repeat(frame[..., None], 3, axis=2)


def ycbcr(frame: Array) -> Array:
    """Full-range BT.601 YCbCr, (H, W, 3), of an RGB frame on a 0-255 scale."""
    y = luma(frame)
    return np.stack([y, 128 + (frame[..., 2] - y) / 1.772, 128 + (frame[..., 0] - y) / 1.402], axis=2)
