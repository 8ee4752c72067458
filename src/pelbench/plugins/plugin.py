"""The kinds of plugin and their options."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

FOLDERS = {
    "method": "methods",
    "search": "methods",
    "criterion": "methods",
    "dataset": "datasets",
    "metric": "metrics",
    "study": "studies",
}
OWN = "__own"  # ends the module name of a user's file that is named like a built-in one
# Each kind's options with their defaults, which decorators.py enters from its signatures.
OPTIONS: dict[str, dict[str, Any]] = {}


@dataclass(frozen=True)
class Entry:
    """Where a plugin is, and the names that its source shows. This is known even if it cannot be imported.

    `required` are the parameters without a default. `gates` has the options `requires` and `opt_in`, which say whether
    to import it at all.
    """

    name: str
    module: str
    path: Path
    doc: str = ""
    parameters: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    gates: dict[str, Any] = field(default_factory=dict)
    replaces: bool = False  # it is a user's, and has taken the name of a built-in one

    @property
    def summary(self) -> str:
        return " ".join(self.doc.split("\n\n")[0].split())


@dataclass(frozen=True, eq=False)
class Plugin:
    """A plugin that has been imported."""

    name: str
    function: Any
    options: dict[str, Any]
