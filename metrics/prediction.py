"""How well a flow predicts the first frame from the second, in 8-bit luma, and what sending it costs."""

from functools import lru_cache

import numpy as np

from pelbench import Pair, Result, metric
from pelbench.coding.compensation import decibels, luma_bytes, predict
from pelbench.coding.vectors import side_bits
from pelbench.core.types import Array

_DIFFERENCES = np.arange(-255, 256)
_side_bits = lru_cache(maxsize=1)(side_bits)


@lru_cache(maxsize=1)
def lumas(pair: Pair) -> list[Array]:
    return luma_bytes(pair.first, pair.second)


@lru_cache(maxsize=1)
def frame_and_prediction(pair: Pair, result: Result) -> tuple[Array, Array]:
    """Outside a mask the prediction counts as exact."""
    frame, reference = lumas(pair)
    prediction = predict(reference, result)
    return frame, prediction if pair.mask is None else np.where(pair.mask, prediction, frame)


@lru_cache(maxsize=1)
def _histogram(pair: Pair, result: Result) -> Array:
    """How many of the scored pixels have each of the _DIFFERENCES from their prediction."""
    frame, prediction = frame_and_prediction(pair, result)
    places = frame.astype(np.int16) - prediction + 255
    return np.bincount(places.ravel() if pair.mask is None else places[pair.mask], minlength=len(_DIFFERENCES))


@metric(label="DFD energy", detailed=False, version=1)
def dfd_energy(pair: Pair, result: Result) -> float:
    """The mean squared difference between a frame and its prediction from the other frame and the motion.

    That difference is called the displaced frame difference (DFD), or residual.
    """
    counts = _histogram(pair, result)
    return float(counts @ _DIFFERENCES**2 / counts.sum())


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
    counts = _histogram(pair, result)
    shares = counts[counts > 0] / counts.sum()
    return float(shares @ np.log2(1 / shares))


@metric(label="Vector bits", unit="bits per frame", detailed=False, version=1)
def vector_bits(pair: Pair, result: Result) -> float:
    """The bits that it takes to send the motion: the vectors, and how the frame is split into blocks.

    Each vector is sent as its difference from the median of its neighbours, in an Exp-Golomb code.
    """
    return _side_bits(result)


@metric(label="Positions", unit="per block", detailed=False, version=1)
def positions(pair: Pair, result: Result) -> float | None:
    """How many candidate vectors a block search tries, for each block in its result."""
    if result.blocks is None or "positions" not in result.counters:
        return None
    return result.counters["positions"] / len(result.blocks)


@metric(label="Total rate", unit="bits per pixel", detailed=False, version=1)
def total_rate(pair: Pair, result: Result) -> float:
    """The bits per pixel that a lossless coder needs: the residual's entropy plus the bits of the vectors."""
    return residual_entropy(pair, result) + vector_bits(pair, result) / result.flow[..., 0].size
