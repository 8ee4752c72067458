"""A comparison, and its manifest: the names in its tables, and the stored cell behind each number."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pelbench.digests import digest
from pelbench.errors import check_names
from pelbench.store.model import Model, Stored
from pelbench.store.views import FigureView, TableView

Place = tuple[str, str, str]  # the names of a dataset, a sequence and a method


class Comparison(Model):
    """What is asked for: the leaderboard, `quick`, a named run or a study. None chooses everything."""

    name: str
    folder: str = ""  # inside the results folder
    methods: list[str] | None = None
    datasets: list[str] | None = None
    sequences: list[str] | None = None
    metrics: list[str] | None = None
    variants: dict[str, dict[str, Any]] = {}  # methods that no other comparison shows, as the config would write them
    tables: dict[str, TableView] = {}
    figures: dict[str, FigureView] = {}
    exclude: list[str] = []
    studies: list[str] = []  # those in its report
    study: str = ""  # the study that it serves

    @property
    def is_narrowed(self) -> bool:
        return (self.methods, self.datasets, self.sequences) != (None, None, None)


class Method(Model):
    key: str  # of the plugin's name, the parameters that differ from its defaults, and `depends`
    plugin: str
    parameters: dict[str, Any] = {}
    depends: list[str] = []
    code: dict[str, str | None] = {}  # the fact about the file from which those defaults were read
    looks_up: bool = False
    label: str = ""
    latex_label: str = ""
    family: str = "other"
    paper: str = ""
    summary: str = ""
    reach: int | None = None  # the search range of a block method
    caveat: str = ""
    tuned_on: list[str] = []  # each DATASET or DATASET/SEQUENCE
    store_flows: bool | None = None
    sweep: str = ""
    point: dict[str, Any] = {}


class Sequence(Model):
    key: str  # of where its pairs come from
    note: str = ""
    length: int = 1
    whole: str = ""
    group: str = ""
    pooled: bool = False
    direction: str = "forward"


class Published(Model):
    """Figures from papers, by method and column, for a group that has exactly this many pairs."""

    pairs: int
    rows: dict[str, dict[str, float]]
    source: str


class Protocol(Model):
    """How a benchmark reports, for one group of its sequences: each column's metric and region."""

    columns: dict[str, tuple[str, str]]
    published: Published | None = None


class Damage(Model):
    """A point of a robustness curve: the dataset `source`, with the trouble on this axis."""

    source: str
    trouble: str
    axis: str
    harmless: float
    severity: float


class Dataset(Model):
    plugin: str
    parameters: dict[str, Any] = {}
    built_in: bool = False
    paper: str = ""
    track: str = ""
    ranked_by: str = "ee"
    protocol: dict[str, Protocol] = {}  # by group
    store_flows: bool | None = None
    pixels: int = 0  # of a typical frame
    substitute: str = ""
    damage: Damage | None = None  # such a dataset serves its curve alone
    warnings: list[str] = []
    absent: str = ""  # which of its sequences could not be had, and why
    is_ours: bool = False  # pelbench ships or pins its files, so that a failure to read them is pelbench's fault
    sequences: dict[str, Sequence] = {}

    @property
    def is_backward(self) -> bool:
        return any(each.direction == "backward" for each in self.sequences.values())


class Metric(Model):
    label: str
    unit: str = ""
    better: str = "lower"
    pooled: bool = False
    note: str = ""
    summary: str = ""


class Run(Model):
    """Every method on every dataset."""

    methods: list[str]
    datasets: list[str]
    metrics: list[str]
    store_flows: bool


class Pick(NamedTuple):
    """The stored cell for a place, the key of the truth that scores it, and the metrics that it has no score for."""

    dataset: str
    sequence: str
    method: str
    cell: str
    truth: str
    unscored: tuple[str, ...] = ()


class Limits(Model):
    timeout_seconds: float = 300
    memory_mb: int = 4000


class Making(Model):
    """How a manifest came about, which is no part of what it says."""

    run: str = ""
    inputs: list[str] = []
    limits: Limits = Limits()
    forced: bool = False


class Manifest(Stored):
    """`missing` names absent datasets, `notes` explain, and `faults` are failures that belong to no cell."""

    comparison: Comparison
    methods: dict[str, Method] = {}
    datasets: dict[str, Dataset] = {}
    metrics: dict[str, Metric] = {}
    runs: list[Run] = []
    tracks: list[str] = []  # their order
    idle: dict[str, list[str]] = {}  # the datasets that each slow method sits out
    missing: list[str] = []
    notes: list[str] = []
    faults: list[str] = []
    unreadable: list[str] = []  # pelbench's own datasets that cannot be listed
    alerts: list[str] = []  # the notes that every table must carry, a study's too
    warnings: list[str] = []  # about the data, for the summary and the report
    picks: list[Pick] = []
    state: str = ""  # changes with anything in the picked cells
    making: Making = Making()

    def key(self) -> str:
        """The order of the names counts, since it is the tables'."""
        return digest(self.model_dump_json(exclude={"making"}))

    def narrowed(
        self, methods: list[str] | None, datasets: list[str] | None, sequences: list[str] | None = None
    ) -> "Manifest":
        """A copy with these alone, in this order, and a note for each dataset that has lost sequences."""
        kept, notes = (
            {
                name: self.datasets[name]
                for name in (self.datasets if datasets is None else datasets)
                if name in self.datasets
            },
            list(self.notes),
        )
        if sequences is not None:
            places = {form for name, each in kept.items() for s in each.sequences for form in (s, f"{name}/{s}")}
            check_names("sequence", () if self.missing else sequences, places)
            for name, dataset in list(kept.items()):
                wanted = (
                    each.removeprefix(f"{name}/") if each not in dataset.sequences else each for each in sequences
                )
                own = {each: dataset.sequences[each] for each in wanted if each in dataset.sequences}
                kept[name] = dataset.model_copy(update={"sequences": own})
                if not own:
                    del kept[name]
                elif len(own) < len(dataset.sequences):
                    notes.append(f"Only {len(own)} of the {len(dataset.sequences)} sequences of {name} are chosen.")
        chosen = {name: self.methods[name] for name in (self.methods if methods is None else methods)}
        runs = [
            run.model_copy(
                update={
                    "methods": [name for name in run.methods if name in chosen],
                    "datasets": [name for name in run.datasets if name in kept],
                }
            )
            for run in self.runs
        ]
        return self.model_copy(update={"methods": chosen, "datasets": kept, "runs": runs, "notes": notes})

    def places(self) -> Iterator[tuple[Place, Run]]:
        """A method's or a dataset's own `store_flows` overrides the run's, and false wins."""
        for run in self.runs:
            runs = {stores: run.model_copy(update={"store_flows": stores}) for stores in (False, True)}
            for dataset in run.datasets:
                own = {
                    name: {self.methods[name].store_flows, self.datasets[dataset].store_flows} for name in run.methods
                }
                stores = {name: False not in said and (True in said or run.store_flows) for name, said in own.items()}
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
                merged[place] = run.model_copy(
                    update={"metrics": metrics, "store_flows": run.store_flows or other.store_flows}
                )
        return merged
