"""How well a confidence map tells good vectors from bad ones."""

import numpy as np

from pelbench import Pair, Result, metric
from pelbench.core.arrays import Array, known

from .flow_error import endpoint_errors
from .regions import Values

STEPS = 100  # of a sparsification curve
DROPPED = np.arange(STEPS) / STEPS


def sparsification(errors: Array, confidence: Array) -> Array:
    """The mean error that is left, over that of all, as each share in DROPPED goes from the least confident on.

    Pixels of equal confidence go at the same rate, so that their order in the frame does not count.
    """
    _, level, counts = np.unique(-confidence, return_inverse=True, return_counts=True)
    kept, sums = np.r_[0, counts.cumsum()], np.r_[0, np.bincount(level, errors).cumsum()]
    left = (1 - DROPPED) * len(errors)
    return np.interp(left, kept, sums) / left / errors.mean()


def curves(pair: Pair, result: Result) -> tuple[Array, Array] | None:
    """The sparsification by confidence, and the best one possible: by the true error. None for a perfect flow."""
    if pair.truth is None or result.confidence is None:
        return None
    errors = endpoint_errors(result.flow, pair.truth)
    scored = ~np.isnan(errors)
    errors = errors[scored]
    if not errors.any():
        return None
    return sparsification(errors, result.confidence[scored]), sparsification(errors, -errors)


@metric(label="AUSE", paper="ilg2018", role="confidence", version=1)
def ause(pair: Pair, result: Result) -> float | None:
    """Area under the sparsification error: how well a confidence map puts the worst vectors last. 0 is perfect.

    Pixels are dropped from the least confident on, and the mean endpoint error of the rest is divided by that of all.
    AUSE is the area between this curve and the one that drops the truly worst pixels first (Ilg et al. 2018).
    """
    found = curves(pair, result)
    return None if found is None else float(np.mean(found[0] - found[1]))


@metric(label="Occlusion F1", better="higher", role="confidence", version=1)
def occlusion_f1(pair: Pair, result: Result) -> Values | None:
    """How well a confidence under 0.5 finds the pixels that are hidden in the second frame. 1 is perfect.

    It is the harmonic mean of precision (the share of doubted pixels that are occluded) and recall (the share of
    occluded pixels that are doubted).
    """
    if result.confidence is None or pair.truth is None or "occluded" not in pair.regions:
        return None
    scored = known(pair.truth)
    occluded, doubted = np.asarray(pair.regions["occluded"])[scored] != 0, result.confidence[scored] < 0.5
    if not occluded.any():
        return None
    both = np.count_nonzero(occluded & doubted)
    values = {("all", "mean"): 2 * both / (occluded.sum() + doubted.sum()), ("all", "recall"): both / occluded.sum()}
    if doubted.any():
        values["all", "precision"] = both / doubted.sum()
    return values
