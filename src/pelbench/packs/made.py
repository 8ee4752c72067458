"""The index that a step leaves of its files: what each was made from, and what the page shows of it."""

from pathlib import Path
from typing import Any

from pelbench.packs.findings import Study
from pelbench.packs.model import Model, Stored

SHARED = "report"  # in a comparison's folder: the page, with all that it links to


class Part(Model):
    """Files that are made together, and only when their rows change."""

    files: dict[str, str] = {}  # each path inside the comparison's folder, with the key of its content
    tables: list[str] = []  # each as JSON for the page's script, left as text since planning never needs it
    figures: dict[str, str] = {}  # their captions
    scales: dict[str, float] = {}  # of the colours in a sequence's pictures


class Made(Stored):
    """`state` is the key of the results that it shows, and `uses` are the facts about the code that drew them."""

    folder: str = ""  # the comparison's, inside the results folder
    state: str = ""
    uses: dict[str, str | None] = {}
    parts: dict[str, Part] = {}  # by the key of what they show
    left: list[str] = []  # the files of earlier runs that this one did not write
    lines: list[str] = []  # for the end of the run
    faults: list[str] = []
    is_fatal: bool = False  # they end the run with an error
    run: str = ""
    study: Study | None = None
    pictures: dict[str, dict[str, Any]] = {}  # by dataset and sequence, as the page's script takes them

    @property
    def files(self) -> dict[str, str]:
        return {name: content for part in self.parts.values() for name, content in part.files.items()}

    def in_results(self, name: str) -> str:
        return f"{self.folder}/{name}" if self.folder else name


def is_picture(name: str) -> bool:
    """The report's thousands of small pictures are never named to the user."""
    return "pictures" in name.split("/")[-3:-1]


def made_pictures(folder: Path) -> list[Path]:
    """Those of the page in this folder."""
    return [path for suffix in ("jpg", "json") for path in folder.glob(f"pictures/{'[0-9a-f]' * 12}/*.{suffix}")]
