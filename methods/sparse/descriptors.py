"""Dense descriptors: for each pixel, 4x4 cells of a histogram of 8 gradient directions, as (H, W, 4, 32) bytes."""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur, correlate
from pelbench.types import Array

from ._cells import own_descriptors, shared_descriptors

_ANGLES = np.arange(4) * np.pi / 4
_AXES = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1).astype(np.float32)


def directions(image: Array) -> Array:
    """(8, H, W): the gradient's length times max(cos of its angle to each direction, 0)^9, as in SIFT flow."""
    out = np.empty((8, *image.shape), np.float32)
    _directions(gradient(image), _AXES, out)
    return out


def sift(image: Array) -> Array:
    """Cells two pixels apart, and each descriptor scaled to a length of 255, or less where the image is flat."""
    taps = [0.0625, 0.25, 0.375, 0.25, 0.0625]
    cells = np.pad(correlate(directions(image), taps, taps), ((0, 0), (3, 3), (3, 3)), mode="edge")
    comb = [1, 0, 1, 0, 1, 0, 1]
    length = np.sqrt(correlate(np.einsum("kyx,kyx->yx", cells, cells), comb, comb)[3:-3, 3:-3])
    return own_descriptors(cells, 255 / (length + np.float32(1)))


def shared_cells(image: Array) -> Array:
    """Like `sift`, with each cell scaled by the contrast around it. Neighbours then share cells: 32 bytes a pixel."""
    cells = blur(directions(image), 0.8)
    cells *= 110 / (blur(cells.sum(axis=0), 2) + np.float32(0.15))
    return shared_descriptors(cells, spacing=2)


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
