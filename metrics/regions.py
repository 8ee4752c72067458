"""Middlebury-style regions and statistics (Baker et al. 2011, sections 4.2 and 4.3)."""

from functools import lru_cache

import numpy as np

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
        jump = np.hypot(*np.moveaxis(np.diff(values, axis=0), 2, 0)) > DISCONTINUITY_PIXELS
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
    return {name: known(pair.truth) & (np.asarray(mask) != 0) for name, mask in masks.items()}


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
    """Mean (or root mean square), standard deviation, RX and AX in each region, over the pixels that are not NaN."""
    values: Values = {}
    answered = ~np.isnan(errors)
    for region, mask in regions.items():
        (ordered := errors[mask & answered]).sort()
        if not (count := len(ordered)):
            continue
        values[region, "mean"] = np.sqrt(np.dot(ordered, ordered) / count) if rms else ordered.mean()
        values[region, "sd"] = ordered.std()
        for limit in above:
            values[region, f"R{limit:g}"] = 100 * (count - int(np.searchsorted(ordered, limit, "right"))) / count
        for rank in ranks:
            position = rank / 100 * (count - 1)
            low = int(position)
            values[region, f"A{rank}"] = ordered[low] + (position - low) * (
                ordered[min(low + 1, count - 1)] - ordered[low]
            )
    return values
