"""Reading manifests and records of any format. An older one is converted in memory, and its files stay as they are."""

from pathlib import Path
from typing import Any

from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest, Pick
from pelbench.engine.store.records import Record
from pelbench.packs.upgrading import upgraded


def read_manifest(path: Path) -> Manifest | None:
    def migrate(old: dict[str, Any]) -> dict[str, Any]:
        old.setdefault("comparison", {"name": path.name.split(".")[0]})
        if "borrowed" not in old:
            _add_roles(old)
        return upgraded(old)

    manifest = Manifest.read(path, migrate)
    if manifest and manifest.format == 1:
        for cell in manifest.wanted():
            address = f"{manifest.methods[cell.method].key}/{manifest.sequence_of(cell).key}"
            manifest.picks.append(Pick(*cell, address, ""))
    return manifest


def read_record(store: Store, address: str) -> Record | None:
    def migrate(old: dict[str, Any]) -> dict[str, Any]:
        if old["format"] == 1:
            old["scores"] = {"": old["metrics"]}
            if "provenance" in old:
                old["timing"] = {"seconds": old["seconds"], "cpu": old["provenance"]["cpu"]}
        return old

    return Record.read(store.record(address), migrate)


def set_aside(path: Path) -> None:
    """Keep a manifest of format 1 from being overwritten: its cells are never used again, but must still open."""
    old = read_manifest(path)
    if old and old.format == 1:
        path.rename(path.with_suffix(".format-1.json"))


def _add_roles(old: dict[str, Any]) -> None:
    """0.1.0's report knew these names itself."""
    coding = ["ssim", "vif", "psnr-hvs-m", "dfd-energy", "residual-entropy", "vector-bits", "total-rate", "positions"]
    for name, metric in old["metrics"].items():
        metric["role"] = {"ee": "error", "psnr": "prediction", "density": "coverage"}.get(name, "")
        metric["detailed"] = name not in ("psnr", *coding, "density", "fl", "out3")
        metric["beside"] = {"ee": ["ae", "ie"], "psnr": coding}.get(name, [])
    for name, dataset in old["datasets"].items():
        dataset["leads"] = name == "middlebury"
