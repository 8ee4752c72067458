"""Searches that move a small pattern downhill. Each begins with its starting point already evaluated.

This file uses only public names. You can copy it to your own `methods/`, if you rename the searches that you keep.
"""

import numpy as np

from pelbench import kernel, search
from pelbench.methods.block.state import Block, descend, probe, probe_around

SQUARE = np.array([(-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1)])
SMALL_DIAMOND = np.array([(0, -1), (-1, 0), (1, 0), (0, 1)])
LARGE_DIAMOND = np.array([(0, -2), (-1, -1), (1, -1), (-2, 0), (2, 0), (-1, 1), (1, 1), (0, 2)])
HEXAGON = np.array([(-1, -2), (1, -2), (-2, 0), (2, 0), (-1, 2), (1, 2)])
HORIZONTAL = np.array([(-1, 0), (1, 0)])
VERTICAL = np.array([(0, -1), (0, 1)])


@kernel
def _halving_steps(block: Block, distance: int) -> None:
    """Squares whose radii add up to `distance`, each half of what is left: 4, 2, 1 for 7."""
    while distance:
        probe_around(block, SQUARE, (distance + 1) // 2)
        distance //= 2


@search(paper="koga1981")
def three_step(block: Block) -> None:
    """Eight points around the best, at a radius that halves: three steps for range 7, n for range 2^n - 1."""
    _halving_steps(block, block.range)


@search(paper="li1994")
def new_three_step(block: Block) -> None:
    """Three-step search that also tries the centre's neighbours, and stops early if the motion is small."""
    u, v = block.u, block.v
    probe_around(block, SQUARE, (block.range + 1) // 2)
    for index in range(len(SQUARE)):
        probe(block, u + SQUARE[index, 0], v + SQUARE[index, 1])
    if max(abs(block.u - u), abs(block.v - v)) > 1:
        _halving_steps(block, block.range // 2)
    elif block.range <= 7:
        probe_around(block, SQUARE, 1)
    else:  # beyond the paper's range, one more step would not reach the motion between the two squares
        descend(block, SQUARE, 1)


@search(paper="po1996")
def four_step(block: Block) -> None:
    """A square of radius 2 that moves up to three times for range 7, then one of radius 1."""
    for _ in range(block.range // 2):
        if not probe_around(block, SQUARE, 2):
            break
    probe_around(block, SQUARE, 1)


@search(paper="jain1981")
def logarithmic(block: Block) -> None:
    """The 2-D logarithmic search: a plus sign whose radius halves when its centre is best, then a square."""
    radius = 2
    while 4 * radius <= block.range + 1:
        radius *= 2
    while radius > 1:
        descend(block, SMALL_DIAMOND, radius)
        radius //= 2
    probe_around(block, SQUARE, 1)


@search(paper="pesquet2014")
def conjugate_directions(block: Block) -> None:
    """Downhill along x, then along y, then along the line from the start through the point reached."""
    u, v = block.u, block.v
    descend(block, HORIZONTAL, 1)
    descend(block, VERTICAL, 1)
    du, dv = block.u - u, block.v - v
    if du and dv:
        length = max(abs(du), abs(dv))
        for direction in (1, -1):
            along = length + direction
            while probe(block, u + round(along * du / length), v + round(along * dv / length)):
                along += direction


@search(paper="pesquet2014")
def cross(block: Block) -> None:
    """The window's whole middle row, then the whole column of its best point: equations 53 and 54."""
    row = block.v
    for u in range(block.left, block.right + 1):
        probe(block, u, row)
    column = block.u
    for v in range(block.top, block.bottom + 1):
        probe(block, column, v)


@search(paper="zhu2000")
def diamond(block: Block) -> None:
    """The large diamond until its centre is best, then the small one once."""
    descend(block, LARGE_DIAMOND, 1)
    probe_around(block, SMALL_DIAMOND, 1)


@search(paper="zhu2002")
def hexagon(block: Block) -> None:
    """The hexagon until its centre is best, then the small diamond once."""
    descend(block, HEXAGON, 1)
    probe_around(block, SMALL_DIAMOND, 1)


@search(paper="liu1996")
def gradient_descent(block: Block) -> None:
    """Block-based gradient descent: the eight neighbours until the centre is best."""
    descend(block, SQUARE, 1)
