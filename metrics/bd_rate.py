"""What a flow saves a transform coder, at the rates at which video is really coded."""

from functools import lru_cache

import numpy as np

from pelbench import Pair, Result, metric
from pelbench.coding.blocks import as_blocks
from pelbench.coding.compensation import decibels
from pelbench.coding.transform import STEPS, coded_at
from pelbench.coding.vectors import side_bits
from pelbench.core.estimation import estimate

from .prediction import frame_and_prediction, lumas

Curve = list[tuple[float, float]]  # bits and PSNR, both rising


@metric(label="BD-rate", paper="bjontegaard2001", unit="%", detailed=False, version=1)
def bd_rate(pair: Pair, result: Result) -> float | None:
    """Bjøntegaard delta rate: the change in the bits that a video coder needs with this motion. Negative is a saving.

    The baseline is whole-pixel full search, at equal PSNR. The coder is a transform coder at quantisation parameters
    (QP) from 22 to 37, which predicts from the original frames (an open loop). It applies to pairs without ground
    truth.
    """
    from pelbench.coding.curves import rate_gap

    if pair.truth is not None:
        return None
    # A model's parameters are a code of their own. Any other dense flow would be far too costly to send.
    sent = result if result.parameters is not None else as_blocks(result)
    return rate_gap(_anchor(pair), _curve(pair, sent))


@lru_cache(maxsize=1)
def _anchor(pair: Pair) -> Curve:
    frame, reference = lumas(pair)
    return _curve(pair, estimate(frame, reference, "block-matching"))


def _curve(pair: Pair, result: Result) -> Curve:
    """Where the prediction is so good that a finer step adds nothing, that step has no point."""
    (frame, prediction), motion_bits = frame_and_prediction(pair, result), side_bits(result)
    curve: Curve = []
    for error, bits in coded_at(frame, prediction, STEPS[::-1], 16).tolist():
        point = bits + motion_bits, decibels(error)
        if error and (not curve or np.greater(point, curve[-1]).all()):
            curve.append(point)
    return curve
