"""The frames and flows behind a comparison's scores: from the store, or computed again."""

import os
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np

from pelbench import plugins
from pelbench.core.sizes import preview_step
from pelbench.core.types import Array, Pair, Result, Sequence
from pelbench.engine.store.archive import read_preview, read_results
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest
from pelbench.engine.store.tabulating import cell_of
from pelbench.errors import InputError, check_names, warn
from pelbench.packs.description import Cell, Dataset, Description
from pelbench.plugins.discovery import find, is_built_in
from pelbench.plugins.parameters import resolve

_PREVIEW_ROUNDING = 0.05  # pixels


class Flows:
    """`home` is the working folder, from which plugins and relative paths are found."""

    def __init__(self, manifest: Manifest | None, store: Store, home: Path) -> None:
        self.store, self._home = store, home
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

    def pairs(self, dataset: Dataset, sequence: str) -> Iterator[Pair]:
        with chdir(self._home):
            return self._at_home(iter(_sequence(dataset, sequence).pairs()))

    def results(self, cell: Cell, description: Description) -> Iterator[Result]:
        if self.is_whole(cell):
            return read_results(Path(self.store.flow(self.picks[cell].address)))
        return self._at_home(self._computed_again(cell, description))

    def _at_home(self, items: Iterator[Any]) -> Iterator[Any]:
        while True:
            with chdir(self._home):
                item = next(items, None)
            if item is None:
                return
            yield item

    def _computed_again(self, cell: Cell, description: Description) -> Iterator[Result]:
        from pelbench.core.sequences import Source, estimates

        method = description.methods[cell.method]
        # A pack is another person's file. Its parameters must not name a program to start, or a folder to read.
        is_plain = is_built_in("method", method.plugin) and not find("method", method.plugin).required
        if cell not in self.picks and not is_plain:
            raise InputError(
                f"{cell.method} is from a pack, which holds no flows, and is none of pelbench's own methods"
            )
        source = Source(cell.dataset, _sequence(description.datasets[cell.dataset], cell.sequence))
        preview = self.first(cell)
        for _, result in estimates(method.plugin, method.parameters, source.sequence.pairs(), source):
            if preview is not None and not _agrees(result.flow, preview):
                where = f"{cell.dataset}/{cell.sequence}"
                warn(f"{cell.method} now gives another flow on {where} than the one that was scored; run again")
            preview = None
            yield result


def _sequence(dataset: Dataset, name: str) -> Sequence:
    plugin = plugins.load("dataset", dataset.plugin)
    found = {each.name: each for each in plugin.function(**resolve(plugin, dataset.parameters))}
    check_names("sequence", [name], found)
    return found[name]


def _agrees(flow: Array, preview: Array) -> bool:
    step = preview_step(flow.shape[1])
    coarse = [each[::step, ::step].clip(-1023, 1023) for each in (flow, preview)]
    return flow.shape == preview.shape and np.allclose(coarse[0], coarse[1], 0, _PREVIEW_ROUNDING, equal_nan=True)
