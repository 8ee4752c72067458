"""Where the flows of a dataset's pairs are filed: by `export`, and by the programs whose flows `precomputed` reads."""

from collections.abc import Sequence as Items
from decimal import Decimal
from functools import lru_cache
from pathlib import Path

from pelbench.core.types import Sequence
from pelbench.errors import InputError, warn
from pelbench.formats.direction import Course, check_course, course_of
from pelbench.formats.flow import FLOW_FORMATS
from pelbench.formats.names import series_of
from pelbench.formats.pairing import by_number, flow_files
from pelbench.formats.scenes import Scene


def course(sequence: Sequence) -> Course:
    first, second = sequence.positions[0] if sequence.positions else (0, 1)
    return Course(sequence.direction, abs(second - first))


def flow_path(sequence: Sequence, index: int, *, is_noted: bool = True) -> str:
    """In the benchmark's own layout if it has one. In a clip, a flow has the position of its earlier frame.

    Where no note will say so, it has the number in that frame's name, since a reader tries that first.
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


def filed_flows(root: Path, dataset: str, sequence: Sequence) -> dict[int, Path]:
    """The flow files that there are for a sequence's pairs, by the pair's index."""
    own = root / dataset
    found = _lone(own, sequence) or _submitted(own if own.is_dir() else root, sequence)
    if not found:
        found = _numbered(own / (sequence.whole if sequence.positions and sequence.whole else sequence.name), sequence)
    for folder in {path.parent for path in found.values()}:
        check_course(folder, course(sequence))
    return found


def _lone(folder: Path, sequence: Sequence) -> dict[int, Path]:
    files = [path for suffix in FLOW_FORMATS if (path := folder / f"{sequence.name}{suffix}").is_file()]
    return {0: _only(files)} if files else {}


def _only(files: list[Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{files[0].parent}: {files[0].name} and {files[1].name} are for the same pair; remove one")
    return files[0]


def _submitted(root: Path, sequence: Sequence) -> dict[int, Path]:
    """Programs spell a benchmark's names their own way, as frame0001 for frame_0001, and leave out KITTI's flow/."""
    found = {}
    for index, path in enumerate(root / name for name in sequence.submission):
        folder = path.parent.parent if path.parent.name == "flow" and not path.parent.is_dir() else path.parent
        if files := _by_numbers(folder, _state(folder)).get(_numbers(path)):
            found[index] = _only([file for file in files if file.stem == path.stem] or files)
    return found


def _numbers(path: Path) -> tuple[Decimal, ...] | str:
    return series_of([path])[0][0].values or path.stem.lower()


def _state(folder: Path) -> tuple[Path, int]:
    """A key for what is known of a folder, so that thousands of flows are not listed again for each of them."""
    return folder.absolute(), folder.stat().st_ctime_ns if folder.is_dir() else 0


@lru_cache(4)
def _by_numbers(folder: Path, _state: object) -> dict[tuple[Decimal, ...] | str, list[Path]]:
    files: dict[tuple[Decimal, ...] | str, list[Path]] = {}
    for path in flow_files(folder):
        files.setdefault(_numbers(path), []).append(path)
    return files


def _numbered(folder: Path, sequence: Sequence) -> dict[int, Path]:
    """A flow's number is that of a frame: in its name, or its position. The count that fits more of the files holds."""
    starts = [min(pair) for pair in sequence.positions] or list(range(sequence.length))
    length = len(sequence.numbers) or max(starts) + 2
    counts: dict[str, Items[Decimal | int]] = {"position": range(length + len(_by_numbers(folder, _state(folder))))}
    if sequence.numbers:
        counts = {"name": sequence.numbers, "position": range(length)}
    if course_of(folder) is not None:
        counts = {"position": counts["position"]}
    elif sequence.direction == "backward":  # other programs name a flow after the frame that it starts from
        step = course(sequence).step
        counts |= {f"later {name}": [*each[step:], 2 * each[-1] - each[-2]] for name, each in counts.items()}
    readings = {name: _placed(folder, _state(folder), tuple(each)) for name, each in counts.items()}
    best = max(readings, key=lambda name: (len(readings[name]), sum(start in readings[name] for start in starts)))
    found = {index: readings[best][start] for index, start in enumerate(starts) if start in readings[best]}
    if readings[best] != next(iter(readings.values())):
        how = "from 0, unlike the frames' files" if best == "position" else "like the later frame of each pair"
        warn(f"{folder}: its flows are taken as numbered {how}")
    return found


@lru_cache(8)
def _placed(folder: Path, _state: object, numbers: tuple[Decimal | int, ...]) -> dict[int, Path]:
    scene = Scene("", [folder] * len(numbers), list(map(Decimal, numbers)))
    return by_number([scene], flow_files(folder))[0]
