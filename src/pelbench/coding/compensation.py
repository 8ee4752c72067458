"""Predicting a frame from a reference and its motion: section 9 of Pesquet-Popescu, Cagnazzo and Dufaux.

Predictions are 8-bit luma. The reference's edge repeats, and a declined vector predicts with no motion.
"""

import math
import statistics
from collections.abc import Iterable
from typing import Any

import numpy as np

from pelbench.coding.vectors import whole_steps
from pelbench.compiled.kernels import kernel
from pelbench.core.arrays import as_flow, check_one_size
from pelbench.core.types import Array, Result
from pelbench.errors import InputError
from pelbench.imaging.between import as_field
from pelbench.imaging.grey import greys
from pelbench.imaging.pyramid import resize
from pelbench.imaging.subpel import FILTER_CODES, MARGIN, Interpolation, padded_bytes, phases
from pelbench.imaging.warp import bilinear, warp


def luma_bytes(*frames: Any) -> list[Array]:
    """Frames of any accepted type, and one size, as uint8 luma."""
    if all(type(frame) is np.ndarray and frame.dtype == np.uint8 and frame.ndim == 2 for frame in frames):
        planes = [np.require(frame, None, ["C", "W"]) for frame in frames]
    else:
        planes = [padded_bytes(plane, 0) for plane in greys(frames)]
    check_one_size(planes)
    return planes


def filter_of(result: Result) -> Interpolation:
    """The sub-pixel filter that a method searched with; bilinear unless it says otherwise."""
    return next((name for name, taps in FILTER_CODES.items() if taps == result.counters.get("filter_taps")), "bilinear")


def predict(reference: Any, result: Result) -> Array:
    """Predict a frame by copying each pixel from where its vector points (motion compensation).

    Parameters
    ----------
    reference : array_like, shape (H, W) or (H, W, 3)
        The frame to predict from: the `second` of `estimate`. Only its brightness is used.
    result : Result
        The motion, by blocks or by pixels. Between pixels, it uses the filter that the method searched with.

    Returns
    -------
    ndarray, shape (H, W)
        The predicted brightness, as uint8.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> from pelbench.coding.compensation import predict
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> frame, reference = scene[:, 2:66], scene[:, :64]
    >>> prediction = predict(reference, pelbench.estimate(frame, reference, "block-matching"))
    >>> np.array_equal(prediction[:, :60], frame[:, :60])
    True
    """
    plane = _checked(reference, result)
    interpolation = filter_of(result)
    if interpolation == "bilinear":
        return padded_bytes(warp(plane, *as_field(result)), 0)
    prediction = np.empty_like(plane)
    _copy_phases(phases(np.pad(plane, MARGIN, "edge"), 4, interpolation), whole_steps(as_flow(result), 4), prediction)
    return prediction


def overlapped(reference: Any, result: Result) -> Array:
    """Predict a frame from overlapping blocks, which hides their edges.

    Each block's prediction spreads half a block beyond its edges, and fades out as a raised cosine.

    Parameters
    ----------
    reference : array_like, shape (H, W) or (H, W, 3)
        The frame to predict from: the `second` of `estimate`. Only its brightness is used.
    result : Result
        The motion, which must have `blocks`.

    Returns
    -------
    ndarray, shape (H, W)
        The predicted brightness, as uint8.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> from pelbench.coding.compensation import overlapped
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> frame, reference = scene[:, 2:66], scene[:, :64]
    >>> prediction = overlapped(reference, pelbench.estimate(frame, reference, "block-matching"))
    >>> np.array_equal(prediction[:, :60], frame[:, :60])
    True
    """
    plane = _checked(reference, result)
    sums, weights = np.zeros((2, *plane.shape))
    _overlap(plane, np.nan_to_num(_blocks(result)).astype(np.float64), sums, weights)
    return padded_bytes(sums / weights, 0)


def control_grid(reference: Any, result: Result) -> Array:
    """Predict a frame from a smooth flow: each pixel's vector is interpolated between four blocks' centres.

    Parameters
    ----------
    reference : array_like, shape (H, W) or (H, W, 3)
        The frame to predict from: the `second` of `estimate`. Only its brightness is used.
    result : Result
        The motion, which must have `blocks` on a regular grid.

    Returns
    -------
    ndarray, shape (H, W)
        The predicted brightness, as uint8.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> from pelbench.coding.compensation import control_grid
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> frame, reference = scene[:, 2:66], scene[:, :64]
    >>> prediction = control_grid(reference, pelbench.estimate(frame, reference, "block-matching"))
    >>> np.array_equal(prediction[:, :60], frame[:, :60])
    True
    """
    plane = _checked(reference, result)
    blocks = _blocks(result)
    width, height = blocks[0, 2:4].astype(int)
    nodes = as_field(result.flow[::height, ::width])
    if (blocks[:, :2] % (width, height)).any() or len(blocks) != nodes[0].size:
        raise InputError("control-grid interpolation needs blocks on a regular grid")
    field = resize(nodes, (nodes.shape[1] * height, nodes.shape[2] * width))
    return predict(plane, Result(np.moveaxis(field, 0, 2)[: plane.shape[0], : plane.shape[1]]))


def squared_error(frame: Array, prediction: Array) -> float:
    """The mean squared difference of two uint8 planes."""
    return float(np.square(frame.astype(np.int16) - prediction, dtype=np.int32).sum(dtype=np.int64) / frame.size)


def decibels(mean_squared_error: float) -> float:
    """PSNR for 8 bits; infinite without any error."""
    return float(10 * np.log10(255**2 / mean_squared_error)) if mean_squared_error else math.inf


def mean_decibels(values: Iterable[float]) -> float:
    """Over the frames that are not exact; infinite if all are."""
    return statistics.fmean([value for value in values if value < math.inf] or [math.inf])


def _checked(reference: Any, result: Result) -> Array:
    (plane,) = luma_bytes(reference)
    if result.flow.shape != (*plane.shape, 2):
        raise InputError(f"the flow has the shape {result.flow.shape}, but the reference {plane.shape}")
    return plane


def _blocks(result: Result) -> Array:
    if result.blocks is None:
        raise InputError("this kind of compensation needs a method that gives blocks")
    return result.blocks


@kernel
def _copy_phases(planes: Array, quarters: Array, prediction: Array) -> None:
    _, _, height, width = planes.shape
    for y in range(prediction.shape[0]):
        for x in range(prediction.shape[1]):
            u, v = quarters[y, x, 0], quarters[y, x, 1]
            row, column = min(max(y + MARGIN + (v >> 2), 0), height - 1), min(max(x + MARGIN + (u >> 2), 0), width - 1)
            prediction[y, x] = planes[v & 3, u & 3, row, column]


@kernel
def _overlap(plane: Array, blocks: Array, sums: Array, weights: Array) -> None:
    across = np.empty(plane.shape[1])
    for block in blocks:
        width, height = block[2], block[3]
        left, top = block[0] - width / 2, block[1] - height / 2
        columns = range(max(int(left), 0), min(int(left + 2 * width), plane.shape[1]))
        for x in columns:
            across[x] = np.sin(np.pi * (x + 0.5 - left) / (2 * width)) ** 2
        for y in range(max(int(top), 0), min(int(top + 2 * height), plane.shape[0])):
            down = np.sin(np.pi * (y + 0.5 - top) / (2 * height)) ** 2
            for x in columns:
                sums[y, x] += down * across[x] * bilinear(plane, np.float32(x + block[4]), np.float32(y + block[5]))
                weights[y, x] += down * across[x]
