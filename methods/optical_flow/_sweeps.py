"""Red-black over-relaxation in one pass down the frame, on a ring of rows. `solver.py` has the equations."""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import (
    LANES,
    columns,
    evens,
    load,
    load_unchecked,
    odds,
    spread,
    store,
    store_unchecked,
    weave_left,
    weave_right,
    where,
)
from pelbench.core.types import Array

# What the solver keeps for each pixel: the increment, the bonds to the right and downwards, the right-hand side, and
# the inverse of the pixel's own 2x2 matrix. Those of v follow those of u.
_STEP, _RIGHT, _DOWN, _SIDE, _INVERSE, _PLANES = 0, 2, 4, 6, 8, 11


@kernel(forceinline=True)
def _pull(field: Array, bonds: Array, c: int, y: int, x: int) -> Any:
    """For one component: the bonds to the right and downwards, the sum of all four, and their pull on the pixel."""
    height, width = field.shape[1:]
    own = min(c, bonds.shape[1] - 1)
    right = where(columns(x) < width - 1, load(bonds, 0, own, y, x), 0)
    left = where(columns(x) > 0, load(bonds, 0, own, y, x - 1), 0)
    down, up = load(bonds, 1, own, y, x) * int(y < height - 1), load(bonds, 1, own, y - 1, x) * int(y > 0)
    centre = load(field, c, y, x)
    pull = right * (load(field, c, y, x + 1) - centre) + left * (load(field, c, y, x - 1) - centre)
    pull += down * (load(field, c, y + 1, x) - centre) + up * (load(field, c, y - 1, x) - centre)
    return right, down, right + left + down + up + 1e-6, pull


@kernel(forceinline=True)
def _side(ring: Array, slot: int, above: int, below: int, parity: int, c: int, own: int, x: int) -> Any:
    """The right-hand side of one component, given its four neighbours."""
    other, left = 1 - parity, x - 1 + parity
    side = load_unchecked(ring, slot, parity, _SIDE + c, x)
    side += load_unchecked(ring, slot, parity, _RIGHT + own, x) * load_unchecked(ring, slot, other, c, left + 1)
    side += load_unchecked(ring, slot, other, _RIGHT + own, left) * load_unchecked(ring, slot, other, c, left)
    side += load_unchecked(ring, slot, parity, _DOWN + own, x) * load_unchecked(ring, below, parity, c, x)
    return side + load_unchecked(ring, above, parity, _DOWN + own, x) * load_unchecked(ring, above, parity, c, x)


def sweeping(invert: Any, step: Any) -> Any:
    """The kernel for a band of rows, from the two steps for one pixel."""

    @kernel
    def enter(ring: Array, slot: int, field: Array, data: Array, bonds: Array, y: int) -> None:
        width = field.shape[2]
        for x in range(0, 2 * (ring.shape[3] - 2 * LANES), LANES):
            right_u, down_u, sum_u, pull_u = _pull(field, bonds, 0, y, x)
            right_v, down_v, sum_v, pull_v = _pull(field, bonds, 1, y, x)
            a11, a12, a22 = load(data, 0, y, x), load(data, 1, y, x), load(data, 2, y, x)
            i11, i12, i22 = invert(a11, a12, a22, sum_u, sum_v, columns(x) < width)
            side_u, side_v = pull_u - load(data, 3, y, x), pull_v - load(data, 4, y, x)
            values = spread(0), spread(0), right_u, right_v, down_u, down_v, side_u, side_v, i11, i12, i22
            column = LANES + x // (2 * LANES) * LANES
            for plane in range(_PLANES):
                if x % (2 * LANES) == 0:
                    store_unchecked(ring, slot, 0, plane, column, values[plane])
                else:
                    held = load_unchecked(ring, slot, 0, plane, column)
                    store_unchecked(ring, slot, 0, plane, column, evens(held, values[plane]))
                    store_unchecked(ring, slot, 1, plane, column, odds(held, values[plane]))

    @kernel(forceinline=True)
    def update(ring: Array, slot: int, parity: int, omega: float, own: int) -> None:
        above, below = (slot or len(ring)) - 1, (slot + 1 if slot + 1 < len(ring) else 0)
        for x in range(LANES, ring.shape[3] - LANES, LANES):
            side_u = _side(ring, slot, above, below, parity, 0, 0, x)
            side_v = _side(ring, slot, above, below, parity, 1, own, x)
            i12 = load_unchecked(ring, slot, parity, _INVERSE + 1, x)
            best_u = load_unchecked(ring, slot, parity, _INVERSE, x) * side_u + i12 * side_v
            best_v = load_unchecked(ring, slot, parity, _INVERSE + 2, x) * side_v + i12 * side_u
            du = step(load_unchecked(ring, slot, parity, _STEP, x), best_u, omega)
            dv = step(load_unchecked(ring, slot, parity, _STEP + 1, x), best_v, omega)
            store_unchecked(ring, slot, parity, _STEP, x, du)
            store_unchecked(ring, slot, parity, _STEP + 1, x, dv)

    @kernel
    def sweep(
        start: int, stop: int, field: Array, data: Array, bonds: Array, sweeps: int, omega: float, out: Array
    ) -> None:
        """All sweeps in one pass down the frame, each a row behind the last, so that their rows stay in the cache.

        A half sweep carries a change one row, so a band that starts `depth` rows early gives the whole frame's result.
        """
        height, width = field.shape[1:]
        depth = 2 * sweeps
        top, bottom = max(start - depth, 0), min(stop + depth, height)
        # A ring of rows, each split into its even and its odd columns and padded with zeros.
        slots, span = min(depth + 2, bottom - top + 2), (width + 2 * LANES - 1) // (2 * LANES) * LANES
        ring = np.zeros((slots, 2, _PLANES, span + 2 * LANES), np.float32)
        for front in range(top, stop + depth):
            if front < bottom:
                enter(ring, (front - top) % slots, field, data, bonds, front)
            for half in range(max(front - bottom, 0), min(depth, front - top)):
                y = front - 1 - half
                if y >= start - (depth - 1 - half):
                    update(ring, (y - top) % slots, (y + half) & 1, omega, bonds.shape[1] - 1)
            y = front - depth
            if y >= start:
                slot = (y - top) % slots
                for c in range(2):
                    for x in range(0, width, 2 * LANES):
                        even = load_unchecked(ring, slot, 0, _STEP + c, LANES + x // 2)
                        odd = load_unchecked(ring, slot, 1, _STEP + c, LANES + x // 2)
                        store(out, c, y, x, load(field, c, y, x) + weave_left(even, odd))
                        store(out, c, y, x + LANES, load(field, c, y, x + LANES) + weave_right(even, odd))

    return sweep
