"""Turning a manifest's stored cells into the rows and the description that the report reads."""

import os
from collections import Counter
from contextlib import suppress
from pathlib import Path

from pelbench.core.digests import digest
from pelbench.core.files import shown
from pelbench.engine.store.facts import Facts, Uses
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest, Pick, Run
from pelbench.engine.store.migration import read_record
from pelbench.engine.store.records import Record, Scores
from pelbench.errors import InputError, some
from pelbench.packs.description import Cell, Clocks, Description, Machine
from pelbench.packs.joining import joined
from pelbench.packs.pack import COLUMNS, Pack, read_pack, spreadsheet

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


def _number(value: float | None) -> str:
    return "" if value is None or value != value else f"{value:.8g}"


class _Tables:
    def __init__(self, manifest: Manifest, facts: Facts) -> None:
        self._facts = facts
        fields = manifest.model_dump(include=Description.model_fields.keys() - {"format"})
        self._description = Description.model_validate(fields)
        self.rows: dict[str, list[list[str]]] = {name: [] for name in COLUMNS}
        self._versions: dict[tuple[str, str], dict[str, dict[str, None]]] = {}  # by machine and library
        self._metric_uses: dict[str, set[str]] = {}
        self._flow_files: dict[str, set[str]] = {}
        self._troubles: dict[tuple[str, str], list[tuple[Cell, str]]] = {}  # by method and status

    def add(self, cell: Cell, pick: Pick | None, wanted: Run) -> None:
        record, scores = cell_of(self._facts.store, pick, wanted.metrics)
        dataset, names = self._description.datasets[cell.dataset], list(map(spreadsheet, cell))
        sequence, rows = dataset.sequences[cell.sequence], self.rows["damage.csv" if dataset.damage else "scores.csv"]
        for metric, each in scores.items():
            self._metric_uses.setdefault(metric, set()).add(each.uses)
            start = [*names, spreadsheet(metric)]
            for region, statistic, value in each.rows_of(pooled=sequence.pooled):
                rows.append([*start, spreadsheet(region), spreadsheet(statistic), _number(value)])
            if len(each.series) > 1 and not dataset.damage:
                self.rows["series.csv"] += ([*start, str(n), _number(value)] for n, value in enumerate(each.series))
            for region, count in each.pairs.items():
                if sequence.whole and count != sequence.length:
                    self._description.methods[cell.method].counts.append(
                        (cell.dataset, cell.sequence, metric, region, count)
                    )
        if dataset.damage:
            return
        errors = [f"metric {name} failed: {each.error}" for name, each in scores.items() if each.error]
        message = "; ".join(filter(None, [record.message, *errors]))
        if pick and message and record.status not in ("skipped", "missing"):
            message += f" (log: {shown(self._facts.store.log(pick.address))})"
        if message:
            self._troubles.setdefault((cell.method, record.status), []).append((cell, message))
        seconds = _number(record.timing.seconds if record.timing else None)
        self.rows["runs.csv"].append([*names, record.status, seconds, spreadsheet(message)])
        for line in record.warnings:
            self._description.note("remark", f"Warning: {cell.method}: {line}")
        self._flow_files.setdefault(cell.method, set()).update(record.flow_files)
        self._add_provenance(cell, pick, record)

    def _add_provenance(self, cell: Cell, pick: Pick | None, record: Record) -> None:
        method, timing = self._description.methods[cell.method], record.timing
        if pick and not method.made_by:
            method.made_by = pick.address.split("/")[0].rpartition("-")[2]
        if timing:
            clocks = method.clocks.setdefault(cell.dataset, Clocks())
            clocks.seconds += timing.seconds
            clocks.working += timing.working
            clocks.waiting += timing.waiting
            clocks.device = timing.device or clocks.device
            if (timing.cpu, timing.host) not in clocks.machines:
                clocks.machines.append((timing.cpu, timing.host))
        if record.provenance:
            libraries = self._versions.setdefault((record.provenance.cpu, timing.host if timing else ""), {})
            for library, version in record.provenance.versions.items():
                libraries.setdefault(library, {})[version] = None

    def described(self) -> Description:
        description = self._description
        for (cpu, host), libraries in self._versions.items():
            versions = {library: " and ".join(each) for library, each in libraries.items()}
            description.machines.append(Machine(cpu=cpu, host=host, versions=versions))
        for name, keys in self._metric_uses.items():
            metric = description.metrics[name]
            metric.version = metric.version or _version([self._facts.uses(key) or {} for key in sorted(keys)])
        description.note("fault", *self._failures())
        description.note("remark", *self._remarks())
        unread = [
            cell.dataset for (_, status), own in self._troubles.items() if status == "bad-data" for cell, _ in own
        ]
        description.unreadable += [name for name in Counter(unread) if description.datasets[name].is_ours]
        return description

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
        """What the user should know although nothing has failed: skipped cells, and unused files."""
        lines = []
        for (method, status), own in self._troubles.items():
            if status == "skipped":
                datasets = some(dict.fromkeys(cell.dataset for cell, _ in own))
                lines.append(f"{method} skipped {len(own)} cells, on {datasets}: {own[0][1]}")
        if backward := [name for name, each in self._description.datasets.items() if each.is_backward]:
            lines.append(f"The flows on {', '.join(backward)} run backward, as a codec's do; see `direction`.")
        for name, described in self._description.methods.items():
            if described.plugin == "precomputed":
                files = _flows_in(Path(described.parameters["folder"]).expanduser())
                if unused := sorted(path for path in files if str(path) not in self._flow_files.get(name, ())):
                    lines.append(f"{name} has not used {some(unused)}: no chosen pair has such a name or number.")
        return lines


def _flows_in(folder: Path) -> list[Path]:
    from pelbench.formats.filing import flows_in

    return [path for parent, _, _ in os.walk(folder) for path in flows_in(Path(parent))]


def _version(sets: list[Uses]) -> str:
    """A metric's own code and what it has read. pelbench's library counts by the version of scoring alone."""
    own = set()
    for fact, value in (each for uses in sets for each in uses.items()):
        kind, _, subject = fact.partition(":")
        is_library = subject.startswith("pelbench.") and not subject.startswith("pelbench.metrics.")
        if value and kind in ("module", "code", "file", "contents", "variable", "version") and not is_library:
            own.add(value)
    return digest(sorted(own))[:12]
