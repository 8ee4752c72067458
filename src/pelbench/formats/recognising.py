"""Finding the scenes in a folder: by the user's templates, by a known layout, or as numbered series."""

import os
import re
from collections import Counter
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from string import ascii_lowercase
from typing import Any, Literal, NamedTuple

from pelbench.errors import InputError
from pelbench.formats.decoding import is_video
from pelbench.formats.deriving import families, template_of
from pelbench.formats.flow import flows_among
from pelbench.formats.folders import Files, files_below, files_for, numbers_in
from pelbench.formats.frames import frame_count, pictures_among
from pelbench.formats.images import kind_of
from pelbench.formats.layouts import STEP, account_for, from_above, known_layout
from pelbench.formats.templates import ANY_STEP, Scene, Unclear, scenes_of

Split = Literal["auto", "one", "numbered", "pairs"]
Match = Literal["auto", "number", "order"]


class Request(NamedTuple):
    """What the user says of a folder, as in the dataset `frames`. A `truth` that is text is a template."""

    first: str | None = None
    second: str | None = None
    truth: str | Path | Literal[False] | None = None
    scenes: Split = "auto"
    match: Match = "auto"
    pattern: str | None = None
    is_raw: bool = False  # a file whose suffix is a number is a raw frame

    def pictures(self, files: Files) -> Files:
        pattern = (self.pattern or "*").lower()
        chosen = {name: path for name, path in files.items() if fnmatchcase(path.name.lower(), pattern)}
        return pictures_among(chosen, any_raw=self.is_raw)


def request_of(root: Path, first: str | None, second: str | None, truth: Any, *rest: Any) -> Request:
    """A `truth` is a template if it has a wildcard, or if it names a file below `root` as `first` does."""
    if second and not first:
        raise InputError("`second` needs `first`")
    if truth and not (re.search("[{*]", str(truth)) or (first and (root / truth).is_file())):
        return Request(first, second, Path(truth).expanduser().absolute(), *rest)
    return Request(first, second, truth and os.path.expanduser(truth), *rest)


class Found(NamedTuple):
    """For a known layout, also the files among which its truth lies, the truth's template, and the frames' step."""

    scenes: list[Scene]
    files: Files = {}  # noqa: RUF012
    truth: str = ""
    step: Decimal = ANY_STEP


def find_scenes(root: Path, request: Request) -> Found:
    if not root.is_dir():
        return Found([Scene("", [root], [{}])])
    if request.first:
        files = files_for(root, request.first) | files_for(root, request.second or request.first)
        return Found(scenes_of(files, request.first, request.second))
    own = files_below(root, depth=0)
    is_series = sum(bool(numbers_in(each)) for each in request.pictures(own).values()) > 1
    files = own if is_series and request.truth is not None else files_below(root)
    pictures, flows = request.pictures(files), flows_among(files) if request.truth is None else {}
    kinds = {path.suffix.lower() for path in own.values() if len(pictures) < 2 and is_video(path)}
    if kinds or not pictures:
        return Found(scenes_of({name: path for name, path in own.items() if path.suffix.lower() in kinds}, "{scene}.*"))
    above = from_above(root, files)
    known = request.scenes == "auto" and known_layout(above, from_above(root, pictures | flows))
    if known:
        return Found(known[1], above, known[0].truth, STEP)
    if flows:
        raise Unclear(f"it is not clear whether {min(flows)} is the truth, and of which pair")
    if request.scenes == "auto" and len(pictures) > 1 and all(frame_count(each) == 2 for each in pictures.values()):
        return Found(scenes_of(pictures, "{scene}.*"))
    scenes = numbered_series(pictures, request.scenes)
    if request.scenes == "auto" and len(scenes) > 1:
        _check_apart(scenes, has_truth=bool(request.truth))
    return Found([pair for scene in scenes for pair in _in_pairs(scene)] if request.scenes == "pairs" else scenes)


def numbered_series(pictures: Files, split: Split) -> list[Scene]:
    template = template_of(families(pictures)[0])
    is_joined = split in ("one", "pairs") and ("{scene" in template or "{frame}" not in template)
    if is_joined or "".join(path.stem.lower() for path in pictures.values()) in ascii_lowercase:
        folders: dict[str, list[Path]] = {}
        for name, path in pictures.items():
            if numbers_in(path) or "{frame}" not in template:
                folders.setdefault(name.rpartition("/")[0], []).append(path)
        return [Scene(name, files, [{"scene": name}] * len(files)) for name, files in folders.items()]
    scenes = scenes_of(pictures, template)
    is_ordered = len(pictures) == 1 or ("{frame}" in template and "{scene" not in template.partition("{frame}")[2])
    if not (is_ordered and account_for(scenes, list(pictures.values()))):
        raise Unclear("its files fit no known layout, and are several series or none")
    return scenes


def _check_apart(scenes: list[Scene], *, has_truth: bool) -> None:
    """Series side by side may be the two halves of pairs, or frames and their masks."""
    ends = Counter(scene.numbers[-1] for scene in scenes)
    is_parallel = 2 * sum(count for count in ends.values() if count > 1) > len(scenes)
    is_numbered = re.search(r"[0-9]{3}[-_][0-9]+\.", scenes[0].files[0].name)  # as KITTI's 000007_10.png
    if len({kind_of(scene.files[0]) for scene in scenes}) > 1 or (is_parallel and not (has_truth or is_numbered)):
        raise Unclear("it holds several series of files, which may be separate scenes or belong together")


def _in_pairs(scene: Scene) -> list[Scene]:
    if len(scene.files) % 2 or any(index % 2 == 0 for index in scene.gaps()):
        raise InputError(f"{scene.files[0].parent}: with `scenes: pairs`, a frame lacks its partner")
    return [
        Scene(f"{scene.name}/{scene.files[at].stem}", scene.files[at : at + 2], scene.wildcards[at : at + 2])
        for at in range(0, len(scene.files), 2)
    ]
