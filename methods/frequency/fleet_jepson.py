"""Fleet and Jepson's method: motion from the contours of constant phase in the outputs of Gabor filters.

Where a filter's output R is strong and its phase is stable, the phase gradient (px, py, pt) = Im(grad R / R) gives
one component of the velocity, along (px, py). An affine model is then fitted to the components near each pixel.
"""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat
from scipy import fft

from pelbench import Skipped, kernel, method
from pelbench.core.types import Array
from pelbench.imaging.pyramid import gaussian_taps

from .components import affine_velocities
from .phase_correlation import cross_power, magnitudes

BANDWIDTH = 0.8  # octaves
LEAST_AMPLITUDE = 0.05  # of the strongest output anywhere
FAINT = 0.01  # grey levels: rounding errors, all that a blank frame gives
# The speeds that the filters are tuned to, each with its number of directions and the angle that they span.
SPEEDS = (0, 6, np.pi), (3**-0.5, 10, 2 * np.pi), (3**0.5, 6, 2 * np.pi)

# A filter's amplitude, the gradient of its output's logarithm along x, y and t, and the frequency that it is tuned to.
Channel = tuple[Array, list[Array], tuple[float, ...]]


@method(
    label="Fleet–Jepson",
    family="frequency",
    paper="fleet1990",
    neighbours=True,
    tolerance=0.1,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"normalise": [False, True], "wavelength": (4.0, 32.0), "tau": (0.8, 3.0)},
)
def fleet_jepson(
    first: Array,
    second: Array,
    *,
    before: Sequence[Array] = (),
    after: Sequence[Array] = (),
    wavelength: Annotated[float, Field(ge=2.5, le=64)] = 10.0,
    through_time: bool = False,
    tau: PositiveFloat = 1.25,
    condition: Annotated[float, Field(ge=1)] = 10.0,
    residual: PositiveFloat = 0.5,
) -> Array:
    """Fleet and Jepson's optical flow (1990) splits the frames into local waves with Gabor filters, and follows the
    waves' phase. It gives no vector where the phase cannot be trusted, which is often half of the pixels.

    wavelength: the filters' wavelength, in pixels and frames. Motion must be well under half of it.
    through_time: whether to use the paper's 22 filters in space and time, which need 15 frames at its wavelength of 4.
    tau: how far the local frequency and the amplitude's slope may stray, in standard deviations of the filter's band.
    condition: a pixel gets no vector if the condition number of its fit is over this.
    residual: a pixel gets no vector if the relative residual of its fit is over this.

    Each filter gives one component of the velocity, and an affine motion is fitted to the components within 2 pixels.
    The thresholds are those of Barron's study. Departures: by default six spatial filters are applied to two frames, so
    that it runs on pairs. Derivatives are taken in the Fourier domain. The condition number is that of the velocity
    alone, with the slopes eliminated.
    """
    frequency = 2 * np.pi / wavelength
    sigma = (2**BANDWIDTH + 1) / (2**BANDWIDTH - 1) / frequency
    if through_time:
        channels = _in_space_and_time(before, first, [second, *after], frequency, sigma)
    else:
        channels = _in_space(first, second, frequency, sigma)
    components = [component(*channel, tau / sigma) for channel in channels]
    least = max(LEAST_AMPLITUDE * max(each[0].max() for each in components), FAINT)
    trusted = (np.where(amplitude > least, constraint, 0) for amplitude, constraint in components)
    return affine_velocities(trusted, condition, residual)


def component(amplitude: Array, slopes: list[Array], tuning: tuple[float, ...], limit: float) -> tuple[Array, Array]:
    """The amplitude, and (nx, ny, s) of the constraint n . v = s, all zero near a singularity of the phase."""
    stray = sum(
        slope.real**2 + (slope.imag - np.float32(tuned)) ** 2 for slope, tuned in zip(slopes, tuning, strict=False)
    )
    px, py, pt = (slope.imag for slope in slopes)
    with np.errstate(all="ignore"):
        constraint = np.stack([px, py, -pt]) / np.hypot(px, py)
    return amplitude, np.where((stray < limit**2) & np.isfinite(constraint).all(axis=0), constraint, 0)


def _in_space_and_time(
    before: Sequence[Array], first: Array, later: Sequence[Array], frequency: float, sigma: float
) -> Iterator[Channel]:
    envelope = gaussian_taps(sigma)
    reach = len(envelope) // 2
    if min(len(before), len(later)) < reach:
        raise Skipped(
            f"these settings need {reach} frames before the pair and {reach - 1} after it; "
            f"there are {len(before)} and {len(later) - 1}"
        )
    spectra, ago = Spectra([*before[-reach:], first, *later[:reach]], sigma), np.arange(reach, -reach - 1, -1)
    for speed, count, span in SPEEDS:
        spatial = frequency / np.hypot(1, speed)
        for angle in np.arange(count) * span / count:
            kx, ky, kt = spatial * np.cos(angle), spatial * np.sin(angle), -speed * spatial
            taps = envelope * np.exp(1j * kt * ago)
            output, dx, dy = spectra.gabor(taps, kx, ky)
            dt = spectra.gabor(taps * (1j * kt - ago / sigma**2), kx, ky, slopes=False)[0]
            yield magnitudes(output), [_over(slope, output) for slope in (dx, dy, dt)], (kx, ky, kt)


def _in_space(first: Array, second: Array, frequency: float, sigma: float) -> Iterator[Channel]:
    """The phase's change between the frames stands for its derivative in time."""
    spectra, (_, count, span) = Spectra([first, second], sigma), SPEEDS[0]
    for angle in np.arange(count) * span / count:
        kx, ky = frequency * np.cos(angle), frequency * np.sin(angle)
        (one, *of_one), (other, *of_other) = (spectra.gabor(taps, kx, ky) for taps in np.eye(2))
        slopes = [(_over(a, one) + _over(b, other)) / 2 for a, b in zip(of_one, of_other, strict=True)]
        turn = np.empty(first.shape, np.float32)
        _angles(cross_power(other, one), turn)
        yield np.minimum(magnitudes(one), magnitudes(other)), [*slopes, 1j * turn], (kx, ky)


@kernel
def _angles(values: Array, angles: Array) -> None:
    """`np.angle`, whose last digits depend on the processor."""
    for at in np.ndindex(angles.shape):
        angles[at] = np.arctan2(values[at].imag, values[at].real)


def _over(slope: Array, output: Array) -> Array:
    return cross_power(slope, output) * (1 / (output.real**2 + output.imag**2 + np.float32(1e-12)))


class Spectra:
    """Frames, mirrored at their edges, to be filtered under a Gaussian envelope of `sigma` pixels."""

    def __init__(self, frames: list[Array], sigma: float) -> None:
        margin, shape = int(3 * sigma), frames[0].shape
        padding = [(margin, fft.next_fast_len(side + 2 * margin) - side - margin) for side in shape]
        self._spectra = fft.fft2(np.pad(np.array(frames, np.float32), [(0, 0), *padding], "symmetric"))
        self._inside, self._sigma = np.s_[margin : margin + shape[0], margin : margin + shape[1]], sigma
        down, self._across = (2 * np.pi * fft.fftfreq(side).astype(np.float32) for side in self._spectra.shape[1:])
        self._down = down[:, None]

    def gabor(self, taps: Array, kx: float, ky: float, *, slopes: bool = True) -> list[Array]:
        """The frames weighed by `taps` and filtered around (kx, ky); then its derivatives along x and y."""

        def band(centre_x: float, centre_y: float) -> Any:
            scale = -(self._sigma**2) / 2
            across = np.exp(scale * (self._across - centre_x) ** 2, dtype=np.float64)  # float32's varies by processor
            down = np.exp(scale * (self._down - centre_y) ** 2, dtype=np.float64)
            return across.astype(np.float32) * down.astype(np.float32)

        tuned = band(float(kx), float(ky))
        # Less the share of a low-pass filter that makes it blind to the mean brightness.
        spectrum = np.einsum("t,tyx->yx", taps.astype(np.complex64), self._spectra) * (tuned - tuned[0, 0] * band(0, 0))
        factors: list[Any] = [1, 1j * self._across, 1j * self._down] if slopes else [1]
        return [fft.ifft2(spectrum * factor)[self._inside].copy() for factor in factors]
