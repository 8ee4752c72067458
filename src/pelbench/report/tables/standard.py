"""The standard tables of a comparison."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from pelbench.report import ranking, statistics
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables.marks import Cells, Marks, annotated, cells_of, marks_of
from pelbench.report.tables.table import Table

MOST_SEQUENCES = 24  # more would make a table of many pages; scores.csv has them all


def _table(
    results: Scoreboard, name: str, caption: str, values: pd.DataFrame, behind: Cells, metric: str, **rest: Any
) -> Table:
    groups = {method: results.family(method) for method in values.index}
    table = Table(name, caption, values, groups=groups, marks=marks_of(results, metric, behind), **rest)
    return annotated(table, results, behind, [metric])


def fixed_digits(results: Scoreboard, metric: str) -> int | None:
    return 2 if results.metrics[metric].unit == "dB" else None


def titles(results: Scoreboard, datasets: list[str]) -> str:
    return ", ".join(map(results.dataset_title, datasets))


def described(results: Scoreboard, metric: str, region: str, statistic: str) -> str:
    text = results.label(metric)
    if statistic != "mean":
        text += f", statistic {statistic}"
    if region != "all":
        text += f", region {region}"
    return text


def metric_values(
    results: Scoreboard, metric: str, datasets: list[str], region: str, statistic: str = "mean", *, by_sequence: bool
) -> tuple[pd.DataFrame, Cells]:
    """The columns of `metric_table`, and the cells behind each."""
    values, behind = pd.DataFrame(index=pd.Index(results.methods, name="Method")), {}
    if by_sequence:
        values = results.by_sequence(datasets[0], metric, region, statistic).copy()
        behind = {sequence: [(datasets[0], sequence)] for sequence in values}
    for name in datasets if not by_sequence or len(behind) > 1 else ():
        overall = name if not by_sequence else "Mean" if "Mean" not in values else "Mean of all"
        for group in [*groups, ""] if len(groups := results.groups(name)) > 1 else [""]:
            column = f"{overall}, {group}" if group else overall
            values[column] = results.mean(name, metric, region, statistic, group=group)
            behind[column] = cells_of(results, name, metric, region, group)
    return values, behind


def metric_table(
    results: Scoreboard,
    metric: str,
    datasets: list[str],
    region: str = "all",
    statistic: str = "mean",
    by: str | None = None,
) -> Table:
    """One metric: unless `by` says, by sequence for a single dataset, and otherwise by dataset."""
    what, single = described(results, metric, region, statistic), len(datasets) == 1
    is_short = len(cells_of(results, datasets[0], metric, region)) <= MOST_SEQUENCES
    by_sequence = single and (by == "sequence" if by else is_short)
    values, behind = metric_values(results, metric, datasets, region, statistic, by_sequence=by_sequence)
    caption = (
        f"{what} on {results.dataset_title(datasets[0])}."
        if by_sequence
        else f"{what}, as the mean over each dataset's sequences."
    )
    if pooled := [name for name in datasets if results.is_pooled(name, metric)]:
        caption += f" Means pool the pixels{'' if pooled == datasets else ' on ' + titles(results, pooled)}."
    name = f"{metric}-{datasets[0]}" if single else metric
    better, digits = results.metrics[metric].better, fixed_digits(results, metric)
    title = f"{what} on {results.dataset_title(datasets[0]) if single else 'each dataset'}"
    return _table(results, name, caption, values, behind, metric, better=better, digits=digits, title=title)


def region_table(results: Scoreboard, dataset: str, metric: str) -> Table:
    regions = [region for name, region, statistic in results.measures if (name, statistic) == (metric, "mean")]
    behind = {region: cells for region in regions if (cells := cells_of(results, dataset, metric, region))}
    values = pd.DataFrame({region: results.mean(dataset, metric, region) for region in behind})
    title = f"{results.label(metric)} on {results.dataset_title(dataset)} by region"
    caption, better = f"{title}; disc and untext are Middlebury-style.", results.metrics[metric].better
    return _table(results, f"regions-{metric}-{dataset}", caption, values, behind, metric, better=better, title=title)


def coding_table(results: Scoreboard, dataset: str) -> Table:
    names = results.prediction, *results.metrics[results.prediction].beside
    metrics = {results.label(name): name for name in names if len(results.by_sequence(dataset, name).columns)}
    values = pd.DataFrame({label: results.mean(dataset, name) for label, name in metrics.items()})
    behind = {label: cells_of(results, dataset, name) for label, name in metrics.items()}
    better = {label: results.metrics[name].better for label, name in metrics.items()}
    digits = {label: fixed_digits(results, name) for label, name in metrics.items()}
    clips = results.dataset_title(dataset)
    caption = (
        f"Prediction of each frame of {clips} from the one before, and its cost. A dash: the measure does not apply."
    )
    rest = {"better": better, "digits": digits, "title": f"Prediction and its cost on {clips}"}
    return _table(results, f"coding-{dataset}", caption, values, behind, results.prediction, **rest)


def protocol_tables(results: Scoreboard, dataset: str) -> Iterator[Table]:
    """As the benchmark itself reports. Published rows are quoted only beside all the data that they are for."""
    described = results.datasets[dataset]
    for group in results.groups(dataset):
        if not (protocol := described.protocol.get(group)):
            continue
        behind = {label: cells_of(results, dataset, *measure, group) for label, measure in protocol.columns.items()}
        if not (behind := {label: cells for label, cells in behind.items() if cells}):
            continue
        values = pd.DataFrame({label: results.mean(dataset, *protocol.columns[label], group=group) for label in behind})
        title = f"{results.dataset_title(dataset, group)}, by the benchmark's own protocol"
        rest = {"better": "lower", "digits": 2, "title": title}
        table = _table(results, f"protocol-{dataset}-{group}", f"{title}.", values, behind, "", **rest)
        pairs = sum(described.sequences[name].length for _, name in next(iter(behind.values())))
        if (published := protocol.published) and pairs == published.pairs:
            quoted = pd.DataFrame(published.rows).T.reindex(columns=values.columns).add_suffix(" (quoted)", axis=0)
            table.values = pd.concat([values, quoted]).rename_axis("Method")
            table.groups = {**table.groups, **dict.fromkeys(quoted.index, "Published, and not run here")}
            table.notes.append(f"Quoted rows: {published.source}")
        yield table


def leaderboard(results: Scoreboard) -> Table:
    contest = ranking.main_contest(results)
    ranks = ranking.average_rank(results, contest)
    loss = ranking.losses(results, contest).loc[ranks.index]
    values = pd.DataFrame({"Place": ranks.rank(method="min"), "Avg. rank": ranks})
    better = {"Avg. rank": "lower", "Time (ms)": results.time_direction(*contest.datasets)}
    marks: Marks = {}
    behind: Cells = {}
    shown, count = [], len(contest.grid(results).columns)
    beside = results.metrics[contest.metric].beside if count and contest.metric == results.error else []
    for metric in (contest.metric, *beside):
        if contest.grid(results, metric).notna().any(axis=0).all() and count:
            values[label := results.label(metric)] = contest.mean(results, metric)
            better[label] = results.metrics[metric].better
            behind[label] = [cell for name in contest.datasets for cell in cells_of(results, name, metric)]
            marks |= marks_of(results, metric, {label: behind[label]})
            shown.append(metric)
    values["Time (ms)"] = 1000 * contest.grid(results, "seconds").mean(axis=1, skipna=False)
    tests = statistics.paired_tests(ranking.by_scene(results, loss), corrected=False)
    values["Beats from"] = statistics.beats_all_from(tests)
    doubts = results.time_caveats(*contest.datasets)
    what = results.metrics[contest.metric].label if contest.metric in results.metrics else contest.metric
    caption = (
        f"Leaderboard on {titles(results, contest.datasets) or 'no data'}"
        f" ({count} sequence{'' if count == 1 else 's'}), by the average rank of {what} over sequences and regions."
        f" Time is for one pair{'' if doubts else ' on one thread'}."
        " Beats from: a Wilcoxon signed-rank test over the scenes finds every method from this place down worse"
        f" (p < {statistics.SIGNIFICANCE}, uncorrected)."
    )
    sizes = {label: len(cells) for label, cells in behind.items()}
    notes = [
        f"{label} is over the {size} sequences that have it."
        for label, size in sizes.items()
        if size > min(sizes.values())
    ]
    notes += [tests.too_few] if tests.too_few else []
    digits = {"Avg. rank": 1, "Time (ms)": 1}
    table = Table("leaderboard", caption, values, better, digits, marks=marks, notes=notes, title="Leaderboard")
    return annotated(table, results, behind, shown, timed=contest.datasets)


def overviews(results: Scoreboard) -> Iterator[Table]:
    """Each metric, by dataset."""
    for metric in results.metrics:
        if datasets := ranking.datasets_with(results, metric):
            yield replace(metric_table(results, metric, datasets), name=metric)


def dataset_tables(results: Scoreboard, dataset: str) -> Iterator[Table]:
    is_video = dataset in ranking.video_datasets(results)
    in_protocols = {name for each in results.datasets[dataset].protocol.values() for name, _ in each.columns.values()}
    for metric, described in results.metrics.items():
        if dataset not in ranking.datasets_with(results, metric):
            continue
        if described.detailed or (is_video and metric == results.prediction):
            yield metric_table(results, metric, [dataset])
        if metric == results.error or metric in in_protocols:
            yield region_table(results, dataset, metric)
    if is_video:
        yield coding_table(results, dataset)
    yield from protocol_tables(results, dataset)
