"""What the names in a config, a command or a study stand for."""

from functools import cached_property
from typing import Any

from pelbench.errors import InputError, check_names, unknown_name
from pelbench.plugins.discovery import discover, find
from pelbench.runner.config import Config, Variant, expand
from pelbench.runner.questions import Questions
from pelbench.runner.worker import Failure

# Options that only the plugin's own process reads.
_NOT_FOR_PLANNING = {"check", "exempt", "tolerance", "colour", "neighbours", "previous", "takes_bytes", "tune"}


class Catalogue:
    def __init__(self, config: Config, questions: Questions) -> None:
        self.config, self.questions = config, questions

    def options(self, kind: str, name: str) -> dict[str, Any]:
        """As the source shows them; if it computes any, as the imported plugin has them."""
        entry = find(kind, name)
        if set(entry.computed) - _NOT_FOR_PLANNING:
            try:
                return self.questions.ask("declarations:options", name, kind)
            except Failure:  # it will fail in its own cells
                pass
        return entry.options

    def _defaults(self, kind: str) -> dict[str, Variant]:
        """Every plugin that runs without being asked for, under its own name."""
        free = [name for name, entry in discover(kind).items() if not entry.required]
        return {name: Variant(name) for name in free if kind != "dataset" or not self.options(kind, name)["opt_in"]}

    @cached_property
    def variants(self) -> dict[str, dict[str, Variant]]:
        """Everything that the config and the plugin folders name, by kind."""
        known = {kind: self._defaults(kind) for kind in ("method", "dataset", "metric", "study")}
        known["method"] |= expand("method", self.config.methods)
        known["dataset"] |= expand("dataset", self.config.datasets)
        names = {name for kind, each in known.items() for name in [*each, *discover(kind)]}
        names |= {variant.sweep for variant in known["method"].values() if variant.sweep}
        try:
            check_names("name", self.config.exclude, names)
        except InputError as error:
            raise InputError(f"exclude: {error}") from None
        return known

    def choose(self, kind: str, names: list[str] | None, exclude: list[str]) -> dict[str, Variant]:
        """The named variants, or else all but `exclude`. A grid's name stands for all its points."""
        variants = self.variants[kind]
        if names is None:
            return {name: each for name, each in variants.items() if not {name, each.sweep} & set(exclude)}
        known = {name: Variant(name) for name in discover(kind)} | variants
        chosen: dict[str, Variant] = {}
        for name in names:
            if not (found := {key: each for key, each in known.items() if name in (key, each.sweep)}):
                raise unknown_name(kind, name, known)
            chosen |= found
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
            if isinstance(base, str) and base in configured and (not plugin or plugin.required):
                inherited = {kind: base} | (configured[base] or {})
                if name != base or entry:  # it is no longer what its label says
                    inherited = {key: value for key, value in inherited.items() if not key.endswith("label")}
                entry = inherited | (entry or {}) | {kind: inherited[kind]}
            elif isinstance(base, str) and not plugin:
                (variants[name],) = self.choose(kind, [base], []).values()  # one point of a grid, or a mistake
                continue
            variants |= expand(kind, {name: entry})
        return variants
