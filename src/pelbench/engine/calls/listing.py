"""Listing a dataset's sequences, fetching its files, and exporting it."""

import os
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pelbench import plugins
from pelbench.core.digests import digest
from pelbench.core.types import Sequence
from pelbench.data import downloads
from pelbench.engine.serving import announce, hearing, lines_of, plugin_code
from pelbench.engine.store import watching
from pelbench.errors import InputError
from pelbench.imaging.levels import on_one_scale
from pelbench.packs.description import Dataset
from pelbench.plugins.discovery import is_built_in
from pelbench.plugins.parameters import resolve


def sequences_of(name: str, parameters: dict[str, Any]) -> dict[str, Sequence]:
    with plugin_code("import"):
        plugin = plugins.load("dataset", name)
    with plugin_code("parameters"):
        settings = resolve(plugin, parameters)
    sys.audit("pelbench.parameters", settings)
    # A built-in dataset is not timed, since a download takes as long as it takes.
    with plugin_code("dataset", timed=not is_built_in("dataset", name)):
        sequences = list(plugin.function(**settings))
    if not all(isinstance(each, Sequence) and isinstance(each.name, str) for each in sequences):
        raise TypeError("a dataset must give pelbench.Sequence objects, each with a name")
    if repeated := [name for name, count in Counter(each.name for each in sequences).items() if count > 1]:
        raise InputError(f"two sequences are called {repeated[0]!r}")
    return {each.name: on_one_scale(name, each) for each in sequences}


def download(name: str, parameters: dict[str, Any]) -> str:
    """Why some sequences are still missing, if they are."""
    with hearing() as heard:
        sequences_of(name, parameters)
    return next((each.reason for each in heard if isinstance(each, downloads.Missing)), "")


def files_of(sequence: Sequence) -> list[str]:
    """As facts name them."""
    return [watching.active().facts.subject(os.path.abspath(file)) for file in (*sequence.files, *sequence.truth_files)]


def follow_files(sequence: Sequence) -> None:
    for file in (*sequence.files, *sequence.truth_files):
        watching.active().follow("contents", file)


def source_key(name: str, parameters: dict[str, Any], sequence: Sequence) -> str:
    return digest(name, parameters, sequence.name, files_of(sequence), int(sequence.length))


def list_sequences(name: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Downloads nothing. The answer holds while the sequences' files do, since their lengths may come from them."""
    with downloads.forbidden(), hearing() as heard:
        sequences = sequences_of(name, parameters)
    announce("store", timed=False)
    for sequence in sequences.values():
        follow_files(sequence)
    listed = {
        each.name: {
            "key": source_key(name, parameters, each),
            "note": str(each.note),
            "length": int(each.length),
            "whole": str(each.whole),
            "group": str(each.group),
            "scene": str(each.scene),
            "pooled": bool(each.pooled),
            "direction": each.direction,
        }
        for each in sequences.values()
    }
    missing = [[each.sequences, each.reason, each.is_pending] for each in heard if isinstance(each, downloads.Missing)]
    return {"sequences": listed, "warnings": lines_of(heard), "missing": missing, "pixels": _pixels(sequences.values())}


def _pixels(sequences: Iterable[Sequence]) -> int:
    """As declared, or of the first file if it is an image; else 0."""
    from pelbench.formats.images import pixels_of

    if (sequence := next(iter(sequences), None)) is None:
        return 0
    return int(sequence.pixels) or (pixels_of(Path(sequence.files[0])) if sequence.files else 0)


def export(dataset: Dataset, folder: Path) -> None:
    from pelbench.data.exporting import export_data

    with downloads.forbidden(), hearing():
        sequences = sequences_of(dataset.plugin, dataset.parameters)
    export_data((sequences[name] for name in dataset.sequences), folder, lambda: announce("dataset"))
