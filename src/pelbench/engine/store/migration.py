"""Reading manifests and records of any format. Format 1 is converted in memory, and its files stay as they are."""

from pathlib import Path
from typing import Any

from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest, Pick
from pelbench.engine.store.records import Provenance, Record, Scores, Timing
from pelbench.packs.description import Comparison


def read_manifest(path: Path) -> Manifest | None:
    def from_format_1(old: dict[str, Any]) -> Manifest:
        manifest = Manifest(comparison=Comparison(name=path.name.split(".")[0]), **old)
        for dataset, sequence, method in manifest.wanted():
            described = old["datasets"][dataset]["sequences"][sequence]
            cell = f"{old['methods'][method]['key']}/{described['key']}"
            manifest.picks.append(Pick(dataset, sequence, method, cell, ""))
        return manifest

    if (manifest := Manifest.read(path, from_format_1)) and manifest.is_older:
        _add_roles(manifest)
    return manifest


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


def _add_roles(manifest: Manifest) -> None:
    """0.1.0's report knew these names itself."""
    coding = ["ssim", "vif", "psnr-hvs-m", "dfd-energy", "residual-entropy", "vector-bits", "total-rate", "positions"]
    for name, metric in manifest.metrics.items():
        metric.role = {"ee": "error", "psnr": "prediction", "density": "coverage"}.get(name, "")
        metric.detailed = name not in ("psnr", *coding, "density", "fl", "out3")
        metric.beside = {"ee": ["ae", "ie"], "psnr": coding}.get(name, [])
    for name, dataset in manifest.datasets.items():
        dataset.leads = name == "middlebury"
