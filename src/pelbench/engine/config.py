"""Reading config.yaml."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    TypeAdapter,
    ValidationError,
)

from pelbench.core.locations import home
from pelbench.engine.yaml_text import as_typed, read_yaml
from pelbench.errors import InputError, unknown_name
from pelbench.packs.views import TIME, FigureView, Split, TableView


def as_names(value: Any) -> Any:
    if isinstance(value := as_typed(value), str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return value


def _as_megabytes(value: Any) -> Any:
    stated = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([mg])(?:i?b)?", value.lower()) if isinstance(value, str) else None
    return round(float(stated[1]) * (1000 if stated[2] == "g" else 1)) if stated else value


def _as_flag_or_auto(value: Any) -> bool | None:
    try:
        return None if str(value).lower() == "auto" else TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise ValueError("expected true, false or auto") from None


def _with_names_as_typed(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: as_typed(value) if key in ("sequences", "depends") else value for key, value in entry.items()}


def _as_view(view: Any) -> Any:
    """One name, or several with commas, may stand for a list."""
    if not isinstance(view, dict):
        return view
    lists = {"methods", "datasets", "sequences", "statistic", "ours", "highlight", "troubles"}
    if "kind" not in view:
        lists.add("metric")
    if "kind" not in view and isinstance(view.get("metric"), dict):
        pairs = ((dataset, each) for dataset, names in view["metric"].items() for each in as_names(names) or ())
        view = view | {"metric": [metric if metric == TIME else f"{dataset}={metric}" for dataset, metric in pairs]}
    return {key: as_names(value) if key in lists else value for key, value in view.items()}


Names = Annotated[list[str], BeforeValidator(as_names)]
Entry = Annotated[dict[str, Any], AfterValidator(_with_names_as_typed)]
Entries = dict[str, Entry | None]


class Selection(BaseModel):
    model_config = ConfigDict(extra="forbid", serialize_by_alias=True)

    methods: Names | None = None
    datasets: Names | None = None
    sequences: Names | None = None
    split: Split | None = None
    metrics: Names | None = None
    packs: Names | None = Field(default=None, alias="with")
    variants: dict[str, Entry] = {}
    tables: dict[str, Annotated[TableView, BeforeValidator(_as_view)]] = {}
    figures: dict[str, Annotated[FigureView, BeforeValidator(_as_view)]] = {}


class Config(BaseModel):
    """config.yaml explains each key."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    methods: Entries = {}
    datasets: Entries = {}
    tracks: Names = []
    exclude: Names = []
    sit_out: dict[str, Names] = {}
    only_methods: Names | None = None
    only_datasets: Names | None = None
    only_sequences: Names | None = None
    only_metrics: Names | None = None
    only_studies: Names | None = None
    split: Split | None = None
    packs: Names | None = Field(default=None, alias="with")
    name: Annotated[str, BeforeValidator(lambda name: str(as_typed(name)))] = ""
    comparisons: dict[str, Selection] = {}
    quick: Selection = Selection(methods=["zero", "block-matching", "lucas-kanade"], datasets=["planes"])
    store_flows: Annotated[bool | None, BeforeValidator(_as_flag_or_auto)] = None
    timeout_seconds: PositiveFloat = 300
    memory_mb: Annotated[PositiveInt, BeforeValidator(_as_megabytes)] = 4000
    retry: bool = False
    rerun: Names = []
    retime: bool = False
    strict: bool = False


def config_path() -> Path:
    """The working folder's config, or else the built-in one."""
    return next((path for path in map(Path, ("config.yaml", "config.yml")) if path.exists()), home() / "config.yaml")


def read_config(path: Path, overrides: dict[str, Any] | None = None) -> Config:
    values = read_yaml(path)
    if not isinstance(values, dict | None):
        raise InputError(f"{path}: expected keys such as 'methods:' and 'datasets:', but found {values!r:.60}")
    values = {key: value for key, value in ((values or {}) | (overrides or {})).items() if value is not None}
    for section in ("methods", "datasets"):
        if isinstance(values.get(section), str | list):
            raise InputError(f"{path}: {section}: expected 'name: {{parameters}}' lines; to choose, use only_{section}")
    try:
        return Config(**values)
    except ValidationError as error:
        detail = error.errors()[0]
        where = ".".join(map(str, detail["loc"]))
        if detail["type"] == "extra_forbidden":
            holder = detail["loc"][-3] if len(detail["loc"]) > 3 else None
            model: Any = Selection if where.startswith(("quick.", "comparisons.")) else Config
            model = {"tables": TableView, "figures": FigureView}.get(str(holder), model)
            keys = [each.alias or name for name, each in model.model_fields.items()]
            raise InputError(f"{path}: {unknown_name('key', detail['loc'][-1], keys)}") from None
        if detail["type"] == "missing":
            raise InputError(f"{path}: {where} is missing") from None
        raise InputError(f"{path}: {where}: {detail['msg']}, not {detail['input']!r:.60}") from None


@cache
def shipped_entries() -> Entries:
    """The variants of the built-in config, which any config may name."""
    return read_config(home() / "config.yaml").methods
