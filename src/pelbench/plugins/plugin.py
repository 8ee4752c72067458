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
# Built-in plugins that are newer than a release, whose users may have taken these names. Theirs keep them.
YIELDING = {
    "method": {"opencv-homography", "openpiv", "ptlflow", "window-deformation"},
    "dataset": {"hazards", "oxford", "piv-test", "stereo", "stretches"}
    | {f"generated-{each}" for each in ("camera", "clips", "damage", "large", "particles", "small")},
    "metric": {"ause", "bd-rate", "occlusion-f1"},
    "study": {"closed-loop", "confidence", "generators", "particle-response", "seeds"},
}
OWN = "__own"  # ends the module name of a user's file that is named like a built-in one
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
        "label": "",
        "groups": {},
        "paper": "",
        "opt_in": False,
        "built_in": False,
        "supplements": False,
        "track": "",
        "split": "development",
        "ranked_by": "ee",
        "leads": False,
        "pictured": "",
        "protocol": {},
        "troubles": {},
    },
    "metric": {
        "label": "",
        "paper": "",
        "unit": "",
        "better": "lower",
        "pooled": False,
        "note": "",
        "role": "",
        "beside": (),
        "detailed": True,
    },
    "study": {"title": "", "paper": "", "runs": (), "opt_in": False},
}
OPTIONS = {kind: options | {"depends": ()} for kind, options in OPTIONS.items()}


@dataclass(frozen=True)
class Entry:
    """Where a plugin is, and the names that its source shows. This is known even if it cannot be imported.

    `required` are the parameters without a default, and `texts` those that take text and no number. `gates` has the
    options `requires` and `opt_in`, which say whether to import it at all.
    """

    name: str
    module: str
    path: Path
    doc: str = ""
    parameters: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    gates: dict[str, Any] = field(default_factory=dict)

    @property
    def summary(self) -> str:
        return " ".join(self.doc.split("\n\n")[0].split())


@dataclass(frozen=True, eq=False)
class Plugin:
    """A plugin that has been imported."""

    name: str
    function: Any
    options: dict[str, Any]
