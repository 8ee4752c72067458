"""Other libraries' estimators, on one thread, as yardsticks."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from pelbench import method
from pelbench.core.types import Array
from pelbench.errors import Skipped

# The peers fail on smaller frames, some by crashing, so these are extended by repeating their edge.
_SMALLEST, _SMALLEST_FOR_POINTS = 48, 128
_LEAST_DEPTH = 0.01  # of a homography, where it is 1 at the top left pixel
Neighbours = Annotated[int, Field(ge=4, le=1024)]


@method(label="scikit-image iLK", family="peer", paper="lebesnerais2005", tolerance=0.05, tune={"radius": (2, 20)})
def skimage_ilk(first: Array, second: Array, *, radius: PositiveInt = 7) -> Array:
    """scikit-image's Lucas-Kanade optical flow, `optical_flow_ilk`. It fits one vector to the window around each pixel,
    again and again on a pyramid.

    radius: the window's radius in pixels.

    The defaults are scikit-image's.
    """
    from skimage.registration import optical_flow_ilk

    return _run_skimage(partial(optical_flow_ilk, radius=radius), first, second)


@method(
    label="scikit-image TV-L1",
    family="peer",
    paper="zach2007",
    tolerance=0.05,
    tune={"attachment": (3.0, 100.0), "tightness": (0.1, 0.8)},
)
def skimage_tv_l1(
    first: Array, second: Array, *, attachment: PositiveFloat = 15, tightness: PositiveFloat = 0.3
) -> Array:
    """scikit-image's TV-L1 optical flow, `optical_flow_tvl1`: a variational method that keeps the flow's edges sharp.

    attachment: the weight of matching. A smaller one gives a smoother flow.
    tightness: the theta of `tv-l1`. A smaller one ties the matching step and the smoothing step closer.

    The defaults are scikit-image's.
    """
    from skimage.registration import optical_flow_tvl1

    return _run_skimage(partial(optical_flow_tvl1, attachment=attachment, tightness=tightness), first, second)


@method(
    label="OpenCV DIS",
    family="peer",
    paper="kroeger2016",
    requires="cv2",
    tolerance=0.05,
    tune={"alpha": (2.0, 100.0), "patch_size": (6, 16)},
)
def opencv_dis(
    first: Array,
    second: Array,
    *,
    preset: Literal["ultrafast", "fast", "medium"] = "medium",
    alpha: PositiveFloat | None = None,
    patch_size: Annotated[int, Field(ge=4, le=16)] | None = None,
) -> Array:
    """OpenCV's dense inverse search (DIS), a very fast optical flow. It aligns small patches on a pyramid, and blends
    their vectors into a flow for every pixel.

    preset: which of OpenCV's sets of parameters to use. "medium" is the slowest and most accurate.
    alpha: the weight of smoothness in the refinement. None keeps the preset's.
    patch_size: the side of a patch in pixels. None keeps the preset's.
    """
    import cv2

    estimator = cv2.DISOpticalFlow.create(getattr(cv2, f"DISOPTICAL_FLOW_PRESET_{preset.upper()}"))
    if alpha:
        estimator.setVariationalRefinementAlpha(alpha)
    if patch_size:
        estimator.setPatchSize(patch_size)
    return _run_opencv(partial(estimator.calc, flow=None), first, second)


@method(
    label="OpenCV Farnebäck",
    family="peer",
    paper="farneback2003",
    requires="cv2",
    tolerance=0.05,
    exempt={"still": "OpenCV reports up to a tenth of a pixel near the border of equal frames"},
    tune={"window": (5, 51), "levels": (2, 7)},
)
def opencv_farneback(first: Array, second: Array, *, window: PositiveInt = 15, levels: PositiveInt = 4) -> Array:
    """OpenCV's Farnebäck optical flow. It fits a quadratic polynomial to the brightness around each pixel, and reads
    the motion from how that polynomial changes between the frames.

    window: the side in pixels of the window over which the motion is averaged.
    levels: how many levels the pyramid has, each half the size of the last.

    The other settings are those of OpenCV's tutorial: 3 iterations, `polyN` 5 and `polySigma` 1.2.
    """
    import cv2

    estimator = cv2.FarnebackOpticalFlow.create(
        numLevels=levels, pyrScale=0.5, winSize=window, numIters=3, polyN=5, polySigma=1.2
    )
    return _run_opencv(partial(estimator.calc, flow=None), first, second)


@method(
    label="OpenCV DeepFlow",
    family="peer",
    paper="weinzaepfel2013",
    requires="cv2",
    tolerance=0.05,
    caveat="without its matching",
)
def opencv_deepflow(first: Array, second: Array) -> Array:
    """OpenCV's DeepFlow, a variational optical flow on a pyramid. It lacks the paper's matching step, which is meant
    for large motion.

    OpenCV lets nothing be set.
    """
    return _run_opencv(partial(_contrib().createOptFlow_DeepFlow().calc, flow=None), first, second)


@method(
    label="OpenCV RLOF",
    family="peer",
    requires="cv2",
    colour=True,
    tolerance=0.05,
    tune={"grid_step": (3, 12), "k": (16, 256)},
)
def opencv_rlof(first: Array, second: Array, *, grid_step: PositiveInt = 6, k: Neighbours = 128) -> Array:
    """OpenCV's robust local optical flow (RLOF). It tracks a grid of points in colour, by a robust form of
    Lucas-Kanade, and fills in the flow between them without crossing edges.

    grid_step: the distance in pixels between the tracked points.
    k: how many nearby points the interpolation uses.

    The defaults are OpenCV's. It can crash where it tracks almost no points.
    """
    estimator = _contrib().DenseRLOFOpticalFlow_create(gridStep=(grid_step, grid_step), epicK=k)
    return _run_opencv(partial(_from_points, partial(estimator.calc, flow=None)), first, second, _SMALLEST_FOR_POINTS)


@method(
    label="OpenCV sparse-to-dense",
    family="peer",
    requires="cv2",
    tolerance=0.05,
    tune={"grid_step": (4, 16), "k": (16, 256)},
)
def opencv_sparse_to_dense(
    first: Array, second: Array, *, grid_step: Annotated[int, Field(ge=2)] = 8, k: Neighbours = 128
) -> Array:
    """OpenCV's sparse-to-dense optical flow. It tracks a grid of points by Lucas-Kanade on a pyramid, and fills in the
    flow between them without crossing edges.

    grid_step: the distance in pixels between the tracked points.
    k: how many nearby points the interpolation uses.

    The defaults are OpenCV's.
    """
    calculate = partial(_contrib().calcOpticalFlowSparseToDense, flow=None, grid_step=grid_step, k=k)
    return _run_opencv(partial(_from_points, calculate), first, second, _SMALLEST_FOR_POINTS)


@method(
    label="OpenCV homography",
    family="peer",
    paper="lowe2004",
    requires="cv2",
    tolerance=0.05,
    tune={"ratio": (0.6, 0.95), "threshold": (0.5, 8.0)},
)
def opencv_homography(
    first: Array, second: Array, *, ratio: Annotated[float, Field(gt=0, le=1)] = 0.75, threshold: PositiveFloat = 3
) -> Array:
    """OpenCV's usual way to find the camera's motion. It matches distinctive points (SIFT), and finds by random trials
    (RANSAC) the one perspective map, or homography, that most matches agree with.

    ratio: Lowe's test. A match is kept if its descriptor's distance is under this share of the next best one's.
    threshold: a match agrees with a homography if it lies within this many pixels of it.

    Where it finds no homography, or one that sends part of the frame to infinity, it reports no motion.
    """
    import cv2

    def calculate(*frames: Array) -> Array:
        sift = cv2.SIFT.create()
        (starts, described), (ends, candidates) = (sift.detectAndCompute(frame, None) for frame in frames)
        nearest = cv2.BFMatcher().knnMatch(described, candidates, k=2) if len(starts) and len(ends) > 1 else []
        matches = [best for best, runner_up in nearest if best.distance < ratio * runner_up.distance]
        points = np.array([(starts[match.queryIdx].pt, ends[match.trainIdx].pt) for match in matches])
        homography = None
        if len(matches) >= 4:
            homography, _ = cv2.findHomography(points[:, 0], points[:, 1], cv2.RANSAC, threshold)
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
    tune={"window": [8, 12, 16, 24, 32]},
)
def openpiv(first: Array, second: Array, *, window: Annotated[int, Field(ge=8, le=64, multiple_of=2)] = 16) -> Array:
    """OpenPIV's method for particles in a fluid, `simple_multipass`. It correlates windows of the two frames in three
    passes, each with smaller windows than the last.

    window: the side in pixels of the last pass's windows. The passes before it use four times and twice that.

    The defaults are OpenPIV's, and windows overlap by half. A bicubic spline through its vectors gives one for every
    pixel. If no window has a peak, it gives no vectors (NaN).
    """
    from openpiv.windef import PIVSettings, simple_multipass
    from scipy.interpolate import RectBivariateSpline

    settings = PIVSettings()
    settings.windowsizes, settings.overlap = (4 * window, 2 * window, window), (2 * window, window, window // 2)
    frames = [_padded(frame, 10 * window) for frame in (first, second)]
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
