"""A choice of methods and data, and the three things that make one: a comparison, a table and a figure."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BeforeValidator, ConfigDict, Field, NonNegativeInt, PositiveInt, field_validator

from pelbench.core.files import slug
from pelbench.errors import check_names
from pelbench.packs.model import Model

BOARD, QUICK = "board", "quick"  # the names of the main run and of the short one
# The data of the classic comparison, each with the built-in dataset that stands in for it offline.
CLASSIC_DATA = {"middlebury": "scenes", "yosemite": "planes", "foreman-boston": "composite"}
TIME = "time"  # a table takes it as a metric


def as_names(value: Any) -> Any:
    """One name, or several with commas, may stand for a list."""
    if isinstance(value, str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return value


Names = Annotated[list[str], BeforeValidator(as_names)]
Split = Literal["development", "test"]
Box = tuple[NonNegativeInt, NonNegativeInt, PositiveInt, PositiveInt]  # x, y, width, height
Kind = Literal[
    "flows", "errors", "needles", "accuracy-time", "robustness", "per-frame", "heat-map", "critical-difference"
]


class Selection(Model):
    """None chooses all. A sequence is named as NAME or DATASET/NAME."""

    model_config = ConfigDict(extra="forbid")

    methods: Names | None = None
    datasets: Names | None = None
    sequences: Names | None = None
    split: Split | None = None


class View(Selection):
    """A table or a figure. docs/papers.md explains each key."""

    labels: dict[str, str] = {}
    caption: str = ""

    def check(self, methods: Iterable[str], datasets: Iterable[str], metrics: Iterable[str]) -> None:
        """Raise for a name that the comparison does not have."""
        check_names("method", [*(self.methods or ()), *self.labels], methods)
        check_names("dataset", self.datasets or (), datasets)


class TableView(View):
    metric: Annotated[Names, Field(min_length=1)] = ["ee"]
    statistic: Annotated[Names, Field(min_length=1)] = ["mean"]
    region: Annotated[Names, Field(min_length=1)] = ["all"]
    by: Literal["sequence", "dataset"] | None = None
    ours: Names = []
    significance: str = ""
    cite: bool = False
    latex_labels: dict[str, str] = {}
    digits: Annotated[int, Field(ge=0, le=12)] | None = None
    width: Literal["column", "page"] | None = None
    notes: bool | str | dict[str, str] = True

    @field_validator("metric", mode="before")
    @classmethod
    def _by_dataset(cls, metric: Any) -> Any:
        if not isinstance(metric, dict):
            return metric
        entries = []
        for dataset, names in metric.items():
            entries += [name if name == TIME else f"{dataset}={name}" for name in as_names(names) or ()]
        return entries

    def metrics_of(self, dataset: str | None = None) -> list[str]:
        """A dataset's metrics, or those of all. DATASET=METRIC gives it one in place of the plain ones."""
        entries = [each.rpartition("=") for each in self.metric if each != TIME]
        own = [metric for name, _, metric in entries if dataset in (name, None)]
        return list(dict.fromkeys(own or [metric for name, _, metric in entries if not name]))

    @property
    def named_datasets(self) -> list[str]:
        """Those that have a metric of their own."""
        return list(dict.fromkeys(each.rpartition("=")[0] for each in self.metric if "=" in each))

    def model_post_init(self, _context: Any) -> None:
        """If every metric is for one dataset, then no other dataset is wanted."""
        if not (self.datasets or self.metrics_of("")):
            self.datasets = self.named_datasets or None

    def check(self, methods: Iterable[str], datasets: Iterable[str], metrics: Iterable[str]) -> None:
        super().check(methods, datasets, metrics)
        check_names("metric", self.metrics_of(), metrics)
        check_names("dataset", self.named_datasets, self.datasets or datasets)
        check_names("method", self.latex_labels, methods)
        check_names("method", filter(None, [*self.ours, self.significance]), self.methods or methods)


class FigureView(View):
    kind: Kind
    metric: str = ""
    highlight: Names = []
    pair: NonNegativeInt = 0
    crop: Box | None = None
    zoom: list[Box] | None = None  # one for all rows, or one for each
    troubles: Names | None = None
    width: Literal["column", "page"] = "page"

    @field_validator("zoom", mode="before")
    @classmethod
    def _as_boxes(cls, zoom: object) -> object:
        is_one_box = isinstance(zoom, list | tuple) and not any(isinstance(each, list | tuple) for each in zoom)
        boxes = [zoom] if is_one_box else zoom
        if isinstance(boxes, list) and any(isinstance(box, list | tuple) and len(box) != 4 for box in boxes):
            raise ValueError("a box is four numbers: x, y, width and height")
        return boxes

    def check(self, methods: Iterable[str], datasets: Iterable[str], metrics: Iterable[str]) -> None:
        super().check(methods, datasets, metrics)
        check_names("metric", filter(None, [self.metric]), metrics)
        check_names("method", self.highlight, self.methods or methods)


class Comparison(Selection):
    """What a run is asked for: the main one, `quick`, a named one or a study."""

    metrics: Names | None = None
    packs: Names = Field(default=[], validation_alias=AliasChoices("with", "packs"))  # whose rows stand beside its own
    variants: dict[str, dict[str, Any]] = {}  # methods that no other comparison shows, as the config would write them
    tables: dict[str, TableView] = {}
    figures: dict[str, FigureView] = {}
    exclude: Names = []
    # pelbench fills in the rest.
    name: str = BOARD
    classics: list[str] = []  # the rows of the tables of that name
    studies: list[str] = []  # those in its report
    study: str = ""  # the study that it serves

    @property
    def is_narrowed(self) -> bool:
        return any(each is not None for each in (self.methods, self.datasets, self.sequences, self.split, self.metrics))

    @property
    def folder(self) -> str:
        """Inside the results folder, with its last slash."""
        if self.study:
            return f"studies/{slug(self.study)}/"
        if self.name.startswith("of-data-"):
            return f"store/data/{self.name.removeprefix('of-data-')}/"
        return {BOARD: "", QUICK: "quick/"}.get(self.name, f"comparisons/{self.name}/")
