"""Dense descriptors: for each pixel, 4x4 cells of 8 bytes, such as a histogram of directions, as (H, W, 4, 32)."""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur, correlate

from ._cells import own_descriptors, shared_descriptors

FLAT = 0.05  # grey levels a pixel: a descriptor of this length is scaled to half of 255
_ANGLES = np.arange(4) * np.pi / 4
_AXES = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1).astype(np.float32)


def directions(slopes: Array) -> Array:
    """(8, H, W): a gradient's length times max(cos of its angle to each direction, 0)^9, as in SIFT flow."""
    out = np.empty((8, *slopes.shape[1:]), np.float32)
    _directions(slopes, _AXES, out)
    return out


def strongest_sobel(channels: Array) -> Array:
    """(2, H, W): at each pixel of a stack, the Sobel gradient of the channel in which it is longest."""
    difference, mean = [-0.5, 0, 0.5], [0.25, 0.5, 0.25]
    best, *others = np.stack([correlate(channels, mean, difference), correlate(channels, difference, mean)], axis=1)
    for slopes in others:
        best = np.where(slopes[0] ** 2 + slopes[1] ** 2 > best[0] ** 2 + best[1] ** 2, slopes, best)
    return best


def sift(channels: Array) -> Array:
    """Cells two pixels apart, and each descriptor scaled to a length of 255, or less where the stack is flat."""
    taps = [0.0625, 0.25, 0.375, 0.25, 0.0625]
    cells = np.pad(correlate(directions(strongest_sobel(channels)), taps, taps), ((0, 0), (3, 3), (3, 3)), mode="edge")
    comb = [1, 0, 1, 0, 1, 0, 1]
    length = np.sqrt(correlate(np.einsum("kyx,kyx->yx", cells, cells), comb, comb)[3:-3, 3:-3])
    return own_descriptors(cells, 255 / (length + np.float32(FLAT)))


def shared_cells(image: Array) -> Array:
    """Like `sift`, with each cell scaled by the contrast around it. Neighbours then share cells: 32 bytes a pixel."""
    cells = blur(directions(gradient(image)), 0.8)
    cells *= 110 / (blur(cells.sum(axis=0), 2) + np.float32(0.15))
    return shared_descriptors(cells, spacing=2)


def colour_cells(channels: Array) -> Array:
    """Laid out like `shared_cells`, from luma and any colour differences, but not scaled by the local contrast.

    A cell holds its brightness, its colour, and the roots of its gradient and of its difference from its surroundings.
    So it survives blur, and a strong edge outvotes a faint reflection.
    """
    channels = blur(channels, 0.8)
    slopes, detail = gradient(channels[0]), channels[0] - blur(channels[0], 3)
    cells = np.zeros((8, *detail.shape), np.float32)
    cells[0] = 0.4 * channels[0]
    cells[1 : len(channels)] = 128 + 2 * channels[1:]
    cells[3:5] = 128 + 20 * slopes / np.sqrt(np.sqrt(slopes[0] ** 2 + slopes[1] ** 2) + 1)
    cells[5] = 128 + 15 * detail / np.sqrt(np.abs(detail) + 1)
    return shared_descriptors(np.maximum(cells, 0), spacing=2)


@kernel
def _directions(slopes: Array, axes: Array, out: Array) -> None:
    for y in range(out.shape[1]):
        for k in range(4):
            cosine, sine, towards, away = axes[k, 0], axes[k, 1], out[k, y], out[k + 4, y]
            across, down = slopes[0, y], slopes[1, y]
            for x in range(len(across)):
                along = across[x] * cosine + down[x] * sine
                share = along * along / (across[x] * across[x] + down[x] * down[x] + np.float32(1e-6))
                value = along * (share * share) * (share * share)
                towards[x], away[x] = max(value, np.float32(0)), max(-value, np.float32(0))
