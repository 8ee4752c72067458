"""Reading manifests and records of any format. Format 1 is converted in memory, and its files stay as they are."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pelbench.store.layout import Store
from pelbench.store.manifest import Comparison, Manifest, Pick
from pelbench.store.records import Provenance, Record, Scores, Timing


def read_manifest(path: Path) -> Manifest | None:
    def from_format_1(old: dict[str, Any]) -> Manifest:
        manifest = Manifest(comparison=Comparison(name=path.name.split(".")[0]), **old)
        for dataset, sequence, method in manifest.wanted():
            described = old["datasets"][dataset]["sequences"][sequence]
            cell = f"{old['methods'][method]['key']}/{described['key']}"
            manifest.picks.append(Pick(dataset, sequence, method, cell, ""))
        return manifest

    return Manifest.read(path, from_format_1)


def read_record(store: Store, cell: str) -> Record | None:
    def from_format_1(old: dict[str, Any]) -> Record:
        provenance = Provenance(**old["provenance"]) if "provenance" in old else None
        return Record(
            format=1,
            status=old["status"],
            message=old["message"],
            timing=Timing(seconds=old["seconds"], cpu=provenance.cpu) if provenance else None,
            provenance=provenance,
            scores={"": {name: Scores(**entry) for name, entry in old["metrics"].items()}},
        )

    return Record.read(store.record(cell), from_format_1)


def set_aside(path: Path) -> None:
    """Keep an older format's manifest from being overwritten: its cells are never used again, but must still open."""
    if Manifest.read(path) is None and (old := read_manifest(path)):
        path.rename(path.with_suffix(f".format-{old.format}.json"))


def written_by_format_1(store: Store) -> list[str]:
    """The tables and figures that its runs wrote, inside the results folder."""
    files: list[str] = []
    for stamp in (store.root / "stamps").glob("*.json"):
        with suppress(OSError, ValueError, KeyError):
            files += (name.removeprefix("results/") for name in json.loads(stamp.read_bytes())["files"])
    return [name for name in files if {"tables", "figures"} & set(Path(name).parts[:2])]
