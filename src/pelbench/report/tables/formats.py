"""A table as Markdown, CSV and JSON, and writing it in every format."""

import json
from pathlib import Path

from pelbench.core.files import slug, write_whole
from pelbench.report.tables.latex import as_latex, row_label
from pelbench.report.tables.table import BORROWED, Cell, Table
from pelbench.report.text import csv_text, markdown

PLACES = ("{}", "**{}**", "<ins>{}</ins>")


def as_markdown(table: Table) -> str:
    def shown(cell: Cell) -> str:
        text = PLACES[cell.place].format(markdown(cell.text))
        return text + (f" ± {cell.spread}" if cell.spread else "") + markdown(cell.signs)

    columns = list(table.values)
    rows = [
        [markdown(table.corner), *(markdown(table.header(column)) for column in columns)],
        [":--", *("--:" if table.is_numeric(column) else ":--" for column in columns)],
    ]
    for heading, members in table.rows().items():
        rows += [[f"*{markdown(heading)}*", *[""] * len(columns)]] if heading else []
        for row in members:
            name = f"**{markdown(row.text)}** (ours)" if row.name in table.ours else markdown(row.text)
            rows.append([name, *map(shown, row.cells.values())])
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([markdown(table.full_caption), body, *map(markdown, table.full_notes + table.advice)]) + "\n"


def as_csv(table: Table) -> str:
    """Unrounded values; what the other formats show as marks and notes goes into a last column."""
    frame = table.values.copy()
    for column in table.spread if table.spread is not None else ():
        frame.insert(list(frame).index(column) + 1, f"{column} sd", table.spread[column], allow_duplicates=True)  # type: ignore[index]
    if table.groups:
        frame.insert(0, "group", [table.groups.get(row, "") for row in frame.index], allow_duplicates=True)
    if table.marks or table.notes or table.tuned or table.labels or table.remarks or table.advice:
        marks: dict[str, list[str]] = {row: [] for row in frame.index}
        for (row, column), mark in table.marks.items():
            marks[row].append(f"{column}: {mark}")
        for row, column in sorted(table.tuned):
            marks[row].append(f"{column}: tuned")
        for (row, column), sign in table.signs.items():
            marks[row].append(f"{column}: {sign}")
        for row in table.labels.keys() & marks.keys():
            marks[row].append(table.labels[row])
        for row, own in marks.items():
            notes = [remark for remark, rows in table.remarks.items() if row in rows]
            notes += (
                note for note in table.notes if not note.startswith(BORROWED) or BORROWED in table.labels.get(row, "")
            )
            own += dict.fromkeys(filter(None, map(table.reworded, notes + table.advice)))
        frame.insert(len(frame.columns), "notes", ["; ".join(marks[row]) for row in frame.index], allow_duplicates=True)
    return csv_text(frame.rename_axis(table.corner or "row").reset_index(allow_duplicates=True))


def as_json(table: Table) -> str:
    """As the page's script takes it. A cell is its text, its signs and its spread."""
    columns = [
        {"text": table.header(name), "title": table.header(name, table.headers.get(name, ""))}
        | {"numeric": table.is_numeric(name), "better": table.direction(name)}
        for name in table.values
    ]
    rows = [
        {"name": str(row.name), "text": row.text, "group": heading, "latex": row_label(table, row)}
        | {"title": table.titles.get(row.name, row.text)}
        | {"cells": [[cell.text, cell.signs, cell.spread] for cell in row.cells.values()]}
        for heading, members in table.rows().items()
        for row in members
    ]
    texts = {"name": table.name, "label": slug(table.name), "caption": table.full_caption, "corner": table.corner}
    notes = {"notes": table.general_notes, "remarks": list(table.remarks.items()), "advice": table.advice}
    return json.dumps(texts | notes | {"title": table.title, "columns": columns, "rows": rows})


FORMATS = {"tex": as_latex, "md": as_markdown, "csv": as_csv}


def write_table(table: Table, folder: Path) -> list[Path]:
    paths = [folder / f"{slug(table.name)}.{suffix}" for suffix in FORMATS]
    for path, render in zip(paths, FORMATS.values(), strict=True):
        write_whole(path, render(table))
    return paths
