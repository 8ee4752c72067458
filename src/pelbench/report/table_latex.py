"""A table as booktabs LaTeX that fits an ordinary page."""

from dataclasses import dataclass

from pelbench.report.table import Cell, Table
from pelbench.report.text import latex
from pelbench.store.layout import slug

# In points, for \footnotesize in the 10 pt article class, whose page is as narrow as ordinary ones get.
_PAGE, _LEAST_GAP, _WIDEST_GAP, _TURNED_HEADER = 343, 4.5, 12, 9
_WIDEST_LABEL, _NARROWEST_TEXT = 125, 60
_WIDTHS = dict.fromkeys("ijlf.,:;'[]", 2.7) | dict.fromkeys("rst()- ", 3.4) | dict.fromkeys("mwMW%&#@", 8.0)
_ROWS_ON_A_PAGE = 40


@dataclass
class _Column:
    width: float
    wraps: bool = False
    turned: bool = False


def _width(text: str) -> float:
    """A little over what the text takes; digits count as bold."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if latex(character).startswith("(U+"):
        return 42
    return _WIDTHS.get(character, 4.9 if character.isdigit() else 4.6 if character.islower() else 6.8)


def _header_lines(text: str) -> list[str]:
    return text.replace(" ↓", "\u00a0↓").replace(" ↑", "\u00a0↑").split(" ")


def _layout(table: Table, rows: list[tuple[str, dict[str, Cell]]]) -> tuple[_Column, list[dict[str, _Column]]]:
    """The column of labels, and the others in parts that each fit beside it.

    Long text wraps; then headers turn upright; then the table is split.
    """
    labels = max(map(_width, [table.corner, *(row for row, _ in rows)]))
    label = _Column(min(labels, _WIDEST_LABEL), wraps=labels > _WIDEST_LABEL)
    content = {name: max((_width(cells[name].text) for _, cells in rows), default=0) for name in table.values}
    columns = {
        name: _Column(max(width, *map(_width, _header_lines(table.header(name))))) for name, width in content.items()
    }
    text = [name for name, width in content.items() if not table.is_numeric(name) and width > _NARROWEST_TEXT]
    room = _PAGE - label.width
    spare = room - 2 * _LEAST_GAP * len(columns) - sum(each.width for name, each in columns.items() if name not in text)
    for name in text:
        columns[name] = _Column(min(columns[name].width, max(spare / len(text), _NARROWEST_TEXT)), wraps=True)
    if sum(each.width + _LEAST_GAP for each in columns.values()) > room:
        columns |= {
            name: _Column(max(content[name], _TURNED_HEADER), turned=True) for name in content if name not in text
        }
    parts: list[dict[str, _Column]] = [{}]
    for name, column in columns.items():
        if parts[-1] and sum(each.width + _LEAST_GAP for each in [*parts[-1].values(), column]) > room:
            parts.append({})
        parts[-1][name] = column
    return label, parts


def as_latex(table: Table) -> str:
    """Needs booktabs, longtable and graphicx."""
    sections = table.sections()
    rows = [member for _, members in sections for member in members]
    label, parts = _layout(table, rows)
    pieces = []
    for number, columns in enumerate(parts):
        formats = [_format(label, False), *(_format(each, table.is_numeric(name)) for name, each in columns.items())]
        headers = [_header(table.header(name), each) for name, each in columns.items()]
        body: list[str] = []
        for heading, members in sections:
            if heading:
                body += ["\\addlinespace"] * bool(body)
                body.append(f"\\multicolumn{{{len(formats)}}}{{@{{}}l}}{{\\textit{{{latex(heading)}}}}} \\\\*")
            for row, cells in members:
                shown = [_cell(Cell(row), label), *(_cell(cells[name], each) for name, each in columns.items())]
                body += ["\\addlinespace"] * (label.wraps and bool(body) and not heading) + [_row(shown)]
        part = f" (Part {number + 1} of {len(parts)}.)" if len(parts) > 1 else ""
        reference = f"tab:{slug(table.name)}{f'-{number + 1}' if number else ''}"
        spare = _PAGE - label.width - sum(each.width for each in columns.values())
        gap = min(max(spare / max(len(columns), 1), _LEAST_GAP), _WIDEST_GAP)
        is_long = len(rows) + len(sections) > _ROWS_ON_A_PAGE or any(each.wraps for each in [label, *columns.values()])
        notes = " ".join(map(latex, table.full_notes))
        pieces.append(
            (_LONGTABLE if is_long else _FLOAT)
            % {
                "size": f"\\footnotesize\\setlength{{\\tabcolsep}}{{{gap / 2:.2f}pt}}",
                "formats": f"@{{}}{''.join(formats)}@{{}}",
                "caption": f"\\caption{{{latex(table.full_caption)}{part}}}\\label{{{reference}}}",
                "head": f"\\toprule\n{_row([latex(table.corner), *headers])}\n\\midrule",
                "body": "\n".join(body),
                "notes": f"\\noindent\\parbox{{\\linewidth}}{{\\scriptsize\\raggedright {notes}}}" if notes else "",
            }
        )
    return "% Needs \\usepackage{booktabs,longtable,graphicx}\n" + "\n".join(pieces)


def _format(column: _Column, numeric: bool) -> str:
    return f"p{{{column.width:.1f}pt}}" if column.wraps else "r" if numeric else "l"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + " \\\\"


def _header(text: str, column: _Column) -> str:
    if column.turned:
        return f"\\rotatebox{{90}}{{{latex(text)}}}"
    if column.wraps or len(lines := _header_lines(text)) == 1:
        return _cell(Cell(text), column)
    stacked = "\\\\".join(map(latex, lines))
    return f"\\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\\end{{tabular}}"


def _cell(cell: Cell, column: _Column) -> str:
    text = latex(cell.text.replace("-", "−", 1) if cell.text[:1] == "-" and cell.text[1:2].isdigit() else cell.text)
    if column.wraps:  # left-aligned with no need for the array package, and free to break a long name
        return "\\rightskip=0pt plus 1fil " + text.replace("\\_", "\\_\\allowbreak{}").replace("/", "/\\allowbreak{}")
    signs = "\\dagger" * cell.sparse + "*" * cell.tuned
    text = (text, f"\\textbf{{{text}}}", f"\\underline{{{text}}}")[cell.place]
    return f"{text}\\rlap{{$^{{{signs}}}$}}" if cell.tuned else text + "\\rlap{$^\\dagger$}" * cell.sparse


# It shrinks only if it must, as in one column of a two-column paper.
_FLOAT = r"""\begin{table}[htbp]
\centering
%(caption)s
\smallskip%(size)s
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%%
\begin{tabular}{%(formats)s}
%(head)s
%(body)s
\bottomrule
\end{tabular}}\par\smallskip
%(notes)s
\end{table}
"""
_LONGTABLE = r"""{%(size)s\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{3pt}
\begin{longtable}{%(formats)s}
%(caption)s\\
%(head)s
\endfirsthead
%(head)s
\endhead
\bottomrule
\endfoot
%(body)s
\end{longtable}
%(notes)s\par\bigskip}
"""
