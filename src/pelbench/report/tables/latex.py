"""A table as booktabs LaTeX that compiles in a paper of one column or two.

Counts of characters and rows decide where it is split. TeX shrinks whatever is still too large.
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any

from pelbench.core.files import slug
from pelbench.core.latex import breakable, latex
from pelbench.report.tables.table import Row, Shown, Table
from pelbench.report.text import templates

# The characters of \footnotesize that fit across a column, and across the narrowest page, in type of 7 pt or more.
_COLUMN, _PAGE = 56, 80
# The most before a table is split, which TeX sets in about 6 pt: on any page, and across two columns.
_ANY_PAGE, _TWO_COLUMNS = 110, 155
_LONGEST_LABEL, _SHORTEST_TEXT = 32, 14
_FEW_COLUMNS, _MANY_COLUMNS = 4, 12  # under spans, a heading is one line for few, and a word to a line for many
_LINES_IN_A_FLOAT = 50
PREAMBLE = "% Needs \\usepackage{booktabs,graphicx}\n"
_PLACES = ("{}", "\\textbf{{{}}}", "\\underline{{{}}}")


@dataclass
class _Column:
    width: int  # in characters
    place: int = 0  # among a row's cells
    wraps: bool = False
    turned: bool = False
    signs: int = 0  # the most that hang out to the right of its numbers


def _name(table: Table, row: str) -> str:
    return table.latex_labels.get(row) or latex(table.titles.get(row) or table.labels.get(row) or str(row))


def row_label(table: Table, row: Row) -> str:
    code = _name(table, row.name)
    return f"{code} (ours)" if row.name in table.ours and not re.search(r"(?i)\bours\b", code) else code


def _length(code: str) -> int:
    return len(re.sub(r"\\[a-zA-Z]+|[{}$\\]|-(?=-)", "", re.sub(r"\\cite\{.*?\}", "[00]", code)))


def _header_lines(table: Table, name: str) -> list[str]:
    text = table.header(name, table.spans[name][1] if name in table.spans else table.headers.get(name, ""))
    if name in table.spans and len(table.spans) <= _FEW_COLUMNS:
        return [text]
    if len(table.spans) > _MANY_COLUMNS:
        return text.split(" ")
    return text.replace(" ↓", "\u00a0↓").replace(" ↑", "\u00a0↑").split(" ")


def _width(columns: dict[str, _Column]) -> int:
    return sum(each.width + 1 for each in columns.values())


def _parts(table: Table, rows: list[Row], room: int, limit: int) -> list[dict[str, _Column]]:
    """The columns, in parts that each fit. Long text wraps; then headers turn upright; then the table is split."""
    content, columns = {}, {}
    for place, name in enumerate(table.values):
        cells = [row.cells[place] for row in rows]
        signs = max((len(cell.signs) for cell in cells), default=0)
        content[name] = signs + max(
            (len(cell.text + (cell.spread and f" ±{cell.spread}")) for cell in cells), default=0
        )
        columns[name] = _Column(max(content[name], *map(len, _header_lines(table, name))), place, signs=signs)
    text = [name for name in columns if not table.is_numeric(name) and content[name] > _SHORTEST_TEXT]
    spare = room - 2 * len(columns) - sum(each.width for name, each in columns.items() if name not in text)
    for name in text:
        columns[name].width = min(columns[name].width, max(spare // len(text), _SHORTEST_TEXT))
        columns[name].wraps = True
    if _width(columns) > room and not table.spans:
        for name in columns.keys() - text:
            columns[name].width, columns[name].turned = max(content[name], 2), True
    parts: list[dict[str, _Column]] = [{}]
    most = _width(columns) / math.ceil(_width(columns) / limit or 1)  # parts of like width
    for _, names in groupby(columns, lambda name: table.spans.get(name, (name,))[0]):  # a span stays whole
        if _width(parts[-1]) >= most:
            parts.append({})
        parts[-1] |= {name: columns[name] for name in names}
    return parts


def _lines(table: Table, row: Row, label: _Column, columns: dict[str, _Column]) -> int:
    wrapped = [len(row.cells[each.place].text) / each.width for each in columns.values() if each.wraps]
    return math.ceil(max([1, _length(row_label(table, row)) / label.width if label.wraps else 1, *wrapped]))


def _pages(table: Table, label: _Column, columns: dict[str, _Column]) -> list[list[Row]]:
    """A float cannot break, and longtable stops a two-column paper. So a long table is several floats."""
    rows = table.rows()
    heights = [_lines(table, row, label, columns) for row in rows]
    prose = len(table.full_caption + "".join(table.full_notes)) / _PAGE + len({row.group for row in rows})
    most = sum(heights) / math.ceil(sum(heights) / max(_LINES_IN_A_FLOAT - prose, 10) or 1)  # pages of like length
    pages: list[list[Row]] = [[]]
    used = 0
    for row, height in zip(rows, heights, strict=True):
        if used >= most * len(pages):
            pages.append([])
        pages[-1].append(row)
        used += height
    return pages


def _cited(text: str, uncited: dict[str, str]) -> str:
    """As LaTeX, with a citation after each name that it has, and its unit. These then leave `uncited`."""
    for name in sorted(uncited, key=len, reverse=True):
        if found := re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])( \([^()]*\))?", text):
            citation = f"~\\cite{{{uncited.pop(name)}}}"
            return _cited(text[: found.end()], uncited) + citation + _cited(text[found.end() :], uncited)
    return latex(text)


def _head(table: Table, columns: dict[str, _Column], uncited: dict[str, str]) -> str:
    """A span has room for a citation. Any other is left to the caption."""
    headers = _row(
        [latex(table.corner), *(_header(_header_lines(table, name), each) for name, each in columns.items())]
    )
    if not table.spans:
        return headers
    spans, rules, first = [""], "", 2
    for span, members in groupby(columns, lambda name: table.spans.get(name, ("",))[0]):
        count = len(list(members))
        names = [name for name in uncited if f"{span} ".startswith(f"{name} ")]
        citations = f"~\\cite{{{uncited.pop(max(names, key=len))}}}" if names else ""
        spans.append(f"\\multicolumn{{{count}}}{{c}}{{{latex(span)}{citations}}}")
        rules += f"\\cmidrule(lr){{{first}-{first + count - 1}}}" if span else ""
        first += count
    return "\n".join([_row(spans), rules, headers])


def _body(table: Table, rows: list[Row], label: _Column, columns: dict[str, _Column]) -> str:
    lines: list[str] = []
    is_tall = [_lines(table, row, label, columns) > 1 for row in rows]
    for place, row in enumerate(rows):
        last = rows[place - 1] if place else row._replace(group="")
        if (last.name in table.ours) != (row.name in table.ours):
            lines.append("\\midrule")
        elif place and (row.group != last.group or is_tall[place] or is_tall[place - 1]):
            lines.append("\\addlinespace")
        if row.group != last.group:
            lines.append(f"\\multicolumn{{{len(columns) + 1}}}{{@{{}}l}}{{\\textit{{{latex(row.group)}}}}} \\\\")
        cells = (_wrapped(_cell(row.cells[each.place]), each) for each in columns.values())
        lines.append(_row([_wrapped(row_label(table, row), label), *cells]))
    return "\n".join(lines)


def as_latex(table: Table) -> str:
    """Needs booktabs and graphicx."""
    longest = max([len(table.corner), *(_length(row_label(table, row)) for row in table.rows())])
    label = _Column(min(longest, _LONGEST_LABEL), wraps=longest > _LONGEST_LABEL)
    room = _PAGE if table.width == "column" else _ANY_PAGE
    limit = _TWO_COLUMNS if table.width == "page" or (table.spans and not table.width) else room
    parts = _parts(table, table.rows(), room - label.width, limit - label.width)
    is_narrow = table.width == "column" or (not table.width and label.width + sum(map(_width, parts)) <= _COLUMN)
    floats = [(columns, page) for columns in parts for page in _pages(table, label, columns)]
    notes = " ".join(table.written_notes(latex, lambda row: name_in_note(table, row)))
    pieces = []
    for number, (columns, page) in enumerate(floats, 1):
        piece = _float(
            table,
            label,
            columns,
            is_narrow=is_narrow,
            is_roomy=label.width + _width(columns) + len(columns) <= 0.9 * (_COLUMN if is_narrow else room),
            part=f" (Part {number} of {len(floats)}.)" if len(floats) > 1 else "",
            suffix=f"-{number}" if number > 1 else "",
            body=_body(table, page, label, columns),
            notes=notes if number == len(floats) else "",
        )
        pieces.append(piece)
    return PREAMBLE + "\n".join(pieces)


def as_frame(table: Table) -> list[str]:
    """For any of its rows in one float: what goes before the rows, before the notes, between them, and after."""
    columns = {name: _Column(0, signs=1) for name in table.values}
    text = _float(table, _Column(0), columns, is_narrow=len(columns) <= _FEW_COLUMNS, body="\0", notes="\0")
    opening, middle, closing = text.split("\0")
    return [PREAMBLE + opening, middle.removeprefix("\n"), " ", closing]


def as_line(table: Table, row: Row) -> str:
    return _row([row_label(table, row), *map(_cell, row.cells)]) + "\n"


def name_in_note(table: Table, row: str) -> str:
    return breakable(_name(table, row).partition("~\\cite")[0])


def _float(
    table: Table, label: _Column, columns: dict[str, _Column], part: str = "", suffix: str = "", **pieces: Any
) -> str:
    formats = [_format(label, False), *(_format(each, table.is_numeric(name)) for name, each in columns.items())]
    uncited = dict(table.citations)
    pieces |= {"head": _head(table, columns, uncited), "caption": _cited(table.full_caption + part, uncited)}
    pieces |= {"label": slug(table.name) + suffix, "formats": "".join(formats)}
    return templates().get_template("table.tex").render({"is_roomy": False} | pieces) + "\n"


def _format(column: _Column, numeric: bool) -> str:
    if column.wraps:
        return f"p{{{column.width / 2:g}em}}"
    hanging = f"@{{\\hspace{{{4 * column.signs}pt}}\\hspace{{2\\tabcolsep}}}}" if column.signs else ""
    return ("r" if numeric else "l") + hanging


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + " \\\\"


def _header(lines: list[str], column: _Column) -> str:
    if column.turned:
        return f"\\rotatebox{{90}}{{{latex(' '.join(lines))}}}"
    if column.wraps or len(lines) == 1:
        return _wrapped(latex(" ".join(lines)), column)
    stacked = "\\\\".join(map(latex, lines))
    return f"\\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\\end{{tabular}}"


def _wrapped(code: str, column: _Column) -> str:
    """Left-aligned with no need for the array package, and free to break a long name."""
    if not column.wraps:
        return code
    text, cite, key = code.partition("~\\cite")
    return "\\rightskip=0pt plus 1fil\\relax " + breakable(text) + cite + key


@lru_cache(1 << 16)
def _cell(cell: Shown) -> str:
    is_negative = cell.text[:1] == "-" and cell.text[1:2].isdigit()
    text = _PLACES[cell.place].format(latex(cell.text.replace("-", "−", 1) if is_negative else cell.text))
    raised = "".join("*" if sign == "*" else latex(sign).strip("$") for sign in cell.signs)
    return text + (cell.spread and f"\\,$\\pm$\\,{cell.spread}") + (raised and f"\\rlap{{$^{{{raised}}}$}}")
