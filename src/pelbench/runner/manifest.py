"""Describing a comparison: its methods, datasets and metrics, each with the content key of what it depends on."""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pelbench.errors import InputError, unknown_name
from pelbench.locations import PACKAGE
from pelbench.plugins.discovery import Entry, discover, find
from pelbench.runner.config import Variant
from pelbench.runner.layout import FORMAT_VERSION
from pelbench.runner.ledger import Ledger
from pelbench.runner.worker import Failure, Worker
from pelbench.sources import digest, source_digest

Manifest = dict[str, Any]
_NAMED_BY = {"method": ("method", "search", "criterion"), "dataset": ("dataset",)}


def empty_manifest() -> Manifest:
    """`runs` pairs up datasets and methods; `missing` names absent datasets, `notes` explain, `faults` are failures."""
    sections: Manifest = {"methods": {}, "datasets": {}, "metrics": {}, "runs": [], "notes": [], "faults": []}
    return sections | {"format": FORMAT_VERSION, "missing": []}


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _words(text: str) -> list[str]:
    """The text itself, and its words if it is a command line."""
    with suppress(ValueError):
        return [text, *(word.rpartition("=")[2] for word in shlex.split(text))]
    return [text]


def _comparable(value: Any) -> Any:
    return float(value) if type(value) is int and abs(value) < 2**53 else value


class Describer:
    """Fills manifests, importing plugins only in the worker."""

    def __init__(self, ledger: Ledger, worker: Worker) -> None:
        self.ledger, self.worker = ledger, worker
        self.source = cache(source_digest)
        self._listings: dict[str, Any] = {}

    def ask(self, question: str, *arguments: Any) -> Any:
        return self.worker.call(f"pelbench.runner.questions:{question}", *arguments)

    def key(self, kind: str, variant: Variant) -> str:
        """Covers the plugin, the plugins that its parameters name, and the values that differ from the defaults."""
        entry = find(kind, variant.plugin)
        given = {name: _comparable(value) for name, value in variant.parameters.items()}
        changed = {name: value for name, value in given.items() if entry.defaults.get(name, ...) != value}
        involved: dict[Path, Entry] = {entry.path: entry}
        pending, seen = list(_strings(entry.defaults | given)), set()
        while pending:
            if (word := pending.pop()) not in seen:
                seen.add(word)
                for named in filter(None, (discover(other).get(word) for other in _NAMED_BY[kind])):
                    involved[named.path] = named
                    pending += _strings(named.defaults)
        return digest(FORMAT_VERSION, entry.name, changed, sorted(map(self.source, involved)))

    def method(self, name: str, variant: Variant) -> dict[str, Any]:
        entry = find("method", variant.plugin)
        # A script that a command runs, or flows made elsewhere, are as much the method as its source is.
        paths = [os.path.expanduser(word) for text in _strings(variant.parameters) for word in _words(text)]
        files = [self.ledger.content(path) for path in paths if os.path.isfile(path)]
        if isinstance(folder := variant.parameters.get("folder"), str):
            files.append(self.ledger.content(os.path.expanduser(folder)))
        key = digest(self.key("method", variant), files, self.source(PACKAGE / "estimation.py"))
        if variant.parameters or entry.required:
            self.ledger.remember(f"checked {key}", True, lambda: self._check(name, variant))
        return {
            "key": key,
            "plugin": variant.plugin,
            "parameters": variant.parameters,
            "family": str(entry.options.get("family", "other")),
            "paper": str(entry.options.get("paper", "")),
            "summary": entry.summary,
            "sweep": variant.sweep,
            "point": variant.point,
        }

    def _check(self, name: str, variant: Variant) -> None:
        try:
            self.ask("check_parameters", "method", variant.plugin, variant.parameters)
        except Failure as failure:  # a plugin that cannot be imported fails in its own cells
            if failure.phase == "parameters" and "InputError" in failure.raised:
                raise InputError(f"methods.{name}: {failure.message}") from None

    def dataset(self, name: str, variant: Variant) -> dict[str, Any]:
        """Raises Failure when the data cannot be had, and InputError for a mistake in the config."""
        key = self.key("dataset", variant)
        if key not in self._listings:
            try:
                self._listings[key] = self.ask("list_sequences", variant.plugin, variant.parameters)
            except Failure as failure:
                if variant.parameters and "InputError" in failure.raised and "DataUnavailable" not in failure.raised:
                    raise InputError(f"datasets.{name}: {failure.message}") from None
                self._listings[key] = failure
        if isinstance(listing := self._listings[key], Failure):
            raise listing
        sequences = {}
        for sequence in variant.sequences or listing:
            if (listed := listing.get(sequence)) is None:
                raise InputError(f"datasets.{name}: {unknown_name('sequence', sequence, listing)}")
            sequences[sequence] = {
                "key": digest(key, sequence, [self.ledger.content(file) for file in listed["files"]]),
                "truth": digest([self.ledger.content(file) for file in listed["truth_files"]])[:8],
                "note": listed["note"],
                "length": listed["length"],
            }
        entry = find("dataset", variant.plugin)
        return {
            "plugin": variant.plugin,
            "parameters": variant.parameters,
            "built_in": bool(entry.options.get("built_in")),
            "paper": str(entry.options.get("paper", "")),
            "substitute": "",
            "sequences": sequences,
        }

    def metric(self, name: str) -> dict[str, Any]:
        entry = find("metric", name)
        options = {"label": name, "unit": "", "better": "lower", "pooled": False} | entry.options
        return options | {"key": digest(name, self.source(entry.path))[:8]}

    def add_run(
        self,
        manifest: Manifest,
        methods: dict[str, Variant],
        datasets: dict[str, Variant],
        metrics: list[str],
        store_flows: bool,
    ) -> None:
        """Add every method on every dataset, leaving out with a note what cannot run here."""
        absent: dict[str, list[str]] = {}
        for name, variant in methods.items():
            if (module := find("method", variant.plugin).options.get("requires")) and not find_spec(module):
                absent.setdefault(module, []).append(name)
            else:
                _define(manifest["methods"], name, self.method(name, variant))
        for module, names in absent.items():
            remedy = "install pelbench with the extra 'peers'" if module == "cv2" else "install it"
            manifest["notes"].append(f"Left out: {', '.join(names)}, for want of the module {module}; {remedy}.")
        for name, variant in datasets.items():
            self._add_dataset(manifest, name, variant)
        manifest["metrics"] |= {name: self.metric(name) for name in metrics}
        manifest["runs"].append(
            {
                "methods": [name for name in methods if name in manifest["methods"]],
                "datasets": [name for name in datasets if name in manifest["datasets"]],
                "metrics": metrics,
                "store_flows": store_flows,
            }
        )
        for section in ("notes", "faults", "missing"):
            manifest[section] = list(dict.fromkeys(manifest[section]))

    def _add_dataset(self, manifest: Manifest, name: str, variant: Variant) -> None:
        try:
            _define(manifest["datasets"], name, self.dataset(name, variant))
        except Failure as failure:
            manifest["missing"].append(name)
            if "DataUnavailable" not in failure.raised:
                manifest["faults"].append(f"The dataset {name} failed ({failure.status}): {failure.message}")
            elif not variant.substitute:
                manifest["notes"].append(f"Missing dataset {name}: {failure.message}")
            else:
                note = f"the built-in {variant.substitute.plugin} stands in for {variant.plugin}, which is missing"
                manifest["datasets"][name] = self.dataset(name, variant.substitute) | {"substitute": note}


def _define(section: dict[str, Any], name: str, description: dict[str, Any]) -> None:
    if section.setdefault(name, description) != description:
        raise InputError(f"the name {name!r} is given two different meanings")


def cells_of(manifest: Manifest) -> Iterator[tuple[str, str, str, str, dict[str, Any]]]:
    """Each cell's id, with its dataset, sequence, method and run."""
    for run in manifest["runs"]:
        for dataset in run["datasets"]:
            for sequence, described in manifest["datasets"][dataset]["sequences"].items():
                for method in run["methods"]:
                    yield f"{manifest['methods'][method]['key']}/{described['key']}", dataset, sequence, method, run
