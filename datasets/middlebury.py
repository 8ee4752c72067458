"""The Middlebury flow benchmark's public sequences, downloaded or in a user's folder."""

from collections.abc import Iterator
from pathlib import Path

from pelbench import InputError, Pair, Sequence, dataset
from pelbench.data.downloads import fetch_each
from pelbench.formats.folders import existing_folder, files_below
from pelbench.formats.frames import Frames, Reading, in_colour
from pelbench.formats.layouts import MIDDLEBURY, from_above
from pelbench.formats.templates import attached, scenes_of

from .listing import read_truth, sequence_name

WITH_TRUTH = ("Dimetrodon", "Grove2", "Grove3", "Hydrangea", "RubberWhale", "Urban2", "Urban3", "Venus")
WITHOUT_TRUTH = ("Beanbags", "DogDance", "MiniCooper", "Walking")
MIDDLE = "{,.+}/{scene,[^/]+}/frame10i11.*"
WALKING = (
    "its red and blue samples repeat in pairs on the sensor's grid, which stands still, so no motion has a low IE in"
    " colour; IE on luma is the fairer measure there"
)


@dataset(label="Middlebury", paper="baker2011", track="small motion", leads=True, pictured="RubberWhale")
def middlebury(*, grey: bool = False) -> list[Sequence]:
    """The Middlebury benchmark's 12 public pairs, mostly with small motion. Eight have a true flow.

    It is by Baker, Scharstein, Lewis, Roth, Black and Szeliski (IJCV 2011). Each pair is frames 10 and 11, without
    neighbouring frames. All have the true frame half way between the two.

    grey: take the official grey frames instead of the colour ones.
    """
    frames = "other-data-gray" if grey else "other-data"
    paths = {
        name: [
            f"middlebury/{frames}/{name}/frame10.png",
            f"middlebury/{frames}/{name}/frame11.png",
            f"middlebury/other-gt-interp/{name}/frame10i11.png",
            *([f"middlebury/other-gt-flow/{name}/flow10.flo"] if name in WITH_TRUTH else []),
        ]
        for name in sorted(WITH_TRUTH + WITHOUT_TRUTH)
    }
    return [_sequence(name, *files) for name, files in fetch_each(paths).items()]


@dataset(label="Middlebury", paper="baker2011", track="small motion", pictured="RubberWhale")
def middlebury_folder(*, path: str | Path) -> list[Sequence]:
    """Your own pairs, in folders laid out as in the Middlebury benchmark.

    path: a folder with `NAME/frame10.png` and `NAME/frame11.png` for each sequence, or with the unpacked official
        archives. The true flow `flow10.flo` and the true middle frame `frame10i11.png` are optional.
    """
    root = existing_folder(path)
    files = from_above(root, files_below(root))
    scenes = [scene for scene in scenes_of(files, MIDDLEBURY.first) if {10, 11} & {*scene.numbers}]
    truths, middles = (attached(scenes, template, files) for template in (MIDDLEBURY.truth, MIDDLE))
    sequences: dict[str, Sequence] = {}
    for scene, truth, middle in zip(scenes, truths, middles, strict=True):
        frames = dict(zip(map(int, scene.numbers), scene.files, strict=True))
        if not {10, 11} <= frames.keys():
            raise InputError(f"{scene.files[0].parent}: needs both frame10 and frame11")
        name, index = sequence_name(scene.wildcards[0]["scene"]), scene.files.index(frames[10])
        # Of the archives' two copies of a sequence, that in colour comes first.
        sequences.setdefault(name.lower(), _sequence(name, frames[10], frames[11], middle.get(index), truth.get(index)))
    if not sequences:
        raise InputError(f"{root}: not a Middlebury folder: no NAME/frame10.png and NAME/frame11.png in it")
    return list(sequences.values())


def _sequence(name: str, first: Path, second: Path, middle: Path | None, truth: Path | None = None) -> Sequence:
    def pairs() -> Iterator[Pair]:
        frame, following, *rest = Frames([first, second, *filter(None, [middle])], Reading("stored"))
        between = in_colour(rest[0], "rgb" if frame.ndim == 3 else "luma") if rest else None
        yield Pair(frame, following, read_truth(truth, frame) if truth else None, between)

    truths = tuple(file for file in (middle, truth) if file)
    return Sequence(
        name, pairs, (first, second), truths, WALKING if name == "Walking" else "", submission=(f"{name}/flow10.flo",)
    )
