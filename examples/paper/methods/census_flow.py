"""The worked example's method: Lucas and Kanade's least squares on a soft census transform."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates, median_filter, zoom

from pelbench import method


def soft_census(frame, softness):
    """How much brighter each pixel is than its surroundings, squashed so that lighting matters little."""
    detail = gaussian_filter(frame, 0.7) - gaussian_filter(frame, 3)
    return detail / np.hypot(detail, softness)


@method(label="Census-LK", reach=8, tune={"window": (1.5, 12.0), "softness": (1.0, 30.0)})
def census_flow(
    first, second, *, window: float = 3.0, softness: float = 6.0, levels: int = 4, census: bool = True, median: int = 5
):
    """Least squares on a soft census transform, from coarse to fine."""
    flow = np.zeros((2, *first.shape), np.float32)
    if levels > 1 and min(first.shape) >= 32:
        halves = (gaussian_filter(frame, 1)[::2, ::2] for frame in (first, second))
        coarse = census_flow(*halves, window=window, softness=softness, levels=levels - 1, census=census, median=median)
        flow = 2 * zoom(np.moveaxis(coarse, 2, 0), (1, *np.divide(first.shape, coarse.shape[:2])), order=1)
    source, target = (
        soft_census(frame, softness) if census else gaussian_filter(frame, 0.7) / softness for frame in (first, second)
    )
    dx, dy = (gaussian_filter(source, 0.6, order=order) for order in ((0, 1), (1, 0)))
    xx, xy, yy = (gaussian_filter(term, window) for term in (dx * dx + 1e-4, dx * dy, dy * dy + 1e-4))
    for _ in range(3):
        dt = map_coordinates(target, np.indices(first.shape) + flow[::-1], order=1, mode="nearest") - source
        xt, yt = gaussian_filter(dx * dt, window), gaussian_filter(dy * dt, window)
        step = np.array([xy * yt - yy * xt, xy * xt - xx * yt]) / (xx * yy - xy * xy)
        flow = median_filter(flow + step.clip(-1, 1), (1, median, median))
    return np.moveaxis(flow, 0, 2)
