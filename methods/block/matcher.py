"""Running a search with a criterion over the blocks of a frame."""

import inspect
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from numba.extending import is_jitted
from pydantic import Field, WrapValidator

from pelbench import plugins
from pelbench.coding.blocks import block_flow, block_table
from pelbench.coding.vectors import empty_field, fill_cells
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import address_of
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array, Result
from pelbench.errors import InputError
from pelbench.imaging.subpel import FILTER_CODES, Interpolation
from pelbench.plugins.parameters import name_of

from ._compiling import Function, code_of
from ._cursor import Cursor, Planes, dither
from ._record import call_criterion, call_search, candidate_at, count, field_of, place
from ._sums import sum_pyramid
from .state import Block, consider, probe


def _or_function(kind: str) -> WrapValidator:
    def check(given: Any, check_name: Any) -> str:
        if inspect.isfunction(given) or is_jitted(given):
            return Function.of_kind(kind, given)
        if callable(given):
            raise ValueError(f"give the name of a {kind}, or a function made with def or lambda")
        return check_name(given)

    return WrapValidator(check)


Search = Annotated[str, name_of("search"), _or_function("search")]
Criterion = Annotated[str, name_of("criterion"), _or_function("criterion")]
BlockSize = Annotated[int, Field(ge=1, le=1024)]
SearchRange = Annotated[int, Field(ge=0, le=1024)]
Subpixel = Literal[1, 2, 4, 8]


def check_combination(parameters: dict[str, Any]) -> None:
    """Refuse eighths that a filter does not define, and an exact shortcut whose bound does not hold."""
    if parameters["subpixel"] == 8 and parameters["interpolation"] != "bilinear":
        raise InputError(
            f"the interpolation {parameters['interpolation']!r} defines no samples finer than quarter pixels. "
            "Use subpixel=4, or the interpolation 'bilinear'"
        )
    search, criterion = parameters["search"], parameters["criterion"]
    if plugins.load("search", search).options["bounded"] and not plugins.load("criterion", criterion).options["power"]:
        valid = [name for name in plugins.names("criterion") if plugins.load("criterion", name).options["power"]]
        raise InputError(
            f"the search {search!r} rests on a lower bound that does not hold for the criterion {criterion!r}. "
            f"Use the search 'full', or one of these criteria: {', '.join(valid)}"
        )


def check_two_frames(parameters: dict[str, Any]) -> None:
    check_combination(parameters)
    if plugins.load("criterion", parameters["criterion"]).options["frames"] != 2:
        raise InputError(
            f"the criterion {parameters['criterion']!r} needs three frames, which only block-matching uses"
        )


class Matcher:
    """Two frames prepared for matching blocks of up to `size` pixels a side, with vectors of up to `reach` pixels.

    The frames are rounded to 8 bits; RGB frames are matched as YCbCr. `cell` is the side of the smallest block.
    """

    def __init__(
        self,
        first: Array,
        second: Array,
        *,
        search: str,
        criterion: str,
        size: int,
        reach: int,
        subpixel: int = 1,
        interpolation: Interpolation = "bilinear",
        weight: float | None = None,
        bandwidth: float | None = None,
        seed: int = 0,
        cell: int | None = None,
        previous: Result | None = None,
    ) -> None:
        self.shape = first.shape[:2]
        self.size = size
        self.reach = reach
        self.steps = subpixel
        self.interpolation = interpolation
        self.search = plugins.load("search", search)
        self.criterion = plugins.load("criterion", criterion)
        self._codes = code_of("search", search), code_of("criterion", criterion)
        # A causal plugin reads the vectors of earlier blocks, so the blocks must be matched in order.
        self.causal: bool = self.search.options["causal"] or self.criterion.options["causal"]
        self.positions = 0
        self.first = Planes(first, reach)
        self.second = Planes(second, reach, subpixel, interpolation)
        self.field = empty_field(self.shape, cell or size, 3)
        self._dither = dither(seed, self.first.channels * size * size)
        self._block = Block(
            first=self.first.origin,
            second=self.second.origin,
            frame_height=self.shape[0],
            frame_width=self.shape[1],
            channels=self.first.channels,
            stride=self.first.stride,
            channel_step=self.first.channel_step,
            phase_step=self.first.channels * self.first.channel_step,
            reach=reach,
            steps=subpixel,
            field=address_of(self.field),
            cell=cell or size,
            rows=self.field.shape[0],
            columns=self.field.shape[1],
            criterion=self._codes[1].address,
            power=self.criterion.options["power"],
            is_sad=criterion == "sad" and self.first.channels == 1,
            weight=self.criterion.options["weight"] if weight is None else weight,
            bandwidth=bandwidth or 0,
            dither=address_of(self._dither),
        )
        if self.search.options["bounded"]:
            self._sums = sum_pyramid(self.second.bytes[0, 0, 0])
            self._block.sums = address_of(self._sums) + 2 * self.second.margin * (self.second.stride + 1)
        if previous is not None:
            self._previous = np.require(previous.flow, np.float32, ["C", "W"])
            self._block.previous = address_of(self._previous)

    def cursor(self, search_range: int, size: int) -> Cursor:
        """The state for one thread, on a grid of squares of this size."""
        return Cursor(replace(self._block, range=search_range, size=size), self.size, *self._codes, owner=self)

    def match(
        self,
        areas: Array,
        search_range: int,
        starts: Array | None = None,
        *,
        thirds: Array | None = None,
        size: int = 0,
    ) -> tuple[Array, Array]:
        """The vectors, in sub-pixel steps, and the costs of blocks given as rows of x, y, width and height.

        Each search begins at the best of its block's whole-pixel `starts` (N, K, 2), by default at zero. `size` is
        the side of the blocks' grid, if not the largest; `thirds` are their matches in a third frame.
        """
        size = size or self.size
        areas = np.ascontiguousarray(areas, np.int64)
        starts = np.zeros((len(areas), 1, 2), np.int64) if starts is None else np.ascontiguousarray(starts, np.int64)
        thirds = np.zeros(len(areas), np.intp) if thirds is None else thirds
        order = self.order(areas, size)
        vectors, costs = np.empty((len(areas), 2), np.int64), np.empty(len(areas))
        self.field.fill(np.nan)

        def work(start: int, stop: int) -> int:
            cursor = self.cursor(search_range, size)
            return cursor.run(match_blocks, areas, order[start:stop], starts, thirds, self.causal, vectors, costs)

        if self.causal or any(code.python for code in self._codes):  # a debugger follows one thread
            self.positions += work(0, len(areas))
        else:
            self.positions += sum(in_bands(work, len(areas), least=128))
        return vectors, costs

    def order(self, areas: Array, size: int) -> Array:
        """The blocks' turns: in raster order, or the white squares of a checkerboard before the black ones."""
        if self.search.options["checkerboard"]:
            return np.argsort((areas[:, 0] // size + areas[:, 1] // size) % 2, kind="stable")
        return np.arange(len(areas))

    def result(self, areas: Array, vectors: Array, partition_bits: float = 0) -> Result:
        blocks = block_table(areas, vectors, self.steps)
        counters = {
            "positions": self.positions,
            "partition_bits": partition_bits,
            "subpixel": self.steps,
            "filter_taps": FILTER_CODES[self.interpolation],
        }
        return Result(block_flow(blocks, self.shape), counters, blocks)


@kernel
def match_blocks(
    block: Block, areas: Array, order: Array, starts: Array, thirds: Array, causal: bool, vectors: Array, costs: Array
) -> int:
    """Each block in turn: try its starting points, search from the best, and refine. Returns the positions."""
    positions = 0
    for index in order:
        place(block, areas[index, 0], areas[index, 1], areas[index, 2], areas[index, 3], causal)
        block.third = thirds[index]
        for start in range(starts.shape[1]):
            probe(block, starts[index, start, 0], starts[index, start, 1])
        find_vector(block, causal)
        vectors[index, 0], vectors[index, 1] = block.u, block.v
        costs[index] = block.cost
        positions += block.positions
    return positions


@kernel
def find_vector(block: Block, causal: bool) -> None:
    """Search around the best starting point, then refine by halves. Leaves `u` and `v` in sub-pixel steps."""
    block.left, block.right = max(block.u - block.range, -block.reach), min(block.u + block.range, block.reach)
    block.top, block.bottom = max(block.v - block.range, -block.reach), min(block.v + block.range, block.reach)
    call_search(block.search, block)
    if max(abs(block.u), abs(block.v)) > block.reach:
        raise ValueError("the search has set a vector beyond the search range; move with probe(block, u, v)")
    _refine(block)
    if causal:
        values = float(block.u), float(block.v), block.cost / (block.width * block.height)
        fill_cells(field_of(block), block.cell, block.x, block.y, block.width, block.height, values)


@kernel(forceinline=True)
def _refine(block: Block) -> None:
    """The eight half-pixel vectors around the best, then the quarters and eighths, as far as `steps` goes."""
    block.u *= block.steps
    block.v *= block.steps
    limit = block.reach * block.steps
    step = block.steps // 2
    while step:
        centre_u, centre_v = block.u, block.v
        for v in range(centre_v - step, centre_v + step + 1, step):
            for u in range(centre_u - step, centre_u + step + 1, step):
                if (u != centre_u or v != centre_v) and abs(u) <= limit and abs(v) <= limit:
                    cost = call_criterion(block.criterion, block, candidate_at(block, u, v), u, v)
                    count(block, u / block.steps, v / block.steps, cost)
                    consider(block, u, v, cost)
        step //= 2
