"""Other libraries' estimators, on one thread, as yardsticks."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from pelbench import method
from pelbench.core.types import Array
from pelbench.errors import InputError, Skipped

# The peers fail on smaller frames, some by crashing, so these are extended by repeating their edge.
_SMALLEST, _SMALLEST_FOR_POINTS = 48, 128
_LEAST_DEPTH = 0.01  # of a homography, where it is 1 at the top left pixel
Neighbours = Annotated[int, Field(ge=4, le=1024)]


@method(
    label="scikit-image iLK",
    family="peer",
    paper="lebesnerais2005",
    tolerance=0.05,
    tune={"normalise": [False, True], "radius": (2, 20), "prefilter": [False, True], "gaussian": [False, True]},
)
def skimage_ilk(
    first: Array,
    second: Array,
    *,
    radius: PositiveInt = 7,
    warps: PositiveInt = 10,
    gaussian: bool = False,
    prefilter: bool = False,
) -> Array:
    """scikit-image's Lucas-Kanade optical flow, `optical_flow_ilk`. It fits one vector to the window around each pixel,
    again and again on a pyramid.

    radius: the window's radius in pixels.
    warps: how often the second frame is warped by the flow so far, on each level.
    gaussian: whether the window's weights are Gaussian, or all equal.
    prefilter: whether a median filter cleans the flow before each warp.

    The defaults are scikit-image's.
    """
    from skimage.registration import optical_flow_ilk

    calculate = partial(optical_flow_ilk, radius=radius, num_warp=warps, gaussian=gaussian, prefilter=prefilter)
    return _run_skimage(calculate, first, second)


@method(
    label="scikit-image TV-L1",
    family="peer",
    paper="zach2007",
    tolerance=0.05,
    tune={"normalise": [False, True], "attachment": (3.0, 100.0), "tightness": (0.1, 0.8), "prefilter": [False, True]},
)
def skimage_tv_l1(
    first: Array,
    second: Array,
    *,
    attachment: PositiveFloat = 15,
    tightness: PositiveFloat = 0.3,
    warps: PositiveInt = 5,
    iterations: PositiveInt = 10,
    prefilter: bool = False,
) -> Array:
    """scikit-image's TV-L1 optical flow, `optical_flow_tvl1`: a variational method that keeps the flow's edges sharp.

    attachment: the weight of matching. A smaller one gives a smoother flow.
    tightness: the theta of `tv-l1`. A smaller one ties the matching step and the smoothing step closer.
    warps: how often the second frame is warped by the flow so far, on each level.
    iterations: how often the two steps are repeated after each warp.
    prefilter: whether a median filter cleans the flow before each warp.

    The defaults are scikit-image's.
    """
    from skimage.registration import optical_flow_tvl1

    effort = {"num_warp": warps, "num_iter": iterations, "prefilter": prefilter}
    return _run_skimage(partial(optical_flow_tvl1, attachment=attachment, tightness=tightness, **effort), first, second)


@method(
    label="OpenCV DIS",
    family="peer",
    paper="kroeger2016",
    requires="cv2",
    tolerance=0.05,
    tune={
        "normalise": [False, True],
        "finest_scale": [0, 0, 1],
        "patch_size": (5, 10),
        "alpha": (5.0, 80.0),
        "patch_stride": [3, 4],
        "coarsest_scale": [None, None, None, 2],
    },
)
def opencv_dis(
    first: Array,
    second: Array,
    *,
    preset: Literal["ultrafast", "fast", "medium"] = "medium",
    alpha: PositiveFloat | None = None,
    patch_size: Annotated[int, Field(ge=4, le=16)] | None = None,
    patch_stride: Annotated[int, Field(ge=1, le=16)] | None = None,
    finest_scale: Annotated[int, Field(ge=0, le=2)] | None = None,
    coarsest_scale: Annotated[int, Field(ge=2)] | None = None,
    iterations: PositiveInt | None = None,
    refinements: NonNegativeInt | None = None,
    gamma: NonNegativeFloat | None = None,
    delta: NonNegativeFloat | None = None,
) -> Array:
    """OpenCV's dense inverse search (DIS), a very fast optical flow. It aligns small patches on a pyramid, and blends
    their vectors into a flow for every pixel.

    preset: which of OpenCV's sets of parameters to use. "medium" is the slowest and most accurate.
    alpha: the weight of smoothness in the refinement.
    patch_size: the side of a patch in pixels.
    patch_stride: the distance in pixels between patches, which is at most their side.
    finest_scale: the pyramid's last level. 0 is the frames' own size, and each next level is half as large.
    coarsest_scale: the pyramid's first level, if the frames are large enough for it. OpenCV 4.10 cannot set it.
    iterations: how many steps align a patch.
    refinements: how many rounds the variational refinement takes on each level; 0 leaves it out.
    gamma: the weight of matching the gradient in the refinement.
    delta: the weight of matching the brightness in the refinement.

    A parameter that is None keeps the preset's value.
    """
    import cv2

    estimator = cv2.DISOpticalFlow.create(getattr(cv2, f"DISOPTICAL_FLOW_PRESET_{preset.upper()}"))
    _set(
        estimator,
        VariationalRefinementAlpha=alpha,
        PatchSize=patch_size,
        PatchStride=patch_stride,
        FinestScale=finest_scale,
        CoarsestScale=coarsest_scale,
        GradientDescentIterations=iterations,
        VariationalRefinementIterations=refinements,
        VariationalRefinementGamma=gamma,
        VariationalRefinementDelta=delta,
    )
    if estimator.getPatchStride() > estimator.getPatchSize():
        raise InputError("opencv-dis: patch_stride must be at most patch_size, or the patches leave gaps")
    return _run_opencv(partial(estimator.calc, flow=None), first, second)


@method(
    label="OpenCV Farnebäck",
    family="peer",
    paper="farneback2003",
    requires="cv2",
    tolerance=0.05,
    exempt={"still": "OpenCV reports up to a tenth of a pixel near the border of equal frames"},
    tune={
        "normalise": [False, True],
        "window": (7, 51),
        "levels": (2, 6),
        "iterations": (2, 8),
        "gaussian": [False, True],
    },
)
def opencv_farneback(
    first: Array,
    second: Array,
    *,
    window: PositiveInt = 15,
    levels: PositiveInt = 4,
    iterations: PositiveInt = 3,
    gaussian: bool = False,
    poly_n: Literal[5, 7] = 5,
    poly_sigma: PositiveFloat = 1.2,
) -> Array:
    """OpenCV's Farnebäck optical flow. It fits a quadratic polynomial to the brightness around each pixel, and reads
    the motion from how that polynomial changes between the frames.

    window: the side in pixels of the window over which the motion is averaged.
    levels: how many levels the pyramid has, each half the size of the last.
    iterations: how often the motion is measured on each level.
    gaussian: whether the window's weights are Gaussian, or all equal.
    poly_n: the size of the neighbourhood to which a polynomial is fitted.
    poly_sigma: the width of that fit's Gaussian weights, in pixels.

    The defaults are those of OpenCV's tutorial.
    """
    import cv2

    estimator = cv2.FarnebackOpticalFlow.create(
        numLevels=levels,
        pyrScale=0.5,
        winSize=window,
        numIters=iterations,
        polyN=poly_n,
        polySigma=poly_sigma,
        flags=cv2.OPTFLOW_FARNEBACK_GAUSSIAN if gaussian else 0,
    )
    return _run_opencv(partial(estimator.calc, flow=None), first, second)


@method(
    label="OpenCV DeepFlow",
    family="peer",
    paper="weinzaepfel2013",
    requires="cv2",
    tolerance=0.05,
    caveat="without its matching",
    tune={"normalise": [False, True]},
)
def opencv_deepflow(first: Array, second: Array) -> Array:
    """OpenCV's DeepFlow, a variational optical flow on a pyramid. It lacks the paper's matching step, which is meant
    for large motion.

    OpenCV lets none of its parameters be set.
    """
    return _run_opencv(partial(_contrib().createOptFlow_DeepFlow().calc, flow=None), first, second)


@method(
    label="OpenCV RLOF",
    family="peer",
    requires="cv2",
    colour=True,
    tolerance=0.05,
    tune={"normalise": [False, True], "k": (16, 256), "grid_step": (4, 12), "levels": (2, 6), "refine": [False, True]},
)
def opencv_rlof(
    first: Array,
    second: Array,
    *,
    grid_step: PositiveInt = 6,
    k: Neighbours = 128,
    levels: PositiveInt = 5,
    refine: bool = False,
) -> Array:
    """OpenCV's robust local optical flow (RLOF). It tracks a grid of points in colour, by a robust form of
    Lucas-Kanade, and fills in the flow between them without crossing edges.

    grid_step: the distance in pixels between the tracked points.
    k: how many nearby points the interpolation uses.
    levels: the most levels that the tracker's pyramid has.
    refine: whether a variational refinement follows.

    The defaults are OpenCV's. It can crash where it tracks almost no points.
    """
    tracker = _contrib().RLOFOpticalFlowParameter_create()
    tracker.setMaxLevel(levels - 1)
    estimator = _contrib().DenseRLOFOpticalFlow_create(
        tracker, gridStep=(grid_step, grid_step), epicK=k, use_variational_refinement=refine
    )
    return _run_opencv(partial(_from_points, partial(estimator.calc, flow=None)), first, second, _SMALLEST_FOR_POINTS)


@method(
    label="OpenCV sparse-to-dense",
    family="peer",
    requires="cv2",
    tolerance=0.05,
    tune={
        "normalise": [False, True],
        "k": (16, 256),
        "grid_step": (5, 16),
        "sigma": (0.01, 0.2),
        "smooth": [False, True],
    },
)
def opencv_sparse_to_dense(
    first: Array,
    second: Array,
    *,
    grid_step: Annotated[int, Field(ge=2)] = 8,
    k: Neighbours = 128,
    sigma: PositiveFloat = 0.05,
    smooth: bool = True,
) -> Array:
    """OpenCV's sparse-to-dense optical flow. It tracks a grid of points by Lucas-Kanade on a pyramid, and fills in the
    flow between them without crossing edges.

    grid_step: the distance in pixels between the tracked points.
    k: how many nearby points the interpolation uses.
    sigma: how fast a point's weight falls with its distance.
    smooth: whether an edge-aware filter smooths the flow at the end.

    The defaults are OpenCV's.
    """
    calculate = partial(
        _contrib().calcOpticalFlowSparseToDense, flow=None, grid_step=grid_step, k=k, sigma=sigma, use_post_proc=smooth
    )
    return _run_opencv(partial(_from_points, calculate), first, second, _SMALLEST_FOR_POINTS)


@method(
    label="OpenCV homography",
    family="peer",
    paper="lowe2004",
    requires="cv2",
    tolerance=0.05,
    tune={
        "normalise": [False, True],
        "precise_upscale": [False, True, True],
        "contrast_threshold": (0.008, 0.06),
        "threshold": (0.7, 4.0),
        "ratio": (0.65, 0.9),
        "fit": ["ransac", "magsac"],
    },
)
def opencv_homography(
    first: Array,
    second: Array,
    *,
    ratio: Annotated[float, Field(gt=0, le=1)] = 0.75,
    threshold: PositiveFloat = 3,
    contrast_threshold: PositiveFloat = 0.04,
    precise_upscale: bool = False,
    fit: Literal["ransac", "magsac"] = "ransac",
) -> Array:
    """OpenCV's usual way to find the camera's motion. It matches distinctive points (SIFT), and finds by random trials
    (RANSAC) the one perspective map, or homography, that most matches agree with.

    ratio: Lowe's test. A match is kept if its descriptor's distance is under this share of the next best one's.
    threshold: a match agrees with a homography if it lies within this many pixels of it.
    contrast_threshold: SIFT drops points of less contrast than this.
    precise_upscale: SIFT's `enable_precise_upscale`, which keeps its enlarged first level from shifting the points.
    fit: "ransac" counts the matches that agree. "magsac" weighs them by their errors (MAGSAC++).

    Where it finds no homography, or one that sends part of the frame to infinity, it reports no motion.
    """
    import cv2

    def calculate(*frames: Array) -> Array:
        sift = cv2.SIFT.create(contrastThreshold=contrast_threshold, enable_precise_upscale=precise_upscale)
        (starts, described), (ends, candidates) = (sift.detectAndCompute(frame, None) for frame in frames)
        nearest = cv2.BFMatcher().knnMatch(described, candidates, k=2) if len(starts) and len(ends) > 1 else []
        matches = [best for best, runner_up in nearest if best.distance < ratio * runner_up.distance]
        points = np.array([(starts[match.queryIdx].pt, ends[match.trainIdx].pt) for match in matches])
        homography = None
        if len(matches) >= 4:
            estimator = cv2.RANSAC if fit == "ransac" else cv2.USAC_MAGSAC
            homography, _ = cv2.findHomography(points[:, 0], points[:, 1], estimator, threshold)
        pixels = np.moveaxis(np.indices(frames[0].shape, np.float64)[::-1], 0, 2).copy()
        if homography is None or (pixels @ homography[2, :2] + homography[2, 2]).min() < _LEAST_DEPTH:
            homography = np.eye(3)
        return cv2.perspectiveTransform(pixels, homography) - pixels

    return _run_opencv(calculate, first, second)


@method(
    label="OpenPIV",
    family="peer",
    requires="openpiv",
    tolerance=0.2,
    exempt={"still": "OpenPIV's peak fit gives up to a tenth of a pixel on equal frames"},
    tune={
        "normalise": [False, True],
        "window": [8, 8, 12, 16],
        "passes": [3, 4],
        "median_threshold": (1.0, 5.0),
        "search_range": (15, 60),
    },
)
def openpiv(
    first: Array,
    second: Array,
    *,
    window: Annotated[int, Field(ge=8, le=64, multiple_of=2)] = 16,
    passes: Annotated[int, Field(ge=1, le=5)] = 3,
    search_range: PositiveInt = 30,
    median_threshold: PositiveFloat = 3,
) -> Array:
    """OpenPIV's method for particles in a fluid, `simple_multipass`. It correlates windows of the two frames in several
    passes, each with smaller windows than the last.

    window: the side in pixels of the last pass's windows. Each pass before it has twice the side of the next.
    passes: how many passes there are.
    search_range: a vector whose u or v is over this many pixels is replaced from its neighbours.
    median_threshold: so is one that is this many pixels from its neighbours' median.

    The defaults are OpenPIV's, and windows overlap by half. A bicubic spline through its vectors gives one for every
    pixel. If no window has a peak, it gives no vectors (NaN).
    """
    from openpiv.windef import PIVSettings, simple_multipass
    from scipy.interpolate import RectBivariateSpline

    sides = tuple(window * 2**later for later in reversed(range(passes)))
    settings = PIVSettings()
    settings.windowsizes, settings.overlap = sides, tuple(side // 2 for side in sides)
    settings.num_iterations, settings.median_threshold = passes, median_threshold
    settings.min_max_u_disp = settings.min_max_v_disp = -search_range, search_range
    frames = [_padded(frame, 5 * sides[0] // 2) for frame in (first, second)]
    try:
        with warnings.catch_warnings(action="ignore"):  # of windows that are blank
            x, y, u, v, _ = simple_multipass(*frames, settings)
    except ValueError as error:
        if "values to unpack" not in str(error):
            raise
        return np.full((*first.shape, 2), np.nan, np.float32)  # this is how it fails when no window has a peak
    # Its y and v point upwards.
    splines = [RectBivariateSpline(y[::-1, 0], x[0], np.nan_to_num(each)) for each in (u, -v)]
    return np.dstack([spline(*map(np.arange, first.shape)) for spline in splines])


def _set(estimator: Any, **settings: float | None) -> None:
    """Call OpenCV's setter for each value that is given."""
    for name, value in settings.items():
        if value is None:
            continue
        if not hasattr(estimator, f"set{name}"):
            raise Skipped(f"this version of OpenCV has no set{name}")
        getattr(estimator, f"set{name}")(value)


def _contrib() -> Any:
    import cv2

    if (contrib := getattr(cv2, "optflow", None)) is None:
        raise Skipped("this peer needs opencv-contrib-python-headless; this OpenCV has no `optflow` module")
    return contrib


def _from_points(calculate: Callable[[Array, Array], Array], first: Array, second: Array) -> Array:
    """Where no point can be tracked, the interpolator raises or leaves its output unset."""
    import cv2

    try:
        if np.ptp(first):
            return calculate(first, second)
    except cv2.error as error:
        if "from_points" not in str(error) and "match_num" not in str(error):
            raise
    return np.full((*first.shape[:2], 2), np.nan, np.float32)


def _padded(frame: Array, least: int = _SMALLEST) -> Array:
    margins = [(0, max(least - side, 0)) for side in frame.shape[:2]] + [(0, 0)] * (frame.ndim - 2)
    return np.pad(frame, margins, mode="edge") if min(frame.shape[:2]) < least else frame


def _run_skimage(function: Any, first: Array, second: Array) -> Array:
    v, u = function(_padded(first) / 255, _padded(second) / 255)
    return np.stack([u, v], axis=2)[: first.shape[0], : first.shape[1]]


def _run_opencv(
    calculate: Callable[[Array, Array], Array], first: Array, second: Array, least: int = _SMALLEST
) -> Array:
    import cv2

    # Rounded to 8 bits, and in colour as BGR.
    frames = [cv2.convertScaleAbs(np.maximum(_padded(frame, least), 0)) for frame in (first, second)]
    frames = [frame[..., ::-1].copy() if frame.ndim == 3 else frame for frame in frames]
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        return calculate(*frames)[: first.shape[0], : first.shape[1]]
    finally:
        cv2.setNumThreads(threads)
