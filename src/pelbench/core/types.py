"""What passes between datasets, methods and metrics."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import numpy as np

from pelbench.core.arrays import UNKNOWN_ABOVE as UNKNOWN_ABOVE
from pelbench.core.arrays import Array as Array
from pelbench.core.arrays import as_flow, as_frame, is_masked, white_pixels
from pelbench.errors import InputError


@dataclass(frozen=True, eq=False)
class Result:
    """A method's answer: a flow, and whatever else the method has found. A notebook shows it as a picture.

    Parameters
    ----------
    flow : ndarray, shape (H, W, 2)
        The vector (u, v) of each pixel: ``first[y, x]`` matches ``second[y + v, x + u]``. It is NaN where the method
        gives no answer. From `estimate`, it is float32.
    counters : dict of str to float
        Numbers about the run. pelbench reads these:

        - "positions": how many candidate vectors were tried in the frame.
        - "subpixel": the vectors' steps per pixel.
        - "filter_taps": the sub-pixel filter to predict with: 2 is bilinear, 6 H.264's, 8 HEVC's and 84 MPEG-4's.
        - "partition_bits": the bits that describe the sizes of `blocks`.
        - "vector_bits": all the bits for the motion, from a method that does not send a vector for each block.
    blocks : ndarray, shape (N, 6), optional
        Rows of x, y, width, height, u and v, from a method that gives one vector to each block.
    parameters : ndarray, optional
        The fitted model of a parametric method.
    inliers : ndarray of bool, shape (H, W), optional
        The pixels that follow that model.
    segments : ndarray of int, shape (H, W), optional
        The number of each pixel's region, from a method that divides the frame into regions.
    confidence : ndarray, shape (H, W), optional
        From 0 for a vector that is surely wrong to 1 for one that is surely right.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> pelbench.Result(np.full((48, 64, 2), (3.0, 4.0)), counters={"positions": 225})
    <Result 64x48, motion 5 px on average and at most 5>
    """

    flow: Array
    counters: dict[str, float] = field(default_factory=dict)
    blocks: Array | None = None
    parameters: Array | None = None
    inliers: Array | None = None
    segments: Array | None = field(default=None, kw_only=True)
    confidence: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if is_masked(self.flow):
            object.__setattr__(self, "flow", as_flow(self.flow))

    def __repr__(self) -> str:
        if np.shape(self.flow)[2:] != (2,):
            return f"<Result with a flow of the shape {np.shape(self.flow)}>"
        length = np.linalg.norm(as_flow(self), axis=2)
        parts = [f"{length.shape[1]}x{length.shape[0]}"]
        if (known := length[~np.isnan(length)]).size:
            parts.append(f"motion {known.mean():.3g} px on average and at most {known.max():.3g}")
        if known.size < length.size:
            parts.append(f"{1 - known.size / length.size:.0%} declined")
        if self.blocks is not None:
            parts.append(f"{len(self.blocks)} blocks")
        if self.confidence is not None:
            parts.append(f"{np.mean(np.asarray(self.confidence) >= 0.5):.0%} trusted")
        return f"<Result {', '.join(parts)}>"

    def _repr_png_(self) -> bytes:
        """For notebooks: the flow in colour, any confidence from black for 0 to white for 1, and the colours' key."""
        drawing = import_module("pelbench.imaging.drawing")
        scale = drawing.flow_scale(as_flow(self))
        pictures = [drawing.flow_to_rgb(self, scale)]
        if self.confidence is not None:
            pictures.append(drawing.as_rgb(np.asarray(self.confidence, np.float32)))
        return drawing.as_png(drawing.with_key(np.hstack(pictures), scale))


@dataclass(frozen=True, eq=False)
class Pair:
    """Two frames and what is known about them. A method sees only the frames; a metric sees everything.

    Parameters
    ----------
    first, second : ndarray, shape (H, W) or (H, W, 3)
        The frames.
    truth : array_like, shape (H, W, 2), optional
        The true flow from `first` to `second` (the ground truth). A vector that is masked, NaN or over 1e9 is unknown,
        and becomes NaN.
    middle : ndarray, optional
        The true frame half way between the two.
    before, after : tuple of ndarray
        Neighbouring frames, such that ``(*before, first, second, *after)`` are consecutive. For prediction, as in a
        codec, `first` is the frame to predict and `second` the earlier one, so that this order runs back in time.
    regions : dict of str to ndarray of bool, shape (H, W)
        Parts of the frame that also get scores of their own, such as "occluded" and "visible".
    fills : bool
        Fill the vectors that a method leaves out before taking its errors, as the KITTI benchmark does.
    mask : array_like of bool, shape (H, W), optional
        The only pixels to score, such as those in a fluid: true or white. Elsewhere the truth becomes unknown.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> first = np.random.default_rng(0).random((48, 64))
    >>> pelbench.Pair(first, np.roll(first, 2, axis=1), truth=np.full((48, 64, 2), (2.0, 0.0)))
    <Pair of the shape (48, 64), with true flow>
    """

    first: Array
    second: Array
    truth: Array | None = None
    middle: Array | None = None
    before: tuple[Array, ...] = ()
    after: tuple[Array, ...] = ()
    regions: dict[str, Array] = field(default_factory=dict)
    fills: bool = field(default=False, kw_only=True)
    mask: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for frame in (self.first, self.second, self.middle, *self.before, *self.after):
            as_frame(frame)
        if self.truth is not None:
            object.__setattr__(self, "truth", as_flow(self.truth, "the true flow"))
        if self.mask is not None:
            self._apply(white_pixels(self.mask))
        if any(map(is_masked, self.regions.values())):
            object.__setattr__(self, "regions", {name: np.ma.filled(mask, 0) for name, mask in self.regions.items()})

    def _apply(self, mask: Array) -> None:
        scored = self.first if self.truth is None else self.truth
        if scored is not None and mask.shape != np.shape(scored)[:2]:
            raise InputError(f"the mask has the shape {mask.shape}, not (H, W) = {np.shape(scored)[:2]}")
        if not mask.any():
            raise InputError("the mask is zero everywhere, so it leaves no pixel to score")
        mask.flags.writeable = False
        object.__setattr__(self, "mask", mask)
        if self.truth is not None and not np.isnan(self.truth[~mask]).all():
            object.__setattr__(self, "truth", np.where(mask[..., None], self.truth, np.nan))

    def __repr__(self) -> str:
        return f"<Pair of the shape {np.shape(self.first)}, {'without' if self.truth is None else 'with'} true flow>"


@dataclass(frozen=True)
class Sequence:
    """A named run of pairs of frames, which are read only when ``pairs()`` is called.

    Parameters
    ----------
    name : str
        Its name within its dataset.
    pairs : callable
        A function without arguments that yields or returns each `Pair`, in order.
    files, truth_files : tuple of Path
        What the frames, and the ground truth, are read from. A change in the first reruns the methods; a change in the
        second only scores them again.
    note : str
        A caveat for the tables, such as "compressed copy" or "reconstructed truth".
    length, pixels : int
        How many pairs there are, and how many pixels a frame has. They set the size of the jobs.
    whole : str
        The name of the longer sequence of which this is one part. Means and ranks join the parts again.
    group : str
        A subset of the dataset that has a score of its own, such as one of Sintel's passes.
    scene : str
        A name that it shares with other versions of the same scene, which statistical tests count once. "DATASET/SCENE"
        names a scene of another dataset.
    pooled : bool
        Every pixel weighs the same in a mean over pairs and sequences. Otherwise every pair, and every sequence, does.
    submission : tuple of str
        For each pair, the path of its flow in the layout that the benchmark's server takes.
    positions : tuple of (int, int)
        For each pair of a clip, where its first and its second frame are in the whole clip, counted from 0.
    numbers : tuple of Decimal
        The number that each frame of the whole clip has in its file's name, if it has one.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> frames = np.random.default_rng(0).random((3, 48, 64))
    >>> clip = pelbench.Sequence("noise", lambda: map(pelbench.Pair, frames, frames[1:]), length=2)
    >>> len(list(clip.pairs()))
    2
    """

    name: str
    pairs: Callable[[], Iterable[Pair]]
    files: tuple[Path, ...] = ()
    truth_files: tuple[Path, ...] = ()
    note: str = ""
    length: int = 1
    _: KW_ONLY
    pixels: int = 0
    whole: str = ""
    group: str = ""
    scene: str = ""
    pooled: bool = False
    submission: tuple[str, ...] = ()
    positions: tuple[tuple[int, int], ...] = ()
    numbers: tuple[Decimal, ...] = ()

    @property
    def direction(self) -> str:
        """It is "backward" if each frame is matched to an earlier one, as in a codec, and otherwise forward."""
        return "backward" if any(first > second for first, second in self.positions) else "forward"

    def __repr__(self) -> str:
        return f"<Sequence {self.name!r} of {self.length} pair{'' if self.length == 1 else 's'}>"
