"""Full search: every vector in the window. Section 6.1.1 of Pesquet-Popescu, Cagnazzo and Dufaux.

Two quicker ways give the same vector: `_strips.py` for any norm, and `_abreast.py` for SAD on luma.
"""

from pelbench import search
from pelbench.compiled.kernels import kernel

from ._strips import scan_norms
from .state import Block, probe


@search(paper="pesquet2014")
@kernel
def full(block: Block) -> None:
    """Every vector in the window, column by column."""
    if block.power and not block.path:
        scan_norms(block)
        return
    for u in range(block.left, block.right + 1):
        for v in range(block.top, block.bottom + 1):
            probe(block, u, v)
