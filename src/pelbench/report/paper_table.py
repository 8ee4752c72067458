"""A table as a comparison or `pelbench table` describes it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from pelbench.errors import InputError, check_names
from pelbench.packs.views import TableView, check_view
from pelbench.report import board, ranking, statistics
from pelbench.report.marks import Marks, annotated, cells_of, marks_of
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.table import Table

TIME = "time"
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
    check_view(view, results.methods, [*results.datasets, *results.description.missing], results.metrics)
    results = results.narrowed(view.methods, results.of_split(view.split, view.datasets), view.sequences, view.labels)
    metrics = [each for each in dict.fromkeys(view.metric) if each != TIME]
    datasets = _datasets(results, view, metrics)
    is_simple = len(view.metric) == len(view.statistic) == len(metrics) == 1 and not view.significance
    if is_simple and (view.by != "sequence" or len(datasets) == 1):
        table = board.metric_table(results, metrics[0], datasets, view.region, view.statistic[0], view.by)
    else:
        table = _side_by_side(results, view, metrics, datasets)
    is_chosen = results.description.comparison.methods and not any(each.pack for each in results.methods.values())
    printed = dict(table.latex_labels) | view.latex_labels
    for method, described in results.methods.items() if view.cite else ():
        if re.fullmatch(r"[A-Za-z0-9][\w:./+-]*", described.paper, re.ASCII):
            printed[method] += f"~\\cite{{{described.paper}}}"
    return replace(
        table,
        name=name or table.name,
        caption=view.caption or table.caption,
        digits=table.digits if view.digits is None else view.digits,
        labels=dict(table.labels)
        | {method: results.title(method) for method in view.labels if method in results.methods},
        latex_labels=printed,
        ours=view.ours,
        grouped=not (view.methods or view.ours or is_chosen),
        width=view.width,
    )


def _datasets(results: Scoreboard, view: TableView, metrics: list[str]) -> list[str]:
    """Those that have any of the measures. A choice that nothing has is an error."""
    measures = [each for each in results.measures if each[0] in metrics]
    check_names("metric", metrics, {metric for metric, _, _ in results.measures})
    if not metrics:
        return list(results.datasets)
    check_names("region", [view.region], {region for _, region, _ in measures})
    check_names("statistic", view.statistic, {statistic for _, _, statistic in measures})
    having = [name for name in results.datasets if any(cells_of(results, name, each, view.region) for each in metrics)]
    if without := [name for name in view.datasets or () if name in results.datasets and name not in having]:
        raise InputError(f"{without[0]} has no {' or '.join(metrics)} in the region {view.region}")
    return having


def _columns(results: Scoreboard, view: TableView, metrics: list[str], dataset: str) -> Iterator[tuple[str, _Column]]:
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
        for metric in metrics:
            for statistic in shown:
                having = results.by_sequence(dataset, metric, view.region, statistic).columns
                if len(having) and place.get("sequence", having[0]) in having:
                    yield heading, _Column(dataset, metric, statistic, **place)


def _side_by_side(results: Scoreboard, view: TableView, metrics: list[str], datasets: list[str]) -> Table:
    found = [each for name in datasets for each in _columns(results, view, metrics, name)]
    headings = list(dict.fromkeys(heading for heading, _ in found))
    values, spread = (pd.DataFrame(index=pd.Index(results.methods, name="Method")) for _ in range(2))
    behind, better, digits, spans, notes = {}, {}, {}, {}, []
    marks: Marks = {}
    signs: Marks = {}
    tested: dict[str, statistics.Tests] = {}
    for heading, column in found:
        own = results.label(column.metric) + ("" if column.statistic == "mean" else f" {column.statistic}")
        label = own if len(headings) == 1 else f"{heading} {own}"
        values[label], behind[label] = column.values(results, view.region), column.cells(results, view.region)
        better[label], spans[label] = results.metrics[column.metric].better, (heading, own)
        digits[label] = board.fixed_digits(results, column.metric)
        marks |= marks_of(results, column.metric, {label: behind[label]})
        if (
            column.statistic == "mean"
            and "sd" in view.statistic
            and (column.metric, view.region, "sd") in results.measures
        ):
            spread[label] = column._replace(statistic="sd").values(results, view.region)
        if view.significance and not column.sequence:
            tested[label] = tests = _tests(results, column, view.region)
            signs |= {(row, label): _WORSE for row, worse in tests.beaten_by(view.significance).items() if worse}
            signs |= {(row, label): _BETTER for row, better in tests.beating(view.significance).items() if better}
    if TIME in view.metric:
        timed = list(dict.fromkeys(cell for cells in behind.values() for cell in cells))
        seconds = results.grid("seconds")
        values["Time (ms)"] = 1000 * (seconds[timed] if timed else seconds).mean(axis=1, skipna=False)
        better["Time (ms)"], digits["Time (ms)"] = results.time_direction(*datasets), 1
        doubts = results.time_caveats(*datasets)
        notes += [f"Time is the mean for one pair{'' if doubts else ', on one thread'}.", *doubts]
    if view.significance:
        headings_of = {label: spans[label][0] for label in tested}
        notes += _test_notes(results.title(view.significance), tested, headings_of, has_signs=bool(signs))
    caption = f"Results on {', '.join(datasets)}" + ("" if view.region == "all" else f", in the region {view.region}")
    caption += ": mean ± standard deviation over pixels." if len(spread.columns) else "."
    table = Table("-".join(view.metric), caption, values, better, digits, marks=marks, notes=notes)  # type: ignore[arg-type]
    table.spread, table.signs, table.spans = spread, signs, spans if len(headings) > 1 else {}
    table.groups = {method: results.family(method) for method in results.methods}
    return annotated(table, results, behind, metrics)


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
