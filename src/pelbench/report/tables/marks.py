"""What a table of methods must say beside its numbers: failures, tuning, ranges and caveats."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from pelbench.core.latex import latex
from pelbench.core.locations import REFERENCE
from pelbench.core.types import Array
from pelbench.report import timing
from pelbench.report.origins import knows_generator, other_scenes, tuned_on
from pelbench.report.results import Place, Results
from pelbench.report.tables.table import BORROWED, NOT_RUN, SPARSE, Table

_MARKS = ("", SPARSE, "n/a", NOT_RUN, "failed")  # of several sequences' marks, the last in this order shows
_OF_STATUS = {"ok": 0, "skipped": 2, NOT_RUN: 3}


def marks_of(results: Results, metric: str, cells: Iterable[Place]) -> dict[str, str]:
    """The methods that failed, skipped or declined on any of these sequences."""
    worst = np.zeros(len(results.methods), int)
    for dataset, sequence in cells:
        worst = np.maximum(worst, _troubles(results, dataset)[sequence])
    least = 2 if metric == results.coverage else 1
    return {method: _MARKS[each] for method, each in zip(results.methods, worst.tolist(), strict=True) if each >= least}


def _troubles(results: Results, dataset: str) -> dict[str, Array]:
    """For each sequence, whole or in part, each method's place in _MARKS."""
    if ("troubles", dataset) not in results.memo:
        troubles = results.memo["troubles", dataset] = {}
        names, statuses = results.array(dataset, "status")
        covered, coverage = results.array(dataset, results.coverage)
        for name, column in zip(names, statuses.T, strict=True):
            own = np.array([_OF_STATUS.get(status, 4) for status in column], int)
            if name in covered:
                own = np.maximum(own, coverage[:, covered.index(name)] < 100)
            whole = results.datasets[dataset].sequences[name].whole or name
            troubles[name], troubles[whole] = own, np.maximum(own, troubles.get(whole, 0))
    return results.memo["troubles", dataset]


def add_notes(
    table: Table, results: Results, cells: Collection[Place], metrics: Iterable[str], *, is_timed: bool
) -> None:
    """Those that follow from its rows, and from the data and the metrics behind its columns."""
    shown = {name: results.methods[name] for name in table.values.index}
    datasets = dict.fromkeys(name for name, _ in cells)
    ranges = _by_range(results, shown)
    about = {note: [name for name, each in shown.items() if each.pack] for note in borrowed_notes(results, shown)}
    for reach, names in ranges[:1]:
        about[f"Block methods search within ±{reach} px{', unless noted' * (len(ranges) > 1)}."] = names
    notes = [*about, *results.caveats(*datasets, among=cells)]
    for name in datasets:
        if results.datasets[name].absent:
            notes.append(f"{results.dataset_title(name)}: some sequences were not available, and are left out.")
    notes += results.description.texts("caveat")
    notes += [results.metrics[name].note for name in metrics if name in results.metrics]
    timed = shown if is_timed else {}
    table.notes = list(dict.fromkeys(filter(None, notes + table.notes + timing.machine_notes(timed))))
    table.about = about
    remarks = {f"Searches within ±{reach} px": names for reach, names in sorted(ranges[1:])}
    remarks |= _data_remarks(results, list(shown), cells) | timing.time_remarks(timed)
    table.remarks = {remark: names for remark, names in remarks.items() if names}
    table.advice += results.description.texts("advice")
    if {*table.marks.values()} & {"n/a", "failed"}:
        table.advice.append("runs.csv says why a method failed or does not apply.")


def _data_remarks(results: Results, methods: list[str], cells: Collection[Place]) -> dict[str, list[str]]:
    tested = [(dataset, each) for dataset, each in cells if results.datasets[dataset].split == "test"]
    spent = tuned_on(results, tested)
    remarks = {"Tuned on test data, which is then no test of it": [name for name in methods if name in spent]}
    for dataset in dict.fromkeys(dataset for dataset, _ in tested):
        knowing = [name for name in methods if knows_generator(results, name, dataset)]
        remarks[f"Tuned on {other_scenes(results.dataset_title(dataset))}"] = knowing
    for dataset in dict.fromkeys(dataset for dataset, _ in cells):
        alone = [name for name in methods if dataset in results.methods[name].alone_on]
        remarks[f"Asks for neighbouring frames, but got none on {results.dataset_title(dataset)}"] = alone
    return remarks


def _by_range(results: Results, methods: Iterable[str]) -> list[tuple[int, list[str]]]:
    """The block methods by their search range, the commonest first. None can find a motion beyond its own."""
    by_range: dict[int, list[str]] = {}
    for name in methods:
        reach = results.methods[name].reach
        if reach is not None:
            by_range.setdefault(reach, []).append(name)
    return sorted(by_range.items(), key=lambda item: -len(item[1]))


def pack_title(pack: str) -> str:
    return "pelbench's published results" if pack == REFERENCE else f"the pack {pack}"


def borrowed_notes(results: Results, methods: Iterable[str]) -> list[str]:
    packs = dict.fromkeys(results.methods[name].pack for name in methods)
    sources = [pack_title(pack) for pack in packs if pack]
    return [f"{BORROWED} Borrowed from {' or '.join(sources)}, and not run here."] if sources else []


def labelled(table: Table, results: Results) -> Table:
    """Print and the report show a method by its label. Markdown and CSV keep the name that commands take."""
    methods = [row for row in table.values.index if row in results.methods and row not in table.labels]
    labels = {row: results.shown(row) for row in methods if results.suffix(row)}
    return replace(
        table,
        labels=labels | dict(table.labels),
        titles={row: results.title(row) for row in methods},
        latex_labels={row: latex_title(results, row) for row in methods} | dict(table.latex_labels),
    )


def latex_title(results: Results, method: str) -> str:
    described = results.methods[method]
    if not described.latex_label:
        return latex(results.title(method))
    return described.latex_label + latex(results.suffix(method))
