"""The linear system at the heart of the variational methods, solved by red-black over-relaxation.

With its four neighbours q held fixed, the best increment d of the pixel p solves

    (A + the sum of the bonds) d = -b + the sum over q of bond (field + d at q, less field at p).

A sweep moves every pixel past that best value, by the factor omega: first the red squares of a chequerboard, and then
the black ones, so that no pixel waits for a neighbour.
"""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import where
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array

from ._sweeps import sweeping
from ._wavefront import least_rows


def relax(field: Array, data: Array, bonds: Array, sweeps: int, omega: float = 1.9) -> Array:
    """`field + d` after some sweeps, from d = 0, towards the least value of

        the sum over pixels of (d' A d + 2 b' d) + the sum over neighbours p, q of bond (field + d at p, less at q)^2.

    data: (5, H, W) of A11, A12, A22, b1, b2.
    bonds: (2, N, H, W), to the right and downwards; N is 1 if u and v share them, or else 2.
    """
    out = np.empty_like(field)
    in_bands(_relax, field.shape[1], field, data, bonds, sweeps, omega, out, least=least_rows(field, sweeps))
    return out


@kernel(forceinline=True)
def _invert(a11: Any, a12: Any, a22: Any, bonds_u: Any, bonds_v: Any, is_inside: Any) -> Any:
    """The inverse of a pixel's matrix on the left, or zero outside the frame."""
    # The determinant, in a form that rounding cannot make negative.
    determinant = max(a11 * a22 - a12 * a12, 0) + bonds_u * a22 + bonds_v * (a11 + bonds_u)
    scale = where(is_inside, 1 / determinant, 0)
    return (a22 + bonds_v) * scale, -a12 * scale, (a11 + bonds_u) * scale


@kernel(forceinline=True)
def _over_relax(increment: Any, best: Any, omega: float) -> Any:
    """`best` is that inverse times the right-hand side."""
    return increment + omega * (best - increment)


_relax = sweeping(_invert, _over_relax)
