"""The finished cells of a comparison, as data frames."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import chdir
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pelbench import plugins
from pelbench.errors import InputError, check_names, some
from pelbench.formats.pairing import flow_files
from pelbench.plugins.parameters import resolve
from pelbench.report.timing import time_caveats
from pelbench.store import watching
from pelbench.store.archive import read_preview, read_results
from pelbench.store.layout import Store, find_manifest, shown
from pelbench.store.manifest import Manifest, Place
from pelbench.store.migration import read_manifest, read_record
from pelbench.store.records import Record, Scores, Timing
from pelbench.types import Array, Pair, Result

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
    "other": "Other",
}
_CELL = ["dataset", "sequence", "method"]
_GONE = Record(status="missing", message="its record is gone; run again")
_NOT_RUN = Record(status="not run")


class Results:
    """Scores, times and stored flows, by the names in the config or the study.

    `scores` and `runs` have the columns of scores.csv and runs.csv. `methods`, `datasets` and `metrics` describe each
    by name; a dataset that could not be had is absent, and one that was replaced has a "substitute" note.
    """

    def __init__(self, manifest_path: str | os.PathLike[str] | None = None, *, comparison: str = "") -> None:
        """Open a comparison as it was last run, by default the main one.

        The path is of a working folder, its results folder, a comparison's folder or a manifest. Without one, it is
        this folder or the nearest above it that has results.
        """
        path = find_manifest(manifest_path, comparison)
        if (manifest := read_manifest(path)) is None:
            raise InputError(f"{manifest_path}: {'not a manifest, or damaged' if path.exists() else 'no such file'}")
        self._open(manifest, Store(path.parents[2]))

    def __repr__(self) -> str:
        return f"<Results {self.name!r} in {self.store.results}: {len(self.methods)} methods on {some(self.datasets)}>"

    @classmethod
    def of(cls, manifest: Manifest, store: Store) -> "Results":
        """The results of a manifest that is in no file."""
        (results := cls.__new__(cls))._open(manifest, store)
        return results

    def narrowed(
        self,
        methods: list[str] | None = None,
        datasets: list[str] | None = None,
        sequences: list[str] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> "Results":
        """These alone, in this order; None keeps all. `labels` replace the methods' own."""
        check_names("method", methods or (), self.methods)
        manifest = self.manifest.narrowed(list(methods or self.methods), datasets, sequences)
        for name in manifest.methods.keys() & (labels or {}).keys():
            manifest.methods[name] = self.methods[name].model_copy(
                update={"label": (labels or {})[name], "latex_label": ""}
            )
        (results := Results.of(manifest, self.store)).methods = manifest.methods
        results._whole = self._whole
        return results

    def damaged(self) -> "Results":
        """The datasets that serve robustness curves, which are otherwise left out."""
        (results := Results.__new__(Results))._open(self._whole, self.store, damaged=True)
        return results

    def _open(self, manifest: Manifest, store: Store, *, damaged: bool = False) -> None:
        self._whole = manifest
        if damaged or any(each.damage for each in manifest.datasets.values()):
            manifest = manifest.narrowed(
                None, [name for name, each in manifest.datasets.items() if bool(each.damage) == damaged]
            )
        self.manifest, self.store, self.name = manifest, store, manifest.comparison.name
        self.datasets, self.metrics = manifest.datasets, manifest.metrics
        order = {family: place for place, family in enumerate(FAMILIES)}
        self.methods = dict(sorted(manifest.methods.items(), key=lambda item: order.get(item[1].family, len(order))))
        self.picks = {pick[:3]: pick for pick in manifest.picks}
        self.cells = {place: pick.cell for place, pick in self.picks.items()}
        self._wanted = manifest.wanted(with_idle=True)
        self._grids: dict[tuple[str, str, str], pd.DataFrame] = {}
        self._joined: dict[tuple[str, str, str], pd.DataFrame] = {}
        self._timings: dict[Place, Timing] = {}
        self._flows_keys: dict[Place, str] = {}
        self._warnings: dict[str, None] = {}
        self._flow_files: dict[str, set[str]] = {}
        self._pairs: dict[tuple[str, ...], dict[str, int]] = {}

    def _record(self, place: Place) -> tuple[Record, dict[str, Scores]]:
        """The stored record, and its scores by the metrics that this comparison asks for."""
        if (pick := self.picks.get(place)) is None:
            return _NOT_RUN, {}
        record = read_record(self.store, pick.cell) or _GONE
        scores, self._flows_keys[place] = record.scores.get(pick.truth, {}), record.flows
        wanted = (name for name in self._wanted[place].metrics if name in scores and name not in pick.unscored)
        return record, {name: scores[name] for name in wanted}

    def record(self, dataset: str, sequence: str, method: str) -> dict[str, Any]:
        """A cell's status, message, seconds and provenance, and under "metrics" each one's rows and series."""
        record, scores = self._record((dataset, sequence, method))
        metrics = {name: each.model_dump(exclude_defaults=True) for name, each in scores.items()}
        seconds = record.timing.seconds if record.timing else None
        return record.model_dump(include={"status", "message", "provenance"}) | {"seconds": seconds, "metrics": metrics}

    @cached_property
    def _read(self) -> tuple[pd.DataFrame, pd.DataFrame, list[dict[str, Any]]]:
        runs, counts, codes, values = [], [], [], []
        measures: dict[tuple[str, str, str], int] = {}
        versions: dict[str, dict[str, dict[str, None]]] = {}
        for place in self._wanted:
            record, scores_of = self._record(place)
            errors = [f"metric {name} failed: {each.error}" for name, each in scores_of.items() if each.error]
            message = "; ".join(filter(None, [record.message, *errors]))
            if message and record.status not in ("skipped", "missing"):
                message += f" (log: {shown(self.store.log(self.cells[place]))})"
            runs.append((*place, record.status, record.timing and record.timing.seconds, message))
            pools = self.datasets[place[0]].sequences[place[1]].pooled
            rows = [(name, *row) for name, each in scores_of.items() for row in each.rows_of(pooled=pools)]
            self._pairs |= {(*place, name): each.pairs for name, each in scores_of.items() if each.pairs}
            counts.append(len(rows))
            self._warnings |= dict.fromkeys(f"{place[2]}: {line}" for line in record.warnings)
            self._flow_files.setdefault(place[2], set()).update(record.flow_files)
            codes += [measures.setdefault(row[:3], len(measures)) for row in rows]
            values += [row[3] for row in rows]
            if record.timing:
                self._timings[place] = record.timing
            for package, version in record.provenance.versions.items() if record.provenance else ():
                versions.setdefault(record.provenance["cpu"], {}).setdefault(package, {})[version] = None  # type: ignore[index]
        machines = [
            {"cpu": cpu, "versions": {package: " and ".join(each) for package, each in packages.items()}}
            for cpu, packages in versions.items()
        ]
        run_frame = pd.DataFrame(runs, columns=[*_CELL, "status", "seconds", "message"]).astype({"seconds": float})
        of_cell = run_frame[_CELL].take(np.repeat(np.arange(len(runs)), counts))
        of_measure = pd.DataFrame(list(measures), columns=["metric", "region", "statistic"]).take(codes)
        scores = pd.concat([part.reset_index(drop=True) for part in (of_cell, of_measure)], axis=1)
        return scores.assign(value=np.array(values, float)), run_frame, machines

    @property
    def scores(self) -> pd.DataFrame:
        return self._read[0]

    @property
    def runs(self) -> pd.DataFrame:
        return self._read[1]

    @cached_property
    def statuses(self) -> pd.DataFrame:
        """Methods by (dataset, sequence)."""
        return self.runs.pivot(index="method", columns=["dataset", "sequence"], values="status")

    @property
    def machines(self) -> list[dict[str, Any]]:
        """Each processor behind the results, with the versions of the libraries that ran on it."""
        return self._read[2]

    @cached_property
    def _rows_of(self) -> dict[Any, Any]:
        return self.scores.groupby(["metric", "region", "statistic"], sort=False).indices

    @property
    def measures(self) -> list[tuple[str, str, str]]:
        """Every (metric, region, statistic) that has a value."""
        return list(self._rows_of)

    def grid(self, metric: str, region: str = "all", statistic: str = "mean") -> pd.DataFrame:
        """Methods by (dataset, sequence), for the sequences that have the measure. "seconds" is a metric too."""
        if (key := (metric, region, statistic)) not in self._grids:
            if metric == "seconds":
                rows = self.runs.rename(columns={"seconds": "value"})
            else:
                rows = self.scores.take(self._rows_of.get(key, []))
            grid = rows.pivot(index="method", columns=["dataset", "sequence"], values="value")
            self._grids[key] = grid.reindex(pd.Index(self.methods, name="Method"))
        return self._grids[key]

    def by_sequence(self, dataset: str, metric: str, region: str = "all", statistic: str = "mean") -> pd.DataFrame:
        """Methods by sequence; NaN where there is no value, and no columns if the dataset has none."""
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
            (name, part): [
                self._pairs.get((name, part, method, metric), {}).get(region, own.length) for method in like.index
            ]
            for name, part in like.columns
            for own in [self.datasets[name].sequences[part]]
        }
        counts = pd.DataFrame(pairs, like.index).reindex(columns=like.columns)
        return counts.mask(pixels.notna() & [self.is_pooled(name, metric) for name, _ in like.columns], pixels)

    def is_pooled(self, dataset: str, metric: str) -> bool:
        by_dataset = all(each.pooled for each in self.datasets[dataset].sequences.values())
        return metric in self.metrics and (self.metrics[metric].pooled or by_dataset)

    def groups(self, dataset: str) -> list[str]:
        """The subsets that have a figure of their own, such as Sintel's passes."""
        return list(dict.fromkeys(each.group for each in self.datasets[dataset].sequences.values() if each.group))

    def mean(
        self, dataset: str, metric: str, region: str = "all", statistic: str = "mean", *, group: str = ""
    ) -> pd.Series:
        """Each method's figure for a dataset: the mean over its sequences, or NaN if one of them has no value."""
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
        """A metric's mean for each pair of a sequence."""
        check_names("method", [method], self.methods)
        values = self._record((dataset, sequence, method))[1].get(metric, Scores()).series
        return [np.nan if value is None else value for value in values]

    def pairs(self, dataset: str, sequence: str) -> Iterator[Pair]:
        described = self.datasets[dataset]
        check_names("sequence", [sequence], described.sequences)
        # Plugins and relative paths are found from the working folder, which the caller may be outside of.
        home = Path.cwd() if watching.current else self.store.results.parent
        with chdir(home):
            plugin = plugins.load("dataset", described.plugin)
            sequences = plugin.function(**resolve(plugin, described.parameters))
            stream = iter(next(each for each in sequences if each.name == sequence).pairs())
        while True:
            with chdir(home):
                if (pair := next(stream, None)) is None:
                    return
            yield pair

    def has_flows(self, dataset: str, sequence: str, method: str) -> bool:
        cell = self.cells.get((dataset, sequence, method))
        return cell is not None and os.path.isfile(self.store.flow(cell))

    def has_picture(self, dataset: str, sequence: str, method: str) -> bool:
        cell = self.cells.get((dataset, sequence, method))
        return self.has_flows(dataset, sequence, method) or bool(cell and os.path.isfile(self.store.preview(cell)))

    def first_flow(self, dataset: str, sequence: str, method: str) -> Array | None:
        """For a picture: the first pair's flow, or a coarse copy of it where flows are not stored."""
        if self.has_flows(dataset, sequence, method):
            return next(self.flows(dataset, sequence, method)).flow
        if not self.has_picture(dataset, sequence, method):
            return None
        path = Path(self.store.preview(self.cells[dataset, sequence, method]))
        return read_preview(path, self.flows_key(dataset, sequence, method))

    def flows_key(self, dataset: str, sequence: str, method: str) -> str:
        """Changes when the stored flows do."""
        return self._flows_keys.get(place := (dataset, sequence, method)) or self._record(place)[0].flows

    def flows(self, dataset: str, sequence: str, method: str) -> Iterator[Result]:
        """The stored result for each pair."""
        if not self.has_flows(dataset, sequence, method):
            raise InputError(f"no flows of {method} on {dataset}/{sequence} are stored; set store_flows")
        return read_results(Path(self.store.flow(self.cells[dataset, sequence, method])))

    def stored(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """`function(*arguments, **keywords)`, kept in the store until they or anything that it used changes.

        It is for a study's heavy work. The answer must be numbers, text, lists and dicts, and comes back as from JSON.
        """
        from pelbench.report.stored import stored_call

        return stored_call(self.manifest, function, arguments, keywords)

    def time_caveats(self, *datasets: str) -> list[str]:
        """Why the times on these datasets, or on all, cannot be compared: machines, load or threads."""
        rows = self.runs[self.runs.dataset.isin(datasets or list(self.datasets))]
        places = rows[_CELL].itertuples(index=False, name=None)
        return time_caveats([(place[2], self._timings[place]) for place in places if place in self._timings])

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
                which = name if len(by_note) == 1 else f"{name} ({', '.join(sequences)})"
                notes += [f"{which}: {note.rstrip('.')}."] if note else []
        return list(dict.fromkeys(notes))

    def is_substitute(self, dataset: str) -> bool:
        return bool(self.datasets[dataset].substitute)

    def shown(self, method: str) -> str:
        """Its name, with what a reader must not overlook."""
        return f"{method} ({caveat})" if method in self.methods and (caveat := self.methods[method].caveat) else method

    def title(self, method: str) -> str:
        """As `shown`, but by its label, for print."""
        described = self.methods[method]
        return (described.label or method) + (f" ({described.caveat})" if described.caveat else "")

    def was_tuned(self, method: str, cells: Iterable[tuple[str, str]]) -> bool:
        """Whether its parameters were chosen on any of these (dataset, sequence), or on the data behind them."""
        tuned_on = set(self.methods[method].tuned_on) if method in self.methods else set()
        for name, sequence in cells if tuned_on else ():
            dataset = self.datasets[name]
            source = dataset.parameters.get("source")
            origins = {name, dataset.plugin, source.get("dataset") if isinstance(source, dict) else str(source)}
            whole = (dataset.sequences[sequence].whole if sequence in dataset.sequences else "") or sequence
            if any({origin, f"{origin}/{whole}"} & tuned_on for origin in origins):
                return True
        return False

    def family(self, method: str) -> str:
        return FAMILIES.get(family := self.methods[method].family, family)

    def label(self, metric: str) -> str:
        """A metric's name with its unit."""
        described = self.metrics[metric]
        return f"{described.label} ({described.unit})" if described.unit else described.label

    def remarks(self) -> list[str]:
        """What the user should know although nothing has failed: skipped cells, unused files, methods' warnings."""
        lines, skipped = [], self.runs[self.runs.status == "skipped"]
        for method, rows in skipped.groupby("method", sort=False):
            lines.append(
                f"{method} skipped {len(rows)} cells, on {some(rows.dataset.unique())}: {rows.message.iloc[0]}"
            )
        if backward := [name for name, each in self.datasets.items() if each.is_backward]:
            lines.append(f"The flows on {', '.join(backward)} run backward, as a codec's do; see `direction`.")
        for name, method in self.methods.items():
            if method.plugin == "precomputed" and (
                unused := _unused_flows(method.parameters["folder"], self._flow_files.get(name, ()))
            ):
                lines.append(f"{name} has not used {some(unused)}: no chosen pair has such a name or number.")
        return lines + [f"Warning: {line}" for line in self._warnings]

    def failures(self) -> list[str]:
        """One line for each method and kind of failure."""
        failed = self.runs[(self.runs.message != "") & (self.runs.status != "skipped")]
        by_metric = failed.message[failed.status == "ok"]
        lines = [f"{len(by_metric)} cells: {by_metric.iloc[0]}"] if len(by_metric) else []
        for (method, status), rows in failed[failed.status != "ok"].groupby(["method", "status"], sort=False):
            first = rows.iloc[0]
            lines.append(
                f"{method}: {status} in {len(rows)} cells, as on {first.dataset}/{first.sequence}: {first.message}"
            )
        return lines


def _unused_flows(folder: str, used: Collection[str]) -> list[Path]:
    files = (path for parent, _, _ in os.walk(Path(folder).expanduser()) for path in flow_files(Path(parent)))
    return sorted(path for path in files if str(path) not in used)
