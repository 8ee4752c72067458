"""A job of many cells. Whatever a plugin does, each cell gets a record and the job succeeds.

The work goes in rounds: read some sequences, run each method on them, then score with each file of metrics. Every
plugin has a worker to itself, and the workers pass their data through a scratch folder.
"""

import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from pelbench.core.digests import digest
from pelbench.core.files import signature, write_whole
from pelbench.engine import forecast, machine
from pelbench.engine.calls import methods, metrics, reading
from pelbench.engine.catalogue import company_of
from pelbench.engine.inventory import Content, Inventory, folder_name, sequence_key
from pelbench.engine.plan import Plan
from pelbench.engine.spool import Spool, read_spool
from pelbench.engine.store import archive
from pelbench.engine.store.facts import UNSTEADY, Facts, Uses, libraries_in
from pelbench.engine.store.manifest import Pick
from pelbench.engine.store.records import SETTLED, Provenance, Record, Scores, Timing
from pelbench.engine.worker import Failure, Worker
from pelbench.packs.description import Method, Place
from pelbench.plugins.discovery import discover

Item = TypeVar("Item")

# After this many timeouts in a row, a plugin's other cells in the job are given up without waiting for each.
_PATIENCE = 2
# Bounds on the scratch folder, and on the work that a kill loses when flows are not stored.
_ROUND_BYTES, _BACKLOG_BYTES, _BACKLOG_SECONDS = 500e6, 1e9, 120


@dataclass
class _Sequence:
    content: Content
    frames: Path
    truths: Path
    log: str = ""
    described: Any = None  # the dataset's own Sequence


@dataclass
class _Unscored:
    cell: str
    flows_key: str
    flows: Path
    sequence: _Sequence
    metrics: list[str]


class Batch:
    def __init__(self, plan: Plan, facts: Facts, scratch: Path) -> None:
        self.manifest, self.again, self.wanted = plan.manifest, plan.again, plan.manifest.wanted()
        self.facts, self.store, self.inventory = facts, facts.store, Inventory(facts, plan.again)
        self._kept, self._shared = set(plan.kept), dict(plan.shared)
        self._scratch, self._numbers = scratch, count()
        self._picks: list[Pick] = []
        self._backlog: list[_Unscored] = []
        self._scored_at = time.monotonic()
        self._timeouts: Counter[str] = Counter()

    def run(self, places: list[Place]) -> list[Pick]:
        pending = list(_grouped(places, lambda place: place[:2]).items())
        try:
            while pending:
                self._scratch.mkdir(parents=True, exist_ok=True)
                # A worker's first call is repeated to time it, so the smallest sequence goes first.
                cells = sorted(self._read_some(pending), key=lambda cell: forecast.pixels_of(self.manifest, cell[0]))
                for name, own in _grouped(cells, lambda cell: cell[0][2]).items():
                    with self._worker() as worker:
                        for place, sequence in own:
                            self._settle(worker, self.manifest.methods[name], place, sequence)
                self._score_backlog()
                shutil.rmtree(self._scratch)
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)
        for pick in self._picks:
            self.inventory.summary(pick.cell)
        self.facts.ledger.save()
        return self._picks

    def _worker(self) -> Worker:
        return Worker(self.again.limits, self.facts, ignored=[self.store.root], capture=True)

    def _file(self) -> Path:
        return self._scratch / str(next(self._numbers))

    def _call(self, worker: Worker, plugin: str, function: Callable[..., Item], *arguments: Any) -> Item:
        if self._timeouts[plugin] >= _PATIENCE:
            raise Failure("timeout", f"not tried after {_PATIENCE} timeouts in a row", "given up")
        before, self._timeouts[plugin] = self._timeouts[plugin], 0
        try:
            return worker.call(function, *arguments)
        except Failure as failure:
            if failure.phase in ("", "store") and "OSError" in failure.raised:
                raise OSError(f"{failure.message}\n{worker.output()}") from None  # pelbench's own trouble
            self._timeouts[plugin] = before + 1 if failure.status == "timeout" else 0
            raise

    # Datasets

    def _read_some(self, pending: list[tuple[Any, list[Place]]]) -> list[tuple[Place, _Sequence]]:
        """Take sequences from `pending` until the round is full. One whose cells are all done by now is not read."""
        cells: list[tuple[Place, _Sequence]] = []
        size, process = 0, None
        with self._worker() as worker:
            while pending and size < _ROUND_BYTES:
                (name, sequence_name), places = pending.pop(0)
                self.inventory.refresh()
                if not (places := [place for place in places if not self._is_done(place)]):
                    continue
                dataset = self.manifest.datasets[name]
                if process != (process := company_of(dataset.plugin, dataset.parameters)):
                    worker.stop()
                sequence = self._read(worker, name, sequence_name)
                cells += [(place, sequence) for place in places]
                size += sum(path.stat().st_size for path in (sequence.frames, sequence.truths) if path.exists())
        return cells

    def _is_done(self, place: Place) -> bool:
        pick = self.inventory.pick(self.manifest, place, self.wanted[place])
        if pick is None or self.inventory.lack(pick.cell, pick.truth, self.wanted[place]):
            return False
        self._picks.append(pick)
        return True

    def _read(self, worker: Worker, name: str, sequence: str) -> _Sequence:
        dataset, frames, truths = self.manifest.datasets[name], self._file(), self._file()
        described = None
        try:
            arguments = dataset.plugin, dataset.parameters, sequence, frames, truths
            read = self._call(worker, f"dataset {name}", reading.read, *arguments)
            content, described = (
                Content(read.frames, read.truth, self.again.run, "", read.warnings, read.sketch),
                read.sequence,
            )
            self.facts.remember(read.source, content, read.uses | self._version("estimation"), read.own)
        except Failure as failure:
            content = Content(digest("unreadable", failure.message), "", self.again.run, failure.message)
            self.facts.remember(dataset.sequences[sequence].key, content, worker.uses())
        return _Sequence(content, frames, truths, worker.output(), described)

    # Methods

    def _settle(self, worker: Worker, method: Method, place: Place, sequence: _Sequence) -> None:
        wanted, truth, key = self.wanted[place], sequence.content.truth, sequence_key(method, place, sequence.content)
        flows = self._file()
        with self.store.holding(f"{method.key} {key}"):  # another comparison's job may want the same cell
            self.inventory.refresh()
            cell = self.inventory.find(method, key)
            lack = self.inventory.lack(cell, truth, wanted)
            earlier = Record.read(self.store.record(cell)) if cell and lack.estimate else None
            if not cell or lack.estimate:
                cell = self._estimate(worker, method, place, sequence, cell, flows)
            record = Record.read(self.store.record(cell))
            assert record
            scored = record.scores.get(truth, {})
            # New flows lose the scores that other comparisons wanted of the old ones.
            others = earlier.scores.get(truth, {}).keys() & discover("metric").keys() if earlier else set()
            others |= set(self._shared.get(place, ()) if flows.exists() else ())
            unscored = sorted({*lack.metrics, *({*wanted.metrics, *others} - scored.keys())})
            if record.status == "ok" and unscored:
                if not flows.exists():
                    spool = Spool(flows)
                    for result in archive.read_results(Path(self.store.flow(cell))):
                        spool.add(result)
                self._backlog.append(_Unscored(cell, record.flows, flows, sequence, unscored))
            else:
                flows.unlink(missing_ok=True)
        self._picks.append(Pick(*place, cell, truth, (), record.flows))
        print(*place, record.status, record.message, sep="\t", flush=True)
        size = sum(each.flows.stat().st_size for each in self._backlog)
        if size > _BACKLOG_BYTES or time.monotonic() > self._scored_at + _BACKLOG_SECONDS:
            self._score_backlog()

    def _estimate(
        self, worker: Worker, method: Method, place: Place, sequence: _Sequence, stored: str | None, flows: Path
    ) -> str:
        """Run the method and write its record, and give the cell. `stored` is the one that was current."""
        record, uses, log = self._attempt(worker, method, place, sequence, flows)
        cell = f"{folder_name(method, self.facts.keep(uses))}/{sequence_key(method, place, sequence.content)}"
        earlier = Record.read(self.store.record(stored)) if stored and not self.again.force else None
        if stored and earlier and earlier.status == record.status == "ok" and self.facts.hold(uses):
            if earlier.flows != record.flows and self.inventory.has_flows(stored, earlier.flows):
                flows.unlink()  # only its time was wanted; the scores belong to the stored flows
            if earlier.flows == record.flows or not flows.exists():
                renewed = {"timing", "run", "made"} if self.again.retime else set()
                cell, record = stored, earlier.model_copy(update={name: record[name] for name in renewed})
        stores = place in self._kept
        Path(self.store.preview(cell)).unlink(missing_ok=True)
        if not stores and record.status == "ok" and flows.exists():
            archive.write_preview(Path(self.store.preview(cell)), next(read_spool(flows)).flow, record.flows)
        self._write(cell, record, flows if stores else None, log)
        return cell

    def _attempt(
        self, worker: Worker, method: Method, place: Place, sequence: _Sequence, flows: Path
    ) -> tuple[Record, Uses, str]:
        record = Record(status="ok", run=self.again.run, made=time.time(), limits=self.again.limits)
        always = self._version("estimation") | {(fact := f"rerun:{method.key}"): self.facts.now(fact)}
        if sequence.content.error:
            record.status, record.message = "bad-data", sequence.content.error
            return record, always, sequence.log
        try:
            arguments = method, place[0], sequence.described, sequence.frames, flows
            estimated = self._call(worker, f"method {place[2]}", methods.estimate, *arguments)
        except Failure as failure:
            record.status = "import-error" if failure.phase == "import" and failure.raised else failure.status
            record.message, estimated = failure.message, None
        uses = worker.uses() | always
        # The key leaves out the parameters that equalled their defaults in the file as it was planned.
        uses |= {fact: value if uses.get(fact, value) == value else UNSTEADY for fact, value in method.code.items()}
        if estimated:
            dataset = self.manifest.datasets[place[0]]
            record.flows, record.warnings, record.flow_files = estimated.flows, estimated.warnings, estimated.flow_files
            if estimated.times:
                record.timing = Timing(**estimated.times._asdict(), cpu=machine.processor(), host=machine.host())
                record.timing.device = estimated.device
            record.provenance = Provenance(
                method=method.plugin,
                parameters=estimated.parameters,
                seed=estimated.parameters.get("seed"),
                dataset={"name": place[0], "plugin": dataset.plugin, "parameters": dataset.parameters},
                sequence=place[1],
                direction=dataset.sequences[place[1]].direction,
                versions=machine.versions() | libraries_in(uses),
                cpu=machine.processor(),
            )
        return record, uses, worker.output()

    def _version(self, of: str) -> Uses:
        return {f"version:{of}": self.facts.now(f"version:{of}")}

    def _write(self, cell: str, record: Record, flows: Path | None, log: str) -> None:
        path = self.store.flow(cell)
        if not self.inventory.has_flows(cell, record.flows):
            Path(path).unlink(missing_ok=True)
            if flows and record.status == "ok":
                archive.write_results(Path(path), read_spool(flows), record)
                self.facts.ledger.add({path: (signature(path), record.flows)})
        if record.status not in SETTLED:
            write_whole(Path(self.store.log(cell)), f"{log}\n{record.status}: {record.message}\n")
        elif not record.scores:
            Path(self.store.log(cell)).unlink(missing_ok=True)
        record.write(self.store.record(cell))

    # Metrics

    def _score_backlog(self) -> None:
        backlog, self._backlog = sorted(self._backlog, key=lambda each: each.sequence.truths), []
        found: list[dict[str, Scores]] = [{} for _ in backlog]
        logs = [""] * len(backlog)
        entries = discover("metric")
        wanted = dict.fromkeys(name for each in backlog for name in each.metrics)
        for together in _grouped(wanted, lambda name: entries[name].module if name in entries else name).values():
            with self._worker() as worker:
                for index, each in enumerate(backlog):
                    if names := [name for name in together if name in each.metrics]:
                        scores, log = self._score(worker, each, names)
                        found[index] |= scores
                        logs[index] += log
        for each, scores, log in zip(backlog, found, logs, strict=True):
            self._add_scores(each, scores, log)
            each.flows.unlink()
        self._scored_at = time.monotonic()

    def _score(self, worker: Worker, cell: _Unscored, names: list[str]) -> tuple[dict[str, Scores], str]:
        """A metric that kills its worker is marked, and the others are tried again without it."""
        found: dict[str, Scores] = {}
        log = ""
        while remaining := [name for name in names if name not in found]:
            spools = cell.sequence.frames, cell.sequence.truths, cell.flows
            try:
                scores = self._call(worker, f"metrics {remaining}", metrics.score, remaining, *spools)
            except Failure as failure:
                blamed = [name for name in remaining if failure.phase == f"metric {name}"] or remaining
                scores = {name: Scores(error=f"{failure.status}: {failure.message}") for name in blamed}
            uses = self.facts.keep(worker.uses() | self._version("scoring"))
            found |= {name: each.model_copy(update={"uses": uses}) for name, each in scores.items()}
            log += worker.output()
        return found, log

    def _add_scores(self, cell: _Unscored, scores: dict[str, Scores], log: str) -> None:
        folder, key = cell.cell.split("/")
        with self.store.holding(f"{folder.rsplit('-', 2)[1]} {key}"):
            if (record := Record.read(self.store.record(cell.cell))) and record.flows == cell.flows_key:
                record.scores.setdefault(cell.sequence.content.truth, {}).update(scores)
                if errors := [f"metric {name}: {each.error}\n" for name, each in scores.items() if each.error]:
                    write_whole(Path(self.store.log(cell.cell)), "".join([log, "\n", *errors]))
                record.write(self.store.record(cell.cell))


def _grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
