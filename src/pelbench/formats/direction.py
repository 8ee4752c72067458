"""Which way a folder's flows run. No flow format says it, so pelbench leaves a note beside those that it writes."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from pelbench.core.files import check_replaceable, write_whole
from pelbench.errors import InputError, some
from pelbench.formats.flow import FLOW_FORMATS
from pelbench.formats.folders import listing

NOTE = "flows.json"


class Course(NamedTuple):
    """The direction of flows, and how many frames apart the two of each pair are."""

    direction: str = "forward"
    step: int = 1

    def __str__(self) -> str:
        other = {"forward": "after it", "backward": "before it"}[self.direction]
        return f"{self.direction}, from each frame to the one {'' if self.step == 1 else f'{self.step} '}{other}"


def course_of(folder: Path) -> Course | None:
    """None without a note."""
    path = folder / NOTE
    if not path.is_file():
        return None
    try:
        course = Course(**json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        course = Course("")
    if course.direction not in ("forward", "backward") or not isinstance(course.step, int):
        raise InputError(f'{path}: expected such as {{"direction": "forward", "step": 1}}')
    return course


def check_course(folder: Path, wanted: Course) -> None:
    if (found := course_of(folder)) not in (None, wanted):
        raise InputError(
            f"{folder}: its flows run {found}, but the pairs run {wanted}. Set the dataset's `direction` and `step` to"
            " match, or make the flows with `pelbench export flows` or `pelbench estimate --direction`"
        )


def note_course(paths: Collection[Path], course: Course, *, always: bool = True) -> None:
    """Before these flows are written. No folder is left with flows of both directions, even by an interrupted run.

    Unless `always`, forward flows go without a note, since programs expect a folder of nothing but flows.
    """
    for path in sorted(paths):
        check_replaceable(path)
    for folder in {path.parent for path in paths}:
        old = course_of(folder)
        if old == course:
            continue
        if old:
            check_replaceable(folder / NOTE)
            earlier = {path for path in listing(folder) if path.suffix.lower() in FLOW_FORMATS}
            if left := sorted(earlier.difference(paths)):
                names = some(path.name for path in left)
                raise InputError(f"{folder}: holds {names}, which run {old}; choose another folder")
            for path in earlier:
                path.unlink()
        if always or old or course != Course():
            write_whole(folder / NOTE, json.dumps(course._asdict()) + "\n")
