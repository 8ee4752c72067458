"""What a table needs beside the numbers. This is the content of comparison.json."""

import json
from collections.abc import Iterable
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, NonNegativeInt

from pelbench.errors import InputError, check_names, some
from pelbench.packs.findings import Study
from pelbench.packs.model import Model, Stored
from pelbench.packs.selection import Comparison, Names, Selection, Split
from pelbench.plugins.discovery import discover

PACK_FORMAT = 2
_MOST_PICTURED = 5
OTHER_SEEDS = "other-seeds"  # in `tuned_on`, in place of a sequence: a generator's scenes other than the published ones
NoteKind = Literal[
    "caveat",  # bears on what the numbers mean, and goes under every table
    "advice",  # for whoever made the run; never in LaTeX
    "warning",  # a doubt about the data, for the end of the run and the report
    "remark",  # for the end of the run alone
    "fault",  # a failure
    "error",  # why the run ends with an error status, although it makes its tables
]


Choices = Annotated[list[Any], Field(min_length=1)]
Range = Annotated[dict[Literal["from", "to"], int | float], Field(min_length=2)]


class Cell(NamedTuple):
    """One method on one sequence, by their names in a comparison."""

    dataset: str
    sequence: str
    method: str


class Note(NamedTuple):
    kind: NoteKind
    text: str


class Machine(Model):
    cpu: str
    device: str = ""  # what did the work, if not the processor
    versions: dict[str, str] = {}  # of the libraries


def merged(machines: Iterable[Machine]) -> list[Machine]:
    """One for each processor and device, with every version that was used on it."""
    found: dict[tuple[str, str], Machine] = {}
    for each in machines:
        versions = found.setdefault((each.cpu, each.device), Machine(cpu=each.cpu, device=each.device)).versions
        for library, version in each.versions.items():
            known = versions.setdefault(library, version)
            if version not in known.split(" and ") and version != known:
                versions[library] += f" and {version}"
    return list(found.values())


class Method(Model):
    plugin: str
    key: str = ""  # of the plugin's name, the parameters that differ from its defaults, and `depends`
    parameters: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    depends: Names = []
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
    tuned_on: Names = []  # each DATASET or DATASET/SEQUENCE
    also_tuned_on: list[str] = []  # other names of the same frames
    data_labels: dict[str, str] = {}  # of those datasets
    trials: NonNegativeInt = 0  # how many settings `pelbench tune` has tried to find its parameters
    store_flows: bool | None = None
    sweep: str = ""  # the entry whose grid made it
    tuning: tuple[str, str] | None = None  # the method and the track whose winner this is
    tuned: dict[str, "Method"] = {}  # by track: its own winners, whose scores are in tuned.csv
    pack: str = ""  # from which its rows are borrowed
    alone_on: list[str] = []  # the datasets that had no neighbouring frames for it, although it asks for them
    machines: list[Machine] = []  # on which it ran
    # For a part of a sequence, a metric and a region: how many pairs have a value, if not all.
    counts: list[tuple[str, str, str, str, int]] = []
    # Of its entry in the config, and not stored.
    tune: dict[str, Choices | Range] = Field(default={}, exclude=True)
    doubts: list[str] = Field(default=[], exclude=True)
    obstacle: str = Field(default="", exclude=True)  # why it cannot run yet

    @property
    def is_shipped(self) -> bool:
        """In a checkout, a user's plugin lies among the built-in ones, but has no family."""
        return self.is_ours and self.family != "other"

    def check_runnable(self, name: str) -> None:
        """A pack is another person's file. Its rows must start no program and read no folder, even indirectly."""
        known, parameters = discover("method"), json.dumps(self.parameters)
        for plugin in [self.plugin, *(each for each in known if json.dumps(each) in parameters)]:
            if plugin not in known or known[plugin].required:
                raise InputError(f"the pack's {name} needs the method {plugin}; add it to methods/ or the config")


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
    # Of its entry in the config, and not stored.
    chosen: Names | None = Field(default=None, exclude=True)  # of its sequences
    stand_in: "Dataset | None" = Field(default=None, exclude=True)

    @property
    def in_pictures(self) -> list[str]:
        """The few sequences of which the report has pictures. The standard figures show the first."""
        names = sorted(self.sequences, key=lambda name: name != self.pictured)
        return names if len(names) <= _MOST_PICTURED else [names[0], names[len(names) // 2], names[-1]]

    @property
    def is_backward(self) -> bool:
        return any(each.direction == "backward" for each in self.sequences.values())


def unreadable(name: str, *, is_ours: bool, is_named: bool) -> list[str]:
    """The error, if any, with which a run ends that cannot read this dataset."""
    if is_ours:
        return [
            f"pelbench cannot read its own data, {name}. The fault is not yours; please report it, with the failures."
        ]
    return [f"The dataset {name} cannot be read."] if is_named else []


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
    format: int = PACK_FORMAT
    comparison: Comparison
    methods: dict[str, Method] = {}
    datasets: dict[str, Dataset] = {}
    metrics: dict[str, Metric] = {}
    tracks: list[str] = []  # their order
    idle: dict[str, list[str]] = {}  # the datasets that each slow method sits out
    missing: list[str] = []  # the datasets that are absent, in whole or in part
    notes: list[Note] = []
    studies: dict[str, Study] = {}  # the findings that a pack has brought
    rows: dict[str, int] = {}  # of each CSV file, which shows if one is cut short
    state: str = ""  # changes with anything in the cells

    def note(self, kind: NoteKind, *texts: str) -> None:
        self.notes = list(dict.fromkeys([*self.notes, *(Note(kind, text) for text in texts)]))

    def texts(self, *kinds: NoteKind) -> list[str]:
        return [note.text for note in self.notes if note.kind in kinds]

    def places(self) -> list[tuple[str, str]]:
        """Every dataset with each of its sequences."""
        return [(name, each) for name, dataset in self.datasets.items() for each in dataset.sequences]

    def define(self, name: str, described: Method | Dataset) -> None:
        section: dict[str, Any] = self.methods if isinstance(described, Method) else self.datasets
        if section.setdefault(name, described) != described:
            raise InputError(f"the name {name!r} is given two different meanings")

    def narrowed(self, chosen: Selection) -> Self:
        """A copy with these alone, in this order."""
        copy = self.model_copy()
        if chosen.methods is not None:
            check_names("method", chosen.methods, self.methods)
            copy.methods = {name: self.methods[name] for name in chosen.methods}
        if chosen.datasets is not None:
            copy.datasets = {name: self.datasets[name] for name in chosen.datasets if name in self.datasets}
        if chosen.split:
            among = copy.datasets
            copy.datasets = {name: each for name, each in among.items() if each.split == chosen.split}
            if not copy.datasets:
                raise InputError(f"there is no {chosen.split} data among {some(among)}")
        if chosen.sequences is not None:
            copy._keep_sequences(chosen.sequences)
        return copy

    def _keep_sequences(self, chosen: list[str]) -> None:
        """With a note for each dataset that loses some. While a dataset is missing, any name may be its own."""
        whole, self.datasets, known = self.datasets, {}, []
        for name, dataset in whole.items():
            known += [*dataset.sequences, *(f"{name}/{each}" for each in dataset.sequences)]
            wanted = [each if each in dataset.sequences else each.removeprefix(f"{name}/") for each in chosen]
            kept = {each: dataset.sequences[each] for each in wanted if each in dataset.sequences}
            if kept:
                self.datasets[name] = dataset.model_copy(update={"sequences": kept})
            if 0 < len(kept) < len(dataset.sequences):
                title = dataset.label or name
                self.note("caveat", f"Only {len(kept)} of the {len(dataset.sequences)} sequences of {title} are shown.")
        if not self.missing:
            check_names("sequence", chosen, known)
