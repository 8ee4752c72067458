"""The plugins that have been declared, and loading one by name."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from pelbench.core.files import signature
from pelbench.core.locations import PLUGIN_FOLDERS, home, plugin_folders
from pelbench.errors import InputError
from pelbench.plugins.discovery import discover, find, plugin_name
from pelbench.plugins.importing import loaded, package_path
from pelbench.plugins.plugin import FOLDERS, OPTIONS, Plugin

# Keyed by module too, so that a name resolves to the file that discovery found.
_declared: dict[tuple[str, str, str], Plugin] = {}
_imported: set[str] = set()  # the modules that `load` has imported


def _source(function: Any) -> Path:
    return Path(inspect.getfile(inspect.unwrap(function))).absolute()


def declare(kind: str, function: Any, name: str | None, options: dict[str, Any]) -> None:
    name = name or plugin_name(function.__name__)
    found = discover(kind).get(name)
    # The plugin's own file may be run as a script, under another module name.
    if found and not found.replaces and found.module != function.__module__ and found.path != _source(function):
        raise InputError(f"the {kind} {name!r} is already defined in {found.path}; choose another name")
    _declared[kind, name, function.__module__] = Plugin(name, function, OPTIONS[kind] | options)


class Unnamed(str):
    """A method that was given as a function. It stands where a name would, as a text such as "my_flow()"."""

    plugin: Plugin

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Unnamed":
        """A decorated function keeps its options. A plain one gets the neighbours and `previous` if it takes them."""
        inner = getattr(function, "func", function)  # of a functools.partial
        given = cls(f"{getattr(inner, '__name__', type(inner).__name__)}()")
        takes = inspect.signature(function).parameters
        implied = {"neighbours": "before" in takes and "after" in takes, "previous": "previous" in takes}
        declared = declaration_of(inner).get("method")
        given.plugin = Plugin(given, function, declared.options if declared else OPTIONS["method"] | implied)
        return given


def declaration_of(function: Any) -> dict[str, Plugin]:
    """What the decorators have made of a function, by kind."""
    return {key[0]: plugin for key, plugin in _declared.items() if plugin.function is function}


def names(kind: str) -> list[str]:
    """The plugins on disk and those declared in this process, as in a notebook."""
    live = {name for of, name, module in _declared if of == kind and not module.startswith("pelbench.")}
    return sorted(live | discover(kind).keys())


def load(kind: str, name: str) -> Plugin:
    """Import the plugin of this name, and no other. The events tell a benchmark run what its cell depends on."""
    if hasattr(name, "plugin"):  # a function in place of a name
        return name.plugin
    sys.audit("pelbench.plugin", kind, name)
    _follow_working_folder(os.getcwd())
    if (entry := discover(kind).get(name)) is None:
        if name in names(kind):
            return [plugin for key, plugin in _declared.items() if key[:2] == (kind, name)][-1]
        entry = find(kind, name)
    if (key := (kind, name, entry.module)) not in _declared:
        # The working folder may have changed, or gained the file, since the package was first imported.
        import_module(f"pelbench.{FOLDERS[kind]}").__path__ = package_path(FOLDERS[kind])
        invalidate_caches()
        import_module(entry.module)
        _imported.add(entry.module)
    if key not in _declared:
        raise InputError(f"{entry.path} does not declare the {kind} {name!r} when it is imported")
    plugin = _declared[key]
    if depends := plugin.options["depends"]:
        listed = [depends] if isinstance(depends, str | os.PathLike) else depends
        sys.audit("pelbench.depends", listed, str(entry.path.parent))
    return plugin


def forget_plugins(kept: tuple[str, ...] = ()) -> None:
    """Drop the modules of plugin files, except in the `kept` folders, so that `load` imports them as they are now."""
    offered = {module.partition(".")[0] for _, _, module in _declared if module in _imported}
    packages = (*(f"pelbench.{folder}." for folder in FOLDERS.values()), *(f"{top}." for top in offered - {"pelbench"}))
    for name in [name for name in sys.modules if f"{name}.".startswith(packages) and not _lies_in(kept, name)]:
        module, (parent, _, child) = sys.modules.pop(name), name.rpartition(".")
        if parent in sys.modules and vars(sys.modules[parent]).get(child) is module:
            delattr(sys.modules[parent], child)  # or `from . import child` would find it
    for key in [key for key in _declared if f"{key[2]}.".startswith(packages) and key[2] not in sys.modules]:
        del _declared[key]
    for path in [path for path in loaded if not path.startswith(kept)]:
        del loaded[path]


def _lies_in(folders: tuple[str, ...], module: str) -> bool:
    names = vars(sys.modules[module])
    places = names.get("__path__") or [names.get("__file__") or ""]
    return any(f"{place}{os.sep}".startswith(folders) for place in places)


def _built_in_folders() -> tuple[str, ...]:
    """Their modules outlive a user's, since a program may hold their classes and kernels, which would not mix."""
    return tuple(f"{home() / name}{os.sep}" for name in PLUGIN_FOLDERS)


@lru_cache(1)
def _follow_working_folder(_folder: str) -> None:
    """The files of the last working folder have the same module names as this one's."""
    folders = tuple(f"{folder}{os.sep}" for name in PLUGIN_FOLDERS for folder in plugin_folders(name))
    if not all(path.startswith(folders) for path in loaded):
        forget_plugins(_built_in_folders())


def follow_edits() -> None:
    """A notebook may rewrite a plugin's file between two calls."""
    if edited := [path for path, version in list(loaded.items()) if signature(path) != version]:
        discover("method", refresh=True)
        built_in = _built_in_folders()
        forget_plugins(() if any(path.startswith(built_in) for path in edited) else built_in)
