"""What a table of methods must say beside its numbers: failures, tuning, ranges and caveats."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from pelbench.report import ranking, timing
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables.table import NOT_RUN, SPARSE, Table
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


def annotated(
    table: Table, results: Scoreboard, behind: Cells, metrics: Iterable[str] = (), *, timed: Collection[str] = ()
) -> Table:
    """The table, with all that follows from its rows and from the data behind its columns.

    timed: the datasets whose times it shows.
    """
    rows = list(table.values.index)
    shown = {name: results.methods[name] for name in rows}
    notes = data_notes(results, rows, behind)
    notes += [note for name in metrics if name in results.metrics and (note := results.metrics[name].note)]
    marks = {place: mark for place, mark in table.marks.items() if place[0] in rows}
    advice = results.description.texts("advice")
    if {*marks.values()} & {"n/a", "failed"}:
        advice.append("runs.csv says why a method failed or does not apply.")
    return replace(
        labelled(table, results),
        marks=marks,
        tuned={(row, column) for row in rows for column, own in behind.items() if results.was_tuned(row, own)},
        notes=list(dict.fromkeys(notes + table.notes + timing.machine_notes(shown, timed))),
        remarks=data_remarks(results, rows, behind) | timing.time_remarks(shown, timed),
        advice=advice,
        headers=_headers(results, behind) | dict(table.headers),
    )


def _headers(results: Scoreboard, behind: Cells) -> dict[str, str]:
    """For the columns that are named after a dataset, or after a group of its sequences."""
    titles = {name: results.dataset_title(name) for name in results.datasets}
    for name in results.datasets:
        titles |= {f"{name}, {group}": results.dataset_title(name, group) for group in results.groups(name)}
    is_own = {column: all(column.startswith(name) for name, _ in cells) for column, cells in behind.items()}
    return {column: titles[column] for column in behind if column in titles and is_own[column]}


def data_notes(results: Scoreboard, methods: Iterable[str], behind: Cells) -> list[str]:
    """What the reader must know about the whole table."""
    cells = dict.fromkeys(cell for each in behind.values() for cell in each)
    datasets = dict.fromkeys(name for name, _ in cells)
    notes = results.borrowed_notes(methods)
    if ranges := _ranges(results, methods):
        notes.append(f"Block methods search within ±{next(iter(ranges))} px{', unless noted' * (len(ranges) > 1)}.")
    notes += results.caveats(*datasets, among=cells)
    for name in (name for name in datasets if results.datasets[name].absent):
        notes.append(f"{results.dataset_title(name)}: some sequences were not available, and are left out.")
    return notes + results.description.texts("caveat")


def data_remarks(results: Scoreboard, methods: Iterable[str], behind: Cells) -> dict[str, list[str]]:
    """What the reader must know about some of the methods, with those methods."""
    methods = list(methods)
    cells = dict.fromkeys(cell for each in behind.values() for cell in each)
    tested = [cell for cell in cells if results.datasets[cell[0]].split == "test"]
    remarks = {
        f"Searches within ±{reach} px": names for reach, names in sorted([*_ranges(results, methods).items()][1:])
    }
    remarks["Tuned on test data, which is then no test of it"] = [
        name for name in methods if results.was_tuned(name, tested)
    ]
    for dataset in dict.fromkeys(dataset for dataset, _ in tested):
        remarks[f"Tuned on other scenes from the generator of {results.dataset_title(dataset)}"] = [
            name for name in methods if results.knows_generator(name, dataset)
        ]
    datasets = {name for name, _ in cells}
    for name in methods:
        if idle := [results.dataset_title(each) for each in results.description.idle.get(name, ()) if each in datasets]:
            remarks.setdefault(f"Not run on {', '.join(idle)}, to save time", []).append(name)
    return {remark: names for remark, names in remarks.items() if names}


def labelled(table: Table, results: Scoreboard) -> Table:
    """Print and the report show a method by its label. Markdown and CSV keep the name that commands take."""
    methods = [row for row in table.values.index if row in results.methods and row not in table.labels]
    labels = {row: shown for row in methods if (shown := results.shown(row)) != row}
    return replace(
        table,
        labels=labels | dict(table.labels),
        titles={row: results.title(row) for row in methods},
        latex_labels={row: latex_title(results, row) for row in methods} | dict(table.latex_labels),
    )


def latex_title(results: Scoreboard, method: str) -> str:
    described = results.methods[method]
    if not described.latex_label:
        return latex(results.title(method))
    return described.latex_label + latex(results.suffix(method))


def _ranges(results: Scoreboard, methods: Iterable[str]) -> dict[int, list[str]]:
    """The block methods by their search range, the commonest first. None can find a motion beyond its own."""
    by_range: dict[int, list[str]] = {}
    for name in methods:
        if (reach := results.methods[name].reach) is not None:
            by_range.setdefault(reach, []).append(name)
    return dict(sorted(by_range.items(), key=lambda item: -len(item[1])))
