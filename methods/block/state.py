"""What a search knows about its block, and the few things that it does.

    block.u, block.v     the best whole-pixel vector so far, and `block.cost` its cost
    block.range          the search range; `left` to `right` and `top` to `bottom` are the u and v that it allows
    block.x, block.y     the block's corner in the frame, and `width` and `height` its size

A search reads these, and changes them only through `probe`, which never reads outside the window.
"""

from numba.extending import register_jitable

from pelbench.coding.vectors import is_known
from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array

from ._record import Block, cost_of, count, field_of, visit

__all__ = ["Block", "consider", "descend", "luma_weight", "outwards", "probe", "probe_around", "probe_cell"]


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
def probe(block: Block, u: int, v: int) -> bool:
    """Evaluate the whole-pixel vector (u, v), unless it is out of range or known. True if it is the new best."""
    if not visit(block, u, v):
        return False
    cost = cost_of(block, u, v)
    count(block, float(u), float(v), cost)
    return consider(block, u, v, cost)


# These two stay Python when Python calls them, so that a pattern may then be any list of pairs.
@register_jitable
def probe_around(block: Block, pattern: Array, scale: int) -> bool:
    """Probe the offsets of `pattern`, times `scale`, from the best vector. True if one of them is better."""
    u, v = block.u, block.v
    for index in range(len(pattern)):
        probe(block, u + scale * pattern[index][0], v + scale * pattern[index][1])
    return block.u != u or block.v != v


@register_jitable
def descend(block: Block, pattern: Array, scale: int) -> None:
    """Move the pattern to its best point until that is its centre."""
    while probe_around(block, pattern, scale):
        pass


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
