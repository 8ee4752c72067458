"""What a table of methods must say beside its numbers: failures, tuning, ranges and caveats."""

from collections.abc import Iterable
from dataclasses import replace

from pelbench.report import ranking
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.table import NOT_RUN, SPARSE, Table
from pelbench.report.text import latex

Marks = dict[tuple[str, str], str]
Cells = dict[str, list[tuple[str, str]]]  # the (dataset, sequence) behind each column


def cells_of(
    results: Scoreboard, dataset: str, metric: str, region: str = "all", group: str = ""
) -> list[tuple[str, str]]:
    sequences = results.datasets[dataset].sequences
    return [
        (dataset, name) for name in results.by_sequence(dataset, metric, region) if group in ("", sequences[name].group)
    ]


def marks_of(results: Scoreboard, metric: str, cells: Cells) -> Marks:
    """For each shown column and the (dataset, sequence) cells behind it: who failed, skipped or declined."""
    marks: Marks = {}
    statuses = results.statuses
    status, sparse = statuses.to_numpy(), ranking.is_sparse(results, statuses).reindex_like(statuses).to_numpy()
    cases = {
        SPARSE: sparse & (metric not in (results.coverage, "seconds")),
        "n/a": status == "skipped",
        NOT_RUN: status == NOT_RUN,
        "failed": (status != "ok") & (status != "skipped") & (status != NOT_RUN),
    }
    places = {cell: place for place, cell in enumerate(statuses.columns)}
    for column, behind in cells.items():
        for mark, holds in cases.items():
            which = holds[:, [places[cell] for cell in behind]].any(axis=1)
            marks |= {(method, column): mark for method in statuses.index[which]}
    return marks


def annotated(table: Table, results: Scoreboard, behind: Cells, metrics: Iterable[str] = ()) -> Table:
    """The table, with all that follows from its rows and from the data behind its columns."""
    notes = data_notes(results, rows := list(table.values.index), behind)
    notes += [note for name in metrics if name in results.metrics and (note := results.metrics[name].note)]
    return replace(
        labelled(table, results),
        marks={place: mark for place, mark in table.marks.items() if place[0] in rows},
        tuned={(row, column) for row in rows for column, own in behind.items() if results.was_tuned(row, own)},
        notes=list(dict.fromkeys(notes + table.notes)),
    )


def data_notes(results: Scoreboard, methods: Iterable[str], behind: Cells) -> list[str]:
    cells = dict.fromkeys(cell for each in behind.values() for cell in each)
    caveats = results.caveats(*(datasets := dict.fromkeys(name for name, _ in cells)), among=cells)
    of_rows = results.borrowed_notes(methods) + _range_notes(results, methods) + _idle_notes(results, methods, datasets)
    return of_rows + _tuning_notes(results, methods, cells) + caveats + results.description.notes


def _tuning_notes(results: Scoreboard, methods: Iterable[str], cells: Iterable[tuple[str, str]]) -> list[str]:
    """Who has seen this test data, or scenes like it."""
    methods = [name for name in methods if results.methods[name].tuned_on]
    tested = [cell for cell in cells if results.datasets[cell[0]].split == "test"]
    notes = []
    if names := [name for name in methods if results.was_tuned(name, tested)]:
        notes.append(f"Tuned on test data, which is then no test of it: {', '.join(names)}.")
    for dataset in dict.fromkeys(dataset for dataset, _ in tested):
        if names := [name for name in methods if results.knows_generator(name, dataset)]:
            notes.append(f"Tuned on other scenes from the generator of {dataset}: {', '.join(names)}.")
    return notes


def _idle_notes(results: Scoreboard, methods: Iterable[str], datasets: Iterable[str]) -> list[str]:
    by_datasets: dict[str, list[str]] = {}
    for name in methods:
        if idle := [each for each in results.description.idle.get(name, ()) if each in datasets]:
            by_datasets.setdefault(", ".join(idle), []).append(name)
    return [f"Not run on {where}, to save time: {', '.join(names)}." for where, names in by_datasets.items()]


def labelled(table: Table, results: Scoreboard) -> Table:
    """LaTeX shows a method by its label. Markdown and CSV keep the name that commands take."""
    methods = [row for row in table.values.index if row in results.methods and row not in table.labels]
    labels = {row: shown for row in methods if (shown := results.shown(row)) != row}
    printed = {row: latex_title(results, row) for row in methods}
    return replace(table, labels=labels | dict(table.labels), latex_labels=printed | dict(table.latex_labels))


def latex_title(results: Scoreboard, method: str) -> str:
    described = results.methods[method]
    if not described.latex_label:
        return latex(results.title(method))
    return described.latex_label + latex(results.suffix(method))


def _range_notes(results: Scoreboard, methods: Iterable[str]) -> list[str]:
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
