"""A table as a comparison or `pelbench table` describes it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pelbench.errors import InputError, check_names
from pelbench.packs.selection import TIME, TableView
from pelbench.report import bibliography, ranking, statistics
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables import standard as board
from pelbench.report.tables.marks import Marks, annotated, cells_of, marks_of
from pelbench.report.tables.table import BORROWED, Table

_WORSE, _BETTER = "‡", "§"


class _Column(NamedTuple):
    """One measure of a dataset, of a group of its sequences, or of one sequence."""

    dataset: str
    metric: str
    statistic: str
    group: str = ""
    sequence: str = ""

    def values(self, results: Scoreboard, region: str) -> pd.Series:
        if self.sequence:
            return results.by_sequence(self.dataset, self.metric, region, self.statistic)[self.sequence]
        return results.mean(self.dataset, self.metric, region, self.statistic, group=self.group)

    def cells(self, results: Scoreboard, region: str) -> list[tuple[str, str]]:
        if self.sequence:
            return [(self.dataset, self.sequence)]
        return cells_of(results, self.dataset, self.metric, region, self.group)


def paper_table(results: Scoreboard, view: TableView, name: str = "") -> Table:
    """Its `advice` is for the terminal, and `for_readers` takes it out."""
    view.check(results.methods, [*results.datasets, *results.description.missing], results.metrics)
    methods = view.methods or _own_methods(results, view)
    results = results.narrowed(view.model_copy(update={"methods": methods}))
    metrics, datasets = view.metrics_of(), _datasets(results, view)
    is_simple = view.metric == metrics and len(metrics) == len(view.statistic) == 1 and not view.significance
    if is_simple and (view.by != "sequence" or len(datasets) == 1):
        table = board.metric_table(results, metrics[0], datasets, view.region, view.statistic[0], view.by)
    else:
        table = _side_by_side(results, view, datasets)
    table = replace(
        table,
        name=name or table.name,
        title=name or table.title,
        caption=view.caption or table.caption,
        digits=table.digits if view.digits is None else view.digits,
        labels=dict(table.labels)
        | {method: results.title(method) for method in view.labels if method in results.methods},
        latex_labels=dict(table.latex_labels) | view.latex_labels,
        ours=view.ours,
        grouped=not (methods or view.ours),
        width=view.width,
    )
    return _reworded(_cited(table, results, datasets, metrics) if view.cite else table, view.notes)


def for_readers(table: Table) -> Table:
    return replace(table, advice=[])


def _own_methods(results: Scoreboard, view: TableView) -> list[str] | None:
    """A named comparison's, in its order, and without the baseline that every run adds. With packs, None for all."""
    comparison = results.description.comparison
    if not comparison.folder or comparison.methods is None or any(each.pack for each in results.methods.values()):
        return None
    named = [*comparison.methods, *comparison.variants, *view.ours, *filter(None, [view.significance])]
    rows = [row for name in named for row, each in results.methods.items() if name in (row, each.sweep)]
    return list(dict.fromkeys(rows)) or None


def _cited(table: Table, results: Scoreboard, datasets: list[str], metrics: list[str]) -> Table:
    of_rows = {name: each.paper for name, each in results.methods.items() if bibliography.keys(each.paper)}
    papers = {results.dataset_title(name): results.datasets[name].paper for name in datasets}
    papers |= {results.metrics[name].label: results.metrics[name].paper for name in metrics}
    papers = {name: paper for name, paper in papers.items() if bibliography.keys(paper)}
    labels = {
        row: f"{code}~\\cite{{{of_rows[row]}}}" if row in of_rows else code for row, code in table.latex_labels.items()
    }
    own = b"".join(path.read_bytes() for path in Path().glob("*.bib"))
    wanted = dict.fromkeys(key for paper in (*of_rows.values(), *papers.values()) for key in bibliography.keys(paper))
    known = bibliography.entries()
    absent = [key for key in wanted if key not in known and f"{{{key},".encode() not in own]
    advice = [f"It cites {key}, which pelbench has no entry for; add one to your own .bib file." for key in absent]
    return replace(table, latex_labels=labels, citations=papers, advice=table.advice + advice)


def _reworded(table: Table, notes: bool | str | dict[str, str]) -> Table:
    if notes is True:
        return table
    advice = list(table.advice)
    if isinstance(notes, dict):
        written = [note.lower() for note in (*table.general_notes, *table.remarks)]
        unused = [phrase for phrase in notes if not any(phrase.lower() in note for note in written)]
        advice += [f"No note has the phrase {phrase!r}, so none is reworded for it." for phrase in unused]
        table = replace(table, rewording=notes)
    else:
        table = replace(table, rewording={"": notes or ""}, notes=[*table.notes, notes or ""])
    rows = [row for members in table.rows().values() for row in members]
    shown = "".join(cell.signs for row in rows for cell in row.cells.values()) + "".join(row.text for row in rows)
    said = "".join([table.caption, *table.full_notes])
    if unexplained := [sign for sign in f"†*{_WORSE}{_BETTER}{BORROWED}" if sign in shown and sign not in said]:
        advice.append(f"It shows {' '.join(unexplained)}, which neither its caption nor a note explains.")
    return replace(table, advice=advice)


def _datasets(results: Scoreboard, view: TableView) -> list[str]:
    """Those that have any of their measures. A choice that nothing has is an error."""
    metrics = view.metrics_of()
    measures = [each for each in results.measures if each[0] in metrics]
    check_names("metric", metrics, {metric for metric, _, _ in results.measures})
    if not metrics:
        return list(results.datasets)
    check_names("region", [view.region], {region for _, region, _ in measures})
    check_names("statistic", view.statistic, {statistic for _, _, statistic in measures})
    having = []
    for name in results.datasets:
        if any(cells_of(results, name, each, view.region) for each in view.metrics_of(name)):
            having.append(name)
        elif name in (*(view.datasets or ()), *view.named_datasets):
            wanted = " or ".join(view.metrics_of(name)) or "metric of its own"
            raise InputError(f"{name} has no {wanted} in the region {view.region}")
    return having


def _columns(results: Scoreboard, view: TableView, dataset: str) -> Iterator[tuple[str, _Column]]:
    """Each with the heading of the data that it is for."""
    shown = [each for each in view.statistic if each != "sd" or "mean" not in view.statistic]
    places: list[tuple[str, dict[str, str]]] = [(dataset, {})]
    if view.by == "sequence":
        prefix = f"{dataset}/" if len(results.datasets) > 1 else ""
        places = [(prefix + each, {"sequence": each}) for each in results.datasets[dataset].sequences]
        if len(places) > 1 or view.significance:  # the test is over the sequences, so its mark needs their mean
            groups = groups if len(groups := results.groups(dataset)) > 1 else []
            mean = f"{prefix}Mean" + (" of all" if "Mean" in results.datasets[dataset].sequences else "")
            places += [(f"{mean}, {each}", {"group": each}) for each in groups] or [(mean, {})]
    elif len(groups := results.groups(dataset)) > 1:
        places = [(f"{dataset}, {each}", {"group": each}) for each in groups]
    for heading, place in places:
        for metric in view.metrics_of(dataset):
            for statistic in shown:
                having = results.by_sequence(dataset, metric, view.region, statistic).columns
                if len(having) and place.get("sequence", having[0]) in having:
                    yield heading, _Column(dataset, metric, statistic, **place)


def _title(results: Scoreboard, view: TableView, column: _Column) -> str:
    """What print calls the data of a column."""
    whole = results.dataset_title(column.dataset, column.group)
    if view.by != "sequence":
        return whole
    own = column.sequence or (f"Mean, {column.group}" if column.group else "Mean")
    return f"{results.dataset_title(column.dataset)}: {own}" if len(results.datasets) > 1 else own


def _side_by_side(results: Scoreboard, view: TableView, datasets: list[str]) -> Table:
    found = [each for name in datasets for each in _columns(results, view, name)]
    headings = list(dict.fromkeys(heading for heading, _ in found))
    values, spread = (pd.DataFrame(index=pd.Index(results.methods, name="Method")) for _ in range(2))
    behind, better, digits, spans, notes = {}, {}, {}, {}, []
    marks: Marks = {}
    signs: Marks = {}
    tested: dict[str, statistics.Tests] = {}
    headings_of: dict[str, str] = {}
    for heading, column in found:
        own = results.label(column.metric) + ("" if column.statistic == "mean" else f" {column.statistic}")
        label = own if len(headings) == 1 else f"{heading} {own}"
        values[label], behind[label] = column.values(results, view.region), column.cells(results, view.region)
        better[label], spans[label] = results.metrics[column.metric].better, (_title(results, view, column), own)
        digits[label] = board.fixed_digits(results, column.metric)
        marks |= marks_of(results, column.metric, {label: behind[label]})
        if (
            column.statistic == "mean"
            and "sd" in view.statistic
            and (column.metric, view.region, "sd") in results.measures
        ):
            spread[label] = column._replace(statistic="sd").values(results, view.region)
        if view.significance and not column.sequence:
            headings_of[label] = results.dataset_title(column.dataset, column.group)
            tested[label] = tests = _tests(results, column, view.region)
            signs |= {(row, label): _WORSE for row, worse in tests.beaten_by(view.significance).items() if worse}
            signs |= {(row, label): _BETTER for row, better in tests.beating(view.significance).items() if better}
    if TIME in view.metric:
        timed = list(dict.fromkeys(cell for cells in behind.values() for cell in cells))
        seconds = results.grid("seconds")
        values["Time (ms)"] = 1000 * (seconds[timed] if timed else seconds).mean(axis=1, skipna=False)
        if "zero" in results.methods and not view.methods:
            values.loc["zero", "Time (ms)"] = None  # doing nothing is no contender
        better["Time (ms)"], digits["Time (ms)"] = results.time_direction(*datasets), 1
        notes.append(f"Time is the mean for one pair{'' if results.time_caveats(*datasets) else ', on one thread'}.")
    if view.significance:
        notes += _test_notes(results.title(view.significance), tested, headings_of, has_signs=bool(signs))
    measures = list(dict.fromkeys(own for _, own in spans.values()))
    what = " and ".join(measures) if 0 < len(measures) <= 2 else "Results"
    caption = f"{what} on {board.titles(results, datasets)}"
    caption += "" if view.region == "all" else f", in the region {view.region}"
    caption += ": mean ± standard deviation over pixels." if len(spread.columns) else "."
    name = "-".join(view.metrics_of() + [TIME] * (TIME in view.metric))
    table = Table(name, caption, values, better, digits, marks=marks, notes=notes, spread=spread, signs=signs)  # type: ignore[arg-type]
    if len(headings) > 1 and len(measures) == 1 and view.by == "sequence":
        table.headers = {label: title for label, (title, _) in spans.items()}
        table.better = better if TIME in view.metric else next(iter(better.values()))
    elif len(headings) > 1:
        table.spans = spans
    table.groups = {method: results.family(method) for method in results.methods}
    return annotated(table, results, behind, view.metrics_of(), timed=datasets if TIME in view.metric else ())


def _tests(results: Scoreboard, column: _Column, region: str) -> statistics.Tests:
    values, _ = results.weighted(column.dataset, column.metric, region, column.statistic, group=column.group)
    sign = -1 if results.metrics[column.metric].better == "higher" else 1
    return statistics.paired_tests(ranking.by_scene(results, sign * values.mask(ranking.is_sparse(results, values))))


def _test_notes(
    rival: str, tested: dict[str, statistics.Tests], headings: dict[str, str], *, has_signs: bool
) -> list[str]:
    """What the signs mean, and which columns had too few scenes to get any."""
    notes = list(dict.fromkeys(f"{headings[label]}: {each.too_few}" for label, each in tested.items() if each.too_few))
    enough = dict.fromkeys(
        f"{headings[label]} (n = {each.scenes})" for label, each in tested.items() if not each.too_few
    )
    if has_signs:
        notes.insert(0, f"{_WORSE} Worse, and {_BETTER} better, than {rival}: {statistics.TEST} within the column.")
    elif enough:
        notes.insert(0, f"On {', '.join(enough)}, no method differs significantly from {rival}: {statistics.TEST}.")
    return notes
