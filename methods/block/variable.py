"""Blocks of many sizes, chosen by rate and distortion."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat

from pelbench import InputError, Result, method
from pelbench.coding.blocks import block_grid
from pelbench.coding.vectors import difference_bits, fill_cells
from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array
from pelbench.imaging.subpel import Interpolation

from ._record import candidate_at, field_of, place
from .coded import residual_cost
from .matcher import Criterion, Matcher, Search, SearchRange, Subpixel, check_two_frames, find_vector
from .norms import weighted_norm
from .state import Block, probe

Side = Literal[4, 8, 16, 32, 64]
# The ways to code a square without recursion: where it is cut across x and across y, in quarters; 4 is no cut.
CUTS = np.array([(4, 4), (4, 2), (2, 4), (4, 1), (4, 3), (1, 4), (3, 4)])
# A block of a partition, with its vector in sub-pixel steps and its cost per pixel.
PART = np.dtype([(name, np.int64) for name in ("x", "y", "width", "height", "u", "v")] + [("cost", np.float64)])
_UNKNOWN = (np.nan, np.nan, np.nan)


class Scheme(NamedTuple):
    """The partitions that a standard allows, and the bits that say which one a square has."""

    largest: int  # the sides of its squares
    smallest: int
    cut_bits: Array  # for as many of the CUTS as it has
    split_bits: int  # for a split in four


class Decision(NamedTuple):
    """A square's partition, whose blocks stop before the index `end` in the frame's list."""

    cost: float
    end: int
    bits: int  # of the partition alone
    positions: int  # evaluated on the way


SCHEMES = {
    "quadtree": Scheme(largest=32, smallest=4, cut_bits=np.array([1]), split_bits=1),
    "h264": Scheme(largest=16, smallest=4, cut_bits=np.array([1, 3, 3]), split_bits=5),
    "hevc": Scheme(largest=64, smallest=8, cut_bits=np.array([2, 4, 4, 5, 5, 5, 5]), split_bits=1),
}


def _scheme(partitions: str, block_size: int | None, min_block_size: int | None) -> Scheme:
    usual = SCHEMES[partitions]
    largest = block_size or usual.largest
    return usual._replace(largest=largest, smallest=min_block_size or min(usual.smallest, largest))


def _check(parameters: dict[str, Any]) -> None:
    check_two_frames(parameters)
    largest, smallest, _, _ = _scheme(parameters["partitions"], parameters["block_size"], parameters["min_block_size"])
    if smallest > largest:
        raise InputError(f"variable-block: min_block_size={smallest} must not exceed block_size={largest}")


@method(
    label="Quadtree blocks",
    family="block",
    paper="pesquet2014",
    previous=True,
    check=_check,
    tolerance=0.01,
    tuned_on=[],
    tune={"normalise": [False, True], "weight": (1.0, 40.0), "search_range": (8, 96)},
)
def variable_block(
    first: Array,
    second: Array,
    *,
    previous: Result | None,
    partitions: Literal["quadtree", "h264", "hevc"] = "quadtree",
    block_size: Side | None = None,
    min_block_size: Side | None = None,
    weight: NonNegativeFloat = 4.0,
    search: Search = "epzs",
    criterion: Criterion = "rate-distortion",
    search_range: SearchRange = 31,
    subpixel: Subpixel = 4,
    interpolation: Interpolation = "bilinear",
    colour: bool = False,
    decision: Literal["sad", "coded"] = "sad",
) -> Result:
    """The partition of each square that has the least SAD plus `weight` times its bits: the survey's section 9.1.

    partitions: how a square may be cut. "quadtree" has squares only, "h264" adds halves, and "hevc" cuts at a quarter.
    block_size: the side of the largest square. If not set, it is 32 for "quadtree", 16 for "h264" and 64 for "hevc".
    min_block_size: the side of the smallest square. If not set, it is 8 for "hevc" and otherwise 4.
    weight: lambda, the cost of one bit. A larger one gives larger blocks.
    search: which vectors are tried. It is a name from `pelbench list searches`, or in Python a function.
    criterion: the cost of a vector. It is a name from `pelbench list criteria`, or in Python a function.
    search_range: the largest u or v, in pixels, with its sub-pixel part.
    subpixel: the steps of a vector in one pixel, so 4 gives quarter pixels.
    interpolation: the filter that gives the samples between pixels. Only "bilinear" has eighths.
    colour: whether to match YCbCr in place of luma alone.
    decision: what a partition is judged by. "coded" codes its residual, as in equation 75, in place of taking the SAD.
    """
    scheme = _scheme(partitions, block_size, min_block_size)
    matcher = Matcher(
        first,
        second,
        search=search,
        criterion=criterion,
        size=scheme.largest,
        cell=4,
        reach=search_range,
        subpixel=subpixel,
        interpolation=interpolation,
        weight=weight,
        previous=previous,
    )
    cursor = matcher.cursor(search_range, scheme.largest)
    blocks = np.empty(matcher.field[..., 0].size + 2, PART)
    trials = np.empty((8, 2, 2), PART)  # for each depth, the best two parts so far and the two on trial
    end = partition_bits = 0
    for x, y, _, _ in block_grid(first.shape, scheme.largest).tolist():
        square = cursor.run(_decide, x, y, scheme.largest, scheme, decision == "coded", trials, blocks, end)
        end = square.end
        partition_bits += square.bits
        matcher.positions += square.positions
    areas = np.column_stack([blocks[name][:end] for name in ("x", "y", "width", "height")])
    vectors = np.column_stack([blocks[name][:end] for name in ("u", "v")])
    return matcher.result(areas, vectors, partition_bits)


@kernel
def _decide(
    block: Block, x: int, y: int, side: int, scheme: Scheme, coded: bool, trials: Array, blocks: Array, start: int
) -> Decision:
    """Write a square's best partition into `blocks`, from `start` on: its best cut, or else its split in four."""
    if x >= block.frame_width or y >= block.frame_height:
        return Decision(0.0, start, 0, 0)

    # Try each cut. No part is thinner than 4 pixels, and a square that has no choice spends no bits on it.
    cuts = min(len(scheme.cut_bits), 1 if side == 4 else 3 if side == 8 else 7)
    has_choice = cuts > 1 or side > scheme.smallest
    best, trial = trials[0, 0], trials[0, 1]
    least = np.inf
    parts = bits = positions = 0
    for cut in range(cuts):
        cut_bits = scheme.cut_bits[cut] if has_choice else 0
        cost, cut_parts, evaluated = _match_parts(block, x, y, side, CUTS[cut, 0], CUTS[cut, 1], coded, trial)
        cost += block.weight * cut_bits
        positions += evaluated
        if cost < least:
            least, parts, bits = cost, cut_parts, cut_bits
            best, trial = trial, best

    # Try the split, in which each quarter decides for itself.
    if side > scheme.smallest:
        fill_cells(field_of(block), block.cell, x, y, side, side, _UNKNOWN)
        split_bits, end, half = scheme.split_bits, start, side // 2
        cost = block.weight * split_bits
        for corner in range(4):
            if cost >= least:  # the rest can only add to it
                break
            left, top = x + corner % 2 * half, y + corner // 2 * half
            quarter = _decide(block, left, top, half, scheme, coded, trials[1:], blocks, end)
            cost += quarter.cost
            end = quarter.end
            split_bits += quarter.bits
            positions += quarter.positions
        if cost < least:
            return Decision(cost, end, split_bits, positions)

    # The cut has won. Later blocks must predict from its vectors, not from those of the last trial.
    for index in range(parts):
        part = best[index]
        blocks[start + index] = part
        values = float(part.u), float(part.v), part.cost
        fill_cells(field_of(block), block.cell, part.x, part.y, part.width, part.height, values)
    return Decision(least, start + parts, bits, positions)


@kernel
def _match_parts(
    block: Block, x: int, y: int, side: int, cut_x: int, cut_y: int, coded: bool, parts: Array
) -> tuple[float, int, int]:
    """Match the one or two `parts` of a cut square. Returns their cost, their number and the positions."""
    fill_cells(field_of(block), block.cell, x, y, side, side, _UNKNOWN)
    block.size = side
    cost = 0.0
    count = positions = 0
    left, top, width, height = x, y, side * cut_x // 4, side * cut_y // 4
    while count < 2 and left < min(x + side, block.frame_width) and top < min(y + side, block.frame_height):
        place(block, left, top, min(width, block.frame_width - left), min(height, block.frame_height - top), True)
        probe(block, 0, 0)
        find_vector(block, True)
        match = candidate_at(block, block.u, block.v)
        cost += residual_cost(block, match) if coded else weighted_norm(block, block.first, match, 1)
        cost += block.weight * difference_bits(block.u - block.median_u, block.v - block.median_v)
        part = parts[count]
        part.x, part.y, part.width, part.height = left, top, block.width, block.height
        part.u, part.v, part.cost = block.u, block.v, block.cost / (block.width * block.height)
        count += 1
        positions += block.positions
        if cut_x < 4:
            left, width = left + width, side - width
        else:
            top, height = top + height, side - height
    return cost, count, positions
