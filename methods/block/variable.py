"""Blocks of many sizes, chosen by rate and distortion."""

from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeFloat

from pelbench import InputError, Result, method
from pelbench.coding.blocks import block_grid
from pelbench.coding.vectors import difference_bits, fill_cells
from pelbench.compiled.kernels import kernel
from pelbench.imaging.subpel import Interpolation
from pelbench.types import Array

from ._record import candidate_at, field_of, place
from .coded import residual_cost
from .matcher import (
    Criterion,
    Matcher,
    Search,
    SearchRange,
    Subpixel,
    check_two_frames,
    find_vector,
)
from .norms import weighted_norm
from .state import Block, probe

Side = Literal[4, 8, 16, 32, 64]
# The ways to code a square without recursion: where it is cut across x and across y, in quarters; 4 is no cut.
CUTS = np.array([(4, 4), (4, 2), (2, 4), (4, 1), (4, 3), (1, 4), (3, 4)])
# The largest and the smallest square, the bits of each cut that the scheme allows, and those of a split in four.
SCHEMES = {
    "quadtree": (32, 4, (1,), 1),
    "h264": (16, 4, (1, 3, 3), 5),
    "hevc": (64, 8, (2, 4, 4, 5, 5, 5, 5), 1),
}


def _sides(parameters: dict[str, Any]) -> tuple[int, int]:
    largest, smallest, _, _ = SCHEMES[parameters["partitions"]]
    largest = parameters["block_size"] or largest
    return largest, parameters["min_block_size"] or min(smallest, largest)


def _check(parameters: dict[str, Any]) -> None:
    check_two_frames(parameters)
    largest, smallest = _sides(parameters)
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
    tune={"weight": (1.0, 40.0), "search_range": (8, 96)},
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

    A "quadtree" has squares only, "h264" adds halves, and "hevc" adds cuts at a quarter as well. `block_size` and
    `min_block_size` are the largest and the smallest square; by default those of the scheme. The `decision`
    "coded" weighs each partition by equation 75, with its residual coded, in place of SAD.
    """
    largest, smallest = _sides({"partitions": partitions, "block_size": block_size, "min_block_size": min_block_size})
    _, _, cut_bits, split_bits = SCHEMES[partitions]
    matcher = Matcher(
        first,
        second,
        search=search,
        criterion=criterion,
        size=largest,
        cell=4,
        reach=search_range,
        subpixel=subpixel,
        interpolation=interpolation,
        weight=weight,
        previous=previous,
    )
    cursor = matcher.cursor(search_range, largest)
    blocks = np.empty((matcher.field[..., 0].size + 2, 7))  # x, y, width, height, u, v, cost per pixel
    trials = np.empty((8, 2, 2, 7))  # for each depth, the best parts so far and those on trial
    scheme = np.array(cut_bits), split_bits, smallest, decision == "coded"
    count = partition_bits = 0
    for x, y, _, _ in block_grid(first.shape, largest).tolist():
        _, count, bits, positions = cursor.run(_decide, x, y, largest, scheme, trials, blocks, count)
        partition_bits += bits
        matcher.positions += positions
    return matcher.result(blocks[:count, :4], blocks[:count, 4:6], partition_bits)


@kernel
def _decide(
    block: Block,
    x: int,
    y: int,
    side: int,
    scheme: tuple[Array, int, int, bool],
    trials: Array,
    blocks: Array,
    count: int,
) -> tuple[float, int, int, int]:
    """Append a square's best partition to `blocks`. Returns its cost, the new count, its bits and the positions."""
    cut_bits, split_bits, smallest, coded = scheme
    if x >= block.frame_width or y >= block.frame_height:
        return 0.0, count, 0, 0
    best, trial = trials[0, 0], trials[0, 1]
    least, parts, bits, positions = np.inf, 0, 0, 0
    for mode in range(min(len(cut_bits), 1 if side == 4 else 3 if side == 8 else 7)):
        mode_bits = 0 if side == smallest and (side == 4 or len(cut_bits) == 1) else cut_bits[mode]
        cost, trial_parts, evaluated = _match_parts(block, x, y, side, CUTS[mode, 0], CUTS[mode, 1], coded, trial)
        positions += evaluated
        if cost + block.weight * mode_bits < least:
            least, parts, bits = cost + block.weight * mode_bits, trial_parts, mode_bits
            best, trial = trial, best

    if side > smallest:
        fill_cells(field_of(block), block.cell, x, y, side, side, (np.nan, np.nan, np.nan))
        cost, end, child_bits, half = block.weight * split_bits, count, split_bits, side // 2
        for child in range(4):
            if cost >= least:  # the rest can only add to it
                break
            corner_x, corner_y = x + child % 2 * half, y + child // 2 * half
            outcome = _decide(block, corner_x, corner_y, half, scheme, trials[1:], blocks, end)
            cost, end, child_bits = cost + outcome[0], outcome[1], child_bits + outcome[2]
            positions += outcome[3]
        if cost < least:
            return cost, end, child_bits, positions

    for part in range(parts):
        row = best[part]
        for column in range(7):
            blocks[count + part, column] = row[column]
        values = row[4], row[5], row[6]
        fill_cells(field_of(block), block.cell, int(row[0]), int(row[1]), int(row[2]), int(row[3]), values)
    return least, count + parts, bits, positions


@kernel
def _match_parts(
    block: Block, x: int, y: int, side: int, cut_x: int, cut_y: int, coded: bool, rows: Array
) -> tuple[float, int, int]:
    """Match the one or two parts of a cut square into `rows`. Returns their cost, their number and the positions."""
    fill_cells(field_of(block), block.cell, x, y, side, side, (np.nan, np.nan, np.nan))
    block.size = side
    cost, parts, positions = 0.0, 0, 0
    left, top, width, height = x, y, side * cut_x // 4, side * cut_y // 4
    while parts < 2 and left < min(x + side, block.frame_width) and top < min(y + side, block.frame_height):
        place(block, left, top, min(width, block.frame_width - left), min(height, block.frame_height - top), True)
        probe(block, 0, 0)
        find_vector(block, True)
        match = candidate_at(block, block.u, block.v)
        cost += residual_cost(block, match) if coded else weighted_norm(block, block.first, match, 1)
        cost += block.weight * difference_bits(block.u - block.median_u, block.v - block.median_v)
        row = rows[parts]
        row[0], row[1], row[2], row[3] = left, top, block.width, block.height
        row[4], row[5], row[6] = block.u, block.v, block.cost / (block.width * block.height)
        parts += 1
        positions += block.positions
        if cut_x < 4:
            left, width = left + width, side - width
        else:
            top, height = top + height, side - height
    return cost, parts, positions
