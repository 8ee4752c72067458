"""The index that a step leaves of its files, in the folder index/ of its comparison."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pelbench.core.files import slug
from pelbench.packs.findings import Study
from pelbench.packs.model import Stored
from pelbench.packs.pack import DESCRIPTION

SHARED = "report"  # in a comparison's folder: the page, with all that it links to
OUT_OF_DATE = "out-of-date.txt"


class Made(Stored):
    """`state` is the key of the results that it shows, and `uses` are the facts about the code that drew them."""

    folder: str = ""  # of its files, inside the results folder
    state: str = ""
    uses: dict[str, str | None] = {}
    files: dict[str, str] = {}  # each with the key of its content, unless it is the page's alone
    left: dict[str, str] = {}  # the same for those of earlier runs that this one did not write
    lines: list[str] = []  # for the end of the run
    faults: list[str] = []
    study: Study | None = None
    tables: list[str] = []  # each as JSON for the page's script, left as text since planning never needs it
    figures: dict[str, str] = {}  # their captions
    pictures: dict[str, dict[str, Any]] = {}  # by dataset and sequence, as the page's script takes them

    def paths(self) -> list[str]:
        """Of its files, from the results folder."""
        return [self.folder + name for name in self.files]


def indexes_in(folder: Path) -> dict[str, Made]:
    """By step."""
    indexes = {path.stem: Made.read(path) for path in sorted(folder.glob("index/*.json"), reverse=True)}
    return {step: made for step, made in indexes.items() if made}


def index_of_study(results: Path, name: str) -> Made:
    return Made.read(results / "studies" / slug(name) / "index/study.json") or Made()


def findings_in(results: Path, studies: Iterable[str]) -> dict[str, Study]:
    """Of those that have run to their end."""
    found = {name: index_of_study(results, name).study for name in studies}
    return {name: study for name, study in found.items() if study}


def out_of_date(results: Path) -> dict[str, str]:
    """The tables, figures and pages that show earlier results than their folder has, each with its content's key."""
    stale, current = dict[str, str](), set[str]()
    for pattern in ("", "quick/", "comparisons/*/", "studies/*/"):
        for path in results.glob(f"{pattern}index/**/*.json"):
            made, scores = Made.read(path) or Made(), path.parents[1 + (path.parent.name == "named")] / DESCRIPTION
            is_current = scores.exists() and path.stat().st_mtime >= scores.stat().st_mtime
            if is_current or path.stem == "publish":
                current.update(made.paths())
            stale |= {made.folder + name: key for name, key in (made.left | made.files).items() if key}
    return {name: key for name, key in stale.items() if name not in current and (results / name).is_file()}
