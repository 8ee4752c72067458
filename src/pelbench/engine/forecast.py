"""About how much time and disk some cells will take, and whose flows there is room for."""

import shutil
from pathlib import Path
from typing import NamedTuple

from pelbench.engine.store.manifest import Manifest, Run
from pelbench.packs.description import Cell

_UNKNOWN_PIXELS = 352 * 288
_SECONDS = 1.0  # for a million pixels: what the mean built-in method takes, with reading and scoring
_DENSE_BYTES, _BLOCK_BYTES = 8, 0.2  # for each pixel; blocks compress well
# For one comparison's flows under `store_flows: auto`. Those of pelbench's methods may fill only a part of it.
_ROOM_BYTES, _BUILT_IN_ROOM_BYTES = 400e6, 80e6


class Need(NamedTuple):
    cells: int
    seconds: float
    bytes: float

    def __str__(self) -> str:
        time = f"{self.seconds / 3600:.1f} hours" if self.seconds > 7200 else f"{max(self.seconds / 60, 1):.0f} min"
        return f"{self.cells} cells to do, in about {time} of one processor and {self.bytes / 1e9:.2f} GB"


def pixels_of(manifest: Manifest, cell: Cell) -> int:
    return (manifest.datasets[cell.dataset].pixels or _UNKNOWN_PIXELS) * manifest.sequence_of(cell).length


def _bytes(manifest: Manifest, cell: Cell) -> float:
    is_coarse = manifest.methods[cell.method].family in ("block", "baseline")
    return pixels_of(manifest, cell) * (_BLOCK_BYTES if is_coarse else _DENSE_BYTES)


def flows_to_keep(manifest: Manifest, pending: dict[Cell, Run]) -> list[Cell]:
    """Those that are asked for. Of those left to pelbench: the user's own methods, the pictured, the smallest."""
    kept, used = [cell for cell, run in pending.items() if run.store_flows], 0.0
    optional = {cell: _bytes(manifest, cell) for cell, run in pending.items() if run.store_flows is None}
    own = {name for name, each in manifest.methods.items() if each.family == "other"}
    pictured = {(name, first) for name, each in manifest.datasets.items() for first in each.in_pictures[:1]}

    def order(cell: Cell) -> tuple[bool, bool, float]:
        return cell.method not in own, (cell.dataset, cell.sequence) not in pictured, optional[cell]

    for cell in sorted(optional, key=order):
        if used + optional[cell] <= (_ROOM_BYTES if cell.method in own else _BUILT_IN_ROOM_BYTES):
            used += optional[cell]
            kept.append(cell)
    return kept


def forecast(manifest: Manifest, pending: list[Cell], kept: list[Cell]) -> Need:
    seconds = _SECONDS * sum(pixels_of(manifest, cell) for cell in pending) / 1e6
    return Need(len(pending), seconds, sum(_bytes(manifest, cell) for cell in kept))


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(next(each for each in (folder, *folder.parents) if each.exists())).free
