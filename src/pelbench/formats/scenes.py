"""Which files of one folder are frames, in what order, and where a scene ends."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fnmatch import fnmatchcase
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median_low
from typing import Literal, NamedTuple

from pelbench.errors import InputError, guess, some, warn
from pelbench.formats.folders import listing
from pelbench.formats.images import IMAGE_SUFFIXES, is_image
from pelbench.formats.names import FRAME_WORDS, PAIR_WORDS, Name, series_of, stem_of, varying, words_of
from pelbench.formats.raw import RAW_SUFFIXES
from pelbench.formats.video import STILL_SUFFIXES

Split = Literal["auto", "one", "numbered", "pairs"]
# Files and folders with these words go with frames, and are none themselves.
COMPANION_WORDS = frozenset(
    {"flow", "flows", "gt", "truth", "occ", "noc", "occlusion", "occlusions", "invalid", "valid", "mask", "masks"}
    | {"depth", "disp", "disparity", "seg", "obj", "map", "maps", "viz", "unc", "uncertainty"}
)
_PARALLEL_WORDS = ("cam", "camera", "view", "c", "ch", "channel", "z")  # their numbers do not count time


class Scene(NamedTuple):
    """Files that follow each other in time.

    name: "" if it is the folder's only scene. prefix: what its files' names have before the frame's number.
    numbers: each file's, or None if the names have none.
    """

    name: str
    files: list[Path]
    numbers: list[Decimal] | None = None
    prefix: str = ""
    known_step: int | None = None

    @property
    def step(self) -> Decimal:
        """The usual difference between two numbers."""
        if self.known_step:
            return Decimal(self.known_step)
        return median_low([later - earlier for earlier, later in pairwise(self.numbers or ())] or [Decimal(1)])

    def gaps(self) -> list[int]:
        """The files after which some are missing."""
        steps = [later - earlier for earlier, later in pairwise(self.numbers or ())]
        longest = self.step * Decimal("1.6")  # times in names jitter
        return [index for index, step in enumerate(steps) if step > longest]


def frame_files(folder: Path, pattern: str | None = None, *, any_raw: bool = False) -> list[Path]:
    """The images, or else the raw frames. With `any_raw`, a file whose suffix is a number is one."""
    files = [path for path in listing(folder) if fnmatchcase(path.name.lower(), (pattern or "*").lower())]
    numbered = [path for path in files if path.suffix[1:].isdecimal() and path.is_file()]
    images = [path for path in files if path.suffix.lower() in IMAGE_SUFFIXES | STILL_SUFFIXES and not path.is_dir()]
    images += filter(is_image, numbered)
    raw = [path for path in files if path.suffix.lower() in RAW_SUFFIXES and not path.is_dir()]
    files = images or raw or (numbered if any_raw else [])
    ends = {path: words_of(stem_of(path)) for path in files}
    frames = [path for path, words in ends.items() if COMPANION_WORDS.isdisjoint(words[:1] + words[-1:])]
    if pattern or not 1 < len(frames) < len(files):
        return files
    others = some(sorted(path.name for path in {*files} - {*frames}))
    guess(f"{folder}: {others} go with the frames, and are none; `pattern` chooses the files")
    return frames


def scenes_of(files: list[Path], split: Split = "auto") -> list[Scene]:
    """The scenes among one folder's frames. If no two names differ only in numbers, it is one, in the given order."""
    everything = series_of(files)
    if not (runs := [series for series in everything if len(series) > 1]):
        return _in_pairs(Scene("", files)) if split == "pairs" else [Scene("", files)]
    folder = files[0].parent
    if strays := [series[0].path.name for series in everything if len(series) == 1]:
        warn(f"{folder}: ignoring {some(strays)}: not named like {runs[0][0].path.name}")
    for earlier, later in (both for series in runs for both in pairwise(series)):
        if earlier.values == later.values:
            raise InputError(f"{folder}: {earlier.path.name} and {later.path.name} have the same number; remove one")
    scenes = [scene for series in runs for scene in _split(series, split)]
    _refuse_parallel(scenes, split)
    if split == "pairs":
        return [pair for scene in scenes for pair in _in_pairs(scene)]
    if len(scenes) == 1:
        return [scenes[0]._replace(name="")]
    if split == "auto":
        guess(f"{folder}: the names show {len(scenes)} separate scenes; `scenes: one` joins those of one series")
    if len({scene.name for scene in scenes}) < len(scenes):
        scenes = [scene._replace(name=scene.files[0].stem) for scene in scenes]
    return scenes


def _split(series: list[Name], split: Split) -> Iterator[Scene]:
    *leading, counter = varying(series)
    if split == "numbered":
        *leading, counter = sorted({*leading, counter, len(series[0].values) - 1})
    first = series[0]
    if leading and split == "auto" and (words_of(first.texts[counter]) or [""])[-1] in _PARALLEL_WORDS:
        raise _ambiguous([first.path, series[1].path])
    if not leading:
        yield _scene(series, counter)
    elif len({name.values[leading[0]] for name in series}) == len(series) and split != "numbered":
        yield _scene(series, leading[0])  # a count, then a time or the like
    else:
        groups = [list(group) for _, group in groupby(series, lambda name: name.values[:counter])]
        if split in ("one", "pairs") or (split == "auto" and _is_clock(groups, leading[-1], counter)):
            if split == "auto":
                guess(f"{first.path.parent}: the names' numbers are read as one clock; `scenes: numbered` parts them")
            yield Scene(_title(first.texts[0]), [name.path for name in series])
        else:
            yield from (_scene(group, counter) for group in groups)


def _scene(names: list[Name], counter: int) -> Scene:
    prefix = names[0].before(counter)
    return Scene(_title(prefix), [name.path for name in names], [name.values[counter] for name in names], prefix)


def _title(prefix: str) -> str:
    return re.sub(rf"(?i)(?<![a-z])({'|'.join(FRAME_WORDS)})[\W_]*$", "", prefix).strip("_-. ") or prefix


def _is_clock(groups: list[list[Name]], leading: int, counter: int) -> bool:
    """Whether the last number carries into the one before it, as seconds do into minutes."""
    counts = [[name.values[counter] for name in group] for group in groups]
    step = max((later - earlier for each in counts for earlier, later in pairwise(each)), default=Decimal(1))
    bases = [60, 10 ** len(groups[0][0].digits[counter])] if step > 1 else [60]
    ends = [(one[-1], other[0]) for one, other in pairwise(counts)]
    if any(all(0 < base - last + first <= step * Decimal("1.5") for last, first in ends) for base in bases):
        return True
    is_scene_number = re.fullmatch("0[0-9]{2,}", groups[0][0].digits[leading])
    return len(groups) == 2 and not is_scene_number and counts[1][0] == 0 and counts[1][-1] < counts[0][0]


def _refuse_parallel(scenes: list[Scene], split: Split) -> None:
    """Series with the same numbers, such as 01_left and 01_right or A01 and B01, may be the two halves of pairs."""
    seen: dict[tuple[str, tuple[Decimal, ...]], Scene] = {}
    for scene in scenes:
        if (other := seen.setdefault((scene.prefix.lower(), tuple(scene.numbers or ())), scene)) is not scene:
            raise _ambiguous([other.files[0], scene.files[0]])
    if len(scenes) == 2 and scenes[0].numbers == scenes[1].numbers and split == "auto":
        words = {word for scene in scenes for word in words_of(scene.prefix)[-1:]}
        is_counted = all(re.search(rf"(?i)({'|'.join(FRAME_WORDS)})_?[0-2][\W_]+$", s.prefix) for s in scenes)
        if is_counted or words in map(set, PAIR_WORDS):
            raise _ambiguous([scene.files[0] for scene in scenes])


def _ambiguous(examples: list[Path]) -> InputError:
    names = " and ".join(path.name for path in examples)
    return InputError(
        f"{examples[0].parent}: holds several series of files, such as {names}, whose relation is not clear; choose one"
        " with `pattern`, or give each its own folder"
    )


def _in_pairs(scene: Scene) -> list[Scene]:
    if len(scene.files) % 2 or any(index % 2 == 0 for index in scene.gaps()):
        raise InputError(f"{scene.files[0].parent}: with `scenes: pairs`, a frame lacks its partner")
    return [
        Scene(
            scene.files[at].stem, scene.files[at : at + 2], scene.numbers and scene.numbers[at : at + 2], scene.prefix
        )
        for at in range(0, len(scene.files), 2)
    ]
