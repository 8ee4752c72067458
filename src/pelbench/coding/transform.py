"""What a residual costs in a transform coder: the D and R of the survey's equation 75.

Each 4x4 square goes through the orthonormal DCT and a quantiser that rounds down from a sixth, as H.264's reference
encoder does for predicted blocks. A block sends one bit to say whether it has any level. If so, each square sends
how many it has, then in zigzag order the run of zeros before each and its value, all in Exp-Golomb codes.
"""

import math

import numpy as np

from pelbench.coding.vectors import code_length
from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array

DCT = np.sqrt([[0.25], [0.5], [0.5], [0.5]]) * np.cos(np.pi * np.outer(range(4), np.arange(4) + 0.5) / 4)
ZIGZAG = np.array([0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15])
_BASIS = np.ascontiguousarray(np.kron(DCT, DCT)[ZIGZAG].T)  # [pixel, coefficient]
ROUNDING = 1 / 6
# H.264's lambda is 0.85 * 2^((QP - 12) / 3) and its step 2^((QP - 4) / 6); equation 76 takes the root of that lambda.
STEP_PER_WEIGHT = 2.73


def step_of(qp: int) -> float:
    """The quantiser step of H.264's quantisation parameter."""
    return 2 ** ((qp - 4) / 6)


def qp_of(step: float) -> int:
    """The nearest that H.264 has."""
    return min(round(4 + 6 * math.log2(step)), 51)


STEPS = tuple(map(step_of, (22, 27, 32, 37)))  # at which codecs are usually compared


@kernel
def transformed(block: Array, prediction: Array) -> Array:
    """A row of the coefficients' sizes for each square of a block's residual, which is zero beyond the block's edge."""
    height, width = block.shape
    across = (width + 3) // 4
    residual, sizes = np.empty(16), np.empty(((height + 3) // 4 * across, 16))
    for square in range(len(sizes)):
        for pixel in range(16):
            y, x = np.uintp(square // across * 4 + pixel // 4), np.uintp(square % across * 4 + pixel % 4)
            residual[pixel] = float(block[y, x]) - float(prediction[y, x]) if y < height and x < width else 0
        for index in range(16):
            total = 0.0
            for pixel in range(16):
                total += residual[pixel] * _BASIS[pixel, index]
            sizes[square, index] = abs(total)
    return sizes


@kernel
def quantised(sizes: Array, step: float) -> tuple[float, int]:
    """The squared error that is left, and the bits, of a `transformed` block."""
    error, bits, levels = 0.0, 0, 0
    for square in range(len(sizes)):
        count = run = 0
        for index in range(16):
            size = sizes[square, index]
            level = int(size / step + ROUNDING) if 2 * size > step else 0
            error += (size - level * step) ** 2
            if level:
                bits += code_length(run) + code_length(level - 1) + 1
                count, run = count + 1, 0
            else:
                run += 1
        bits, levels = bits + code_length(count), levels + count
    return error, 1 + bits if levels else 1


def coded_frame(frame: Array, prediction: Array, step: float, size: int = 16) -> tuple[float, int]:
    """Estimate what it takes to correct a prediction, by quantising the cosine transform of its error.

    Parameters
    ----------
    frame, prediction : ndarray of uint8, shape (H, W)
        The frame's brightness, and its prediction.
    step : float
        The quantiser's step.
    size : int
        The side of the blocks.

    Returns
    -------
    error : float
        The mean squared error that is left.
    bits : int
        The bits of the correction.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.transform import coded_frame
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> error, bits = coded_frame(scene, scene // 2, step=8)
    >>> error < 8**2 and bits > scene.size
    True
    """
    ((error, bits),) = coded_at(np.ascontiguousarray(frame), np.ascontiguousarray(prediction), (float(step),), size)
    return float(error), int(bits)


@kernel
def coded_at(frame: Array, prediction: Array, steps: tuple[float, ...], size: int) -> Array:
    """A row of `coded_frame`'s error and bits for each step."""
    totals = np.zeros((len(steps), 2))
    for y in range(0, frame.shape[0], size):
        for x in range(0, frame.shape[1], size):
            sizes = transformed(frame[y : y + size, x : x + size], prediction[y : y + size, x : x + size])
            for index, step in enumerate(steps):
                error, bits = quantised(sizes, step)
                totals[index, 0] += error / frame.size
                totals[index, 1] += bits
    return totals
