"""What the names in a config, a command or a study stand for."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pelbench.core.digests import digest
from pelbench.core.files import shown, slug
from pelbench.engine.asking import Asker
from pelbench.engine.calls.declarations import declaration
from pelbench.engine.config import Config, shipped_entries
from pelbench.engine.entries import expand
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.watching import places_of, texts_in
from pelbench.engine.worker import Failure
from pelbench.errors import InputError, check_names
from pelbench.packs.description import Dataset, Description, Method
from pelbench.plugins.discovery import discover, find
from pelbench.plugins.plugin import OPTIONS

_MODELS: dict[str, Any] = {"method": Method, "dataset": Dataset}


def company_of(plugin: str, parameters: Any) -> tuple[str, ...]:
    """Variants of a plugin can share a worker, unless their parameters bring in different plugins."""
    known = [name for kind in ("dataset", "method") for name in discover(kind)]
    return plugin, *sorted({*texts_in(parameters)}.intersection(known))


def neighbourhood(kind: str, name: str) -> str:
    """The plugins of one file, or of one subfolder, are asked about in one process."""
    return ".".join(find(kind, name).module.split(".")[:3])


def texts_of(declared: Any) -> list[str]:
    """An option that takes a list may be given one text."""
    return [declared] if isinstance(declared, str) else list(map(str, declared))


class Catalogue:
    def __init__(self, config: Config, facts: Facts, asker: Asker) -> None:
        self.config, self.facts, self.asker = config, facts, asker
        self._entries = {"method": config.methods, "dataset": config.datasets}
        self._configured = {kind: expand(kind, entries) for kind, entries in self._entries.items()}
        self._variants = {}
        for kind, model in _MODELS.items():
            plain = {name: model(plugin=name) for name, entry in discover(kind).items() if not entry.required}
            self._variants[kind] = plain | self._configured[kind]
        self._folders = facts.store.cell_folders()
        names = [*self.known("method"), *self.known("dataset"), *discover("metric"), *discover("study")]
        try:
            check_names("name", config.exclude, names)
        except InputError as error:
            raise InputError(f"exclude: {error}") from None

    def options(self, kind: str, name: str) -> dict[str, Any]:
        """A plugin that cannot be imported has the defaults, and will fail in its own cells."""
        with suppress(Failure):
            return OPTIONS[kind] | self.asker.ask(neighbourhood(kind, name), declaration, kind, name)
        return OPTIONS[kind] | find(kind, name).gates | {"defaults": {}}

    def key_of(self, method: Method) -> str:
        """A parameter set to its default is as one not set, so that the two variants share their cells."""
        defaults = self.options("method", method.plugin)["defaults"] if method.parameters else {}
        given = {name: _comparable(value) for name, value in method.parameters.items()}
        changed = {name: value for name, value in given.items() if defaults.get(name, ...) != value}
        return digest(method.plugin, changed, method.depends)[:12]

    def has_run(self, method: Method) -> bool:
        """Whether the store has any cell of a method, current or not. The plugin is imported only if it may have."""
        start = f"{slug(method.plugin)[:40]}-"
        if not any(folder.startswith(start) for each in self._folders.values() for folder, _ in each):
            return False
        return self.key_of(method) in self._folders

    def label_of(self, name: str, dataset: Dataset) -> str:
        if name == dataset.plugin and not dataset.label:
            return str(self.options("dataset", name)["label"])
        return dataset.label

    def is_redrawn(self, dataset: Dataset) -> bool:
        """Whether it is a generator of test scenes, with another seed than its published one."""
        options = self.options("dataset", dataset.plugin)
        published = options["defaults"].get("seed")
        return options["split"] == "test" and dataset.parameters.get("seed", published) != published

    def check_plugin(self, run: Description, kind: str, name: str, plugin: str, more: Iterable[str] = ()) -> None:
        """Say if it replaces a built-in one. A misspelt path in `depends` would follow nothing, in silence."""
        entry = find(kind, plugin)
        if entry.replaces:
            run.note(
                "advice", f"The {kind} {plugin} is yours, from {shown(entry.path)}, and not pelbench's of that name."
            )
        beside = str(entry.path.parent)
        for each in [*texts_of(self.options(kind, plugin)["depends"]), *more]:
            paths = places_of(each, self.facts.project, beside)
            if not (each.startswith("$") or shutil.which(each) or any(map(os.path.exists, paths))):
                run.note("advice", f"The {kind} {name} depends on {each}, which does not exist.")

    def variants(self, kind: str) -> dict[str, Any]:
        """Every method or dataset that needs no parameter, under its own name, and the config's entries."""
        return self._variants[kind]

    def known(self, kind: str) -> set[str]:
        """Every name that `choose` takes."""
        shipped = shipped_entries() if kind == "method" else ()
        return {*self.variants(kind), *self._entries[kind], *discover(kind), *shipped}

    def names(self, kind: str, named: list[str] | None, exclude: list[str]) -> list[str]:
        """The named plugins, or else those that run without being asked for."""
        if named is not None:
            check_names(kind, named, discover(kind))
            return list(dict.fromkeys(named))
        usual = [name for name, entry in discover(kind).items() if not entry.required and name not in exclude]
        if "opt_in" in OPTIONS[kind]:
            return [name for name in usual if not self.options(kind, name)["opt_in"]]
        return usual

    def choose(self, kind: str, named: list[str] | None, exclude: list[str]) -> dict[str, Any]:
        """The named methods or datasets, or else all but `exclude`. A grid's name stands for all its points."""
        variants = self.variants(kind)
        if named is None:
            usual = [*self.names(kind, None, exclude), *self._configured[kind]]
            return {name: variants[name] for name in usual if not {name, _grid_of(variants[name])} & set(exclude)}
        chosen: dict[str, Any] = {}
        check_names(kind, named, self.known(kind))
        for name in named:
            found = {key: each for key, each in variants.items() if name in (key, _grid_of(each))}
            chosen |= found or expand(kind, {name: {}})
        return chosen

    def of_study(self, kind: str, section: Any) -> dict[str, Any]:
        """A run's methods or datasets. A plugin's name means its defaults; other names may be the config's."""
        if not isinstance(section, dict | list):
            raise InputError(f"{kind}s: expected a list of names, or entries as in the config, not {section!r:.60}")
        variants: dict[str, Any] = {}
        for name, entry in section.items() if isinstance(section, dict) else ((name, None) for name in section):
            if not isinstance(name, str) or not isinstance(entry, dict | None):
                raise InputError(f"{kind}s: {name!r}: expected a name, and its parameters as a dict")
            variants |= self._of_entry(kind, name, entry or {})
        return variants

    def _of_entry(self, kind: str, name: str, entry: dict[str, Any]) -> dict[str, Any]:
        base, configured = str(entry.get(kind, name)), self._entries[kind]
        if base in discover(kind):
            needed = configured.get(base) if find(kind, base).required else None  # such as the path of Sintel
            return expand(kind, {name: (needed or {}) | entry}, configured)
        if not entry:
            return self.choose(kind, [name], [])
        if "[" in base:  # one point of a grid
            return {name: self.choose(kind, [base], [])[base]}
        return expand(kind, {name: entry}, configured)


def _grid_of(variant: Method | Dataset) -> str:
    return variant.sweep if isinstance(variant, Method) else ""


def _comparable(value: Any) -> Any:
    return float(value) if type(value) is int and abs(value) < 2**53 else value
