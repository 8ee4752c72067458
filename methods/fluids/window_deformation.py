"""Particle image velocimetry by iterative image deformation, as Scarano (2002) reviews it.

Each pass deforms the two frames towards each other by the flow so far, the predictor. It correlates them in smaller
windows than the last, and adds the displacement that is left, the corrector. A field is (2, rows, columns), with one
vector at the centre of each cell of a grid.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from pelbench import method
from pelbench.imaging.contrast import standardised
from pelbench.imaging.pyramid import as_flow, blur, resize
from pelbench.imaging.warp import inside, spline_warper, warp
from pelbench.types import Array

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
    tune={"threshold": (1.0, 5.0), "light_sigma": (2.0, 16.0)},
)
def window_deformation(
    first: Array,
    second: Array,
    *,
    windows: Windows = (64, 32, 16, 12),
    threshold: PositiveFloat = 2.0,
    light_sigma: Annotated[float, Field(ge=1, le=64)] = 4.0,
) -> Array:
    """The standard method of particle image velocimetry: correlation of ever smaller windows of deformed frames.

    windows: their side in each pass. The first follows moves of about a quarter of its side.
    threshold: of the normalised median test, over which a vector is replaced.
    light_sigma: the scale, in pixels, on which the brightness and contrast of the frames are evened out.
    """
    warp_first, warp_second = (spline_warper(standardised(frame, light_sigma)) for frame in (first, second))
    flow = np.zeros((2, *first.shape), np.float32)
    for number, window in enumerate(windows):
        u, v = flow / 2
        is_seen = inside(u, v) & inside(-u, -v)
        deformed = warp_first(-u, -v) * is_seen, warp_second(u, v) * is_seen
        if number == 0 or window >= _LEAST_FOR_FFT:
            cell = window // 2
            planes = by_fft(*deformed, window)
        else:
            cell = window // 4
            planes = nearby(*deformed, window, cell)
        # The corrector is a mean over the window, so the predictor must be one too, or the passes would diverge.
        predictor = blur(_on_grid(flow, cell), window / np.sqrt(12) / cell)
        field = without_outliers(predictor + gaussian_peak(planes), threshold, apart=window // 2 // cell)
        flow = _at_pixels(field, cell, first.shape)
    # So far each vector stands half way along its path.
    return as_flow(warp(flow, *flow / 2))


def gaussian_peak(planes: Array) -> Array:
    """The field of the peaks of (rows, columns, side, side) correlations: a Gaussian through three points each way."""
    rows, columns, side, _ = planes.shape
    flat = planes.reshape(rows * columns, side, side)
    inner, each = flat[:, 1:-1, 1:-1].reshape(len(flat), -1), np.arange(len(flat))
    y, x = np.add(np.divmod(inner.argmax(axis=1), side - 2), 1)
    is_blank = inner.max(axis=1) <= _TINY
    y[is_blank] = x[is_blank] = side // 2

    def offset(down: int, across: int) -> Array:
        before, peak, after = (np.log(flat[each, y + k * down, x + k * across].clip(_TINY)) for k in (-1, 0, 1))
        return ((after - before) / (2 * (2 * peak - before - after).clip(_TINY))).clip(-1, 1)

    field = np.array([x + offset(0, 1), y + offset(1, 0)], np.float32) - side // 2
    return field.reshape(2, rows, columns)


def without_outliers(field: Array, threshold: float, apart: int = 1) -> Array:
    """Westerweel and Scarano's (2005) normalised median test. A vector that fails gets the median of its neighbours.

    The eight neighbours are `apart` cells away, since windows that overlap much would repeat each other's mistakes.
    """
    _, rows, columns = field.shape
    padded = np.pad(field, ((0, 0), (apart, apart), (apart, apart)), "reflect")
    corners = [(apart * y, apart * x) for y, x in np.ndindex(3, 3) if (y, x) != (1, 1)]
    neighbours = np.stack([padded[:, y : y + rows, x : x + columns] for y, x in corners], axis=-1)
    median = _median_of_eight(neighbours)
    spread = _median_of_eight(np.abs(neighbours - median[..., None]))
    residual = np.hypot(*(np.abs(field - median) / (spread + _NOISE)))
    return np.where(residual > threshold, median, field)


def _median_of_eight(values: Array) -> Array:
    ordered = np.sort(values)
    return (ordered[..., 3] + ordered[..., 4]) / 2


def _on_grid(flow: Array, cell: int) -> Array:
    _, height, width = flow.shape
    whole = np.pad(flow, ((0, 0), (0, -height % cell), (0, -width % cell)), "edge")
    return resize(whole, (whole.shape[1] // cell, whole.shape[2] // cell))


def _at_pixels(field: Array, cell: int, shape: tuple[int, ...]) -> Array:
    return resize(field, (cell * field.shape[1], cell * field.shape[2]))[:, : shape[0], : shape[1]]
