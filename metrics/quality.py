"""Perceptual measures of the prediction. They apply to pairs with no truth, and to frames no smaller than a window."""

from collections.abc import Callable

import numpy as np
from scipy.fft import dct

from pelbench import Pair, Result, metric
from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array
from pelbench.imaging.pyramid import correlate

from .prediction import frame_and_prediction, in_decibels

# JPEG's table for luminance (ITU-T T.81, annex K), from which PSNR-HVS-M takes its sensitivity and masking weights.
JPEG_STEPS = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ],
    np.float32,
).ravel()
SENSITIVITY, MASKING = 25.73509 / JPEG_STEPS, (10 / JPEG_STEPS) ** 2
DCT = np.kron(*[dct(np.eye(8, dtype=np.float32), norm="ortho")] * 2)
QUARTERS = np.eye(4, dtype=np.float32)[np.add.outer(np.arange(8) // 4 * 2, np.arange(8) // 4).ravel()]
VISUAL_NOISE = 2


@metric(label="SSIM", paper="wang2004", better="higher", detailed=False, version=1)
def ssim(pair: Pair, result: Result) -> float | None:
    """Structural similarity: how alike a frame and its prediction are in local brightness, contrast and pattern.

    1 means identical. It is by Wang, Bovik, Sheikh and Simoncelli (2004), in Gaussian windows of 11x11.
    """
    return _measure(pair, result, _ssim, 11)


@metric(label="VIF", paper="sheikh2006", better="higher", detailed=False, version=1)
def vif(pair: Pair, result: Result) -> float | None:
    """Visual information fidelity: the share of a frame's visible information that its prediction keeps.

    It is by Sheikh and Bovik (2006), in its pixel-domain form, over four scales.
    """
    return _measure(pair, result, _vif, 41)


@metric(label="PSNR-HVS-M", paper="ponomarenko2007", unit="dB", better="higher", detailed=False, version=2)
def psnr_hvs_m(pair: Pair, result: Result) -> float | None:
    """A PSNR of the prediction that weights each error by how well the human visual system (HVS) sees it.

    It compares 8x8 blocks after a discrete cosine transform. Errors that texture masks are discounted, and the rest are
    weighted by contrast sensitivity (Ponomarenko et al. 2007).
    """
    error = _measure(pair, result, _visible_error, 8)
    return None if error is None else in_decibels(error, pair)


def _measure(pair: Pair, result: Result, measure: Callable[[Array], float | None], least_side: int) -> float | None:
    if pair.truth is not None or pair.middle is not None or min(result.flow.shape[:2]) < least_side:
        return None
    # Centred, so that float32 keeps the small variances.
    return measure(np.stack(frame_and_prediction(pair, result)) - np.float32(128))


def _windowed(planes: Array, side: int, sigma: float) -> Array:
    """Means under every Gaussian window that fits inside the planes."""
    radius = side // 2
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return correlate(planes, taps / taps.sum(), taps / taps.sum())[..., radius:-radius, radius:-radius].copy()


def _moments(images: Array, side: int, sigma: float) -> Array:
    """The local means of a, b, aa, bb and ab, for the two images a and b."""
    products = np.empty((5, *images.shape[1:]), np.float32)
    products[:2] = images
    np.square(images, out=products[2:4])
    np.multiply(images[0], images[1], out=products[4])
    return _windowed(products, side, sigma)


@kernel(forceinline=True)
def _spreads(moments: Array, y: int, x: int) -> tuple[np.float32, np.float32, np.float32]:
    """Both variances, and the covariance."""
    a, b = moments[0, y, x], moments[1, y, x]
    return moments[2, y, x] - a * a, moments[3, y, x] - b * b, moments[4, y, x] - a * b


def _ssim(images: Array) -> float:
    moments = _moments(images, 11, 1.5)
    local = np.empty(moments.shape[1:], np.float32)
    _similarities(moments, local)
    return float(local.mean(dtype=np.float64))


@kernel
def _similarities(moments: Array, local: Array) -> None:
    two, centre, c1, c2 = np.float32(2), np.float32(128), np.float32((0.01 * 255) ** 2), np.float32((0.03 * 255) ** 2)
    for y in range(local.shape[0]):
        for x in range(local.shape[1]):
            a, b = moments[0, y, x] + centre, moments[1, y, x] + centre
            own, other, shared = _spreads(moments, y, x)
            local[y, x] = (two * a * b + c1) * (two * shared + c2) / ((a * a + b * b + c1) * (own + other + c2))


def _vif(images: Array) -> float | None:
    if images[0].min() == images[0].max():  # a blank frame has no information to keep
        return None
    kept = offered = 0.0
    for side in (17, 9, 5, 3):
        if side < 17:
            images = _windowed(images, side, side / 5)[:, ::2, ::2]
        moments = _moments(images, side, side / 5)
        ratios = _signal_to_noise(moments, np.empty((2, *moments.shape[1:]), np.float32))
        information = np.log(ratios).sum(axis=(1, 2), dtype=np.float64)
        offered, kept = offered + information[0], kept + information[1]
    return float(kept / offered) if offered else None


@kernel
def _signal_to_noise(moments: Array, ratios: Array) -> Array:
    """One plus the ratio for the frame seen through visual noise, and for the prediction as a gain on it plus noise."""
    zero, one, noise = np.float32(0), np.float32(1), np.float32(VISUAL_NOISE)
    for y in range(ratios.shape[1]):
        for x in range(ratios.shape[2]):
            own, other, shared = _spreads(moments, y, x)
            own, other = max(own, zero), max(other, zero)
            # The part of the prediction's variance that the frame explains. Below 0.01, a variance is rounding error.
            explained = min(shared * shared / own, other) if own > 0.01 and shared > zero else zero
            ratios[0, y, x] = one + own / noise if own > 0.01 else one
            ratios[1, y, x] = one + explained / (other - explained + noise)
    return ratios


def _visible_error(images: Array) -> float:
    rows, columns = images.shape[1] // 8, images.shape[2] // 8
    tiles = images[:, : 8 * rows, : 8 * columns].reshape(2, rows, 8, columns, 8).swapaxes(2, 3).reshape(2, -1, 64)
    spectra = tiles @ DCT
    # An edge masks less than a texture of equal energy, and its quarters vary less than the whole.
    sums, squares = (tiles @ QUARTERS).astype(float), ((tiles * tiles) @ QUARTERS).astype(float)
    within = (squares - sums**2 / 16).sum(axis=2) * 16 / 15
    overall = (squares.sum(axis=2) - sums.sum(axis=2) ** 2 / 64) * 64 / 63
    energy = spectra[..., 1:] ** 2 @ MASKING[1:]
    mask = (np.sqrt(energy * within / np.maximum(overall, 1e-9)) / 32).max(axis=0).astype(np.float32)
    errors = abs(spectra[0] - spectra[1])
    errors[:, 1:] = np.maximum(errors[:, 1:] - mask[:, None] / MASKING[1:], 0)
    return float(np.mean((errors * SENSITIVITY) ** 2, dtype=np.float64))
