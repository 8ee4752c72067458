"""What a path means: its scenes, their frames and their truth. Every reader of a user's folders asks here."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from pelbench.errors import InputError, guess, some, warn
from pelbench.formats.decoding import is_video
from pelbench.formats.direction import course_of
from pelbench.formats.flow import FLOW_FORMATS
from pelbench.formats.folders import existing_folder, listing
from pelbench.formats.frames import Frames, Reading, holds_no_frames, warn_of_gaps
from pelbench.formats.names import FRAME_WORDS, words_of
from pelbench.formats.pairing import BACKWARD_WORDS, Match, flow_files, paired
from pelbench.formats.scenes import COMPANION_WORDS, Scene, Split, frame_files, scenes_of

_DEPTH = 7
_FLOW_WORDS = frozenset({"flow", "flows", "gt", "truth"})
# Words that say what a folder holds, and not which scene.
_ROLE_WORDS = (
    FRAME_WORDS
    | COMPANION_WORDS
    | BACKWARD_WORDS
    | {"input", "data", "colored", "rgb", "clean", "final", "cleanpass", "finalpass", "left", "right"}
    | {"optical", "ground", "fw", "forward", "into", "future"}
)


class Clip(NamedTuple):
    """A scene that can be read. `truth` has the flow files by the index of their first frame."""

    name: str
    frames: Frames
    truth: dict[int, Path]
    gaps: tuple[int, ...] = ()  # the frames after which some are missing
    numbers: tuple[Decimal, ...] = ()  # in the frames' names, if they have any


def clips_in(
    path: Path,
    reading: Reading,
    *,
    truth: Path | Literal[False] | None = None,
    split: Split = "auto",
    match: Match = "auto",
    pattern: str | None = None,
) -> list[Clip]:
    """The scenes of a file, of a folder, or of the folders below one. A lone scene's name is "".

    truth: a folder or a file. By default it is looked for inside `path`, unless that is a single series of frames.
    """
    if truth and not truth.is_file():
        existing_folder(truth)
    if not path.is_dir():
        return _of_file(path, reading, truth or None, match)
    any_raw = reading.size is not None
    if files := frame_files(path, pattern, any_raw=any_raw):
        folders = {path: scenes_of(files, split)}
    else:
        found = ((each, frame_files(each, pattern, any_raw=any_raw)) for each in _below(path) if _may_hold(path, each))
        folders = {folder: scenes_of(files, split) for folder, files in found if len(files) > 1}
    if not folders:
        files = [file for file in listing(path) if file.is_file()]
        if videos := list(filter(is_video, files)):
            kinds = {file.suffix.lower() for file in videos}
            if others := [file.name for file in files if file not in videos and file.suffix.lower() in kinds]:
                warn(f"{path}: leaving out {some(others)}, in which FFmpeg finds no video")
            return [Clip(file.stem, Frames([file], reading), {}) for file in videos]
        raise holds_no_frames(path)
    flows = _truth_files(path, folders, truth) if truth is not False else {}
    clips = []
    for folder, scenes in folders.items():
        place = folder.relative_to(path).parts
        for clip in _of_folder(scenes, flows.get(folder, []), reading, match, split):
            clips.append(clip._replace(name="-".join(filter(None, [*place, clip.name]))))
    return _without_shared_words(_usable(path, clips))


def _of_file(path: Path, reading: Reading, truth: Path | None, match: Match) -> list[Clip]:
    frames = Frames([path], reading)
    if not truth:
        return [Clip("", frames, {})]
    files = _flows_of(truth, [path])
    scene = Scene("", [path] * len(frames), list(map(Decimal, range(len(frames)))))
    counts_from_zero = re.search("(?<![0-9])0+(?![0-9])", files[0].stem) or course_of(files[0].parent)
    if match == "auto" and len(files) != len(frames) - 1 and not counts_from_zero:
        raise InputError(
            f"{truth}: cannot match {len(files)} flows to {len(frames)} frames; give one for each pair, or set"
            " `match: number` if they count the frames from 0"
        )
    return [Clip("", frames, paired([scene], files, match)[0])]


def _of_folder(scenes: list[Scene], flows: list[Path], reading: Reading, match: Match, split: Split) -> list[Clip]:
    frames = [Frames(scene.files, reading) for scene in scenes]
    files = scenes[0].files
    if len(scenes) == 1 and split == "auto" and len(files) > 1 and set(Counter(frames[0].files).values()) == {2}:
        warn(f"{files[0].parent}: each file has two frames, and is taken as a pair; `scenes: one` joins them")
        scenes = [Scene(file.stem, [file], None, file.stem) for file in files]
        frames = [Frames([file], reading) for file in files]
    # A stack's pages have no numbers of their own.
    by_frame = (
        [
            scene if len(own) == len(scene.files) else scene._replace(files=[scene.files[0]] * len(own), numbers=None)
            for scene, own in zip(scenes, frames, strict=True)
        ]
        if flows
        else []
    )
    truths = paired(by_frame, flows, match) if flows else [{} for _ in scenes]
    for scene in () if flows else scenes:
        warn_of_gaps(scene)
    gaps = (tuple(scene.gaps()) for scene in by_frame or scenes)
    numbers = (
        tuple(scene.numbers or ()) if len(own) == len(scene.files) else ()
        for scene, own in zip(scenes, frames, strict=True)
    )
    return list(map(Clip, (scene.name for scene in scenes), frames, truths, gaps, numbers))


def _usable(path: Path, clips: list[Clip]) -> list[Clip]:
    """Among several scenes, those without a pair go, and those without truth if others have it."""
    if len(clips) == 1:
        return clips
    if lone := [clip.name for clip in clips if len(clip.frames) < 2]:
        warn(f"{path}: leaving out {some(lone)}, with one frame each")
    clips = [clip for clip in clips if len(clip.frames) > 1]
    if any(clip.truth for clip in clips) and (bare := [clip.name for clip in clips if not clip.truth]):
        warn(f"{path}: leaving out {some(bare)}, which have no truth; `truth: false` judges all scenes by prediction")
        return [clip for clip in clips if clip.truth]
    return clips


def _without_shared_words(clips: list[Clip]) -> list[Clip]:
    """FlyingChairs' data-00001 is 00001."""
    parts = [clip.name.split("-") for clip in clips]
    shared = {word for word in set.intersection(*map(set, parts or [[]])) if _is_role(word)}
    names = ["-".join(word for word in each if word not in shared) for each in parts]
    return clips if len(set(names)) < len(names) else [c._replace(name=n) for c, n in zip(clips, names, strict=True)]


def _below(root: Path, depth: int = _DEPTH) -> Iterator[Path]:
    for path in listing(root) if depth else ():
        if path.is_dir() and not root.resolve().is_relative_to(path.resolve()):
            yield path
            yield from _below(path, depth - 1)


def _is_role(part: str) -> bool:
    return bool(words_of(part)) and _ROLE_WORDS.issuperset(words_of(part))


def _may_hold(root: Path, folder: Path) -> bool:
    """Frames do not lie below a folder such as flow_occ or depth_left."""
    return not any(_is_role(part) and COMPANION_WORDS & {*words_of(part)} for part in folder.relative_to(root).parts)


def _place(parts: tuple[str, ...]) -> tuple[tuple[str, ...], bool]:
    """Which scene a folder is about, and whether it is of a right camera. KITTI's and HD1K's are the odd ones."""
    text = "/".join(parts)
    is_right = "right" in words_of(text) or bool(re.search(r"(?i)(?<![a-z])(image|colored)_[13](?![0-9])", text))
    text = re.sub(r"(?i)(?<![a-z])(image|colored)_[0-3](?![0-9])", "", text)
    tokens = re.findall(r"[^\W\d_]+|[0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())
    return tuple(token for token in tokens if token not in _ROLE_WORDS), is_right


def _flows_of(truth: Path, frames: list[Path]) -> list[Path]:
    if not (files := [truth] if truth.is_file() else flow_files(truth, frames)):
        raise InputError(f"{truth}: holds no forward flow files ({', '.join(FLOW_FORMATS)})")
    return files


def _truth_files(root: Path, folders: dict[Path, list[Scene]], truth: Path | None) -> dict[Path, list[Path]]:
    """The flows for each folder of frames: those beside them, or those of the one folder about the same scene."""
    frames = [file for scenes in folders.values() for scene in scenes for file in scene.files]
    if truth and len(folders) == 1 and (root in folders or truth.is_file() or flow_files(truth, frames)):
        return dict.fromkeys(folders, _flows_of(truth, frames))
    base = truth or root
    by_place: dict[tuple[tuple[str, ...], bool], dict[Path, list[Path]]] = {}
    for folder in [base] if root in folders else [base, *_below(base)]:
        parts = folder.relative_to(base).parts
        words = set(words_of("/".join([base.name, *parts] if truth else parts)))
        files = flow_files(folder, frames)
        if files and files[0].suffix.lower() == ".png":  # most are pictures
            is_named = folder not in folders and (truth or words & _FLOW_WORDS) and not words & {"viz", "unc"}
            files = [file for file in files if is_named or "flow" in words_of(file.stem)]
        is_flow = truth or folder in folders or words & _FLOW_WORDS
        if files and is_flow and not words & BACKWARD_WORDS:
            by_place.setdefault(_place(parts), {})[folder] = files
    chosen = {}
    for folder, scenes in folders.items():
        candidates = by_place.get(_place(folder.relative_to(root).parts), {})
        if folder == root and candidates and len(scenes) == 1 and len(scenes[0].files) > 2:
            warn(f"{root}: holds flows beside its frames; name it as `truth` too if they are the true ones")
        elif source := _nearest(folder, [each for each in candidates if each == folder or each not in folders]):
            chosen[folder] = candidates[source]
            guess(f"{folder}: its truth is in {source}; `truth` names another folder, or is false")
    if truth and not chosen:
        raise InputError(f"{truth}: holds no folders of flows named like those of the frames in {root}")
    return chosen


def _nearest(folder: Path, candidates: list[Path]) -> Path | None:
    if folder in candidates:
        return folder
    candidates = [each for each in candidates if "noc" not in words_of(each.name)] or candidates
    if len(candidates) > 1:
        raise InputError(f"{folder}: its truth may be in {' or '.join(map(str, candidates))}; name one as `truth`")
    return candidates[0] if candidates else None
