"""A finished comparison: the report's scoreboard, with the frames and flows that the engine can give."""

import os
from collections.abc import Callable, Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any, Self

import numpy as np

from pelbench import plugins
from pelbench.core.locations import REFERENCE
from pelbench.core.sizes import preview_step
from pelbench.core.types import Array, Pair, Result
from pelbench.engine.store.archive import read_preview, read_results
from pelbench.engine.store.layout import Store, find_manifest
from pelbench.engine.store.manifest import Manifest
from pelbench.engine.store.migration import read_manifest
from pelbench.engine.store.tabulating import cell_of, pack_of
from pelbench.errors import InputError, check_names, some, warn
from pelbench.packs.description import Cell, Description
from pelbench.packs.joining import harmless
from pelbench.packs.pack import DESCRIPTION, Pack, read_pack
from pelbench.plugins.discovery import find, is_built_in
from pelbench.plugins.parameters import resolve
from pelbench.report.scoreboard import Scoreboard

_PREVIEW_ROUNDING = 0.05  # pixels


class Results(Scoreboard):
    """The scores, times, frames and flows of a finished run, by the names in its config or study.

    Parameters
    ----------
    manifest_path : str or Path, optional
        "reference" for the published results, a pack's zip file, a working folder, its results folder, a comparison's
        folder or a manifest. By default it is this folder, or the nearest above it that has results.
    comparison : str
        Which comparison of a working folder to open, as it was last run. By default, the main one.

    Attributes
    ----------
    scores, runs : pandas.DataFrame
        With the columns of scores.csv and of runs.csv.
    methods, datasets, metrics : dict
        A description of each, by name. A dataset that could not be had is absent, and one that was replaced has a
        "substitute" note.

    Examples
    --------
    >>> import pelbench
    >>> results = pelbench.Results("reference")
    >>> errors = results.mean("middlebury", "ee")  # each method's mean endpoint error
    >>> bool(errors["tv-l1"] < errors["horn-schunck"])
    True
    >>> "Venus" in results.by_sequence("middlebury", "ee").columns
    True
    """

    def __init__(self, manifest_path: str | os.PathLike[str] | None = None, *, comparison: str = "") -> None:
        if manifest_path and _is_pack(manifest_path):
            pack = read_pack(manifest_path)
            pack.description = harmless(pack.description)
            self._open(pack, None, Store(), Path.cwd())
            return
        path = find_manifest(manifest_path, comparison)
        if (manifest := read_manifest(path)) is None:
            raise InputError(f"{manifest_path}: {'not a manifest, or damaged' if path.exists() else 'no such file'}")
        store = Store(path.parents[2])
        self._open(pack_of(manifest, store), manifest, store, store.results.parent)

    @classmethod
    def of(cls, pack: Pack, manifest: Manifest | None, store: Store) -> Self:
        """For the working folder. The `manifest` names the stored cells behind the rows that are not borrowed."""
        (results := cls.__new__(cls))._open(pack, manifest, store, Path.cwd())
        return results

    def _open(self, pack: Pack, manifest: Manifest | None, store: Store, home: Path) -> None:
        super().__init__(pack)
        self.store, self._manifest, self._home = store, manifest, home
        self._picks = {pick.cell: pick for pick in manifest.picks} if manifest else {}
        self.cells = {cell: pick.address for cell, pick in self._picks.items()}

    def __repr__(self) -> str:
        return f"<Results {self.name!r}: {len(self.methods)} methods on {some(self.datasets)}>"

    @property
    def manifest(self) -> Description:
        """The name under which studies know the description."""
        return self.description

    def record(self, dataset: str, sequence: str, method: str) -> dict[str, Any]:
        """All that is stored about one method on one sequence.

        Parameters
        ----------
        dataset, sequence, method : str
            Their names.

        Returns
        -------
        dict
            Its "status", "message", "seconds" and "provenance", and under "metrics" each one's rows and series.
        """
        record, scores = cell_of(self.store, self._picks.get(Cell(dataset, sequence, method)), list(self.metrics))
        metrics = {name: each.model_dump(exclude_defaults=True) for name, each in scores.items()}
        seconds = record.timing.seconds if record.timing else None
        return record.model_dump(include={"status", "message", "provenance"}) | {"seconds": seconds, "metrics": metrics}

    def pairs(self, dataset: str, sequence: str) -> Iterator[Pair]:
        """The frames and the ground truth of a sequence, as its dataset reads them.

        Parameters
        ----------
        dataset, sequence : str
            Their names.

        Returns
        -------
        iterator of Pair
            In order.

        Examples
        --------
        >>> import pelbench
        >>> next(pelbench.Results("reference").pairs("planes", "rotating"))
        <Pair of the shape (160, 192), with true flow>
        """
        check_names("dataset", [dataset], self.datasets)
        check_names("sequence", [sequence], self.datasets[dataset].sequences)
        return self._at_home(self._pairs(dataset, sequence))

    def _sequence(self, dataset: str, sequence: str) -> Any:
        described = self.datasets[dataset]
        plugin = plugins.load("dataset", described.plugin)
        found = {each.name: each for each in plugin.function(**resolve(plugin, described.parameters))}
        check_names("sequence", [sequence], found)
        return found[sequence]

    def _pairs(self, dataset: str, sequence: str) -> Iterator[Pair]:
        yield from self._sequence(dataset, sequence).pairs()

    def _at_home(self, items: Iterator[Any]) -> Iterator[Any]:
        """Plugins and relative paths are found from the working folder, which the caller may be outside of."""
        while True:
            with chdir(self._home):
                if (item := next(items, None)) is None:
                    return
            yield item

    def has_flows(self, dataset: str, sequence: str, method: str) -> bool:
        cell = self.cells.get(Cell(dataset, sequence, method))
        return cell is not None and os.path.isfile(self.store.flow(cell))

    def flows_key(self, dataset: str, sequence: str, method: str) -> str:
        if (pick := self._picks.get(Cell(dataset, sequence, method))) is None:
            return ""
        return pick.flows or cell_of(self.store, pick, [])[0].flows

    def first_flow(self, dataset: str, sequence: str, method: str) -> Array | None:
        if self.has_flows(dataset, sequence, method):
            return next(self.flows(dataset, sequence, method)).flow
        if (cell := self.cells.get(Cell(dataset, sequence, method))) is None:
            return None
        return read_preview(Path(self.store.preview(cell)), self.flows_key(dataset, sequence, method))

    def flows(self, dataset: str, sequence: str, method: str) -> Iterator[Result]:
        """A method's result for each pair of a sequence. Where it was not stored, the method runs again.

        Parameters
        ----------
        dataset, sequence, method : str
            Their names.

        Returns
        -------
        iterator of Result
            In the order of `pairs`.

        Examples
        --------
        >>> import pelbench
        >>> next(pelbench.Results("reference").flows("planes", "rotating", "horn-schunck")).flow.shape
        (160, 192, 2)
        """
        check_names("method", [method], self.methods)
        if self.has_flows(dataset, sequence, method):
            return read_results(Path(self.store.flow(self.cells[Cell(dataset, sequence, method)])))
        if (status := self.statuses.get((dataset, sequence), {}).get(method, "not run")) != "ok":
            raise InputError(f"there are no flows of {method} on {dataset}/{sequence}: {status}")
        return self._at_home(self._computed_again(dataset, sequence, method))

    def _computed_again(self, dataset: str, sequence: str, method: str) -> Iterator[Result]:
        from pelbench.core.sequences import Source, estimates

        described = self.methods[method]
        # A pack is another person's file. Its parameters must not name a program to start, or a folder to read.
        is_borrowed = (dataset, sequence, method) not in self.cells
        if is_borrowed and (not is_built_in("method", described.plugin) or find("method", described.plugin).required):
            raise InputError(f"{method} is from a pack, which holds no flows, and is none of pelbench's own methods")
        source = Source(dataset, self._sequence(dataset, sequence))
        preview = self.first_flow(dataset, sequence, method)
        for _, result in estimates(described.plugin, described.parameters, source.sequence.pairs(), source):
            if preview is not None and not _agrees(result.flow, preview):
                warn(f"{method} now gives another flow on {dataset}/{sequence} than the one that was scored; run again")
            preview = None
            yield result

    def stored(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Do a study's heavy work once, and keep the answer until its arguments, or anything that it used, change.

        Parameters
        ----------
        function : callable
            It must return numbers, text, lists and dicts.
        *arguments, **keywords
            Passed on to it.

        Returns
        -------
        object
            Its answer, as it comes back from JSON: a tuple becomes a list.
        """
        from pelbench.engine.store.stored import stored_call

        is_forced = bool(self._manifest and self._manifest.making.forced)
        return stored_call(self.description.comparison.study, is_forced, function, arguments, keywords)


def _agrees(flow: Array, preview: Array) -> bool:
    step = preview_step(flow.shape[1])
    return flow.shape == preview.shape and np.allclose(
        flow[::step, ::step].clip(-1023, 1023), preview[::step, ::step].clip(-1023, 1023), 0, _PREVIEW_ROUNDING, True
    )


def _is_pack(source: str | os.PathLike[str]) -> bool:
    """A zip file, or a folder of results that has no store in it or above it."""
    path = Path(source).expanduser()
    if source == REFERENCE or not path.is_dir():
        return source == REFERENCE or path.suffix.lower() != ".json"
    has_store = any((each / "store/manifests").is_dir() for each in (path.resolve(), *path.resolve().parents[:2]))
    return (path / DESCRIPTION).exists() and not has_store
