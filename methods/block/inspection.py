"""A close look at one block of `block-matching`, for figures and teaching."""

from typing import Any

import numpy as np

from pelbench import InputError, plugins
from pelbench.coding.blocks import block_grid
from pelbench.imaging.colour import luma, rgb, to_255
from pelbench.plugins.parameters import resolve
from pelbench.types import Array

from ._compiling import search_address
from .matcher import Matcher, check_two_frames, match_blocks


def search_path(first: Any, second: Any, x: int, y: int, **parameters: Any) -> Array:
    """Rows of u, v and cost for each position evaluated, in order, for the block that holds the pixel (x, y).

    The keywords are those of `block-matching`. A candidate that partial distortion abandons costs infinity, and pixel
    subsampling's costs are those of a quarter of the block.
    """
    return _trace(first, second, x, y, parameters, whole=False)


def cost_surface(first: Any, second: Any, x: int, y: int, **parameters: Any) -> Array:
    """The criterion at every whole-pixel vector, as [v + search_range, u + search_range], for the block at (x, y)."""
    u, v, cost = _trace(first, second, x, y, parameters, whole=True).T
    on_grid, reach = (u % 1 == 0) & (v % 1 == 0), int(u.max())
    surface = np.empty((2 * reach + 1, 2 * reach + 1))
    surface[v[on_grid].astype(int) + reach, u[on_grid].astype(int) + reach] = cost[on_grid]
    return surface


def _trace(first: Any, second: Any, x: int, y: int, parameters: dict[str, Any], *, whole: bool) -> Array:
    settings = resolve(plugins.load("method", "block-matching"), parameters)
    check_two_frames(settings)
    first, second = map(rgb if settings.pop("colour") else luma, to_255([first, second]))
    height, width = first.shape[:2]
    if first.shape != second.shape:
        raise InputError(f"the frames differ in size: {width}x{height} and {second.shape[1]}x{second.shape[0]}")
    if not (0 <= x < width and 0 <= y < height):
        raise InputError(f"({x}, {y}) lies outside the frame of {width}x{height}")
    size, reach = settings.pop("block_size"), settings.pop("search_range")
    matcher = Matcher(first, second, size=size, reach=reach, **settings)
    areas = block_grid(first.shape, size)
    order = matcher.order(areas, size)
    turn = order.tolist().index(y // size * -(-width // size) + x // size)

    cursor = matcher.cursor(reach, size)
    starts, thirds = np.zeros((len(areas), 1, 2), np.int64), np.zeros(len(areas), np.intp)
    rest = starts, thirds, True, np.empty((len(areas), 2), np.int64), np.empty(len(areas))
    if matcher.causal:
        cursor.run(match_blocks, areas, order[:turn], *rest)
    search = "full" if whole else settings["search"]
    address = search_address(plugins.load("search", search), getattr(search, "parameters", ()))
    return cursor.trace(address, match_blocks, areas, order[turn : turn + 1], *rest)
