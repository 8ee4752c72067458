"""Finding plugins by reading their source, so that a broken one cannot take the others down."""

import ast
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.machinery import PathFinder
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

from pelbench.core.locations import home, plugin_folders
from pelbench.errors import InputError, unknown_name
from pelbench.plugins.plugin import FOLDERS, OWN, Entry

# Arguments of a method that pelbench fills in.
SUPPLIED = ("first", "second", "before", "after", "previous")


def discover(kind: str, *, refresh: bool = False) -> dict[str, Entry]:
    """All plugins of a kind, by name: built in, in the working folder, or offered by an installed package."""
    if refresh:
        _discover.cache_clear()
    return _discover(FOLDERS[kind], os.getcwd()).get(kind, {})


def find(kind: str, name: str) -> Entry:
    """The plugin of this name, or an error that lists the valid ones."""
    entries = discover(kind, refresh=name not in discover(kind))
    if name not in entries:
        raise unknown_name(kind, name, entries)
    return entries[name]


def is_built_in(kind: str, name: str) -> bool:
    return name in discover(kind) and _is_shipped(kind, find(kind, name).path)


def _is_shipped(kind: str, path: Path) -> bool:
    return path.is_relative_to(home() / FOLDERS[kind])


def plugin_name(identifier: str) -> str:
    return identifier.replace("_", "-")


@cache
def _discover(folder_name: str, _working_folder: str) -> dict[str, dict[str, Entry]]:
    found: dict[str, dict[str, Entry]] = {}
    for module, path in _modules(folder_name):
        for kind, entry in _entries(module, path, folder_name):
            other = found.setdefault(kind, {}).get(entry.name)
            if other and (_is_shipped(kind, path) or not _is_shipped(kind, other.path)):
                raise InputError(f"the {kind} {entry.name!r} is defined in both {other.path} and {path}; rename one")
            found[kind][entry.name] = replace(entry, replaces=other is not None)
    return {kind: dict(sorted(entries.items())) for kind, entries in found.items()}


def _modules(folder_name: str) -> Iterator[tuple[str, Path]]:
    owners: dict[str, Path] = {}
    for folder in plugin_folders(folder_name):
        for path in sorted([*folder.glob("*.py"), *folder.glob("*/*.py")]):
            parts = path.relative_to(folder).with_suffix("").parts
            # Editors' and file managers' leftovers have dots in their names.
            if any("." in part for part in parts) or not path.is_file() or b"pelbench" not in path.read_bytes():
                continue
            module = ".".join(["pelbench", folder_name, *parts]).removesuffix(".__init__")
            is_taken = parts != ("__init__",) and owners.setdefault(module, path) != path
            yield module + OWN * is_taken, path
    for point in entry_points(group=f"pelbench.{folder_name}"):
        yield point.module, _installed_file(point.module)


def _installed_file(module: str) -> Path:
    top, *rest = module.split(".")
    spec = find_spec(top)  # a dotted name would import its parents
    for name in rest:
        spec = spec and PathFinder.find_spec(name, spec.submodule_search_locations or [])
    if not spec or not spec.origin:
        raise InputError(f"an installed package offers the pelbench plugin module {module!r}, which does not exist")
    return Path(spec.origin)


def _entries(module: str, path: Path, folder_name: str) -> Iterator[tuple[str, Entry]]:
    kinds = {kind: kind for kind, folder in FOLDERS.items() if folder == folder_name}
    source = path.read_bytes()
    if not re.search(rb"(?:^|[\r\n])\W*@(?!kernel\b|cache\b)", source):  # a helper, which need not be parsed
        return
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        # Listed under the file's name, so that it shows as a failure instead of vanishing.
        for kind in kinds:
            if f"@{kind}".encode() in source or f"@pelbench.{kind}".encode() in source:
                yield kind, Entry(plugin_name(path.stem), module, path)
        return
    for node in tree.body:
        if isinstance(node, ast.ImportFrom) and node.module == "pelbench":
            kinds |= {alias.asname: alias.name for alias in node.names if alias.asname and alias.name in kinds}
        if isinstance(node, ast.FunctionDef):
            for decorator in node.decorator_list:
                word = ast.unparse(getattr(decorator, "func", decorator)).rpartition(".")[2]
                if word in kinds:
                    yield kinds[word], _entry(node, decorator, module, path)


def _entry(function: ast.FunctionDef, decorator: ast.expr, module: str, path: Path) -> Entry:
    written = getattr(decorator, "keywords", ())
    constants = {each.arg: each.value.value for each in written if isinstance(each.value, ast.Constant)}
    signature = function.args
    positional = signature.args[len(signature.args) - len(signature.defaults) :]
    parameters = tuple(each.arg for each in positional + signature.kwonlyargs if each.arg not in SUPPLIED)
    keywords = zip(signature.kwonlyargs, signature.kw_defaults, strict=True)
    required = tuple(each.arg for each, default in keywords if default is None and each.arg in parameters)
    name, doc = str(constants.get("name") or plugin_name(function.name)), ast.get_docstring(function) or ""
    gates = {option: constants[option] for option in ("requires", "opt_in") if option in constants}
    return Entry(name, module, path, doc, parameters, required, gates)
