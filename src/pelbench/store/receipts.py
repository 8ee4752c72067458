"""What a step wrote from a manifest, and what it has to tell later steps and the user."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pelbench.files import write_whole
from pelbench.store.facts import Uses
from pelbench.store.layout import Store
from pelbench.store.manifest import Comparison
from pelbench.store.migration import written_by_format_1
from pelbench.store.model import Model, Stored


class Verdict(Model):
    claim: str
    rule: str
    published: str
    measured: str
    verdict: str
    section: str = ""
    notes: list[int] = []  # the numbers, from 1, of its footnotes
    reason: str = ""
    evidence: list[str] = []  # the names of tables and figures


class Receipt(Stored):
    comparison: Comparison | None = None
    manifest: str = ""  # its key, and the run that wrote it
    making: str = ""
    uses: Uses = {}
    files: dict[str, str | None] = {}  # each path inside the results folder, with the key of its content
    lines: list[str] = []  # for the end of the run
    faults: list[str] = []
    unreadable: list[str] = []  # pelbench's own datasets that have failed
    title: str = ""
    notes: list[str] = []
    tables: list[str] = []
    shown: list[str] = []  # each table as JSON for the page's script, left as text since the planner never needs it
    figures: dict[str, str] = {}  # their captions
    claims: list[Verdict] = []
    footnotes: list[str] = []
    pictures: dict[str, dict[str, Any]] = {}  # by dataset and sequence, as the page's script takes them


def receipts_of(store: Store, comparison: str) -> dict[str, Receipt]:
    """By step."""
    paths = sorted(store.receipts.glob(f"{comparison}.*.json"))
    return {path.name.split(".")[1]: receipt for path in paths if (receipt := Receipt.read(path))}


def is_picture(name: str) -> bool:
    """The report's thousands of small pictures are made once and kept, and are no outputs of a rule."""
    return "pictures" in name.split("/")[-3:-1]


def made_pictures(folder: Path) -> list[Path]:
    """Those of the page in this folder, with their indexes."""
    return [path for suffix in ("jpg", "json") for path in folder.glob(f"pictures/{'[0-9a-f]' * 12}/*.{suffix}")]


def ever_written(store: Store) -> list[str]:
    """The files that runs have written and that are still there. Any others are the user's."""
    names = written_by_format_1(store)
    with suppress(OSError):
        names += (store.root / "written.txt").read_text().splitlines()
    return sorted({name for name in names if (store.results / name).is_file()})


def add_written(store: Store, names: list[str]) -> None:
    with store.holding("written"):
        kept = {*ever_written(store), *(name for name in names if not is_picture(name))}
        write_whole(store.root / "written.txt", "".join(f"{name}\n" for name in sorted(kept)))
