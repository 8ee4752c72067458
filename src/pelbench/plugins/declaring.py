"""The decorators that declare plugins, and loading a plugin by name."""

import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from pelbench.errors import InputError, check_names
from pelbench.plugins.discovery import FOLDERS, discover, find, plugin_name
from pelbench.plugins.importing import package_path


@dataclass(frozen=True, eq=False)
class Plugin:
    name: str
    function: Any
    options: dict[str, Any]


# Keyed by module too, so that a name resolves to the file that discovery found.
_declared: dict[tuple[str, str, str], Plugin] = {}


def _source(function: Any) -> Path:
    return Path(inspect.getfile(inspect.unwrap(function))).absolute()


def _decorator(kind: str, **defaults: Any) -> Callable[..., Any]:
    defaults["depends"] = ()

    def declare(function: Any = None, /, *, name: str | None = None, **options: Any) -> Any:
        check_names(f"option of @{kind}", options, ["name", *defaults])
        if "better" in options:
            check_names("value of `better`", [options["better"]], ["lower", "higher"])
        if function is None:
            return lambda function: declare(function, name=name, **options)
        plugin = Plugin(name or plugin_name(function.__name__), function, defaults | options)
        entry = discover(kind).get(plugin.name)
        # The plugin's own file may be run as a script, under another module name.
        if entry and entry.module != function.__module__ and entry.path != _source(function):
            raise InputError(f"the {kind} {plugin.name!r} is already defined in {entry.path}; choose another name")
        _declared[kind, plugin.name, function.__module__] = plugin
        return function

    declare.__doc__ = f"Declare a {kind}. Options, with their defaults: {defaults}"
    return declare


# docs/plugins.md explains each option.
method = _decorator(
    "method",
    label="",
    latex_label="",
    family="other",
    paper="",
    colour=False,
    neighbours=False,
    previous=False,
    takes_bytes=False,
    looks_up=False,
    requires="",
    check=None,
    tolerance=0.5,
    exempt={},
    reach=None,
    caveat="",
    tuned_on=(),
    tune={},
)
search = _decorator("search", paper="", bounded=False, causal=False, checkerboard=False)
criterion = _decorator("criterion", paper="", state=False, power=0, causal=False, weight=0.0, frames=2)
dataset = _decorator(
    "dataset", paper="", opt_in=False, built_in=False, track="", ranked_by="ee", protocol={}, troubles={}
)
metric = _decorator("metric", label="", unit="", better="lower", pooled=False, note="")
study = _decorator("study", title="", paper="", runs=(), opt_in=False)


def names(kind: str) -> list[str]:
    """The plugins on disk and those declared in this process, as in a notebook."""
    live = {name for of, name, module in _declared if of == kind and not module.startswith("pelbench.")}
    return sorted(live | discover(kind).keys())


def load(kind: str, name: str) -> Plugin:
    """Import the plugin of this name, and no other. The events tell a benchmark run what its cell depends on."""
    sys.audit("pelbench.plugin", kind, name)
    if (entry := discover(kind).get(name)) is None:
        if name in names(kind):
            return [plugin for key, plugin in _declared.items() if key[:2] == (kind, name)][-1]
        entry = find(kind, name)
    if (key := (kind, name, entry.module)) not in _declared:
        # The working folder may have changed, or gained the file, since the package was first imported.
        import_module(f"pelbench.{FOLDERS[kind]}").__path__ = package_path(FOLDERS[kind])
        invalidate_caches()
        import_module(entry.module)
    if key not in _declared:
        raise InputError(f"{entry.path} does not declare the {kind} {name!r} when it is imported")
    plugin = _declared[key]
    if depends := plugin.options["depends"]:
        listed = [depends] if isinstance(depends, str | os.PathLike) else depends
        sys.audit("pelbench.depends", listed, str(entry.path.parent))
    return plugin
