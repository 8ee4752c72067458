"""The memory that a block's record points to: the frames', which threads share, and each thread's own."""

from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from pelbench.compiled.lanes import LANES
from pelbench.compiled.simd import address_of
from pelbench.core.types import Array
from pelbench.imaging.colour import ycbcr
from pelbench.imaging.subpel import MARGIN, Interpolation, padded_bytes, phases

from ._compiling import Code
from ._python import Call, PythonBlock, current
from ._record import BLOCK, Block

_values_of = attrgetter(*BLOCK.names or ())


class Planes:
    """A frame as bytes, YCbCr if it has colour, at each sub-pixel phase, with a margin for vectors of up to `reach`."""

    def __init__(self, frame: Array, reach: int, steps: int = 1, interpolation: Interpolation = "bilinear") -> None:
        self.margin, self.steps = reach + MARGIN, steps  # its last rows also cover vector reads past a block
        channels = [frame] if frame.ndim == 2 else np.moveaxis(ycbcr(frame), 2, 0)
        parts = [phases(padded_bytes(channel, self.margin), steps, interpolation) for channel in channels]
        self.bytes = parts[0][:, :, None] if len(parts) == 1 else np.stack(parts, axis=2)
        self.channels, rows, self.stride = self.bytes.shape[2:]
        self.channel_step = rows * self.stride
        self.origin = address_of(self.bytes) + self.margin * (self.stride + 1)

    def addresses(self, areas: Array, vectors: Array) -> Array:
        """Where these blocks' vectors point."""
        (x, y), (i, j) = (areas[:, :2] + vectors // self.steps).T, (vectors % self.steps).T
        return self.origin + (j * self.steps + i) * self.channels * self.channel_step + y * self.stride + x


class Cursor:
    """One thread's block record, at the frame's corner. It reaches kernels only through `run`, so that it cannot
    outlive the memory that it points to.

    `largest` is the side of the largest block, and `owner` holds the memory that `block` already points to.
    """

    def __init__(self, block: Block, largest: int, search: Code, criterion: Code, owner: object) -> None:
        self._memory = [owner]
        self._block = block
        window = 2 * min(block.range, block.reach) + 1
        block.visits = self._keep(np.zeros((2 * block.reach + 1) ** 2, np.int32))
        block.packed = self._keep(np.empty(256 + 63, np.uint8))
        block.packed += -block.packed % 64  # on a line of the cache
        block.black = self._keep(np.zeros(largest * block.stride, np.uint8))
        # Enough for three bands of the frame as high as the window, or for a list of the block's cells.
        workspace = 3 * block.channels * (window + largest) * block.stride + 6 * largest**2 + 1024
        block.workspace = self._keep(np.empty(workspace, np.uint8))
        block.scratch = self._keep(np.empty((2 * block.channels + 1 + LANES) * (largest**2 + 2 * LANES), np.float32))
        self._records = np.array([_values_of(block)], BLOCK)
        self._record = self._records[0]
        self._criterion = criterion
        self._use(search)

    def _use(self, search: Code) -> None:
        self._search = search
        self._record["search"] = search.address

    def _keep(self, array: Array) -> int:
        self._memory.append(array)
        return address_of(array)

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A kernel that takes the block first."""
        if not (self._search.python or self._criterion.python):
            return function(self._record, *arguments)
        block = self._records.view((PythonBlock, BLOCK))[0]
        token = current.set(Call(block, self._search.python, self._criterion.python))
        try:
            return function(self._record, *arguments)
        finally:
            current.reset(token)

    def trace(self, search: Code, function: Callable[..., Any], *arguments: Any) -> Array:
        """As `run`, for one block and this search. Gives u, v and cost of each evaluation."""
        path = np.empty(((2 * self._block.reach + 1) ** 2 + 24, 3))  # every whole vector, and three refinements
        usual = self._search
        self._use(search)
        self._record["path"] = address_of(path)
        try:
            self.run(function, *arguments)
        finally:
            self._use(usual)
            self._record["path"] = 0
        return path[: self._record["path_length"]].copy()


@cache
def dither(seed: int, samples: int) -> Array:
    """Uniform noise from -0.5 to 0.5, the same for every block and candidate."""
    return np.random.default_rng(seed).random(samples, np.float32) - np.float32(0.5)
