"""The memory that a block's record points to: the frames', which threads share, and each thread's own."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pelbench.compiled.lanes import LANES
from pelbench.compiled.simd import address_of
from pelbench.imaging.colour import ycbcr
from pelbench.imaging.subpel import MARGIN, Interpolation, padded_bytes, phases
from pelbench.types import Array

from ._record import BLOCK

_BLANK = dict.fromkeys(BLOCK.names or (), 0)
_PACKING = struct.Struct("".join(BLOCK[name].char for name in _BLANK))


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

    `fields` are the record's. An array among them stands for its address. `largest` is the side of the largest block.
    """

    def __init__(self, first: Planes, second: Planes, largest: int, fields: dict[str, Any]) -> None:
        channels, stride, reach = first.channels, first.stride, fields["reach"]
        window = 2 * min(fields["range"], reach) + 1
        # Enough for three bands of the frame as high as the window, or for a list of the block's cells.
        workspace = 3 * channels * (window + largest) * stride + 6 * largest**2 + 1024
        self._memory = fields | {
            "packed": np.empty(256 + 63, np.uint8),
            "black": np.zeros(largest * stride, np.uint8),
            "visits": np.zeros((2 * reach + 1) ** 2, np.int32),
            "workspace": np.empty(workspace, np.uint8),
            "scratch": np.empty((2 * channels + 2) * (largest**2 + 2 * LANES), np.float32),
        }
        self._frames = first, second
        values = _BLANK | self._memory
        values |= {name: address_of(each) for name, each in self._memory.items() if type(each) is np.ndarray}
        values |= {"first": first.origin, "second": second.origin, "steps": second.steps, "channels": channels}
        values |= {"stride": stride, "channel_step": first.channel_step, "phase_step": channels * first.channel_step}
        values["packed"] += -values["packed"] % 64  # on a line of the cache
        values["sums"] += 2 * second.margin * (stride + 1)
        self._record = np.frombuffer(bytearray(_PACKING.pack(*values.values())), BLOCK)[0]

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A kernel that takes the block first."""
        return function(self._record, *arguments)

    def trace(self, search: int, function: Callable[..., Any], *arguments: Any) -> Array:
        """As `run`, for one block and the search at this address. Gives u, v and cost of each evaluation."""
        path = np.empty(((2 * self._memory["reach"] + 1) ** 2 + 16, 3))
        self._record["search"], self._record["path"] = search, address_of(path)
        try:
            self.run(function, *arguments)
        finally:
            self._record["search"], self._record["path"] = self._memory["search"], 0
        return path[: self._record["path_length"]].copy()


@cache
def dither(seed: int, samples: int) -> Array:
    """Uniform noise from -0.5 to 0.5, the same for every block and candidate."""
    return np.random.default_rng(seed).random(samples, np.float32) - np.float32(0.5)
