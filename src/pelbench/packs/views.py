"""A table or a figure, as a comparison or a command describes it. docs/papers.md explains each key."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, NonNegativeInt, PositiveInt

from pelbench.errors import check_names
from pelbench.packs.model import Model

Box = tuple[NonNegativeInt, NonNegativeInt, PositiveInt, PositiveInt]  # x, y, width, height
Kind = Literal[
    "flows", "errors", "needles", "accuracy-time", "robustness", "per-frame", "heat-map", "critical-difference"
]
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


class FigureView(View):
    kind: Kind
    metric: str = ""
    highlight: list[str] = []
    pair: NonNegativeInt = 0
    crop: Box | None = None
    zoom: Box | None = None
    troubles: list[str] | None = None
    width: Literal["column", "page"] = "page"


def check_view(view: View, methods: Iterable[str], datasets: Iterable[str], metrics: Iterable[str]) -> None:
    """Raise for a name that the comparison does not have."""
    check_names("method", view.methods or (), methods)
    check_names("method", view.labels, methods)
    check_names("dataset", view.datasets or (), datasets)
    if isinstance(view, TableView):
        check_names("metric", view.metric, [*metrics, "time"])
        check_names("method", view.latex_labels, methods)
        check_names("method", [*view.ours, *filter(None, [view.significance])], view.methods or methods)
    elif isinstance(view, FigureView):
        check_names("metric", filter(None, [view.metric]), metrics)
        check_names("method", view.highlight, view.methods or methods)
