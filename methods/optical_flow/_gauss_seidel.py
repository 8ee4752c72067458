"""Horn and Schunck's iteration in place, on every second row, in an order that lets eight pixels move at once."""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, floor, load, spread, store, total, where
from pelbench.core.types import Array


def in_place(from_other_rows: Any, from_own_row: Any, solve: Any) -> Any:
    """The kernel for a band of rows, from the two parts of the neighbours' mean and the step for one pixel."""

    @kernel
    def sweep(
        start: int,
        stop: int,
        parity: int,
        field: Array,
        terms: Array,
        alpha_squared: float,
        omega: float,
        changes: Array,
    ) -> None:
        width = field.shape[2]
        row = np.empty((4, 1, width), np.float32)  # u and v with their even columns done, and the other rows' share
        odd = floor(columns(0) * 0.5) < columns(0) * 0.5
        for y in range(start + (start + parity) % 2, stop, 2):
            for x in range(0, width, LANES):
                u_far, v_far = from_other_rows(field, 0, y, x), from_other_rows(field, 1, y, x)
                u_bar, v_bar = u_far + from_own_row(field, 0, y, x), v_far + from_own_row(field, 1, y, x)
                best_u, best_v = solve(u_bar, v_bar, terms, alpha_squared, y, x)
                u, v = load(field, 0, y, x), load(field, 1, y, x)
                store(row, 0, 0, x, where(odd, u, u + omega * (best_u - u)))
                store(row, 1, 0, x, where(odd, v, v + omega * (best_v - v)))
                store(row, 2, 0, x, u_far)
                store(row, 3, 0, x, v_far)
            change = spread(0)
            for x in range(0, width, LANES):
                u_bar = load(row, 2, 0, x) + from_own_row(row, 0, 0, x)
                v_bar = load(row, 3, 0, x) + from_own_row(row, 1, 0, x)
                best_u, best_v = solve(u_bar, v_bar, terms, alpha_squared, y, x)
                u, v = load(row, 0, 0, x), load(row, 1, 0, x)
                u, v = where(odd, u + omega * (best_u - u), u), where(odd, v + omega * (best_v - v), v)
                du, dv = u - load(field, 0, y, x), v - load(field, 1, y, x)
                change += where(columns(x) < width, du * du + dv * dv, 0)
                store(field, 0, y, x, u)
                store(field, 1, y, x, v)
            changes[y] = total(change)

    return sweep
