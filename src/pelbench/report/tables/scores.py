"""The one builder of tables of scores: a list of columns, and the marks and notes that follow from their data."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from pelbench.errors import some
from pelbench.report.origins import tuned_on
from pelbench.report.results import Place, Results
from pelbench.report.tables import marks
from pelbench.report.tables.table import Table

_TIME = "Time (ms)"
MOST_SEQUENCES = 24  # more would make a table of many pages; scores.csv has them all


@dataclass
class Column:
    """`cells` are the sequences behind its numbers. `heading` is for print: its own, or a shared one and its own."""

    title: str
    values: pd.Series
    cells: Sequence[Place] = ()
    metric: str = ""
    region: str = "all"
    better: str = ""  # by default, as the metric has it
    digits: int | None = None
    heading: tuple[str, ...] = ()
    spread: pd.Series | None = None
    signs: dict[str, str] = field(default_factory=dict)
    tuned: Collection[str] = ()  # the rows to star, beside those that were tuned on its cells


def measured(
    results: Results,
    title: str,
    dataset: str,
    metric: str,
    region: str = "all",
    statistic: str = "mean",
    *,
    group: str = "",
    sequence: str = "",
) -> Column:
    """Of a dataset, of a group of its sequences, or of one sequence. It has no cells if there is no such score."""
    names, values = results.array(dataset, metric, region, statistic)
    if sequence in names:
        column = pd.Series(values[:, names.index(sequence)], results.index)
        return Column(title, column, [(dataset, sequence)], metric, region)
    sequences = results.datasets[dataset].sequences
    cells = [(dataset, name) for name in names if not sequence and group in ("", sequences[name].group)]
    return Column(title, results.mean(dataset, metric, region, statistic, group=group), cells, metric, region)


def time_column(results: Results, datasets: Collection[str], milliseconds: pd.Series) -> Column:
    """No time is called the best among those of several machines."""
    milliseconds = milliseconds.drop("zero", errors="ignore")  # doing nothing is no contender
    return Column(_TIME, milliseconds, better="" if results.time_caveats(*datasets) else "lower", digits=1)


def score_table(
    results: Results,
    name: str,
    caption: str,
    columns: Iterable[Column],
    *,
    title: str = "",
    rows: Iterable[str] | None = None,
    notes: Iterable[str] = (),
) -> Table:
    """Its rows are all methods, by family, or else `rows`."""
    shown = {each.title: each for each in columns if each.cells or not each.metric}
    values = pd.DataFrame({key: each.values for key, each in shown.items()}, results.index)
    cells = dict.fromkeys(cell for each in shown.values() for cell in each.cells)
    datasets, idle = {dataset for dataset, _ in cells}, results.description.idle
    kept = [
        row for row in (results.methods if rows is None else rows) if not datasets or datasets - {*idle.get(row, ())}
    ]
    table = Table(name, caption, values.loc[kept], title=title, notes=list(notes))
    left_out = [results.title(name) for name in idle if name in results.methods and name not in kept]
    if left_out:
        table.advice.append(f"Not run on this data, to save time: {some(left_out)}. The config's `sit_out` says so.")
    if rows is None:
        table.groups = {method: results.family(method) for method in results.methods}
    better, digits = {}, {}
    for key, column in shown.items():
        metric = results.metrics.get(column.metric)
        better[key] = column.better or (metric.better if metric else "")
        digits[key] = 2 if column.digits is None and metric and metric.unit == "dB" else column.digits
    is_one_quantity = len({each.metric for each in shown.values()}) == 1
    table.better, table.digits = next(iter(better.values())) if is_one_quantity else better, digits
    _lay_out(table, shown.values())
    methods = set(table.values.index)
    for key, column in shown.items():
        found = marks.marks_of(results, column.metric, column.cells)
        table.marks |= {(method, key): mark for method, mark in found.items() if method in methods}
        table.tuned |= {(method, key) for method in tuned_on(results, column.cells).union(column.tuned) & methods}
    marks.add_notes(
        table, results, cells, dict.fromkeys(each.metric for each in shown.values()), is_timed=_TIME in shown
    )
    return marks.labelled(table, results)


def _lay_out(table: Table, columns: Collection[Column]) -> None:
    table.headers = {each.title: each.heading[0] for each in columns if len(each.heading) == 1}
    table.spans = {each.title: (each.heading[0], each.heading[1]) for each in columns if len(each.heading) == 2}
    table.signs = {(row, each.title): sign for each in columns for row, sign in each.signs.items()}
    table.behind = {each.title: (each.metric, each.region, each.cells) for each in columns if each.cells}
    spread = {each.title: each.spread for each in columns if each.spread is not None}
    table.spread = pd.DataFrame(spread) if spread else None
