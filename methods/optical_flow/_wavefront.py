"""All of a primal and dual iteration's rounds in one pass down the frame. `total_variation.py` has the equations."""

from typing import Any

from pelbench.compiled import threads
from pelbench.compiled.kernels import kernel
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array


def least_rows(field: Array, rounds: int) -> int:
    """In a band of an iteration: enough to outweigh the rows that it repeats of the next, and a thread's start."""
    return 4 * rounds + 8 + threads.LEAST_VALUES // (rounds * field.shape[2])


def alternating(primal_row: Any, dual_row: Any) -> Any:
    @kernel
    def wavefront(u: Array, p: Array, data: Array, offset: int, iterations: int, theta: float, weight: float) -> None:
        # Each iteration runs a row behind the one before it, which finds its rows still in the cache.
        height = u.shape[1]
        for front in range(height + iterations):
            for y in range(min(front, height), max(front - iterations, -1), -1):
                if y < height:
                    primal_row(u, p, data, y, y + offset, theta, weight)
                if y > 0:
                    dual_row(u, p, y - 1, theta)

    def iterate(u: Array, p: Array, data: Array, iterations: int, theta: float, weight: float = 0.0) -> None:
        def band(start: int, stop: int) -> tuple[slice, Array, Array] | None:
            if stop - start == u.shape[1]:
                return wavefront(u, p, data, 0, iterations, theta, weight)
            # An iteration carries a change one row, so this margin gives a band the whole frame's result.
            top = max(start - iterations - 1, 0)
            own_u, own_p = (each[:, top : stop + iterations + 1].copy() for each in (u, p))
            wavefront(own_u, own_p, data, top, iterations, theta, weight)
            return slice(start, stop), own_u[:, start - top : stop - top], own_p[:, start - top : stop - top]

        def copy_back(start: int, stop: int) -> None:
            for rows, own_u, own_p in bands[start:stop]:
                u[:, rows], p[:, rows] = own_u, own_p

        bands = in_bands(band, u.shape[1], least=least_rows(u, iterations))
        if len(bands) > 1:
            in_bands(copy_back, len(bands), least=1)

    return iterate
