"""Expanding a config's entries into named variants."""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from pydantic import BaseModel, NonNegativeInt, ValidationError

from pelbench.engine.config import Entries, Names, as_names, shipped_entries
from pelbench.engine.winners import NotTuned, winner_of
from pelbench.errors import InputError, cause_of, unknown_name
from pelbench.packs.model import plain
from pelbench.packs.views import Split
from pelbench.plugins.discovery import discover

MOST_GRID_POINTS = 1000
_OF_A_METHOD = ("depends", "tuned_on", "trials", "store_flows", "label", "latex_label", "paper")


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
    trials: int = 0  # how many settings were tried to find its parameters
    doubts: list[str] = field(default_factory=list)
    obstacle: str = ""  # why it cannot run yet


class _Extras(BaseModel):
    """The keys of an entry that are for pelbench, unless its plugin has a parameter of that name."""

    depends: Names = []
    tuned_on: Names = []
    trials: NonNegativeInt = 0
    store_flows: bool | None = None
    track: str | None = None
    split: Split | None = None
    label: str = ""
    latex_label: str = ""
    paper: str = ""


def _extras(kind: str, plugin: str, parameters: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    entry = discover(kind)[plugin]
    own = [key for key in keys if key in parameters and key not in entry.parameters]
    try:
        return _Extras(**{key: parameters.pop(key) for key in own}).model_dump(include=set(keys))
    except ValidationError as error:
        raise InputError(f"{error.errors()[0]['loc'][0]}: {cause_of(error.errors()[0])}") from None


def expand(kind: str, entries: Entries, outer: Entries | None = None) -> dict[str, Variant]:
    """The variants that a `methods:` or `datasets:` section names, one for each point of a grid.

    An entry may extend another, one of `outer`, or a built-in variant.
    """
    variants: dict[str, Variant] = {}
    for name, entry in entries.items():
        try:
            if not name.strip() or not name.isprintable():
                raise InputError("a name must be one line of visible text")
            whole, doubts = _inherited(kind, name, entry or {}, [entries, outer or {}], [name])
            if kind == "method":
                variants |= _method_variants(name, whole, doubts)
            else:
                variants[name] = _dataset_variant(name, whole)
        except NotTuned as error:  # the config must stay usable, for `pelbench tune` itself
            variants[name] = Variant(error.plugin, obstacle=f"{kind}s.{name}: {error}")
        except InputError as error:
            raise InputError(f"{kind}s.{name}: {error}") from None
    return variants


def _inherited(
    kind: str, name: str, entry: dict[str, Any], scopes: list[Entries], chain: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The entry with all that it takes from the variant that it extends and from tuning, and any doubts about those."""
    base, own, doubts = entry.get(kind, name), dict(entry), list[str]()
    parent: dict[str, Any] = {kind: base}
    if not isinstance(base, str) or base not in discover(kind):
        # An entry that is named after its base, as in `diamond: {label: DS}`, means the one further out.
        scopes = [scope for scope in scopes if not (base == name and scope.get(name, ...) in (entry, entry or None))]
        scopes = [*scopes, shipped_entries()] if kind == "method" else scopes
        known = [each for scope in scopes for each in scope]
        if base not in known:
            hint = "" if kind in entry else f" (a variant names its {kind} under the key '{kind}')"
            raise InputError(f"{unknown_name(kind, base, [*discover(kind), *known])}{hint}")
        if base != name and base in chain:
            raise InputError(f"it extends itself, through {' and '.join(chain[1:])}")
        extended = next(scope[base] for scope in scopes if base in scope) or {}
        parent, doubts = _inherited(kind, base, extended, scopes, [*chain, base])
    plugin = discover(kind)[parent[kind]]
    if kind == "method" and "tuned" not in plugin.parameters and (tuning := own.pop("tuned", False)):
        winner, doubt = winner_of("tune" if tuning is True else str(tuning), base, parent)
        parent, doubts = _merged(kind, parent, winner), [*doubts, *filter(None, [doubt])]
    if own.keys() - {kind, *_OF_A_METHOD}:  # it is no longer what its label and its tuning describe
        parent = {
            key: value
            for key, value in parent.items()
            if key not in ("label", "latex_label", "trials") or key in plugin.parameters
        }
    return _merged(kind, parent, own), doubts


def _merged(kind: str, parent: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    merged = parent | own | {kind: parent[kind]}
    if "label" in own and "latex_label" not in own:
        merged.pop("latex_label", None)
    for key in parent.keys() & own.keys() & {"tuned_on", "depends"}:
        merged[key] = [*as_names(parent[key]), *as_names(own[key])]
    return merged


def _split(kind: str, entry: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    parameters = dict(entry)
    plugin = parameters.pop(kind)
    return plugin, plain(parameters)


def _method_variants(name: str, entry: dict[str, Any], doubts: list[str]) -> dict[str, Variant]:
    plugin, parameters = _split("method", entry)
    extras = _extras("method", plugin, parameters, _OF_A_METHOD)
    extras["doubts"] = doubts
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


def _dataset_variant(name: str, entry: dict[str, Any]) -> Variant:
    plugin, parameters = _split("dataset", entry)
    sequences = as_names(parameters.pop("sequences", None))
    if not isinstance(sequences, list | None) or not all(isinstance(each, str) for each in sequences or ()):
        raise InputError("sequences: expected a list of names; put a name that looks like a number in quotes")
    substitute = parameters.pop("substitute", None)
    if not isinstance(substitute, dict | None):
        raise InputError("substitute: expected a dataset entry, such as '{dataset: composite}'")
    extras = _extras("dataset", plugin, parameters, ("store_flows", "track", "split", "label", "paper"))
    stand_in = _dataset_variant(name, _inherited("dataset", name, substitute, [], [name])[0]) if substitute else None
    return Variant(plugin, parameters, sequences=sequences, substitute=stand_in, **extras)
