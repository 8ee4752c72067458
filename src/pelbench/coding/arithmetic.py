"""An adaptive binary arithmetic coder for integers.

One function serves both directions: `code(coder, model, value)` writes `value` and returns it, or, when decoding,
ignores it and returns what was written. So the encoder's and the decoder's syntax cannot differ.
"""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.simd import leading_zeros, pointer
from pelbench.core.types import Array

# The coder is int64: the ends of its 32-bit interval, the code within it, and its place in a buffer of bytes.
LOW, HIGH, CODE, POSITION, LENGTH, ADDRESS, DECODING = range(7)
LONGEST = 24  # bits in a magnitude
TREE = 16  # a magnitude's first four bits after the leading one have a model for each history
MEMORY = 1000  # the bits over which a probability is averaged once it has settled
ONE = 1 << 22


def new_models(count: int) -> Array:
    """For each model and each binary decision in it, the probability of a one, in 1 / ONE, and its count of uses."""
    return np.tile(np.array([ONE // 2, 0], np.int32), (count, (LONGEST + 1) * TREE, 1))


def new_coder(buffer: Array, *, decoding: bool) -> Array:
    """A coder over the uint8 `buffer`, which the caller keeps alive. It never reads or writes beyond it."""
    first = int.from_bytes(buffer[:4].tobytes().ljust(4, b"\0")) if decoding else 0
    return np.array([0, 2**32 - 1, first, 4 * decoding, len(buffer), buffer.ctypes.data, decoding], np.int64)


def finish(coder: Array, buffer: Array) -> bytes:
    """All that an encoder has written."""
    assert coder[POSITION] <= len(buffer)
    # The decoder reads zeros past the end, so one byte is enough to land inside the interval.
    return buffer[: coder[POSITION]].tobytes() + bytes([coder[HIGH] >> 24])


@kernel(forceinline=True)
def _code_bit(coder: Array, model: Array, decision: int, bit: bool) -> bool:
    low, high, chance, uses = coder[LOW], coder[HIGH], model[decision, 0], model[decision, 1]
    middle = low + ((high - low) * chance >> 22)
    if coder[DECODING]:
        bit = coder[CODE] <= middle
    low, high = (low, middle) if bit else (middle + 1, high)
    # Frequency counting at first, then a moving average.
    target = ONE - 256 if bit else 256
    model[decision, 0] = chance + ((target - chance) * _RATES[uses] >> 20)
    model[decision, 1] = min(uses + 1, MEMORY)
    while low >> 24 == high >> 24:
        data, inside = pointer(coder[ADDRESS], np.uint8), coder[POSITION] < coder[LENGTH]
        if coder[DECODING]:
            coder[CODE] = (coder[CODE] << 8 & 0xFFFFFFFF) | (data[coder[POSITION]] if inside else 0)
        elif inside:
            data[coder[POSITION]] = low >> 24
        coder[POSITION] += 1
        low, high = low << 8 & 0xFFFFFFFF, (high << 8 & 0xFFFFFFFF) | 255
    coder[LOW], coder[HIGH] = low, high
    return bit


_RATES = (1 << 20) // (np.arange(MEMORY + 1) + 2)


@kernel
def code(coder: Array, model: Array, value: int) -> int:
    """A signed integer: the length of its magnitude in unary, the bits after the leading one, then the sign."""
    magnitude = np.int64(abs(value))
    wanted, length = 64 - leading_zeros(magnitude), 0
    while length < LONGEST and _code_bit(coder, model, (length + 1) * TREE, length < wanted):
        length += 1
    if not length:
        return 0
    found = 1
    for place in range(length - 2, -1, -1):
        bit = magnitude >> place & 1 == 1
        found = 2 * found + _code_bit(coder, model, length * TREE + found if found < TREE else 1, bit)
    return -found if _code_bit(coder, model, 0, value < 0) else found
