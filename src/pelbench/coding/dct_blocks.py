"""A picture of the transform coder: 8x8 blocks that are skipped, or carry a quantised DCT of their residual.

Each block sends its mode, how many coefficients it has in zigzag order, and those coefficients from the last to the
first. An inter block with none is skipped. The edges between blocks are then smoothed. All that the decoder computes
is in integers, so that every machine rebuilds the same pixels.
"""

import numpy as np

from pelbench.coding.arithmetic import DECODING, code
from pelbench.coding.transform import STEP_PER_WEIGHT
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import load_unchecked, spread, store_unchecked
from pelbench.compiled.simd import leading_zeros
from pelbench.core.types import Array

SIDE = 8
STEP_UNIT = 64  # a step is a whole number of 1/64 grey levels
DCT = np.sqrt(np.where(np.arange(SIDE), 2, 1)[:, None] / SIDE) * np.cos(
    np.pi * np.outer(range(SIDE), np.arange(SIDE) + 0.5) / SIDE
)
_FORWARD, _INVERSE = DCT.astype(np.float32), np.rint(4096 * DCT).astype(np.int64)
_TRANSPOSED = _FORWARD.T.copy()
_SHIFT = 12 + 12 + 6  # the scale of the two passes, and of the step
# (row, column) along each diagonal in turn, in alternating directions.
ZIGZAG = np.array(sorted(np.ndindex(SIDE, SIDE), key=lambda at: (sum(at), at[sum(at) % 2 == 0])))

# A block is predicted by the motion, or from the rebuilt pixels above it and to its left.
INTER, FLAT, VERTICAL, HORIZONTAL = range(4)
# The models. A mode's depends on the neighbours' modes, and a count's on their counts. A level's depends on its
# frequency and on the levels beside it.
MODE, COUNT, LAST, LEVEL, MODELS = 0, 3, 19, 24, 64
_BANDS = np.array([0, 1, 1, 2, 2, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4])  # by diagonal

_STEPS_PER_STRENGTH = 8

# The encoder's choices rest on these rough costs in bits.
_LEVEL_BITS, _ZERO_BITS, _COUNT_BITS, _INTRA_BITS = 4.0, 0.5, 3.0, 6.0
# All later frames build on the first, so it rounds up sooner and weighs its bits less. These values give it
# the PSNR of x264's first frame on Bus, so that neither coder's predicted frames start with an advantage.
_ROUNDING, _FIRST_ROUNDING, _FIRST_WEIGHT = 0.3, 0.38, 0.42


def code_picture(coder: Array, models: Array, step: float, frame: Array, prediction: Array | None) -> Array:
    """Code or decode a frame, and return it as rebuilt. Without a `prediction`, every block is intra."""
    height, width = frame.shape
    margins = (0, -height % SIDE), (0, -width % SIDE)
    rebuilt = np.pad(np.zeros_like(frame) if prediction is None else prediction, margins, "edge")
    parts = round(step * STEP_UNIT)
    is_coded = _code_blocks(coder, models, parts, np.pad(frame, margins, "edge"), rebuilt, prediction is None)
    strength = parts // (_STEPS_PER_STRENGTH * STEP_UNIT)
    deblock(rebuilt, is_coded, strength)
    deblock(rebuilt.T, is_coded.T, strength)
    return np.ascontiguousarray(rebuilt[:height, :width])


@kernel
def _code_blocks(coder: Array, models: Array, step: int, frame: Array, rebuilt: Array, is_first: bool) -> Array:
    """`rebuilt` holds the motion's prediction, and is overwritten block by block. Says which were not skipped."""
    is_coded = np.empty((len(frame) // SIDE, frame.shape[1] // SIDE), np.bool_)
    predictions = np.empty((4, SIDE, SIDE), np.int32)  # by mode
    levels = np.zeros((4, SIDE + 2, SIDE + 2), np.int32)  # with a margin of zeros, for the contexts
    scratch, sums = np.empty((3, SIDE, SIDE), np.float32), np.empty((2, SIDE, SIDE), np.int64)
    # Entry i + 1 is that of the latest block in column i. So a block's left neighbour is at i, and its upper at i + 1.
    counts, are_intra = np.zeros(frame.shape[1] // SIDE + 1, np.int64), np.zeros(frame.shape[1] // SIDE + 1, np.int64)
    for y in range(0, frame.shape[0], SIDE):
        for x in range(0, frame.shape[1], SIDE):
            column, mode, count = x // SIDE, 0, 0
            _predict(rebuilt, x, y, predictions)
            if not coder[DECODING]:
                mode, count = _decide(frame, x, y, predictions, step / STEP_UNIT, is_first, levels, scratch)
            mode = code(coder, models[MODE + are_intra[column] + are_intra[column + 1]], mode) & 3
            busy = min(64 - leading_zeros(counts[column] + counts[column + 1]), 7)
            count = code(coder, models[COUNT + 8 * (mode != INTER) + busy], count)
            count = min(max(count, 0), SIDE * SIDE)
            _code_levels(coder, models, levels[mode], count)
            _rebuild(predictions[mode], levels[mode], count, step, sums, rebuilt, x, y)
            counts[column + 1], are_intra[column + 1] = count, mode != INTER
            is_coded[y // SIDE, column] = count > 0 or mode != INTER
    return is_coded


@kernel
def deblock(picture: Array, is_coded: Array, strength: int) -> None:
    """Soften each vertical edge beside a coded block. A step of much over `strength` is real, and is left alone."""
    for y in range(picture.shape[0]):
        for x in range(SIDE, picture.shape[1], SIDE):
            if is_coded[y // SIDE, x // SIDE - 1] or is_coded[y // SIDE, x // SIDE]:
                left, right = np.int64(picture[y, x - 1]), np.int64(picture[y, x])
                jump = np.int64(picture[y, x - 2]) - 4 * left + 4 * right - np.int64(picture[y, x + 1])
                size = (abs(jump) + 2) >> 3
                change = np.sign(jump) * max(min(size, 2 * strength - size), 0)
                picture[y, x - 1], picture[y, x] = min(max(left + change, 0), 255), min(max(right - change, 0), 255)


@kernel
def _predict(rebuilt: Array, x: int, y: int, predictions: Array) -> None:
    total = 0
    for i in range(SIDE):
        above = rebuilt[y - 1, x + i] if y else rebuilt[y, x - 1] if x else 128
        left = rebuilt[y + i, x - 1] if x else rebuilt[y - 1, x] if y else 128
        total += above + left
        for j in range(SIDE):
            predictions[INTER, i, j] = rebuilt[y + i, x + j]
            predictions[VERTICAL, j, i] = above
            predictions[HORIZONTAL, i, j] = left
    for i in range(SIDE):
        for j in range(SIDE):
            predictions[FLAT, i, j] = (total + SIDE) // (2 * SIDE)


@kernel
def _decide(
    frame: Array, x: int, y: int, predictions: Array, step: float, is_first: bool, levels: Array, scratch: Array
) -> tuple[int, int]:
    """The mode with the least D + lambda R, and its count. Only the intra mode that predicts best is tried."""
    intra, least, inter_error = FLAT, 1 << 30, 0
    for mode in range(4):
        error = 0
        for i in range(SIDE):
            for j in range(SIDE):
                error += (frame[y + i, x + j] - predictions[mode, i, j]) ** 2
        if mode == INTER:
            inter_error = error
        elif error < least:
            intra, least = mode, error
    cost, count = np.inf, 0
    if not is_first:
        cost, count = _quantise(frame, x, y, predictions[INTER], step, is_first, levels[INTER], scratch)
    if is_first or least < 2 * inter_error:
        intra_cost, intra_count = _quantise(frame, x, y, predictions[intra], step, is_first, levels[intra], scratch)
        if intra_cost + (step / STEP_PER_WEIGHT) ** 2 * _INTRA_BITS < cost:
            return intra, intra_count
    return INTER, count


@kernel
def _quantise(
    frame: Array, x: int, y: int, prediction: Array, step: float, is_first: bool, levels: Array, scratch: Array
) -> tuple[float, int]:
    """Fill `levels`, and choose how many of them to send. Returns D + lambda R for that many, and their count."""
    residual, halfway, coefficients = scratch[0], scratch[1], scratch[2]
    energy = 0
    for i in range(SIDE):
        for j in range(SIDE):
            difference = frame[y + i, x + j] - prediction[i, j]
            residual[i, j] = difference
            energy += difference * difference
    _multiply(_FORWARD, residual, halfway)
    _multiply(halfway, _TRANSPOSED, coefficients)

    weight = (step / STEP_PER_WEIGHT) ** 2 * (_FIRST_WEIGHT if is_first else 1)
    rounding = _FIRST_ROUNDING if is_first else _ROUNDING
    cost, least, count = energy + weight * _COUNT_BITS, float(energy), 0
    for index in range(SIDE * SIDE):
        row, column = ZIGZAG[index, 0], ZIGZAG[index, 1]
        size = abs(coefficients[row, column])
        level = int(size / step + rounding)
        levels[row, column] = level if coefficients[row, column] > 0 else -level
        if level:
            bits = _LEVEL_BITS + 2 * (63 - leading_zeros(np.int64(level)))
            cost += (size - level * step) ** 2 - size**2 + weight * bits
            if cost < least:
                least, count = cost, index + 1
        else:
            cost += weight * _ZERO_BITS
    return least, count


@kernel(forceinline=True)
def _multiply(left: Array, right: Array, product: Array) -> None:
    for i in range(SIDE):
        row = spread(0)
        for k in range(SIDE):
            row += left[i, k] * load_unchecked(right, k, 0)
        store_unchecked(product, i, 0, row)


@kernel
def _code_levels(coder: Array, models: Array, levels: Array, count: int) -> None:
    for index in range(count, SIDE * SIDE if count else 0):
        levels[ZIGZAG[index, 0], ZIGZAG[index, 1]] = 0
    for index in range(count - 1, -1, -1):
        row, column = ZIGZAG[index, 0], ZIGZAG[index, 1]
        near = abs(levels[row, column + 1]) + abs(levels[row + 1, column])
        far = abs(levels[row, column + 2]) + abs(levels[row + 1, column + 1]) + abs(levels[row + 2, column])
        busy, band = near + far, _BANDS[row + column]
        model = LAST + band if index == count - 1 else LEVEL + 8 * band + (busy if busy < 4 else min(2 + busy // 2, 7))
        levels[row, column] = code(coder, models[model], levels[row, column])


@kernel
def _rebuild(prediction: Array, levels: Array, count: int, step: int, sums: Array, out: Array, x: int, y: int) -> None:
    """The prediction plus the inverse DCT of the levels, most of which are zero."""
    rows, residual = sums[0], sums[1]
    sums[:] = 0
    for index in range(count):
        row, column = ZIGZAG[index, 0], ZIGZAG[index, 1]
        for j in range(SIDE if levels[row, column] else 0):
            rows[row, j] += levels[row, column] * step * _INVERSE[column, j]
    for row in range(SIDE if count else 0):
        for i in range(SIDE):
            for j in range(SIDE):
                residual[i, j] += _INVERSE[row, i] * rows[row, j]
    for i in range(SIDE):
        for j in range(SIDE):
            out[y + i, x + j] = min(max(prediction[i, j] + ((residual[i, j] + (1 << _SHIFT - 1)) >> _SHIFT), 0), 255)
