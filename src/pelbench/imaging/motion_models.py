"""Parametric motion models (Pesquet-Popescu, Cagnazzo and Dufaux, section 2.3.2).

x and y are in pixels from the centre of the top left pixel, and parameters that are all zero mean no motion.

    translation  u = a0                                  v = a1
    similarity   u = a0 + a2 x - a3 y                    v = a1 + a3 x + a2 y
    affine       u = a0 + a1 x + a2 y                    v = a3 + a4 x + a5 y
    bilinear     u = a0 + a1 x + a2 y + a3 xy            v likewise with a4 to a7
    quadratic    u = a0 + a1 x + a2 y + a3 xy + a4 x² + a5 y²    v likewise with a6 to a11
    perspective  x + u = (x + a0 + a1 x + a2 y) / w      y + v = (y + a3 + a4 x + a5 y) / w,  w = 1 + a6 x + a7 y
"""

from typing import Any, Literal

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError, unknown_name

Model = Literal["translation", "similarity", "affine", "perspective", "bilinear", "quadratic"]
PARAMETER_COUNTS = {"translation": 2, "similarity": 4, "affine": 6, "perspective": 8, "bilinear": 8, "quadratic": 12}


def model_flow(model: str, parameters: Any, shape: tuple[int, ...]) -> Array:
    """The flow that a parametric model gives to every pixel of a frame.

    Parameters
    ----------
    model : str
        One of the models at the top of this module, such as "affine".
    parameters : array_like, shape (P,)
        Its parameters, such as `Result.parameters` of ``global-motion``.
    shape : tuple of int
        The frame's height and width.

    Returns
    -------
    ndarray, shape (H, W, 2)
        The flow, as float32.

    Examples
    --------
    >>> from pelbench.imaging.motion_models import model_flow
    >>> model_flow("similarity", [1, 0, 0.5, 0], (4, 8))[2, 6].tolist()  # a shift to the right, and a zoom
    [4.0, 1.0]
    """
    flow = np.empty((*shape[:2], 2), np.float32)
    flow[..., 0], flow[..., 1] = displacement(model, parameters, np.arange(shape[1]), np.arange(shape[0])[:, None])
    return flow


def displacement(model: str, parameters: Any, x: Array, y: Array) -> tuple[Array, Array]:
    """The vectors that a parametric model gives to some points.

    Parameters
    ----------
    model : str
        The model's name. ``PARAMETER_COUNTS[model]`` is P, and the type `Model` lists the names.
    parameters : array_like, shape (P, ...)
        Its parameters. Any further axes broadcast with the points.
    x, y : ndarray
        The points' columns and rows, which broadcast with each other.

    Returns
    -------
    u, v : ndarray
        The vectors' components.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.imaging.motion_models import displacement
    >>> u, v = displacement("affine", [1, 0.5, 0, 0, 0, 0], np.array([0, 4]), np.array([0, 0]))
    >>> u.tolist()
    [1.0, 3.0]
    """
    if model not in PARAMETER_COUNTS:
        raise unknown_name("motion model", model, PARAMETER_COUNTS)
    a = np.asarray(parameters, np.float64)
    if a.shape[:1] != (PARAMETER_COUNTS[model],):
        raise InputError(f"the {model} model has {PARAMETER_COUNTS[model]} parameters, not the shape {a.shape}")
    if model == "translation":
        origin = np.zeros(np.broadcast_shapes(np.shape(x), np.shape(y)))
        return a[0] + origin, a[1] + origin
    if model == "similarity":
        return a[0] + a[2] * x - a[3] * y, a[1] + a[3] * x + a[2] * y
    if model == "perspective":
        u, v = displacement("affine", a[:6], x, y)
        w = 1 + a[6] * x + a[7] * y
        return (x + u) / w - x, (y + v) / w - y
    return _polynomial(a[: len(a) // 2], x, y), _polynomial(a[len(a) // 2 :], x, y)


def _polynomial(a: Array, x: Array, y: Array) -> Array:
    value = a[0] + a[1] * x + a[2] * y
    if len(a) > 3:
        value += a[3] * x * y
    if len(a) > 4:
        value += a[4] * x * x + a[5] * y * y
    return value


def jacobian(model: str, parameters: Array, x: Array, y: Array) -> Array:
    """The derivatives of a model's vectors with respect to each of its parameters.

    Parameters
    ----------
    model : str
        The model's name.
    parameters : ndarray, shape (P,)
        Where to take the derivatives. It matters only for "perspective".
    x, y : ndarray, shape (N,)
        The points' columns and rows.

    Returns
    -------
    ndarray, shape (P, 2, N)
        For each parameter, the derivatives of u and of v at each point.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.imaging.motion_models import jacobian
    >>> jacobian("affine", np.zeros(6), np.array([4]), np.array([7]))[:, 0, 0].tolist()
    [1.0, 4.0, 7.0, 0.0, 0.0, 0.0]
    """
    if model != "perspective":  # linear, so each derivative is the motion of that parameter alone
        return np.stack(displacement(model, np.eye(len(parameters))[..., None], x, y), axis=1)
    target = np.stack(displacement(model, parameters, x, y)) + np.stack([x, y])
    numerators = np.concatenate([jacobian("affine", parameters[:6], x, y), [-target * x, -target * y]])
    return numerators / (1 + parameters[6] * x + parameters[7] * y)
