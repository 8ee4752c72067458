"""A close look at one block of `block-matching`, for figures and teaching."""

from typing import Any

import numpy as np

from pelbench import InputError, plugins
from pelbench.coding.blocks import block_grid
from pelbench.core.types import Array
from pelbench.imaging.colour import luma, rgb, to_255
from pelbench.plugins.declaring import follow_edits
from pelbench.plugins.parameters import resolve

from ._compiling import code_of
from .matcher import Matcher, check_two_frames, match_blocks


def search_path(first: Any, second: Any, x: int, y: int, **parameters: Any) -> Array:
    """Rows of u, v and cost for each position evaluated, in order, for the block that holds the pixel (x, y).

    The keywords are those of `block-matching`. A candidate that partial distortion abandons costs infinity, and pixel
    subsampling's costs are those of a quarter of the block.
    """
    return OneBlock(first, second, x, y, parameters).path()


def cost_surface(first: Any, second: Any, x: int, y: int, **parameters: Any) -> Array:
    """The criterion at every whole-pixel vector, as [v + search_range, u + search_range], for the block at (x, y)."""
    return OneBlock(first, second, x, y, parameters).surface()


class OneBlock:
    """The matcher, stopped at the block that holds the pixel (x, y). `area` is its x, y, width and height."""

    def __init__(self, first: Any, second: Any, x: int, y: int, parameters: dict[str, Any]) -> None:
        follow_edits()
        settings = resolve(plugins.load("method", "block-matching"), parameters)
        check_two_frames(settings)
        if general := settings.keys() & {"normalise", "confidence"}:
            raise InputError(f"{min(general)} is a setting of estimate, and does not apply to one block")
        first, second = map(rgb if settings.pop("colour") else luma, to_255([first, second]))
        height, width = first.shape[:2]
        if first.shape != second.shape:
            raise InputError(f"the frames differ in size: {width}x{height} and {second.shape[1]}x{second.shape[0]}")
        if not (0 <= x < width and 0 <= y < height):
            raise InputError(f"({x}, {y}) lies outside the frame of {width}x{height}")
        size, reach = settings.pop("block_size"), settings.pop("search_range")
        self.matcher = Matcher(first, second, size=size, reach=reach, **settings)
        self._search = settings["search"]
        self._areas = block_grid(first.shape, size)
        self._index = int(y // size * -(-width // size) + x // size)
        self.area = self._areas[self._index].tolist()
        self._cursor = self.matcher.cursor(reach, size)
        self._vectors, self._costs = np.empty((len(self._areas), 2), np.int64), np.empty(len(self._areas))

    def path(self) -> Array:
        return self._trace(self._search)

    def surface(self) -> Array:
        u, v, cost = self._trace("full").T
        on_grid, reach = (u % 1 == 0) & (v % 1 == 0), self.matcher.reach
        surface = np.empty((2 * reach + 1, 2 * reach + 1))
        surface[v[on_grid].astype(int) + reach, u[on_grid].astype(int) + reach] = cost[on_grid]
        return surface

    def answer(self) -> tuple[float, float, float]:
        """The u, v and cost at which the last `path` or `surface` ended."""
        u, v = (self._vectors[self._index] / self.matcher.steps).tolist()
        return u, v, float(self._costs[self._index])

    def _trace(self, search: str) -> Array:
        order = self.matcher.order(self._areas, self.matcher.size)
        turn = order.tolist().index(self._index)
        starts, thirds = np.zeros((len(order), 1, 2), np.int64), np.zeros(len(order), np.intp)
        rest = starts, thirds, True, self._vectors, self._costs
        self.matcher.field.fill(np.nan)
        if self.matcher.causal:
            self._cursor.run(match_blocks, self._areas, order[:turn], *rest)
        return self._cursor.trace(code_of("search", search), match_blocks, self._areas, order[turn : turn + 1], *rest)
