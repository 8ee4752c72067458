"""What the frequency-domain methods share: a grid of blocks, and the tapered area about each."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pelbench.coding.blocks import block_flow, block_grid
from pelbench.core.types import Array, Result
from pelbench.errors import InputError
from pelbench.kit.checks import check_whole, grey_pair

_BATCH_PIXELS = 2**17  # so that a batch's transforms stay in the processor's cache


class Areas:
    """Cuts from a frame the area about each block, ready for a Fourier transform. `per_block` makes one for each frame.

    Each area loses its mean and fades to zero at its edges (a Hann window), so that the edges do not look like detail.

    Parameters
    ----------
    frame : ndarray, shape (H, W)
        The frame, as floats.
    shape : tuple of int
        The height and the width of an area: a block with its margin on each side. It is also an attribute.
    margin : int
        How far an area begins above and to the left of its block.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import Areas
    >>> areas = Areas(np.random.default_rng(0).random((48, 64)), (32, 32), margin=8)
    >>> areas(np.array([(0, 0), (16, 0), (32, 0)])).shape
    (3, 32, 32)
    """

    def __init__(self, frame: Array, shape: tuple[int, int], margin: int) -> None:
        self.shape, self._margin = shape, margin
        self._padding = np.array([side // 2 + side * (margin > 0) + margin + 1 for side in shape])
        self._views = sliding_window_view(np.pad(frame, self._padding[:, None], "edge"), shape)

    def __call__(self, corners: Array, shifts: Array | None = None) -> Array:
        """The areas, of the shape (N, height, width), for the blocks whose top left (x, y) are the (N, 2) `corners`.

        The (N, 2) `shifts` move each area by whole pixels, and its window by the rest.
        """
        shifts = np.zeros((1, 2)) if shifts is None else shifts
        whole = np.rint(shifts).astype(int)
        x, y = (corners + whole + self._padding[::-1] - self._margin).T
        areas = self._views[y.clip(0, self._views.shape[0] - 1), x.clip(0, self._views.shape[1] - 1)]
        across, down = (_hann(side, rest) for side, rest in zip(self.shape[::-1], (shifts - whole).T, strict=True))
        window = down[:, :, None] * across[:, None, :]
        areas -= areas[:, :1, :1].copy()  # a blank area becomes exactly zero
        areas -= (np.einsum("...ij,...ij", areas, window) / (down.sum(1) * across.sum(1)))[:, None, None]
        areas *= window
        return areas


def _hann(length: int, offsets: Array) -> Array:
    return (np.sin(np.pi * (np.arange(length) + 0.5 - offsets[:, None]) / length) ** 2 + 1e-9).astype(np.float32)


def per_block(
    first: Any,
    second: Any,
    measure: Callable[[Array, Areas, Areas], Any],
    *,
    block_size: int | None = 16,
    margin: int = 16,
    subpixel: int = 16,
) -> Result:
    """Cut the frames into blocks, and give each block the vector that your function measures from the area about it.

    Parameters
    ----------
    first, second : array_like, shape (H, W)
        The frames.
    measure : callable
        ``measure(blocks, firsts, seconds)`` returns the (N, 2) vectors of a batch of N blocks. `blocks` has a row of
        x, y, width and height for each. `firsts` and `seconds` are the two frames' `Areas`.
    block_size : int or None
        The side of a block. None makes the whole frame one block, with no margin.
    margin : int
        The pixels that an area has beyond its block on each side.
    subpixel : int
        Vectors are rounded to 1 / `subpixel` pixel.

    Returns
    -------
    Result
        With a flow of the shape (H, W, 2), and its `blocks`.

    Examples
    --------
    The peak of the cross-correlation, for motion to the right and down:

    >>> import numpy as np
    >>> from pelbench.kit import per_block
    >>> def measure(blocks, firsts, seconds):
    ...     one, other = np.fft.fft2(firsts(blocks[:, :2])), np.fft.fft2(seconds(blocks[:, :2]))
    ...     peaks = np.fft.ifft2(other * one.conj()).real.reshape(len(blocks), -1).argmax(axis=1)
    ...     v, u = np.unravel_index(peaks, firsts.shape)
    ...     return np.column_stack([u, v])
    >>> first = np.random.default_rng(0).random((48, 64))
    >>> per_block(first, np.roll(first, (1, 3), axis=(0, 1)), measure).flow[24, 32].tolist()
    [3.0, 1.0]
    """
    first, second = grey_pair(first, second, "per_block")
    if block_size is not None:
        check_whole(block_size, "per_block: block_size", 1)
    check_whole(margin, "per_block: margin", 0)
    check_whole(subpixel, "per_block: subpixel", 1)

    blocks = block_grid(first.shape, block_size or max(first.shape))
    margin = margin if block_size else 0
    shape = (block_size + 2 * margin, block_size + 2 * margin) if block_size else first.shape
    areas = Areas(first, shape, margin), Areas(second, shape, margin)
    count = max(1, _BATCH_PIXELS // math.prod(shape))
    found = []
    for start in range(0, len(blocks), count):
        batch = blocks[start : start + count]
        vectors = np.asarray(measure(batch, *areas))
        if vectors.shape != (len(batch), 2):
            raise InputError(f"per_block: measure returned the shape {vectors.shape}, not (N, 2) = {(len(batch), 2)}")
        found.append(np.rint(vectors * subpixel) / subpixel + 0.0)
    table = np.hstack([blocks, np.concatenate(found)], dtype=np.float32)
    return Result(block_flow(table, first.shape), {"subpixel": subpixel}, table)
