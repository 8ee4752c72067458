"""The terms of the constraint Ix u + Iy v + It = 0 that all differential methods start from."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, load, store, where
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.errors import Skipped
from pelbench.imaging.derivatives import cube_derivatives, gradient, slope
from pelbench.imaging.pyramid import blur, gaussian_taps, planes
from pelbench.imaging.warp import warp

Derivatives = Literal["cube", "five-point"]
Sigma = Annotated[float, Field(ge=0, le=50)]
Factor = Annotated[float, Field(ge=0.25, le=0.95)]
Weight = Annotated[float, Field(ge=1e-3, le=1e4)]


def at_rest(
    before: Sequence[Array], first: Array, later: Sequence[Array], kind: Derivatives, sigma: float, sigma_time: float
) -> Array:
    """(3, H, W) of Ix, Iy and It with no warping, after Gaussian smoothing in space and in time.

    "cube" is Horn and Schunck's estimate between two frames. "five-point" is Barron's, on `first` along all axes.
    """
    taps = gaussian_taps(sigma_time).astype(np.float32)
    radius, times = len(taps) // 2, range(2) if kind == "cube" else range(-2, 3)
    back, ahead = radius - times[0], radius + times[-1]
    if len(before) < back or len(later) < ahead:
        raise Skipped(
            f"these settings need {back} frames before the pair and {ahead - 1} after it; "
            f"there are {len(before)} and {len(later) - 1}"
        )
    frames, now = [*before, first, *later], len(before)
    mixed: list[Any] = [sum(tap * frames[now + t + k - radius] for k, tap in enumerate(taps)) for t in times]
    smooth = [blur(frame, sigma) for frame in mixed]
    if kind == "cube":
        return np.stack(cube_derivatives(*smooth))
    return np.stack([*gradient(smooth[2], 5), (8 * (smooth[3] - smooth[1]) - (smooth[4] - smooth[0])) / 12])


def linearise(first: Array, warped: Array, field: Array, blend: float = 0.5) -> Array:
    """(3, ...) of Ix, Iy and It for an increment to `field`, from images or stacks; 0 where it leaves the frame.

    The five-point gradient is taken on `warped`, the second frame under that field, with a share `blend` of `first`.
    """
    warped = planes(warped)
    terms = np.empty((3, *warped.shape), np.float32)
    in_bands(_linearise, field.shape[1], planes(first), warped, field, blend, terms)
    return terms.reshape(3, *first.shape)


@kernel(forceinline=True)
def stays_inside(field: Array, y: int, x: int) -> Any:
    """For eight pixels, whether their vectors end within the frame."""
    to_x, to_y = columns(x) + load(field, 0, y, x), y + load(field, 1, y, x)
    return min(min(to_x, field.shape[2] - 1 - to_x), min(to_y, field.shape[1] - 1 - to_y)) >= 0


@kernel(forceinline=True)
def _slope(stack: Array, c: int, y: int, x: int, down: int, across: int) -> Any:
    return slope(stack, c, y, x, down, across, 8 / 12, -1 / 12)


@kernel
def _linearise(start: int, stop: int, first: Array, warped: Array, field: Array, blend: float, terms: Array) -> None:
    for c in range(len(first)):
        for y in range(start, stop):
            for x in range(0, first.shape[2], LANES):
                valid = stays_inside(field, y, x)
                ix = blend * _slope(first, c, y, x, 0, 1) + (1 - blend) * _slope(warped, c, y, x, 0, 1)
                iy = blend * _slope(first, c, y, x, 1, 0) + (1 - blend) * _slope(warped, c, y, x, 1, 0)
                store(terms, 0, c, y, x, where(valid, ix, 0))
                store(terms, 1, c, y, x, where(valid, iy, 0))
                store(terms, 2, c, y, x, where(valid, load(warped, c, y, x) - load(first, c, y, x), 0))


def warped_terms(first: Array, second_and_gradient: Array, field: Array) -> Array:
    """(3, H, W) of Ix, Iy and R, for the constraint Ix u + Iy v + R = 0 on the whole flow near `field`.

    The gradient is the second frame's, sampled where the vectors end. All are 0 where they leave the frame.
    """
    terms = warp(second_and_gradient, *field, cubic=True)
    in_bands(_about_field, len(first), first, field, terms)
    return terms


def with_gradient(image: Array, points: Literal[3, 5] = 3) -> Array:
    """(3, H, W) of Ix, Iy and I."""
    return np.concatenate([gradient(image, points), image[None]])


@kernel
def _about_field(start: int, stop: int, first: Array, field: Array, terms: Array) -> None:
    for y in range(start, stop):
        for x in range(0, first.shape[1], LANES):
            valid, ix, iy = stays_inside(field, y, x), load(terms, 0, y, x), load(terms, 1, y, x)
            rest = load(terms, 2, y, x) - load(first, y, x) - ix * load(field, 0, y, x) - iy * load(field, 1, y, x)
            store(terms, 0, y, x, where(valid, ix, 0))
            store(terms, 1, y, x, where(valid, iy, 0))
            store(terms, 2, y, x, where(valid, rest, 0))


def stretched(first: Array, second: Array) -> tuple[Array, Array]:
    """Both frames under the one linear map that makes them fill 0-255 together."""
    low, high = min(first.min(), second.min()), max(first.max(), second.max())
    gain = np.float32(255 / max(high - low, 1e-3))
    return (first - low) * gain, (second - low) * gain
