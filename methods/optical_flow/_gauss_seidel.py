"""Horn and Schunck's iteration in place, in an order and a layout that let eight pixels move at once.

A *split* stack is (C, H + 2, 2, columns): each row's even pixels and then its odd ones, from column LANES on. A rim of
one pixel repeats the edge, and zeros lie beyond it.
"""

import math
from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, columns, load_unchecked, spread, store_unchecked, total, where
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array


class Sweeps:
    """A field under Gauss-Seidel's iteration. `kernel` is from `in_place`."""

    def __init__(self, kernel: Any, field: Array, terms: Array) -> None:
        self._kernel, self._shape = kernel, field.shape
        self._field, self._terms = _split(field), _split(terms)

    def __call__(self, alpha: float, omega: float) -> float:
        """One sweep: even rows, then odd ones, and in each the even columns first. Returns the RMS change."""
        _, height, width = self._shape
        changes = np.empty(height)
        for parity in range(2):
            arguments = parity, width, self._field, self._terms, alpha**2, omega, changes
            in_bands(self._kernel, height, *arguments)
        return math.sqrt(changes.sum() / (height * width))

    @property
    def field(self) -> Array:
        field = np.empty(self._shape, np.float32)
        for odd in range(2):
            field[:, :, odd::2] = self._field[:, 1:-1, odd, LANES : LANES + (self._shape[2] + 1 - odd) // 2]
        return field

    @property
    def flow(self) -> Array:
        """For `report_iteration`, which reads it only if somebody listens."""
        return self.field.transpose(1, 2, 0)


def _split(stack: Array) -> Array:
    count, height, width = stack.shape
    split = np.zeros((count, height + 2, 2, (width + 1) // 2 + 3 * LANES), np.float32)
    for odd in range(2):
        split[:, 1:-1, odd, LANES : LANES + (width + 1 - odd) // 2] = stack[:, :, odd::2]
    split[:, 1:-1, 1, LANES - 1] = stack[:, :, 0]
    split[:, 1:-1, width % 2, LANES + width // 2] = stack[:, :, -1]
    split[:, 0], split[:, -1] = split[:, 1], split[:, -2]
    return split


@kernel(forceinline=True)
def _beside(split: Array, c: int, y: int, odd: int, x: int) -> Any:
    """The sum of the left and the right neighbour."""
    return load_unchecked(split, c, y, 1 - odd, x - 1 + odd) + load_unchecked(split, c, y, 1 - odd, x + odd)


@kernel(forceinline=True)
def _mean(split: Array, c: int, y: int, odd: int, x: int) -> Any:
    upright = load_unchecked(split, c, y - 1, odd, x) + load_unchecked(split, c, y + 1, odd, x)
    corners = _beside(split, c, y - 1, odd, x) + _beside(split, c, y + 1, odd, x)
    return upright * (1 / 6) + corners * (1 / 12) + _beside(split, c, y, odd, x) * (1 / 6)


def in_place(solve: Any) -> Any:
    """The kernel for every second row of a band, from the step for one pixel."""

    @kernel(_nrt=False)
    def sweep(
        start: int,
        stop: int,
        parity: int,
        width: int,
        field: Array,
        terms: Array,
        alpha_squared: float,
        omega: float,
        changes: Array,
    ) -> None:
        height, last = len(changes), width - 1
        for y in range(1 + start + (start + parity) % 2, 1 + stop, 2):
            change = spread(0)
            for odd in range(2):
                end = LANES + (width + 1 - odd) // 2
                for x in range(LANES, end, LANES):
                    ix, iy = load_unchecked(terms, 0, y, odd, x), load_unchecked(terms, 1, y, odd, x)
                    u_bar, v_bar = _mean(field, 0, y, odd, x), _mean(field, 1, y, odd, x)
                    best_u, best_v = solve(u_bar, v_bar, ix, iy, load_unchecked(terms, 2, y, odd, x), alpha_squared)
                    u, v = load_unchecked(field, 0, y, odd, x), load_unchecked(field, 1, y, odd, x)
                    is_inside = columns(x) < end
                    du, dv = where(is_inside, omega * (best_u - u), 0), where(is_inside, omega * (best_v - v), 0)
                    store_unchecked(field, 0, y, odd, x, u + du)
                    store_unchecked(field, 1, y, odd, x, v + dv)
                    change += du * du + dv * dv
            changes[y - 1] = total(change)
            for c in range(2):
                field[c, y, 1, LANES - 1] = field[c, y, 0, LANES]
                field[c, y, width % 2, LANES + width // 2] = field[c, y, last % 2, LANES + last // 2]
                for rim in (0, height + 1):
                    for x in range(field.shape[3] if abs(rim - y) == 1 else 0):
                        field[c, rim, 0, x], field[c, rim, 1, x] = field[c, y, 0, x], field[c, y, 1, x]

    return sweep
