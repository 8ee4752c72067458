"""What a coded frame holds. Each kernel encodes its arrays or, given a decoding coder, fills them."""

import numpy as np

from pelbench.coding.arithmetic import DECODING, code
from pelbench.coding.vectors import fill_cells, median_vector
from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import trailing_zeros
from pelbench.core.types import Array

# Models. A block's width has one for each alignment of its corner, and its height one for each class of width.
INTRA, RESIDUAL, U, V, WIDTH, HEIGHT, MODELS = 0, 1, 2, 3, 4, 12, 20


def code_picture(coder: Array, models: Array, step: float, frame: Array, prediction: Array | None) -> Array:
    """Code or decode a frame by DPCM, and return it as rebuilt."""
    rebuilt = np.empty_like(frame) if prediction is None else prediction
    _code_pixels(coder, models, INTRA if prediction is None else RESIDUAL, int(step), frame, rebuilt)
    return rebuilt


@kernel
def _code_pixels(coder: Array, models: Array, kind: int, step: int, frame: Array, rebuilt: Array) -> None:
    """Quantise each error to the nearest multiple of `step`, code it, and leave in `rebuilt` what a decoder sees.

    An INTRA pixel is predicted by the mean of those to its left and above, and any other by what `rebuilt` holds.
    """
    model = models[kind]
    for y in range(frame.shape[0]):
        for x in range(frame.shape[1]):
            prediction = np.int64(rebuilt[y, x])
            if kind == INTRA:
                left = np.int64(rebuilt[y, x - 1] if x else rebuilt[y - 1, x] if y else 128)
                above = np.int64(rebuilt[y - 1, x]) if y else left
                prediction = (left + above + 1) // 2
            error = frame[y, x] - prediction
            level = np.int32(abs(error) + (step - 1) // 2) // np.int32(step)
            rebuilt[y, x] = min(max(prediction + step * code(coder, model, level if error > 0 else -level), 0), 255)


@kernel
def code_blocks(
    coder: Array, models: Array, blocks: Array, field: Array, cell: int, covered: Array, height: int
) -> int:
    """Any tiling of the frame, in raster order of the corners, with its vectors in sub-pixel steps.

    Each block starts at the first pixel not yet covered, so only its size is sent. `covered` counts the rows done in
    each column. Returns the number of blocks, or -1 if they are no tiling.
    """
    width, count = len(covered), 0
    for y in range(height):
        for x in range(width):
            if covered[x] > y:
                continue
            if count == len(blocks):
                return -1
            block = blocks[count]
            if not coder[DECODING] and (block[0] != x or block[1] != y):
                return -1
            across = code(coder, models[WIDTH + trailing_zeros(x | y | 128)], block[2])
            down = across + code(coder, models[HEIGHT + trailing_zeros(across | 128)], block[3] - across)
            if not (0 < across <= width - x and 0 < down <= height - y):
                return -1
            for column in range(x, x + across):
                if covered[column] != y:
                    return -1
                covered[column] += down
            u, v = median_vector(field, cell, x, y, across)
            u += code(coder, models[U], block[4] - u)
            v += code(coder, models[V], block[5] - v)
            fill_cells(field, cell, x, y, across, down, (float(u), float(v)))
            block[0], block[1], block[2], block[3], block[4], block[5] = x, y, across, down, u, v
            count += 1
    return count
