"""A comparison's scores, times, frames and flows."""

import copy
import os
from collections.abc import Callable, Collection, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pelbench.core.types import Array, Pair, Result
from pelbench.engine.store.layout import Store, find_manifest
from pelbench.engine.store.manifest import Manifest
from pelbench.engine.store.migration import read_manifest
from pelbench.engine.store.tabulating import pack_of
from pelbench.errors import InputError, check_names, some
from pelbench.packs.description import Cell, Description
from pelbench.packs.joining import harmless, rows_of
from pelbench.packs.pack import Pack, is_pack, read_pack
from pelbench.packs.selection import Selection
from pelbench.report import timing
from pelbench.report.flows import Flows
from pelbench.report.tables.table import BORROWED, NOT_RUN

FAMILIES = {
    "baseline": "Baseline",
    "block": "Block matching",
    "optical-flow": "Optical flow",
    "pel-recursive": "Pel-recursive",
    "frequency": "Frequency",
    "global": "Global motion",
    "region": "Patches and layers",
    "pelbench": "pelbench's own",
    "peer": "Peers",
    "learned": "Learned",
    "other": "Other",
}
_MEASURE = ["dataset", "metric", "region", "statistic"]
Place = tuple[str, str]  # a dataset and one of its sequences


class Results:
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
        A description of each, by name. A dataset that could not be had is absent, and `is_substitute` says whether
        another stands in for it.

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
        if manifest_path and is_pack(manifest_path):
            pack = read_pack(manifest_path)
            harmless(pack.description)
            self._open(pack, Flows(None, Store(), Path.cwd()))
            return
        path = find_manifest(manifest_path, comparison)
        manifest, store = read_manifest(path), Store(path.parents[2])
        if manifest is None:
            raise InputError(f"{manifest_path}: {'not a manifest, or damaged' if path.exists() else 'no such file'}")
        self._open(pack_of(manifest, store), Flows(manifest, store, store.results.parent))

    @classmethod
    def of(cls, pack: Pack, manifest: Manifest | None, store: Store) -> Self:
        """In the working folder. The `manifest` names the stored cells behind the rows that are not borrowed."""
        results = cls.__new__(cls)
        results._open(pack, Flows(manifest, store, Path.cwd()))
        return results

    def _open(self, pack: Pack, flows: Flows) -> None:
        self.pack, self.stored_flows = pack, flows
        self._runs, self._scores = pack.tables["runs.csv"], pack.tables["scores.csv"]
        groups = self._scores.groupby(_MEASURE, sort=False, observed=True).indices
        self._rows_of = dict(sorted(groups.items(), key=lambda group: group[1][0]))
        self._runs_of = self._runs.groupby("dataset", observed=True).indices
        self._series = cache(lambda: pack.tables["series.csv"].groupby([*Cell._fields, "metric"], observed=True).value)
        order = {family: place for place, family in enumerate(FAMILIES)}
        whole = pack.description
        methods = sorted(whole.methods, key=lambda name: order.get(whole.methods[name].family, len(order)))
        datasets = [name for name, each in whole.datasets.items() if not each.damage]
        self._show(whole.narrowed(Selection(methods=methods, datasets=datasets)))

    def _show(self, description: Description) -> None:
        for name in ("scores", "runs"):
            vars(self).pop(name, None)
        self.description, self.name = description, description.comparison.name
        self.methods, self.datasets, self.metrics = description.methods, description.datasets, description.metrics
        self.index = pd.Index(self.methods, name="Method")
        self.memo: dict[Any, Any] = {}  # of what has been worked out from these very rows
        roles = {each.role: name for name, each in reversed(self.metrics.items())}
        self.error, self.prediction = roles.get("error", ""), roles.get("prediction", "")
        self.coverage, self.agreement = roles.get("coverage", ""), roles.get("agreement", "")

    def __repr__(self) -> str:
        return f"<Results {self.name!r}: {len(self.methods)} methods on {some(self.datasets)}>"

    def narrowed(self, chosen: Selection) -> Self:
        """These alone, in this order. A view's `labels` replace the methods' own."""
        description = self.description.narrowed(chosen)
        description.methods = dict(description.methods)
        for name, label in getattr(chosen, "labels", {}).items():
            if name in description.methods:
                description.methods[name] = self.methods[name].model_copy(update={"label": label, "latex_label": ""})
        results = copy.copy(self)
        results._show(description)
        return results

    def damaged(self) -> Self:
        """The datasets that serve robustness curves, which are otherwise left out."""
        whole = self.pack.description.datasets
        datasets = {name: each.model_copy(update={"damage": None}) for name, each in whole.items() if each.damage}
        return self._of_file("damage.csv", datasets=datasets)

    def tuned(self, track: str) -> Self:
        """The methods that have been tuned for a track, with those parameters."""
        methods = {name: each.tuned[track] for name, each in self.methods.items() if track in each.tuned}
        return self._of_file("tuned.csv", methods=methods)

    def _of_file(self, file: str, **described: Any) -> Self:
        results, tables = copy.copy(self), self.pack.tables | {"scores.csv": self.pack.tables[file]}
        results._open(Pack(self.description.model_copy(update=described), tables), self.stored_flows)
        return results

    # Scores

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self._chosen("scores.csv")

    @cached_property
    def runs(self) -> pd.DataFrame:
        return self._chosen("runs.csv")

    def _chosen(self, file: str) -> pd.DataFrame:
        rows = rows_of(self.pack, self.description.places(), self.methods, self.metrics)[file]
        return rows.reset_index(drop=True).astype(dict.fromkeys(rows.select_dtypes("category"), str))

    def measures(self, dataset: str) -> list[tuple[str, str, str]]:
        """Every (metric, region, statistic) that has a value."""
        return [key[1:] for key in self._rows_of if key[0] == dataset]

    def having(self, metric: str) -> list[str]:
        """The datasets that have a score by it."""
        return [name for name in self.datasets if self.array(name, metric)[0]]

    def array(self, dataset: str, metric: str, region: str = "all", statistic: str = "mean") -> tuple[list[str], Array]:
        """The sequences that have a measure, and the methods by them. "seconds" and "status" are measures too."""
        key = dataset, metric, region, statistic
        if key not in self.memo:
            if metric in ("seconds", "status"):
                self.memo[key] = self._pivot(dataset, self._runs, self._runs_of.get(dataset, []), metric)
            else:
                self.memo[key] = self._pivot(dataset, self._scores, self._rows_of.get(key, []), "value")
        return self.memo[key]

    def _pivot(self, dataset: str, table: pd.DataFrame, rows: Any, column: str) -> tuple[list[str], Array]:
        names = list(self.datasets[dataset].sequences) if dataset in self.datasets else []
        values = np.full((len(self.index), len(names)), np.array(NOT_RUN, object) if column == "status" else np.nan)
        if not len(rows):
            return [], values[:, :0]
        down, across = _positions(table.method.array, rows, self.methods), _positions(table.sequence.array, rows, names)
        kept = (down >= 0) & (across >= 0)
        values[down[kept], across[kept]] = np.asarray(table[column].array[rows])[kept]
        having = np.unique(across[kept])
        return [names[each] for each in having], values[:, having]

    def by_sequence(self, dataset: str, metric: str, region: str = "all", statistic: str = "mean") -> pd.DataFrame:
        """Every method's score on every sequence of a dataset.

        Parameters
        ----------
        dataset, metric : str
            Their names. "seconds" is a metric too.
        region : str
            The pixels that count, such as "all", "disc" or "occluded".
        statistic : str
            Such as "mean", "sd", "R1" or "A95".

        Returns
        -------
        pandas.DataFrame
            Methods by sequences, with NaN where there is no score. It has no columns if the dataset has none.

        Examples
        --------
        >>> import pelbench
        >>> results = pelbench.Results("reference")
        >>> len(results.by_sequence("middlebury", "ee").columns)
        8
        """
        names, values = self.array(dataset, metric, region, statistic)
        return pd.DataFrame(values, self.index, pd.Index(names, name="sequence"), copy=True)

    def mean(
        self, dataset: str, metric: str, region: str = "all", statistic: str = "mean", *, group: str = ""
    ) -> pd.Series:
        """Every method's score on a whole dataset: the mean over its sequences, or over its pixels if it pools them.

        Parameters
        ----------
        dataset, metric : str
            Their names. "seconds" is a metric too.
        region : str
            The pixels that count, such as "all", "disc" or "occluded".
        statistic : str
            Such as "mean", "sd", "R1" or "A95".
        group : str
            Only this group of its sequences, such as Sintel's "clean".

        Returns
        -------
        pandas.Series
            By method. It is NaN for a method that lacks a score on any sequence.

        Examples
        --------
        >>> import pelbench
        >>> results = pelbench.Results("reference")
        >>> errors = results.mean("sintel-sample", "ee", group="clean")
        >>> bool(errors["tv-l1"] < errors["zero"])
        True
        """
        _, values, weights = self.wholes(dataset, metric, region, statistic, group=group)
        with np.errstate(invalid="ignore"):
            return pd.Series((values * weights).sum(axis=1) / weights.sum(axis=1), self.index)

    def wholes(
        self, dataset: str, metric: str, region: str = "all", statistic: str = "mean", *, group: str = ""
    ) -> tuple[list[str], Array, Array]:
        """As `array`, with the parts of each long sequence joined again, and each one's weight in the dataset."""
        names, values = self.array(dataset, metric, region, statistic)
        parts: dict[str, list[int]] = {}
        for column, name in enumerate(names):
            sequence = self.datasets[dataset].sequences[name]
            if group in ("", sequence.group):
                parts.setdefault(sequence.whole or name, []).append(column)
        has_pixels = bool(names) and statistic != "pixels" and self.array(dataset, metric, region, "pixels")[0] == names
        is_pooled = has_pixels and self.is_pooled(dataset, metric)
        if len(parts) == len(names) and not is_pooled:
            return list(parts), values, np.ones_like(values)
        weights = self._weights(dataset, metric, region, names, is_pooled)
        joined, totals = np.ones((2, len(values), len(parts)))
        for number, columns in enumerate(parts.values()):
            if len(columns) == 1 or statistic == "pixels":
                joined[:, number] = values[:, columns].sum(axis=1)
            else:
                joined[:, number] = (values * weights)[:, columns].sum(axis=1) / weights[:, columns].sum(axis=1)
            if is_pooled:
                totals[:, number] = weights[:, columns].sum(axis=1)
        return list(parts), joined, totals

    def _weights(self, dataset: str, metric: str, region: str, names: list[str], is_pooled: bool) -> Array:
        """What each sequence counts for: its pixels where they are pooled, else its pairs."""
        sequences = self.datasets[dataset].sequences
        pairs = np.tile([float(sequences[name].length) for name in names], (len(self.index), 1))
        for row, method in enumerate(self.methods.values()):
            for of_dataset, name, *measure, count in method.counts:
                if [of_dataset, *measure] == [dataset, metric, region] and name in names:
                    pairs[row, names.index(name)] = count
        _, pixels = self.array(dataset, metric, region, "pixels")
        return np.where(np.isnan(pixels), pairs, pixels) if is_pooled else pairs

    def is_pooled(self, dataset: str, metric: str) -> bool:
        by_dataset = all(each.pooled for each in self.datasets[dataset].sequences.values())
        return metric in self.metrics and (self.metrics[metric].pooled or by_dataset)

    def groups(self, dataset: str) -> list[str]:
        """The subsets that have a figure of their own, such as Sintel's passes."""
        return list(dict.fromkeys(each.group for each in self.datasets[dataset].sequences.values() if each.group))

    def status(self, dataset: str, sequence: str, method: str) -> str:
        names, statuses = self.array(dataset, "status")
        return statuses[self.index.get_loc(method), names.index(sequence)] if sequence in names else NOT_RUN

    def series(self, dataset: str, sequence: str, method: str, metric: str) -> list[float]:
        """One method's score on each pair of a sequence.

        Parameters
        ----------
        dataset, sequence, method, metric : str
            Their names.

        Returns
        -------
        list of float
            In the order of the pairs. It is empty if there is no such score.

        Examples
        --------
        >>> import pelbench
        >>> results = pelbench.Results("reference")
        >>> len(results.series("middlebury", "Venus", "tv-l1", "ee"))
        1
        """
        check_names("method", [method], self.methods)
        if (dataset, sequence, method, metric) in self._series().indices:
            return self._series().get_group((dataset, sequence, method, metric)).tolist()
        if metric not in self.metrics or self.status(dataset, sequence, method) != "ok":
            return []
        names, values = self.array(dataset, metric)
        return [float(values[self.index.get_loc(method), names.index(sequence)]) if sequence in names else np.nan]

    # Frames and flows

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
        return self.stored_flows.pairs(dataset, sequence, self.pack.description)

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
        status = self.status(dataset, sequence, method)
        if status != "ok":
            raise InputError(f"there are no flows of {method} on {dataset}/{sequence}: {status}")
        scores = {}
        for metric in (self.error, self.prediction):
            values = self.series(dataset, sequence, method, metric)
            if values and np.isfinite(values[0]):
                scores[metric] = values[0]
        return self.stored_flows.results(Cell(dataset, sequence, method), self.pack.description, scores)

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

        study = self.description.comparison.study
        return stored_call(study, self.stored_flows.is_forced, function, arguments, keywords)

    # Words

    def time_caveats(self, *datasets: str) -> list[str]:
        """Why the times on these datasets, or on all, cannot be compared: other processors, or a GPU."""
        times = pd.concat([self.by_sequence(name, "seconds") for name in datasets or self.datasets or [""]], axis=1)
        return timing.time_caveats({name: self.methods[name] for name in times.dropna(how="all").index})

    def caveats(self, *datasets: str, among: Collection[Place] | None = None) -> list[str]:
        """What a reader must know about these datasets: stand-ins, compressed copies, reconstructed truth.

        among: the (dataset, sequence) that are shown, if not all.
        """
        notes = []
        for name in datasets:
            described = self.datasets[name]
            if described.substitute:
                notes.append(f"Substitute data: {described.substitute}.")
                continue
            by_note: dict[str, list[str]] = {}
            for sequence, details in described.sequences.items():
                if among is None or (name, sequence) in among:
                    by_note.setdefault(details.note, []).append(sequence)
            for note, sequences in by_note.items():
                which = self.dataset_title(name) + ("" if len(by_note) == 1 else f" ({', '.join(sequences)})")
                notes += [f"{which}: {note.rstrip('.')}."] if note else []
        return list(dict.fromkeys(notes))

    def is_substitute(self, dataset: str) -> bool:
        return bool(self.datasets[dataset].substitute)

    def shown(self, method: str) -> str:
        """Its name, with what a reader must not overlook."""
        return method + self.suffix(method) if method in self.methods else method

    def title(self, method: str) -> str:
        """As `shown`, but by its label, for print."""
        described = self.methods[method]
        label = described.label or method
        if described.trials and any(each.label == label and not each.trials for each in self.methods.values()):
            label += ", tuned"
        return label + self.suffix(method)

    def dataset_title(self, dataset: str, group: str = "") -> str:
        """What print calls a dataset, or a group of its sequences."""
        described = self.datasets[dataset]
        title = described.label or dataset
        if sum(each.label == title for each in self.datasets.values()) > 1:
            title = dataset
        elif group in described.groups:
            return described.groups[group]
        return f"{title} ({group})" if group else title

    def suffix(self, method: str) -> str:
        described = self.methods[method]
        return (f" ({described.caveat})" if described.caveat else "") + (BORROWED if described.pack else "")

    def family(self, method: str) -> str:
        family = self.methods[method].family
        return FAMILIES.get(family, family)

    def label(self, metric: str) -> str:
        """A metric's name with its unit."""
        described = self.metrics[metric]
        return f"{described.label} ({described.unit})" if described.unit else described.label


def _positions(column: Any, rows: Array, names: Collection[str]) -> Array:
    """Where each of these rows of a categorical column stands among the names, or -1."""
    positions = {name: position for position, name in enumerate(names)}
    codes, inverse = np.unique(column.codes[rows], return_inverse=True)
    return np.array([positions.get(name, -1) for name in column.categories.to_numpy()[codes]])[inverse]
