"""Errors against the true flow (Baker et al. 2011, section 4.1; Menze and Geiger 2015 for Fl)."""

from functools import lru_cache

import numpy as np

from pelbench import Pair, Result, metric
from pelbench.core.arrays import Array, known

from .filling import filled
from .regions import Values, flow_regions, statistics


def _components(flow: Array) -> tuple[Array, Array]:
    """u and v in float64, NaN where the vector is unknown."""
    u, v = flow[..., 0].astype(np.float64), flow[..., 1].astype(np.float64)
    if not (valid := known(flow)).all():
        u[~valid] = v[~valid] = np.nan
    return u, v


def endpoint_errors(flow: Array, truth: Array) -> Array:
    (u, v), (true_u, true_v) = _components(flow), _components(truth)
    return np.sqrt((u - true_u) ** 2 + (v - true_v) ** 2)


def angular_errors(flow: Array, truth: Array) -> Array:
    """From the cross and dot products, since the arc cosine loses small angles."""
    (u, v), (true_u, true_v) = _components(flow), _components(truth)
    cross = np.sqrt((v - true_v) ** 2 + (true_u - u) ** 2 + (u * true_v - v * true_u) ** 2)
    return np.degrees(np.arctan2(cross, u * true_u + v * true_v + 1))


@lru_cache(maxsize=1)
def _scored(pair: Pair, result: Result) -> Array:
    return filled(result.flow) if pair.fills else result.flow


@lru_cache(maxsize=1)
def _endpoint_errors(pair: Pair, result: Result) -> Array:
    assert pair.truth is not None
    return endpoint_errors(_scored(pair, result), pair.truth)


def _with_pixels(values: Values, errors: Array, pair: Pair) -> Values:
    """How many pixels are behind each region's figures, so that they can be pooled."""
    answered = ~np.isnan(errors)
    counts = {region: int(np.count_nonzero(mask & answered)) for region, mask in flow_regions(pair).items()}
    return values | {(region, "pixels"): count for region, count in counts.items() if count}


def _percentages(chosen: Array, errors: Array, pair: Pair) -> Values:
    counts, regions = _with_pixels({}, errors, pair), flow_regions(pair)
    values: Values = {}
    for (region, _), count in counts.items():
        values |= {
            (region, "mean"): 100 * np.count_nonzero(regions[region] & chosen) / count,
            (region, "pixels"): count,
        }
    return values


@metric(label="EE", paper="baker2011", unit="px", role="error", beside=["ae", "ie"], version=1)
def ee(pair: Pair, result: Result) -> Values | None:
    """Endpoint error: the distance, in pixels, between the estimated vector and the true one."""
    if pair.truth is None:
        return None
    errors = _endpoint_errors(pair, result)
    return _with_pixels(statistics(errors, flow_regions(pair), (0.5, 1, 2), (50, 75, 95)), errors, pair)


@metric(label="AE", paper="barron1994", unit="deg", version=1)
def ae(pair: Pair, result: Result) -> Values | None:
    """Angular error: the angle between the estimated vector (u, v) and the true one, each extended to (u, v, 1)."""
    if pair.truth is None:
        return None
    errors = angular_errors(_scored(pair, result), pair.truth)
    return _with_pixels(statistics(errors, flow_regions(pair), (2.5, 5, 10), (50, 75, 95)), errors, pair)


@metric(label="Fl", paper="menze2015", unit="%", pooled=True, detailed=False, version=1)
def fl(pair: Pair, result: Result) -> Values | None:
    """The percentage of pixels whose endpoint error is over 3 px and over 5% of the true length, as in KITTI 2015."""
    if pair.truth is None:
        return None
    errors, (true_u, true_v) = _endpoint_errors(pair, result), _components(pair.truth)
    return _percentages((errors > 3) & (errors > 0.05 * np.sqrt(true_u**2 + true_v**2)), errors, pair)


@metric(label="Out-3", paper="geiger2012", unit="%", detailed=False, version=1)
def out3(pair: Pair, result: Result) -> Values | None:
    """The percentage of pixels whose endpoint error is over 3 px, as in KITTI 2012.

    As in KITTI's own scoring program, every image has the same weight in the mean.
    """
    if pair.truth is None:
        return None
    errors = _endpoint_errors(pair, result)
    return _percentages(errors > 3, errors, pair)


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
