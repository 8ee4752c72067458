"""The imaging code for images and flows in the public layout, with its arguments checked."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from pelbench.core.arrays import Array
from pelbench.errors import InputError
from pelbench.imaging import derivatives
from pelbench.imaging import median as medians
from pelbench.imaging import pyramid as pyramids
from pelbench.imaging import warp as warping
from pelbench.imaging.iterations import report_iteration
from pelbench.kit.checks import check_number, check_whole, field_of, image_of, stack_of

_WIDEST_SIGMA = 1000


def pyramid(
    image: Any, factor: float = 0.5, *, levels: int | None = None, smallest: int = 16, sigma: float | None = None
) -> list[Array]:
    """An image, and ever smaller copies of it.

    Motion shrinks with the image, so a method that follows one pixel can follow eight on the fourth level.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        The image. Its values keep their scale.
    factor : float
        Each level's width and height as a share of the last one's, from 0.01 to 0.99.
    levels : int, optional
        The most levels to give, counting the image itself. By default, as many as `smallest` allows.
    smallest : int
        No copy has a side of fewer pixels than this.
    sigma : float, optional
        The Gaussian blur, in pixels, before each shrinking. By default it is ``0.6 * sqrt(factor**-2 - 1)``.

    Returns
    -------
    list of ndarray
        The levels as float32, the largest first.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import pyramid
    >>> [level.shape for level in pyramid(np.zeros((96, 128)))]
    [(96, 128), (48, 64), (24, 32)]
    """
    _check_levels("pyramid", factor, levels, smallest, sigma)
    stack = np.array(stack_of(image, "pyramid: the image"), np.float32, order="C")
    return [image_of(each) for each in pyramids.pyramid(stack, factor, levels=levels, smallest=smallest, sigma=sigma)]


def coarse_to_fine(
    first: Any,
    second: Any,
    refine: Callable[[Array, Array, Array], Any],
    factor: float = 0.5,
    *,
    levels: int | None = None,
    smallest: int = 16,
    sigma: float | None = None,
    start: Any = None,
) -> Array:
    """Improve a flow on each level of a pyramid, from the smallest level to the full size.

    Between levels the flow is enlarged, and its vectors are lengthened to match. After each level it goes to
    `report_iteration`.

    Parameters
    ----------
    first, second : array_like, shape (H, W) or (H, W, C)
        The frames.
    refine : callable
        ``refine(first, second, flow)`` gets both frames on one level, and the flow so far, of the shape (h, w, 2)
        and in that level's pixels. It returns the whole improved flow, not only the change, and may work in place.
        Where it returns NaN, the next level starts from zero.
    factor, levels, smallest, sigma
        As for `pyramid`.
    start : array_like, shape (h, w, 2), optional
        The flow to begin from, at any size and in the pixels of that size. By default, zero.

    Returns
    -------
    ndarray, shape (H, W, 2)
        What `refine` returned for the full size, as float32.

    Examples
    --------
    One step of least squares on each level finds a shift of the whole frame:

    >>> import numpy as np
    >>> from pelbench.kit import blur, coarse_to_fine, gradient, warp
    >>> def refine(first, second, flow):
    ...     change = np.nan_to_num(warp(second, flow, outside=np.nan) - first)
    ...     return flow - np.linalg.lstsq(gradient(first).reshape(2, -1).T, change.ravel())[0]
    >>> scene = blur(np.random.default_rng(0).random((128, 140)), 4)
    >>> flow = coarse_to_fine(scene[:, 6:], scene[:, :-6], refine)
    >>> round(float(flow[64, 64, 0]))
    6
    """
    _check_levels("coarse_to_fine", factor, levels, smallest, sigma)
    one, other = stack_of(first, "coarse_to_fine: first"), stack_of(second, "coarse_to_fine: second")
    if one.shape != other.shape:
        raise InputError(f"coarse_to_fine: the frames differ in shape: {np.shape(first)} and {np.shape(second)}")
    if not callable(refine):
        raise InputError(f"coarse_to_fine: refine must be a function of (first, second, flow), not {refine!r}")

    def on_level(first: Array, second: Array, field: Array) -> Array:
        field[np.isnan(field)] = 0
        returned = refine(image_of(first), image_of(second), image_of(field))
        if returned is None:
            raise InputError("coarse_to_fine: refine returned None; it must return the flow")
        refined = field_of(returned, "coarse_to_fine: the flow that refine returns")
        if refined.shape != field.shape:
            shapes = f"{image_of(refined).shape} on a level whose flow has {image_of(field).shape}"
            raise InputError(f"coarse_to_fine: refine returned the shape {shapes}")
        report_iteration(image_of(refined))
        return refined

    start = None if start is None else field_of(start, "coarse_to_fine: start")
    field = pyramids.coarse_to_fine(
        one, other, on_level, factor, levels=levels, smallest=smallest, sigma=sigma, start=start
    )
    return pyramids.as_flow(field)


def warp(image: Any, flow: Any, *, cubic: bool = False, outside: float | None = None) -> Array:
    """Read an image where the vectors end: the result at ``[y, x]`` is ``image[y + v, x + u]``.

    If `flow` is the motion from `first` to `second`, then ``warp(second, flow)`` looks like `first`.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        The image.
    flow : array_like, shape (H, W, 2), or Result
        The vectors. One that is NaN gives NaN.
    cubic : bool
        Interpolate between pixels by cubic convolution, which blurs less than the default, bilinear interpolation.
    outside : float, optional
        The value where a vector ends outside the image, such as ``np.nan``. By default, the nearest edge pixel's.

    Returns
    -------
    ndarray
        float32, of the shape of `image`.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import warp
    >>> flow = np.full((1, 4, 2), (1.5, 0))
    >>> warp([[0, 10, 20, 30]], flow).tolist()
    [[15.0, 25.0, 30.0, 30.0]]
    >>> warp([[0, 10, 20, 30]], flow, outside=np.nan).tolist()
    [[15.0, 25.0, nan, nan]]
    """
    stack, (u, v) = stack_of(image, "warp: the image"), field_of(flow, "warp: the flow")
    if stack.shape[-2:] != u.shape:
        raise InputError(f"warp: the image has the shape {image_of(stack).shape}, but the flow {(*u.shape, 2)}")
    warped = warping.warp(stack, u, v, cubic=cubic)
    if outside is not None:
        np.copyto(warped, outside, where=~(warping.inside(u, v) | np.isnan(u)))
    return image_of(warped)


def gradient(image: Any, points: Literal[3, 5] = 3) -> Array:
    """The derivatives of an image along x and along y, in that order, by central differences.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        The image. Its edge pixels are repeated, so a slope is smaller there.
    points : {3, 5}
        3 uses the weights (-1, 0, 1) / 2. 5 uses (1, -8, 0, 8, -1) / 12, which is more exact on fine detail.

    Returns
    -------
    ndarray, shape (2, H, W) or (2, H, W, C)
        float32, to be unpacked as ``dx, dy = gradient(image)``. `numpy.gradient` has the other order.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import gradient
    >>> y, x = np.mgrid[:5, :5]
    >>> dx, dy = gradient(3 * x - y)
    >>> float(dx[2, 2]), float(dy[2, 2])
    (3.0, -1.0)
    """
    if points not in (3, 5):
        raise InputError(f"gradient: points must be 3 or 5, not {points!r}")
    slopes = derivatives.gradient(stack_of(image, "gradient: the image"), points)
    return slopes if slopes.ndim == 3 else slopes.transpose(0, 2, 3, 1)


def blur(image: Any, sigma: float) -> Array:
    """Smooth an image, or each component of a flow, with a Gaussian. This is also a weighted mean over a window.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        An image or a flow.
    sigma : float
        The Gaussian's standard deviation in pixels. It is cut off at three times this. 0 gives a copy.

    Returns
    -------
    ndarray
        float32, of the shape of `image`.

    Examples
    --------
    >>> from pelbench.kit import blur
    >>> blur([[0, 0, 0, 100, 0, 0, 0]], 1).round().tolist()
    [[0.0, 5.0, 24.0, 40.0, 24.0, 5.0, 0.0]]
    """
    check_number(sigma, "blur: sigma", 0, _WIDEST_SIGMA)
    return image_of(pyramids.blur(stack_of(image, "blur: the image"), sigma))


def median(image: Any, size: Literal[1, 3, 5] = 3) -> Array:
    """Replace each value by the median of the square around it. On a flow, this removes stray vectors and keeps edges.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
        An image or a flow, without NaN. Each channel is filtered apart.
    size : {1, 3, 5}
        The side of the square. 1 gives a copy.

    Returns
    -------
    ndarray
        float32, of the shape of `image`.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.kit import median
    >>> flow = np.ones((5, 5, 2))
    >>> flow[2, 2] = 40, -7
    >>> median(flow)[2, 2].tolist()
    [1.0, 1.0]
    """
    if size not in (1, 3, 5):
        raise InputError(f"median: size must be 1, 3 or 5, not {size!r}; scipy.ndimage.median_filter takes any size")
    stack = np.array(stack_of(image, "median: the image"), np.float32, order="C")
    if np.isnan(stack.min()):
        raise InputError("median: the image holds NaN, which has no place in an order; fill it, as with np.nan_to_num")
    return image_of(medians.median(stack, size))


def _check_levels(whose: str, factor: float, levels: int | None, smallest: int, sigma: float | None) -> None:
    check_number(factor, f"{whose}: factor", 0.01, 0.99)
    check_whole(smallest, f"{whose}: smallest", 1)
    if levels is not None:
        check_whole(levels, f"{whose}: levels", 1)
    if sigma is not None:
        check_number(sigma, f"{whose}: sigma", 0, _WIDEST_SIGMA)
