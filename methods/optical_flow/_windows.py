"""Weighted sums over each pixel's window, in one pass down the frame, for Lucas and Kanade's method."""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, load_unchecked, spread, store, store_unchecked
from pelbench.core.types import Array


@kernel(forceinline=True)
def _add(sums: Any, weight: float, rows: Array, row: int, x: int) -> Any:
    """Five running sums, each with its next weighted term."""
    return (
        sums[0] + weight * load_unchecked(rows, row, 0, x),
        sums[1] + weight * load_unchecked(rows, row, 1, x),
        sums[2] + weight * load_unchecked(rows, row, 2, x),
        sums[3] + weight * load_unchecked(rows, row, 3, x),
        sums[4] + weight * load_unchecked(rows, row, 4, x),
    )


def in_every_window(products_of: Any, solve: Any) -> Any:
    """A kernel for a band of rows, which sums the five `products_of(Ix, Iy, It)` and hands them to `solve`."""

    @kernel
    def fit(
        start: int, stop: int, terms: Array, window: Array, damping: float, field: Array, eigenvalues: Array
    ) -> None:
        width, size, zero = field.shape[2], len(window), spread(0)
        products = np.empty((1, 5, width + size + 2 * LANES), np.float32)
        ring = np.empty((size, 5, width + LANES), np.float32)  # the last rows' products, summed along the row
        for entering in range(stop - start + size - 1):
            y = start + entering - size // 2
            for x in range(0, width + size + LANES, LANES):
                column = x - size // 2
                ix, iy, it = load(terms, 0, y, column), load(terms, 1, y, column), load(terms, 2, y, column)
                for k, product in enumerate(products_of(ix, iy, it)):
                    store_unchecked(products, 0, k, x, product)
            for x in range(0, width, LANES):
                sums = zero, zero, zero, zero, zero
                for tap in range(size):
                    sums = _add(sums, window[tap], products, 0, x + tap)
                for k in range(5):
                    store_unchecked(ring, entering % size, k, x, sums[k])
            y -= size // 2
            for x in range(0, width if y >= start else 0, LANES):
                sums, slot = (zero, zero, zero, zero, zero), entering % size
                for tap in range(size):
                    slot = slot + 1 if slot + 1 < size else 0
                    sums = _add(sums, window[tap], ring, slot, x)
                u, v, eigenvalue = solve(sums, load(field, 0, y, x), load(field, 1, y, x), damping)
                store(field, 0, y, x, u)
                store(field, 1, y, x, v)
                store(eigenvalues, y, x, eigenvalue)

    return fit
