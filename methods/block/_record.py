"""The record behind a block under search, and all that follows its addresses. `_cursor.py` owns their memory.

The search and the criterion are reached through their addresses too, so each is compiled once, alone, and serves in
every combination.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numba import carray, from_dtype, types

from pelbench.coding.vectors import median_vector
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import intrinsic, pack_rows, pointer, sad_16x16, trailing_zeros
from pelbench.core.types import Array

Address = int


@dataclass(kw_only=True)
class Block:
    """A block under search. Python fills in this class; a kernel gets the same fields as a record of the type BLOCK."""

    # The block
    x: int = 0
    y: int = 0
    width: int = 0
    height: int = 0
    size: int = 0  # the side of the squares on its grid
    serial: int = 0  # its number
    is_packed: bool = False  # whether it is 16x16 and the criterion `is_sad`, so that `packed` holds its pixels
    third: Address = 0  # its match in a third frame

    # Its search
    u: int = 0  # the best vector so far
    v: int = 0
    cost: float = 0
    range: int = 0  # the search range, and the least and greatest u and v that it allows
    left: int = 0
    right: int = 0
    top: int = 0
    bottom: int = 0
    median_u: int = 0  # the causal median, in sub-pixel steps
    median_v: int = 0
    positions: int = 0  # the candidates evaluated

    # The frames
    first: Address  # the block's corner in each
    second: Address
    frame_width: int
    frame_height: int
    channels: int
    stride: int  # the bytes between rows, between channels and between sub-pixel phases
    channel_step: int
    phase_step: int
    reach: int  # the largest component that their margin allows
    steps: int  # sub-pixel steps per pixel
    sums: Address = 0  # uint16 sums of the second's luma over squares of 2, 4, 8 and 16, `channel_step` entries apart
    previous: Address = 0  # the preceding pair's flow, if there is one

    # The blocks done so far; see coding.vectors
    field: Address  # float32 (rows, columns, 3): u, v and cost per pixel
    cell: int  # the side of its cells
    rows: int
    columns: int

    # The plugins
    search: Address = 0
    criterion: Address
    power: int  # p, if the criterion is never below the sum of |difference| ** p; otherwise 0
    is_sad: bool  # whether the criterion is that sum itself, with p = 1, on luma alone
    weight: float  # lambda
    bandwidth: float  # Parzen's, or 0 to estimate it
    dither: Address  # float32 uniform noise, one value for each sample of a block

    # The thread's own memory
    visits: Address = 0  # int32 for each vector: the last block that evaluated it
    path: Address = 0  # float64 u, v and cost of each evaluation, if the path is recorded
    path_length: int = 0
    packed: Address = 0  # 256 bytes
    black: Address = 0  # a plane of zeros
    workspace: Address = 0  # for the search
    scratch: Address = 0  # for the criterion


BLOCK = np.dtype([(each.name, np.float64 if each.type is float else np.intp) for each in fields(Block)], align=True)
SEARCH = types.none(from_dtype(BLOCK))
CRITERION = types.float64(from_dtype(BLOCK), types.intp, types.intp, types.intp)


def _call_at(signature: Any) -> Any:
    """The code for calling a kernel of this signature, given its address and then its arguments."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        convention, returns = context.call_conv, signature.return_type
        function = builder.inttoptr(values[0], convention.get_function_type(returns, signature.args).as_pointer())
        status, value = convention.call_function(builder, function, returns, signature.args, values[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return value

    return signature.return_type(types.intp, *signature.args), emit


@intrinsic
def call_search(_typing: Any, address: Any, block: Any) -> Any:
    return _call_at(SEARCH)


@intrinsic
def call_criterion(_typing: Any, address: Any, block: Any, candidate: Any, u: Any, v: Any) -> Any:
    """The cost of the pixels at the address `candidate`, which the vector (u, v), in sub-pixel steps, points to."""
    return _call_at(CRITERION)


@kernel(forceinline=True)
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
    block.is_packed = block.is_sad and width == 16 and height == 16
    if block.is_packed:
        pack_rows(block.packed, block.first, block.stride, 16)
    if causal:
        block.median_u, block.median_v = median_vector(field_of(block), block.cell, x, y, width)


@kernel(forceinline=True)
def count(block: Block, u: float, v: float, cost: float) -> None:
    """Add an evaluation to the block's positions and path."""
    block.positions += 1
    if block.path:
        step = pointer(block.path + 24 * block.path_length, np.float64)
        step[0], step[1], step[2] = u, v, cost
        block.path_length += 1


@kernel(forceinline=True)
def visit(block: Block, u: int, v: int) -> bool:
    """Mark a vector as evaluated. False if it already was, or lies outside the search window."""
    if u < block.left or u > block.right or v < block.top or v > block.bottom:
        return False
    visits, index = pointer(block.visits, np.int32), (v + block.reach) * (2 * block.reach + 1) + u + block.reach
    fresh = visits[index] != block.serial
    visits[index] = block.serial
    return fresh


@kernel(forceinline=True)
def cost_of(block: Block, u: int, v: int) -> float:
    """The criterion at a whole-pixel vector inside the window."""
    candidate = block.second + v * block.stride + u
    if block.is_packed:  # the commonest case is spared a call, which takes as long as the sum
        return float(sad_16x16(block.packed, candidate, block.stride))
    return call_criterion(block.criterion, block, candidate, u * block.steps, v * block.steps)


@kernel
def candidate_at(block: Block, u: int, v: int) -> int:
    """The address of the pixels that a vector in sub-pixel steps points to."""
    shift, mask = trailing_zeros(block.steps), block.steps - 1
    phase = (v & mask) * block.steps + (u & mask)
    return block.second + phase * block.phase_step + (v >> shift) * block.stride + (u >> shift)


@kernel(forceinline=True)
def field_of(block: Block) -> Array:
    return carray(pointer(block.field, np.float32), (block.rows, block.columns, 3))


@kernel(forceinline=True)
def pixels_at(block: Block, address: int) -> Array:
    """One channel of a block of this one's size."""
    return carray(pointer(address, np.uint8), (block.height, block.stride))[:, : block.width]


@kernel(forceinline=True)
def previous_vector(block: Block, x: int, y: int) -> tuple[float, float]:
    """The preceding pair's vector at a pixel; NaN if there is none."""
    if not (block.previous and 0 <= x < block.frame_width and 0 <= y < block.frame_height):
        return np.nan, np.nan
    vector = pointer(block.previous + 8 * (y * block.frame_width + x), np.float32)
    return np.float64(vector[0]), np.float64(vector[1])
