"""Phase correlation (Kuglin and Hines, 1975), with several peaks as candidates (Thomas, 1987).

This file uses only public names. You can copy it to your own `methods/`, if you rename the method.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy import fft

from pelbench import Result, kernel, method
from pelbench.kit import Areas, bilinear, per_block

PEAK_WIDTH = 0.8  # pixels


@method(
    label="Phase correlation",
    family="frequency",
    paper="kuglin1975",
    tolerance=0.02,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"normalise": [False, True], "margin": [8, 16, 24], "block_size": [8, 16, 16, 32, 48], "peaks": (1, 5)},
)
def phase_correlation(
    first: np.ndarray,
    second: np.ndarray,
    *,
    block_size: Annotated[int, Field(ge=2, le=1024)] | None = 16,
    margin: Annotated[int, Field(ge=0, le=256)] = 16,
    peaks: Annotated[int, Field(ge=1, le=64)] = 3,
    subpixel: Annotated[int, Field(ge=1, le=1024)] = 16,
    damping: NonNegativeFloat = 0.01,
    refinements: Annotated[int, Field(ge=0, le=10)] = 1,
) -> Result:
    """Phase correlation finds the shift of each block, or of the whole frame, with the Fourier transform. A shift
    changes only the phase of the spectrum, and transforming that change back gives a peak at the shift.

    block_size: the side of a block in pixels. None gives one vector to the whole frame.
    margin: how many pixels around a block are transformed with it.
    peaks: how many of the highest peaks are tried. The least sum of absolute differences on the block wins.
    subpixel: vectors are rounded to 1 / subpixel pixels. 4 suits a codec, and 1000 suits aligning images.
    damping: this times the spectrum's mean magnitude is added to the divisor below. 0 uses the pure phase.
    refinements: how often the shift is measured again, with the second frame's window moved by the vector.

    The peaks are those of the inverse transform of F₂ F₁* / |F₂ F₁*|, for the spectra F₁ and F₂. Departures: without
    `damping`, frequencies that hold no signal drown the peak of a smooth picture. The `refinements` remove the windows'
    pull towards zero. A Gaussian weight on the spectrum makes each peak a Gaussian of sigma 0.8 pixels, which its top
    three samples locate.
    """

    def measure(blocks: np.ndarray, firsts: Areas, seconds: Areas) -> np.ndarray:
        corners, reference = blocks[:, :2], fft.rfft2(firsts(blocks[:, :2]))

        def surfaces(shifts: np.ndarray | None) -> np.ndarray:
            return correlation(cross_power(fft.rfft2(seconds(corners, shifts)), reference), firsts.shape, damping)

        vectors = best_candidate(first, second, blocks, highest_peaks(surfaces(None), peaks, max(firsts.shape)))
        for _ in range(refinements):
            vectors = np.rint(vectors) + highest_peaks(surfaces(vectors), 1, 1)[:, 0]
        return vectors

    return per_block(first, second, measure, block_size=block_size, margin=margin, subpixel=subpixel)


def cross_power(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`one * other.conj()`. NumPy's own product of complex numbers, like its `abs`, rounds as the processor likes."""
    product = np.empty(one.shape, np.complex64)
    _cross_power(one.ravel(), other.ravel(), product.ravel())
    return product


@kernel
def _cross_power(one: np.ndarray, other: np.ndarray, product: np.ndarray) -> None:
    for at in range(len(product)):
        product[at] = one[at] * other[at].conjugate()


def magnitudes(values: np.ndarray) -> np.ndarray:
    """`np.abs` of complex numbers."""
    lengths = np.empty(values.shape, np.float32)
    _magnitudes(values.ravel(), lengths.ravel())
    return lengths


@kernel
def _magnitudes(values: np.ndarray, lengths: np.ndarray) -> None:
    for at in range(len(lengths)):
        lengths[at] = np.sqrt(np.float64(values[at].real) ** 2 + np.float64(values[at].imag) ** 2)


def correlation(cross: np.ndarray, shape: tuple[int, int], damping: float) -> np.ndarray:
    """The correlation surfaces of cross-power spectra, smoothed so that each peak is a Gaussian."""
    magnitude = magnitudes(cross)
    magnitude += damping * magnitude.mean(axis=(1, 2), keepdims=True) + 1e-12
    frequency_squared = fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2
    smoothing = np.exp(-2 * (np.pi * PEAK_WIDTH) ** 2 * frequency_squared).astype(np.float32)
    return fft.irfft2(cross * (smoothing / magnitude), shape)


def highest_peaks(surfaces: np.ndarray, count: int, reach: int) -> np.ndarray:
    """The (N, count, 2) shifts of the highest local maxima within `reach` pixels; zero where there are too few."""
    shifts = np.zeros((len(surfaces), count, 2))
    _find_peaks(surfaces, reach, np.zeros(shifts.shape[:2]), shifts)
    return shifts


@kernel
def _find_peaks(surfaces: np.ndarray, reach: int, heights: np.ndarray, shifts: np.ndarray) -> None:
    _, rows, columns = surfaces.shape
    last = heights.shape[1] - 1
    for n in range(len(surfaces)):
        surface = surfaces[n]
        # The surface is periodic, so a negative index reads the right place.
        for v in range(-min(reach, (rows - 1) // 2), min(reach, (rows - 1) // 2) + 1):
            for u in range(-min(reach, (columns - 1) // 2), min(reach, (columns - 1) // 2) + 1):
                height = surface[v, u]
                if height <= heights[n, last]:
                    continue
                left, right = surface[v, u - 1], surface[v, (u + 1) % columns]
                above, below = surface[v - 1, u], surface[(v + 1) % rows, u]
                if height < max(left, right, above, below):
                    continue
                rank = last
                while rank and heights[n, rank - 1] < height:
                    heights[n, rank] = heights[n, rank - 1]
                    shifts[n, rank, 0], shifts[n, rank, 1] = shifts[n, rank - 1, 0], shifts[n, rank - 1, 1]
                    rank -= 1
                heights[n, rank] = height
                shifts[n, rank, 0] = u + _vertex(left, height, right)
                shifts[n, rank, 1] = v + _vertex(above, height, below)


@kernel
def _vertex(before: float, peak: float, after: float) -> float:
    """The top of the Gaussian through three samples, or of the parabola where one is not positive."""
    if min(before, after) > 0:
        before, peak, after = np.log(before), np.log(peak), np.log(after)
    curvature = 2 * peak - before - after
    return (after - before) / (2 * curvature) if curvature > 0 else 0.0


def best_candidate(first: np.ndarray, second: np.ndarray, blocks: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Of each block's (K, 2) candidates, the earliest with the least sum of absolute differences."""
    errors = np.empty(candidates.shape[:2])
    _errors(first, second, np.ascontiguousarray(blocks), np.ascontiguousarray(candidates, np.float64), errors)
    return candidates[np.arange(len(blocks)), errors.argmin(axis=1)]


@kernel
def _errors(
    first: np.ndarray, second: np.ndarray, blocks: np.ndarray, candidates: np.ndarray, errors: np.ndarray
) -> None:
    for block in range(len(blocks)):
        left, top, width, height = blocks[block, 0], blocks[block, 1], blocks[block, 2], blocks[block, 3]
        least = np.inf
        for candidate in range(candidates.shape[1]):
            u, v, total = candidates[block, candidate, 0], candidates[block, candidate, 1], 0.0
            for y in range(top, top + height):
                for x in range(left, left + width):
                    total += abs(bilinear(second, x + u, y + v) - first[y, x])
                if total > least:
                    break
            errors[block, candidate] = total
            least = min(least, total)
