"""Setting other packs' rows beside one's own, where they were measured alike."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from pelbench.errors import check_names, some
from pelbench.packs.description import Dataset, Description, Method, Sequence
from pelbench.packs.findings import Study
from pelbench.packs.pack import COLUMNS, Pack, as_typed, read_pack, spreadsheet
from pelbench.packs.selection import Comparison, Selection

_SKETCH_TOLERANCE = 1e-5
# A pack's LaTeX ends up in one's own paper, so it may only format text and set mathematics.
_LATEX_COMMANDS = re.compile(r"\\(?:text[a-z]+|math[a-z]+|emph|cite|allowbreak|[^a-zA-Z]|[a-zA-Z](?![a-zA-Z]))")
_LATEX_SIGNS = re.compile(
    r"\\(?i:(?:var)?(?:alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi"
    r"|chi|psi|omega)|pm|times|cdot|leq|geq|approx|infty|ell|circ|frac|dagger|ddagger|ss)(?![a-zA-Z])"
)


def joined(own: Pack | None, comparison: Comparison) -> Pack:
    """The rows of `comparison.packs`, beside `own`. Of two methods with one name, the earlier wins."""
    packs = [read_pack(source) for source in comparison.packs]
    if own and own.description.methods:
        base, rows = own.description.model_copy(deep=True), {name: own.rows(name) for name in COLUMNS}
        for pack in packs:
            _borrow(base, rows, pack, comparison, adds_datasets=False)
        return Pack.of(base, rows)

    # The first pack stands in for one's own. Alone it is left unmarked, and gives the very tables that it came with.
    first, *others = packs
    base, places = _chosen(first, comparison), set[tuple[str, str]]()
    for name, dataset in base.datasets.items():
        places |= {(spreadsheet(name), spreadsheet(each)) for each in dataset.sequences}
    methods = set(map(spreadsheet, base.methods))
    rows = {name: _rows(first, name, places, methods) for name in COLUMNS}
    _mark(base.studies.values(), first)
    if others or own:
        _mark(base.methods.values(), first)
    for pack in others:
        _borrow(base, rows, pack, comparison, adds_datasets=True)
    check_names(
        "dataset",
        comparison.datasets or (),
        [name for each in packs for name in (*each.description.datasets, *each.description.missing)],
    )
    base.narrowed(Selection(sequences=comparison.sequences))  # raises for one that no pack has
    made_as = {"tables": base.comparison.tables | comparison.tables, "methods": base.comparison.methods}
    base.comparison = comparison.model_copy(update=made_as)
    base.unreadable, base.notes = [], [note for note in base.notes if note.kind != "remark"]
    base.note("remark", f"Nothing was run here: every row is from {some(map(_name, packs))}.")
    return Pack.of(base, rows)


def _rows(pack: Pack, file: str, places: set[tuple[str, str]], methods: set[str]) -> list[list[str]]:
    """Their numbers are checked here, while a fault can still be blamed on its pack."""
    rows = pack.rows(file, {as_typed(dataset) for dataset, _ in places})
    rows = [row for row in rows if row[2] in methods and (row[0], row[1]) in places]
    column = COLUMNS[file].index("seconds" if file == "runs.csv" else "value")
    for row in rows:
        pack.number(file, row[column])
    return rows


def _name(pack: Pack) -> str:
    return Path(pack.source).resolve().name


def _mark(borrowed: Iterable[Method | Study], pack: Pack) -> None:
    for each in borrowed:
        each.pack = each.pack or _name(pack)


def _chosen(pack: Pack, comparison: Comparison) -> Description:
    """The part of a pack that a comparison asks for."""
    whole = pack.description
    methods = [name for name in whole.methods if name not in comparison.exclude]
    datasets = comparison.datasets or [name for name in whole.datasets if name not in comparison.exclude]
    described = whole.narrowed(Selection(methods=methods, datasets=datasets))
    described.datasets = {
        name: each for name, each in described.datasets.items() if comparison.split in (None, each.split)
    }
    if comparison.sequences:  # some may be one's own, which the pack lacks
        known = {
            each for name, own in described.datasets.items() for one in own.sequences for each in (one, f"{name}/{one}")
        }
        described = described.narrowed(Selection(sequences=[each for each in comparison.sequences if each in known]))
    if comparison.datasets or comparison.sequences or comparison.split:
        described.studies, described.comparison.tables = {}, {}
    return harmless(described)


def harmless(described: Description) -> Description:
    """Strip it of any LaTeX that could do more than print."""
    for method in described.methods.values():
        method.latex_label = _printing_only(method.latex_label)
    labels = [view.latex_labels for view in described.comparison.tables.values()]
    labels += [table.latex_labels for study in described.studies.values() for table in study.tables.values()]
    for each in labels:
        each.update({row: _printing_only(code) for row, code in each.items()})
    return described


def _printing_only(code: str) -> str:
    return "" if re.search(r"\\|\^\^", _LATEX_SIGNS.sub("", _LATEX_COMMANDS.sub("", code))) else code


def _borrow(
    base: Description, rows: dict[str, list[list[str]]], pack: Pack, comparison: Comparison, *, adds_datasets: bool
) -> None:
    other, name = _chosen(pack, comparison), _name(pack)
    if both := [each for each in other.methods if each in base.methods and each != "zero"]:
        base.note("advice", f"The pack {name} also has {some(both)}; its rows for them are left out.")
    for key, dataset in other.datasets.items():
        if key not in base.datasets and (adds_datasets or key in (comparison.datasets or ())):
            base.datasets[key] = dataset
    methods = {key: each for key, each in other.methods.items() if key not in base.methods}
    places, metrics = _alike(base, other, name), _alike_metrics(base, other, name)
    wanted = set(map(spreadsheet, methods))
    for file, columns in COLUMNS.items():
        has_metric = columns[3] == "metric"
        rows[file] += (row for row in _rows(pack, file, places, wanted) if not has_metric or row[3] in metrics)
    having = {as_typed(row[2]) for row in rows["runs.csv"]}
    methods = {key: each for key, each in methods.items() if key in having}
    taken = other.studies if comparison.is_narrowed else (*base.studies, *comparison.studies)
    studies = {key: each for key, each in other.studies.items() if key not in taken}
    _mark([*methods.values(), *studies.values()], pack)
    base.methods |= methods
    base.studies |= studies
    base.idle |= {key: datasets for key, datasets in other.idle.items() if key in methods}
    base.machines += [each for each in other.machines if methods and each not in base.machines]


def _alike(base: Description, other: Description, name: str) -> set[tuple[str, str]]:
    """The sequences that have the same frames and the same truth on both sides. The others get a note."""
    alike, unlike = set(), dict[str, list[str]]()
    for key in (key for key in base.datasets if key in other.datasets):
        for sequence in (each for each in base.datasets[key].sequences if each in other.datasets[key].sequences):
            if what := difference(base.datasets[key], other.datasets[key], sequence):
                unlike.setdefault(what, []).append(f"{key}/{sequence}")
            else:
                alike.add((spreadsheet(key), spreadsheet(sequence)))
    for what, sequences in unlike.items():
        base.note("advice", f"The pack {name} has other {what} for {some(sequences)}, so its rows there are left out.")
    if not (alike or unlike):
        base.note("advice", f"The pack {name} has none of these sequences, so its rows are left out.")
    return alike


def _alike_metrics(base: Description, other: Description, name: str) -> set[str]:
    """A metric that has scored nothing here has no version, and so cannot differ."""
    shared = [key for key in base.metrics if key in other.metrics]
    if unlike := [key for key in shared if base.metrics[key].version not in ("", other.metrics[key].version)]:
        base.note("advice", f"The pack {name} has another version of the metric {some(unlike)}, which is left out.")
    return {spreadsheet(key) for key in shared if key not in unlike}


def difference(one: Dataset, other: Dataset, name: str) -> str:
    """What differs in a sequence that both have: "frames", "ground truth" or nothing."""
    ours, theirs = one.sequences[name], other.sequences[name]
    if not (ours.frames and theirs.frames):
        return "frames, or unrecorded ones,"
    # Scenes that pelbench renders or decodes can differ in their last bit between processors.
    is_drawn = one.is_ours and other.is_ours and (one.plugin, one.parameters) == (other.plugin, other.parameters)
    if ours.frames != theirs.frames and not (is_drawn and _is_near(ours, theirs, slice(4))):
        return "frames"
    if ours.truth != theirs.truth and not (is_drawn and _is_near(ours, theirs, slice(4, None))):
        return "ground truth"
    return ""


def _is_near(one: Sequence, other: Sequence, part: slice) -> bool:
    pairs = list(zip(one.sketch[part], other.sketch[part], strict=False))
    return bool(pairs) and all(math.isclose(a, b, rel_tol=_SKETCH_TOLERANCE) for a, b in pairs)
