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
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from pelbench.core.locations import home
from pelbench.engine.store.manifest import Limits
from pelbench.errors import InputError, cause_of, unknown_name
from pelbench.packs.selection import Comparison, FigureView, Names, Split, TableView

MOST_BYTES, DEEPEST, MOST_VALUES = 1_000_000, 20, 100_000


def _as_megabytes(value: Any) -> Any:
    stated = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([mg])(?:i?b)?", value.lower()) if isinstance(value, str) else None
    return round(float(stated[1]) * (1000 if stated[2] == "g" else 1)) if stated else value


def _as_flag_or_auto(value: Any) -> bool | None:
    try:
        return None if str(value).lower() == "auto" else TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise ValueError("expected true, false or auto") from None


Entries = dict[str, dict[str, Any] | None]
# The keys of the config that choose for the main run, by their names in any other comparison.
CHOICES = {
    "methods": "only_methods",
    "datasets": "only_datasets",
    "sequences": "only_sequences",
    "split": "split",
    "metrics": "only_metrics",
    "with": "with",
}


def _as_written(comparison: Comparison) -> Comparison:
    if comparison.model_fields_set & {"name", "study", "studies", "classics"}:
        raise ValueError("a comparison has its key for a name, and no studies")
    return comparison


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
    packs: Names = Field(default=[], alias="with")
    name: str = ""
    comparisons: dict[str, Annotated[Comparison, AfterValidator(_as_written)]] = {}
    quick: Comparison | None = None
    store_flows: Annotated[bool | None, BeforeValidator(_as_flag_or_auto)] = None
    timeout_seconds: PositiveFloat = 300
    memory_mb: Annotated[PositiveInt, BeforeValidator(_as_megabytes)] = 4000
    retry: bool = False
    rerun: Names = []
    retime: bool = False
    strict: bool = False

    @property
    def chosen(self) -> Comparison:
        values = self.model_dump(by_alias=True)
        return Comparison(**{field: values[key] for field, key in CHOICES.items()})

    @property
    def limits(self) -> Limits:
        return Limits(timeout_seconds=self.timeout_seconds, memory_mb=self.memory_mb)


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


def read_config(path: Path | None = None, overrides: dict[str, Any] | None = None) -> Config:
    """By default the working folder's."""
    path = path or config_path()
    values = read_yaml(path) or {}
    if not isinstance(values, dict):
        raise InputError(f"{path}: expected keys such as 'methods:' and 'datasets:', but found {values!r:.60}")
    values = {key: value for key, value in _updated(values, overrides or {}).items() if value is not None}
    for section in ("methods", "datasets"):
        if isinstance(values.get(section), str | list):
            raise InputError(f"{path}: {section}: expected 'name: {{parameters}}' lines; to choose, use only_{section}")
    try:
        return Config(**values)
    except ValidationError as error:
        raise InputError(f"{path}: {_mistake(error.errors()[0])}") from None


def _updated(values: Any, overrides: Any) -> Any:
    """Key by key, as Snakemake merges configs."""
    if isinstance(values, dict) and isinstance(overrides, dict):
        return values | {key: _updated(values.get(key), value) for key, value in overrides.items()}
    return overrides


def _mistake(detail: Any) -> str:
    *holders, key = map(str, detail["loc"])
    where = ".".join([*holders, key])
    if detail["type"] == "missing":
        return f"{where} is missing"
    if detail["type"] != "extra_forbidden":
        return f"{where}: {cause_of(detail)} (found {detail['input']!r:.60})"
    model: Any = Comparison if holders else Config
    if len(holders) > 2:
        model = TableView if holders[-2] == "tables" else FigureView
    return str(unknown_name("key", key, ["with" if name == "packs" else name for name in model.model_fields]))


@cache
def shipped_config() -> Config:
    return read_config(home() / "config.yaml")


def shipped_entries() -> Entries:
    """The variants of the built-in config, which any config may name."""
    return shipped_config().methods
