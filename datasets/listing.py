"""What the datasets share in turning files and frames into pairs."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Literal

from pelbench import InputError, Pair, Sequence
from pelbench.core.types import Array
from pelbench.data.downloads import fetch_each, registry
from pelbench.formats import flow
from pelbench.formats.flow import Encoding
from pelbench.formats.folders import child
from pelbench.formats.frames import Frames, in_colour
from pelbench.formats.images import read_image
from pelbench.formats.layouts import Layout
from pelbench.formats.pictures import AS_STORED
from pelbench.formats.templates import attached, scenes_of

LONGEST_SEQUENCE = 50  # pairs
Direction = Literal["forward", "backward"]


def subset_folder(root: Path, subset: Literal["training", "test"]) -> Path:
    """A benchmark's training/, or its test/ or testing/. `root` is their parent, or either of them."""
    if subset == "training":
        return training if (training := child(root, "training")).is_dir() else root
    for parent in (root, root.parent) if root.name.lower() in ("training", "test", "testing") else (root,):
        if (test := child(parent, "test", "testing")).is_dir():
            return test
    raise InputError(f"{root}: has no folder test/ or testing/")


def public_pairs(folder: str, layout: Layout, *others: str) -> dict[str, list[str]]:
    """The pairs that can be downloaded into a folder: two frames, the truth, and a file for each of `others`."""
    files = {f"./{path}": Path(path) for path in sorted(registry()) if path.startswith(f"{folder}/")}
    scenes = scenes_of(files, layout.first, layout.second)
    beside = [attached(scenes, template, files) for template in (layout.truth, *others)]
    return {
        scene.wildcards[0]["scene"]: [file.as_posix() for file in (*scene.files, *(each[0] for each in own))]
        for scene, *own in zip(scenes, *beside, strict=True)
    }


def downloaded_pairs(folder: str, layout: Layout, note: str = "") -> list[Sequence]:
    def pairs(first: Path, second: Path, truth: Path) -> Iterator[Pair]:
        frame = read_image(first)
        yield Pair(frame, read_image(second), read_truth(truth, frame))

    return [
        Sequence(name, partial(pairs, *files), tuple(files[:2]), tuple(files[2:]), note)
        for name, files in fetch_each(public_pairs(folder, layout)).items()
    ]


def stored_colours(frames: Frames, index: int) -> Array:
    """RGB whose luma is the stored luma, so that results in colour and in grey can be compared."""
    return in_colour(frames.picture(index).rgb(AS_STORED), "rgb")


def pair_among(frames: list[Array], index: int, truth: Array) -> Pair:
    """The pair that starts at `index`, with all other frames as its neighbours."""
    return Pair(frames[index], frames[index + 1], truth, before=tuple(frames[:index]), after=tuple(frames[index + 2 :]))


def predicted_frames(length: int, start: int, step: int, count: int | None) -> range:
    """The numbers of the frames to predict in a clip, each from the one `step` earlier."""
    return range(start + step, length, step)[:count]


def positions_of(predicted: range) -> tuple[tuple[int, int], ...]:
    """For `Sequence.positions`."""
    return tuple((number, number - predicted.step) for number in predicted)


def prediction_pairs(read: Callable[[int], Array], length: int, predicted: range) -> Iterator[Pair]:
    """`first` is the frame to predict and `second` the earlier one. Frames are read once each, in order."""
    read, step = lru_cache(4)(read), predicted.step
    for number in predicted:
        older = (read(number - 2 * step),) if number >= 2 * step else ()
        reference, frame = read(number - step), read(number)
        following = (read(number + step),) if number + step < length else ()
        yield Pair(frame, reference, before=following, after=older)


def shards(name: str, count: int, longest: int | None = LONGEST_SEQUENCE) -> Iterator[tuple[str, slice]]:
    """Names and slices that split `count` pairs evenly into sequences short enough for one job."""
    parts = -(-count // (longest or max(count, 1)))
    for number, edges in enumerate(pairwise(count * part // max(parts, 1) for part in range(parts + 1)), 1):
        yield f"{name}-{number:0{len(str(parts))}}" if parts > 1 else name, slice(*edges)


def sequence_name(text: str) -> str:
    """A file's name without the spaces, dots and signs that tables and file names cannot hold."""
    return re.sub(r"[^\w-]+", "_", text).strip("_") or "frames"


def fitting(array: Array, file: Path, frame: Array) -> Array:
    """The array read from `file`, if it has the frame's size."""
    if array.shape[:2] != frame.shape[:2]:
        sizes = [f"{each.shape[1]}x{each.shape[0]}" for each in (array, frame)]
        raise InputError(f"{file} is {sizes[0]}, but its frame is {sizes[1]}")
    return array


def read_truth(file: Path, frame: Array, encoding: Encoding | None = "kitti") -> Array:
    return flow.read_truth(file, frame.shape, encoding)
