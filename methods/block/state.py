"""One block under search, and the few things that a search does with it.

A search sees `block.u` and `block.v`, the best whole-pixel vector so far, `block.cost` and `block.range`, and calls
`probe`. The search and the criterion are reached through their addresses, so each is compiled once, alone, and serves
in every combination.
"""

from typing import Any

import numpy as np
from numba import carray, from_dtype, types

from pelbench.coding.vectors import is_known
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import intrinsic, pointer
from pelbench.types import Array

Block = Any  # a record of the type BLOCK

_INTEGERS = (
    "x y width height",  # the block's place in the frame
    "size",  # the side of the squares on its grid
    "u v",  # the best vector so far
    "range left right top bottom",  # the search range, and the least and greatest u and v that it allows
    "reach",  # the largest component that the frames' margin allows
    "steps median_u median_v",  # sub-pixel steps per pixel, and the causal median in those steps
    "positions",  # the candidates evaluated for this block
    "first second third",  # addresses of the block's corner in each frame; `third` is already displaced
    "channels stride channel_step phase_step",  # the bytes between rows, channels and sub-pixel phases
    "power",  # p, if the criterion is never below the sum of |difference| ** p; otherwise 0
    "search criterion",  # addresses of the compiled plugins
    "serial visits",  # this block's number, and int32 for each vector: the last block that evaluated it
    "path path_length",  # float64 u, v and cost of each evaluation, if the path is recorded
    "field cell rows columns",  # float32 u, v and cost per pixel of the blocks done so far; see coding.vectors
    "previous frame_width frame_height",  # the preceding pair's flow, or 0
    "sums",  # uint16 sums of the second frame's luma over squares of 2, 4, 8 and 16, `channel_step` entries apart
    "black",  # a plane of zeros
    "dither",  # float32 uniform noise, one value for each sample of a block
    "workspace scratch",  # memory for the search and for the criterion
)
BLOCK = np.dtype(
    [(name, np.intp) for names in _INTEGERS for name in names.split()]
    + [(name, np.float64) for name in ("cost", "weight", "bandwidth")],
    align=True,
)
SUM_LEVELS = 4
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
def consider(block: Block, u: int, v: int, cost: float) -> bool:
    """Keep the vector if it is the best so far. Ties go to the shorter vector, then to the first in raster order."""
    if cost == block.cost:
        length, best = u * u + v * v, block.u * block.u + block.v * block.v
        if length > best or (length == best and (v > block.v or (v == block.v and u >= block.u))):
            return False
    elif not cost < block.cost:
        return False
    block.u, block.v, block.cost = u, v, cost
    return True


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
    return call_criterion(block.criterion, block, candidate, u * block.steps, v * block.steps)


@kernel(forceinline=True)
def probe(block: Block, u: int, v: int) -> bool:
    """Evaluate the whole-pixel vector (u, v), unless it is out of range or known. True if it is the new best."""
    if not visit(block, u, v):
        return False
    cost = cost_of(block, u, v)
    count(block, float(u), float(v), cost)
    return consider(block, u, v, cost)


@kernel
def probe_around(block: Block, pattern: Array, scale: int) -> bool:
    """Probe the offsets of `pattern`, times `scale`, from the best vector. True if one of them is better."""
    u, v = block.u, block.v
    for index in range(len(pattern)):
        probe(block, u + scale * pattern[index][0], v + scale * pattern[index][1])
    return block.u != u or block.v != v


@kernel
def descend(block: Block, pattern: Array, scale: int) -> None:
    """Move the pattern to its best point until that is its centre."""
    while probe_around(block, pattern, scale):
        pass


@kernel(forceinline=True)
def field_of(block: Block) -> Array:
    return carray(pointer(block.field, np.float32), (block.rows, block.columns, 3))


@kernel
def probe_cell(block: Block, column: int, row: int) -> bool:
    """Probe the vector, rounded to whole pixels, that a cell of the field has. False if it has none yet."""
    field = field_of(block)
    if not is_known(field, column, row):
        return False
    probe(block, round(field[row, column, 0] / block.steps), round(field[row, column, 1] / block.steps))
    return True


@kernel(forceinline=True)
def outwards(centre: int, turn: int) -> int:
    """The centre, one more, one less, two more, two less and so on."""
    return centre + (turn // 2 + 1 if turn % 2 else -(turn // 2))


@kernel(forceinline=True)
def luma_weight(block: Block) -> int:
    """In colour, the norms weigh luma four times as much as Cb or Cr."""
    return 4 if block.channels > 1 else 1
