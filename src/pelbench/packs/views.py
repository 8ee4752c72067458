"""A table or a figure, as a comparison or a command describes it. docs/papers.md explains each key."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, NonNegativeInt, PositiveInt, field_validator

from pelbench.errors import check_names
from pelbench.packs.model import Model

Box = tuple[NonNegativeInt, NonNegativeInt, PositiveInt, PositiveInt]  # x, y, width, height
Kind = Literal[
    "flows", "errors", "needles", "accuracy-time", "robustness", "per-frame", "heat-map", "critical-difference"
]
TIME = "time"  # a table takes it as a metric
Split = Literal["development", "test"]


class View(Model):
    """None chooses all that the comparison has."""

    model_config = ConfigDict(extra="forbid")

    methods: list[str] | None = None
    datasets: list[str] | None = None
    sequences: list[str] | None = None
    split: Split | None = None
    labels: dict[str, str] = {}
    caption: str = ""


class TableView(View):
    metric: Annotated[list[str], Field(min_length=1)] = ["ee"]
    statistic: Annotated[list[str], Field(min_length=1)] = ["mean"]
    region: str = "all"
    by: Literal["sequence", "dataset"] | None = None
    ours: list[str] = []
    significance: str = ""
    cite: bool = False
    latex_labels: dict[str, str] = {}
    digits: Annotated[int, Field(ge=0, le=12)] | None = None
    width: Literal["column", "page"] | None = None
    notes: bool | str | dict[str, str] = True

    def metrics_of(self, dataset: str | None = None) -> list[str]:
        """A dataset's metrics, or those of all. DATASET=METRIC gives it one in place of the plain ones."""
        entries = [each.rpartition("=") for each in self.metric if each != TIME]
        own = [metric for name, _, metric in entries if dataset in (name, None)]
        return list(dict.fromkeys(own or [metric for name, _, metric in entries if not name]))

    @property
    def chosen_datasets(self) -> list[str] | None:
        """If every metric is for one dataset, then no other dataset is wanted."""
        if self.datasets or self.metrics_of(""):
            return self.datasets or None
        return self.named_datasets or None

    @property
    def named_datasets(self) -> list[str]:
        """Those that have a metric of their own."""
        return list(dict.fromkeys(each.rpartition("=")[0] for each in self.metric if "=" in each))


class FigureView(View):
    kind: Kind
    metric: str = ""
    highlight: list[str] = []
    pair: NonNegativeInt = 0
    crop: Box | None = None
    zoom: list[Box] | None = None  # one for all rows, or one for each
    troubles: list[str] | None = None
    width: Literal["column", "page"] = "page"

    @field_validator("zoom", mode="before")
    @classmethod
    def _as_boxes(cls, zoom: object) -> object:
        is_one_box = isinstance(zoom, list | tuple) and not any(isinstance(each, list | tuple) for each in zoom)
        boxes = [zoom] if is_one_box else zoom
        if isinstance(boxes, list) and any(isinstance(box, list | tuple) and len(box) != 4 for box in boxes):
            raise ValueError("a box is four numbers: x, y, width and height")
        return boxes


def check_view(view: View, methods: Iterable[str], datasets: Iterable[str], metrics: Iterable[str]) -> None:
    """Raise for a name that the comparison does not have."""
    check_names("method", view.methods or (), methods)
    check_names("method", view.labels, methods)
    check_names("dataset", view.datasets or (), datasets)
    if isinstance(view, TableView):
        check_names("metric", view.metrics_of(), [*metrics, TIME])
        check_names("dataset", view.named_datasets, view.datasets or datasets)
        check_names("method", view.latex_labels, methods)
        check_names("method", [*view.ours, *filter(None, [view.significance])], view.methods or methods)
    elif isinstance(view, FigureView):
        check_names("metric", filter(None, [view.metric]), metrics)
        check_names("method", view.highlight, view.methods or methods)
