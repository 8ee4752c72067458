"""Reading config.yaml."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    TypeAdapter,
    ValidationError,
)
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from pelbench.core.locations import home
from pelbench.errors import InputError, cause_of, unknown_name
from pelbench.packs.views import TIME, FigureView, Split, TableView

MOST_BYTES, DEEPEST, MOST_VALUES = 1_000_000, 20, 100_000


def as_names(value: Any) -> Any:
    if isinstance(value, str):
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
Entry = dict[str, Any]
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
    name: str = ""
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


def read_yaml(path: Path) -> Any:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path}: is over the limit of {MOST_BYTES:,} bytes")
    try:
        values = YAML(typ="safe", pure=True).load(path)
    except RecursionError:
        raise InputError(f"{path}: is nested deeper than the limit of {DEEPEST}") from None
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())[:300]}") from None
    _check_values(values, path)
    return values


def _check_values(values: Any, path: Path) -> None:
    """An alias counts as all that it stands for, since a few lines of them can stand for a billion values."""
    pending = [(values, 0)]
    for value, depth in pending:
        if depth > DEEPEST:
            raise InputError(f"{path}: is nested deeper than the limit of {DEEPEST}")
        if len(pending) > MOST_VALUES:
            raise InputError(f"{path}: holds more than the limit of {MOST_VALUES:,} values")
        if isinstance(value, dict):
            for key in value:
                if not isinstance(key, str):
                    raise InputError(f"{path}: the key {key} is not read as text; put it in quotes")
                if re.fullmatch(r"\d+\)", key):
                    raise InputError(f"{path}: a comma has cut the value that ends in {key}; put it in quotes")
            value = list(value.values())
        if isinstance(value, list):
            pending += [(item, depth + 1) for item in value]
        elif not isinstance(value, str | int | float | None):
            raise InputError(f"{path}: {value} is not read as text; put it in quotes")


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
        raise InputError(f"{path}: {where}: {cause_of(detail)} (found {detail['input']!r:.60})") from None


@cache
def shipped_entries() -> Entries:
    """The variants of the built-in config, which any config may name."""
    return read_config(home() / "config.yaml").methods
