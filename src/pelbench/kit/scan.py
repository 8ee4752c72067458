"""The raster scan that all pel-recursive methods share. They differ only in their update rule."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array, Result
from pelbench.errors import InputError, check_names
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.warp import bilinear
from pelbench.kit.checks import check_number, check_whole, grey_pair


class Sums(NamedTuple):
    """What the update rule of `pel_recursion` knows: sums over the pixels of its window.

    With the vector d, the error at the pixel p is ``e = second(p + d) - first(p)``, and (gx, gy) is the gradient of
    `second` at p + d.

    Attributes
    ----------
    pels : int
        How many pixels the sums cover; at least one.
    error : float
        The sum of ``abs(e)``.
    ex, ey : float
        The sums of ``e * gx`` and ``e * gy``.
    xx, xy, yy : float
        The sums of ``gx * gx``, ``gx * gy`` and ``gy * gy``.

    Examples
    --------
    >>> from pelbench.kit import Sums
    >>> sums = Sums(pels=1, error=6.0, ex=-18.0, ey=0.0, xx=9.0, xy=0.0, yy=0.0)
    >>> -sums.ex / sums.xx  # the change of u that removes the error
    2.0
    """

    pels: int
    error: float
    ex: float
    ey: float
    xx: float
    xy: float
    yy: float


def pel_recursion(
    first: Any,
    second: Any,
    update: Callable[..., tuple[float, float]],
    *constants: float,
    window: int = 3,
    start: Literal["previous", "average"] = "previous",
    iterations: int = 1,
    reset: float | None = None,
    search_range: float = 15,
) -> Result:
    """Scan the frame line by line. Each pixel (pel) inherits a neighbour's vector, and improves it by your rule.

    A pixel's vector uses only earlier pixels of `first`, so a decoder can derive it and no bits are sent.

    Parameters
    ----------
    first, second : array_like, shape (H, W)
        The frames.
    update : callable
        ``update(sums, *constants)`` gets the window's `Sums`, and returns the change of the vector as two floats. It
        is compiled as a `pelbench.kernel`.
    *constants : float
        Passed on to `update`.
    window : int
        The odd side of a square around the pixel, whose pixels count once scanned. 1 is the pixel to the left.
    start : {"previous", "average"}
        Inherit the vector to the left, or its mean with the one above and to the right.
    iterations : int
        How many updates each pixel gets.
    reset : float, optional
        Start from zero instead, where that has a mean error lower by more than this many grey levels.
    search_range : float
        The largest size of u and of v.

    Returns
    -------
    Result
        With a flow of the shape (H, W, 2), and the counter "vector_bits" at zero.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import blur, pel_recursion
    >>> def update(sums, damping):
    ...     divisor = damping + sums.xx + sums.yy
    ...     return -sums.ex / divisor, -sums.ey / divisor
    >>> first = blur(255 * np.random.default_rng(0).random((48, 64)), 2)
    >>> result = pel_recursion(first, np.roll(first, 1, axis=1), update, 10.0)
    >>> round(float(np.median(result.flow[..., 0])), 1)
    1.0
    """
    first, second = grey_pair(first, second, "pel_recursion")
    check_whole(window, "pel_recursion: window", 1)
    if window % 2 == 0:
        raise InputError(f"pel_recursion: window must be odd, not {window}")
    check_names("start", [start], ["previous", "average"])
    check_whole(iterations, "pel_recursion: iterations", 1)
    check_number(search_range, "pel_recursion: search_range", 0)
    reset = np.inf if reset is None else reset
    check_number(reset, "pel_recursion: reset", 0)

    planes, flow = np.concatenate([second[None], gradient(second)]), np.empty((*first.shape, 2), np.float32)
    settings = start == "average", iterations, float(reset), float(search_range), tuple(map(float, constants))
    # A plain function is compiled anew, since a notebook may have changed a global that it reads.
    scan = _scan(update if hasattr(update, "py_func") else kernel(update))
    scan(first, planes, causal_pels(window), *settings, flow)
    return Result(flow, counters={"vector_bits": 0})


@lru_cache(32)
def _scan(update: Any) -> Any:
    @kernel
    def scan(
        first: Array,
        planes: Array,
        pels: Array,
        average: bool,
        iterations: int,
        reset: float,
        limit: float,
        constants: tuple[float, ...],
        flow: Array,
    ) -> None:
        height, width = first.shape
        for y in range(height):
            for x in range(width):
                u, v = _start(flow, x, y, average)
                for iteration in range(iterations):
                    sums, unmoved = _measure(first, planes, pels, x, y, u, v)
                    if iteration == 0 and sums.error - unmoved > reset * sums.pels:
                        u = v = 0.0
                        sums, _ = _measure(first, planes, pels, x, y, u, v)
                    if sums.pels:
                        du, dv = update(sums, *constants)
                        u, v = min(max(u + du, -limit), limit), min(max(v + dv, -limit), limit)
                flow[y, x, 0], flow[y, x, 1] = u, v

    return scan


def causal_pels(window: int) -> Array:
    """The (dx, dy) of the pels already scanned in a square about the current one; for 1, the pel to its left."""
    reach = range(-(window // 2), window // 2 + 1)
    return np.array([(dx, dy) for dy in reach for dx in reach if (dy, dx) < (0, 0)] or [(-1, 0)])


@kernel(forceinline=True)
def _start(flow: Array, x: int, y: int, average: bool) -> tuple[float, float]:
    """The vector to the left, or its mean with the one above and to the right. A line starts from the line above."""
    if x == 0:
        return (np.float64(flow[y - 1, 0, 0]), np.float64(flow[y - 1, 0, 1])) if y else (0.0, 0.0)
    u, v = np.float64(flow[y, x - 1, 0]), np.float64(flow[y, x - 1, 1])
    if average and y:
        right = min(x + 1, flow.shape[1] - 1)
        return (u + flow[y - 1, right, 0]) / 2, (v + flow[y - 1, right, 1]) / 2
    return u, v


@kernel(forceinline=True, _nrt=False)
def _measure(first: Array, planes: Array, pels: Array, x: int, y: int, u: float, v: float) -> tuple[Sums, float]:
    """The window's sums under the vector (u, v), and its sum of |e| under no motion."""
    second, across, down = planes[0], planes[1], planes[2]
    count = 0
    error = unmoved = ex = ey = xx = xy = yy = 0.0
    for pel in range(len(pels)):
        column, row = x + pels[pel, 0], y + pels[pel, 1]
        if row >= 0 and 0 <= column < first.shape[1]:
            e = bilinear(second, column + u, row + v) - first[row, column]
            gx, gy = bilinear(across, column + u, row + v), bilinear(down, column + u, row + v)
            count += 1
            error += abs(e)
            unmoved += abs(second[row, column] - first[row, column])
            ex, ey, xx, xy, yy = ex + e * gx, ey + e * gy, xx + gx * gx, xy + gx * gy, yy + gy * gy
    return Sums(count, error, ex, ey, xx, xy, yy), unmoved
