"""All of a primal and dual iteration's rounds in one pass down the frame. `total_variation.py` has the equations."""

from typing import Any

from pelbench.compiled import threads
from pelbench.compiled.kernels import kernel
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array


def least_rows(field: Array, rounds: int) -> int:
    """In a band of an iteration: enough to outweigh the extra work at its ends, and a thread's start."""
    return 4 * rounds + 8 + threads.LEAST_VALUES // (rounds * field.shape[2])


def alternating(primal_row: Any, dual_row: Any) -> Any:
    @kernel
    def wavefront(
        top: int,
        bottom: int,
        down: int,
        up: int,
        u: Array,
        p: Array,
        data: Array,
        rounds: int,
        theta: float,
        weight: float,
    ) -> None:
        """The rows from `top` to `bottom`. In each round, the one moves `down` and the other `up`, by 1, 0 or -1."""
        # Each round runs a row behind the one before it, which finds its rows still in the cache.
        for front in range(top, bottom + 2 * rounds):
            for done in range(rounds):
                y, first, last = front - done, top + done * down, bottom - done * up
                if first <= y < last:
                    primal_row(u, p, data, y, theta, weight)
                if first + (down >= 0) <= y < last + (up <= 0):
                    dual_row(u, p, y - 1, theta)

    def iterate(u: Array, p: Array, data: Array, iterations: int, theta: float, weight: float = 0.0) -> None:
        # A round carries a change one row. So a band draws back from its neighbours, and leaves a wedge for later.
        arguments, height = (u, p, data, iterations, theta, weight), u.shape[1]

        def band(start: int, stop: int) -> int:
            wavefront(start, stop, int(start > 0), int(stop < height), *arguments)
            return stop

        for seam in in_bands(band, height, least=least_rows(u, iterations))[:-1]:
            wavefront(seam, seam, -1, -1, *arguments)

    return iterate
