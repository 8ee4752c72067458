"""The frames and flows behind a comparison's scores: from the store, or computed again."""

import math
import os
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

from pelbench import plugins
from pelbench.core.sketches import are_alike, sketch_of
from pelbench.core.types import Array, Pair, Result, Sequence
from pelbench.engine.store.archive import read_preview, read_results
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest
from pelbench.engine.store.tabulating import cell_of
from pelbench.errors import InputError, check_names
from pelbench.imaging.levels import on_one_scale
from pelbench.packs.description import Cell, Description
from pelbench.plugins.discovery import is_built_in
from pelbench.plugins.parameters import resolve

_TOLERANCE = 0.02  # another processor rounds otherwise


class Flows:
    """`home` is the working folder, from which plugins and relative paths are found."""

    def __init__(self, manifest: Manifest | None, store: Store, home: Path) -> None:
        self.manifest, self.store, self._home = manifest, store, home
        self.picks = {pick.cell: pick for pick in manifest.picks} if manifest else {}
        self.is_forced = bool(manifest and manifest.making.forced)

    def is_whole(self, cell: Cell) -> bool:
        """Whether they are stored, and not only a coarse copy of the first."""
        return cell in self.picks and os.path.isfile(self.store.flow(self.picks[cell].address))

    def key(self, cell: Cell) -> str:
        """Changes when the flows do. It is empty if the cell has none here."""
        pick = self.picks.get(cell)
        return (pick.flows or cell_of(self.store, pick, [])[0].flows) if pick else ""

    def first(self, cell: Cell) -> Array | None:
        """For a picture: the first pair's flow, or its coarse copy."""
        if self.is_whole(cell):
            return next(read_results(Path(self.store.flow(self.picks[cell].address)))).flow
        if cell in self.picks:
            return read_preview(Path(self.store.preview(self.picks[cell].address)), self.key(cell))
        return None

    def pairs(self, dataset: str, sequence: str, description: Description) -> Iterator[Pair]:
        return self._at_home(self._as_scored(dataset, sequence, description))

    def _as_scored(self, dataset: str, sequence: str, description: Description) -> Iterator[Pair]:
        sketch = description.datasets[dataset].sequences[sequence].sketch
        for pair in self._sequence(dataset, sequence, description).pairs():
            if sketch and not are_alike(sketch, sketch_of(pair.first, pair.second, pair.truth)):
                raise InputError(f"the frames or the truth of {dataset}/{sequence} here are not those that were scored")
            sketch = []
            yield pair

    def results(self, cell: Cell, description: Description, scores: dict[str, float]) -> Iterator[Result]:
        """If they are computed again, the first must get these scores again, by metric."""
        if self.is_whole(cell):
            return read_results(Path(self.store.flow(self.picks[cell].address)))
        return self._at_home(self._computed_again(cell, description, scores))

    def _sequence(self, dataset: str, name: str, description: Description) -> Sequence:
        """Only the manifest has whole paths."""
        is_own = self.manifest and dataset in self.manifest.datasets
        described = (self.manifest if self.manifest and is_own else description).datasets[dataset]
        plugin = plugins.load("dataset", described.plugin)
        found = {each.name: each for each in plugin.function(**resolve(plugin, described.parameters))}
        check_names("sequence", [name], found)
        return on_one_scale(described.plugin, found[name])

    def _at_home(self, items: Iterator[Any]) -> Iterator[Any]:
        while True:
            with chdir(self._home):
                item = next(items, None)
            if item is None:
                return
            yield item

    def _computed_again(self, cell: Cell, description: Description, scores: dict[str, float]) -> Iterator[Result]:
        from pelbench.core.scoring import measure
        from pelbench.core.sequences import Source, estimates

        method = (self.manifest if self.manifest and cell in self.picks else description).methods[cell.method]
        if cell not in self.picks:
            if not is_built_in("method", method.plugin):
                raise InputError(f"{cell.method} is from a pack, which holds no flows, and is no method of pelbench's")
            method.check_runnable(cell.method)
        source = Source(cell.dataset, self._sequence(cell.dataset, cell.sequence, description))
        pairs = self._as_scored(cell.dataset, cell.sequence, description)
        for pair, result in estimates(method.plugin, method.parameters, pairs, source):
            for metric, scored in scores.items():
                now = measure(metric, pair, result).get(("all", "mean"), math.nan)
                if not math.isclose(now, scored, rel_tol=_TOLERANCE, abs_tol=1e-4):
                    raise InputError(
                        f"{cell.method} now gives another flow on {cell.dataset}/{cell.sequence}:"
                        f" its {metric} is {now:.4g}, where {scored:.4g} was scored"
                    )
            scores = {}
            yield result
