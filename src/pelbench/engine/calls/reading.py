"""Reading a sequence into spools."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.sequences import Seen
from pelbench.core.sketches import sketch_of
from pelbench.core.types import Array, Pair, Sequence
from pelbench.data import downloads
from pelbench.engine.calls.listing import files_of, follow_files, sequences_of, source_key
from pelbench.engine.serving import announce, hearing, lines_of, plugin_code
from pelbench.engine.spool import Spool, packed, read_spool
from pelbench.engine.store import watching
from pelbench.engine.store.facts import Uses, subject_of
from pelbench.errors import InputError, check_names, warn
from pelbench.imaging.colour import float_white, warn_of_odd_scale
from pelbench.plugins.discovery import is_built_in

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
        frames, truths, whites = _spool(sequence, frames_path, truths_path, 1, is_built_in("dataset", plugin))
        if len(whites) > 1:  # each pair would get a scale of its own
            warn(f"{name}: its float frames are taken on a scale of 0 to 255, although some stay under 2")
            frames, truths, _ = _spool(sequence, frames_path, truths_path, 255, True)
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
