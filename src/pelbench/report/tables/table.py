"""One description of a table, and its cells as they are shown in every format."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pelbench.packs.findings import TableData

SPARSE, NOT_RUN = "sparse", "not run"
BORROWED = "°"
NOTES = {
    SPARSE: "† The method gives no vector at some pixels, which are left out (on KITTI, filled); not ranked.",
    "tuned": "* The method was tuned on some of this data, so the figure is optimistic.",
    "n/a": "n/a: the method does not apply to this data.",
    NOT_RUN: "not run: the method was not run on all of this data.",
    "failed": "failed: the method stopped with an error, or ran out of time or memory.",
}
_ARROWS = {"lower": " ↓", "higher": " ↑"}
_MISSING = "–"
# What a pack holds of a table, beside its cells. Any other field might bring another person's LaTeX.
_PLAIN = ("name", "caption", "better", "digits", "notes", "ours", "grouped", "width", "title")
_BY_NAME = ("groups", "labels", "spans", "titles", "headers", "remarks")


class Shown(NamedTuple):
    """A number or a word, as every format shows it."""

    text: str
    place: int = 0  # 1 for the best, 2 for the second
    signs: str = ""
    spread: str = ""

    def __str__(self) -> str:
        return self.text + (self.spread and f" ± {self.spread}") + self.signs


class Row(NamedTuple):
    name: str
    text: str
    group: str
    cells: tuple[Shown, ...]


@dataclass
class Table:
    """A table for LaTeX, Markdown and CSV.

    name: gives the file's name and the LaTeX label.
    values: numbers or text. The index labels the rows, and its name heads that column.
    better: "lower" or "higher", for all columns or by column; such columns show their best and second best.
    digits: decimals, for all columns or by column; by default about three significant figures.
    groups: a heading for each row, such as its family.
    marks: by (row, column), "sparse" for a value that cannot compete, or else a word to show in its place.
    tuned: the (row, column) whose method was tuned on that data.
    labels: text to show in place of a row's name. The CSV keeps the name.
    latex_labels: the same for LaTeX alone, as ready code.
    spread: like `values`; each of its numbers follows the value after a ±.
    signs: by (row, column), a character that the notes explain.
    spans: by column, a heading that it shares with its neighbours, and its own under that.
    ours: rows to set apart. grouped: whether the groups show as headings.
    width: "column" or "page" of a two-column paper; by default the narrower one that fits.
    title: a few words for a menu. titles, headers: what print and the report call a row and a column.
    remarks: notes about some rows, each with those rows, which it names as the format does.
    about: for a note that concerns only some rows, those; with none, the table as a whole.
    behind: by column, its metric, its region and its sequences, for the page to show.
    rewording: by a phrase, the text that replaces each note that has it. "" drops the note.
    advice: for the author alone, so never in LaTeX.
    citations: by a name in the headings or the caption, the BibTeX keys that LaTeX cites after it.
    """

    name: str
    caption: str
    values: pd.DataFrame
    better: str | Mapping[str, str] = ""
    digits: int | Mapping[str, int | None] | None = None
    groups: Mapping[str, str] = field(default_factory=dict)
    marks: dict[tuple[str, str], str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tuned: set[tuple[str, str]] = field(default_factory=set)
    labels: dict[str, str] = field(default_factory=dict)
    _: KW_ONLY
    latex_labels: dict[str, str] = field(default_factory=dict)
    spread: pd.DataFrame | None = None
    signs: Mapping[tuple[str, str], str] = field(default_factory=dict)
    spans: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    ours: Collection[str] = ()
    grouped: bool = True
    width: str | None = None
    title: str = ""
    titles: Mapping[str, str] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    remarks: Mapping[str, list[str]] = field(default_factory=dict)
    about: dict[str, list[str]] = field(default_factory=dict)
    behind: Mapping[str, Any] = field(default_factory=dict)
    rewording: Mapping[str, str] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    citations: Mapping[str, str] = field(default_factory=dict)

    def as_data(self) -> TableData:
        """For a pack."""
        fields = {name: getattr(self, name) for name in _PLAIN} | {"ours": list(self.ours)}
        spread = self.spread.reindex(self.values.index) if self.spread is not None else pd.DataFrame()
        return TableData(
            corner=self.corner,
            rows=self.values.index.tolist(),
            columns=[(name, self.values[name].tolist(), self.is_numeric(name)) for name in self.values],
            spread=[(name, spread[name].tolist()) for name in spread],
            marks=[(*cell, mark) for cell, mark in self.marks.items()],
            signs=[(*cell, sign) for cell, sign in self.signs.items()],
            tuned=sorted(self.tuned),
            latex_labels={str(row): code for row, code in self.latex_labels.items()},
            fields=fields | {name: list(getattr(self, name).items()) for name in _BY_NAME},
        )

    @classmethod
    def from_data(cls, data: TableData) -> "Table":
        index = pd.Index(data.rows, name=data.corner or None, tupleize_cols=False)
        columns = {
            name: pd.Series(values, index, None if is_numeric else object) for name, values, is_numeric in data.columns
        }
        fields = {name: value for name, value in data.fields.items() if name in _PLAIN}
        fields |= {name: dict(data.fields.get(name, ())) for name in _BY_NAME}
        return cls(
            values=pd.DataFrame(columns, index),
            spread=pd.DataFrame(dict(data.spread), index),
            marks={(row, column): mark for row, column, mark in data.marks},
            signs={(row, column): sign for row, column, sign in data.signs},
            tuned=set(data.tuned),
            latex_labels=data.latex_labels,
            **fields,
        )

    @property
    def corner(self) -> str:
        return str(self.values.index.name or "")

    def header(self, column: str, text: str = "") -> str:
        """With one direction for the whole table, the caption carries the arrow."""
        return f"{text or column}{'' if isinstance(self.better, str) else _ARROWS.get(self.better.get(column, ''), '')}"

    def is_numeric(self, column: str) -> bool:
        return self._numeric[column]

    @cached_property
    def _numeric(self) -> dict[str, bool]:
        return {name: pd.api.types.is_numeric_dtype(kind) for name, kind in self.values.dtypes.items()}

    @property
    def full_caption(self) -> str:
        direction = (
            f" {self.better.title()} is better ({_ARROWS[self.better].strip()})."
            if self.better and isinstance(self.better, str)
            else ""
        )
        return self.caption + direction + (" Best in bold, second underlined." if self.better else "")

    def rows_by_mark_note(self) -> dict[str, list[str]]:
        """The notes that explain its marks, each with the rows that have the mark."""
        marked = [(mark if mark in NOTES else "failed", row) for (row, _), mark in self.marks.items()]
        marked += [("tuned", row) for row, _ in self.tuned]
        found = {note: [*{row: None for each, row in marked if each == mark}] for mark, note in NOTES.items()}
        return {note: rows for note, rows in found.items() if rows}

    @property
    def general_notes(self) -> list[str]:
        return [*self.rows_by_mark_note(), *self.notes]

    @property
    def full_notes(self) -> list[str]:
        return self.written_notes(str, lambda row: self.labels.get(row, row))

    def written_notes(self, escape: Callable[[str], str], name_of: Callable[[str], str]) -> list[str]:
        """Every note once, in a format that escapes text and names rows in this way."""
        written = {note: escape(note) for note in self.general_notes}
        for remark, rows in self.remarks.items():
            written[remark] = f"{escape(remark)}: {', '.join(map(name_of, rows))}."
        notes = [code if (new := self.reworded(note)) == note else escape(new) for note, code in written.items()]
        return list(dict.fromkeys(filter(None, notes)))

    def reworded(self, note: str) -> str:
        return next((new for phrase, new in self.rewording.items() if phrase.lower() in note.lower()), note)

    def rows(self) -> list[Row]:
        """Those of a group stand together. They are worked out once, so the table must be complete by then."""
        return self._rows

    @cached_property
    def _rows(self) -> list[Row]:
        is_one_quantity = self.better and isinstance(self.better, str)  # so its columns share their decimals
        shared = sensible_digits(self.values.select_dtypes("number")) if is_one_quantity else None
        names, columns = self.values.index.tolist(), []
        for column, values in self.values.items():
            digits = _setting(self.digits, column)
            digits = shared if digits is None else digits
            columns.append(self._shown(names, column, values, digits))
        sections: dict[str, list[Row]] = {}
        for name, *cells in zip(names, *columns, strict=True):
            group = self.groups.get(name, "") if self.grouped else ""
            sections.setdefault(group, []).append(Row(name, self.labels.get(name, str(name)), group, tuple(cells)))
        return [row for rows in sections.values() for row in rows]

    def direction(self, column: str) -> str:
        return _setting(self.better, column) or ""

    def _shown(self, rows: list[str], column: str, values: pd.Series, digits: int | None) -> list[Shown]:
        marks = [self.marks.get((row, column), "") for row in rows]
        if not pd.api.types.is_numeric_dtype(values):
            return [Shown(mark or str(text)) for text, mark in zip(values.fillna(_MISSING), marks, strict=True)]
        digits = sensible_digits(values) if digits is None else digits
        rounded = [round(float(value), digits) + 0.0 for value in values.tolist()]  # those that print alike are tied
        competing = {value for value, mark in zip(rounded, marks, strict=True) if not (mark or math.isnan(value))}
        better = self.direction(column)
        podium = sorted(competing, reverse=better == "higher")[:2] if better and len(competing) > 1 else []
        spreads = self.spread[column].dropna() if self.spread is not None and column in self.spread else {}
        cells = []
        for row, value, mark in zip(rows, rounded, marks, strict=True):
            if math.isnan(value) or mark not in ("", SPARSE):
                cells.append(Shown(_MISSING if mark in ("", SPARSE) else mark))
                continue
            place = podium.index(value) + 1 if value in podium and not mark else 0
            signs = "†" * bool(mark) + "*" * ((row, column) in self.tuned) + self.signs.get((row, column), "")
            spread = f"{spreads[row]:.{digits}f}" if row in spreads else ""
            cells.append(Shown(f"{value:.{digits}f}", place, signs, spread))
        return cells


def _setting(setting: Any, column: str) -> Any:
    return setting.get(column) if isinstance(setting, Mapping) else setting


def sensible_digits(values: pd.Series | pd.DataFrame) -> int:
    """Three significant figures for the smaller values, where the contest usually is."""
    sizes = np.abs(values.to_numpy(float))
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    if (sizes == sizes.round()).all():
        return 0
    return int(min(max(2 - math.floor(math.log10(np.quantile(sizes, 0.1))), 0), 3))
