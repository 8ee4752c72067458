"""Running a search with a criterion over the blocks of a frame."""

from functools import cache
from types import FunctionType
from typing import Annotated, Any, Literal

import numpy as np
from numba import carray
from numba.extending import is_jitted
from pydantic import Field

from pelbench import plugins
from pelbench.coding.blocks import block_flow
from pelbench.coding.vectors import empty_field, fill_cells, median_vector
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES
from pelbench.compiled.simd import pointer
from pelbench.compiled.threads import in_bands
from pelbench.errors import InputError
from pelbench.imaging.colour import ycbcr
from pelbench.imaging.subpel import FILTER_CODES, MARGIN, Interpolation, padded_bytes, phases
from pelbench.plugins.parameters import name_of
from pelbench.types import Array, Result

from .state import (
    BLOCK,
    CRITERION,
    SEARCH,
    SUM_LEVELS,
    Block,
    call_criterion,
    call_search,
    consider,
    count,
    field_of,
    probe,
)

Search = Annotated[str, name_of("search")]
Criterion = Annotated[str, name_of("criterion")]
BlockSize = Annotated[int, Field(ge=1, le=1024)]
SearchRange = Annotated[int, Field(ge=0, le=1024)]
Subpixel = Literal[1, 2, 4]
Parameters = tuple[tuple[str, Any], ...]
BLANK = dict.fromkeys(BLOCK.names or (), 0)


def check_combination(parameters: dict[str, Any]) -> None:
    """Refuse an exact shortcut together with a criterion for which its bound does not hold."""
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
        self.size, self.reach, self.steps, self.interpolation = size, reach, subpixel, interpolation
        self.margin = reach + MARGIN  # its last rows also cover vector reads past a block
        self.search, self.criterion = plugins.load("search", search), plugins.load("criterion", criterion)
        self.causal = self.search.options["causal"] or self.criterion.options["causal"]
        self.positions = 0
        self.first, self.second = self.planes(first, 1), self.planes(second, subpixel)
        self.field = empty_field(self.shape, cell or size, 3)
        self.previous = None if previous is None else np.ascontiguousarray(previous.flow, np.float32)
        self.sums = _sum_pyramid(self.second[0, 0, 0]) if self.search.options["bounded"] else None
        channels, _, _, rows, stride = self.second.shape
        self.dither = dither(seed, channels * size * size)
        default_weight = self.criterion.options["weight"]
        self.settings = {
            "reach": reach,
            "steps": subpixel,
            "channels": channels,
            "stride": stride,
            "channel_step": rows * stride,
            "phase_step": channels * rows * stride,
            "power": self.criterion.options["power"],
            "weight": default_weight if weight is None else weight,
            "bandwidth": bandwidth or 0,
            "search": search_address(self.search, getattr(search, "parameters", ())),
            "criterion": criterion_address(self.criterion, getattr(criterion, "parameters", ())),
            "field": self.field.ctypes.data,
            "cell": cell or size,
            "rows": self.field.shape[0],
            "columns": self.field.shape[1],
            "previous": 0 if self.previous is None else self.previous.ctypes.data,
            "frame_height": self.shape[0],
            "frame_width": self.shape[1],
            "dither": self.dither.ctypes.data,
            "first": self.origin(self.first),
            "second": self.origin(self.second),
            "sums": 0 if self.sums is None else self.sums.ctypes.data + 2 * self.margin * (stride + 1),
        }

    def planes(self, frame: Array, steps: int) -> Array:
        """uint8 (channels, steps, steps, rows, stride), laid out in memory with the phases outermost."""
        channels = [frame] if frame.ndim == 2 else np.moveaxis(ycbcr(frame), 2, 0)
        parts = [phases(padded_bytes(channel, self.margin), steps, self.interpolation) for channel in channels]
        return parts[0][None] if len(parts) == 1 else np.moveaxis(np.stack(parts, axis=2), 2, 0)

    def origin(self, planes: Array) -> int:
        return planes.ctypes.data + self.margin * (planes.shape[-1] + 1)

    def addresses(self, areas: Array, vectors: Array) -> Array:
        """Where in the second frame's planes these blocks' vectors point."""
        (x, y), (i, j) = (areas[:, :2] + vectors // self.steps).T, (vectors % self.steps).T
        phase = j * self.steps + i
        return self.origin(self.second) + phase * self.settings["phase_step"] + y * self.settings["stride"] + x

    def new_block(self, search_range: int, size: int) -> tuple[Block, list[Array]]:
        """The state for one thread, placed at the frame's corner, and the memory that it points to."""
        side, channels = 2 * self.reach + 1, len(self.first)
        window = 2 * min(search_range, self.reach) + 1
        memory = {
            "black": np.zeros(self.size * self.first.shape[-1], np.uint8),
            "visits": np.zeros(side * side, np.int32),
            # Enough for three bands of the frame as high as the window, or for a list of the block's cells.
            "workspace": np.empty(
                3 * channels * (window + self.size) * self.first.shape[-1] + 6 * self.size**2 + 1024, np.uint8
            ),
            "scratch": np.empty((2 * channels + 2) * (self.size**2 + 2 * LANES), np.float32),
        }
        values = self.settings | {name: array.ctypes.data for name, array in memory.items()}
        block = np.array([tuple((BLANK | values | {"range": search_range, "size": size}).values())], BLOCK)[0]
        return block, list(memory.values())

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
        starts = np.zeros((len(areas), 1, 2), np.int64) if starts is None else np.ascontiguousarray(starts, np.int64)
        thirds = np.zeros(len(areas), np.intp) if thirds is None else thirds
        areas = np.ascontiguousarray(areas, np.int64)
        vectors, costs = np.empty((len(areas), 2), np.int64), np.empty(len(areas))
        order, causal = self.order(areas, size or self.size), self.causal
        self.field.fill(np.nan)

        def work(start: int, stop: int) -> int:
            block, _memory = self.new_block(search_range, size or self.size)
            return match_blocks(block, areas, order[start:stop], starts, thirds, causal, vectors, costs)

        self.positions += work(0, len(areas)) if causal else sum(in_bands(work, len(areas), least=128))
        return vectors, costs

    def order(self, areas: Array, size: int) -> Array:
        if self.search.options["checkerboard"]:
            return np.argsort((areas[:, 0] // size + areas[:, 1] // size) % 2, kind="stable")
        return np.arange(len(areas))

    def result(self, areas: Array, vectors: Array, partition_bits: float = 0) -> Result:
        blocks = np.empty((len(areas), 6), np.float32)
        blocks[:, :4], blocks[:, 4:] = areas, vectors / self.steps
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
    positions = 0
    for index in order:
        place(block, areas[index, 0], areas[index, 1], areas[index, 2], areas[index, 3], causal)
        block.third = thirds[index]
        for start in range(starts.shape[1]):
            probe(block, starts[index, start, 0], starts[index, start, 1])
        find_vector(block, causal)
        vectors[index, 0], vectors[index, 1], costs[index] = block.u, block.v, block.cost
        positions += block.positions
    return positions


@kernel
def place(block: Block, x: int, y: int, width: int, height: int, causal: bool) -> None:
    """Move on to a new block, with the whole reach open for probing its starting points."""
    offset = (y - block.y) * block.stride + x - block.x
    block.first += offset
    block.second += offset
    block.sums += 2 * offset
    block.x, block.y, block.width, block.height = x, y, width, height
    block.left = block.top = -block.reach
    block.right = block.bottom = block.reach
    block.u = block.v = block.positions = block.path_length = 0
    block.cost = np.inf
    block.serial += 1
    if causal:
        block.median_u, block.median_v = median_vector(field_of(block), block.cell, x, y, width)


@kernel
def find_vector(block: Block, causal: bool) -> None:
    """Search around the best starting point, then refine by halves. Leaves `u` and `v` in sub-pixel steps."""
    block.left, block.right = max(block.u - block.range, -block.reach), min(block.u + block.range, block.reach)
    block.top, block.bottom = max(block.v - block.range, -block.reach), min(block.v + block.range, block.reach)
    call_search(block.search, block)
    block.u *= block.steps
    block.v *= block.steps
    step, limit = block.steps // 2, block.reach * block.steps
    while step:
        centre_u, centre_v = block.u, block.v
        for v in range(centre_v - step, centre_v + step + 1, step):
            for u in range(centre_u - step, centre_u + step + 1, step):
                if (u != centre_u or v != centre_v) and abs(u) <= limit and abs(v) <= limit:
                    cost = call_criterion(block.criterion, block, candidate_at(block, u, v), u, v)
                    count(block, u / block.steps, v / block.steps, cost)
                    consider(block, u, v, cost)
        step //= 2
    if causal:
        values = float(block.u), float(block.v), block.cost / (block.width * block.height)
        fill_cells(field_of(block), block.cell, block.x, block.y, block.width, block.height, values)


@kernel
def candidate_at(block: Block, u: int, v: int) -> int:
    """The address of the pixels that a vector in sub-pixel steps points to."""
    shift, mask = block.steps // 2, block.steps - 1  # log2 of 1, 2 or 4
    phase = (v & mask) * block.steps + (u & mask)
    return block.second + phase * block.phase_step + (v >> shift) * block.stride + (u >> shift)


@cache
def dither(seed: int, samples: int) -> Array:
    """Uniform noise from -0.5 to 0.5, the same for every block and candidate."""
    return np.random.default_rng(seed).random(samples, np.float32) - np.float32(0.5)


def _sum_pyramid(plane: Array) -> Array:
    """[level - 1, y * stride + x] is the sum over the square of side 2 ** level whose corner is (x, y)."""
    sums, finer = np.empty((SUM_LEVELS, plane.size), np.uint16), plane.reshape(-1)
    for level, coarser in enumerate(sums):
        _add_quarters(finer, 1 << level, plane.shape[1] << level, coarser)
        finer = coarser
    return sums


@kernel
def _add_quarters(finer: Array, right: int, down: int, coarser: Array) -> None:
    for at in range(len(finer) - down - right):
        upper = finer[at] + finer[np.uintp(at + right)]
        coarser[at] = upper + finer[np.uintp(at + down)] + finer[np.uintp(at + down + right)]


_compiled: list[Any] = []  # machine code lives only as long as its kernel


def _address(function: Any, signature: Any) -> int:
    function.compile(signature)
    compiled = function.overloads[signature.args]
    _compiled.append(compiled)
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _bound(plugin: plugins.Plugin, parameters: Parameters) -> tuple[Any, tuple[Any, ...]]:
    """The plugin as a kernel, and the values of its parameters, which it takes after the block's own arguments."""
    function, given = plugin.function, dict(parameters)
    if not given:
        return function if is_jitted(function) else kernel(function), ()
    options = {key: value for key, value in getattr(function, "targetoptions", {}).items() if key == "fastmath"}
    source = getattr(function, "py_func", function)
    code = source.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    positional = FunctionType(code, source.__globals__, source.__name__, None, source.__closure__)
    return kernel(positional, **options), tuple(given.values())


@cache
def search_address(plugin: plugins.Plugin, parameters: Parameters = ()) -> int:
    function, values = _bound(plugin, parameters)

    def with_values(block: Block) -> None:
        function(block, *values)

    return _address(kernel(with_values) if values else function, SEARCH)


@cache
def criterion_address(plugin: plugins.Plugin, parameters: Parameters = ()) -> int:
    function, values = _bound(plugin, parameters)

    def with_values(block: Block, candidate: int, u: int, v: int) -> float:
        return function(block, candidate, u, v, *values)

    def on_arrays(block: Block, candidate: int, u: int, v: int) -> float:
        return function(_as_floats(block, block.first, 0), _as_floats(block, candidate, 1), *values)

    if plugin.options["state"]:
        return _address(kernel(with_values) if values else function, CRITERION)
    return _address(kernel(on_arrays), CRITERION)


@kernel
def _as_floats(block: Block, address: int, slot: int) -> Array:
    """A float32 copy (channels, height, width) of the block of bytes at `address`."""
    channels, height, width = block.channels, block.height, block.width
    start = block.scratch + 4 * slot * channels * height * width
    for channel in range(channels):
        for y in range(height):
            source = pointer(address + channel * block.channel_step + y * block.stride, np.uint8)
            target = pointer(start + 4 * (channel * height + y) * width, np.float32)
            for x in range(width):
                target[x] = source[x]
    return carray(pointer(start, np.float32), (channels, height, width))
