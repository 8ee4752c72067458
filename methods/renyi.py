"""Ramachandran, Krishnan, Wu and He's adaptive estimator, and a repaired form of it.

Each pixel's vector is adapted from frame to frame by the quantised prediction error, which a decoder has too. So no
vector is sent, and the flow for a pair is settled before its first frame is seen: on two frames alone it is zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from pelbench import Result, method
from pelbench.coding.compensation import predict
from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array
from pelbench.imaging.pyramid import as_flow, blur, correlate
from pelbench.imaging.subpel import padded_bytes
from pelbench.imaging.warp import warp

from .optical_flow.powers import decayed

Rule = Literal["renyi", "lms"]
Spread = Literal["variance", "deviation"]
# The paper gives its constants no values. These are the best that benchmarks/renyi_constants.py finds on Coastguard.
PRINTED = {"renyi": {"rate": 50, "threshold": 0.03}, "lms": {"rate": 1e-5, "threshold": 0.3}}
REPAIRED = {"renyi": {"rate": 500.0, "window": 3}, "lms": {"rate": 1e-3, "window": 10}}


class Memory(NamedTuple):
    """What the encoder and the decoder both keep from a frame."""

    field: Array  # (2, H, W): the vectors for the next frame
    error: Array  # the quantised prediction error
    signal: Array | None  # the filter's input, x in equation 26


@dataclass(frozen=True, eq=False)
class Adapted(Result):
    memory: Memory | None = None


@method(
    label="Rényi adaptive",
    family="pel-recursive",
    paper="ramachandran",
    previous=True,
    exempt={"motion": "its vectors come from earlier frames alone"},
    tuned_on=["clips/coastguard"],
    tune={"normalise": [False, True], "rate": (1.0, 1000.0), "threshold": (0.01, 3.0)},
)
def renyi_adaptive(
    first: Array,
    second: Array,
    *,
    previous: Result | None,
    rule: Rule = "renyi",
    rate: NonNegativeFloat | None = None,
    sigma: PositiveFloat | Spread = 100.0,
    threshold: NonNegativeFloat | None = None,
    step: PositiveInt = 1,
) -> Result:
    """The adaptive method of Ramachandran, Krishnan, Wu and He, as printed. Each pixel's vector is adjusted from frame
    to frame to lower the entropy of the prediction error, so none is sent. It needs a clip: on two frames its flow is
    zero.

    rule: "renyi" lowers Rényi's entropy of the error (equations 27 to 29); "lms" lowers its mean square.
    rate: the step size μ. None takes the value that was tuned for the rule.
    sigma: the width of the entropy's Gaussian kernel. "variance" or "deviation" measures it on each frame's error.
    threshold: the most that neighbouring vectors may differ by, in pixels. None takes the value tuned for the rule.
    step: the step of the error's quantiser. 1, as in the paper's experiments, loses nothing.

    The filter's input is the reference frame itself (equations 11 to 16), so u and v get the same update and every
    vector is diagonal. Equation 25 calls sigma the error's variance, but uses it as a deviation; either reading needs a
    `rate` of its own. The paper does not say how `threshold` is enforced. Here each vector is pulled towards its left
    and upper neighbours, in raster order.
    """
    constants = _constants(PRINTED[rule], rate=rate, sigma=sigma, threshold=threshold)
    return _encode(first, second, previous, step, partial(adapt, signal_of=intensity, rule=rule, **constants))


@method(
    label="Rényi gradient",
    family="pel-recursive",
    paper="ramachandran",
    previous=True,
    exempt={"motion": "its vectors come from earlier frames alone"},
    tuned_on=["clips/coastguard"],
    tune={"normalise": [False, True], "rate": (10.0, 5000.0), "window": (1.0, 20.0)},
)
def renyi_gradient(
    first: Array,
    second: Array,
    *,
    previous: Result | None,
    rule: Rule = "renyi",
    rate: NonNegativeFloat | None = None,
    sigma: PositiveFloat = 100.0,
    threshold: NonNegativeFloat = 0.3,
    window: NonNegativeFloat | None = None,
    step: PositiveInt = 1,
) -> Result:
    """Our repair of `renyi-adaptive`, not the paper's method. Each pixel's vector is adjusted from frame to frame along
    the picture's gradient, so it can point in any direction. It needs a clip: on two frames its flow is zero.

    rule: "renyi" lowers Rényi's entropy of the prediction error; "lms" lowers its mean square.
    rate: the step size μ. None takes the value that was tuned for the rule.
    sigma: the width of the entropy's Gaussian kernel, in grey levels.
    threshold: the most that neighbouring vectors may differ by, in pixels.
    window: the width in pixels of the Gaussian that averages the updates. None takes the value tuned for the rule.
    step: the step of the error's quantiser; 1 loses nothing.

    A prediction changes with its vector by the reference's spatial gradient. That is the derivative which the paper's
    equation 23 calls for, so it is the filter's input here.
    """
    constants = _constants(REPAIRED[rule], rate=rate, sigma=sigma, threshold=threshold, window=window)
    return _encode(first, second, previous, step, partial(adapt, signal_of=gradient, rule=rule, **constants))


def _constants(defaults: dict[str, float], **given: float | str | None) -> dict[str, Any]:
    return {name: defaults[name] if value is None else value for name, value in given.items()}


def _encode(first: Array, second: Array, previous: Result | None, step: int, update: Callable[..., Memory]) -> Result:
    memory = getattr(previous, "memory", None) or at_rest(first.shape)
    flow, reference = as_flow(memory.field), padded_bytes(second, 0)
    error = padded_bytes(first, 0) - predict(reference, Result(flow)).astype(np.float32)
    return Adapted(flow, {"vector_bits": 0}, memory=update(memory, reference, step * np.rint(error / step)))


def at_rest(shape: tuple[int, ...]) -> Memory:
    return Memory(np.zeros((2, *shape), np.float32), np.zeros(shape, np.float32), None)


def intensity(reference: Array, field: Array) -> Array:
    return reference[None].astype(np.float32)


def gradient(reference: Array, field: Array) -> Array:
    slopes = correlate(reference, [1], [-0.5, 0, 0.5]), correlate(reference, [-0.5, 0, 0.5], [1])
    return warp(np.stack(slopes), *field)


def adapt(
    memory: Memory,
    reference: Array,
    error: Array,
    *,
    signal_of: Callable[[Array, Array], Array],
    rule: Rule,
    rate: float,
    sigma: float | Spread,
    threshold: float,
    window: float = 0,
) -> Memory:
    """One frame's update, from nothing but the reference and the quantised error of predicting from it."""
    signal = signal_of(reference, memory.field)
    if rule == "lms":
        ascent = error * signal
    elif memory.signal is None:  # the rule works on differences between two frames
        return Memory(memory.field, error, signal)
    else:
        if isinstance(sigma, str):
            sigma = max(float(error.var() if sigma == "variance" else error.std()), 1.0)  # a still frame has none
        change = error - memory.error  # equation 27
        weight = decayed(change**2 / (2 * sigma**2)) / ((2 * np.pi) ** 0.5 * sigma)  # equation 28
        ascent = weight * change * (signal - memory.signal) / (2 * sigma**2)  # equation 29
    field = memory.field + rate * blur(ascent, window)  # equations 15 and 16
    _limit_differences(field, np.float32(threshold))
    return Memory(field, error, signal)


@kernel
def _limit_differences(field: Array, threshold: np.float32) -> None:
    """In raster order, pull each component to within `threshold` of its left and upper neighbours."""
    for plane in field:
        for y in range(plane.shape[0]):
            for x in range(1 if y == 0 else 0, plane.shape[1]):
                left = plane[y, x - 1] if x else plane[y - 1, x]
                above = plane[y - 1, x] if y else left
                plane[y, x] = min(max(plane[y, x], max(left, above) - threshold), min(left, above) + threshold)
