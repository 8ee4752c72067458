"""A table as a comparison or `pelbench table` describes it."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from pelbench.errors import InputError, check_names
from pelbench.packs.selection import BOARD, TIME, TableView
from pelbench.report import bibliography, statistics
from pelbench.report.ranking import MIDDLEBURYS_REGIONS, Standing
from pelbench.report.results import Results
from pelbench.report.tables.scores import Column, measured, score_table, time_column
from pelbench.report.tables.standard import data_titles, metric_table
from pelbench.report.tables.table import BORROWED, Table
from pelbench.report.text import listed

_WORSE, _BETTER = "‡", "§"


class _Data(NamedTuple):
    """What some columns measure: a dataset, a group of its sequences, or one sequence."""

    name: str
    title: str  # for print
    dataset: str
    group: str = ""
    sequence: str = ""


def paper_table(results: Results, view: TableView, name: str = "") -> Table:
    """Its `advice` is for the terminal."""
    view.check(results.methods, [*results.datasets, *results.description.missing], results.metrics)
    methods = view.methods or _own_methods(results, view)
    results = results.narrowed(view.model_copy(update={"methods": methods}))
    metrics, datasets = view.metrics_of(), _datasets(results, view)
    is_simple = (
        view.metric == metrics
        and len(metrics) == len(view.statistic) == len(view.region) == 1
        and not view.significance
    )
    if len(view.region) > 1 and len(metrics) == len(datasets) == 1:  # as on Middlebury's site
        view = view.model_copy(update={"by": view.by or "sequence"})
    if is_simple and (view.by != "sequence" or len(datasets) == 1):
        table = metric_table(results, metrics[0], datasets, view.region[0], view.statistic[0], view.by)
    else:
        table = _side_by_side(results, view, datasets)
    table.name, table.title = name or table.name, name or table.title
    table.caption = view.caption or table.caption
    table.ours, table.grouped, table.width = view.ours, not (methods or view.ours), view.width
    if view.digits is not None:
        table.digits = view.digits
    table.labels |= {method: results.title(method) for method in view.labels if method in results.methods}
    table.latex_labels |= view.latex_labels
    if view.cite:
        _cite(table, results, datasets, metrics)
    if view.notes is not True:
        _reword(table, view.notes)
    return table


def _own_methods(results: Results, view: TableView) -> list[str] | None:
    """A named comparison's, in its order, and without the baseline that every run adds. With packs, None for all."""
    comparison = results.description.comparison
    if comparison.name == BOARD or comparison.methods is None or any(each.pack for each in results.methods.values()):
        return None
    named = [*comparison.methods, *comparison.variants, *view.ours, *filter(None, [view.significance])]
    rows = [row for name in named for row, each in results.methods.items() if name in (row, each.sweep)]
    return list(dict.fromkeys(rows)) or None


def _datasets(results: Results, view: TableView) -> list[str]:
    """Those that have any of their measures. A choice that nothing has is an error."""
    metrics = view.metrics_of()
    if not metrics:
        return list(results.datasets)
    measures = [each for name in results.datasets for each in results.measures(name)]
    check_names("metric", metrics, {metric for metric, _, _ in measures})
    check_names("region", view.region, {region for metric, region, _ in measures if metric in metrics})
    check_names("statistic", view.statistic, {statistic for metric, _, statistic in measures if metric in metrics})
    having = []
    for name in results.datasets:
        if any(results.array(name, *each)[0] for each in product(view.metrics_of(name), view.region)):
            having.append(name)
        elif name in (view.datasets or view.named_datasets):
            wanted = " or ".join(view.metrics_of(name)) or "metric of its own"
            raise InputError(f"{name} has no {wanted} in the region {' or '.join(view.region)}")
    return having


def _data_of(results: Results, view: TableView, dataset: str) -> Iterator[_Data]:
    groups = results.groups(dataset)
    if len(groups) < 2:
        groups = [""]
    if view.by != "sequence":
        for group in groups:
            yield _Data(
                ", ".join(filter(None, [dataset, group])), results.dataset_title(dataset, group), dataset, group
            )
        return
    prefix, heading = "", ""
    if len(results.datasets) > 1:
        prefix, heading = f"{dataset}/", f"{results.dataset_title(dataset)}: "
    sequences = results.datasets[dataset].sequences
    for sequence in sequences:
        yield _Data(prefix + sequence, heading + sequence, dataset, sequence=sequence)
    if len(sequences) > 1 or view.significance:  # the test is over the sequences, so its mark needs their mean
        for group in groups:
            mean = ", ".join(filter(None, ["Mean of all" if "Mean" in sequences else "Mean", group]))
            yield _Data(prefix + mean, heading + mean, dataset, group)


def _columns_of(results: Results, view: TableView, data: _Data) -> Iterator[tuple[Column, Standing]]:
    """Each with the ranking on its data. With both the mean and `sd`, the second is the first one's spread."""
    has_spread = {"mean", "sd"} <= set(view.statistic)
    where = {"group": data.group, "sequence": data.sequence}
    for metric, statistic, region in product(view.metrics_of(data.dataset), view.statistic, view.region):
        title = results.label(metric) + ("" if statistic == "mean" else f" {statistic}")
        if len(view.region) > 1:
            title = f"{title} {region}" if len(view.metric + view.statistic) > 2 else region
        column = measured(results, title, data.dataset, metric, region, statistic, **where)
        if has_spread and statistic == "mean":
            spread = measured(results, title, data.dataset, metric, region, "sd", **where)
            column.spread = spread.values if spread.cells else None
        if column.cells and not (has_spread and statistic == "sd"):
            yield column, Standing(results, [data.dataset], metric, region, statistic, data.group)


def _side_by_side(results: Results, view: TableView, datasets: list[str]) -> Table:
    places = [data for dataset in datasets for data in _data_of(results, view, dataset)]
    found = [(data, *each) for data in places for each in _columns_of(results, view, data)]
    measures = list(dict.fromkeys(column.title for _, column, _ in found))
    is_one_place = len({data for data, _, _ in found}) == 1
    columns, tests, notes = [], {}, []
    for data, column, standing in found:
        if not is_one_place:
            is_plain = len(measures) == 1 and view.by == "sequence"
            column.heading = (data.title,) if is_plain else (data.title, column.title)
            column.title = f"{data.name} {column.title}"
        if view.significance and not data.sequence:
            tests[results.dataset_title(data.dataset, data.group)] = standing.tests
            column.signs = _signs(standing.tests, view.significance)
        columns.append(column)
    if view.region == list(MIDDLEBURYS_REGIONS) and len(datasets) == len(view.metrics_of()) == 1:
        ranks = Standing(results, datasets, view.metrics_of()[0], as_middlebury=True).average_rank
        columns.insert(0, Column("Avg. rank", ranks, better="lower", digits=1))
    timed = datasets if TIME in view.metric else []
    if timed:
        columns.append(_times(results, view, columns))
        notes.append("Time is the mean for one pair.")
    if view.significance:
        notes += _test_notes(results.title(view.significance), tests, any(each.signs for each in columns))
    name = "-".join(view.metrics_of() + [TIME] * bool(timed))
    table = score_table(results, name, _caption(results, view, datasets, measures), columns, notes=notes)
    if not table.headers and isinstance(table.better, str):  # the arrow then stands beside the measure's name
        table.better = dict.fromkeys(table.values, table.better)
    return table


def _caption(results: Results, view: TableView, datasets: list[str], measures: list[str]) -> str:
    if len(view.region) > 1:
        measures = list(map(results.label, view.metrics_of()))
    caption = f"{' and '.join(measures) if 0 < len(measures) <= 2 else 'Results'} on {data_titles(results, datasets)}"
    if view.region != ["all"]:
        caption += f", in the region{'s' * (len(view.region) > 1)} {listed(view.region)}"
    return caption + (": mean ± standard deviation over pixels." if {"mean", "sd"} <= set(view.statistic) else ".")


def _times(results: Results, view: TableView, columns: list[Column]) -> Column:
    cells = {cell for each in columns for cell in each.cells}
    seconds = []
    for dataset in results.datasets:
        of_dataset = results.by_sequence(dataset, "seconds")
        seconds += [of_dataset[name] for name in of_dataset if (dataset, name) in cells or not cells]
    milliseconds = 1000 * sum(seconds[1:], seconds[0]) / len(seconds)
    return time_column(results, {dataset for dataset, _ in cells} or results.datasets, milliseconds)


def _signs(tests: statistics.Tests, rival: str) -> dict[str, str]:
    signs = {row: _WORSE for row, is_worse in tests.beaten_by(rival).items() if is_worse}
    return signs | {row: _BETTER for row, is_better in tests.beating(rival).items() if is_better}


def _test_notes(rival: str, tests: dict[str, statistics.Tests], has_signs: bool) -> list[str]:
    """What the signs mean, and which data had too few scenes to get any."""
    notes = [f"{data}: {each.too_few}" for data, each in tests.items() if each.too_few]
    enough = [f"{data} (n = {each.scenes})" for data, each in tests.items() if not each.too_few]
    if has_signs:
        notes.insert(0, f"{_WORSE} Worse, and {_BETTER} better, than {rival}: {statistics.TEST} within the column.")
    elif enough:
        notes.insert(0, f"On {', '.join(enough)}, no method differs significantly from {rival}: {statistics.TEST}.")
    return notes


def _cite(table: Table, results: Results, datasets: list[str], metrics: list[str]) -> None:
    papers = {results.dataset_title(name): results.datasets[name].paper for name in datasets}
    papers |= {results.metrics[name].label: results.metrics[name].paper for name in metrics}
    table.citations = {
        name: ",".join(bibliography.keys(each)) for name, each in papers.items() if bibliography.keys(each)
    }
    cited = [key for paper in papers.values() for key in bibliography.keys(paper)]
    for name, method in results.methods.items():
        keys = bibliography.keys(method.paper)
        if keys and name in table.latex_labels:  # one that has sat this data out has no row
            table.latex_labels[name] += f"~\\cite{{{','.join(keys)}}}"
            cited += keys
    own, known = b"".join(path.read_bytes() for path in Path().glob("*.bib")), bibliography.entries()
    for key in dict.fromkeys(cited):
        if key not in known and f"{{{key},".encode() not in own:
            table.advice.append(f"It cites {key}, which pelbench has no entry for; add one to your own .bib file.")


def _reword(table: Table, notes: bool | str | dict[str, str]) -> None:
    if isinstance(notes, dict):
        table.rewording = notes
        written = " ".join([*table.general_notes, *table.remarks]).lower()
        unused = [phrase for phrase in notes if phrase.lower() not in written]
        table.advice += [f"No note has the phrase {phrase!r}, so none is reworded for it." for phrase in unused]
    else:
        table.rewording = {"": str(notes or "")}
        table.notes.append(str(notes or ""))
    shown = "".join(row.text + "".join(cell.signs for cell in row.cells) for row in table.rows())
    said = "".join([table.caption, *table.full_notes])
    unexplained = [sign for sign in f"†*{_WORSE}{_BETTER}{BORROWED}" if sign in shown and sign not in said]
    if unexplained:
        table.advice.append(f"It shows {' '.join(unexplained)}, which neither its caption nor a note explains.")
