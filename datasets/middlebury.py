"""The Middlebury flow benchmark's public sequences, downloaded or in a user's folder."""

from collections.abc import Iterator
from pathlib import Path

from pelbench import InputError, Pair, Sequence, dataset
from pelbench.data.downloads import fetch_each
from pelbench.formats.folders import existing_folder, listing
from pelbench.formats.frames import Frames, Reading, in_colour
from pelbench.formats.pairing import flow_files
from pelbench.formats.scenes import frame_files

from .listing import read_truth, sequence_name

WITH_TRUTH = ("Dimetrodon", "Grove2", "Grove3", "Hydrangea", "RubberWhale", "Urban2", "Urban3", "Venus")
WITHOUT_TRUTH = ("Beanbags", "DogDance", "MiniCooper", "Walking")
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
    children = [child for child in listing(root) if child.is_dir()]
    grandchildren = [folder for child in children for folder in listing(child) if folder.is_dir()]
    # The archives keep a sequence's frames and its truths in parallel folders of one name. Colour sorts first.
    names: dict[str, str] = {}
    images: dict[str, dict[str, Path]] = {}
    flows: dict[str, dict[str, Path]] = {}
    for folder in [root, *children, *grandchildren]:
        key = folder.name.lower()
        names.setdefault(key, folder.name)
        images[key] = _by_stem(frame_files(folder, "frame1[01]*")) | images.get(key, {})
        # A flow10.png here is the colour-coded picture that comes with the truth.
        flows[key] = _by_stem([file for file in flow_files(folder) if file.suffix.lower() != ".png"]) | flows.get(
            key, {}
        )
    sequences = []
    for key, found in images.items():
        if len(frames := [found[stem] for stem in ("frame10", "frame11") if stem in found]) == 1:
            raise InputError(f"{frames[0].parent}: has {frames[0].name}, but needs both frame10 and frame11")
        if frames:
            middle, truth = found.get("frame10i11"), flows[key].get("flow10")
            sequences.append(_sequence(sequence_name(names[key]), frames[0], frames[1], middle, truth))
    if not sequences:
        raise InputError(f"{root}: not a Middlebury folder: no NAME/frame10.png and NAME/frame11.png in it")
    return sequences


def _by_stem(files: list[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for file in files:
        if (other := found.setdefault(file.stem.lower(), file)) != file:
            raise InputError(f"{file.parent}: holds both {other.name} and {file.name}; remove one")
    return found


def _sequence(name: str, first: Path, second: Path, middle: Path | None, truth: Path | None = None) -> Sequence:
    def pairs() -> Iterator[Pair]:
        frame, following, *rest = Frames([first, second, *filter(None, [middle])], Reading("stored"))
        between = in_colour(rest[0], "rgb" if frame.ndim == 3 else "luma") if rest else None
        yield Pair(frame, following, read_truth(truth, frame) if truth else None, between)

    truths = tuple(file for file in (middle, truth) if file)
    return Sequence(
        name, pairs, (first, second), truths, WALKING if name == "Walking" else "", submission=(f"{name}/flow10.flo",)
    )
