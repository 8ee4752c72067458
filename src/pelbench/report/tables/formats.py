"""A table as Markdown, CSV and plain text, and as the page takes it."""

import json
from collections.abc import Collection, Iterable
from itertools import groupby
from typing import Any

from pelbench.core.files import slug
from pelbench.packs.spreadsheets import csv_line
from pelbench.report.tables import latex
from pelbench.report.tables.table import BORROWED, Row, Table
from pelbench.report.text import markdown

_PLACES = ("{}", "**{}**", "<ins>{}</ins>")


def as_markdown(table: Table) -> str:
    lines, group = [_markdown_head(table, list(map(table.header, table.values)))], ""
    for row in table.rows():
        if row.group != group:
            lines.append(_markdown_line([f"*{markdown(row.group)}*", *[""] * len(row.cells)]))
        group = row.group
        lines.append(_markdown_row(table, row, row.text))
    return "\n\n".join(["\n".join(lines), *map(markdown, table.full_notes + table.advice)]) + "\n"


def _markdown_line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _markdown_head(table: Table, headings: list[str]) -> str:
    rule = [":--", *("--:" if table.is_numeric(column) else ":--" for column in table.values)]
    headings = [markdown(each) for each in (table.corner, *headings)]
    return "\n".join([markdown(table.full_caption), "", _markdown_line(headings), _markdown_line(rule)])


def _markdown_row(table: Table, row: Row, name: str) -> str:
    cells = [f"**{markdown(name)}** (ours)" if row.name in table.ours else markdown(name)]
    for cell in row.cells:
        spread = cell.spread and f" ± {cell.spread}"
        cells.append(_PLACES[cell.place].format(markdown(cell.text)) + spread + markdown(cell.signs))
    return _markdown_line(cells)


def as_csv(table: Table) -> str:
    """Unrounded values; what the other formats show as marks and notes goes into a last column."""
    columns: list[tuple[Any, Iterable[Any]]] = [(table.corner or "row", table.values.index)]
    if table.groups:
        columns.append(("group", [table.groups.get(row, "") for row in table.values.index]))
    for name, values in table.values.items():
        columns.append((name, values.tolist()))
        if table.spread is not None and name in table.spread:
            columns.append((f"{name} sd", table.spread[name].reindex(table.values.index)))
    if table.marks or table.notes or table.tuned or table.labels or table.remarks or table.advice:
        columns.append(("notes", _notes_by_row(table).values()))
    names, values = zip(*columns, strict=True)
    return "".join(map(csv_line, [names, *zip(*values, strict=True)]))


def _notes_by_row(table: Table) -> dict[Any, str]:
    notes: dict[Any, list[str]] = {row: [] for row in table.values.index}
    for (row, column), mark in [
        *table.marks.items(),
        *((cell, "tuned") for cell in sorted(table.tuned)),
        *table.signs.items(),
    ]:
        notes[row].append(f"{column}: {mark}")
    for row, own in notes.items():
        if row in table.labels:
            own.append(table.labels[row])
        texts = [remark for remark, rows in table.remarks.items() if row in rows]
        texts += [note for note in table.notes if row in (table.about.get(note) or [row])]
        own += dict.fromkeys(filter(None, map(table.reworded, texts + table.advice)))
    return {row: "; ".join(own) for row, own in notes.items()}


def as_text(table: Table, shown: Collection[str]) -> str:
    """These rows, for a terminal."""
    rows = [row for row in table.rows() if row.name in shown]
    spans, headings = zip(*(table.spans.get(name, ("", name)) for name in table.values), strict=True)
    grid = [[table.corner, *headings], *([row.text, *map(str, row.cells)] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = ["  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for first, *rest in grid]
    if table.spans:
        above = " " * widths[0]
        for span, columns in groupby(zip(spans, widths[1:], strict=True), lambda column: column[0]):
            above += "  " + span.center(sum(width + 2 for _, width in columns) - 2, "-" if span else " ")
        lines.insert(0, above.rstrip())
    if len(rows) < len(table.values):
        lines.append(f"... and {len(table.values) - len(rows)} more in tables/{slug(table.name)}.md")
    signs = [sign for sign in f"*†‡{BORROWED}" if sign in "".join(lines)]
    lines += [note for note in table.full_notes if note.startswith((*signs, "Substitute"))]
    return "\n".join(["", table.title, *lines])


def as_json(table: Table) -> str:
    """Every line of it in every format, by the names on the screen. The page's script only picks and sorts them."""
    headings = [
        table.header(name, " ".join(table.spans.get(name, ())) or table.headers.get(name, "")) for name in table.values
    ]
    columns = []
    for name, heading in zip(table.values, headings, strict=True):
        columns.append({"text": heading, "numeric": table.is_numeric(name), "better": table.direction(name)})
        columns[-1]["behind"] = table.behind.get(name)
    rows, notes_of = [], _notes_by_row(table)
    for row in table.rows():
        title, cells = table.titles.get(row.name, row.text), [str(cell) for cell in row.cells]
        lines = {
            "tex": latex.as_line(table, row),
            "md": _markdown_row(table, row, title) + "\n",
            "csv": csv_line([title, *(cell.text.strip("–") for cell in row.cells), notes_of[row.name]]),
        }
        names = {"screen": title, "tex": latex.name_in_note(table, row.name), "md": markdown(title)}
        places = [cell.place for cell in row.cells]
        rows.append(
            {
                "name": str(row.name),
                "group": row.group,
                "cells": cells,
                "places": places,
                "lines": lines,
                "names": names,
            }
        )
    frames = {
        "tex": latex.as_frame(table),
        "md": [_markdown_head(table, headings) + "\n", "\n", "\n\n", "\n"],
        "csv": [csv_line([table.corner or "row", *headings, "notes"]), "", "", ""],
    }
    texts = {"name": table.name, "title": table.title, "caption": table.full_caption, "corner": table.corner}
    return json.dumps(texts | {"columns": columns, "rows": rows, "notes": _page_notes(table), "frames": frames})


def _page_notes(table: Table) -> list[dict[str, Any]]:
    """A note with `rows` shows if one of them does, and one that `lists` them ends with their names."""
    about = table.about | table.rows_by_mark_note()
    notes = [(note, about.get(note), False) for note in table.general_notes + table.advice]
    found = []
    for note, rows, lists in [*notes, *((remark, rows, True) for remark, rows in table.remarks.items())]:
        text = table.reworded(note)
        if text:
            forms = {"screen": text, "md": markdown(text), "tex": "" if note in table.advice else latex.latex(text)}
            found.append({"forms": forms, "rows": rows and list(map(str, rows)), "lists": lists and text == note})
    return found


FORMATS = {"tex": latex.as_latex, "md": as_markdown, "csv": as_csv}
