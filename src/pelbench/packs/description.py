"""What a table needs beside the numbers. This is the content of comparison.json."""

from typing import Any, Self

from pelbench.core.files import slug
from pelbench.errors import check_names
from pelbench.packs.findings import Study
from pelbench.packs.model import Model, Stored
from pelbench.packs.views import FigureView, Split, TableView

Place = tuple[str, str, str]  # the names of a dataset, a sequence and a method
OTHER_SEEDS = "other-seeds"  # in `tuned_on`, in place of a sequence: a generator's scenes other than the published ones


class Comparison(Model):
    """What is asked for: the leaderboard, `quick`, a named run or a study. None chooses everything."""

    name: str
    folder: str = ""  # inside the results folder
    methods: list[str] | None = None
    datasets: list[str] | None = None
    sequences: list[str] | None = None
    split: Split | None = None
    metrics: list[str] | None = None
    variants: dict[str, dict[str, Any]] = {}  # methods that no other comparison shows, as the config would write them
    tables: dict[str, TableView] = {}
    figures: dict[str, FigureView] = {}
    packs: list[str] = []  # whose rows stand beside its own
    exclude: list[str] = []
    studies: list[str] = []  # those in its report
    study: str = ""  # the study that it serves

    @property
    def is_narrowed(self) -> bool:
        return any(each is not None for each in (self.methods, self.datasets, self.sequences, self.split, self.metrics))

    @property
    def scores_folder(self) -> str:
        """A study's tables lie among the leaderboard's, but its scores apart."""
        return f"studies/{slug(self.study)}" if self.study else self.folder


class Machine(Model):
    cpu: str
    host: str = ""  # a digest of its name
    versions: dict[str, str] = {}


class Clocks(Model):
    """A method's times on a dataset, summed over its sequences, and the machines that they were taken on."""

    seconds: float = 0
    working: float = 0  # processor time of all threads and child processes
    waiting: float = 0  # time spent ready to run, but without a processor
    machines: list[tuple[str, str]] = []  # each one's cpu and host
    device: str = ""  # what did the work, if not their processors


class Method(Model):
    key: str  # of the plugin's name, the parameters that differ from its defaults, and `depends`
    plugin: str
    parameters: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    depends: list[str] = []
    code: dict[str, str | None] = {}  # the fact about the file from which those defaults were read
    made_by: str = ""  # the key of all that its first cell used
    looks_up: bool = False
    is_ours: bool = False  # its plugin is built in
    label: str = ""
    latex_label: str = ""
    family: str = "other"
    paper: str = ""
    summary: str = ""
    doc: str = ""
    reach: int | None = None  # the search range of a block method
    caveat: str = ""
    tuned_on: list[str] = []  # each DATASET or DATASET/SEQUENCE
    data_labels: dict[str, str] = {}  # of those datasets
    trials: int = 0  # how many settings `pelbench tune` has tried to find its parameters
    store_flows: bool | None = None
    sweep: str = ""
    point: dict[str, Any] = {}
    pack: str = ""  # from which its rows are borrowed
    clocks: dict[str, Clocks] = {}  # by dataset
    # For a part of a sequence, a metric and a region: how many pairs have a value, if not all.
    counts: list[tuple[str, str, str, str, int]] = []


class Sequence(Model):
    key: str  # of where its pairs come from
    note: str = ""
    length: int = 1
    whole: str = ""
    group: str = ""
    scene: str = ""
    pooled: bool = False
    direction: str = "forward"
    frames: str = ""  # the hashes of its content
    truth: str = ""
    sketch: list[float] = []  # a few means of the frames and of the truth, which rounding hardly moves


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
    supplements: bool = False  # though built in, it counts beside a track's real data
    is_ours: bool = False  # pelbench ships or pins its files, so that a failure to read them is pelbench's fault
    label: str = ""
    groups: dict[str, str] = {}  # their labels
    summary: str = ""
    paper: str = ""
    track: str = ""
    split: Split = "development"
    is_redrawn: bool = False  # it is a generator's, with another seed than the published one
    ranked_by: str = "ee"
    leads: bool = False  # it decides the leaderboard
    pictured: str = ""  # the sequence that the standard figures show
    protocol: dict[str, Protocol] = {}  # by group
    store_flows: bool | None = None
    pixels: int = 0  # of a typical frame
    substitute: str = ""
    damage: Damage | None = None  # such a dataset serves its curve alone
    warnings: list[str] = []
    absent: str = ""  # which of its sequences could not be had, and why
    sequences: dict[str, Sequence] = {}

    @property
    def is_backward(self) -> bool:
        return any(each.direction == "backward" for each in self.sequences.values())


class Metric(Model):
    """`pelbench.metric` explains the options."""

    label: str
    paper: str = ""
    unit: str = ""
    better: str = "lower"
    pooled: bool = False
    note: str = ""
    summary: str = ""
    version: str = ""  # as declared, or else the key of its code and of the files that it has read
    role: str = ""
    beside: list[str] = []
    detailed: bool = True


class Description(Stored):
    """`missing` names absent datasets, `notes` go under every table, and `faults` are failures."""

    format: int = 1
    comparison: Comparison
    methods: dict[str, Method] = {}
    datasets: dict[str, Dataset] = {}
    metrics: dict[str, Metric] = {}
    tracks: list[str] = []  # their order
    idle: dict[str, list[str]] = {}  # the datasets that each slow method sits out
    missing: list[str] = []
    notes: list[str] = []
    faults: list[str] = []
    unreadable: list[str] = []  # pelbench's own datasets that have failed
    alerts: list[str] = []  # the notes that every table must carry, a study's too
    warnings: list[str] = []  # for the summary and the report
    remarks: list[str] = []  # for the summary alone
    machines: list[Machine] = []
    studies: dict[str, Study] = {}  # the findings that a pack has brought
    rows: dict[str, int] = {}  # of each CSV file, which shows if one is cut short
    state: str = ""  # changes with anything in the cells

    @property
    def reader_notes(self) -> list[str]:
        """The notes that bear on what the numbers mean."""
        return [note for note in self.notes if note.startswith("Only ") or note in self.alerts]

    @property
    def advice(self) -> list[str]:
        """The other notes, which are for whoever made the run."""
        return [note for note in self.notes if note not in self.reader_notes]

    def narrowed(
        self, methods: list[str] | None, datasets: list[str] | None, sequences: list[str] | None = None
    ) -> Self:
        """A copy with these alone, in this order, and a note for each dataset that has lost sequences."""
        names = self.datasets if datasets is None else datasets
        kept, notes = {name: self.datasets[name] for name in names if name in self.datasets}, list(self.notes)
        for name, dataset in list(kept.items()):
            if sequences is None:
                break
            wanted = (each if each in dataset.sequences else each.removeprefix(f"{name}/") for each in sequences)
            own = {each: dataset.sequences[each] for each in wanted if each in dataset.sequences}
            kept[name] = dataset.model_copy(update={"sequences": own})
            if not own:
                del kept[name]
            elif len(own) < len(dataset.sequences):
                whole = f"the {len(dataset.sequences)} sequences of {dataset.label or name}"
                notes.append(f"Only {len(own)} of {whole} are chosen.")
        chosen = {name: self.methods[name] for name in (self.methods if methods is None else methods)}
        return self.model_copy(update={"methods": chosen, "datasets": kept, "notes": notes})

    def check_sequences(self, sequences: list[str] | None, datasets: list[str] | None = None) -> None:
        """Raise for a name that none of these datasets has. While one is missing, any name may be its own."""
        if sequences and not self.missing:
            chosen = (name for name in self.datasets if datasets is None or name in datasets)
            places = [(name, each) for name in chosen for each in self.datasets[name].sequences]
            check_names("sequence", sequences, [*(each for _, each in places), *map("/".join, places)])
