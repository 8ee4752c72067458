"""Listing a dataset's sequences, and reading one into spools."""

import json
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench import downloads, plugins
from pelbench.digests import digest
from pelbench.errors import InputError, check_names, warn
from pelbench.exporting import export_data
from pelbench.formats.images import pixels_of
from pelbench.imaging.colour import float_white, warn_of_odd_scale
from pelbench.plugins.discovery import is_built_in
from pelbench.plugins.parameters import resolve
from pelbench.runner.serving import announce, hearing, lines_of, plugin_code
from pelbench.runner.spool import Spool, packed
from pelbench.sequences import Seen
from pelbench.store import manifest, watching
from pelbench.store.facts import Uses
from pelbench.types import Array, Pair, Sequence

_FILING = "length", "whole", "submission", "positions", "numbers"  # what says where its flows are filed
_declared: set[str] = set()  # the files that any sequence listed in this process names as its own


class Read(NamedTuple):
    """The keys of a sequence's source, frames and truth; the facts that it shares with others, and its own."""

    source: str
    frames: str
    truth: str
    uses: Uses
    own: Uses
    warnings: list[str]
    sequence: Sequence  # without its pairs


def sequences_of(name: str, parameters: dict[str, Any]) -> dict[str, Sequence]:
    with plugin_code("import"):
        plugin = plugins.load("dataset", name)
    with plugin_code("parameters"):
        settings = resolve(plugin, parameters)
    # A built-in dataset is not timed, since a download takes as long as it takes.
    with plugin_code("dataset", timed=not is_built_in("dataset", name)):
        sequences = list(plugin.function(**settings))
    if not all(isinstance(each, Sequence) and isinstance(each.name, str) for each in sequences):
        raise TypeError("a dataset must give pelbench.Sequence objects, each with a name")
    if repeated := [name for name, count in Counter(each.name for each in sequences).items() if count > 1]:
        raise InputError(f"two sequences are called {repeated[0]!r}")
    return {each.name: each for each in sequences}


def download(name: str, parameters: dict[str, Any]) -> str:
    """Why some sequences are still missing, if they are."""
    with hearing() as heard:
        sequences_of(name, parameters)
    return next((each.reason for each in heard if isinstance(each, downloads.Missing)), "")


def _watch() -> watching.Watch:
    assert watching.current
    return watching.current


def _files(sequence: Sequence) -> list[str]:
    return [_watch().facts.subject(os.path.abspath(file)) for file in (*sequence.files, *sequence.truth_files)]


def _source(name: str, parameters: dict[str, Any], sequence: Sequence) -> str:
    return digest(name, parameters, sequence.name, _files(sequence), int(sequence.length))


def list_sequences(name: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Downloads nothing. The answer holds while the sequences' files do, since their lengths may come from them."""
    with downloads.forbidden(), hearing() as heard:
        sequences = sequences_of(name, parameters)
    announce("store", timed=False)
    for file in dict.fromkeys(file for each in sequences.values() for file in _files(each)):
        _watch().note(f"contents:{file}")
    listed = {
        each.name: {"key": _source(name, parameters, each), "note": str(each.note), "length": int(each.length)}
        | {"whole": str(each.whole), "group": str(each.group), "pooled": bool(each.pooled)}
        | {"direction": each.direction}
        for each in sequences.values()
    }
    missing = [[each.sequences, each.reason, each.is_pending] for each in heard if isinstance(each, downloads.Missing)]
    return {"sequences": listed, "warnings": lines_of(heard), "missing": missing, "pixels": _pixels(sequences.values())}


def _pixels(sequences: Iterable[Sequence]) -> int:
    """As declared, or of the first file if it is an image; else 0."""
    if (sequence := next(iter(sequences), None)) is None:
        return 0
    return int(sequence.pixels) or (pixels_of(Path(sequence.files[0])) if sequence.files else 0)


@cache
def _sequences(name: str, parameters: str) -> tuple[dict[str, Sequence], list[str]]:
    """The sequences, and the folders that were listed to find them."""
    _watch().begin()
    with downloads.forbidden(), hearing():  # the listing has told them
        sequences = sequences_of(name, json.loads(parameters))
    _declared.update(file for each in sequences.values() for file in _files(each))
    return sequences, _listed_folders()


def _listed_folders() -> list[str]:
    return [fact.removeprefix("names:") for fact in _watch().read if fact.startswith("names:")]


def read(dataset: manifest.Dataset, name: str, frames_path: Path, truths_path: Path) -> Read:
    """The frames go apart from the rest of each pair, so that a method's process never holds the truth."""
    sequences, folders = _sequences(dataset.plugin, json.dumps(dataset.parameters))
    check_names("sequence", [name], sequences)
    watch, sequence = _watch(), sequences[name]
    announce("store", timed=False)
    files = _files(sequence)
    if not sequence.files:  # a compiled library may read any file that the dataset has found
        paths = (os.path.join(folder, entry) for folder in folders for entry in watch.facts.entries(folder))
        files += filter(os.path.isfile, paths)
    own = [f"contents:{file}" for file in files]
    for fact in own:
        watch.note(fact)
    watch.begin()
    with hearing() as heard:
        frames, truths, whites = _spool(sequence, frames_path, truths_path, 1, is_built_in("dataset", dataset.plugin))
        if len(whites) > 1:  # each pair would get a scale of its own
            warn(f"{name}: its float frames are taken on a scale of 0 to 255, although some stay under 2")
            frames, truths, _ = _spool(sequence, frames_path, truths_path, 255, True)
    for fact in own:
        watch.note(fact)
    watch.end()
    shared = {fact: value for fact, value in watch.uses.items() if fact.partition(":")[2] not in _declared}
    own_uses = {fact: watch.uses[fact] for fact in {*own, *watch.read} & watch.uses.keys() - shared.keys()}
    return Read(
        _source(dataset.plugin, dataset.parameters, sequence),
        frames.key(),
        truths.key(),
        shared,
        own_uses,
        lines_of(heard),
        Sequence(name, tuple, **{field: getattr(sequence, field) for field in _FILING}),
    )


def _spool(
    sequence: Sequence, frames_path: Path, truths_path: Path, white: int, is_checked: bool
) -> tuple[Spool, Spool, set[int]]:
    """Float frames are divided by `white`. Also gives the scales that they would have, each on its own.

    Frames that have come through pelbench's readers have had their scale checked.
    """
    frames, truths, count = Spool(frames_path), Spool(truths_path), 0
    whites: set[int] = set()

    def scaled(frame: Array | None) -> Any:
        if (frame := packed(frame)) is None or frame.dtype.kind != "f" or not frame.size:
            return frame
        whites.add(float_white([frame]))
        return frame if white == 1 else frame / white

    with plugin_code("dataset"):
        pairs = iter(sequence.pairs())
    while (pair := _next_pair(pairs)) is not None:
        announce("store", timed=False)
        before, after = tuple(map(scaled, pair.before)), tuple(map(scaled, pair.after))
        frames.add(Seen(scaled(pair.first), scaled(pair.second), before, after))
        regions = {region: packed(mask) for region, mask in pair.regions.items()}
        rest: dict[str, Any] = {"first": None, "second": None, "before": (), "after": (), "regions": regions}
        truths.add(replace(pair, truth=packed(pair.truth), middle=scaled(pair.middle), **rest))
        if pair.truth is None and np.array_equal(pair.first, pair.second):
            warn(f"{sequence.name}: has a frame twice; that pair is left out of the mean PSNR")
        if not (count or is_checked):
            warn_of_odd_scale([pair.first, pair.second], f"{sequence.name}: its")
        count += 1
    if not count:
        raise InputError(f"the sequence {sequence.name} has no pairs")
    return frames, truths, whites


def _next_pair(pairs: Any) -> Pair | None:
    with plugin_code("dataset"):
        if (pair := next(pairs, ...)) is ...:
            return None
    if not isinstance(pair, Pair):
        raise InputError(f"a sequence must give pelbench.Pair objects, not {type(pair).__name__}")
    arrays = {"second frame": pair.second, "truth": pair.truth, "middle frame": pair.middle, **pair.regions}
    for name, array in arrays.items():
        if array is not None and array.shape[:2] != pair.first.shape[:2]:
            raise InputError(f"the {name} has the shape {array.shape}, but the first frame {pair.first.shape}")
    return pair


def export(dataset: manifest.Dataset, folder: Path) -> None:
    with downloads.forbidden(), hearing():
        sequences = sequences_of(dataset.plugin, dataset.parameters)
    export_data((sequences[name] for name in dataset.sequences), folder, lambda: announce("dataset"))
