"""Reading a sequence into spools."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.sequences import Seen
from pelbench.core.sketches import sketch_of
from pelbench.core.types import Pair, Sequence
from pelbench.data import downloads
from pelbench.engine.calls.listing import files_of, follow_files, sequences_of, source_key
from pelbench.engine.serving import announce, hearing, lines_of, plugin_code
from pelbench.engine.spool import Spool, packed, read_spool
from pelbench.engine.store import watching
from pelbench.engine.store.facts import Uses, subject_of
from pelbench.errors import InputError, check_names, warn

_FILING = "length", "whole", "submission", "positions", "numbers"  # what says where its flows are filed
_declared: set[str] = set()  # the files that any sequence listed in this process names as its own


class Read(NamedTuple):
    """The keys of a sequence's source, frames and truth; the facts that it shares with others, and its own."""

    source: str
    frames: str
    truth: str
    sketch: list[float]
    uses: Uses
    own: Uses
    warnings: list[str]
    sequence: Sequence  # without its pairs


@cache
def _sequences(name: str, parameters: str) -> tuple[dict[str, Sequence], Uses]:
    """The sequences, and the facts about the files in the folders that were listed to find them."""
    (watch := watching.active()).begin()
    with downloads.forbidden(), hearing():  # the listing has told them
        sequences = sequences_of(name, json.loads(parameters))
    announce("store", timed=False)
    _declared.update(file for each in sequences.values() for file in files_of(each))
    if all(each.files for each in sequences.values()):
        return sequences, {}
    folders = [fact.replace("names:", "files:", 1) for fact in watch.read if fact.startswith("names:")]
    with watch.unwatched():
        return sequences, {fact: watch.facts.value(fact) for fact in folders}


def read(plugin: str, parameters: dict[str, Any], name: str, frames_path: Path, truths_path: Path) -> Read:
    """The frames go apart from the rest of each pair, so that a method's process never holds the truth."""
    sequences, found = _sequences(plugin, json.dumps(parameters))
    check_names("sequence", [name], sequences)
    watch, sequence = watching.active(), sequences[name]
    announce("store", timed=False)
    watch.begin()
    follow_files(sequence)
    with hearing() as heard:
        frames, truths = _spool(sequence, frames_path, truths_path)
    follow_files(sequence)
    watch.end()
    shared = {fact: value for fact, value in watch.uses.items() if subject_of(fact) not in _declared}
    own_uses = {fact: watch.uses[fact] for fact in watch.read & watch.uses.keys() - shared.keys()}
    if not sequence.files:  # a compiled library may read any file that the dataset has found
        shared |= found
    seen = next(read_spool(frames_path))
    return Read(
        source_key(plugin, parameters, sequence),
        frames.key(),
        truths.key(),
        sketch_of(seen.first, seen.second, next(read_spool(truths_path)).truth),
        shared,
        own_uses,
        lines_of(heard),
        Sequence(name, tuple, **{field: getattr(sequence, field) for field in _FILING}),
    )


def _spool(sequence: Sequence, frames_path: Path, truths_path: Path) -> tuple[Spool, Spool]:
    frames, truths, count = Spool(frames_path), Spool(truths_path), 0
    with plugin_code("dataset"):
        pairs = iter(sequence.pairs())
    while (pair := _next_pair(pairs)) is not None:
        announce("store", timed=False)
        before, after = tuple(map(packed, pair.before)), tuple(map(packed, pair.after))
        frames.add(Seen(packed(pair.first), packed(pair.second), before, after))
        regions = {region: packed(mask) for region, mask in pair.regions.items()}
        rest: dict[str, Any] = {"first": None, "second": None, "before": (), "after": (), "regions": regions}
        truths.add(replace(pair, truth=packed(pair.truth), middle=packed(pair.middle), **rest))
        if pair.truth is None and np.array_equal(pair.first, pair.second):
            warn(f"{sequence.name}: has a frame twice; that pair is left out of the mean PSNR")
        count += 1
    if not count:
        raise InputError(f"the sequence {sequence.name} has no pairs")
    return frames, truths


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
