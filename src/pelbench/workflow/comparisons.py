"""The comparisons that a working folder has: the leaderboard, `quick`, the named ones and the studies."""

import re
from pathlib import Path
from typing import Any

from pelbench.errors import InputError, check_names
from pelbench.files import write_whole
from pelbench.plugins.discovery import discover
from pelbench.runner.config import Config, Selection
from pelbench.store.layout import BOARD, QUICK, Store, study_id
from pelbench.store.manifest import Comparison, Manifest

RULES = (
    *("all", "quick", "publish", "download", "estimate", "collect", "table_or_figure", "export"),
    *("scores", "tables", "figures", "pictures", "report"),
)
EXPORT = "of-data-"
_CHOICES = ("methods", "datasets", "sequences")


class Comparisons:
    """`overrides` is what the command line has set; `config` includes it."""

    def __init__(self, config: Config, overrides: dict[str, Any], store: Store) -> None:
        self._config, self._store = config, store
        self.studies = {
            name: Comparison(name=study_id(name), study=name, exclude=config.exclude) for name in discover("study")
        }
        self._only = only = Selection(**{kind: getattr(config, f"only_{kind}") for kind in _CHOICES})
        is_chosen_now = any(f"only_{kind}" in overrides for kind in _CHOICES)
        self.board = self._of(BOARD, "", only)
        check_names("study", config.only_studies or (), self.studies)
        if config.only_studies is not None:
            self.board.studies = config.only_studies
        elif not self.board.is_narrowed:
            self.board.studies = [
                name
                for name, entry in discover("study").items()
                if name not in config.exclude and not entry.options["opt_in"]
            ]
        self.quick = self._of(QUICK, QUICK, config.quick)

        named = self._remembered() | config.comparisons
        if config.name in config.comparisons and is_chosen_now:
            raise InputError(f"the config defines the comparison {config.name}; change it there, or use another name")
        if config.name and (is_chosen_now or config.name not in named):
            named[config.name] = only
        if config.name and "only_studies" in overrides:
            raise InputError("a named comparison has no studies; run them as targets of their own")
        self.named = {name: self._named(name, selection) for name, selection in named.items()}
        # What the target `all` makes.
        self.main = self.named[config.name] if config.name else self.board
        self.also = [] if config.name or is_chosen_now else [self.named[name] for name in config.comparisons]

    def _of(self, name: str, folder: str, selection: Selection) -> Comparison:
        return Comparison(name=name, folder=folder, exclude=self._config.exclude, **selection.model_dump())

    def _named(self, name: str, selection: Selection) -> Comparison:
        if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,59}", name):
            raise InputError(
                f"{name!r} cannot name a comparison; use up to 60 letters, digits, hyphens and underscores"
            )
        if name in (*RULES, BOARD, *self.studies) or name.startswith("of-"):
            raise InputError(f"{name!r} cannot name a comparison, since the workflow uses it; choose another name")
        if name in self._config.comparisons:
            selection = self._only.model_copy(
                update={key: value for key, value in selection if value not in (None, {})}
            )
        return self._of(name, f"comparisons/{name}", selection)

    def _definition(self, name: str) -> Path:
        return self._store.results / "comparisons" / name / "comparison.json"

    def _remembered(self) -> dict[str, Selection]:
        """Those that earlier runs named on the command line."""
        found = {}
        for path in sorted(self._store.results.glob("comparisons/*/comparison.json")):
            try:
                found[path.parent.name] = Selection.model_validate_json(path.read_bytes())
            except ValueError:
                raise InputError(f"{path} is damaged; delete it, and name the comparison again") from None
        return {name: each for name, each in found.items() if name not in self.studies}

    def remember(self) -> None:
        if (name := self._config.name) and name not in self._config.comparisons:
            write_whole(
                self._definition(name),
                self.main.model_dump_json(
                    include={*_CHOICES, "metrics", "variants", "figures"}, exclude_defaults=True, indent=1
                )
                + "\n",
            )

    def all(self) -> dict[str, Comparison]:
        return {each.name: each for each in (self.board, self.quick, *self.named.values(), *self.studies.values())}

    def get(self, name: str) -> Comparison | None:
        """Also the one behind a dataset's export, whose manifest changes whenever that data does."""
        if name.startswith(EXPORT):
            dataset = name.removeprefix(EXPORT)
            return Comparison(name=name, folder=f"data/{dataset}", methods=[], datasets=[dataset], metrics=[])
        return self.all().get(name)

    def define(self, name: str, selection: Selection) -> None:
        """As if an earlier run had named it."""
        if name in self._config.comparisons:
            raise InputError(f"the config defines the comparison {name}; use another name")
        self._named(name, selection)
        write_whole(self._definition(name), selection.model_dump_json(exclude_defaults=True, indent=1) + "\n")

    def stored(self) -> list[tuple[Comparison, Manifest]]:
        """Each manifest in the store, with its comparison as it is defined now; the leaderboard's as it was run."""
        defined = self.all()
        del defined[BOARD]
        manifests = filter(None, map(Manifest.read, sorted(self._store.manifests.glob("*.json"))))
        return [(defined.get(each.comparison.name, each.comparison), each) for each in manifests]
