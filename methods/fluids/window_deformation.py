"""Particle image velocimetry by iterative image deformation, as Scarano (2002) reviews it.

Each pass deforms the two frames towards each other by the flow so far, the predictor. It correlates them in smaller
windows than the last, and adds the displacement that is left, the corrector. A field is (2, rows, columns), with one
vector at the centre of each cell of a grid.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat

from pelbench import method
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, ordered, store, where
from pelbench.core.types import Array
from pelbench.imaging.contrast import standardised
from pelbench.imaging.pyramid import as_flow, blur, resize
from pelbench.imaging.warp import inside, spline_warper, warp

from .correlation import by_fft, nearby

Windows = Annotated[tuple[Annotated[int, Field(ge=4, le=256, multiple_of=4)], ...], Field(min_length=1, max_length=12)]
_LEAST_FOR_FFT = 32  # by the time of smaller windows, little displacement is left to search for
_NOISE = 0.1  # pixels; Westerweel and Scarano's epsilon
_TINY = 1e-3


@method(
    label="Window deformation",
    family="frequency",
    paper="scarano2002",
    tolerance=0.05,
    tuned_on=["piv", "generated-particles/other-seeds"],
    tune={"normalise": [False, True], "threshold": (1.0, 5.0), "light_sigma": (2.0, 16.0)},
)
def window_deformation(
    first: Array,
    second: Array,
    *,
    windows: Windows = (32, 16, 8),
    threshold: PositiveFloat = 2.0,
    light_sigma: Annotated[float, Field(ge=1, le=64)] = 4.0,
) -> Array:
    """The standard method for particles in a fluid (particle image velocimetry). It correlates windows of the two
    frames, deforms the frames by the flow so far, and repeats that with ever smaller windows.

    windows: the windows' side in pixels, for each pass. The first follows moves of about a quarter of its side.
    threshold: a vector is replaced if it differs from its neighbours by more than this in the normalised median test.
    light_sigma: the scale, in pixels, on which the brightness and contrast of the frames are first evened out.
    """
    deformed = [standardised(frame, light_sigma) for frame in (first, second)]
    warp_first, warp_second = (spline_warper(frame, short_filter=True) for frame in deformed)
    flow, was_by_fft = np.zeros((2, *first.shape), np.float32), True
    for number, window in enumerate(windows):
        if number:
            u, v = flow / 2
            is_seen = inside(u, v) & inside(-u, -v)
            deformed = [warp_first(-u, -v) * is_seen, warp_second(u, v) * is_seen]
        if is_by_fft := number == 0 or window >= _LEAST_FOR_FFT:
            cell = window // 2
            planes = by_fft(deformed[0], deformed[1], window)
        else:
            cell = max(window // 4, 4)
            planes = nearby(deformed[0], deformed[1], window, cell, reach=2 if was_by_fft else 1)
        # The corrector is a mean over the window, so the predictor must be one too, or the passes would diverge.
        predictor = blur(_on_grid(flow, cell), window / np.sqrt(12) / cell)
        field = without_outliers(predictor + gaussian_peaks(planes), threshold, max(window // 2 // cell, 1))
        flow, was_by_fft = _at_pixels(field, cell, first.shape), is_by_fft
    # So far each vector stands half way along its path.
    return as_flow(warp(flow, *flow / 2))


@kernel
def gaussian_peaks(planes: Array) -> Array:
    """The field of the peaks of (rows, columns, side, side) correlations: a Gaussian through three points each way."""
    rows, columns, side, _ = planes.shape
    field = np.empty((2, rows, columns), np.float32)
    for row in range(rows):
        for column in range(columns):
            y = x = side // 2
            peak = max(planes[row, column, y, x], _TINY)
            for down in range(1, side - 1):
                for across in range(1, side - 1):
                    if planes[row, column, down, across] > peak:
                        peak, y, x = planes[row, column, down, across], down, across
            field[0, row, column] = (
                x - side // 2 + _offset(planes[row, column, y, x - 1], peak, planes[row, column, y, x + 1])
            )
            field[1, row, column] = (
                y - side // 2 + _offset(planes[row, column, y - 1, x], peak, planes[row, column, y + 1, x])
            )
    return field


@kernel
def _offset(before: float, peak: float, after: float) -> float:
    """A Gaussian's logarithm is a parabola, whose vertex this is."""
    rise, fall = np.log(peak / max(before, _TINY)), np.log(peak / max(after, _TINY))
    return min(max((rise - fall) / (2 * max(rise + fall, _TINY)), -1), 1)


@kernel
def without_outliers(field: Array, threshold: float, apart: int) -> Array:
    """Westerweel and Scarano's (2005) normalised median test. A vector that fails gets the median of its neighbours.

    The eight neighbours are `apart` cells away, since windows that overlap much would repeat each other's mistakes.
    """
    valid = np.empty_like(field)
    for y in range(field.shape[1]):
        for x in range(0, field.shape[2], LANES):
            median_u, residual_u = _against_neighbours(field, 0, y, x, apart)
            median_v, residual_v = _against_neighbours(field, 1, y, x, apart)
            fails = residual_u * residual_u + residual_v * residual_v > threshold * threshold
            store(valid, 0, y, x, where(fails, median_u, load(field, 0, y, x)))
            store(valid, 1, y, x, where(fails, median_v, load(field, 1, y, x)))
    return valid


@kernel
def _against_neighbours(field: Array, component: int, y: int, x: int, apart: int) -> Any:
    """The neighbours' median, and the distance from it over the median of their own distances."""
    a, b, c = _three(field, component, y - apart, x, apart)
    d, own, e = _three(field, component, y, x, apart)
    f, g, h = _three(field, component, y + apart, x, apart)
    m = _median_of_eight((a, b, c, d, e, f, g, h))
    spread = _median_of_eight(
        (abs(a - m), abs(b - m), abs(c - m), abs(d - m), abs(e - m), abs(f - m), abs(g - m), abs(h - m))
    )
    return m, abs(own - m) / (spread + _NOISE)


@kernel(forceinline=True)
def _three(field: Array, component: int, y: int, x: int, apart: int) -> Any:
    return load(field, component, y, x - apart), load(field, component, y, x), load(field, component, y, x + apart)


@kernel(forceinline=True)
def _median_of_eight(values: Any) -> Any:
    in_order = ordered(values)
    return (in_order[3] + in_order[4]) / 2


def _on_grid(flow: Array, cell: int) -> Array:
    _, height, width = flow.shape
    if height % cell or width % cell:
        flow = np.pad(flow, ((0, 0), (0, -height % cell), (0, -width % cell)), "edge")
    return resize(flow, (flow.shape[1] // cell, flow.shape[2] // cell))


def _at_pixels(field: Array, cell: int, shape: tuple[int, ...]) -> Array:
    return resize(field, (cell * field.shape[1], cell * field.shape[2]))[:, : shape[0], : shape[1]]
