"""Turning a manifest's stored cells into the rows and the description that the report reads."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pelbench.core.digests import digest
from pelbench.core.files import anonymous, shown
from pelbench.engine.store.facts import Facts, Uses
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest, Pick, Run
from pelbench.engine.store.migration import read_record
from pelbench.engine.store.records import SETTLED, Record, Scores
from pelbench.errors import InputError, some
from pelbench.packs.description import Cell, Description, Machine, unreadable
from pelbench.packs.joining import joined
from pelbench.packs.pack import COLUMNS, Pack, read_pack

_WITH_PATHS = (
    "parameters",
    "defaults",
    "depends",
    "variants",
    "packs",
    "notes",
    "note",
    "warnings",
    "absent",
    "summary",
)
_GONE = Record(status="missing", message="its record is gone; run again")
_NOT_RUN = Record(status="not run")


def pack_of(manifest: Manifest, store: Store) -> Pack:
    """From the files that its run has written. Where they are gone, as after an older release, from its cells."""
    with suppress(InputError):
        if manifest.format > 1:
            return read_pack(store.results / manifest.comparison.folder)
    return tabulate(manifest, Facts(store))


def tabulate(manifest: Manifest, facts: Facts) -> Pack:
    """With the rows of the comparison's packs beside its own."""
    tables, picks = _Tables(manifest, facts), {pick.cell: pick for pick in manifest.picks}
    for cell, wanted in manifest.wanted(with_idle=True).items():
        tables.add(cell, picks.get(cell), wanted)
    pack = Pack.of(tables.described(), tables.rows)
    if manifest.comparison.packs:
        pack = joined(pack if manifest.methods else None, manifest.comparison)
    pack.description.state = manifest.key()
    return pack


def cell_of(store: Store, pick: Pick | None, metrics: list[str]) -> tuple[Record, dict[str, Scores]]:
    """The stored record, and its current scores by these metrics."""
    if pick is None:
        return _NOT_RUN, {}
    record = read_record(store, pick.address) or _GONE
    scores = record.scores.get(pick.truth, {})
    return record, {name: scores[name] for name in metrics if name in scores and name not in pick.unscored}


class _Tables:
    def __init__(self, manifest: Manifest, facts: Facts) -> None:
        self._facts = facts
        fields = manifest.model_dump(include=Description.model_fields.keys() - {"format"})
        self._description = Description.model_validate(fields)
        self.rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in COLUMNS}
        self._answered: list[Cell] = []
        self._scoring: set[str] = set()  # the metrics that have not failed everywhere
        self._metric_uses: dict[str, set[str]] = {}
        self._troubles: dict[tuple[str, str], list[tuple[Cell, str]]] = {}  # by method and status

    def add(self, cell: Cell, pick: Pick | None, wanted: Run) -> None:
        record, scores = cell_of(self._facts.store, pick, wanted.metrics)
        dataset = self._description.datasets[cell.dataset]
        sequence, tuning = dataset.sequences[cell.sequence], self._description.methods[cell.method].tuning
        file = "tuned.csv" if tuning else "damage.csv" if dataset.damage else "scores.csv"
        for metric, each in scores.items():
            self._metric_uses.setdefault(metric, set()).add(each.uses)
            if not each.error:
                self._scoring.add(metric)
            start = cell.dataset, cell.sequence, tuning[0] if tuning else cell.method, metric
            self.rows[file] += [
                (*start, *row[:2], float(f"{row[2]:.8g}")) for row in each.rows_of(pooled=sequence.pooled)
            ]
            if len(each.series) > 1 and file == "scores.csv":
                self.rows["series.csv"] += [start + pair for pair in enumerate(each.series)]
            for region, count in each.pairs.items():
                if sequence.whole and count != sequence.length:
                    self._description.methods[cell.method].counts.append(
                        (cell.dataset, cell.sequence, metric, region, count)
                    )
        if file != "scores.csv":
            return
        errors = [f"metric {name} failed: {each.error}" for name, each in scores.items() if each.error]
        message = anonymous("; ".join(filter(None, [record.message, *errors])))
        if pick and message and record.status not in ("skipped", "missing"):
            message += f" (log: {shown(self._facts.store.log(pick.address))})"
        if message:
            self._troubles.setdefault((cell.method, record.status), []).append((cell, message))
        self.rows["runs.csv"].append((*cell, record.status, record.timing and record.timing.seconds, message))
        for line in record.warnings:
            self._description.note("remark", f"Warning: {cell.method}: {line}")
        if record.status == "ok":
            self._add_answer(cell, record)
        if pick and not self._description.methods[cell.method].made_by:
            self._description.methods[cell.method].made_by = pick.address.split("/")[0].rpartition("-")[2]

    def _add_answer(self, cell: Cell, record: Record) -> None:
        self._answered.append(cell)
        method = self._description.methods[cell.method]
        method.tuned_on += [each for each in record.tuned_on if each not in method.tuned_on]
        if record.is_alone and cell.dataset not in method.alone_on:
            method.alone_on.append(cell.dataset)
        if record.provenance and record.timing:
            machine = Machine(cpu=record.timing.cpu, device=record.timing.device, versions=record.provenance.versions)
            if machine not in method.machines:
                method.machines.append(machine)

    def described(self) -> Description:
        description = self._description
        for name, method in list(description.methods.items()):
            if method.tuning:
                description.methods[method.tuning[0]].tuned[method.tuning[1]] = description.methods.pop(name)
                method.doc, method.defaults = "", {}
        for name, keys in self._metric_uses.items():
            metric = description.metrics[name]
            metric.version = metric.version or _version([self._facts.uses(key) or {} for key in sorted(keys)])
        description.note("fault", *self._failures())
        description.note("remark", *self._remarks())
        description.note("error", *self._errors())
        return Description.model_validate(_without_places(description.model_dump()))

    def _errors(self) -> Iterator[str]:
        """What was asked for by name must give something, and so must the run as a whole."""
        description, comparison = self._description, self._description.comparison
        datasets, methods = ({cell[part] for cell in self._answered} for part in (0, 2))
        for (method, status), own in self._troubles.items():
            if status == "bad-data":
                for name in {cell.dataset for cell, _ in own}:
                    is_lost = name in (comparison.datasets or ()) and name not in datasets
                    yield from unreadable(name, is_ours=description.datasets[name].is_ours, is_named=is_lost)
            elif status not in SETTLED and method in (comparison.methods or ()) and method not in methods:
                yield f"{method} has failed on every sequence."
        for metric in set(comparison.metrics or ()) & self._metric_uses.keys() - self._scoring:
            yield f"The metric {metric} has failed on every sequence."
        wanted = {*description.methods, *(comparison.methods or ())} - {"zero", *description.idle} or {"zero"}
        if description.methods and not (comparison.study or wanted & methods):
            yield "Nothing was computed."

    def _failures(self) -> list[str]:
        """One line for each method and kind of failure."""
        by_metric = [message for (_, status), own in self._troubles.items() if status == "ok" for _, message in own]
        lines = [f"{len(by_metric)} cells: {by_metric[0]}"] if by_metric else []
        for (method, status), own in self._troubles.items():
            if status not in ("ok", "skipped"):
                (dataset, sequence, _), message = own[0]
                lines.append(f"{method}: {status} in {len(own)} cells, as on {dataset}/{sequence}: {message}")
        return lines

    def _remarks(self) -> list[str]:
        """What the user should know although nothing has failed: skipped cells, and backward flows."""
        lines = []
        for (method, status), own in self._troubles.items():
            if status == "skipped":
                datasets = some(dict.fromkeys(cell.dataset for cell, _ in own))
                lines.append(f"{method} skipped {len(own)} cells, on {datasets}: {own[0][1]}")
        if backward := [name for name, each in self._description.datasets.items() if each.is_backward]:
            lines.append(f"The flows on {', '.join(backward)} run backward, as a codec's do; see `direction`.")
        return lines


def _without_places(values: Any, may_have_paths: bool = False) -> Any:
    """A description is passed on, so it must not tell where anything lies on this machine."""
    if isinstance(values, dict):
        return {key: _without_places(each, may_have_paths or key in _WITH_PATHS) for key, each in values.items()}
    if isinstance(values, list | tuple):
        return [_without_places(each, may_have_paths) for each in values]
    return anonymous(values) if may_have_paths and isinstance(values, str) else values


def _version(sets: list[Uses]) -> str:
    """A metric's own code and what it has read. pelbench's library counts by the version of scoring alone."""
    own = set()
    for fact, value in (each for uses in sets for each in uses.items()):
        kind, _, subject = fact.partition(":")
        is_library = subject.startswith("pelbench.") and not subject.startswith("pelbench.metrics.")
        if value and kind in ("module", "code", "file", "contents", "variable", "version") and not is_library:
            own.add(value)
    return digest(sorted(own))[:12]
