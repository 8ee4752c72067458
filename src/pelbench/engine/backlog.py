"""The flows of a job that wait to be scored, so that one worker for each file of metrics serves many."""

import time
from dataclasses import dataclass, field
from pathlib import Path

from pelbench.core.files import write_whole
from pelbench.core.types import Sequence
from pelbench.engine.calls import metrics
from pelbench.engine.crew import Crew, grouped
from pelbench.engine.inventory import Content
from pelbench.engine.store.records import Record, Scores
from pelbench.engine.worker import Failure, Worker
from pelbench.plugins.discovery import find

# Bounds on the scratch folder, and on the work that a kill loses when flows are not stored.
_MOST_BYTES, _MOST_SECONDS = 2e9, 240


@dataclass
class Spooled:
    """A sequence that has been read into the scratch folder."""

    content: Content
    frames: Path
    truths: Path
    log: str
    described: Sequence | None = None  # the dataset's own, without its pairs


@dataclass
class Unscored:
    address: str
    flows_key: str
    flows: Path
    sequence: Spooled
    metrics: list[str]
    scores: dict[str, Scores] = field(default_factory=dict)
    log: str = ""


class Backlog:
    def __init__(self, crew: Crew) -> None:
        self._crew, self._facts, self._store = crew, crew.facts, crew.facts.store
        self._cells: list[Unscored] = []
        self._bytes, self._since = 0, time.monotonic()

    def add(self, cell: Unscored) -> None:
        self._cells.append(cell)
        self._bytes += cell.flows.stat().st_size
        if self._bytes > _MOST_BYTES or time.monotonic() > self._since + _MOST_SECONDS:
            self.score()

    def score(self) -> None:
        cells = sorted(self._cells, key=lambda cell: cell.sequence.truths)
        wanted = dict.fromkeys(name for cell in cells for name in cell.metrics)
        for together in grouped(wanted, lambda name: find("metric", name).module):
            with self._crew.worker() as worker:
                for cell in cells:
                    self._score(worker, cell, [name for name in together if name in cell.metrics])
        for cell in cells:
            self._record(cell)
            cell.flows.unlink()
        self._cells, self._bytes, self._since = [], 0, time.monotonic()

    def _score(self, worker: Worker, cell: Unscored, names: list[str]) -> None:
        """A metric that kills its worker is marked, and the others are tried again without it."""
        spools = cell.sequence.frames, cell.sequence.truths, cell.flows
        while names:
            try:
                scores = self._crew.call(worker, f"metrics {names}", metrics.score, names, *spools)
            except Failure as failure:
                blamed = [name for name in names if failure.phase == f"metric {name}"] or names
                scores = {name: Scores(error=f"{failure.status}: {failure.message}") for name in blamed}
            uses = self._facts.keep(worker.uses() | self._facts.current("version:scoring"))
            for each in scores.values():
                each.uses = uses
            cell.scores |= scores
            cell.log += worker.output()
            names = [name for name in names if name not in scores]

    def _record(self, cell: Unscored) -> None:
        folder, sequence = cell.address.split("/")
        _, variant, _ = folder.rsplit("-", 2)
        with self._store.holding(f"{variant} {sequence}"):
            record = Record.read(self._store.record(cell.address))
            if not record or record.flows != cell.flows_key:
                return
            record.scores.setdefault(cell.sequence.content.truth, {}).update(cell.scores)
            errors = [f"metric {name}: {each.error}\n" for name, each in cell.scores.items() if each.error]
            if errors:
                write_whole(Path(self._store.log(cell.address)), "".join([cell.log, "\n", *errors]))
            record.write(self._store.record(cell.address))
