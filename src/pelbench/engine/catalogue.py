"""What the names in a config, a command or a study stand for."""

from contextlib import suppress
from typing import Any

from pelbench.core.digests import digest
from pelbench.engine.asking import Asker
from pelbench.engine.calls.declarations import declaration
from pelbench.engine.config import Config, shipped_entries
from pelbench.engine.entries import Variant, expand
from pelbench.engine.store.watching import texts_in
from pelbench.engine.worker import Failure
from pelbench.errors import InputError, check_names, unknown_name
from pelbench.packs.views import Split
from pelbench.plugins.discovery import discover, find
from pelbench.plugins.plugin import OPTIONS

_KINDS = ("method", "dataset", "metric", "study")


def company_of(plugin: str, parameters: Any) -> tuple[str, ...]:
    """Variants of a plugin can share a worker, unless their parameters bring in different plugins."""
    known = [name for kind in ("dataset", "method") for name in discover(kind)]
    return plugin, *sorted({*texts_in(parameters)}.intersection(known))


def neighbourhood(kind: str, name: str) -> str:
    """The plugins of one file, or of one subfolder, are asked about in one process."""
    return ".".join(find(kind, name).module.split(".")[:3])


class Catalogue:
    def __init__(self, config: Config, asker: Asker) -> None:
        self.config, self.asker = config, asker
        self._configured = {"method": expand("method", config.methods), "dataset": expand("dataset", config.datasets)}
        names = {name for kind in _KINDS for name in discover(kind)} | {*config.methods, *config.datasets}
        try:
            names |= self._configured["method"].keys()
            if not names.issuperset(config.exclude):
                check_names("name", config.exclude, names | shipped_entries().keys())
        except InputError as error:
            raise InputError(f"exclude: {error}") from None

    def options(self, kind: str, name: str) -> dict[str, Any]:
        """A plugin that cannot be imported has the defaults, and will fail in its own cells."""
        with suppress(Failure):
            return OPTIONS[kind] | self.asker.ask(neighbourhood(kind, name), declaration, kind, name)
        return OPTIONS[kind] | find(kind, name).gates | {"defaults": {}}

    def key_of(self, variant: Variant) -> str:
        """A parameter set to its default is as one not set, so that the two variants share their cells."""
        defaults = self.options("method", variant.plugin)["defaults"] if variant.parameters else {}
        given = {name: _comparable(value) for name, value in variant.parameters.items()}
        changed = {name: value for name, value in given.items() if defaults.get(name, ...) != value}
        return digest(variant.plugin, changed, variant.depends)[:12]

    def split_of(self, variant: Variant) -> Split:
        """Damaged copies of test data are test data too."""
        source = variant.parameters.get("source")
        inner = {"dataset": source} if isinstance(source, str) else source
        if not variant.split and isinstance(inner, dict) and str(inner.get("dataset")) in discover("dataset"):
            return self.split_of(Variant(inner["dataset"], inner))
        return variant.split or self.options("dataset", variant.plugin)["split"]

    def is_redrawn(self, variant: Variant) -> bool:
        """Whether it is a generator of test scenes, with another seed than its published one."""
        options = self.options("dataset", variant.plugin)
        published = options["defaults"].get("seed")
        return options["split"] == "test" and variant.parameters.get("seed", published) != published

    def variants(self, kind: str) -> dict[str, Variant]:
        """Every plugin that needs no parameter, under its own name, and the config's entries."""
        free = {name: Variant(name) for name, entry in discover(kind).items() if not entry.required}
        return free | self._configured.get(kind, {})

    def _is_usual(self, kind: str, name: str) -> bool:
        """Whether a plugin of this name runs without being asked for."""
        if name not in discover(kind) or discover(kind)[name].required:
            return False
        return not ("opt_in" in OPTIONS[kind] and self.options(kind, name)["opt_in"])

    def choose(self, kind: str, names: list[str] | None, exclude: list[str]) -> dict[str, Variant]:
        """The named variants, or else all but `exclude`. A grid's name stands for all its points."""
        variants = self.variants(kind)
        if names is None:
            variants = {name: each for name, each in variants.items() if not {name, each.sweep} & set(exclude)}
            usual = [name for name in variants if self._is_usual(kind, name)]
            return {name: variants[name] for name in (*usual, *self._configured.get(kind, ())) if name in variants}
        known = {name: Variant(name) for name in discover(kind)} | variants
        chosen: dict[str, Variant] = {}
        for name in names:
            found = {key: each for key, each in known.items() if name in (key, each.sweep)}
            shipped = shipped_entries() if kind == "method" and not found else {}
            if not found and name not in shipped:
                raise unknown_name(kind, name, [*known, *shipped])
            chosen |= found or expand(kind, {name: shipped[name]})
        return chosen

    def of_study(self, kind: str, section: Any) -> dict[str, Variant]:
        """A run's methods or datasets. A plugin's name means its defaults; other names may be the config's."""
        if not isinstance(section, dict | list):
            raise InputError(f"{kind}s: expected a list of names, or entries as in the config, not {section!r:.60}")
        variants: dict[str, Variant] = {}
        for name, entry in section.items() if isinstance(section, dict) else ((name, None) for name in section):
            if not isinstance(name, str) or not isinstance(entry, dict | None):
                raise InputError(f"{kind}s: {name!r}: expected a name, and its parameters as a dict")
            base = (entry or {}).get(kind, name)
            configured = self.config.methods if kind == "method" else self.config.datasets
            plugin = discover(kind).get(base) if isinstance(base, str) else None
            if not (plugin or entry):
                variants |= self.choose(kind, [name], [])
            elif not plugin and "[" in str(base):  # one point of a grid
                (variants[name],) = self.choose(kind, [base], []).values()
            else:
                needed = configured.get(base) if plugin and plugin.required else None
                variants |= expand(kind, {name: (needed or {}) | (entry or {})}, configured)
        return variants


def _comparable(value: Any) -> Any:
    return float(value) if type(value) is int and abs(value) < 2**53 else value
