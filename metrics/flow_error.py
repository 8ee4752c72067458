"""Errors against the true flow (Baker et al. 2011, section 4.1; Menze and Geiger 2015 for Fl)."""

import math
from functools import lru_cache

import numpy as np

from pelbench import Pair, Result, kernel, metric
from pelbench.core.arrays import UNKNOWN_ABOVE, Array, known

from .filling import filled
from .regions import Values, flow_regions, statistics

_HALVINGS = 3  # of an angle, after which the arc tangent's series is exact to rounding
_SERIES = tuple(1 / power for power in range(29, 0, -2))


def endpoint_errors(flow: Array, truth: Array) -> Array:
    """In float64, and NaN where either vector is unknown."""
    errors = np.empty(flow.shape[:2])
    _endpoint_errors(_flat(flow), _flat(truth), errors.ravel())
    return errors


def angular_errors(flow: Array, truth: Array) -> Array:
    """In degrees and float64, and NaN where either vector is unknown."""
    errors = np.empty(flow.shape[:2])
    _angular_errors(_flat(flow), _flat(truth), errors.ravel())
    return errors


def _flat(flow: Array) -> Array:
    values = np.asarray(flow, np.float64 if flow.dtype == np.float64 else np.float32).ravel()
    values.flags.writeable = False  # one type for every flow, and so one kernel
    return values


@kernel(forceinline=True)
def _vector(flat: Array, pixel: int) -> tuple[np.float64, np.float64]:
    u, v = np.float64(flat[np.uintp(2 * pixel)]), np.float64(flat[np.uintp(2 * pixel + 1)])
    return u if (abs(u) <= UNKNOWN_ABOVE) & (abs(v) <= UNKNOWN_ABOVE) else np.float64(np.nan), v


@kernel
def _endpoint_errors(flow: Array, truth: Array, errors: Array) -> None:
    for pixel in range(len(errors)):
        (u, v), (true_u, true_v) = _vector(flow, pixel), _vector(truth, pixel)
        errors[pixel] = math.sqrt((u - true_u) ** 2 + (v - true_v) ** 2)


@kernel
def _angular_errors(flow: Array, truth: Array, errors: Array) -> None:
    """From the cross and dot products, since the arc cosine loses small angles."""
    for pixel in range(len(errors)):
        (u, v), (true_u, true_v) = _vector(flow, pixel), _vector(truth, pixel)
        cross = math.sqrt((v - true_v) ** 2 + (true_u - u) ** 2 + (u * true_v - v * true_u) ** 2)
        errors[pixel] = math.degrees(_angle(u * true_u + v * true_v + 1, cross))


@kernel(forceinline=True)
def _angle(x: float, y: float) -> float:
    """`atan2(y, x)` for y >= 0, in a form that becomes vector code. Adding a vector's length to x halves its angle."""
    for _ in range(_HALVINGS):
        x += math.sqrt(x * x + y * y)
    tangent, total = y / x, 0.0
    for coefficient in _SERIES:
        total = coefficient - total * (tangent * tangent)
    return 2**_HALVINGS * tangent * total


class _Comparison:
    """What the metrics of one flow share. `regions` have only the pixels that it answers."""

    def __init__(self, pair: Pair, result: Result) -> None:
        assert pair.truth is not None
        self.flow = filled(result.flow) if pair.fills else result.flow
        self.errors = endpoint_errors(self.flow, pair.truth)
        answered = ~np.isnan(self.errors)
        self.regions = {region: mask & answered for region, mask in flow_regions(pair).items()}
        counts = {region: int(np.count_nonzero(mask)) for region, mask in self.regions.items()}
        # How many pixels are behind each region's figures, so that they can be pooled.
        self.pixels: Values = {(region, "pixels"): count for region, count in counts.items() if count}

    def percentages(self, chosen: Array) -> Values:
        values: Values = {}
        for (region, _), count in self.pixels.items():
            values[region, "mean"] = 100 * np.count_nonzero(self.regions[region] & chosen) / count
            values[region, "pixels"] = count
        return values


_compared = lru_cache(maxsize=1)(_Comparison)


@lru_cache(maxsize=1)
def _outlier_limits(pair: Pair) -> Array:
    assert pair.truth is not None
    return np.maximum(3, 0.05 * endpoint_errors(np.zeros_like(pair.truth), pair.truth))


@metric(label="EE", paper="baker2011", unit="px", role="error", beside=["ae", "ie"], version=1)
def ee(pair: Pair, result: Result) -> Values | None:
    """Endpoint error: the distance, in pixels, between the estimated vector and the true one."""
    if pair.truth is None:
        return None
    compared = _compared(pair, result)
    return statistics(compared.errors, compared.regions, (0.5, 1, 2), (50, 75, 95)) | compared.pixels


@metric(label="AE", paper="barron1994", unit="deg", version=1)
def ae(pair: Pair, result: Result) -> Values | None:
    """Angular error: the angle between the estimated vector (u, v) and the true one, each extended to (u, v, 1)."""
    if pair.truth is None:
        return None
    compared = _compared(pair, result)
    errors = angular_errors(compared.flow, pair.truth)
    return statistics(errors, compared.regions, (2.5, 5, 10), (50, 75, 95)) | compared.pixels


@metric(label="Fl", paper="menze2015", unit="%", pooled=True, detailed=False, version=1)
def fl(pair: Pair, result: Result) -> Values | None:
    """The percentage of pixels whose endpoint error is over 3 px and over 5% of the true length, as in KITTI 2015."""
    if pair.truth is None:
        return None
    compared = _compared(pair, result)
    return compared.percentages(compared.errors > _outlier_limits(pair))


@metric(label="Out-3", paper="geiger2012", unit="%", detailed=False, version=1)
def out3(pair: Pair, result: Result) -> Values | None:
    """The percentage of pixels whose endpoint error is over 3 px, as in KITTI 2012.

    As in KITTI's own scoring program, every image has the same weight in the mean.
    """
    if pair.truth is None:
        return None
    compared = _compared(pair, result)
    return compared.percentages(compared.errors > 3)


@metric(label="Density", unit="%", better="higher", role="coverage", detailed=False, version=1)
def density(pair: Pair, result: Result) -> Values:
    """The percentage of pixels for which the method gives a vector.

    In a pair with ground truth, only the pixels whose true vector is known count.
    """
    answered = known(result.flow)
    everywhere = np.ones_like(answered) if pair.mask is None else pair.mask
    regions = {"all": everywhere} if pair.truth is None else flow_regions(pair)
    counts = {region: np.count_nonzero(mask) for region, mask in regions.items()}
    return {(name, "mean"): 100 * np.count_nonzero(answered & regions[name]) / n for name, n in counts.items() if n}
