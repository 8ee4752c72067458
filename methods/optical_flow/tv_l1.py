"""TV-L1 optical flow, which minimises the integral of lambda |rho| + |grad u| + |grad v|, rho = Ix u + Iy v + R.

A second field, tied to the flow by 1 / (2 theta) times their squared distance, splits this into two easy steps: a
thresholding at each pixel for the data term, and total-variation denoising.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from pelbench import method
from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load, store
from pelbench.core.types import Array
from pelbench.imaging.median import median
from pelbench.imaging.pyramid import as_flow, blur, coarse_to_fine

from .constraint import Factor, Sigma, Weight, stretched, warped_terms, with_gradient
from .total_variation import divergence, iterator


@method(
    label="TV-L1",
    family="optical-flow",
    paper="zach2007",
    tolerance=0.05,
    tuned_on=["middlebury"],
    tune={
        "normalise": [False, True],
        "data_weight": (0.03, 1.0),
        "theta": (0.1, 0.8),
        "factor": (0.5, 0.85),
        "levels": [None, None, None, 4],
    },
)
def tv_l1(
    first: Array,
    second: Array,
    *,
    data_weight: Weight = 0.25,
    theta: Annotated[float, Field(ge=1e-3, le=10)] = 0.3,
    factor: Factor = 0.5,
    levels: PositiveInt | None = None,
    warps: PositiveInt = 5,
    iterations: PositiveInt = 25,
    median_size: Literal[1, 3, 5] = 3,
    sigma: Sigma = 0.0,
) -> Array:
    """TV-L1, the variational optical flow of Zach, Pock and Bischof (2007). It penalises absolute values instead of
    squares, so that it tolerates outliers (L1) and keeps the flow's edges sharp (total variation, TV).

    data_weight: the weight of matching, the paper's lambda, for grey levels of 0-255. Less gives a smoother flow.
    theta: the method alternates a matching step and a smoothing step. A smaller theta ties their results closer.
    factor: the size of each level of the pyramid, as a share of the next larger one.
    levels: the most levels that the pyramid has. None goes down to 16 pixels on the shorter side.
    warps: how often the second frame is warped by the flow so far, on each level.
    iterations: how often the two steps are repeated after each warp.
    median_size: the side of the median filter that cleans the flow after each warp; 1 leaves it out.
    sigma: the width of a Gaussian blur of the frames, in pixels.

    The dual step is 1/4. Departures: both frames are stretched together to 0-255; the number of iterations is fixed;
    and the median is Wedel et al.'s (2009).
    """

    def refine(first: Array, second: Array, field: Array) -> Array:
        target, dual = with_gradient(second), np.zeros((4, *first.shape), np.float32)
        for _ in range(warps):
            iterate(field, dual, warped_terms(first, target, field), iterations, theta, data_weight)
            field = median(field, median_size)
        return field

    first, second = (blur(frame, sigma) for frame in stretched(first, second))
    return as_flow(coarse_to_fine(first, second, refine, factor, levels=levels))


@kernel(forceinline=True)
def _threshold_row(field: Array, dual: Array, terms: Array, y: int, theta: float, weight: float) -> None:
    reach = weight * theta
    for x in range(0, field.shape[2], LANES):
        ix, iy, u, v = load(terms, 0, y, x), load(terms, 1, y, x), load(field, 0, y, x), load(field, 1, y, x)
        rho = ix * u + iy * v + load(terms, 2, y, x)
        # The paper's three cases in one: step along the gradient to rho = 0, but by at most lambda theta.
        step = min(max(rho / (ix * ix + iy * iy + 1e-10), -reach), reach)
        store(field, 0, y, x, u - step * ix + theta * divergence(dual, 0, y, x))
        store(field, 1, y, x, v - step * iy + theta * divergence(dual, 1, y, x))


iterate = iterator(_threshold_row)
