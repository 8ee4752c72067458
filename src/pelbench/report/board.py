"""The standard tables of a comparison."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from pelbench.errors import InputError, check_names
from pelbench.report import ranking
from pelbench.report.results import Results
from pelbench.report.table import NOT_RUN, SPARSE, Table

_MOST_SEQUENCES = 24  # more would make a table of many pages; scores.csv has them all
_CODING = (
    "psnr",
    "ssim",
    "vif",
    "psnr-hvs-m",
    "dfd-energy",
    "residual-entropy",
    "vector-bits",
    "total-rate",
    "positions",
)
_TABLED_BY_OVERVIEW_ONLY = {*_CODING, "density", "fl"}
Marks = dict[tuple[str, str], str]
Cells = dict[str, list[tuple[str, str]]]  # the (dataset, sequence) behind each column


def _marks(results: Results, metric: str, cells: Cells) -> Marks:
    """For each shown column and the (dataset, sequence) cells behind it: who failed, skipped or declined."""
    marks: Marks = {}
    statuses = results.runs.pivot(index="method", columns=["dataset", "sequence"], values="status")
    sparse = ranking.is_sparse(results, statuses)
    for column, behind in cells.items():
        status = statuses[behind]
        found = {
            SPARSE: sparse[behind].any(axis=1) & (metric not in ("density", "seconds")),
            "n/a": (status == "skipped").any(axis=1),
            NOT_RUN: (status == NOT_RUN).any(axis=1),
            "failed": (~status.isin(["ok", "skipped", NOT_RUN])).any(axis=1),
        }
        marks |= {(method, column): mark for mark, which in found.items() for method in which.index[which]}
    return marks


def _cells(results: Results, dataset: str, metric: str, region: str = "all") -> list[tuple[str, str]]:
    return [(dataset, sequence) for sequence in results.by_sequence(dataset, metric, region)]


def _table(results: Results, name: str, caption: str, values: pd.DataFrame, behind: Cells, **rest: Any) -> Table:
    cells = dict.fromkeys(cell for each in behind.values() for cell in each)
    caveats = results.caveats(*dict.fromkeys(dataset for dataset, _ in cells), among=cells)
    groups = {method: results.family(method) for method in values.index}
    notes = range_notes(results, values.index) + caveats + results.manifest.notes
    return Table(name, caption, values, groups=groups, notes=notes, **rest)


def range_notes(results: Results, methods: Iterable[str]) -> list[str]:
    """A block method cannot find a motion beyond its range, so a table must show it."""
    by_range: dict[int, list[str]] = {}
    for name in methods:
        if (reach := results.methods[name].reach) is not None:
            by_range.setdefault(reach, []).append(name)
    if not by_range:
        return []
    *rare, usual = sorted(by_range, key=lambda reach: len(by_range[reach]))
    others = "".join(f"; ±{reach} for {', '.join(by_range[reach])}" for reach in sorted(rare))
    return [f"Search range of the block methods: ±{usual} px{others}."]


def _metric_notes(results: Results, metrics: Iterable[str]) -> list[str]:
    return [note for name in metrics if name in results.metrics and (note := results.metrics[name].note)]


def _digits(results: Results, metric: str) -> int | None:
    return 2 if results.metrics[metric].unit == "dB" else None


def _describe(results: Results, metric: str, region: str, statistic: str) -> str:
    details = [f"statistic {statistic}"] * (statistic != "mean") + [f"region {region}"] * (region != "all")
    return ", ".join([results.label(metric), *details])


def metric_table(
    results: Results,
    metric: str,
    datasets: list[str],
    region: str = "all",
    statistic: str = "mean",
    methods: list[str] | None = None,
) -> Table:
    """One metric for these methods, or all: by sequence for a single dataset, otherwise by dataset."""
    what, single = _describe(results, metric, region, statistic), len(datasets) == 1
    means = {name: results.mean(name, metric, region, statistic) for name in datasets}
    behind = {name: _cells(results, name, metric, region) for name in datasets}
    if single and len(behind[datasets[0]]) <= _MOST_SEQUENCES:
        (dataset,) = datasets
        values = results.by_sequence(dataset, metric, region, statistic).copy()
        behind = {sequence: [(dataset, sequence)] for sequence in values}
        if len(behind) > 1:
            overall = "Mean" if "Mean" not in values else "Mean of all"
            values[overall], behind[overall] = means[dataset], _cells(results, dataset, metric, region)
        caption = f"{what} on {dataset}."
    else:
        values, caption = pd.DataFrame(means), f"{what}, as the mean over each dataset's sequences."
    name = f"{metric}-{datasets[0]}" if single else metric
    values = values.loc[list(dict.fromkeys(methods or values.index))]
    marks = {place: mark for place, mark in _marks(results, metric, behind).items() if place[0] in values.index}
    table = _table(
        results,
        name,
        caption,
        values,
        behind,
        better=results.metrics[metric].better,
        marks=marks,
        digits=_digits(results, metric),
    )
    table.notes += _metric_notes(results, [metric])
    return table


def custom_table(
    results: Results, metric: str, methods: list[str], datasets: list[str], region: str, statistic: str
) -> Table:
    """A metric's table with its choices checked; no methods or datasets means all."""
    of_metric = [measure for measure in results.measures if measure[0] == metric]
    for what, chosen, valid in [
        ("metric", [metric], {measure[0] for measure in results.measures}),
        ("region", [region], {measure[1] for measure in of_metric}),
        ("statistic", [statistic], {measure[2] for measure in of_metric}),
        ("method", methods, set(results.methods)),
        ("dataset", datasets, set(results.datasets)),
    ]:
        check_names(what, chosen, valid)
    having = list(results.grid(metric, region, statistic).columns.get_level_values(0).unique())
    if without := [name for name in datasets if name not in having]:
        raise InputError(f"{without[0]} has no {metric} in the region {region}; these have: {', '.join(having)}")
    return metric_table(results, metric, datasets or having, region, statistic, methods)


def region_table(results: Results, dataset: str, metric: str) -> Table:
    regions = [region for name, region, statistic in results.measures if (name, statistic) == (metric, "mean")]
    behind = {region: cells for region in regions if (cells := _cells(results, dataset, metric, region))}
    values = pd.DataFrame({region: results.mean(dataset, metric, region) for region in behind})
    caption = f"{results.label(metric)} on {dataset} by region; disc and untext are Middlebury-style."
    marks, better = _marks(results, metric, behind), results.metrics[metric].better
    return _table(results, f"regions-{metric}-{dataset}", caption, values, behind, better=better, marks=marks)


def coding_table(results: Results, dataset: str) -> Table:
    metrics = {results.label(name): name for name in _CODING if len(results.by_sequence(dataset, name).columns)}
    values = pd.DataFrame({label: results.mean(dataset, name) for label, name in metrics.items()})
    behind = {label: _cells(results, dataset, name) for label, name in metrics.items()}
    marks = _marks(results, "psnr", behind)
    better = {label: results.metrics[name].better for label, name in metrics.items()}
    digits = {label: _digits(results, name) for label, name in metrics.items()}
    caption = (
        f"Prediction of each frame of {dataset} from the one before, and its cost. A dash: the measure does not apply."
    )
    return _table(results, f"coding-{dataset}", caption, values, behind, better=better, marks=marks, digits=digits)


def tuning_notes(results: Results, contest: ranking.Contest) -> list[str]:
    own = [name for name, each in results.methods.items() if each.family == "pelbench"]
    return [f"Tuned on these sequences: {', '.join(own)}."] if own and "middlebury" in contest.datasets else []


def leaderboard(results: Results) -> Table:
    contest = ranking.main_contest(results)
    ranks = ranking.average_rank(results, contest)
    loss = ranking.losses(results, contest).loc[ranks.index]
    values = pd.DataFrame({"Place": ranks.rank(method="min"), "Avg. rank": ranks})
    better = {"Avg. rank": "lower", "Time (ms)": "lower"}
    marks: Marks = {}
    shown = []
    behind = list(contest.grid(results).columns)
    for metric in (contest.metric, "ae", "ie") if contest.metric == "ee" else (contest.metric,):
        if (grid := contest.grid(results, metric)).notna().any(axis=0).all() and behind:
            values[label := results.label(metric)] = grid.mean(axis=1, skipna=False)
            better[label] = results.metrics[metric].better
            shown.append(metric)
            marks |= _marks(results, metric, {label: behind})
    values["Time (ms)"] = 1000 * contest.grid(results, "seconds").mean(axis=1, skipna=False)
    values["Beats from"] = ranking.beats_all_from(loss, ranking.paired_tests(loss))
    doubts = results.time_caveats(*contest.datasets)
    what = results.metrics[contest.metric].label if contest.metric in results.metrics else contest.metric
    caption = (
        f"Leaderboard on {', '.join(contest.datasets) or 'no data'} ({len(behind)} sequence{'s' * (len(behind) != 1)}),"
        f" by the average rank of {what} over sequences and regions."
        f" Time is for one pair{'' if doubts else ' on one thread'}."
        " Beats from: a Wilcoxon signed-rank test over the sequences finds every method from this place down worse"
        f" (p < {ranking.SIGNIFICANCE}, uncorrected)."
    )
    notes = range_notes(results, values.index) + results.caveats(*contest.datasets, among=behind)
    notes += results.manifest.notes + _metric_notes(results, shown) + tuning_notes(results, contest) + doubts
    return Table("leaderboard", caption, values, better, {"Avg. rank": 1, "Time (ms)": 1}, marks=marks, notes=notes)


def standard_tables(results: Results) -> Iterator[Table]:
    yield leaderboard(results)
    video = ranking.video_datasets(results)
    for metric in results.metrics:
        datasets = ranking.datasets_with(results, metric)
        if datasets:
            overview = metric_table(results, metric, datasets)
            overview.name = metric
            yield overview
        for dataset in datasets:
            if metric not in _TABLED_BY_OVERVIEW_ONLY or (metric == "psnr" and dataset in video):
                yield metric_table(results, metric, [dataset])
            if metric == "ee" or (metric == "fl" and results.datasets[dataset].plugin == "kitti"):
                yield region_table(results, dataset, metric)
    yield from (coding_table(results, dataset) for dataset in video)
