"""What counts as a flow, as a frame, and as unknown. Everything that takes one from a user asks here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pelbench.errors import InputError

Array = NDArray[Any]
UNKNOWN_ABOVE = 1e9  # a larger component marks an unknown vector, as in Middlebury's files


def is_masked(array: Any) -> bool:
    return type(array) is not np.ndarray and isinstance(array, np.ma.MaskedArray)  # numpy.ma is slow to import


def known(flow: Array) -> Array:
    """bool (H, W): the vectors that have no component that is masked, NaN, infinite or over 1e9."""
    small = np.abs(np.asarray(flow)) <= np.float32(UNKNOWN_ABOVE)
    if is_masked(flow):
        small &= ~np.ma.getmaskarray(flow)
    return np.ascontiguousarray(small).view(np.uint16)[..., 0] == 0x0101  # both bytes at once


def check_flow(shape: tuple[int, ...], dtype: np.dtype[Any], what: str) -> None:
    if len(shape) != 3 or shape[2] != 2:
        hint = "; put (u, v) last with np.moveaxis(flow, 0, -1)" if len(shape) == 3 and shape[0] == 2 else ""
        raise InputError(f"{what} has the shape (H, W, 2), not {shape}{hint}")
    if dtype.kind not in "fiu":
        raise InputError(f"{what} holds real numbers, not {dtype}")


def as_flow(given: Any, what: str = "a flow") -> Array:
    """An array or a Result as floats of the shape (H, W, 2), with both components NaN where a vector is unknown.

    It is the given array itself if that needs no change.
    """
    flow = np.asanyarray(getattr(given, "flow", given))
    check_flow(flow.shape, flow.dtype, what)
    values = np.asarray(flow, flow.dtype if flow.dtype in (np.float32, np.float64) else np.float32)
    if not is_masked(flow) and values.min(initial=0) >= -UNKNOWN_ABOVE and values.max(initial=0) <= UNKNOWN_ABOVE:
        return values
    return np.where(known(flow)[..., None], values, np.nan)


def check_one_size(frames: list[Array]) -> None:
    sizes = dict.fromkeys(frame.shape[:2] for frame in frames)
    if len(sizes) > 1:
        raise InputError(f"the frames differ in size: {' and '.join(f'{width}x{height}' for height, width in sizes)}")


def white_pixels(mask: Any) -> Array:
    """bool: where a mask has its greatest value, or nearly, as JPEG leaves it. Grey is not white."""
    values = np.ma.filled(mask, 0)
    return values > 0.9 * values.max(initial=0)


def as_frame(given: Any) -> Array:
    """A plain array. No method takes a frame with holes, and the values under a mask mean nothing."""
    if is_masked(given) and np.ma.is_masked(given):
        raise InputError("a frame has masked pixels; fill them first, as with frame.filled(0)")
    return np.asarray(given)
