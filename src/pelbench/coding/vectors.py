"""What vectors cost: signed Exp-Golomb codes of their difference from the median of three neighbours.

A field is float32 (rows, columns, 2 or more): the vector of each cell of the frame in sub-pixel steps, or NaN where
none has been sent yet. A cell is a square that no block's edge cuts.
"""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import leading_zeros
from pelbench.core.arrays import as_flow
from pelbench.core.types import Array, Result


@kernel
def code_length(number: int) -> int:
    """The bits in the unsigned Exp-Golomb code of `number`."""
    return 127 - 2 * leading_zeros(np.int64(number + 1))


@kernel
def difference_bits(du: int, dv: int) -> int:
    """The bits of a vector's difference from its prediction: for each component 0 costs 1, 1 costs 3, 2-3 cost 5."""
    return code_length(2 * abs(du)) + code_length(2 * abs(dv))


@kernel(inline="always")
def is_known(field: Array, column: int, row: int) -> bool:
    return 0 <= row < field.shape[0] and 0 <= column < field.shape[1] and not np.isnan(field[row, column, 0])


@kernel
def _sent(field: Array, column: int, row: int) -> tuple[bool, int, int]:
    if is_known(field, column, row):
        return True, int(field[row, column, 0]), int(field[row, column, 1])
    return False, 0, 0


@kernel
def _median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))


@kernel
def median_vector(field: Array, cell: int, x: int, y: int, width: int) -> tuple[int, int]:
    """The median of the vectors left of, above and above right of a block.

    As in H.264, above left stands in for a missing above right, the left vector is used alone when it is the only one,
    and any other missing vector counts as zero.
    """
    column, row = x // cell, y // cell
    _, left_u, left_v = _sent(field, column - 1, row)
    has_above, above_u, above_v = _sent(field, column, row - 1)
    has_corner, corner_u, corner_v = _sent(field, (x + width - 1) // cell + 1, row - 1)
    if not has_corner:
        has_corner, corner_u, corner_v = _sent(field, column - 1, row - 1)
    if not has_above and not has_corner:
        return left_u, left_v
    return _median(left_u, above_u, corner_u), _median(left_v, above_v, corner_v)


@kernel
def fill_cells(field: Array, cell: int, x: int, y: int, width: int, height: int, values: tuple[float, ...]) -> None:
    """Give `values` to every cell of a block."""
    for row in range(y // cell, min((y + height - 1) // cell + 1, field.shape[0])):
        for column in range(x // cell, min((x + width - 1) // cell + 1, field.shape[1])):
            for index in range(len(values)):
                field[row, column, index] = values[index]


def empty_field(shape: tuple[int, ...], cell: int, depth: int = 2) -> Array:
    return np.full((-(-shape[0] // cell), -(-shape[1] // cell), depth), np.nan, np.float32)


def side_bits(result: Result) -> float:
    """The bits that a decoder needs to have a result's motion, with the sizes of its blocks.

    The counter "vector_bits" has the last word. A parametric model costs 32 bits for each parameter. Blocks are sent
    in their order, with the counter "partition_bits" or else their sizes. A dense field is sent as blocks of one pixel.
    Each vector is sent as its difference from the median of three neighbours, in H.264's Exp-Golomb code.

    Parameters
    ----------
    result : Result
        The motion. Without the counter "subpixel", vectors are rounded to quarter pixels. NaN is sent as zero.

    Returns
    -------
    float
        The number of bits.

    Examples
    --------
    A vector that equals its prediction costs two bits:

    >>> import numpy as np, pelbench
    >>> from pelbench.kit import side_bits
    >>> side_bits(pelbench.Result(np.zeros((3, 4, 2))))
    24.0
    """
    counters = result.counters
    if "vector_bits" in counters:
        return float(counters["vector_bits"])
    if result.parameters is not None:
        return 32.0 * result.parameters.size
    steps, shape = counters.get("subpixel", 4), result.flow.shape
    if result.blocks is None:
        return float(_dense_bits(whole_steps(as_flow(result), steps)))
    areas = result.blocks[:, :4].astype(np.int64)
    cell = cell_side(areas, shape)
    bits = _block_bits(areas, whole_steps(result.blocks[:, 4:], steps), empty_field(shape, cell), cell)
    return float(bits + (counters.get("partition_bits") or _size_bits(areas, shape)))


def _size_bits(areas: Array, shape: tuple[int, ...]) -> int:
    """For a partition of no stated cost: each block picks from the sizes in use, the commonest by the shortest code.

    A regular grid is free.
    """
    is_cut = areas[:, :2] + areas[:, 2:] >= shape[1::-1]  # by the frame's edge
    sizes = np.where(is_cut, areas[:, 2:].max(axis=0, initial=0), areas[:, 2:])
    counts = np.sort(np.unique(sizes[:, 0] << 20 | sizes[:, 1], return_counts=True)[1])[::-1]
    return sum(count * code_length(place) for place, count in enumerate(counts.tolist())) if len(counts) > 1 else 0


def cell_side(areas: Array, shape: tuple[int, ...]) -> int:
    """The side of the largest cells that no block's edge cuts."""
    return int(np.gcd.reduce(areas[:, :2], axis=None)) or max(shape[:2])


def whole_steps(vectors: Array, steps: float) -> Array:
    """Vectors in pixels as int32 sub-pixel steps, with NaN as zero."""
    rounded = np.empty(vectors.shape, np.int32)
    _round(np.require(vectors, np.float32, ["C", "W"]).reshape(-1), np.float32(steps), rounded.reshape(-1))
    return rounded


@kernel
def _round(values: Array, scale: np.float32, rounded: Array) -> None:
    limit = np.float32(2**20)
    for index in range(len(values)):
        value = values[index] * scale
        rounded[index] = np.int32(np.rint(min(max(value, -limit), limit))) if value == value else 0


@kernel
def _block_bits(areas: Array, vectors: Array, field: Array, cell: int) -> int:
    bits = 0
    for index in range(len(areas)):
        x, y, width, height = max(areas[index, 0], 0), max(areas[index, 1], 0), areas[index, 2], areas[index, 3]
        u, v = vectors[index, 0], vectors[index, 1]
        median_u, median_v = median_vector(field, cell, x, y, width)
        bits += difference_bits(u - median_u, v - median_v)
        fill_cells(field, cell, x, y, width, height, (float(u), float(v)))
    return bits


@kernel
def _dense_bits(vectors: Array) -> int:
    """What `_block_bits` gives for blocks of one pixel in raster order, but faster."""
    height, width, _ = vectors.shape
    bits = 0
    for y in range(height):
        row, upper = vectors[y].reshape(-1), vectors[max(y - 1, 0)].reshape(-1)
        for at in range(2 * width):
            left = row[at - 2] if at >= 2 else 0
            corner = upper[at + 2] if at + 2 < 2 * width else upper[at - 2] if at >= 2 else 0
            bits += code_length(2 * abs(row[at] - (_median(left, upper[at], corner) if y else left)))
    return bits
