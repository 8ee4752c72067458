"""A comparison's manifest: its description, and the stored cell behind each number."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from pelbench.core.digests import digest
from pelbench.packs.description import Description, Place
from pelbench.packs.model import FORMAT, Model


class Run(Model):
    """Every method on every dataset. With `store_flows` None, flows are kept while there is room."""

    methods: list[str]
    datasets: list[str]
    metrics: list[str]
    store_flows: bool | None


class Pick(NamedTuple):
    """The stored cell for a place, the key of the truth that scores it, and the metrics that it has no score for."""

    dataset: str
    sequence: str
    method: str
    cell: str
    truth: str
    unscored: tuple[str, ...] = ()
    flows: str = ""  # their key, if the method has answered


class Limits(Model):
    timeout_seconds: float = 300
    memory_mb: int = 4000


class Making(Model):
    """How a manifest came about, which is no part of what it says."""

    limits: Limits = Limits()
    forced: bool = False
    batches: dict[str, str] = {}  # the name and the title of each job


class Manifest(Description):
    format: int = FORMAT
    runs: list[Run] = []
    picks: list[Pick] = []
    borrowed: list[str | None] = []  # the key of the content of each of the comparison's packs
    making: Making = Making()

    @property
    def is_older(self) -> bool:
        """Whether 0.1.0 wrote it."""
        return "borrowed" not in self.model_fields_set

    def key(self) -> str:
        """The order of the names counts, since it is the tables'."""
        return digest(self.model_dump_json(exclude={"making"}))

    def narrowed(
        self, methods: list[str] | None, datasets: list[str] | None, sequences: list[str] | None = None
    ) -> Self:
        manifest = super().narrowed(methods, datasets, sequences)
        manifest.runs = [run.model_copy() for run in self.runs]
        for run in manifest.runs:
            run.methods = [name for name in run.methods if name in manifest.methods]
            run.datasets = [name for name in run.datasets if name in manifest.datasets]
        return manifest

    def places(self) -> Iterator[tuple[Place, Run]]:
        """A method's or a dataset's own `store_flows` overrides the run's, and false wins."""
        for run in self.runs:
            runs = {stores: run.model_copy(update={"store_flows": stores}) for stores in (False, True, None)}
            for dataset in run.datasets:
                stores = {}
                for name in run.methods:
                    said = {self.methods[name].store_flows, self.datasets[dataset].store_flows} - {None}
                    stores[name] = all(said) if said else run.store_flows
                for sequence in self.datasets[dataset].sequences:
                    for method in run.methods:
                        yield (dataset, sequence, method), runs[stores[method]]

    def wanted(self, *, with_idle: bool = False) -> dict[Place, Run]:
        """Each place once, with the metrics and flows that any run wants of it."""
        merged: dict[Place, Run] = {}
        for place, run in self.places():
            if not with_idle and place[0] in self.idle.get(place[2], ()):
                continue
            if (other := merged.setdefault(place, run)) is not run:
                metrics = list(dict.fromkeys(other.metrics + run.metrics))
                stores = run.store_flows or other.store_flows
                merged[place] = run.model_copy(update={"metrics": metrics, "store_flows": stores})
        return merged
