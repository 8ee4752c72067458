"""Koc and Liu's estimator in the DCT domain, by pseudo phases.

Along one axis of N samples, let X be the cosine and sine transforms of the second kind of `second`, and Z those of
the first kind of `first`. A shift by u turns one into the other:

    Xc = Zc gc - Zs gs,    Xs = Zs gc + Zc gs,    with the pseudo phases gc, gs = cos, sin(k π (u + 1/2) / N).

In two dimensions there are four of each, named by their function of x and then of y: cc, cs, sc and ss.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from pelbench import Result, kernel, method
from pelbench.compiled.lanes import LANES, load_unchecked, spread, store
from pelbench.core.types import Array
from pelbench.kit import Areas, gradient, per_block

from .phase_correlation import best_candidate, cross_power, magnitudes

Four = tuple[Array, Array, Array, Array]


@method(
    label="DCT pseudo-phase",
    family="frequency",
    paper="koc1998",
    tolerance=0.02,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={"normalise": [False, True], "block_size": (8, 64), "margin": (4, 32)},
)
def dct_phase(
    first: Array,
    second: Array,
    *,
    block_size: Annotated[int, Field(ge=2, le=1024)] | None = 16,
    margin: Annotated[int, Field(ge=0, le=256)] = 8,
    subpixel: Annotated[int, Field(ge=1, le=1024)] = 4,
    edges: bool = True,
) -> Result:
    """Koc and Liu's method (1998) finds each block's shift as phase correlation does, but from the discrete cosine and
    sine transforms. It was designed for video coders, which already compute the cosine transform (DCT).

    block_size: the side of a block in pixels. None gives one vector to the whole frame.
    margin: how many pixels around a block are transformed with it.
    subpixel: vectors are refined to 1 / subpixel pixels, by evaluating the inverse transforms between pixels.
    edges: whether to work on the magnitude of the gradient instead of the brightness.

    The frames' transforms give four "pseudo phases" at each frequency. The inverse transforms of two of them peak at
    the size of the shift, and their signs give its direction. Our own choices are the window, the gradient as the edge
    detector, scaling pseudo phases over 1 back to 1, one peak search on the sum of both magnitudes, and keeping the
    zero vector where it predicts the block as well. All transforms are computed from pixels, so the saving inside a
    coder does not show.
    """

    def measure(blocks: Array, firsts: Areas, seconds: Areas) -> Array:
        phases = pseudo_phases(firsts(blocks[:, :2]), seconds(blocks[:, :2]))
        vectors = _refined(phases, _whole_shift(phases), subpixel)
        return best_candidate(first, second, blocks, np.stack([np.zeros_like(vectors), vectors], axis=1))

    features = [np.hypot(*gradient(frame)) if edges else frame for frame in (first, second)]
    return per_block(features[0], features[1], measure, block_size=block_size, margin=margin, subpixel=subpixel)


def pseudo_phases(firsts: Array, seconds: Array) -> Four:
    """The solution of the four equations at each pair of frequencies, which separate into two complex divisions."""
    ratios = []
    for z, x in zip(_combined(_transforms(firsts, 0)), _combined(_transforms(seconds, 0.5)), strict=True):
        cross = cross_power(x, z)
        ratios.append(
            cross * (1 / np.maximum(z.real**2 + z.imag**2 + 1e-6, magnitudes(cross)))
        )  # no sine or cosine exceeds 1
    plus, minus = (ratios[0] + ratios[1]) * 0.5, (ratios[0] - ratios[1]) * 0.5
    return plus.real, minus.imag, plus.imag, -minus.real


def _combined(transforms: Four) -> tuple[Array, Array]:
    """The sums against exp(i (a + b)) and exp(i (a - b)), where a is the angle along x and b along y."""
    cc, cs, sc, ss = transforms
    return (cc - ss) + 1j * (sc + cs), (cc + ss) + 1j * (sc - cs)


def _waves(length: int, positions: Array) -> tuple[Array, Array]:
    """cos and sin(k π position / length), with k = 0 ... length - 1 along a new last axis."""
    angles = np.pi / length * positions[..., None] * np.arange(length)
    return np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)


def _transforms(areas: Array, offset: float) -> Four:
    (cos_y, sin_y), (cos_x, sin_x) = (_waves(side, np.arange(side) + offset) for side in areas.shape[1:])
    c, s = product(areas, cos_x), product(areas, sin_x)
    return product(cos_y.T, c), product(sin_y.T, c), product(cos_y.T, s), product(sin_y.T, s)


def _whole_shift(phases: Four) -> Array:
    """Both inverse transforms peak at the index u, or -u - 1 if u is negative; DSC has u's sign and DCS has v's."""
    _, cs, sc, _ = phases
    (cos_y, sin_y), (cos_x, sin_x) = (_waves(side, np.arange(max(side // 2, 1)) + 0.5) for side in cs.shape[1:])
    dsc, dcs = product(product(cos_y, sc), sin_x.T), product(product(sin_y, cs), cos_x.T)
    row, column = _highest(np.abs(dsc) + np.abs(dcs))
    peak = np.arange(len(dsc)), row, column
    return np.column_stack([np.where(dsc[peak] >= 0, column, -column - 1), np.where(dcs[peak] >= 0, row, -row - 1)])


def _refined(phases: Four, shifts: Array, subpixel: int) -> Array:
    """The inverse transforms can be evaluated between pixels, so no picture is interpolated."""
    cc, cs, sc, ss = phases
    vectors, step = shifts.astype(np.float64), 1.0
    while step > 1 / subpixel:
        step = max(step / 4, 1 / subpixel)
        offsets = step * np.array([0, -1, 1, -2, 2, -3, 3])  # a tie keeps the centre
        cos_x, sin_x = (wave.mT for wave in _waves(cc.shape[2], vectors[:, :1] + offsets + 0.5))
        cos_y, sin_y = _waves(cc.shape[1], vectors[:, 1:] + offsets + 0.5)
        even, odd = product(cos_y, cc) + product(sin_y, cs), product(cos_y, sc) + product(sin_y, ss)
        row, column = _highest(product(even, cos_x) + product(odd, sin_x))
        vectors += np.column_stack([offsets[column], offsets[row]])
    return vectors


def _highest(surfaces: Array) -> tuple[Array, Array]:
    return np.divmod(surfaces.reshape(len(surfaces), -1).argmax(axis=1), surfaces.shape[2])


def product(left: Array, right: Array) -> Array:
    """`left @ right` for matrices or stacks of them. BLAS rounds as the processor likes, which moves faint peaks."""
    left, right = (np.ascontiguousarray(each, np.float32).reshape(-1, *each.shape[-2:]) for each in (left, right))
    out = np.empty((max(len(left), len(right)), left.shape[1], right.shape[2]), np.float32)
    if right.shape[2] % LANES:
        right = np.pad(right, ((0, 0), (0, 0), (0, -right.shape[2] % LANES)))
    _product(left, right, out)
    return out


@kernel
def _product(left: Array, right: Array, out: Array) -> None:
    """Four rows at a time, whose sums need not wait for each other."""
    count, rows, columns = out.shape
    for n in range(count):
        own, other = n % len(left), n % len(right)
        for y in range(0, rows, 4):
            ys = y, min(y + 1, rows - 1), min(y + 2, rows - 1), min(y + 3, rows - 1)
            for x in range(0, columns, LANES):
                a = b = c = d = spread(0)
                for k in range(left.shape[2]):
                    line = load_unchecked(right, other, k, x)
                    a, b = a + left[own, ys[0], k] * line, b + left[own, ys[1], k] * line
                    c, d = c + left[own, ys[2], k] * line, d + left[own, ys[3], k] * line
                for index, sums in enumerate((a, b, c, d)):
                    store(out, n, ys[index], x, sums)
