"""The kit's arguments, checked, since compiled code would read past a wrong one without a word."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from pelbench.core.arrays import Array, as_flow, as_frame
from pelbench.errors import InputError

MOST_CHANNELS = 32  # beyond this, the last axis is surely the width


def stack_of(image: Any, what: str) -> Array:
    """An image with its channels first, as the imaging code holds it. It is a view, not a copy."""
    array = as_frame(getattr(image, "flow", image))
    if array.dtype.kind not in "bfiu":
        raise InputError(f"{what} must be an array of real numbers, not of {array.dtype}")
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(f"{what} must have the shape (H, W) or (H, W, C), not {array.shape}")
    if array.ndim == 2:
        return array
    if array.shape[2] > MOST_CHANNELS and array.shape[0] <= 4:
        raise InputError(f"{what} has the shape {array.shape}; put its channels last with np.moveaxis(array, 0, -1)")
    return array.transpose(2, 0, 1)


def image_of(stack: Array) -> Array:
    """The inverse of `stack_of`. Each channel stays contiguous, so that the next function need not copy it."""
    return stack if stack.ndim == 2 else stack.transpose(1, 2, 0)


def field_of(given: Any, what: str) -> Array:
    """A flow or a Result as (2, H, W), with NaN where it is unknown."""
    flow = as_flow(given, what)
    if not flow.size:
        raise InputError(f"{what} is empty: it has the shape {flow.shape}")
    return flow.transpose(2, 0, 1)


def grey_pair(first: Any, second: Any, whose: str) -> tuple[Array, Array]:
    """Two frames of one shape (H, W), as contiguous float32."""
    one, other = stack_of(first, f"{whose}: first"), stack_of(second, f"{whose}: second")
    if one.ndim != 2 or one.shape != other.shape:
        shapes = f"{np.shape(first)} and {np.shape(second)}"
        raise InputError(f"{whose}: the frames must be grey and have one shape (H, W), not {shapes}")
    return np.require(one, np.float32, ["C", "W"]), np.require(other, np.float32, ["C", "W"])


def check_whole(value: Any, what: str, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {value!r}")


def check_number(value: Any, what: str, least: float, most: float = math.inf) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        limits = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{what} must be a number, {limits}, not {value!r}")
