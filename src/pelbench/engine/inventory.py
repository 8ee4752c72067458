"""Which stored cells are current, and what the others lack."""

import os
import zlib
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from pelbench.core.digests import digest
from pelbench.core.files import slug
from pelbench.engine.store.archive import key_of_flows
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.manifest import Limits, Manifest, Pick, Run
from pelbench.engine.store.records import SETTLED, Record, Scores
from pelbench.packs.description import Cell, Method
from pelbench.packs.model import Model

_MOST_WARNINGS = 8  # for one dataset


class Again(Model):
    """What a run does although it is stored. A cell that carries this run's name has had its turn."""

    run: str = ""
    force: bool = False
    retry: bool = False
    retime: bool = False
    limits: Limits = Limits()


class Content(NamedTuple):
    """What reading a sequence gave: the keys of its frames and its truth, or why it failed."""

    frames: str
    truth: str
    run: str
    error: str = ""
    warnings: Sequence[str] = ()
    sketch: Sequence[float] = ()


class Summary(NamedTuple):
    """What planning needs of a record. For each truth, `scores` has each metric's keys as NAME:USES:VALUES."""

    status: str
    run: str
    made: float
    flows: str
    limits: list[float]
    scores: dict[str, str]


class Lack(NamedTuple):
    estimate: bool
    metrics: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.estimate or bool(self.metrics)


def sequence_key(method: Method, cell: Cell, content: Content) -> str:
    """The second half of a cell's id."""
    return digest(content.frames, (cell.dataset, cell.sequence) if method.looks_up else cell.sequence)


def folder_name(method: Method, uses: str) -> str:
    """The first half: the plugin's name for people, the variant's key, and the key of all that it used."""
    return f"{slug(method.plugin)[:40]}-{method.key}-{uses}"


class Inventory:
    def __init__(self, facts: Facts, again: Again) -> None:
        self.facts, self.store, self.again = facts, facts.store, again
        self.content, self._unscored = cache(self._content), cache(self._find_unscored)
        self.refresh()

    def refresh(self) -> None:
        """Look again at which folders of cells there are."""
        self._folders = self.store.cell_folders()

    def _content(self, source: str) -> Content | None:
        """None if the sequence must be read to know."""
        if (answer := self.facts.recall(source)) is None:
            return None
        content, again = Content(*answer.value), self.again
        is_due = content.run != again.run and (again.force or (again.retry and content.error))
        return None if is_due else content

    def summary(self, address: str) -> Summary | None:
        def read() -> Any:
            return summarise(record) if (record := Record.read(self.store.record(address))) else None

        known = self.facts.ledger.about(self.store.record(address), read)
        return Summary(*known) if known else None

    def find(self, method: Method, sequence: str) -> str | None:
        """The newest cell whose facts hold. There can be several, as a process uses more with each sequence."""
        folders = [folder for folder, uses in self._folders.get(method.key, ()) if self.facts.holds(uses)]
        summaries = {f"{folder}/{sequence}": self.summary(f"{folder}/{sequence}") for folder in folders}
        made = {address: summary.made for address, summary in summaries.items() if summary}
        return max(made, key=made.__getitem__, default=None)

    def has_flows(self, address: str, key: str) -> bool:
        path = self.store.flow(address)
        return self.facts.ledger.about(path, lambda: key_of_flows(path)) == key

    def lack(self, address: str | None, truth: str, wanted: Run) -> Lack:
        again = self.again
        if not address or not (summary := self.summary(address)):
            return Lack(True, tuple(wanted.metrics))
        is_due = summary.run != again.run
        if (is_due and again.force) or self._may_succeed_now(summary, is_due):
            return Lack(True, tuple(wanted.metrics))
        if summary.status != "ok":
            return Lack(False, ())
        metrics = self._unscored(summary.scores.get(truth, ""), tuple(wanted.metrics), again.retry)
        needs_flows = (
            wanted.store_flows or metrics or (wanted.previews and not os.path.exists(self.store.preview(address)))
        )
        lacks_flows = bool(needs_flows) and not self.has_flows(address, summary.flows)
        return Lack(lacks_flows or (is_due and again.retime), metrics)

    def _may_succeed_now(self, summary: Summary, is_due: bool) -> bool:
        limits, (timeout, memory) = self.again.limits, summary.limits
        raised = {"timeout": limits.timeout_seconds > timeout, "out-of-memory": limits.memory_mb > memory}
        return raised.get(summary.status) or (summary.status not in SETTLED and is_due and self.again.retry)

    def _find_unscored(self, scored: str, metrics: tuple[str, ...], retry: bool) -> tuple[str, ...]:
        entries = (word.split(":") for word in scored.split())
        done = {name for name, uses, values in entries if self.facts.holds(uses) and not (retry and values == "failed")}
        return tuple(name for name in metrics if _short(name) not in done)

    def pick(self, manifest: Manifest, cell: Cell, wanted: Run) -> Pick | None:
        """What is stored and current, whatever it lacks."""
        method, content = manifest.methods[cell.method], self.content(manifest.sequence_of(cell).key)
        address = content and self.find(method, sequence_key(method, cell, content))
        if not (content and address):
            return None
        summary = self.summary(address)
        assert summary
        scored = summary.scores.get(content.truth, "")
        unscored = self._unscored(scored, tuple(wanted.metrics), False) if summary.status == "ok" else ()
        return Pick(*cell, address, content.truth, unscored, summary.flows)

    def completed(self, manifest: Manifest, picks: list[Pick]) -> Manifest:
        """A copy with these cells, and with what reading its sequences has shown."""
        datasets = {name: dataset.model_copy(deep=True) for name, dataset in manifest.datasets.items()}
        manifest = manifest.model_copy(update={"picks": picks, "datasets": datasets})
        wanted = manifest.wanted()
        manifest.state = self.state(picks, wanted)
        # A sequence without cells is read only by other comparisons, which must not change this one.
        read = {(cell.dataset, cell.sequence) for cell in wanted}
        for name, dataset in datasets.items():
            warnings = dict.fromkeys(dataset.warnings)
            for part, sequence in dataset.sequences.items():
                content = self.content(sequence.key)
                if content and (name, part) in read:
                    sequence.frames, sequence.truth, sequence.sketch = content.frames, content.truth, [*content.sketch]
                    warnings |= dict.fromkeys(content.warnings)
            manifest.note("warning", *list(warnings)[:_MOST_WARNINGS])
            if len(warnings) > _MOST_WARNINGS:
                manifest.note("warning", f"{name} has more warnings; see `pelbench describe PATH`")
        return manifest

    def state(self, picks: Iterable[Pick], wanted: dict[Cell, Run]) -> str:
        """A key for what these cells say. Scores by metrics that are not wanted play no part."""
        parts = []
        for pick in picks:
            if summary := self.summary(pick.address):
                scores = _wanted_words(summary.scores.get(pick.truth, ""), wanted[pick.cell].metrics)
                parts.append((summary.status, summary.made, summary.flows, scores))
        return digest(parts)


def summarise(record: Record) -> Summary:
    scores = {
        truth: " ".join(f"{_short(name)}:{each.uses}:{_checksum(each)}" for name, each in by.items())
        for truth, by in record.scores.items()
    }
    limits = [record.limits.timeout_seconds, record.limits.memory_mb]
    return Summary(record.status, record.run, record.made, record.flows, limits, scores)


def _checksum(scores: Scores) -> str:
    return "failed" if scores.error else f"{zlib.crc32(repr((scores.rows, scores.series)).encode()):x}"


@cache
def _short(metric: str) -> str:
    return digest(metric)[:8]


def _wanted_words(scored: str, metrics: list[str]) -> list[str]:
    """What a metric used plays no part, since that depends on the job that happened to run it."""
    values = {word[:8]: word.rpartition(":")[2] for word in scored.split()}
    return [values.get(_short(name), "") for name in metrics]
