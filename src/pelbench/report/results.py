"""The finished cells of a comparison, as data frames."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pelbench import plugins
from pelbench.errors import InputError
from pelbench.plugins.parameters import resolve
from pelbench.runner.archive import read_results
from pelbench.runner.layout import flow_path, log_path
from pelbench.runner.manifest import Manifest, cells_of
from pelbench.runner.records import Record, check_format, read_record
from pelbench.types import Pair, Result

FAMILIES = {
    "baseline": "Baseline",
    "block": "Block matching",
    "optical-flow": "Optical flow",
    "pel-recursive": "Pel-recursive",
    "frequency": "Frequency",
    "global": "Global motion",
    "pelbench": "pelbench's own",
    "peer": "Peers",
    "other": "Other",
}
_CELL = ["dataset", "sequence", "method"]
_NO_RECORD: Record = {"status": "missing", "message": "its record is gone; run again", "seconds": None, "metrics": {}}


class Results:
    """Scores, times and stored flows, by the names in the config or the study.

    `scores` and `runs` have the columns of scores.csv and runs.csv. `methods`, `datasets` and `metrics` describe each
    by name; a dataset that could not be had is absent, and one that was replaced has a "substitute" note.
    """

    def __init__(self, manifest_path: Path) -> None:
        self.name = manifest_path.name.split(".")[0]
        self.manifest: Manifest = check_format(json.loads(manifest_path.read_bytes()), manifest_path)
        self.datasets: dict[str, Any] = self.manifest["datasets"]
        self.metrics: dict[str, Any] = self.manifest["metrics"]
        order = {family: place for place, family in enumerate(FAMILIES)}
        methods = sorted(self.manifest["methods"].items(), key=lambda item: order.get(item[1]["family"], len(order)))
        self.methods: dict[str, Any] = dict(methods)
        self.cells: dict[tuple[str, str, str], str] = {}
        self._metrics_of: dict[tuple[str, str, str], dict[str, None]] = {}
        for cell, dataset, sequence, method, run in cells_of(self.manifest):
            self.cells[dataset, sequence, method] = cell
            self._metrics_of.setdefault((dataset, sequence, method), {}).update(dict.fromkeys(run["metrics"]))
        self._grids: dict[tuple[str, str, str], pd.DataFrame] = {}

    def record(self, dataset: str, sequence: str, method: str) -> Record:
        """The stored record, with only the metrics that this comparison asks for."""
        record = read_record(self.cells[dataset, sequence, method]) or _NO_RECORD
        wanted = self._metrics_of[dataset, sequence, method]
        return record | {"metrics": {name: record["metrics"][name] for name in wanted if name in record["metrics"]}}

    @cached_property
    def _read(self) -> tuple[pd.DataFrame, pd.DataFrame, list[dict[str, Any]]]:
        runs, counts, codes, values, origins = [], [], [], [], {}
        measures: dict[tuple[str, str, str], int] = {}
        for names, cell in self.cells.items():
            record = self.record(*names)
            errors = [f"metric {name} failed: {e['error']}" for name, e in record["metrics"].items() if "error" in e]
            message = "; ".join(filter(None, [record["message"], *errors]))
            if message and record["status"] not in ("skipped", "missing"):
                message += f" (log: {log_path(cell)})"
            runs.append((*names, record["status"], record["seconds"], message))
            rows = [(name, *row) for name, entry in record["metrics"].items() for row in entry.get("rows", ())]
            counts.append(len(rows))
            codes += [measures.setdefault(row[:3], len(measures)) for row in rows]
            values += [row[3] for row in rows]
            if origin := record.get("provenance"):
                origins[origin["cpu"], str(origin["versions"])] = {"cpu": origin["cpu"], "versions": origin["versions"]}
        run_frame = pd.DataFrame(runs, columns=[*_CELL, "status", "seconds", "message"]).astype({"seconds": float})
        of_cell = run_frame[_CELL].take(np.repeat(np.arange(len(runs)), counts))
        of_measure = pd.DataFrame(list(measures), columns=["metric", "region", "statistic"]).take(codes)
        scores = pd.concat([part.reset_index(drop=True) for part in (of_cell, of_measure)], axis=1)
        return scores.assign(value=np.array(values, float)), run_frame, list(origins.values())

    @property
    def scores(self) -> pd.DataFrame:
        return self._read[0]

    @property
    def runs(self) -> pd.DataFrame:
        return self._read[1]

    @property
    def machines(self) -> list[dict[str, Any]]:
        """Each distinct processor and set of versions behind the results."""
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

    def mean(self, dataset: str, metric: str, region: str = "all", statistic: str = "mean") -> pd.Series:
        """Each method's figure for a dataset: the mean over its sequences, or NaN if one of them has no value."""
        values = self.by_sequence(dataset, metric, region, statistic)
        if self.metrics.get(metric, {}).get("pooled") and statistic == "mean":
            pixels = self.by_sequence(dataset, metric, region, "pixels").reindex(columns=values.columns).fillna(1)
            return (values * pixels).sum(axis=1, skipna=False) / pixels.sum(axis=1)
        return values.mean(axis=1, skipna=False)

    def series(self, dataset: str, sequence: str, method: str, metric: str) -> list[float]:
        """A metric's mean for each pair of a sequence."""
        values = self.record(dataset, sequence, method)["metrics"].get(metric, {}).get("series", [])
        return [np.nan if value is None else value for value in values]

    def pairs(self, dataset: str, sequence: str) -> Iterator[Pair]:
        described = self.datasets[dataset]
        plugin = plugins.load("dataset", described["plugin"])
        sequences = plugin.function(**resolve(plugin, described["parameters"]))
        return iter(next(each for each in sequences if each.name == sequence).pairs())

    def has_flows(self, dataset: str, sequence: str, method: str) -> bool:
        cell = self.cells.get((dataset, sequence, method))
        return cell is not None and Path(flow_path(cell)).is_file()

    def flows(self, dataset: str, sequence: str, method: str) -> Iterator[Result]:
        """The stored result for each pair."""
        if not self.has_flows(dataset, sequence, method):
            raise InputError(f"no flows of {method} on {dataset}/{sequence} are stored; set store_flows")
        return read_results(Path(flow_path(self.cells[dataset, sequence, method])))

    def caveats(self, *datasets: str) -> list[str]:
        """What a reader must know about these datasets: stand-ins, compressed copies, reconstructed truth."""
        notes = []
        for name in datasets:
            described = self.datasets[name]
            if described["substitute"]:
                notes.append(f"Substitute data: {described['substitute']}.")
                continue
            by_note: dict[str, list[str]] = {}
            for sequence, details in described["sequences"].items():
                by_note.setdefault(details["note"], []).append(sequence)
            for note, sequences in by_note.items():
                which = name if len(by_note) == 1 else f"{name} ({', '.join(sequences)})"
                notes += [f"{which}: {note.rstrip('.')}."] if note else []
        return list(dict.fromkeys(notes))

    def is_substitute(self, dataset: str) -> bool:
        return bool(self.datasets[dataset]["substitute"])

    def family(self, method: str) -> str:
        return FAMILIES.get(family := self.methods[method]["family"], family)

    def label(self, metric: str) -> str:
        """A metric's name with its unit."""
        described = self.metrics[metric]
        return f"{described['label']} ({described['unit']})" if described["unit"] else described["label"]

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
