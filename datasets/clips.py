"""The standard test clips of video coding, as pairs for prediction."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from pelbench import Pair, Sequence, dataset, read_frames
from pelbench.core.types import Array
from pelbench.data.downloads import at_hand, fetch, fetch_each
from pelbench.formats.frames import Colour, in_colour
from pelbench.formats.yuv import index_y4m

from .listing import positions_of, predicted_frames, prediction_pairs, stored_colours

Side = Annotated[int, Field(ge=1, le=8192)]
QCIF, CIF = (176, 144), (352, 288)
XiphName = Literal[
    "coastguard_qcif",
    "flower_cif",
    "football_cif",
    "foreman_cif",
    "foreman_qcif",
    "miss_am_qcif",
    "mobile_cif",
    "suzie_qcif",
    "tennis_sif",
]


class Clip(NamedTuple):
    paths: list[str]  # one file, or a file for each frame
    length: int  # a fact about the pinned file, so that planning decodes nothing
    note: str = ""


CLIPS = {
    "bus": Clip(["clips/bus_qcif_15fps.y4m"], 75),
    "coastguard": Clip(["clips/coastguard_qcif.mp4"], 300, "compressed copy"),
    "flower": Clip(["clips/flower_sif.mpg"], 10, "compressed copy of poor quality"),
    "football": Clip(["clips/football_cif.mp4"], 260, "compressed copy"),
    "foreman": Clip(["clips/foreman_cif.264"], 300, "compressed copy"),
    "garden": Clip(["clips/garden_1.png", "clips/garden_2.png"], 2, "copy converted to RGB"),
    "mobile": Clip(["clips/mobile_cif.264"], 30, "lightly compressed copy"),
    "suzie": Clip(["clips/suzie.mat"], 20, "copy converted to RGB"),
    "tennis": Clip([f"clips/tennis_sif/stennis.{number}.yuv" for number in range(30, 40)], 10),
}
ClipName = Literal[
    "bus", "coastguard", "flower", "football", "foreman", "garden", "miss-america", "mobile", "suzie", "tennis"
]
# The stems of Xiph's files. Our Tennis is uncompressed already.
ORIGINALS = {name: name for name in ("coastguard", "flower", "football", "foreman", "mobile", "suzie")}
ORIGINALS["miss-america"] = "miss_am"
# The first frames of `stretches`, evenly spaced.
LATER_STARTS = {
    "bus": [25, 50],
    "coastguard": [100, 200],
    "football": [87, 173],
    "foreman": [100, 200],
    "mobile": [15],
    "suzie": [10],
}


@dataset(label="Standard clips", track="coding", ranked_by="bd-rate", pictured="foreman")
def clips(
    *,
    names: tuple[ClipName, ...] | None = None,
    originals: bool = False,
    step: PositiveInt = 1,
    count: PositiveInt | None = 4,
    start: NonNegativeInt = 0,
    size: tuple[Side, Side] | None = None,
    colour: bool = False,
) -> list[Sequence]:
    """Nine standard test clips of video coding. They have no ground truth, and are scored by prediction.

    Each frame is predicted from an earlier one, so a pair runs back in time: `first` is the frame to predict, and
    `second` is the earlier one. Where the clip has them, `after` holds the frame before `second`, and `before` the
    frame after `first`. Frames are decoded as they are needed.

    names: take only these clips, so that no others are downloaded.
    originals: use a clip's uncompressed original wherever the dataset `xiph` has downloaded it. This also adds
        `miss-america`, of which there is no other copy.
    step: how many frames lie from one frame of a pair to the other, and from one pair to the next.
    count: the most pairs to take from each clip, or null for all. A clip that is too short for one pair is left out.
    start: the number of the first frame to use, counted from 0.
    size: [width, height] to scale the frames to, with a Lanczos filter. By default they keep their size.
    colour: give RGB frames instead of luma (brightness) alone.
    """
    table = {}
    for name in names or get_args(ClipName):
        paths = [f"xiph/{ORIGINALS.get(name)}_{form}.y4m" for form in ("qcif", "cif")]
        if found := [path for path in paths if originals and at_hand(path)]:
            table[name] = _original(found[0] if size == QCIF else found[-1])
        elif name in CLIPS:
            table[name] = CLIPS[name]
    return _sequences(table, step, count, start, size, colour)


@dataset(label="Later stretches of the clips", track="coding", ranked_by="bd-rate")
def stretches(*, count: PositiveInt = 2) -> list[Sequence]:
    """Ten later parts of the standard clips, so that a clip's opening alone does not decide a ranking.

    Each is named after its first frame, as in `foreman-100`. A clip is one shot, so the statistics count it and its
    stretches as one scene.

    count: the number of pairs in each stretch.
    """
    fetch_each({name: CLIPS[name].paths for name in LATER_STARTS})
    sequences = []
    for name, starts in LATER_STARTS.items():
        for start in starts if all(map(at_hand, CLIPS[name].paths)) else ():
            (found,) = _sequences({name: CLIPS[name]}, 1, count, start, None, False)
            sequences.append(replace(found, name=f"{name}-{start}", scene=f"clips/{name}"))
    return sequences


@dataset(label="Xiph clips", opt_in=True, track="coding", ranked_by="bd-rate")
def xiph(
    *,
    names: tuple[XiphName, ...] = ("coastguard_qcif", "foreman_qcif", "miss_am_qcif", "suzie_qcif"),
    step: PositiveInt = 1,
    count: PositiveInt | None = 4,
    start: NonNegativeInt = 0,
    size: tuple[Side, Side] | None = None,
    colour: bool = False,
) -> list[Sequence]:
    """Uncompressed originals of the standard video clips, from Xiph.org. They have no ground truth.

    Only `coastguard_qcif` and `foreman_qcif` have a known SHA-256 checksum. For the others, the first download that
    reads as a whole Y4M file sets it, with a notice. To accept another file, delete `data/xiph/NAME.y4m.sha256` in the
    cache.

    names: the clips to download.
    step: how many frames lie from one frame of a pair to the other, and from one pair to the next.
    count: the most pairs to take from each clip, or null for all. A clip that is too short for one pair is left out.
    start: the number of the first frame to use, counted from 0.
    size: [width, height] to scale the frames to, with a Lanczos filter. By default they keep their size.
    colour: give RGB frames instead of luma (brightness) alone.
    """
    paths = {str(name): f"xiph/{name}.y4m" for name in names}
    found = fetch_each({name: [path] for name, path in paths.items()}, check=index_y4m)
    return _sequences({name: _original(paths[name]) for name in found}, step, count, start, size, colour)


def _original(path: str) -> Clip:
    return Clip([path], len(read_frames(fetch([path], check=index_y4m)[path])))


def _sequences(
    table: dict[str, Clip],
    step: int,
    count: int | None,
    start: int,
    size: tuple[int, int] | None,
    colour: bool,
) -> list[Sequence]:
    files = fetch_each({name: clip.paths for name, clip in table.items()})

    def pairs(own: tuple[Path, ...], length: int, predicted: range) -> Iterator[Pair]:
        read = _reader(own, "rgb" if colour else "luma")
        return prediction_pairs(lambda number: _scaled(read(number), size), length, predicted)

    sequences = []
    for name, clip in table.items():
        if name in files and (predicted := predicted_frames(clip.length, start, step, count)):
            own = tuple(files[name])
            read = partial(pairs, own, clip.length, predicted)
            sequences.append(
                Sequence(
                    name,
                    read,
                    own,
                    note=clip.note,
                    length=len(predicted),
                    pixels=math.prod(size or CIF),
                    scene="flower" if name == "garden" else "",
                    positions=positions_of(predicted),
                    numbers=tuple(map(Decimal, range(clip.length))),
                )
            )
    return sequences


def _reader(files: tuple[Path, ...], colour: Colour) -> Callable[[int], Array]:
    if len(files) > 1:
        raw: dict[str, Any] = {"size": (352, 240), "pixel_format": "yuv420p"} if files[0].suffix == ".yuv" else {}
        return lambda number: read_frames(files[number], colour=colour, **raw)[0]
    if files[0].suffix == ".mat":
        from scipy.io import loadmat

        stack = np.rint(loadmat(files[0])["X"] * 255).astype(np.uint8)
        return lambda number: in_colour(stack[..., number], colour)
    frames = read_frames(files[0])
    return partial(stored_colours, frames) if colour == "rgb" else frames.__getitem__


def _scaled(frame: Array, size: tuple[int, int] | None) -> Array:
    if size is None:
        return frame
    from PIL import Image

    return np.array(Image.fromarray(frame).resize(size, Image.Resampling.LANCZOS))
