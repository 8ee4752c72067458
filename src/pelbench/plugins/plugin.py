"""The kinds of plugin, their options, and the one description of a plugin."""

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
# With their defaults. docs/plugins.md explains each.
OPTIONS: dict[str, dict[str, Any]] = {
    "method": {
        "label": "",
        "latex_label": "",
        "family": "other",
        "paper": "",
        "colour": False,
        "neighbours": False,
        "previous": False,
        "takes_bytes": False,
        "looks_up": False,
        "requires": "",
        "check": None,
        "tolerance": 0.5,
        "exempt": {},
        "reach": None,
        "caveat": "",
        "tuned_on": (),
        "tune": {},
    },
    "search": {"paper": "", "bounded": False, "causal": False, "checkerboard": False},
    "criterion": {"paper": "", "state": False, "power": 0, "causal": False, "weight": 0.0, "frames": 2},
    "dataset": {
        "paper": "",
        "opt_in": False,
        "built_in": False,
        "track": "",
        "ranked_by": "ee",
        "protocol": {},
        "troubles": {},
    },
    "metric": {"label": "", "unit": "", "better": "lower", "pooled": False, "note": ""},
    "study": {"title": "", "paper": "", "runs": (), "opt_in": False},
}
OPTIONS = {kind: options | {"depends": ()} for kind, options in OPTIONS.items()}


@dataclass(frozen=True, eq=False)
class Plugin:
    """`discover` describes it from its source, and `load` adds the `function` and the options that it computes.

    `defaults` holds the parameters' values that are written as literals, `computed` names the options that are not,
    and `texts` the parameters that take text and no number.
    """

    name: str
    module: str
    path: Path
    options: dict[str, Any]
    doc: str = ""
    defaults: dict[str, Any] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    computed: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    function: Any = None

    @property
    def summary(self) -> str:
        return " ".join(self.doc.split("\n\n")[0].split())
