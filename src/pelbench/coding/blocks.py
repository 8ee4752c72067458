"""Tables of blocks: rows of x, y, width and height, which in a Result go on with u and v."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.errors import InputError
from pelbench.files import write_whole
from pelbench.types import Array, Result


def block_grid(shape: tuple[int, ...], size: int) -> Array:
    """The blocks that tile a frame, in raster order; those at the right and bottom edge may be smaller."""
    return _grid(shape[0], shape[1], size).copy()


@lru_cache(maxsize=16)
def _grid(height: int, width: int, size: int) -> Array:
    x, y = np.arange(0, width, size), np.arange(0, height, size)[:, None]
    grid = np.empty((len(y), len(x), 4), np.int64)
    grid[..., 0], grid[..., 1] = x, y
    grid[..., 2], grid[..., 3] = np.minimum(size, width - x), np.minimum(size, height - y)
    return grid.reshape(-1, 4)


def block_flow(blocks: Array, shape: tuple[int, ...]) -> Array:
    """The flow in which each pixel has its block's vector. The blocks must tile the frame."""
    flow = np.empty((*shape[:2], 2), np.float32)
    vectors = np.ascontiguousarray(blocks[:, 4:6], np.float32)
    # Both components move as one 64-bit word.
    _paint(blocks[:, :4].astype(np.int64, order="C"), vectors.view(np.int64), flow.view(np.int64).reshape(shape[:2]))
    return flow


@kernel
def _paint(areas: Array, values: Array, canvas: Array) -> None:
    for index in range(len(areas)):
        left, top, value = max(areas[index, 0], 0), max(areas[index, 1], 0), values[index, 0]
        width = min(areas[index, 2], canvas.shape[1] - left)
        for y in range(top, min(top + areas[index, 3], canvas.shape[0])):
            for x in range(width):
                canvas[y, np.uintp(left + x)] = value


def write_blocks(path: str | Path, result: Result) -> None:
    """Save a result's blocks and their vectors as CSV."""
    if result.blocks is None:
        raise InputError(f"cannot write {path}: the method gives no blocks")
    rows = [",".join(np.format_float_positional(value, trim="-") for value in row) for row in result.blocks]
    write_whole(Path(path), "\n".join(["x,y,width,height,u,v", *rows, ""]))
