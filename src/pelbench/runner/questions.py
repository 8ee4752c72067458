"""What the planner asks its worker, since the answers need plugins to be imported."""

import json
from collections import Counter
from typing import Any

from pelbench import plugins
from pelbench.errors import InputError
from pelbench.plugins.discovery import is_built_in
from pelbench.plugins.parameters import resolve
from pelbench.runner.worker import announce
from pelbench.types import Sequence


def check_parameters(kind: str, name: str, parameters: dict[str, Any]) -> None:
    announce("import")
    plugin = plugins.load(kind, name)
    announce("parameters")
    resolve(plugin, parameters)


def check_contract(name: str, clause: str, parameters: dict[str, Any]) -> str:
    from pelbench import estimation

    announce("method")
    return estimation.check_contract(name, clause, parameters)


def open_dataset(name: str, parameters: dict[str, Any]) -> dict[str, Sequence]:
    """Fetch a dataset if need be, and give its sequences by name."""
    check_parameters("dataset", name, parameters)
    plugin = plugins.load("dataset", name)
    # A built-in dataset is not timed, since a download takes as long as it takes.
    announce("dataset", timed=not is_built_in("dataset", name))
    sequences = list(plugin.function(**resolve(plugin, parameters)))
    if not all(isinstance(each, Sequence) and isinstance(each.name, str) for each in sequences):
        raise TypeError("a dataset must give pelbench.Sequence objects, each with a name")
    for repeated, count in Counter(each.name for each in sequences).most_common(1):
        if count > 1:
            raise InputError(f"two sequences are called {repeated!r}")
    return {each.name: each for each in sequences}


def list_sequences(name: str, parameters: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {
        each.name: {
            "files": [str(file) for file in each.files],
            "truth_files": [str(file) for file in each.truth_files],
            "note": each.note,
            "length": int(each.length),
        }
        for each in open_dataset(name, parameters).values()
    }


def study_runs(name: str) -> list[dict[str, Any]]:
    announce("import")
    return json.loads(json.dumps(list(plugins.load("study", name).options["runs"]), default=str))
