"""A job of many cells. Whatever a plugin does, each cell gets a record and the job succeeds.

The work goes in rounds: read some sequences, run each method on them, then score with each file of metrics. Every
plugin has a worker to itself, and the workers pass their data through a scratch folder.
"""

import shutil
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from pelbench.core.digests import digest
from pelbench.core.files import signature, write_whole
from pelbench.engine import forecast, machine
from pelbench.engine.backlog import Backlog, Spooled, Unscored
from pelbench.engine.calls import methods, reading
from pelbench.engine.catalogue import company_of
from pelbench.engine.crew import Crew, grouped
from pelbench.engine.inventory import Content, Inventory, folder_name, sequence_key
from pelbench.engine.plan import Plan
from pelbench.engine.spool import Spool, read_spool
from pelbench.engine.store import archive
from pelbench.engine.store.facts import UNSTEADY, Facts, Uses, libraries_in
from pelbench.engine.store.manifest import Pick
from pelbench.engine.store.records import SETTLED, Provenance, Record, Timing
from pelbench.engine.worker import Failure, Worker
from pelbench.packs.description import Cell
from pelbench.plugins.discovery import discover

_ROUND_BYTES = 500e6  # of frames and truth in the scratch folder


class Batch:
    def __init__(self, plan: Plan, facts: Facts, scratch: Path) -> None:
        self.manifest, self.again, self.wanted = plan.manifest, plan.again, plan.manifest.wanted()
        self.facts, self.store, self.inventory = facts, facts.store, Inventory(facts, plan.again)
        self._crew = Crew(plan.again.limits, facts)
        self._backlog = Backlog(self._crew)
        self._kept, self._shared = set(plan.kept), dict(plan.shared)
        self._scratch, self._numbers = scratch, count()
        self._picks: list[Pick] = []

    def run(self, cells: list[Cell]) -> list[Pick]:
        pending = grouped(cells, lambda cell: (cell.dataset, cell.sequence))
        try:
            while pending:
                self._scratch.mkdir(parents=True, exist_ok=True)
                self._round(self._read_some(pending))
                shutil.rmtree(self._scratch)
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)
        for pick in self._picks:
            self.inventory.summary(pick.address)
        self.facts.ledger.save()
        return self._picks

    def _round(self, sequences: dict[Cell, Spooled]) -> None:
        # A worker's first call is repeated to time it, so the smallest sequence goes first.
        for own in grouped(sequences, lambda cell: cell.method):
            with self._crew.worker() as worker:
                for cell in sorted(own, key=lambda cell: forecast.pixels_of(self.manifest, cell)):
                    self._settle(worker, cell, sequences[cell])
        self._backlog.score()

    def _file(self) -> Path:
        return self._scratch / str(next(self._numbers))

    def _read_some(self, pending: list[list[Cell]]) -> dict[Cell, Spooled]:
        """Take sequences from `pending` until the round is full. One whose cells are all done by now is not read."""
        sequences: dict[Cell, Spooled] = {}
        size, last_company = 0, None
        with self._crew.worker() as worker:
            while pending and size < _ROUND_BYTES:
                self.inventory.refresh()
                cells = [cell for cell in pending.pop(0) if not self._is_done(cell)]
                if not cells:
                    continue
                dataset = self.manifest.datasets[cells[0].dataset]
                company = company_of(dataset.plugin, dataset.parameters)
                if company != last_company:
                    worker.stop()
                last_company, sequence = company, self._read(worker, cells[0])
                sequences |= dict.fromkeys(cells, sequence)
                size += sum(path.stat().st_size for path in (sequence.frames, sequence.truths) if path.exists())
        return sequences

    def _is_done(self, cell: Cell) -> bool:
        pick = self.inventory.pick(self.manifest, cell, self.wanted[cell])
        if pick is None or self.inventory.lack(pick.address, pick.truth, self.wanted[cell]):
            return False
        self._done(pick, "done by another job")
        return True

    def _done(self, pick: Pick, outcome: str) -> None:
        self._picks.append(pick)
        print(*pick.cell, outcome, sep="\t", flush=True)

    def _read(self, worker: Worker, cell: Cell) -> Spooled:
        dataset, frames, truths = self.manifest.datasets[cell.dataset], self._file(), self._file()
        arguments = dataset.plugin, dataset.parameters, cell.sequence, frames, truths
        try:
            read = self._crew.call(worker, f"dataset {cell.dataset}", reading.read, *arguments)
        except Failure as failure:
            content = Content(digest("unreadable", failure.message), "", self.again.run, failure.message)
            self.facts.remember(self.manifest.sequence_of(cell).key, content, worker.uses())
            return Spooled(content, frames, truths, worker.output())
        content = Content(read.frames, read.truth, self.again.run, "", read.warnings, read.sketch)
        self.facts.remember(read.source, content, read.uses | self.facts.current("version:estimation"), read.own)
        return Spooled(content, frames, truths, worker.output(), read.sequence)

    def _settle(self, worker: Worker, cell: Cell, sequence: Spooled) -> None:
        method, truth, flows = self.manifest.methods[cell.method], sequence.content.truth, self._file()
        key, wanted = sequence_key(method, cell, sequence.content), self.wanted[cell]
        with self.store.holding(f"{method.key} {key}"):  # another comparison's job may want the same cell
            self.inventory.refresh()
            address = self.inventory.find(method, key)
            lack = self.inventory.lack(address, truth, wanted)
            record = Record.read(self.store.record(address)) if address else None
            metrics = set(wanted.metrics)
            if lack.estimate and address and record and self._take_unscored(record, flows):
                self._keep_flows(address, record, flows, cell)
            elif lack.estimate or not (address and record):
                # New flows lose the scores that other comparisons wanted of the old ones.
                metrics.update(record.scores.get(truth, {}).keys() & discover("metric").keys() if record else ())
                metrics.update(self._shared.get(cell, ()))
                address, record = self._estimate(worker, cell, sequence, flows, address, record)
            unscored = sorted(metrics.difference(record.scores.get(truth, ())).union(lack.metrics))
            if record.status == "ok" and unscored and not flows.exists():
                spool = Spool(flows)
                for result in archive.read_results(Path(self.store.flow(address))):
                    spool.add(result)
            if flows.exists():
                flows = flows.rename(f"{flows}-{record.flows}")
        self._done(Pick(*cell, address, truth, (), record.flows), f"{record.status}\t{record.message}")
        if record.status == "ok" and unscored:
            self._backlog.add(Unscored(address, record.flows, flows, sequence, unscored))
        else:
            flows.unlink(missing_ok=True)

    def _take_unscored(self, record: Record, flows: Path) -> bool:
        """Copy the flows that a job of this run has yet to score. A second estimate might differ from them."""
        if record.run == self.again.run:
            with suppress(FileNotFoundError, StopIteration):
                shutil.copyfile(next(self.store.scratch.glob(f"*/*-{record.flows}")), flows)
        return flows.exists()

    def _estimate(
        self, worker: Worker, cell: Cell, sequence: Spooled, flows: Path, stored: str | None, earlier: Record | None
    ) -> tuple[str, Record]:
        """Run the method, and write its record. `stored` and `earlier` are the address and record that were current."""
        method = self.manifest.methods[cell.method]
        record, uses, log = self._attempt(worker, cell, sequence, flows)
        address = f"{folder_name(method, self.facts.keep(uses))}/{sequence_key(method, cell, sequence.content)}"
        is_a_repeat = earlier and earlier.status == record.status == "ok" and not self.again.force
        if stored and earlier and is_a_repeat and self.facts.hold(uses):
            if earlier.flows != record.flows and self.inventory.has_flows(stored, earlier.flows):
                flows.unlink()  # only its time was wanted; the scores belong to the stored flows
            if earlier.flows == record.flows or not flows.exists():
                if self.again.retime:
                    earlier.timing, earlier.run, earlier.made = record.timing, record.run, record.made
                address, record = stored, earlier
        self._keep_flows(address, record, flows, cell)
        if record.status not in SETTLED:
            write_whole(Path(self.store.log(address)), f"{log}\n{record.status}: {record.message}\n")
        elif not record.scores:
            Path(self.store.log(address)).unlink(missing_ok=True)
        record.write(self.store.record(address))
        return address, record

    def _attempt(self, worker: Worker, cell: Cell, sequence: Spooled, flows: Path) -> tuple[Record, Uses, str]:
        method, dataset = self.manifest.methods[cell.method], self.manifest.datasets[cell.dataset]
        record = Record(status="ok", run=self.again.run, made=time.time(), limits=self.again.limits)
        always = self.facts.current("version:estimation", f"rerun:{method.key}")
        if sequence.content.error:
            record.status, record.message = "bad-data", sequence.content.error
            return record, always, sequence.log
        arguments, estimated = (method, cell.dataset, sequence.described, sequence.frames, flows), None
        try:
            estimated = self._crew.call(worker, f"method {cell.method}", methods.estimate, *arguments)
        except Failure as failure:
            record.status = "import-error" if failure.phase == "import" and failure.raised else failure.status
            record.message = failure.message
        uses = worker.uses() | always
        # The key leaves out the parameters that equalled their defaults in the file as it was planned.
        for fact, value in method.code.items():
            uses[fact] = value if uses.get(fact, value) == value else UNSTEADY
        if estimated:
            record.flows, record.warnings = estimated.flows, estimated.warnings
            record.tuned_on, record.is_alone = estimated.tuned_on, estimated.is_alone
            if estimated.seconds is not None:
                record.timing = Timing(seconds=estimated.seconds, cpu=machine.processor(), device=estimated.device)
            record.provenance = Provenance(
                method=method.plugin,
                parameters=estimated.parameters,
                seed=estimated.parameters.get("seed"),
                dataset={"name": cell.dataset, "plugin": dataset.plugin, "parameters": dataset.parameters},
                sequence=cell.sequence,
                direction=self.manifest.sequence_of(cell).direction,
                versions=machine.versions() | libraries_in(uses),
                cpu=machine.processor(),
            )
        return record, uses, worker.output()

    def _keep_flows(self, address: str, record: Record, flows: Path, cell: Cell) -> None:
        """Whole, or else a coarse copy of the first for a picture. Those of other answers are removed."""
        path, preview = self.store.flow(address), Path(self.store.preview(address))
        if self.inventory.has_flows(address, record.flows):
            return
        is_pictured = self.wanted[cell].previews or preview.exists()
        preview.unlink(missing_ok=True)
        Path(path).unlink(missing_ok=True)
        if record.status == "ok" and cell in self._kept:
            archive.write_results(Path(path), read_spool(flows), record)
            self.facts.ledger.add({path: (signature(path), record.flows)})
        elif record.status == "ok" and is_pictured:
            archive.write_preview(preview, next(read_spool(flows)).flow, record.flows)
