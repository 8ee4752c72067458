"""What a study has found, as data."""

from typing import Any

from pelbench.packs.model import Model


class Verdict(Model):
    claim: str
    rule: str
    published: str
    measured: str
    verdict: str
    section: str = ""
    notes: list[int] = []  # the numbers, from 1, of its footnotes
    reason: str = ""
    ours: bool = False  # a hypothesis of the study's own, and no paper's claim
    evidence: list[str] = []  # the names of tables and figures


class TableData(Model):
    """A `Table` without pandas. `fields` are its plain ones, and each cell's mark is a row, a column and a text."""

    corner: str
    rows: list[Any]
    columns: list[tuple[Any, list[Any], bool]]  # each one's name and values, and whether they are numbers
    spread: list[tuple[Any, list[Any]]] = []
    marks: list[tuple[Any, Any, str]] = []
    signs: list[tuple[Any, Any, str]] = []
    tuned: list[tuple[Any, Any]] = []
    latex_labels: dict[str, str] = {}
    fields: dict[str, Any] = {}


class Study(Model):
    title: str = ""
    notes: list[str] = []
    claims: list[Verdict] = []
    footnotes: list[str] = []
    tables: dict[str, TableData] = {}
    figures: dict[str, str] = {}  # their captions
    pack: str = ""  # from which it is borrowed
