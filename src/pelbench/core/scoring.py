"""Applying metrics to a flow."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pelbench import plugins
from pelbench.core.arrays import as_flow
from pelbench.core.types import Pair, Result
from pelbench.errors import InputError

Values = dict[tuple[str, str], float]


def measure(metric: str, pair: Pair, result: Result) -> Values:
    """A metric's values by region and statistic; none where it does not apply or has no data."""
    answer = plugins.load("metric", metric).function(pair, result)
    if answer is None:
        return {}
    values = answer if isinstance(answer, Mapping) else {("all", "mean"): answer}
    try:
        if not all(isinstance(key, tuple) for key in values):
            raise TypeError
        numbers = {(str(region), str(statistic)): float(value) for (region, statistic), value in values.items()}
    except (TypeError, ValueError):
        raise InputError(f"the metric {metric} must give a number, None or {{(region, statistic): number}}") from None
    return {key: value for key, value in numbers.items() if not math.isnan(value)}


def means(pairs: list[Values], pooled: bool) -> Iterable[tuple[str, str, float]]:
    """Each statistic's mean over the pairs that have it, weighted by pixels if `pooled`. Pixels add up."""
    for region, statistic in dict.fromkeys(key for values in pairs for key in values):
        having = [values for values in pairs if (region, statistic) in values]
        numbers = [values[region, statistic] for values in having]
        weights = [values.get((region, "pixels"), 1) if pooled else 1 for values in having]
        total = sum(number * weight for number, weight in zip(numbers, weights, strict=True))
        if statistic == "pixels":
            yield region, statistic, sum(numbers)
        elif sum(weights):
            yield region, statistic, total / sum(weights)


def score(flow: Any, truth: Any, mask: Any = None) -> dict[str, float]:
    """Compare a flow with the ground truth, over the pixels that are known in both.

    Parameters
    ----------
    flow : array_like, shape (H, W, 2), or Result
        The estimated flow, NaN where it has no answer.
    truth : array_like, shape (H, W, 2)
        The true flow, NaN where it is unknown.
    mask : array_like of bool, shape (H, W), optional
        Only the pixels where it is true count.

    Returns
    -------
    dict of str to float
        With no pixel to compare, the three errors are NaN.

        - "ee": the mean endpoint error, which is the distance in pixels between the two vectors.
        - "ae": the mean angular error, in degrees, between the two vectors (u, v, 1).
        - "fl": the percentage of outliers, whose error is over 3 pixels and over 5% of the true length.
        - "density": the percentage of the truth's known pixels that the flow answers.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> scores = pelbench.score(np.zeros((4, 4, 2)), np.full((4, 4, 2), (3.0, 4.0)))
    >>> scores["ee"], scores["fl"], scores["density"]
    (5.0, 100.0, 100.0)
    """
    flow, truth = as_flow(flow), as_flow(truth, "the true flow")
    if flow.shape != truth.shape:
        raise InputError(f"flow and truth must both have one shape (H, W, 2), not {flow.shape} and {truth.shape}")
    blank = np.zeros(flow.shape[:2], np.uint8)
    pair, result = Pair(blank, blank, truth, mask=mask), Result(flow)
    return {name: measure(name, pair, result).get(("all", "mean"), math.nan) for name in ("ee", "ae", "fl", "density")}
