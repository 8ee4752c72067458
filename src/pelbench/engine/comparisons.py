"""The comparisons that a working folder has: the main run, `quick`, the named ones and the studies."""

import re
from pathlib import Path
from typing import Any

from pelbench.core.files import write_whole
from pelbench.engine.config import CHOICES, Config, shipped_config
from pelbench.engine.store.layout import Store, study_id
from pelbench.errors import InputError, check_names
from pelbench.packs.selection import BOARD, QUICK, Comparison
from pelbench.plugins.discovery import discover

RULES = "all quick publish estimate collect draw page table_or_figure export scores tables figures pictures report"

# The studies that run when they are named, and for `publish`.
OWN_WORK = ("ablation", "agreement", "generators", "robustness")


class Comparisons:
    """`overrides` is what the command line has set; `config` includes it."""

    def __init__(self, config: Config, overrides: dict[str, Any], store: Store) -> None:
        self._config, self._store = config, store
        self.studies = {}
        for name in discover("study"):
            self.studies[name] = self._completed(Comparison(study=name), study_id(name))
        check_names("study", config.only_studies or (), self.studies)
        quick = config.quick or shipped_config().quick
        assert quick
        self.board, self.quick = self._completed(config.chosen, BOARD), self._completed(quick, QUICK)
        self.board.classics = self.quick.classics = quick.methods or []

        named = self._remembered()
        for name, comparison in config.comparisons.items():
            given = {
                key: value for key, value in comparison if key in comparison.model_fields_set and value is not None
            }
            named[name] = config.chosen.model_copy(update=given)
        is_chosen_now = any(key in overrides for key in CHOICES.values())
        self.is_new = bool(config.name) and (is_chosen_now or config.name not in named)
        if self.is_new:
            self._check_free(config.name)
            named[config.name] = config.chosen
        if config.name and "only_studies" in overrides:
            raise InputError("a named comparison has no studies; run them as targets of their own")
        self.named = {self._checked(name): self._completed(each, name) for name, each in named.items()}
        # What the target `all` makes.
        self.main = self.named[config.name] if config.name else self.board
        self.also = [] if config.name or is_chosen_now else [self.named[name] for name in config.comparisons]
        is_excluded = set(config.exclude) & {*self.quick.classics, *(quick.datasets or ())}
        self.starts_with_quick = not (config.name or self.board.is_narrowed or self.board.packs or is_excluded)

    def all(self) -> dict[str, Comparison]:
        """By folder."""
        return {each.folder: each for each in (self.board, self.quick, *self.named.values(), *self.studies.values())}

    def define(self, name: str, comparison: Comparison) -> None:
        """Keep a comparison that the command line has named, for later runs."""
        self._check_free(name)
        path = self._store.results / "comparisons" / self._checked(name) / "selection.json"
        write_whole(path, comparison.model_dump_json(exclude_defaults=True, indent=1) + "\n")

    def _completed(self, comparison: Comparison, name: str) -> Comparison:
        return comparison.model_copy(update={"name": name, "exclude": self._config.exclude + comparison.exclude})

    def _check_free(self, name: str) -> None:
        if name in self._config.comparisons:
            raise InputError(f"the config defines the comparison {name}; change it there, or use another name")

    def _checked(self, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,59}", name):
            raise InputError(f"{name!r} cannot name a comparison; use up to 60 letters, digits, - and _")
        if name in (*RULES.split(), BOARD, *self.studies) or name.startswith("of-"):
            raise InputError(f"{name!r} cannot name a comparison, since the workflow uses it; choose another name")
        return name

    def _remembered(self) -> dict[str, Comparison]:
        found = {}
        for folder in sorted(self._store.results.glob("comparisons/*/")):
            path = _definition(folder)
            if path and folder.name not in self.studies:
                try:
                    found[folder.name] = Comparison.model_validate_json(path.read_bytes())
                except ValueError:
                    raise InputError(f"{path} is damaged; delete it, and name the comparison again") from None
        return found


def _definition(folder: Path) -> Path | None:
    """0.1.0 kept it in comparison.json, where the results' description now is."""
    for path in (folder / "selection.json", folder / "comparison.json"):
        if path.exists() and not path.read_bytes().startswith(b'{"format":'):
            return path
    return None


def for_export(dataset: str) -> Comparison:
    """The comparison behind a dataset's export, which changes whenever that data does."""
    return Comparison(name=f"of-data-{dataset}", methods=[], datasets=[dataset], metrics=[])
