"""Where a module would be imported from, and which installed library it belongs to, without importing it."""

import json
import os
import site
import subprocess
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import Distribution, distributions
from importlib.util import find_spec
from pathlib import Path

from pelbench.core.digests import digest
from pelbench.core.locations import PACKAGE, PLUGIN_FOLDERS
from pelbench.engine.store.versions import HARNESS
from pelbench.plugins.importing import PluginFinder

# Upgrading these reruns nothing. Each cell records their versions.
NUMERICAL_BASE = ("numpy", "scipy", "numba", "llvmlite")
_UNCOUNTED = {*sys.stdlib_module_names, *NUMERICAL_BASE, "pydantic", "pelbench", "__main__"}


def is_library(name: str) -> bool:
    """Whether a top-level module's version counts."""
    return name not in _UNCOUNTED


def is_harness(module: str) -> bool:
    top, _, inner = module.partition(".")
    return top == "pelbench" and (inner in ("", *PLUGIN_FOLDERS) or f"{inner}.".startswith(_HARNESS_PREFIXES))


_HARNESS_PREFIXES = tuple(f"{name}." for name in HARNESS)


@cache
def installed_folders() -> tuple[str, ...]:
    """Those of Python itself and of the installed libraries, each with its last separator."""
    own = (sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
    folders = [*own, *site.getsitepackages(), site.getusersitepackages()]
    # A cluster's modules, or a .pth file, put libraries elsewhere. Compiled ones cannot be imported afresh.
    elsewhere = (find_spec(name) for name in NUMERICAL_BASE)
    folders += [str(Path(spec.origin).parents[1]) for spec in elsewhere if spec and spec.origin]
    return tuple({os.path.join(form, "") for folder in folders for form in (folder, os.path.realpath(folder))})


def search_path(project: str) -> tuple[str, ...]:
    """A worker's `sys.path`. This process's may differ, since Snakemake and plugins add to theirs."""
    return (*_fresh_path(project, os.environ.get("PYTHONPATH")), project)


@cache
def _fresh_path(project: str, _variable: str | None) -> list[str]:
    script = "import sys, json; print(); print(json.dumps(sys.path))"
    return json.loads(subprocess.check_output([sys.executable, "-P", "-c", script], cwd=project).splitlines()[-1])


def locate(module: str, path: tuple[str, ...]) -> ModuleSpec | None:
    top, *inner = module.split(".")
    if top == "pelbench":
        if inner[1:] and inner[0] in PLUGIN_FOLDERS:
            return PluginFinder.find_spec(module)
        spec = _inside(top, [str(PACKAGE.parent)])
    else:
        # An editable install may bring a finder of its own.
        editable = (each.find_spec(top, None) for each in sys.meta_path if "editable" in repr(each).lower())
        spec = _inside(top, list(path)) or next(filter(None, editable), None)
    for name in inner:
        spec = _inside(name, list(spec.submodule_search_locations or ())) if spec else None
    return spec


def _inside(name: str, folders: list[str]) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, folders)
    if spec and spec.origin is None:  # a namespace package's own list would follow sys.path
        spec.submodule_search_locations = [
            folder for parent in folders if os.path.isdir(folder := os.path.join(parent, name))
        ]
    return spec


def library_versions(name: str, path: tuple[str, ...]) -> dict[str, str] | None:
    """The distributions that provide a top-level module, or None if it cannot be imported."""
    if (spec := locate(name, path)) is None:
        return None
    homes = [os.path.dirname(each) for each in spec.submodule_search_locations or [spec.origin or ""]]
    found = [each for home in homes for each in Path(home).glob("*-info") if _provides(each, name)]
    owners = [Distribution.at(each) for each in found] or list(distributions(name=name, path=list(path)))[:1]
    return {each.metadata["Name"] or name: f"{each.version}{_local_build(each, name)}" for each in owners}


def _provides(info: Path, name: str) -> bool:
    for listing, ends in (("RECORD", "/."), ("top_level.txt", "\n")):
        with suppress(OSError):
            text = b"\n" + (info / listing).read_bytes() + b"\n"
            if any(f"\n{name}{end}".encode() in text for end in ends):
                return True
    return False


def _local_build(distribution: Distribution, name: str) -> str:
    """A package installed from a folder or a repository can change and keep its version."""
    if not distribution.read_text("direct_url.json"):
        return ""
    files = (distribution.read_text("RECORD") or "").splitlines()
    own = sorted(line for line in files if line.startswith((f"{name}/", f"{name}.")) and ".pyc," not in line)
    return f" ({digest(own)[:8]})" if own else ""
