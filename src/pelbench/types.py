"""What passes between datasets, methods and metrics."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import numpy as np

from pelbench.arrays import UNKNOWN_ABOVE as UNKNOWN_ABOVE
from pelbench.arrays import Array as Array
from pelbench.arrays import as_flow, as_frame, is_masked
from pelbench.errors import InputError


@dataclass(frozen=True, eq=False)
class Result:
    """A method's answer.

    flow: float32 (H, W, 2) of (u, v); `first[y, x]` matches `second[y + v, x + u]`; NaN is declined.
    counters: numbers about the run. "positions" counts the candidates evaluated in the frame,
        "partition_bits" the cost of describing `blocks`, "subpixel" the vectors' steps per pixel,
        "filter_taps" the sub-pixel filter to predict with (2 bilinear, 6 H.264, 8 HEVC, 84 MPEG-4's eight), and
        "vector_bits" the whole side information of a method that does not send block vectors.
    blocks: float32 (N, 6) of x, y, width, height, u, v, for methods that give one vector to each block.
    parameters: the fitted model of a parametric method.
    inliers: bool (H, W), the pixels that follow that model.
    segments: integers (H, W), the number of each pixel's region, for methods that segment the frame.
    confidence: float32 (H, W), from 0 for a vector that is surely wrong to 1 for one that is surely right.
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
        """For notebooks: the flow in colour, and beside it the confidence, from black for 0 to white for 1."""
        drawing = import_module("pelbench.imaging.drawing")
        pictures = [drawing.flow_to_rgb(self)]
        if self.confidence is not None:
            pictures.append(drawing.as_rgb(np.asarray(self.confidence, np.float32)))
        return drawing.as_png(np.hstack(pictures))


@dataclass(frozen=True, eq=False)
class Pair:
    """Two frames and what is known about them. A method sees only the frames.

    truth: the true flow. A vector that is masked, NaN or over 1e9 is unknown, and becomes NaN.
    middle: the true frame half way between the two.
    before, after: neighbours, so that `(*before, first, second, *after)` are consecutive. For prediction,
        `first` is the frame to predict and `second` the earlier one, so that order runs back in time.
    regions: bool (H, W) masks to score apart, such as "occluded" and "visible".
    fills: errors are taken after declined vectors have been filled, as KITTI's devkit does.
    mask: bool (H, W), the only pixels to score, such as those in a fluid. Elsewhere the truth becomes unknown.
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
            self._apply(np.ma.filled(self.mask, 0) != 0)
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
    """A named run of pairs, read only when `pairs()` is called.

    files, truth_files: what the frames and the truth are read from. A change in the first reruns the
        methods; a change in the second only scores them again.
    note: a caveat for the tables, such as "compressed copy" or "reconstructed truth".
    length, pixels: how many pairs there are, and the pixels of a frame, to size the jobs.
    whole: the name of the sequence that this is one part of. Means and ranks join the parts again.
    group: a subset of the dataset that has a figure of its own, such as one of Sintel's passes.
    scene: a name that it shares with other variants of the same scene. Tests and intervals count them once.
        DATASET/SCENE names a scene of another dataset.
    pooled: every pixel weighs the same, over the pairs and over the sequences.
    submission: for each pair, its flow's path in the layout that the benchmark's server takes.
    positions: for each pair of a clip, where its first and its second frame are in the whole clip, counted from 0.
    numbers: the number that each frame of the whole clip has in its file's name, if it has one.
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
