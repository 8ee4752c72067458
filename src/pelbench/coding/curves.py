"""Rate-distortion curves, and the mean gap between two of them."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from pelbench.coding.coder import CODERS, RatePoint, encode
from pelbench.core.types import Array
from pelbench.errors import InputError, check_names, warn


class Delta(NamedTuple):
    rate: float  # percent more bits at equal PSNR; negative is a saving
    psnr: float  # dB more at equal rate


def rate_distortion(
    frames: Collection[Any],
    method: str = "block-matching",
    parameters: dict[str, Any] | None = None,
    *,
    steps: Iterable[float] | None = None,
    coder: str = "dpcm",
) -> list[RatePoint]:
    """Code a clip at several quantiser steps, for a curve of quality against rate.

    Parameters
    ----------
    frames : sequence of array_like
        The clip. It is read once for each step, so it must not be an iterator.
    method : str
        The name of the method, or of the variant, that estimates the motion.
    parameters : dict, optional
        Its parameters.
    steps : iterable of float, optional
        By default 6, 10, 16 and 26 for "dpcm", and those of H.264's QP 22, 27, 32 and 37 for "transform".
    coder : {"dpcm", "transform"}
        As for `encode`.

    Returns
    -------
    list of RatePoint
        What `encode` gives for each step.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.curves import rate_distortion
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> clip = [scene[:, left : left + 64] for left in range(3)]  # a pan
    >>> fine, coarse = rate_distortion(clip, steps=[4, 16])
    >>> fine.psnr > coarse.psnr
    True
    """
    check_names("coder", [coder], CODERS)
    steps = CODERS[coder].usual_steps if steps is None else steps
    return [encode(frames, method, parameters, step=step, coder=coder) for step in steps]


def bjontegaard(anchor: Iterable[Any], test: Iterable[Any]) -> Delta:
    """The mean gap between two curves of quality against rate (BD-rate and BD-PSNR).

    The curves are interpolated by piecewise cubics (PCHIP) in log rate, and compared where they overlap.

    Parameters
    ----------
    anchor, test : iterable of RatePoint, or of (rate, PSNR)
        Two or more points each.

    Returns
    -------
    Delta
        `rate` is the percentage of bits that `test` needs beyond `anchor` at equal PSNR, so a saving is negative.
        `psnr` is its gain in dB at equal rate. Each is NaN, with a warning, if the curves do not overlap on that axis.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.curves import bjontegaard
    >>> anchor = np.array([(1.0, 30), (2.0, 35), (4.0, 40)])
    >>> round(bjontegaard(anchor, anchor * (0.9, 1)).rate, 1)
    -10.0
    """
    a, b = _curve(anchor), _curve(test)
    return Delta(100 * (10 ** _mean_gap(a[::-1], b[::-1], "PSNR") - 1), _mean_gap(a, b, "rate"))


def rate_gap(anchor: list[tuple[float, float]], test: list[tuple[float, float]]) -> float | None:
    """The `rate` of `bjontegaard` for rising (rate, PSNR) points, or None with too few, or no PSNR in common."""
    if min(len(anchor), len(test)) < 2 or max(anchor[0][1], test[0][1]) >= min(anchor[-1][1], test[-1][1]):
        return None
    return 100 * (10 ** _mean_gap(_curve(anchor)[::-1], _curve(test)[::-1], "PSNR") - 1)


def _curve(points: Iterable[Any]) -> Array:
    """Rows of log rate and PSNR, both rising."""
    pairs = sorted((each.bits_per_pixel, each.psnr) if isinstance(each, RatePoint) else tuple(each) for each in points)
    lossy = [pair for pair in pairs if pair[-1] != np.inf]
    if lossy != pairs:
        warn("a point at which every frame is exact has no PSNR, and is left out of the curve")
    curve = np.array(lossy, float).T
    if len(lossy) < 2 or len(curve) != 2 or not np.isfinite(curve).all() or curve[0, 0] <= 0:
        raise InputError(f"a curve needs two or more points of positive rate and finite PSNR, not {lossy}")
    if (np.diff(curve) <= 0).any():
        raise InputError(f"a curve's PSNR must rise with its rate, unlike {lossy}")
    return np.stack([np.log10(curve[0]), curve[1]])


def _mean_gap(a: Array, b: Array, axis: str) -> float:
    low, high = max(a[0, 0], b[0, 0]), min(a[0, -1], b[0, -1])
    if low >= high:
        warn(f"the two curves have no {axis} in common")
        return np.nan
    return float(
        (PchipInterpolator(*b).integrate(low, high) - PchipInterpolator(*a).integrate(low, high)) / (high - low)
    )
