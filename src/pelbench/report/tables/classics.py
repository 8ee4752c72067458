"""The classic comparison: the seven families by AE, EE and IE on Middlebury, Yosemite and Foreman-Boston."""

from collections.abc import Iterator

from pelbench.packs.selection import CLASSIC_DATA, Selection
from pelbench.report.origins import tuned_on
from pelbench.report.results import Results
from pelbench.report.tables.scores import Column, measured, score_table, time_column
from pelbench.report.tables.table import Table
from pelbench.report.text import listed

_METRICS = ("ae", "ee", "ie")
_UNITS = "Angular error (AE, degrees), endpoint error (EE, pixels) and interpolation error (IE, grey levels)"


def classics_of(results: Results) -> tuple[Results, dict[str, str]]:
    """With the classic methods alone, and the name of what it has for each of their datasets. That may be none."""
    methods = [name for name in results.description.comparison.classics if name in results.methods]
    having, datasets = results.having(results.error) if len(methods) > 1 else [], {}
    for name, stand_in in CLASSIC_DATA.items():
        if name in having or (stand_in in having and name in results.description.missing):
            datasets[name] = name if name in having else stand_in
    shown = [*filter(results.methods.__contains__, ["zero"]), *methods]
    return results.narrowed(Selection(methods=shown, datasets=list(datasets.values()))), datasets


def classic_tables(everything: Results) -> Iterator[Table]:
    results, datasets = classics_of(everything)
    notes = [f"Substitute data: {own} stands in for {name}." for name, own in datasets.items() if own != name]
    damaged = datasets.pop("foreman-boston", "")
    if datasets:
        first, columns = next(iter(datasets.values())), []
        for dataset in datasets.values():
            columns += _columns(results, dataset, _title(results, dataset))
        columns[2:2] = _tuned(results, first)
        columns.append(time_column(results, [first], 1000 * results.mean(first, "seconds")))
        title = f"The classic methods on {listed([_title(results, each) for each in datasets.values()])}"
        caption = f"{title}, with their default parameters. {_UNITS} are means over the sequences."
        yield _table(results, "classics", title, f"{caption} Time is for a pair of the first dataset.", columns, notes)
    if damaged:
        columns = []
        for sequence in results.datasets[damaged].sequences:
            columns += _columns(results, damaged, sequence.capitalize(), sequence)
        title = f"The classic methods on {_title(results, damaged)}"
        caption = f"{title}, whose second frame is damaged in each of these ways. {_UNITS}."
        yield _table(results, "classics-foreman-boston", title, caption, columns, notes)


def _title(results: Results, dataset: str) -> str:
    """A stand-in goes by its own name, so that nobody takes its figures for the real data's."""
    return results.datasets[dataset].plugin if results.is_substitute(dataset) else results.dataset_title(dataset)


def _columns(results: Results, dataset: str, heading: str, sequence: str = "") -> list[Column]:
    columns = []
    for metric in filter(results.metrics.__contains__, _METRICS):
        label = results.metrics[metric].label
        columns.append(measured(results, f"{sequence or dataset} {label}", dataset, metric, sequence=sequence))
        columns[-1].heading, columns[-1].digits = (heading, label), 1 if metric == "ae" else 2
    return columns


def _tuned(results: Results, dataset: str) -> list[Column]:
    tuned = results.tuned(results.datasets[dataset].track)
    column = measured(tuned, f"{dataset} EE, tuned", dataset, results.error)
    heading, stars = (_title(results, dataset), "EE, tuned"), tuned_on(tuned, column.cells)
    return [Column(column.title, column.values, better="lower", digits=2, heading=heading, tuned=stars)] * bool(stars)


def _table(results: Results, name: str, title: str, caption: str, columns: list[Column], notes: list[str]) -> Table:
    table = score_table(results, name, caption, columns, title=title, rows=results.methods, notes=notes)
    table.width = "page"
    return table
