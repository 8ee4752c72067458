"""Setting other packs' rows beside one's own, where they were measured alike."""

import math
import re
from collections.abc import Iterable
from itertools import accumulate

import pandas as pd

from pelbench.core.latex import latex
from pelbench.errors import check_names, some
from pelbench.packs.description import Dataset, Description, Method, Sequence
from pelbench.packs.findings import Study
from pelbench.packs.pack import Pack, read_pack
from pelbench.packs.selection import Comparison, Selection

_SKETCH_TOLERANCE = 1e-5
# A pack's LaTeX ends up in one's own paper, so it may only format text and set mathematics.
_LATEX_COMMANDS = re.compile(r"\\(?:text[a-z]+|math[a-z]+|emph|cite|allowbreak|[^a-zA-Z()\[\]]|[a-zA-Z](?![a-zA-Z]))")
_LATEX_SIGNS = re.compile(
    r"\\(?i:(?:var)?(?:alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi"
    r"|chi|psi|omega)|pm|times|cdot|leq|geq|approx|infty|ell|circ|frac|dagger|ddagger|ss)(?![a-zA-Z])"
)


def joined(own: Pack | None, comparison: Comparison) -> Pack:
    """The rows of `comparison.packs`, beside `own`. Of two methods with one name, the earlier wins."""
    packs = [read_pack(source) for source in comparison.packs]
    if own and own.description.methods:
        base = Pack(own.description.model_copy(deep=True), dict(own.tables))
        for pack in packs:
            _borrow(base, pack, comparison, adds_datasets=False)
        return base

    # The first pack stands in for one's own. Alone it is left unmarked, and gives the very tables that it came with.
    first, *others = packs
    described = _chosen(first, comparison)
    base = Pack(described, rows_of(first, described.places(), described.methods, described.metrics))
    _mark(described.studies.values(), first)
    if others or own:
        _mark(described.methods.values(), first)
    for pack in others:
        _borrow(base, pack, comparison, adds_datasets=True)
    known = [name for each in packs for name in (*each.description.datasets, *each.description.missing)]
    check_names("dataset", comparison.datasets or (), known)
    described.narrowed(Selection(sequences=comparison.sequences))  # raises for one that no pack has
    made_as = {"tables": described.comparison.tables | comparison.tables, "methods": described.comparison.methods}
    described.comparison = comparison.model_copy(update=made_as)
    described.notes = [note for note in described.notes if note.kind not in ("remark", "error")]
    described.note("remark", f"Nothing was run here: every row is from {some(each.name for each in packs)}.")
    return base


def rows_of(
    pack: Pack, places: Iterable[tuple[str, str]], methods: Iterable[str], metrics: Iterable[str]
) -> dict[str, pd.DataFrame]:
    """Of each of its files. A place is a dataset and one of its sequences."""
    tables = {}
    for file, table in pack.tables.items():
        wanted = pd.MultiIndex.from_frame(table[["dataset", "sequence"]]).isin(list(places))
        wanted &= table.method.isin(list(methods))
        if "metric" in table:
            wanted &= table.metric.isin(list(metrics))
        tables[file] = table[wanted]
    return tables


def _mark(borrowed: Iterable[Method | Study], pack: Pack) -> None:
    for each in borrowed:
        each.pack = each.pack or pack.name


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
    """Other commands are dropped with their label. One that would break its row of the table is shown as text."""
    rest = _LATEX_SIGNS.sub("", _LATEX_COMMANDS.sub(lambda found: "&" * (found[0] == "\\\\"), code))
    if re.search(r"\\|\^\^", rest):
        return ""
    parts = rest.split("$")
    is_sound = len(parts) % 2 and all(map(_is_balanced, parts)) and not re.search("[_^]", "".join(parts[::2]))
    return code if is_sound and not re.search(r"[%&#\n]|^\s*[*\[]", rest) else latex(code)


def _is_balanced(code: str) -> bool:
    depths = list(accumulate((letter == "{") - (letter == "}") for letter in f" {code}"))
    return min(depths) == depths[-1] == 0


def _borrow(into: Pack, pack: Pack, comparison: Comparison, *, adds_datasets: bool) -> None:
    base, other, name = into.description, _chosen(pack, comparison), pack.name
    both = [each for each in other.methods if each in base.methods and each != "zero"]
    if both:
        base.note("advice", f"The pack {name} also has {some(both)}; its rows for them are left out.")
    for key, dataset in other.datasets.items():
        if key not in base.datasets and (adds_datasets or key in (comparison.datasets or ())):
            base.datasets[key] = dataset
    methods = {key: each for key, each in other.methods.items() if key not in base.methods}
    (places, unlike), (metrics, other_versions) = shared_places(base, other), shared_metrics(base, other)
    for what in unlike + other_versions or ([] if places else ["none of these sequences"]):
        base.note("advice", f"The pack {name} has {what}, so those rows are left out.")
    rows = rows_of(pack, places, methods, metrics)
    into.tables = Pack.of(base, {file: pd.concat([into.tables[file], rows[file]]) for file in rows}).tables
    having = set(rows["runs.csv"].method)
    methods = {key: each for key, each in methods.items() if key in having}
    taken = other.studies if comparison.is_narrowed else (*base.studies, *comparison.studies)
    studies = {key: each for key, each in other.studies.items() if key not in taken}
    _mark([*methods.values(), *studies.values()], pack)
    base.methods |= methods
    base.studies |= studies
    base.idle |= {key: datasets for key, datasets in other.idle.items() if key in methods}


def shared_places(ours: Description, theirs: Description) -> tuple[list[tuple[str, str]], list[str]]:
    """The sequences that were scored alike on both sides, and in words those that were not."""
    alike, unlike, shared = [], dict[str, list[str]](), set(theirs.places())
    for dataset, sequence in filter(shared.__contains__, ours.places()):
        what = _difference(ours.datasets[dataset], theirs.datasets[dataset], sequence)
        if what:
            unlike.setdefault(what, []).append(f"{dataset}/{sequence}")
        else:
            alike.append((dataset, sequence))
    return alike, [f"{what} for {some(sequences)}" for what, sequences in unlike.items()]


def shared_metrics(ours: Description, theirs: Description) -> tuple[list[str], list[str]]:
    """As `shared_places`. A metric that has scored nothing has no version, and so cannot differ."""
    alike, unlike = [], []
    for name in filter(theirs.metrics.__contains__, ours.metrics):
        if len({ours.metrics[name].version, theirs.metrics[name].version} - {""}) > 1:
            unlike.append(f"another version of the metric {name}")
        else:
            alike.append(name)
    return alike, unlike


def _difference(one: Dataset, other: Dataset, name: str) -> str:
    ours, theirs = one.sequences[name], other.sequences[name]
    if not (ours.frames and theirs.frames):
        return "other frames, or unrecorded ones,"
    # Scenes that pelbench renders or decodes can differ in their last bit between processors.
    is_drawn = one.is_ours and other.is_ours and (one.plugin, one.parameters) == (other.plugin, other.parameters)
    if ours.frames != theirs.frames and not (is_drawn and _is_near(ours, theirs, slice(4))):
        return "other frames"
    if ours.truth != theirs.truth and not (is_drawn and _is_near(ours, theirs, slice(4, 6))):
        return "other ground truth"
    return "another way of averaging, over pixels or over pairs," if ours.pooled != theirs.pooled else ""


def _is_near(one: Sequence, other: Sequence, part: slice) -> bool:
    pairs = list(zip(one.sketch[part], other.sketch[part], strict=False))
    return bool(pairs) and all(math.isclose(a, b, rel_tol=_SKETCH_TOLERANCE) for a, b in pairs)
