"""Nakaya and Harashima's triangular patches: vectors at the nodes of a mesh, and an affine motion between them.

Each square of the grid is cut from its upper left to its lower right corner, so six triangles meet at a node. The flow
is continuous, and a prediction from it has no block edges.

This file uses only public names. You can copy it to your own `methods/`, if you rename the method.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt
from scipy.ndimage import median_filter

from pelbench import Result, estimate, kernel, method
from pelbench.kit import bilinear, side_bits

STEPS = (1.0, 0.5, 0.25)  # pixels
DIRECTIONS = (1, 0), (-1, 0), (0, 1), (0, -1)


@method(
    label="Mesh",
    family="region",
    paper="nakaya1991",
    tolerance=0.02,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"normalise": [False, True], "spacing": (8, 48), "search_range": (4, 48)},
)
def mesh(
    first: np.ndarray,
    second: np.ndarray,
    *,
    spacing: Annotated[int, Field(ge=4, le=128)] = 16,
    search_range: Annotated[int, Field(ge=0, le=1024)] = 15,
    passes: NonNegativeInt = 4,
) -> Result:
    """Nakaya and Harashima's mesh (1991) covers the frame with triangles, and finds a vector for each corner. The
    triangles stretch with their corners, so the prediction has no block edges.

    spacing: the distance in pixels between the corners, or nodes.
    search_range: how far, in pixels, the block matching that starts each node searches.
    passes: the most times that each node is moved, for each of the steps of 1, 1/2 and 1/4 pixel.

    A node moves if that lowers the error over its six triangles (hexagonal matching). `Result.parameters` has the
    nodes' vectors, as (rows, columns, 2); node [0, 0] is the frame's first pixel. They cost bits as block vectors do.
    Departures: a median removes stray starting vectors, and nothing stops a triangle from folding over.
    """
    nodes = coarse_vectors(first, second, spacing, search_range)
    flow = mesh_flow(nodes, spacing, first.shape)
    for step in STEPS:
        unsettled = np.ones(nodes.shape[:2], bool)
        for _ in range(passes):
            hexagonal_matching(first, second, nodes, flow, spacing, step, unsettled)
    return Result(mesh_flow(nodes, spacing, first.shape), {"vector_bits": side_bits(Result(nodes))}, parameters=nodes)


def coarse_vectors(first: np.ndarray, second: np.ndarray, spacing: int, search_range: int) -> np.ndarray:
    """The vector of the block around each node. The median removes stray ones, which small steps could not undo."""
    counts = [(side - 1) // spacing + 2 for side in first.shape]
    padding = [
        (spacing // 2, max(n * spacing - spacing // 2 - side, 0)) for n, side in zip(counts, first.shape, strict=True)
    ]
    one, other = (np.pad(frame + 0.5, padding, "edge").clip(0, 255).astype(np.uint8) for frame in (first, second))
    matches = estimate(one, other, "block-matching", block_size=spacing, search_range=search_range, subpixel=4)
    nodes = matches.flow[::spacing, ::spacing][: counts[0], : counts[1]]
    # The outer nodes' blocks lie partly or wholly outside the frame.
    if min(counts) > 2:
        nodes = np.pad(nodes[1:-1, 1:-1], [(1, 1), (1, 1), (0, 0)], "edge")
    return median_filter(nodes, (3, 3, 1), mode="nearest")


@kernel(forceinline=True)
def share(dx: float, dy: float) -> float:
    """How much of a node's vector a pixel gets, at this offset in spacings: 1 there, and 0 from its hexagon's rim."""
    return max(1 - max(abs(dx), abs(dy), abs(dx - dy)), 0.0)


def mesh_flow(nodes: np.ndarray, spacing: int, shape: tuple[int, ...]) -> np.ndarray:
    """The flow of a mesh, such as `Result.parameters` of `mesh`."""
    flow = np.zeros((*shape[:2], 2), np.float32)
    _spread(np.ascontiguousarray(nodes, np.float32), spacing, flow)
    return flow


@kernel
def _spread(nodes: np.ndarray, spacing: int, flow: np.ndarray) -> None:
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            _move(flow, row, column, spacing, float(nodes[row, column, 0]), float(nodes[row, column, 1]))


@kernel
def hexagonal_matching(
    first: np.ndarray,
    second: np.ndarray,
    nodes: np.ndarray,
    flow: np.ndarray,
    spacing: int,
    step: float,
    unsettled: np.ndarray,
) -> None:
    """With its neighbours fixed, move each node by `step` if that lowers the error over its six triangles."""
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            if not unsettled[row, column]:
                continue
            unsettled[row, column] = False
            least, du, dv = hexagon_error(first, second, flow, row, column, spacing, 0.0, 0.0), 0.0, 0.0
            for across, down in DIRECTIONS:
                error = hexagon_error(first, second, flow, row, column, spacing, step * across, step * down)
                if error < least - 0.01:  # more than rounding
                    least, du, dv = error, step * across, step * down
            if du or dv:
                nodes[row, column, 0] += du
                nodes[row, column, 1] += dv
                _move(flow, row, column, spacing, du, dv)
                unsettled[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2] = True


@kernel
def hexagon_error(
    first: np.ndarray, second: np.ndarray, flow: np.ndarray, row: int, column: int, spacing: int, du: float, dv: float
) -> float:
    """The sum of absolute differences around a node, if its vector changed by (du, dv)."""
    total, scale = 0.0, 1 / spacing
    for y in _around(row, spacing, first.shape[0]):
        for x in _around(column, spacing, first.shape[1]):
            weight = share(x * scale - column, y * scale - row)
            if weight > 0:
                to_x, to_y = x + flow[y, x, 0] + weight * du, y + flow[y, x, 1] + weight * dv
                total += abs(bilinear(second, np.float32(to_x), np.float32(to_y)) - first[y, x])
    return total


@kernel
def _move(flow: np.ndarray, row: int, column: int, spacing: int, du: float, dv: float) -> None:
    for y in _around(row, spacing, flow.shape[0]):
        for x in _around(column, spacing, flow.shape[1]):
            weight = share(x / spacing - column, y / spacing - row)
            flow[y, x, 0] += weight * du
            flow[y, x, 1] += weight * dv


@kernel(forceinline=True)
def _around(node: int, spacing: int, side: int) -> range:
    return range(max((node - 1) * spacing + 1, 0), min((node + 1) * spacing, side))
