"""One level of `robust-flow`'s and `wide-flow`'s refinement: warps that trust a pixel by its residual."""

from dataclasses import dataclass

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, decay, load, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.colour import luma
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.median import median, overall_median, weighted_median
from pelbench.imaging.pyramid import blur, correlate, planes
from pelbench.imaging.warp import spline_warper

from .energy import descend, stiffness
from .restoration import without_impulses


@dataclass(frozen=True)
class Refinement:
    """`width` is that of the finest level; `robust-flow` explains the rest."""

    width: int
    smoothness: float
    warps: int
    density: bool = True
    edge_aware: bool = True
    non_local: bool = True
    occlusion: bool = True

    def __call__(self, channels: Array, second: Array, field: Array, slopes: Array | None = None) -> Array:
        """`slopes` is the gradient that the field may have at no cost, if not zero."""
        first = channels[0]
        if first.shape[1] == self.width:
            first, second = blur(first, 0.6), blur(second, 0.6)
        source, warp = gradient(first), spline_warper(gradient(second))
        # Coarse levels have less noise to smooth away, and small objects to keep.
        smoothness = self.smoothness * (first.shape[1] / self.width) ** 0.2
        stiff = stiffness(blur(channels, 0.7), smoothness, self.edge_aware)
        del first, second  # at 4K, every plane held counts
        for _ in range(self.warps):
            warped = warp(*field)
            noise, trust = self._judge(source, warped)
            floor = float(np.hypot(0.7, 2.5 * noise))
            field = median(descend(source, warped, field, trust, stiff, floor, rounds=2, slopes=slopes), 3)
        if self.non_local:
            trust = self._judge(source, warp(*field))[1]
            field = non_local_median(field, blur(channels, 0.7), trust, self.occlusion, slopes)
        return field

    def _judge(self, source: Array, warped: Array) -> tuple[float, Array]:
        return fit_density(source, warped) if self.density else (0.0, np.ones_like(source[0]))


def fit_density(source: Array, warped: Array) -> tuple[float, Array]:
    """The residual's scale s, and each pixel's weight 1 / (1 + r^2 / w^2) under a Cauchy density of that scale.

    r^2 is the squared residual over a few pixels, and s^2 its median. The width, w^2 = (3 s)^2 + 1 + 0.3 d^2, grows
    with the detail d that both frames show: a slightly wrong flow leaves a large residual there, and damage does not
    make detail in both.
    """
    evidence, trust = np.empty_like(source), np.empty_like(source[0])
    in_bands(_evidence, len(trust), source, warped, evidence)
    evidence = blur(evidence, 1.0)
    variance = float(overall_median(evidence[0, ::4, ::4]))
    in_bands(_cauchy_weights, len(trust), evidence, 9 * variance + 1, trust)
    return variance**0.5, trust


def non_local_median(field: Array, guide: Array, trust: Array, occlusion: bool, slopes: Array | None = None) -> Array:
    """Within three pixels of the flow's edges, its weighted median over every third pixel of a 19x19 window."""
    out, cues = field.copy(), np.empty_like(field)
    changes = gradient(field) if slopes is None else gradient(field) - slopes
    in_bands(_median_cues, len(trust), changes, trust, float(occlusion), cues)
    wanted = correlate(cues[1], [1] * 7, [1] * 7)
    weighted_median(field, guide, cues[0], wanted, out, radius=9, stride=3, sigma_space=7, sigma_guide=5)
    return out


def channels_of(frame: Array, impulses: bool) -> Array:
    """Luma, and for a frame in colour its blue and red differences, at twice their strength in YCbCr."""
    grey = (frame[..., 0] == frame[..., 1]).all() and (frame[..., 1] == frame[..., 2]).all()
    channels = planes(frame[..., 0] if grey else np.moveaxis(frame, 2, 0))
    if impulses:
        channels = without_impulses(channels)
    if grey:
        return channels
    y = luma(np.moveaxis(channels, 0, 2))
    return np.stack([y, (channels[2] - y) / 0.886, (channels[0] - y) / 0.701])


@kernel
def _evidence(start: int, stop: int, source: Array, warped: Array, out: Array) -> None:
    for y in range(start, stop):
        for x in range(0, source.shape[2], LANES):
            ax, ay, bx, by = load(source, 0, y, x), load(source, 1, y, x), load(warped, 0, y, x), load(warped, 1, y, x)
            detail = min(abs(ax) + abs(ay), abs(bx) + abs(by))
            store(out, 0, y, x, (bx - ax) * (bx - ax) + (by - ay) * (by - ay))
            store(out, 1, y, x, detail * detail)


@kernel
def _cauchy_weights(start: int, stop: int, evidence: Array, least_width: float, trust: Array) -> None:
    for y in range(start, stop):
        for x in range(0, trust.shape[1], LANES):
            width = least_width + 0.3 * load(evidence, 1, y, x)
            store(trust, y, x, width / (width + load(evidence, 0, y, x)))


@kernel
def _median_cues(start: int, stop: int, slopes: Array, trust: Array, occlusion: float, out: Array) -> None:
    """Each pixel's vote, which falls where the flow converges, and whether the flow has an edge there."""
    for y in range(start, stop):
        for x in range(0, trust.shape[1], LANES):
            ux, vx, uy, vy = (
                load(slopes, 0, 0, y, x),
                load(slopes, 0, 1, y, x),
                load(slopes, 1, 0, y, x),
                load(slopes, 1, 1, y, x),
            )
            convergence, weight = min(ux + vy, 0) * (occlusion / 0.3), load(trust, y, x)
            store(out, 0, y, x, weight * weight * decay(0.5 * convergence * convergence))
            store(out, 1, y, x, abs(ux) + abs(vx) + abs(uy) + abs(vy) > 0.1)
