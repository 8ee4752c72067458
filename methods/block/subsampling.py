"""Liu and Zaccarin's two ways to thin out full search: fewer pixels for each candidate, or fewer blocks."""

from pelbench import search

from ._record import cost_of
from ._thinning import best_on_pattern
from .full import full
from .state import Block, consider, probe_cell


@search(paper="liu1993")
def pixel_subsampling(block: Block) -> None:
    """Full search on a quarter of the pixels. Four patterns alternate, and the best of each is then matched in full."""
    for row in range(min(2, block.bottom - block.top + 1)):
        for column in range(min(2, block.right - block.left + 1)):
            # Paired so that the four patterns cover every pixel of the block and of the search area.
            x, y = min(row, block.width - 1), min(row ^ column, block.height - 1)
            found, u, v = best_on_pattern(block, x, y, block.left + column, block.top + row)
            if found:
                consider(block, u, v, cost_of(block, u, v))


@search(paper="liu1993", causal=True, checkerboard=True)
def field_subsampling(block: Block) -> None:
    """Full search for a checkerboard of blocks; each of the others takes the best of its four neighbours' vectors."""
    column, row = block.x // block.cell, block.y // block.cell
    borrowed = False
    if (block.x // block.size + block.y // block.size) % 2:
        borrowed |= probe_cell(block, column - 1, row)
        borrowed |= probe_cell(block, column, row - 1)
        borrowed |= probe_cell(block, (block.x + block.width - 1) // block.cell + 1, row)
        borrowed |= probe_cell(block, column, (block.y + block.height - 1) // block.cell + 1)
    if not borrowed:
        full(block)
