"""Importing `pelbench.methods.x` and its like from the built-in folder and the user's own."""

import marshal
import sys
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import MAGIC_NUMBER, spec_from_file_location
from types import CodeType
from typing import Any

from pelbench.core.digests import digest, digest_of_bytes
from pelbench.core.files import read_checked, signature, write_checked
from pelbench.core.locations import PLUGIN_FOLDERS, cache_folder, plugin_folders
from pelbench.plugins.plugin import OWN

loaded: dict[str, list[int] | None] = {}  # the files imported from the plugin folders, with their signatures then


def code_of(source: bytes, path: str) -> CodeType:
    """Kept by the source's content. A .pyc would hide an edit that keeps the size and falls within the same second."""
    kept = cache_folder() / "code" / digest(digest_of_bytes(source), path, MAGIC_NUMBER.hex(), sys.flags.optimize)
    if stored := read_checked(kept):
        return marshal.loads(stored)
    code = compile(source, path, "exec", dont_inherit=True)
    write_checked(kept, marshal.dumps(code))
    return code


class FromSource(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        loaded[self.path] = signature(self.path)
        return code_of(self.get_data(self.path), self.path)


class PluginFinder:
    """A subfolder of one name in both places is one package, with or without an `__init__.py`."""

    @staticmethod
    def find_spec(name: str, _path: Any = None, _target: Any = None) -> ModuleSpec | None:
        parts = name.split(".")
        if len(parts) < 3 or parts[0] != "pelbench" or parts[1] not in PLUGIN_FOLDERS:
            return None
        stems = [folder.joinpath(*parts[2:]) for folder in plugin_folders(parts[1])]
        if name.endswith(OWN):
            stems = [stems[-1].with_name(parts[-1].removesuffix(OWN))]
        folders = [str(stem) for stem in stems if stem.is_dir()]
        for file in (file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py"))):
            if file.is_file():
                inside = folders if file.name == "__init__.py" else None
                loader = FromSource(name, str(file))
                return spec_from_file_location(name, file, loader=loader, submodule_search_locations=inside)
        if not folders:
            return None
        (package := ModuleSpec(name, None)).submodule_search_locations = folders
        return package


def package_path(folder_name: str) -> list[str]:
    """The `__path__` of the package for a plugin folder."""
    if PluginFinder not in sys.meta_path:
        sys.meta_path.insert(0, PluginFinder)
    return [str(folder) for folder in plugin_folders(folder_name)]
