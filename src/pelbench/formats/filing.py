"""Where the flows of a dataset's pairs are filed: by `export`, and by the programs whose flows `precomputed` reads."""

import json
import re
from decimal import Decimal
from functools import lru_cache
from pathlib import Path

from pelbench.core.types import Sequence
from pelbench.errors import InputError, some, warn
from pelbench.formats.direction import NOTE, Course, check_course, course_of
from pelbench.formats.flow import FLOW_FORMATS
from pelbench.formats.folders import files_below, listing, numbers_in

_EXPORTED = r"_flow\.flo$|\.png$"
ByNumbers = dict[tuple[Decimal, ...], list[Path]]


def course(sequence: Sequence) -> Course:
    first, second = sequence.positions[0] if sequence.positions else (0, 1)
    return Course(sequence.direction, abs(second - first))


def flow_path(sequence: Sequence, index: int, *, is_noted: bool = True) -> str:
    """In the benchmark's own layout if it has one. In a clip, a flow has the position of its earlier frame.

    Where no note says that pelbench wrote it, it has the number in that frame's name instead.
    """
    if sequence.submission:
        return sequence.submission[index]
    if not sequence.positions:
        return f"{folder_name(sequence.name)}/{index:06}.flo"
    position = min(sequence.positions[index])
    number = sequence.numbers[position] if sequence.numbers and not is_noted else Decimal(position)
    return f"{folder_name(sequence.whole or sequence.name)}/{number:06f}.flo"


def folder_name(name: str) -> str:
    if Path(name).is_absolute() or ".." in Path(name).parts or not name.strip("./"):
        raise InputError(f"the sequence {name!r} cannot name a folder")
    return name


def filed_flow(root: Path, dataset: str, sequence: Sequence, index: int) -> Path | None:
    """The file for one of a sequence's pairs, if there is one.

    Programs spell names their own way, as frame0001 for frame_0001, so only the numbers in a name count.
    """
    own = root / dataset
    path = (own if own.is_dir() or not sequence.submission else root) / flow_path(sequence, index)
    folder = path.parent.parent if path.parent.name == "flow" and not path.parent.is_dir() else path.parent
    files, is_noted = by_numbers(folder), course_of(folder) is not None
    if sequence.numbers and not is_noted:
        _check_numbers(files, sequence)
    path = Path(flow_path(sequence, index, is_noted=is_noted))
    found = files.get(numbers_in(path), [])
    if sequence.submission and (len(found) > 1 or not numbers_in(path)):
        found = [each for each in found if each.stem == path.stem]
    if not index:
        lone = [own / f"{sequence.name}{suffix}" for suffix in FLOW_FORMATS]
        found = sorted({*found, *filter(Path.is_file, lone)})
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} are for the same pair; remove one")
    for path in found:
        check_course(path.parent, course(sequence))
    return found[0] if found else None


def by_numbers(folder: Path) -> ByNumbers:
    """A folder's flows, by the numbers in their names."""
    return _by_numbers(folder, folder.is_dir() and (folder.absolute(), folder.stat().st_ctime_ns))


def warn_of_others(folder: Path, written: list[Path]) -> None:
    """A PNG may be a picture, so it counts only among flows of its kind."""
    suffixes = FLOW_FORMATS.keys() - {".png"} | {path.suffix for path in written}
    others = {path for path in files_below(folder, depth=2).values() if path.suffix in suffixes} - {*written}
    if others:
        names = some(path.relative_to(folder) for path in sorted(others))
        warn(f"{folder} also holds flows that this run did not write: {names}")


def flows_in(folder: Path) -> list[Path]:
    """A folder's flows, without what `export data` has written: the truth, which lies beside the frames."""
    files = [path for path in listing(folder) if path.suffix.lower() in FLOW_FORMATS and not path.is_dir()]
    exported = tuple(path.name.removesuffix("img1.png") for path in files if path.name.endswith("_img1.png"))
    files = [path for path in files if not (path.name.startswith(exported) and re.search(_EXPORTED, path.name))]
    return [path for path in files if path.suffix.lower() != ".png"] or files


@lru_cache(4)
def _by_numbers(folder: Path, _state: object) -> ByNumbers:
    """Kept, so that thousands of flows are not listed again for each of them."""
    files: ByNumbers = {}
    for path in flows_in(folder):
        files.setdefault(numbers_in(path), []).append(path)
    return files


def _check_numbers(files: ByNumbers, sequence: Sequence) -> None:
    """Flows that are counted another way would each be scored on the wrong pair."""
    for numbers in files.keys() - set(zip(sequence.numbers[:-1], strict=False)) - {()}:
        note = json.dumps(course(sequence)._asdict())
        raise InputError(
            f"{files[numbers][0]}: no pair begins at a frame of this number. Number each flow like the earlier of its"
            f" two frames, as `export data` lists them; or if they count the frames from 0, add {NOTE} with {note}"
        )
