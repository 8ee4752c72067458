"""Derivative filters. Edges are repeated, and a constant image gives exactly zero."""

from typing import Any, Literal

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, store
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.pyramid import correlate, planes

# The weights of the differences across one and across two pixels on each side.
_WEIGHTS = {3: (1 / 2, 0.0), 5: (8 / 12, -1 / 12)}


def gradient(image: Array, points: Literal[3, 5] = 3) -> Array:
    """d/dx and d/dy of an image or a stack, along a new first axis: (-1, 0, 1) / 2, or (1, -8, 0, 8, -1) / 12."""
    source = planes(image)
    out = np.empty((2, *source.shape), np.float32)
    in_bands(_gradient, source.shape[1], source, *_WEIGHTS[points], out)
    return out.reshape(2, *image.shape)


def cube_derivatives(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Horn and Schunck's d/dx, d/dy and d/dt: each the mean of four first differences in a 2x2x2 cube.

    The cube lies to the right of the pixel and below it.
    """
    total, mean, difference = second + first, [0, 0.5, 0.5], [0, -0.5, 0.5]
    return correlate(total, mean, difference), correlate(total, difference, mean), correlate(second - first, mean, mean)


@kernel(forceinline=True)
def slope(stack: Array, c: int, y: int, x: int, down: int, across: int, near: float, far: float) -> Any:
    """For eight pixels, the weighted differences across one and across two steps to each side."""
    inner = load(stack, c, y + down, x + across) - load(stack, c, y - down, x - across)
    outer = load(stack, c, y + 2 * down, x + 2 * across) - load(stack, c, y - 2 * down, x - 2 * across)
    return near * inner + far * outer


@kernel
def _gradient(start: int, stop: int, source: Array, near: float, far: float, out: Array) -> None:
    for c in range(len(source)):
        for y in range(start, stop):
            for x in range(0, source.shape[2], LANES):
                store(out, 0, c, y, x, slope(source, c, y, x, 0, 1, near, far))
                store(out, 1, c, y, x, slope(source, c, y, x, 1, 0, near, far))
