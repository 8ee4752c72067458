"""How well a flow predicts the first frame from the second, in 8-bit luma."""

from functools import lru_cache

import numpy as np

from pelbench import Pair, Result, metric
from pelbench.coding.compensation import decibels, luma_bytes, predict, squared_error
from pelbench.core.types import Array


@lru_cache(maxsize=1)
def frame_and_prediction(pair: Pair, result: Result) -> tuple[Array, Array]:
    """Outside a mask the prediction counts as exact."""
    frame, reference = luma_bytes(pair.first, pair.second)
    prediction = predict(reference, result)
    return frame, prediction if pair.mask is None else np.where(pair.mask, prediction, frame)


def _scored_pixels(pair: Pair, result: Result) -> list[Array]:
    return [each if pair.mask is None else each[pair.mask] for each in frame_and_prediction(pair, result)]


@metric(label="DFD energy", detailed=False, version=1)
def dfd_energy(pair: Pair, result: Result) -> float:
    """The mean squared difference between a frame and its prediction from the other frame and the motion.

    That difference is called the displaced frame difference (DFD), or residual.
    """
    return squared_error(*_scored_pixels(pair, result))


@metric(
    label="PSNR",
    unit="dB",
    better="higher",
    role="prediction",
    beside=[
        *("ssim", "vif", "psnr-hvs-m", "dfd-energy", "residual-entropy", "vector-bits", "total-rate", "bd-rate"),
        "positions",
    ],
    detailed=False,
    version=2,
)
def psnr(pair: Pair, result: Result) -> float | None:
    """Peak signal-to-noise ratio: how well the motion predicts one frame from the other, in decibels.

    An exact prediction counts as a little better than any other. A repeated frame has no PSNR, for any method.
    """
    return in_decibels(dfd_energy(pair, result), pair)


def in_decibels(mean_squared_error: float, pair: Pair) -> float | None:
    """The least error of an inexact prediction is one grey level at one pixel, so an exact one gets half of that."""
    if np.array_equal(pair.first, pair.second):
        return None
    return decibels(mean_squared_error or 0.5 / (pair.first.shape[0] * pair.first.shape[1]))


@metric(label="Residual entropy", unit="bits per pixel", detailed=False, version=1)
def residual_entropy(pair: Pair, result: Result) -> float:
    """The bits per pixel that it takes to send the prediction's errors without loss.

    It is the zeroth-order entropy of the displaced frame difference, which treats each pixel on its own.
    """
    frame, prediction = _scored_pixels(pair, result)
    counts = np.bincount((frame.astype(np.int16) - prediction + 255).ravel())
    shares = counts[counts > 0] / frame.size
    return float(shares @ np.log2(1 / shares))
