"""One parametric motion for the whole frame (Pesquet-Popescu, Cagnazzo and Dufaux, section 7).

This folder uses only public names. You can copy it into your own `methods/`, if you rename it and the method.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeInt

from pelbench import InputError, Result, method
from pelbench.imaging.motion_models import PARAMETER_COUNTS, Model, model_flow
from pelbench.kit import blur, pyramid, warp

from .descent import gradient_method, levenberg_marquardt
from .indirect import FITS, fit_vectors, usable_vectors
from .levels import Level, lattice, sample, sigma
from .matching import block_matches, generalised_matching, match_each_block, translation
from .source import Source, check_source, source_flow
from .sparse import is_plausible, sparse_fit

Fit = Literal[
    "levenberg-marquardt",
    "gradient",
    "matching",
    "sparse",
    "least-squares",
    "tukey",
    "lmeds",
    "lts",
    "helmholtz",
    "median",
    "trimmed-mean",
    "wilcoxon",
]
DIRECT_FITS = {
    "levenberg-marquardt": levenberg_marquardt,
    "gradient": gradient_method,
    "matching": generalised_matching,
}
COARSEST_SIDE = 48
MATCHED_PIXELS = 2**17
INLIER_SIGMAS = 3
DETAIL_SIGMA = 4  # pixels
LEAST_OVERLAP = 0.25  # half of what the robust start of a direct fit needs


def _check(parameters: dict[str, Any]) -> None:
    if parameters["block_size"] and parameters["fit"] != "matching":
        raise InputError("global-motion: block_size needs fit='matching'")
    if parameters["fit"] in FITS:
        check_source(parameters)


@method(
    label="Global motion",
    family="global",
    paper="dufaux2000",
    check=_check,
    tolerance=0.01,
    tuned_on=["middlebury", "yosemite", "trees", "clips"],
    tune={
        "normalise": [False, True],
        "model": ["affine", "perspective", "quadratic"],
        "search_range": (8, 128),
        "samples": (5_000, 20_000),
    },
)
def global_motion(
    first: np.ndarray,
    second: np.ndarray,
    *,
    model: Model = "affine",
    fit: Fit = "levenberg-marquardt",
    robust: bool = True,
    search_range: Annotated[int, Field(ge=0, le=256)] = 32,
    samples: Annotated[int, Field(ge=100)] = 10_000,
    block_size: Annotated[int, Field(ge=4, le=64)] | None = None,
    field: Source = "lucas-kanade-pyramid",
    field_parameters: dict[str, Any] | None = None,
    seed: NonNegativeInt = 0,
) -> Result:
    """Global motion describes the whole frame's motion, usually the camera's, by a formula with a few parameters, such
    as a shift, a rotation and a zoom.

    model: the formula, from a shift (2 parameters) to a quadratic (12). `pelbench.imaging.motion_models` has each.
    fit: how the parameters are found: directly from the frames, from matched corners, or from another method's flow.
    robust: whether a direct fit ignores outliers, such as the pixels of a moving object.
    search_range: how far, in pixels, the block matching that starts a direct fit searches.
    samples: about how many pixels of each pyramid level a direct fit uses. Raise it to use them all.
    block_size: with the fit "matching", each block of this side gets a model of its own. None fits the whole frame.
    field: the method whose flow an indirect fit uses.
    field_parameters: the parameters of that method.
    seed: the seed of the random trials.

    The direct fits are "levenberg-marquardt", "gradient" and "matching". If `robust`, "gradient" uses Tukey's weights
    up to 4.685 σ, and the other two truncate the error at 2.5 σ; Pesquet-Popescu, Cagnazzo and Dufaux give no such
    threshold. σ comes from the median absolute difference, and is renewed as the fit improves. Flat pixels are left
    out. Coarse levels blend two motions that differ by a few pixels, so a robust fit also starts from block vectors on
    a finer level, and keeps the better result. A pixel is an inlier if it stays in the frame and the local mean of its
    absolute difference is within 3 σ, so flat parts of a moving object can pass.

    The fit "sparse" matches corners. It keeps the best of 500 random fits, with a tolerance of 2.5 pixels, and tracks
    the corners twice. With too few matches, tracking starts from no motion.

    The other fits are indirect. They use about 2,500 vectors of a dense flow, or each block's vector at its centre, and
    leave out missing vectors and flat areas. "lmeds", "lts" and "helmholtz" start from 500 random fits, and end with
    least squares on the vectors within 2.5 σ. "helmholtz" takes σ from the best quarter of the vectors. σ is at least
    0.05 pixels, and an inlier's vector is within 4.685 σ of the model. For the perspective model they minimise the
    error times its denominator, which is linear.

    A fit that fails reports no motion, except that "sparse" keeps its last good model. A perspective model has failed
    if it sends part of the frame to infinity. A direct fit has also failed if it predicts the frame's fine detail worse
    than no motion does, or if under a quarter of the pixels stay in the frame.
    """
    if fit in FITS:
        source = source_flow(first, second, field, field_parameters)
        parameters, tolerance = fit_vectors(model, fit, *usable_vectors(source, first), seed)
        if not is_plausible(model, parameters, first.shape):
            parameters = np.zeros_like(parameters)
        flow = model_flow(model, parameters, first.shape)
        inliers = np.hypot(*np.moveaxis(source.flow - flow, 2, 0)) <= tolerance
    else:
        if block_size:
            flow, parameters = match_each_block(first, second, model, block_size, search_range)
        elif fit == "sparse":
            parameters = sparse_fit(first, second, model, seed)
            flow = model_flow(model, parameters, first.shape)
        else:
            parameters = _direct(first, second, model, fit, robust, search_range, samples, seed)
            if _has_failed(first, second, model, parameters, samples):
                parameters = np.zeros_like(parameters)
            flow = model_flow(model, parameters, first.shape)
        errors = warp(second, flow, cubic=True) - first
        is_inside = warp(np.ones_like(second), flow, outside=0) > 0
        tolerance = INLIER_SIGMAS * sigma(errors[lattice(first.shape, samples)])
        inliers = is_inside & (blur(np.abs(errors), 1) <= tolerance)  # single pixels often agree by chance
    return Result(flow, {"vector_bits": 32 * parameters.size}, parameters=parameters, inliers=inliers)


def _direct(
    first: np.ndarray,
    second: np.ndarray,
    model: str,
    fit: str,
    robust: bool,
    search_range: int,
    samples: int,
    seed: int,
) -> np.ndarray:
    pairs = zip(pyramid(first, smallest=COARSEST_SIDE), pyramid(second, smallest=COARSEST_SIDE), strict=True)
    levels = [level for pair in pairs if (level := Level(model, *pair, first.shape, samples)).values.size]
    if not levels:
        return np.zeros(PARAMETER_COUNTS[model])

    def descend(parameters: np.ndarray, through: list[Level]) -> np.ndarray:
        for level in reversed(through):
            parameters = DIRECT_FITS[fit](level, parameters, robust)
        return parameters

    def matched(level: Level, model: str) -> np.ndarray:
        size = 16 if level.first.size > MATCHED_PIXELS // 4 else 8
        blocks = block_matches(level.first, level.second, size, int(np.ceil(search_range / level.scale.min())))
        points, vectors = usable_vectors(blocks, level.first)
        return fit_vectors(model, "lts", (points + 0.5) * level.scale - 0.5, vectors * level.scale, seed)[0]

    start = translation(model, matched(levels[-1], "translation"))
    if not robust:
        return descend(start, levels)
    # Coarse levels blend two motions that differ by a few pixels into one, so a finer matching gives a second start.
    middle = min(sum(level.first.size > MATCHED_PIXELS for level in levels), len(levels) - 1)
    coarse, fine = descend(start, levels[middle:]), descend(matched(levels[middle], model), [levels[middle]])
    return descend(_wider(levels[middle], coarse, fine), levels[:middle])


def _has_failed(first: np.ndarray, second: np.ndarray, model: str, parameters: np.ndarray, samples: int) -> bool:
    """A wrong fit can lower its error by sending most pixels out of the frame, or, after a change of exposure, by
    shrinking the frame onto a bright or a dark area. The latter gains nothing on the frames' detail at equal contrast.
    """
    if not is_plausible(model, parameters, first.shape):
        return True
    level = Level(model, first - blur(first, DETAIL_SIGMA), second - blur(second, DETAIL_SIGMA), first.shape, samples)

    def mismatch(parameters: np.ndarray) -> float:
        predicted = sample(level.second, level.targets(parameters), cubic=True)
        inside = ~np.isnan(predicted)
        if inside.sum() <= LEAST_OVERLAP * inside.size:
            return np.inf
        own, predicted = level.values[inside], predicted[inside]
        gain = own.std() / (predicted.std() + 1e-6)
        return np.abs(gain * (predicted - predicted.mean()) - (own - own.mean())).mean()

    return mismatch(parameters) > mismatch(np.zeros_like(parameters))


def _wider(level: Level, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The parameters that predict more 16x16 cells better. A total error would favour an object of high contrast."""
    cells = level.pixels[1] // 16 * level.first.shape[1] + level.pixels[0] // 16
    excess = np.bincount(cells, np.nan_to_num(np.abs(level.errors(one)) - np.abs(level.errors(other))))
    return other if np.sign(excess).sum() > 0 else one
