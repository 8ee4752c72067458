"""Which flow, or mask, belongs to which pair of frames. The numbers in the names decide."""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import islice, pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from pelbench.errors import InputError, some, warn
from pelbench.formats.direction import Course, check_course, course_of
from pelbench.formats.flow import FLOW_FORMATS
from pelbench.formats.folders import listing
from pelbench.formats.names import FRAME_WORDS, Name, series_of, varying, words_of
from pelbench.formats.scenes import COMPANION_WORDS, Scene, scenes_of

Match = Literal["auto", "number", "order"]
BACKWARD_WORDS = frozenset({"bw", "bwd", "backward", "backwards", "past"})
_OTHER_ARRAYS = re.compile("(mask|depth|disp|seg|valid|flow_b)$")
Numbers = tuple[Decimal, ...]
Paired = list[dict[int, Path]]  # for each scene, by the index of a pair's first frame


class _Address(NamedTuple):
    """What a file's name says of its pair: the scene's words and numbers, and the two frames' numbers."""

    words: tuple[str, ...]
    scene: Numbers
    first: Decimal | None
    second: Decimal | None = None


def flow_files(folder: Path, frames: Iterable[Path] = ()) -> list[Path]:
    """A folder's forward flows. Beside flows of another format, PNG files are frames or pictures of the flow."""
    taken, files = set(frames), []
    for path in listing(folder):
        words = words_of(path.stem)
        is_other = BACKWARD_WORDS.intersection(words) or _OTHER_ARRAYS.search(path.stem.lower())
        if path.suffix.lower() in FLOW_FORMATS and not (is_other or path in taken or path.is_dir()):
            files.append(path)
    return [path for path in files if path.suffix.lower() != ".png"] or files


def by_number(scenes: list[Scene], files: list[Path]) -> Paired:
    """Give each file to the pair that its name points to. Those that point to no whole pair are left out."""
    names = [name for series in series_of(files) for name in _without_constant_tail(series)]
    readings = [_of_pair, _of_first_frame]
    if _name_both_frames(names, scenes):
        readings = [_of_both_frames]
    found = [_placed(scenes, [(name.path, reading(name)) for name in names]) for reading in readings]
    return max(found, key=lambda paired: sum(map(len, paired)))


def paired(scenes: list[Scene], files: list[Path], match: Match = "auto") -> Paired:
    """As `by_number`, with a word about what is left out; or in order, where the numbers are another count."""
    folder, pairs = files[0].parent, sum(len(scene.files) - 1 for scene in scenes)
    check_course(folder, Course())
    if course_of(folder) and len(scenes) == 1:  # pelbench numbers its flows by the frames' positions
        scenes = [scenes[0]._replace(numbers=list(map(Decimal, range(len(scenes[0].files)))), prefix="")]
    found = by_number(scenes, files)
    count = sum(map(len, found))
    if match == "order" or (match == "auto" and count < len(files) == pairs and _count_otherwise(scenes, files)):
        ordered = [name.path for series in series_of(files) for name in series]
        if len(files) != pairs:
            raise InputError(f"{folder}: `match: order` needs a flow for each of {pairs} pairs, not {len(files)}")
        if match == "auto" and pairs > 1:
            warn(
                f"{folder}: the flows are not numbered like their first frames, so they are taken in order:"
                f" {ordered[0].name} starts at {scenes[0].files[0].name}. `match: order` or `match: number` decides"
            )
        remaining = iter(ordered)
        return [{index: next(remaining) for index in range(len(scene.files) - 1)} for scene in scenes]
    if not count:
        raise InputError(
            f"{folder}: cannot match {len(files)} flows to {pairs + len(scenes)} frames; number each flow like the"
            " image that it starts from, or give one for each pair and set `match: order`"
        )
    if unused := sorted({*files} - {file for each in found for file in each.values()}):
        warn(f"{folder}: ignoring {some(file.name for file in unused)}: their two frames are not both there")
    return found


def with_truths(flows: list[Path], truths: list[Path]) -> dict[Path, Path]:
    """The true flow for each flow that has one: that of the same name, or else of the same pair."""
    by_name = {path.stem: path for path in truths}
    if len(by_name) == len(truths) and all(path.stem in by_name for path in flows):
        return {path: by_name[path.stem] for path in flows}
    if len(flows) == len(truths) == 1:
        return {flows[0]: truths[0]}
    scene, *others = scenes_of(truths)
    if others:
        absent = some(path.name for path in flows if path.stem not in by_name)
        raise InputError(f"{truths[0].parent}: holds several scenes, and no flow named as {absent}")
    # Each true flow stands for its first frame, so one more is needed.
    numbers = scene.numbers and [*scene.numbers, scene.numbers[-1] + scene.step]
    starts = scene._replace(files=[*scene.files, scene.files[-1]], numbers=numbers, known_step=10**9)
    return {path: scene.files[index] for index, path in paired([starts], flows)[0].items()}


def _count_otherwise(scenes: list[Scene], files: list[Path]) -> bool:
    """Whether the flows are an unbroken run that starts one off the frames', or that has nothing to do with them."""
    series = series_of(files)
    if len(scenes) > 1 or scenes[0].numbers is None or not series[0][0].values:
        return len(scenes) == 1
    names, frames = series[0], scenes[0].numbers
    if len(series) > 1 or len(varying(names)) > 1 or scenes[0].gaps():
        return False
    counter = (varying(names) or [len(names[0].values) - 1])[0]
    numbers = [name.values[counter] for name in names]
    if counter and words_of(names[0].before(counter)) == words_of(scenes[0].prefix):
        return names[0].values[:counter] == _address_of(scenes[0]).scene and abs(numbers[0] - frames[0]) == 1
    is_unbroken = all(later - earlier == 1 for earlier, later in pairwise(numbers))
    starts_anew = numbers[0] in (0, 1) and (scenes[0].step != 1 or numbers[-1] < frames[0])
    return numbers == frames[1:] or (is_unbroken and (abs(numbers[0] - frames[0]) == 1 or starts_anew))


def _without_constant_tail(series: list[Name]) -> list[Name]:
    """A last number that belongs to a word, as in 0007_v2, counts nothing."""
    first, last = series[0], len(series[0].values) - 1
    is_of_word = last > 0 and re.search("[a-z]$", first.texts[last].lower())
    if is_of_word and last not in varying(series) and words_of(first.texts[last])[-1] not in {*FRAME_WORDS, "to"}:
        return [name._replace(values=name.values[:last]) for name in series]
    return series


def _name_both_frames(names: list[Name], scenes: list[Scene]) -> bool:
    """As 000003_000004 does, and unlike KITTI's 000009_10 or a scene's number followed by a frame's."""
    if not names or any(len(name.values) < 2 for name in names):
        return False
    own = {_address_of(scene).scene[-1:] for scene in scenes}
    is_by_scene = len(names[0].values) <= 1 + len(_address_of(scenes[0]).scene)
    if is_by_scene and any(name.values[-2:-1] in own for name in names):
        return False
    numbers = {number for scene in scenes for number in scene.numbers or ()}
    is_plain = not _address_of(scenes[0]).scene and all(set(name.values[-2:]) <= numbers for name in names)
    return (
        len({name.values[-2] for name in names}) > 1
        or is_plain
        or (not is_by_scene and len(names) == 1 and names[0].values[-1] - names[0].values[-2] == 1)
    )


def _words(text: str) -> tuple[str, ...]:
    return tuple(word for word in words_of(text) if word not in FRAME_WORDS | COMPANION_WORDS)


def _of_pair(name: Name) -> _Address:
    return _Address(_words(" ".join(name.texts)), name.values, None)


def _of_first_frame(name: Name) -> _Address:
    return _of_pair(name)._replace(scene=name.values[:-1], first=name.values[-1]) if name.values else _of_pair(name)


def _of_both_frames(name: Name) -> _Address:
    return _of_pair(name)._replace(scene=name.values[:-2], first=name.values[-2], second=name.values[-1])


def _address_of(scene: Scene) -> _Address:
    return _of_pair(series_of([Path(f"{scene.prefix}.x")])[0][0])


def _placed(scenes: list[Scene], files: list[tuple[Path, _Address]]) -> Paired:
    addresses = list(map(_address_of, scenes))
    telling = {word for each in addresses for word in each.words} - set.intersection(*({*a.words} for a in addresses))

    def key(address: _Address, length: int) -> tuple[frozenset[str], Numbers]:
        return frozenset(telling.intersection(address.words)), address.scene[::-1][:length]

    # A name may have numbers before its scene's own, such as a camera's, so they are compared from the end.
    tables: dict[int, dict[tuple[frozenset[str], Numbers], list[int]]] = {}
    starts = [_starts(scene) for scene in scenes]
    found: Paired = [{} for _ in scenes]
    for path, address in files:
        is_foreign = len(scenes) == 1 and address.first is not None and address.words != addresses[0].words
        length = 0 if is_foreign else min(len(address.scene), max(len(addresses[0].scene), len(addresses[-1].scene)))
        if address.first is None:
            length = len(address.scene)
        if length not in tables:
            tables[length] = {}
            for place, each in enumerate(addresses):
                tables[length].setdefault(key(each, length), []).append(place)
        candidates = (place for place in tables[length].get(key(address, length), []) if address[2:] in starts[place])
        if len(places := list(islice(candidates, 2))) == 1:
            other = found[places[0]].setdefault(starts[places[0]][address.first, address.second], path)
            if other != path:
                raise InputError(f"{path.parent}: {other.name} and {path.name} are for the same pair; remove one")
    return [dict(sorted(each.items())) for each in found]


def _starts(scene: Scene) -> dict[tuple[Decimal | None, Decimal | None], int]:
    """The index of each whole pair, by the numbers that a name may give for it."""
    starts: dict[tuple[Decimal | None, Decimal | None], int] = {(None, None): 0} if len(scene.files) == 2 else {}
    gaps = set(scene.gaps())
    for index, (first, second) in enumerate(pairwise(scene.numbers or ())):
        starts[first, second] = index
        if index not in gaps:
            starts[first, None] = index
    return starts
