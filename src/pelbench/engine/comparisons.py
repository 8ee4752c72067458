"""The comparisons that a working folder has: the leaderboard, `quick`, the named ones and the studies."""

import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pelbench.core.files import write_whole
from pelbench.engine.config import Config, Selection
from pelbench.engine.store.layout import BOARD, QUICK, Store, study_id
from pelbench.engine.store.manifest import Manifest
from pelbench.errors import InputError, check_names
from pelbench.packs.description import Comparison
from pelbench.plugins.discovery import discover

RULES = (
    *("all", "quick", "publish", "download", "estimate", "collect", "table_or_figure", "export"),
    *("scores", "tables", "figures", "pictures", "report"),
)
CHOICES = {
    "methods": "only_methods",
    "datasets": "only_datasets",
    "sequences": "only_sequences",
    "split": "split",
    "metrics": "only_metrics",
    "with": "with",
}
_DEFINITION = "selection.json"


class Comparisons:
    """`overrides` is what the command line has set; `config` includes it."""

    def __init__(self, config: Config, overrides: dict[str, Any], store: Store) -> None:
        self._config, self._store = config, store
        self.studies = {
            name: Comparison(name=study_id(name), study=name, exclude=config.exclude) for name in discover("study")
        }
        settings = config.model_dump(by_alias=True)
        self._only = only = Selection(**{kind: settings[key] for kind, key in CHOICES.items()})
        if only.metrics:  # without it, a method could gain places by declining hard pixels
            only.metrics = list(dict.fromkeys([*only.metrics, "density"]))
        is_chosen_now = any(key in overrides for key in CHOICES.values())
        check_names("study", config.only_studies or (), self.studies)
        self.board, self.quick = self._of(BOARD, "", only), self._of(QUICK, QUICK, config.quick)

        named = self._remembered() | config.comparisons
        if config.name in config.comparisons and is_chosen_now:
            raise InputError(f"the config defines the comparison {config.name}; change it there, or use another name")
        if config.name and (is_chosen_now or config.name not in named):
            named[config.name] = only
        if config.name and "only_studies" in overrides:
            raise InputError("a named comparison has no studies; run them as targets of their own")
        self._selections = named
        self.named = {name: self._named(name, selection) for name, selection in named.items()}
        # What the target `all` makes.
        self.main = self.named[config.name] if config.name else self.board
        self.also = [] if config.name or is_chosen_now else [self.named[name] for name in config.comparisons]

    def _of(self, name: str, folder: str, selection: Selection) -> Comparison:
        chosen = selection.model_dump(by_alias=False, exclude_none=True)
        return Comparison(name=name, folder=folder, exclude=self._config.exclude, **chosen)

    def _named(self, name: str, selection: Selection) -> Comparison:
        if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,59}", name):
            raise InputError(
                f"{name!r} cannot name a comparison; use up to 60 letters, digits, hyphens and underscores"
            )
        if name in (*RULES, BOARD, *self.studies) or name.startswith("of-"):
            raise InputError(f"{name!r} cannot name a comparison, since the workflow uses it; choose another name")
        if name in self._config.comparisons:
            given = {key: value for key, value in selection if value not in (None, {})}
            selection = self._only.model_copy(update=given)
        return self._of(name, f"comparisons/{name}", selection)

    def _definition(self, name: str) -> Path:
        return self._store.results / "comparisons" / name / _DEFINITION

    def _remembered(self) -> dict[str, Selection]:
        """Those that earlier runs named on the command line. 0.1.0 kept them in comparison.json."""
        found = {}
        for folder in sorted(self._store.results.glob("comparisons/*/")):
            for path in (folder / _DEFINITION, folder / "comparison.json"):
                if folder.name not in found and path.exists() and not path.read_bytes().startswith(b'{"format":'):
                    try:
                        found[folder.name] = Selection.model_validate(json.loads(path.read_bytes()))
                    except ValueError:
                        raise InputError(f"{path} is damaged; delete it, and name the comparison again") from None
        return {name: each for name, each in found.items() if name not in self.studies}

    def remember(self) -> None:
        for name in self._selections.keys() - self._config.comparisons.keys():
            self.define(name, self._selections[name])

    def define(self, name: str, selection: Selection) -> None:
        """As if an earlier run had named it."""
        if name in self._config.comparisons:
            raise InputError(f"the config defines the comparison {name}; use another name")
        self._named(name, selection)
        path, text = self._definition(name), selection.model_dump_json(exclude_defaults=True, indent=1) + "\n"
        if not path.exists() or path.read_bytes() != text.encode():
            write_whole(path, text)

    def all(self) -> dict[str, Comparison]:
        return {each.name: each for each in (self.board, self.quick, *self.named.values(), *self.studies.values())}

    def stored(self, apart_from: Collection[str] = ()) -> list[tuple[Comparison, Manifest]]:
        """Each manifest in the store, with its comparison as it is defined now; the leaderboard's as it was run."""
        defined = self.all()
        del defined[BOARD]
        paths = [path for path in sorted(self._store.manifests.glob("*.json")) if path.stem not in apart_from]
        manifests = filter(None, map(Manifest.read, paths))
        return [(defined.get(each.comparison.name, each.comparison), each) for each in manifests]


def for_export(dataset: str) -> Comparison:
    """The comparison behind a dataset's export, which changes whenever that data does."""
    folder = f"store/data/{dataset}"
    return Comparison(name=f"of-data-{dataset}", folder=folder, methods=[], datasets=[dataset], metrics=[])
