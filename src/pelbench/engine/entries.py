"""Turning the config's entries into methods and datasets, which know as yet only what their entries say."""

import math
from itertools import product
from typing import Any, TypeVar

from pydantic import ValidationError

from pelbench.engine.config import Entries, shipped_entries
from pelbench.engine.winners import NotTuned, winner_of
from pelbench.errors import InputError, cause_of, unknown_name
from pelbench.packs.description import Dataset, Method
from pelbench.packs.model import plain
from pelbench.packs.selection import as_names
from pelbench.plugins.discovery import discover
from pelbench.plugins.trials import trial_name

MOST_GRID_POINTS = 1000
# The keys of an entry that are for pelbench, unless its plugin has a parameter of that name.
_OF_A_METHOD = ("depends", "tune", "tuned_on", "trials", "store_flows", "label", "latex_label", "summary", "paper")
_OF_A_DATASET = ("store_flows", "track", "split", "label", "paper")
Entry = dict[str, Any]
Variant = TypeVar("Variant", Method, Dataset)


def expand(kind: str, entries: Entries, outer: Entries | None = None) -> dict[str, Any]:
    """The variants that a `methods:` or `datasets:` section names, one for each point of a grid.

    An entry may extend another, one of `outer`, or a built-in variant.
    """
    variants: dict[str, Any] = {}
    for name, entry in entries.items():
        try:
            if not name.strip() or not name.isprintable():
                raise InputError("a name must be one line of visible text")
            whole, doubts = _inherited(kind, name, entry or {}, [entries, outer or {}], [name])
            if kind == "method":
                variants |= _methods(name, whole, doubts)
            else:
                variants[name] = _dataset(name, whole)
        except NotTuned as error:  # the config must stay usable, for `pelbench tune` itself
            variants[name] = Method(plugin=error.plugin, obstacle=f"{kind}s.{name}: {error}")
        except InputError as error:
            raise InputError(f"{kind}s.{name}: {error}") from None
    return variants


def _inherited(kind: str, name: str, entry: Entry, scopes: list[Entries], chain: list[str]) -> tuple[Entry, list[str]]:
    """The entry with all that it takes from the variant that it extends and from tuning, and any doubts about those."""
    base, own = entry.get(kind, name), dict(entry)
    if isinstance(base, str) and base in discover(kind):
        parent, doubts = {kind: base}, list[str]()
    else:
        parent, doubts = _extended(kind, name, entry, scopes, chain)
    plugin = discover(kind)[parent[kind]]
    tuning = own.pop("tuned", False) if kind == "method" and "tuned" not in plugin.parameters else False
    if tuning:
        winner, more = winner_of("tune" if tuning is True else str(tuning), base, parent)
        parent, doubts = _merged(kind, parent, winner), doubts + more
    if own.keys() - {kind, *_OF_A_METHOD}:  # it is no longer what its label and its tuning describe
        outdated = {"label", "latex_label", "summary", "trials"}.difference(plugin.parameters)
        parent = {key: value for key, value in parent.items() if key not in outdated}
    return _merged(kind, parent, own), doubts


def _extended(kind: str, name: str, entry: Entry, scopes: list[Entries], chain: list[str]) -> tuple[Entry, list[str]]:
    base = entry.get(kind, name)
    if base == name:  # as in `diamond: {label: DS}`, which means the one further out
        scopes = [scope for scope in scopes if name not in scope or (scope[name] or {}) != entry]
    elif base in chain:
        raise InputError(f"it extends itself, through {' and '.join(chain[1:])}")
    if kind == "method":
        scopes = [*scopes, shipped_entries()]
    for scope in scopes:
        if isinstance(base, str) and base in scope:
            return _inherited(kind, base, scope[base] or {}, scopes, [*chain, base])
    known = [*discover(kind), *(each for scope in scopes for each in scope)]
    hint = "" if kind in entry else f" (a variant names its {kind} under the key '{kind}')"
    raise InputError(f"{unknown_name(kind, base, known)}{hint}")


def _merged(kind: str, parent: Entry, own: Entry) -> Entry:
    merged = parent | own | {kind: parent[kind]}
    if "label" in own and "latex_label" not in own:
        merged.pop("latex_label", None)
    for key in parent.keys() & own.keys() & {"tuned_on", "depends"}:
        merged[key] = [*as_names(parent[key]), *as_names(own[key])]
    return merged


def _variant(model: type[Variant], entry: Entry, keys: tuple[str, ...], **rest: Any) -> Variant:
    kind, parameters = model.__name__.lower(), plain(entry)
    plugin = discover(kind)[parameters.pop(kind)]
    for key in keys:
        if key in parameters and key not in plugin.parameters:
            rest[key] = parameters.pop(key)
    try:
        return model(plugin=plugin.name, parameters=parameters, **rest)
    except ValidationError as error:
        detail = error.errors()[0]
        key = str(detail["loc"][0]).replace("chosen", "sequences")
        raise InputError(f"{key}: {cause_of(detail)}") from None


def _methods(name: str, entry: Entry, doubts: list[str]) -> dict[str, Method]:
    method = _variant(Method, entry, _OF_A_METHOD, doubts=doubts)
    grid = method.parameters.pop("grid", None)
    if grid is None:
        if name in discover("method") and (method.parameters or method.plugin != name):
            raise InputError(f"{name!r} is a method's own name and means its defaults; give the variant another name")
        return {name: method}
    _check_grid(grid, method)
    variants = {}
    for values in product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        label = method.label and trial_name(method.label, point, "{}, {}")
        own = {"parameters": method.parameters | point, "sweep": name, "label": label, "latex_label": "", "summary": ""}
        variants[trial_name(name, point)] = method.model_copy(update=own)
    return variants


def _check_grid(grid: Any, method: Method) -> None:
    if not (grid and isinstance(grid, dict) and all(values and isinstance(values, list) for values in grid.values())):
        raise InputError("grid: expected a list of values for each parameter, such as 'grid: {alpha: [1, 10]}'")
    both = grid.keys() & method.parameters.keys()
    if both:
        raise InputError(f"{min(both)} is set both in the grid and beside it")
    points = math.prod(map(len, grid.values()))
    if points > MOST_GRID_POINTS:
        raise InputError(f"grid: its {points:,} points are over the limit of {MOST_GRID_POINTS:,}")


def _dataset(name: str, entry: Entry) -> Dataset:
    chosen, substitute = entry.pop("sequences", None), entry.pop("substitute", None)
    if not isinstance(substitute, dict | None):
        raise InputError("substitute: expected a dataset entry, such as '{dataset: composite}'")
    stand_in = expand("dataset", {name: substitute})[name] if substitute else None
    return _variant(Dataset, entry, _OF_A_DATASET, chosen=chosen, stand_in=stand_in)
