"""Middlebury-style regions and statistics (Baker et al. 2011, sections 4.2 and 4.3)."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pelbench import kernel
from pelbench.core.arrays import as_flow, known
from pelbench.core.types import Array, Pair
from pelbench.imaging.grey import greys

# The paper publishes no thresholds; docs/metrics.md explains these.
DISCONTINUITY_PIXELS = 0.5
FRAME_DIFFERENCE_LEVELS = 20.0
TEXTURE_LEVELS = 4.0

Values = dict[tuple[str, str], float]


def dilated(mask: Array, side: int) -> Array:
    """True where the box of this odd side around the pixel holds any. SciPy's filter takes twenty times as long."""
    for _ in range(2):
        source, mask = mask, mask.copy(order="K")
        for step in range(1, side // 2 + 1):
            mask[step:] |= source[:-step]
            mask[:-step] |= source[step:]
        mask = mask.T
    return mask


def gradient_squared(image: Array) -> Array:
    """By central differences, for each channel apart."""
    return sum((np.gradient(image, axis=axis) ** 2 for axis in (0, 1) if image.shape[axis] > 1), np.zeros_like(image))


def discontinuities(truth: Array) -> Array:
    """Within a 9x9 box of a step in the true flow. The rim of an unknown area is no step."""
    flow = as_flow(truth)
    steps = np.zeros(truth.shape[:2], bool)
    for values, marks in ((flow, steps), (flow.swapaxes(0, 1), steps.T)):
        squares = np.square(np.diff(values, axis=0), dtype=np.float64)
        jump = squares[..., 0] + squares[..., 1] > DISCONTINUITY_PIXELS**2
        marks[1:] |= jump
        marks[:-1] |= jump
    return dilated(steps, 9)


def untextured(frame: Array) -> Array:
    """With no strong gradient in the 3x3 box around the pixel."""
    return ~dilated(gradient_squared(greys([frame])[0]) > TEXTURE_LEVELS**2, 3)


@lru_cache(maxsize=1)
def flow_regions(pair: Pair) -> dict[str, Array]:
    assert pair.truth is not None
    masks = {"all": True, "disc": discontinuities(pair.truth), "untext": untextured(pair.first), **pair.regions}
    has_truth = known(pair.truth)
    return {name: has_truth & (np.asarray(mask) != 0) for name, mask in masks.items()}


@lru_cache(maxsize=1)
def interpolation_regions(pair: Pair) -> dict[str, Array]:
    """Without a true flow, large differences between the frames mark the discontinuities."""
    assert pair.middle is not None
    if pair.truth is not None:
        edges = discontinuities(pair.truth)
    else:
        first, second = greys([pair.first, pair.second])
        edges = dilated(np.abs(first - second) > FRAME_DIFFERENCE_LEVELS, 9)
    return {"all": np.ones_like(edges), "disc": edges, "untext": untextured(pair.middle)}


def statistics(
    errors: Array, regions: dict[str, Array], above: tuple[float, ...], ranks: tuple[int, ...], *, rms: bool = False
) -> Values:
    """Mean (or root mean square), standard deviation, RX and AX in each region. Its errors must not be NaN."""
    values: Values = {}
    room = np.empty(errors.size)
    for region, mask in regions.items():
        own = room[: _gather(errors.ravel(), mask.ravel(), room)]
        if not own.size:
            continue
        mean = own.sum() / own.size
        shares = {f"R{limit:g}": 100 * np.count_nonzero(own > limit) / own.size for limit in above}
        percentiles = {f"A{rank}": value for rank, value in zip(ranks, _percentiles(own, ranks), strict=True)}
        own -= mean
        variance = own @ own / own.size
        moments = {"mean": math.sqrt(mean**2 + variance) if rms else mean, "sd": math.sqrt(variance)}
        for name, value in (moments | shares | percentiles).items():
            values[region, name] = value
    return values


@kernel
def _gather(errors: Array, mask: Array, room: Array) -> int:
    """`errors[mask]` with no branch to mispredict. Gives how many they are."""
    count = 0
    for pixel in range(len(errors)):
        room[np.uintp(count)] = errors[pixel]
        count += mask[pixel]
    return count


def _percentiles(values: Array, ranks: tuple[int, ...]) -> Iterator[float]:
    """`np.percentile` for rising ranks, in a fraction of its time. It reorders the values."""
    start = 0
    for rank in ranks:
        position = rank / 100 * (len(values) - 1)
        low = int(position)
        values[start:].partition(low - start)
        following = values[min(low + 1, len(values) - 1) :].min()
        yield values[low] + (position - low) * (following - values[low])
        start = low
