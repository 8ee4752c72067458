"""The correlation of two standardised frames in overlapping windows, one around each cell of a grid.

Both functions give planes (rows, columns, side, side), with no displacement at the centre and near 1 at a match.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array
from pelbench.imaging.pyramid import blur

from ..frequency.phase_correlation import cross_power


def by_fft(first: Array, second: Array, window: int) -> Array:
    """The circular correlation of square windows that overlap by half."""
    cell = window // 2
    margins = [(cell // 2, cell // 2 + -side % cell) for side in first.shape]
    one, other = (
        fft.rfft2(sliding_window_view(np.pad(frame, margins), (window, window))[::cell, ::cell])
        for frame in (first, second)
    )
    return fft.fftshift(fft.irfft2(cross_power(other, one)), axes=(2, 3)) / window**2


def nearby(first: Array, second: Array, window: int, cell: int, reach: int) -> Array:
    """For displacements of up to `reach`, in Gaussian windows that are as wide as a square one of side `window`.

    It is 1 - |a - b|² / (|a|² + |b|²), taken both ways, so that particles cut by a window's edge give no displacement.
    """
    margins = [(reach, reach + -side % cell) for side in first.shape]
    first, second = np.pad(first, margins), np.pad(second, margins)
    side, (rows, columns) = 2 * reach + 1, ((each - 2 * reach) // cell for each in first.shape)
    sums = np.zeros((side * side + 1, rows, columns), np.float32)
    _sum_cells(first, second, cell, reach, sums)
    sums = blur(sums, window / np.sqrt(12) / cell)
    planes = (2 * sums[-1] - sums[:-1]) / (2 * sums[-1] + 1e-3)
    return np.moveaxis(planes, 0, 2).reshape(rows, columns, side, side)


@kernel
def _sum_cells(first: Array, second: Array, cell: int, reach: int, sums: Array) -> None:
    """Over each cell: the squared differences for every displacement, and last the energy of the two frames."""
    count, rows, columns = sums.shape
    side, width = 2 * reach + 1, columns * cell
    line = np.empty(width, np.float32)
    for row in range(rows):
        for index in range(count):
            down, across = index // side - reach, index % side - reach
            line[:] = 0
            for y in range(reach + row * cell, reach + (row + 1) * cell):
                a, b = first[y, reach:], second[y, reach:]
                if index == count - 1:
                    for x in range(width):
                        line[x] += a[x] * a[x] + b[x] * b[x]
                else:
                    behind, ahead = first[y - down, reach - across :], second[y + down, reach + across :]
                    for x in range(width):
                        forward, backward = a[x] - ahead[x], behind[x] - b[x]
                        line[x] += forward * forward + backward * backward
            for x in range(cell):
                for column in range(columns):
                    sums[index, row, column] += line[np.uintp(column * cell + x)]
