"""About how much time and disk a plan will take."""

import shutil
from pathlib import Path
from typing import NamedTuple

from pelbench.runner.plan import Plan
from pelbench.store.layout import Store
from pelbench.store.records import Record

_UNKNOWN_PIXELS = 352 * 288
# For a million pixels: what the mean built-in method takes, and reading and scoring.
_UNKNOWN_SECONDS, _SCORING_SECONDS = 0.8, 0.35
_DENSE_BYTES, _BLOCK_BYTES = 8, 0.2  # for each pixel; blocks compress well


class Need(NamedTuple):
    cells: int
    seconds: float
    bytes: float

    def __str__(self) -> str:
        time = f"{self.seconds / 3600:.1f} hours" if self.seconds > 7200 else f"{max(self.seconds / 60, 1):.0f} min"
        return f"{self.cells} cells to do, in about {time} of one processor and {self.bytes / 1e9:.2f} GB"


def forecast(plan: Plan, store: Store) -> Need:
    """A method's pace comes from a cell that it already has in this comparison, if there is one."""
    manifest, wanted = plan.manifest, plan.manifest.wanted()
    pixels = {name: dataset.pixels or _UNKNOWN_PIXELS for name, dataset in manifest.datasets.items()}
    places, done = (
        [place for batch in plan.batches for place in batch],
        {pick[:3]: pick.cell for pick in manifest.picks},
    )
    paces = dict.fromkeys((method for _, _, method in places), _UNKNOWN_SECONDS)
    for name, pick in {pick.method: pick for pick in manifest.picks if pick.method in paces}.items():
        if (record := Record.read(store.record(pick.cell))) and record.timing:
            paces[name] = record.timing.seconds / pixels[pick.dataset] * 1e6
    seconds = size = 0.0
    for place in places:
        dataset, sequence, method = place
        count = pixels[dataset] * manifest.datasets[dataset].sequences[sequence].length
        is_stored = place in done and Path(store.flow(done[place])).exists()
        seconds += count / 1e6 * (_SCORING_SECONDS + (0 if is_stored else paces[method]))
        if wanted[place].store_flows and not is_stored:
            size += count * (_BLOCK_BYTES if manifest.methods[method].family in ("block", "baseline") else _DENSE_BYTES)
    return Need(len(places), seconds, size)


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(next(each for each in (folder, *folder.parents) if each.exists())).free
