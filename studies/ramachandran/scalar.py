"""The four encoders of section 5.1 in equally plain code: whole pixels, one pixel at a time, no shortcuts.

The product's searches use vector instructions and its adaptive method NumPy, so their times say nothing about the
paper's counts. `reference` is padded by MARGIN on each side. Each search fills the (rows, columns, 2) `vectors`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from pelbench import kernel
from pelbench.compiled.simd import intrinsic
from pelbench.core.types import Array

RANGE, MARGIN = 16, 17


@intrinsic
def _opaque(_typing: Any, value: Any) -> Any:
    """The same integer, by way of an empty instruction that keeps the compiler from vectorising its loop."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.asm(ir.FunctionType(arguments[0].type, [arguments[0].type]), "", "=r,0", arguments, False)

    return types.int64(types.int64), generate


@kernel(forceinline=True)
def _better(frame: Array, reference: Array, block: tuple[int, int, int], u: int, v: int, best: Any) -> Any:
    """The lesser of `best` and this vector, each as (SAD, u, v)."""
    (x, y, size), total = block, 0
    for row in range(y, y + size):
        for column in range(x, x + size):
            own = frame[np.uint64(row), np.uint64(column)]  # unsigned, so that no index is tested for its sign
            other = reference[np.uint64(row + v + MARGIN), np.uint64(column + u + MARGIN)]
            total = _opaque(total + abs(np.int64(own) - np.int64(other)))
    return (total, u, v) if total < best[0] else best


@kernel
def full_search(frame: Array, reference: Array, size: int, vectors: Array) -> None:
    for row, column in np.ndindex(vectors.shape[:2]):
        block, best = (size * column, size * row, size), (1 << 30, 0, 0)
        for v in range(-RANGE, RANGE + 1):
            for u in range(-RANGE, RANGE + 1):
                best = _better(frame, reference, block, u, v, best)
        vectors[row, column] = best[1:]


@kernel
def three_step(frame: Array, reference: Array, size: int, vectors: Array) -> None:
    """The four steps and 33 positions that Table 1 counts."""
    for row, column in np.ndindex(vectors.shape[:2]):
        block = size * column, size * row, size
        best = _better(frame, reference, block, 0, 0, (1 << 30, 0, 0))
        for step in (8, 4, 2, 1):
            _, u, v = best
            for dv in (-step, 0, step):
                for du in (-step, 0, step):
                    if du or dv:
                        best = _better(frame, reference, block, u + du, v + dv, best)
        vectors[row, column] = best[1:]


@kernel
def gradient_descent(frame: Array, reference: Array, size: int, vectors: Array, worst_case: bool) -> None:
    """The worst case moves diagonally for all of Table 1's 14 steps, whatever it finds."""
    for row, column in np.ndindex(vectors.shape[:2]):
        block = size * column, size * row, size
        best = _better(frame, reference, block, 0, 0, (1 << 30, 0, 0))
        u, v, last_u, last_v = 0, 0, 9, 9
        for _ in range(RANGE - 1):
            for j in range(v - 1, v + 2):
                for i in range(u - 1, u + 2):
                    if max(abs(i - last_u), abs(j - last_v)) > 1 and (i != u or j != v):
                        best = _better(frame, reference, block, i, j, best)
            last_u, last_v = u, v
            u, v = (u + 1, v + 1) if worst_case else best[1:]
            if u == last_u and v == last_v:
                break
        vectors[row, column] = best[1:]


@kernel
def adaptive(frame: Array, reference: Array, older: Array, errors: Array, field: Array, gains: Array) -> None:
    """Equations 27 to 29 and 15. `gains` has the exponential and the constants, by the size of the error's change."""
    samples, stride = reference.ravel(), reference.shape[1]
    for y in range(frame.shape[0]):
        own, past, error_row, shifts = frame[y], older[y], errors[y], field[y]
        start, neighbour = (y + MARGIN) * stride + MARGIN, shifts[0]
        for x in range(frame.shape[1]):
            shift = min(max(int(np.rint(shifts[x])), -RANGE), RANGE)  # u and v are alike
            error = _opaque(np.int64(own[x]) - np.int64(samples[np.uint64(start + x + shift * (stride + 1))]))
            change, error_row[x] = error - error_row[x], error
            signal = np.int64(samples[np.uint64(start + x)]) - np.int64(past[x])
            moved = shifts[x] + gains[np.uint64(abs(change))] * (change * signal)
            if abs(moved - neighbour) > 1:
                moved = neighbour + np.sign(moved - neighbour)
            shifts[x] = neighbour = moved
