"""A comparison's scores and times, as data frames."""

import copy
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pelbench.core.locations import REFERENCE
from pelbench.core.types import Array, Pair, Result
from pelbench.errors import InputError, check_names
from pelbench.packs.description import OTHER_SEEDS, Description
from pelbench.packs.pack import Pack
from pelbench.packs.selection import Selection
from pelbench.report.rows import CELL, MEASURE, Rows, read_rows
from pelbench.report.tables.table import BORROWED
from pelbench.report.timing import devices_of, machines_of, time_caveats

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


class Scoreboard:
    """Scores and times, by the names in the config or the study.

    `scores` and `runs` have the columns of scores.csv and runs.csv. `methods`, `datasets` and `metrics` describe each
    by name; a dataset that could not be had is absent, and one that was replaced has a "substitute" note.
    """

    def __init__(self, pack: Pack) -> None:
        self._whole, self._rows = pack.description, read_rows(pack)
        self._show(self._part(damaged=False), self._rows)

    def _part(self, *, damaged: bool) -> Description:
        names = [name for name, each in self._whole.datasets.items() if bool(each.damage) == damaged]
        return self._whole.narrowed(Selection(datasets=names))

    def _show(self, description: Description, rows: Rows) -> None:
        for name in ("scores", "runs", "statuses", "_own", "_rows_of", "_counts"):
            vars(self).pop(name, None)
        self.description, self._rows, self.name = description, rows, description.comparison.name
        self.datasets, self.metrics = description.datasets, description.metrics
        order = {family: place for place, family in enumerate(FAMILIES)}
        self.methods = dict(sorted(description.methods.items(), key=lambda item: order.get(item[1].family, len(order))))
        self._grids: dict[tuple[str, str, str], pd.DataFrame] = {}
        self._joined: dict[tuple[str, str, str], pd.DataFrame] = {}
        roles = {each.role: name for name, each in reversed(self.metrics.items())}
        self.error, self.prediction, self.coverage = (
            roles.get(each, "") for each in ("error", "prediction", "coverage")
        )

    def narrowed(self, chosen: Selection) -> Self:
        """These alone, in this order. A view's `labels` replace the methods' own."""
        description = self.description.narrowed(chosen)
        description.methods = {name: self.methods[name] for name in chosen.methods or self.methods}
        for name, label in getattr(chosen, "labels", {}).items():
            if name in description.methods:
                description.methods[name] = self.methods[name].model_copy(update={"label": label, "latex_label": ""})
        (results := copy.copy(self))._show(description, self._rows)
        results.methods = description.methods
        return results

    def damaged(self) -> Self:
        """The datasets that serve robustness curves, which are otherwise left out."""
        (results := copy.copy(self))._show(self._part(damaged=True), self._rows._replace(scores=self._rows.damage))
        return results

    @cached_property
    def _sequences(self) -> pd.MultiIndex:
        places = [(name, each) for name, dataset in self._whole.datasets.items() for each in dataset.sequences]
        return pd.MultiIndex.from_arrays(list(zip(*places, strict=True)) or [(), ()], names=CELL[:2])

    def _among(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of the chosen methods and sequences."""
        is_chosen = [name in self.datasets and each in self.datasets[name].sequences for name, each in self._sequences]
        keep = np.array(is_chosen, bool)[rows.place] & rows.method.isin(list(self.methods))
        return rows if keep.all() else rows[keep].reset_index(drop=True)

    @cached_property
    def _own(self) -> pd.DataFrame:
        return self._among(self._rows.scores)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self._own.drop(columns="place").astype(dict.fromkeys([*CELL, *MEASURE], str))

    @cached_property
    def runs(self) -> pd.DataFrame:
        rows = self._among(self._rows.runs).drop(columns="place")
        return rows.astype(dict.fromkeys([*CELL, "status", "message"], str))

    @cached_property
    def statuses(self) -> pd.DataFrame:
        """Methods by (dataset, sequence)."""
        return self._pivot(self._among(self._rows.runs), "status", np.array("not run", object))

    @cached_property
    def _rows_of(self) -> dict[tuple[str, str, str], Array]:
        groups = self._own.groupby(list(MEASURE), sort=False, observed=True).indices
        return dict(sorted(groups.items(), key=lambda group: group[1][0]))

    @property
    def measures(self) -> list[tuple[str, str, str]]:
        """Every (metric, region, statistic) that has a value."""
        return list(self._rows_of)

    def grid(self, metric: str, region: str = "all", statistic: str = "mean") -> pd.DataFrame:
        """Methods by (dataset, sequence), for the sequences that have the measure. "seconds" is a metric too."""
        if (key := (metric, region, statistic)) not in self._grids:
            if metric == "seconds":
                rows, column = self._among(self._rows.runs), "seconds"
            else:
                rows, column = self._own.take(self._rows_of.get(key, [])), "value"
            self._grids[key] = self._pivot(rows, column, np.array(np.nan))
        return self._grids[key]

    def _pivot(self, rows: pd.DataFrame, column: str, absent: Array) -> pd.DataFrame:
        methods, having = pd.Index(self.methods, name="Method"), set(rows.place.unique().tolist())
        numbers = {place: number for number, place in enumerate(self._sequences)}
        chosen = (numbers[name, each] for name, dataset in self.datasets.items() for each in dataset.sequences)
        places = pd.Index([number for number in chosen if number in having], int)
        values = np.full((len(methods), len(places)), absent)
        down = methods.get_indexer(rows.method.cat.categories)[rows.method.cat.codes]
        values[down, places.get_indexer(rows.place)] = rows[column].to_numpy()
        return pd.DataFrame(values, methods, self._sequences[places].remove_unused_levels())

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
        grid = self.grid(metric, region, statistic)
        return grid[dataset] if dataset in grid.columns.get_level_values(0) else pd.DataFrame(index=grid.index)

    def joined(self, metric: str, region: str = "all", statistic: str = "mean") -> pd.DataFrame:
        """As `grid`, with the parts of each long sequence joined again."""
        if (key := (metric, region, statistic)) not in self._joined:
            self._joined[key] = self._join(*key)
        return self._joined[key]

    def _join(self, metric: str, region: str, statistic: str) -> pd.DataFrame:
        values = self.grid(metric, region, statistic)
        wholes = [(name, self.datasets[name].sequences[part].whole or part) for name, part in values.columns]
        if wholes == list(values.columns):
            return values
        weights = self._weights(metric, region, values)
        keys = pd.MultiIndex.from_tuples(wholes, names=values.columns.names)

        def total(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.set_axis(keys, axis=1).T.groupby(level=[0, 1], sort=False).sum().T

        # A part whose every prediction is exact is left out, as such a pair is.
        is_exact = (values == np.inf) & (metric in self.metrics and self.metrics[metric].better == "higher")
        weights = weights.mask(is_exact, 0)
        joined = total(values) if statistic == "pixels" else total(values * weights) / total(weights)
        return joined.mask(total(~is_exact) == 0, np.inf).mask(total(values.isna()) > 0)

    def _weights(self, metric: str, region: str, like: pd.DataFrame) -> pd.DataFrame:
        """What each sequence counts for: its pixels where they are pooled, else its pairs."""
        pixels = self.grid(metric, region, "pixels").reindex(columns=like.columns)
        pairs = {
            (name, part): [self._counts.get((method, name, part, metric, region), own.length) for method in like.index]
            for name, part in like.columns
            for own in [self.datasets[name].sequences[part]]
        }
        counts = pd.DataFrame(pairs, like.index).reindex(columns=like.columns)
        return counts.mask(pixels.notna() & [self.is_pooled(name, metric) for name, _ in like.columns], pixels)

    @cached_property
    def _counts(self) -> dict[tuple[str, ...], int]:
        return {(name, *row[:4]): row[4] for name, each in self.methods.items() for row in each.counts}

    def is_pooled(self, dataset: str, metric: str) -> bool:
        by_dataset = all(each.pooled for each in self.datasets[dataset].sequences.values())
        return metric in self.metrics and (self.metrics[metric].pooled or by_dataset)

    def groups(self, dataset: str) -> list[str]:
        """The subsets that have a figure of their own, such as Sintel's passes."""
        return list(dict.fromkeys(each.group for each in self.datasets[dataset].sequences.values() if each.group))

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
        values, weights = self.weighted(dataset, metric, region, statistic, group=group)
        return (values * weights).sum(axis=1, skipna=False) / weights.sum(axis=1).where(lambda total: total > 0)

    def weighted(
        self, dataset: str, metric: str, region: str = "all", statistic: str = "mean", *, group: str = ""
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Methods by whole sequence, and each one's weight in the dataset's figure."""
        values = self.joined(metric, region, statistic)
        sequences = self.datasets[dataset].sequences if dataset in self.datasets else {}
        chosen = {each.whole or name for name, each in sequences.items() if group in ("", each.group)}
        values = values[[column for column in values.columns if column[0] == dataset and column[1] in chosen]]
        is_still = (values == np.inf).any() & ~np.isfinite(values).any()  # a clip of one repeated frame has no PSNR
        values = values if is_still.all() else values.loc[:, ~is_still]
        if len(values.columns) and self.is_pooled(dataset, metric) and statistic != "pixels":
            return values, self.joined(metric, region, "pixels").reindex(columns=values.columns).fillna(1)
        return values, pd.DataFrame(1.0, values.index, values.columns)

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
        if values := self._rows.series().get((dataset, sequence, method, metric)):
            return list(values)
        if metric not in self.metrics or self.statuses.get((dataset, sequence), {}).get(method) != "ok":
            return []
        return [float(self.grid(metric).get((dataset, sequence), {}).get(method, np.nan))]

    # Pictures need more than the scores. `pelbench.Results` has it.

    def pairs(self, dataset: str, sequence: str) -> Iterator[Pair]:
        raise InputError("these results hold no frames")

    def flows(self, dataset: str, sequence: str, method: str) -> Iterator[Result]:
        raise InputError("these results hold no flows")

    def has_flows(self, dataset: str, sequence: str, method: str) -> bool:
        """Whether they are stored whole."""
        return False

    def flows_key(self, dataset: str, sequence: str, method: str) -> str:
        """Changes when the flows do. Empty if there is no `first_flow`."""
        return ""

    def first_flow(self, dataset: str, sequence: str, method: str) -> Array | None:
        """For a picture: the first pair's flow, or a coarse copy of it where flows are not stored."""
        return None

    def time_caveats(self, *datasets: str) -> list[str]:
        """Why the times on these datasets, or on all, cannot be compared: machines, load or threads."""
        return time_caveats(self.methods, datasets or self.datasets)

    def time_direction(self, *datasets: str) -> str:
        """Lower is better, but no time is called the best among those of several machines."""
        timed = self.methods, datasets or self.datasets
        return "" if len(machines_of(*timed)) > 1 or devices_of(*timed) else "lower"

    def caveats(self, *datasets: str, among: Collection[tuple[str, str]] | None = None) -> list[str]:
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

    def borrowed_notes(self, methods: Iterable[str]) -> list[str]:
        packs = dict.fromkeys(self.methods[name].pack for name in methods if name in self.methods)
        sources = [
            "pelbench's published results" if pack == REFERENCE else f"the pack {pack}" for pack in packs if pack
        ]
        return [f"{BORROWED} Borrowed from {' or '.join(sources)}, and not run here."] if sources else []

    def _origins(self, dataset: str) -> list[str]:
        """The names under which a dataset's frames are known, the most original last."""
        described = self.datasets[dataset]
        source = described.parameters.get("source") or dataset
        # Another seed draws other scenes than the plugin's own name stands for.
        plugins = [] if described.is_redrawn else [described.plugin]
        return [*plugins, dataset, str(source.get("dataset")) if isinstance(source, dict) else str(source)]

    def scenes_of(self, cells: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        """For each (dataset, sequence), a key that it shares with the other variants of its scene."""
        scenes = {}
        for name, dataset in self.datasets.items():
            origin = self._origins(name)[-1]
            for part, each in dataset.sequences.items():
                elsewhere, _, scene = each.scene.rpartition("/")
                key = elsewhere or origin, scene or each.whole or part
                scenes[name, part] = scenes[name, each.whole or part] = key
        return [scenes[cell] for cell in cells]

    def was_tuned(self, method: str, cells: Iterable[tuple[str, str]]) -> bool:
        """Whether its parameters were chosen on any of these (dataset, sequence), or on the data behind them."""
        tuned_on = set(self.methods[method].tuned_on) if method in self.methods else set()
        for name, sequence in cells if tuned_on else ():
            sequences = self.datasets[name].sequences
            whole = (sequences[sequence].whole if sequence in sequences else "") or sequence
            if any({origin, f"{origin}/{whole}"} & tuned_on for origin in self._origins(name)):
                return True
        return False

    def knows_generator(self, method: str, dataset: str) -> bool:
        """Whether it was tuned on other scenes from the generator that drew this dataset."""
        described = self.datasets[dataset]
        own = [each.partition("/") for each in self.methods[method].tuned_on]
        return any(name == described.plugin and (described.is_redrawn or part == OTHER_SEEDS) for name, _, part in own)

    def family(self, method: str) -> str:
        return FAMILIES.get(family := self.methods[method].family, family)

    def label(self, metric: str) -> str:
        """A metric's name with its unit."""
        described = self.metrics[metric]
        return f"{described.label} ({described.unit})" if described.unit else described.label
