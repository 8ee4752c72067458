"""Reading config.yaml, and expanding its entries into named variants."""

import math
import re
from dataclasses import dataclass, field
from itertools import product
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

from pelbench.engine.yaml_text import as_typed, read_yaml
from pelbench.errors import InputError, unknown_name
from pelbench.locations import home
from pelbench.packs.model import plain
from pelbench.packs.views import FigureView, Split, TableView
from pelbench.plugins.discovery import discover

MOST_GRID_POINTS = 1000


def _as_names(value: Any) -> Any:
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
    lists |= set() if "kind" in view else {"metric"}
    return {key: _as_names(value) if key in lists else value for key, value in view.items()}


Names = Annotated[list[str], BeforeValidator(_as_names)]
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


@dataclass(frozen=True)
class Variant:
    """A plugin with parameters, under the name that the tables show."""

    plugin: str
    parameters: dict[str, Any] = field(default_factory=dict)
    depends: list[str] = field(default_factory=list)
    sweep: str = ""  # the entry whose grid made it
    point: dict[str, Any] = field(default_factory=dict)
    sequences: list[str] | None = None
    substitute: "Variant | None" = None
    store_flows: bool | None = None
    tuned_on: list[str] = field(default_factory=list)  # besides what the plugin declares
    track: str | None = None
    split: Split | None = None
    label: str = ""
    latex_label: str = ""
    paper: str = ""


class _Extras(BaseModel):
    """The keys of an entry that are for pelbench, unless its plugin has a parameter of that name."""

    depends: Names = []
    tuned_on: Names = []
    store_flows: bool | None = None
    track: str | None = None
    split: Split | None = None
    label: Annotated[str, BeforeValidator(as_typed)] = ""
    latex_label: str = ""
    paper: str = ""


def _extras(kind: str, plugin: str, parameters: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    entry = discover(kind)[plugin]
    own = [key for key in keys if key in parameters and key not in entry.parameters]
    try:
        return _Extras(**{key: parameters.pop(key) for key in own}).model_dump(include=set(keys))
    except ValidationError as error:
        raise InputError(f"{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None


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


def expand(kind: str, entries: Entries) -> dict[str, Variant]:
    """The variants that a `methods:` or `datasets:` section names, one for each point of a grid."""
    variants: dict[str, Variant] = {}
    for name, entry in entries.items():
        try:
            if not name.strip() or not name.isprintable():
                raise InputError("a name must be one line of visible text")
            variants |= _method_variants(name, entry) if kind == "method" else {name: _dataset_variant(name, entry)}
        except InputError as error:
            raise InputError(f"{kind}s.{name}: {error}") from None
    return variants


def _split(kind: str, name: str, entry: dict[str, Any] | None) -> tuple[str, dict[str, Any]]:
    parameters = dict(entry or {})
    plugin = parameters.pop(kind, name)
    if not isinstance(plugin, str) or plugin not in discover(kind):
        hint = "" if kind in (entry or {}) else f" (a variant names its {kind} under the key '{kind}')"
        raise InputError(f"{unknown_name(kind, plugin, discover(kind))}{hint}")
    texts = discover(kind)[plugin].texts
    return plugin, plain({key: as_typed(value) if key in texts else value for key, value in parameters.items()})


def _method_variants(name: str, entry: dict[str, Any] | None) -> dict[str, Variant]:
    plugin, parameters = _split("method", name, entry)
    extras = _extras(
        "method", plugin, parameters, ("depends", "tuned_on", "store_flows", "label", "latex_label", "paper")
    )
    if (grid := parameters.pop("grid", None)) is None:
        if name in discover("method") and (parameters or plugin != name):
            raise InputError(f"{name!r} is a method's own name and means its defaults; give the variant another name")
        return {name: Variant(plugin, parameters, **extras)}
    if not (grid and isinstance(grid, dict) and all(values and isinstance(values, list) for values in grid.values())):
        raise InputError("grid: expected a list of values for each parameter, such as 'grid: {alpha: [1, 10]}'")
    if both := grid.keys() & parameters.keys():
        raise InputError(f"{min(both)} is set both in the grid and beside it")
    if (points := math.prod(map(len, grid.values()))) > MOST_GRID_POINTS:
        raise InputError(f"grid: its {points:,} points are over the limit of {MOST_GRID_POINTS:,}")
    variants = {}
    for values in product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        setting = " ".join(f"{key}={value}" for key, value in point.items())
        own: dict[str, Any] = extras | {"label": extras["label"] and f"{extras['label']}, {setting}", "latex_label": ""}
        variants[f"{name}[{setting}]"] = Variant(plugin, parameters | point, sweep=name, point=point, **own)
    return variants


def _dataset_variant(name: str, entry: dict[str, Any] | None) -> Variant:
    plugin, parameters = _split("dataset", name, entry)
    sequences = _as_names(parameters.pop("sequences", None))
    if not isinstance(sequences, list | None):
        raise InputError("sequences: expected a list of names")
    substitute = parameters.pop("substitute", None)
    if not isinstance(substitute, dict | None):
        raise InputError("substitute: expected a dataset entry, such as '{dataset: composite}'")
    extras = _extras("dataset", plugin, parameters, ("store_flows", "track", "split", "label", "paper"))
    stand_in = _dataset_variant(name, substitute) if substitute else None
    return Variant(plugin, parameters, sequences=sequences, substitute=stand_in, **extras)
