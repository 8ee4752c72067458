"""Frames of any accepted type as float32 on a 0-255 scale, and BT.601 colour."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pelbench.core.arrays import Array, as_frame
from pelbench.errors import InputError, warn

LUMA_WEIGHTS = np.array([0.299, 0.587, 0.114], np.float32)
LARGEST_SAMPLE = 1e7  # beyond it, a number is no brightness on any scale


def to_255(frames: Iterable[Any]) -> list[Array]:
    """Fresh float32 copies on a 0-255 scale. Floats are 0-1 unless the largest value among them is over 2."""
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
    float_scale = 255 // float_white(floats)
    return [_scaled(frame, float_scale) for frame in arrays]


def float_white(frames: Iterable[Array]) -> int:
    """Floats are 0-1 unless the largest value among them is over 2."""
    return 255 if any(np.max(frame) > 2 for frame in frames) else 1


def unshifted_depth(frames: Iterable[Array]) -> int:
    """The depth of 16-bit frames that use only their low bits, as cameras leave 10 or 12; else 0.

    Samples that a reader has shifted up are all even.
    """
    deep = [frame for frame in frames if frame.dtype.kind == "u" and frame.itemsize == 2 and frame.size]
    used = max((int(frame.max()) for frame in deep), default=0).bit_length()
    return used if used <= 14 and any((frame & 1).any() for frame in deep) else 0


def warn_of_odd_scale(frames: Iterable[Any], whose: str = "the") -> None:
    """Methods expect contrast on a scale of 0 to 255. Noise and ringing may overshoot it a little."""
    arrays = [frame for frame in map(as_frame, frames) if frame.dtype != np.uint8 and frame.size]
    if used := unshifted_depth(arrays):
        warn(
            f"{whose} 16-bit samples seem to use only {used} bits, so the frames are nearly black; shift them up,"
            f" as with frame << {16 - max(used + used % 2, 8)}"
        )
    if floats := [frame for frame in arrays if frame.dtype.kind == "f"]:
        low, high = min(float(frame.min()) for frame in floats), max(float(frame.max()) for frame in floats)
        white = float_white(floats)
        dimmest = 32 if white == 255 else 1 / 64
        if max(-low, high) > LARGEST_SAMPLE:
            return  # they will be refused
        if low < -white / 4 or high > 1.25 * white or low < high <= dimmest:
            warn(
                f"{whose} float values run from {low:.3g} to {high:.3g}, but 0 is taken as black and {white} as white;"
                " scale them to 0-1 or 0-255"
            )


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
