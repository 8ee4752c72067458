"""Derivative filters. Edges are repeated, and a constant image gives exactly zero."""

from typing import Literal

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.pyramid import planes

# The weights of the differences across one and across two pixels on each side.
_WEIGHTS = {3: (np.float32(1 / 2), np.float32(0)), 5: (np.float32(8 / 12), np.float32(-1 / 12))}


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
    total, change = (np.pad(each, ((0, 1), (0, 1)), mode="edge") / 4 for each in (second + first, second - first))
    across, down, pairs = np.diff(total, axis=1), np.diff(total, axis=0), change[:-1] + change[1:]
    return across[:-1] + across[1:], down[:, :-1] + down[:, 1:], pairs[:, :-1] + pairs[:, 1:]


@kernel
def _gradient(start: int, stop: int, source: Array, near: float, far: float, out: Array) -> None:
    count, height, width = source.shape
    row = np.empty(width + 4, np.float32)
    for plane in range(count):
        image = source[plane]
        for y in range(start, stop):
            dx, dy = out[0, plane, y], out[1, plane, y]
            up, far_up = image[max(y - 1, 0)], image[max(y - 2, 0)]
            down, far_down = image[min(y + 1, height - 1)], image[min(y + 2, height - 1)]
            for x in range(width):
                dy[x] = near * (down[x] - up[x]) + far * (far_down[x] - far_up[x])
            for x in range(width):
                row[x + 2] = image[y, x]
            row[0] = row[1] = row[2]
            row[width + 3] = row[width + 2] = row[width + 1]
            for x in range(width):
                dx[x] = near * (row[x + 3] - row[x + 1]) + far * (row[x + 4] - row[x])
