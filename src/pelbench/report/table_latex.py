"""A table as booktabs LaTeX that compiles in a paper of one column or two."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby

from pelbench.report.table import Cell, Row, Table
from pelbench.report.text import latex
from pelbench.store.layout import slug

# In points, for \footnotesize in the 10 pt article class, whose page is as narrow as ordinary ones get.
_COLUMN, _PAGE, _TWO_COLUMNS = 229, 343, 469
_MOST_SHRINKING = 1.12  # leaves type of over 7 pt
_LEAST_GAP, _WIDEST_GAP, _TURNED_HEADER, _SIGN = 4.5, 12, 9, 4
_WIDEST_LABEL, _NARROWEST_TEXT = 135, 60
_WIDTHS = dict.fromkeys("ijlf.,:;'[]", 2.7) | dict.fromkeys("rst()- ", 3.4) | dict.fromkeys("mwMW%&#@", 8.0)
_LINES_ON_A_PAGE = 52


@dataclass
class _Column:
    width: float
    wraps: bool = False
    turned: bool = False
    signs: int = 0  # the most that hang out to the right of its numbers


@lru_cache(1 << 14)
def _width(text: str) -> float:
    """A little over what the text takes; digits count as bold."""
    return sum(map(_character_width, text))


@cache
def _character_width(character: str) -> float:
    if latex(character).startswith("(U+"):
        return 42
    return _WIDTHS.get(character, 4.9 if character.isdigit() else 4.6 if character.islower() else 6.8)


def _header_lines(text: str) -> list[str]:
    return text.replace(" ↓", "\u00a0↓").replace(" ↑", "\u00a0↑").split(" ")


def row_label(table: Table, row: Row) -> str:
    code = table.latex_labels.get(row.name) or latex(row.text)
    return f"{code} (ours)" if row.name in table.ours and not re.search(r"(?i)\bours\b", code) else code


def _label_width(table: Table, row: Row) -> float:
    return _code_width(row_label(table, row))


@lru_cache(1 << 10)
def _code_width(code: str) -> float:
    code = re.sub(r"\\cite\{.*?\}", "[00]", code)
    return _width(re.sub(r"\\[a-zA-Z]+|[{}$]", "", code).replace("--", "-"))


def _own_header(table: Table, name: str) -> str:
    return table.header(name, table.spans[name][1] if name in table.spans else "")


def _layout(table: Table, rows: list[Row], page: float) -> tuple[_Column, list[dict[str, _Column]]]:
    """The column of labels, and the others in parts that each fit beside it.

    Long text wraps; then headers turn upright; then the table is split.
    """
    labels = max([_width(table.corner), *(_label_width(table, row) for row in rows)])
    label = _Column(min(labels, _WIDEST_LABEL), wraps=labels > _WIDEST_LABEL)
    content, columns = {}, {}
    for name in table.values:
        cells = [row.cells[name] for row in rows]
        signs = max((len(cell.signs) for cell in cells), default=0)
        texts = (cell.text + (f" ± {cell.spread}" if cell.spread else "") for cell in cells)
        content[name] = max(map(_width, texts), default=0) + _SIGN * signs
        columns[name] = _Column(max(content[name], *map(_width, _header_lines(_own_header(table, name)))), signs=signs)
    for span, members in groupby(columns, lambda name: table.spans.get(name, ("",))[0]):
        under = [columns[name] for name in members]
        under[0].width += max(_width(span) - sum(each.width for each in under), 0)
    text = [name for name, width in content.items() if not table.is_numeric(name) and width > _NARROWEST_TEXT]
    room = page - label.width
    spare = room - 2 * _LEAST_GAP * len(columns) - sum(each.width for name, each in columns.items() if name not in text)
    for name in text:
        columns[name] = _Column(min(columns[name].width, max(spare / len(text), _NARROWEST_TEXT)), wraps=True)
    if sum(each.width + _LEAST_GAP for each in columns.values()) > room and not table.spans:
        columns |= {
            name: _Column(max(content[name], _TURNED_HEADER), turned=True, signs=columns[name].signs)
            for name in content
            if name not in text
        }
    parts: list[dict[str, _Column]] = [{}]
    for name, column in columns.items():
        if parts[-1] and sum(each.width + _LEAST_GAP for each in [*parts[-1].values(), column]) > room:
            parts.append({})
        parts[-1][name] = column
    return label, parts


def _lines(table: Table, row: Row, label: _Column, columns: dict[str, _Column]) -> float:
    widths = [
        (_label_width(table, row), label),
        *((_width(row.cells[name].text), each) for name, each in columns.items() if each.wraps),
    ]
    return max(
        [1, *(math.ceil(1.1 * width / each.width) + 0.4 for width, each in widths if each.wraps and width > each.width)]
    )


def _pages(table: Table, label: _Column, columns: dict[str, _Column], room: float) -> list[list[tuple[str, Row]]]:
    """A float cannot break, and longtable stops a two-column paper. So a long table is several floats."""
    rows = [(heading, row) for heading, members in table.rows().items() for row in members]
    heights = [
        _lines(table, row, label, columns) + (1.4 if heading and (not place or heading != rows[place - 1][0]) else 0)
        for place, (heading, row) in enumerate(rows)
    ]
    prose = (1.6 * _width(table.full_caption) + 0.75 * _width(" ".join(table.full_notes))) / room
    turned = max((_width(_own_header(table, name)) / 9.5 for name, each in columns.items() if each.turned), default=2)
    most = max(_LINES_ON_A_PAGE - prose - turned, 8)
    most = min(most, sum(heights) / math.ceil(sum(heights) / most or 1) + 3)  # pages of like length
    pages: list[list[tuple[str, Row]]] = [[]]
    used = 0.0
    for row, height in zip(rows, heights, strict=True):
        if pages[-1] and used + height > most:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += height
    return pages


def _head(table: Table, columns: dict[str, _Column]) -> str:
    headers = _row([latex(table.corner), *(_header(_own_header(table, name), each) for name, each in columns.items())])
    if not table.spans:
        return headers
    spans, rules, first = [""], "", 2
    for span, members in groupby(columns, lambda name: table.spans.get(name, ("",))[0]):
        count = len(list(members))
        spans.append(f"\\multicolumn{{{count}}}{{c}}{{{latex(span)}}}")
        rules += f"\\cmidrule(lr){{{first}-{first + count - 1}}}" if span else ""
        first += count
    return "\n".join([_row(spans), rules, headers])


def _body(table: Table, rows: list[tuple[str, Row]], label: _Column, columns: dict[str, _Column]) -> str:
    lines: list[str] = []
    for place, (heading, row) in enumerate(rows):
        last_heading, last = rows[place - 1] if place else ("", row)
        if (last.name in table.ours) != (row.name in table.ours):
            lines.append("\\midrule")
        elif place and (
            heading != last_heading or max(_lines(table, each, label, columns) for each in (last, row)) > 1
        ):
            lines.append("\\addlinespace")
        if heading != last_heading:
            lines.append(f"\\multicolumn{{{len(columns) + 1}}}{{@{{}}l}}{{\\textit{{{latex(heading)}}}}} \\\\")
        cells = (_cell(row.cells[name], each) for name, each in columns.items())
        lines.append(_row([_wrapped(row_label(table, row), label), *cells]))
    return "\n".join(lines)


def as_latex(table: Table) -> str:
    """Needs booktabs and graphicx."""
    rows = [row for members in table.rows().values() for row in members]
    room: float = _TWO_COLUMNS if table.width == "page" or table.spans else _PAGE
    label, parts = _layout(table, rows, room)
    widths = [label.width + sum(each.width for each in columns.values()) for columns in parts]
    fits = len(parts) == 1 and widths[0] + _LEAST_GAP * len(parts[0]) <= _MOST_SHRINKING * _COLUMN
    is_narrow = table.width == "column" or (fits and not table.width)
    room = _COLUMN if is_narrow else room
    floats = [
        (columns, width, page)
        for columns, width in zip(parts, widths, strict=True)
        for page in _pages(table, label, columns, min(room, _PAGE))
    ]
    pieces, notes = [], " ".join(map(latex, table.full_notes))
    for number, (columns, width, page) in enumerate(floats, 1):
        formats = [_format(label, False), *(_format(each, table.is_numeric(name)) for name, each in columns.items())]
        gap = min(max((room - width) / max(len(columns), 1), _LEAST_GAP), _WIDEST_GAP)
        part = f" (Part {number} of {len(floats)}.)" if len(floats) > 1 else ""
        pieces.append(
            _FLOAT
            % {
                "kind": "table" if is_narrow else "table*",
                "places": "htbp" if is_narrow else "tp",
                "caption": latex(table.full_caption) + part,
                "label": f"tab:{slug(table.name)}" + (f"-{number}" if number > 1 else ""),
                "gap": gap / 2,
                "formats": "".join(formats),
                "head": _head(table, columns),
                "body": _body(table, page, label, columns),
                "notes": f"\\noindent\\parbox{{\\linewidth}}{{\\scriptsize\\raggedright {notes}}}" if notes else "",
            }
        )
    return "% Needs \\usepackage{booktabs,graphicx}\n" + "\n".join(pieces)


def _format(column: _Column, numeric: bool) -> str:
    if column.wraps:
        return f"p{{{column.width:.1f}pt}}"
    return ("r" if numeric else "l") + (
        f"@{{\\hspace{{{_SIGN * column.signs}pt}}\\hspace{{2\\tabcolsep}}}}" if column.signs else ""
    )


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + " \\\\"


def _header(text: str, column: _Column) -> str:
    if column.turned:
        return f"\\rotatebox{{90}}{{{latex(text)}}}"
    if column.wraps or len(lines := _header_lines(text)) == 1:
        return _cell(Cell(text), column)
    stacked = "\\\\".join(map(latex, lines))
    return f"\\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\\end{{tabular}}"


def _wrapped(code: str, column: _Column) -> str:
    """Left-aligned with no need for the array package, and free to break a long name."""
    if not column.wraps:
        return code
    text, cite, key = code.partition("~\\cite")
    return "\\rightskip=0pt plus 1fil\\relax " + re.sub(r"(\\_|/)", r"\1\\allowbreak{}", text) + cite + key


def _cell(cell: Cell, column: _Column) -> str:
    text = latex(cell.text.replace("-", "−", 1) if cell.text[:1] == "-" and cell.text[1:2].isdigit() else cell.text)
    text = (text, f"\\textbf{{{text}}}", f"\\underline{{{text}}}")[cell.place]
    if cell.spread:
        text += f"\\,$\\pm$\\,{cell.spread}"
    if cell.signs:
        text += "\\rlap{$^{" + "".join("*" if sign == "*" else latex(sign).strip("$") for sign in cell.signs) + "}$}"
    return _wrapped(text, column)


# It shrinks only if it must.
_FLOAT = r"""\begin{%(kind)s}[%(places)s]
\centering
\caption{%(caption)s}\label{%(label)s}
\smallskip\footnotesize\setlength{\tabcolsep}{%(gap).2fpt}
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%%
\begin{tabular}{@{}%(formats)s@{}}
\toprule
%(head)s
\midrule
%(body)s
\bottomrule
\end{tabular}}\par\smallskip
%(notes)s
\end{%(kind)s}
"""
