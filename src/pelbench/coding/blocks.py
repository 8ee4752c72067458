"""Tables of blocks: rows of x, y, width and height, which in a Result go on with u and v."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.arrays import as_flow
from pelbench.core.files import write_whole
from pelbench.core.types import Array, Result
from pelbench.errors import InputError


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


def block_table(areas: Array, vectors: Array, steps: int) -> Array:
    """A Result's blocks, from vectors in sub-pixel steps."""
    blocks = np.empty((len(areas), 6), np.float32)
    blocks[:, :4], blocks[:, 4:] = areas, vectors / steps
    return blocks


def block_flow(blocks: Array, shape: tuple[int, ...]) -> Array:
    """The flow in which each pixel has its block's vector. The blocks must tile the frame."""
    flow = np.empty((*shape[:2], 2), np.float32)
    table = np.ascontiguousarray(blocks, np.float32)
    # Both components move as one 64-bit word.
    _paint(table, table.view(np.int64), flow.view(np.int64).reshape(shape[:2]))
    return flow


@kernel
def _paint(blocks: Array, words: Array, canvas: Array) -> None:
    height, width = canvas.shape
    for index in range(len(blocks)):
        left, top, word = max(int(blocks[index, 0]), 0), max(int(blocks[index, 1]), 0), words[index, 2]
        right = min(left + int(blocks[index, 2]), width)
        for y in range(top, min(top + int(blocks[index, 3]), height)):
            for x in range(left, right):
                canvas[y, np.uintp(x)] = word


def as_blocks(result: Result, side: int = 8) -> Result:
    """As a codec would send it. A dense flow becomes blocks, each with its median vector in quarter pixels."""
    if result.blocks is not None:
        return result
    height, width, _ = result.flow.shape
    flow = np.pad(np.nan_to_num(as_flow(result)), ((0, -height % side), (0, -width % side), (0, 0)), "edge")
    squares = flow.reshape(len(flow) // side, side, -1, side, 2).transpose(0, 2, 4, 1, 3).reshape(-1, 2, side * side)
    quarters = np.rint(4 * np.sort(squares)[..., side * side // 2].clip(-1e5, 1e5))
    areas = block_grid((height, width), max(height, width) if (quarters == quarters[0]).all() else side)
    blocks = block_table(areas, quarters[: len(areas)], 4)
    return Result(block_flow(blocks, (height, width)), {"subpixel": 4}, blocks)


def write_blocks(path: str | Path, result: Result) -> None:
    """Save a result's blocks and their vectors as CSV.

    Parameters
    ----------
    path : str or Path
        The file. Its columns are x, y, width, height, u and v.
    result : Result
        It must have `blocks`.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> from pelbench.coding.blocks import write_blocks
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> write_blocks("blocks.csv", pelbench.estimate(scene[:, 2:66], scene[:, :64], "block-matching"))
    >>> np.loadtxt("blocks.csv", delimiter=",", skiprows=1)[1].tolist()
    [16.0, 0.0, 16.0, 16.0, 2.0, 0.0]
    """
    if result.blocks is None:
        raise InputError(f"cannot write {path}: the method gives no blocks")
    rows = [",".join(np.format_float_positional(value, trim="-") for value in row) for row in result.blocks]
    write_whole(Path(path), "\n".join(["x,y,width,height,u,v", *rows, ""]))
