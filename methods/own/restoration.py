"""Undoing damage that a frame, or a pair, shows by itself. Frames are (H, W), or (C, H, W) stacks of channels."""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, load, middle, spread, store, total, where
from pelbench.compiled.threads import for_each, in_bands
from pelbench.core.types import Array
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.median import three_across
from pelbench.imaging.pyramid import blur, planes
from pelbench.imaging.warp import inside, warp

# Fine texture gives clean photographs a few glaring pixels too; a frame with less than this share is left alone.
_GLARING_SHARE = 0.004


def without_impulses(frame: Array) -> Array:
    """The frame with pixels of any value replaced, where they stand out from their neighbours."""
    source = planes(frame)
    if _glaring_share(source) < _GLARING_SHARE:
        return frame
    rough, out = np.empty_like(source), np.empty_like(source)
    in_bands(_replace_by_median, source.shape[1], source, rough)
    in_bands(_replace_by_prediction, source.shape[1], source, rough, out)
    return out.reshape(frame.shape)


def equalised(first: Array, second: Array, field: Array) -> tuple[Array, Array]:
    """Two stacks with the sharper one blurred to match the other, and the second scaled to the first's contrast.

    Gain changes coarse and fine detail alike, whereas blur takes the fine. `field` need only be roughly right.
    """
    shared = inside(*field)[::4, ::4]

    def detail_ratio(sigma: float) -> float:
        one, other = for_each(lambda each: blur(abs(gradient(blur(each[0], sigma))).sum(axis=0), 2), first, second)
        one, other = one[::4, ::4][shared] + 0.01, warp(other, *field)[::4, ::4][shared] + 0.01
        strong = one * other >= np.median(one * other)
        return float(np.median(one[strong] / other[strong]))

    def mismatch(first: Array, second: Array) -> float:
        """The relative difference of the gradients, in the tenth of the detail that agrees best."""
        one, other = gradient(first[0]), warp(gradient(second[0]), *field)
        difference, size = (blur(abs(each).sum(axis=0), 1)[::4, ::4][shared] for each in (one - other, one + other))
        return float(np.quantile((difference / (size + 0.01))[size >= np.median(size)], 0.1))

    if not shared.any():
        return first, second
    given = first, second
    for _ in range(12):
        gain = detail_ratio(3)
        sharpness = detail_ratio(0.6) / gain
        if sharpness > 1.08:
            first = blur(first, 0.7)
        elif sharpness < 1 / 1.08:
            second = blur(second, 0.7)
        else:
            break
    changed = first, second * np.float32(min(max(gain, 0.1), 10))
    after, before = for_each(lambda stacks: mismatch(*stacks), changed, given, pixels=field[0].size)
    # Damage that adds edges to one frame passes for sharpness or gain, but then the change helps little.
    return changed if after < 0.75 * before else given


@kernel(forceinline=True)
def _distances(three: Any, centre: Any) -> Any:
    return abs(three[0] - centre), abs(three[1] - centre), abs(three[2] - centre)


@kernel(forceinline=True)
def _surroundings(source: Array, c: int, y: int, x: int) -> Any:
    """The median of the 3x3 window, and the median distance from it."""
    above, level, below = (
        three_across(source, c, y - 1, x),
        three_across(source, c, y, x),
        three_across(source, c, y + 1, x),
    )
    median = middle(above + level + below)
    return median, middle(_distances(above, median) + _distances(level, median) + _distances(below, median))


@kernel
def _glaring_share(source: Array) -> float:
    """On every fifth row, the share of pixels that lie very far from their surroundings."""
    count, rows = 0.0, 0
    for c in range(len(source)):
        for y in range(0, source.shape[1], 5):
            glaring = spread(0)
            for x in range(0, source.shape[2], LANES):
                median, scatter = _surroundings(source, c, y, x)
                glaring += (abs(load(source, c, y, x) - median) > 6 * scatter + 40) * (columns(x) < source.shape[2])
            count, rows = count + total(glaring), rows + 1
    return count / (rows * source.shape[2])


@kernel
def _replace_by_median(start: int, stop: int, source: Array, out: Array) -> None:
    for c in range(len(source)):
        for y in range(start, stop):
            for x in range(0, source.shape[2], LANES):
                value, (median, scatter) = load(source, c, y, x), _surroundings(source, c, y, x)
                store(out, c, y, x, where(abs(value - median) > 3 * scatter + 12, median, value))


@kernel
def _replace_by_prediction(start: int, stop: int, source: Array, rough: Array, out: Array) -> None:
    """Judge each original pixel again, by a smooth surface through its neighbours now that they are mostly clean."""
    for c in range(len(source)):
        for y in range(start, stop):
            for x in range(0, source.shape[2], LANES):
                above, level, below = (
                    three_across(rough, c, y - 1, x),
                    three_across(rough, c, y, x),
                    three_across(rough, c, y + 1, x),
                )
                sides, corners = above[1] + below[1] + level[0] + level[2], above[0] + above[2] + below[0] + below[2]
                value, guess = load(source, c, y, x), 0.375 * sides - 0.125 * corners
                scatter = abs(above[1] - guess) + abs(below[1] - guess) + abs(level[0] - guess) + abs(level[2] - guess)
                store(out, c, y, x, where(abs(value - guess) > 0.5 * scatter + 12, guess, value))
