"""A comparison's manifest: its description, and the stored cell behind each number."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pelbench.core.digests import digest
from pelbench.packs.description import Cell, Description, Sequence
from pelbench.packs.model import FORMAT, Model
from pelbench.packs.selection import Selection


class Run(Selection):
    """Every method on every dataset. With `store_flows` None, flows are kept while there is room."""

    methods: list[str]
    datasets: list[str]
    metrics: list[str]
    store_flows: bool | None
    previews: bool = False  # whether the report's pictures need at least a coarse copy of the flow


class Pick(NamedTuple):
    """Where a cell is stored, the key of the truth that scores it, and the metrics that it has no score for."""

    dataset: str
    sequence: str
    method: str
    address: str
    truth: str
    unscored: tuple[str, ...] = ()
    flows: str = ""  # their key, if the method has answered

    @property
    def cell(self) -> Cell:
        return Cell(self.dataset, self.sequence, self.method)


class Limits(Model):
    timeout_seconds: float = 300
    memory_mb: int = 4000


class Making(Model):
    """How a manifest came about, which is no part of what it says."""

    limits: Limits = Limits()
    forced: bool = False


class Manifest(Description):
    format: int = FORMAT
    runs: list[Run] = []
    picks: list[Pick] = []
    borrowed: list[str | None] = []  # the key of the content of each of the comparison's packs
    making: Making = Making()

    def key(self) -> str:
        """The order of the names counts, since it is the tables'."""
        return digest(self.model_dump_json(exclude={"making"}))

    def sequence_of(self, cell: Cell) -> Sequence:
        return self.datasets[cell.dataset].sequences[cell.sequence]

    def wanted(self, *, with_idle: bool = False) -> dict[Cell, Run]:
        """Each cell once, with the metrics and flows that any run wants of it."""
        merged: dict[Cell, Run] = {}
        for cell, run in self._cells():
            if not with_idle and cell.dataset in self.idle.get(cell.method, ()):
                continue
            other = merged.setdefault(cell, run)
            if other is not run:
                metrics = list(dict.fromkeys(other.metrics + run.metrics))
                stores = run.store_flows or other.store_flows
                merged[cell] = run.model_copy(
                    update={"metrics": metrics, "store_flows": stores, "previews": run.previews or other.previews}
                )
        return merged

    def _cells(self) -> Iterator[tuple[Cell, Run]]:
        """A method's or a dataset's own `store_flows` overrides the run's, and false wins."""
        for run in self.runs:
            runs = {}
            for store_flows, previews in product((False, True, None), (False, True)):
                own = {"store_flows": store_flows, "previews": previews and run.previews}
                runs[store_flows, previews] = run.model_copy(update=own)
            for dataset in filter(self.datasets.__contains__, run.datasets):
                stores, pictured = {}, self.datasets[dataset].in_pictures
                for name in filter(self.methods.__contains__, run.methods):
                    said = {self.methods[name].store_flows, self.datasets[dataset].store_flows} - {None}
                    stores[name] = all(said) if said else run.store_flows
                for sequence, method in product(self.datasets[dataset].sequences, stores):
                    yield Cell(dataset, sequence, method), runs[stores[method], sequence in pictured]
