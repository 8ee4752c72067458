"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def csv_text(table: "pd.DataFrame") -> str:
    """With its headings, and without its index."""
    columns = []
    for name, values in table.items():
        fields = values.map(_field).tolist() if values.dtype == "category" else map(_field, values.tolist())
        columns.append([_field(name), *fields])
    return _joined(zip(*columns, strict=True))


def csv_line(values: Iterable[Any]) -> str:
    return _joined([map(_field, values)])


def _joined(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _field(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    is_formula = isinstance(value, str) and re.match(r"\s*[=+\-@]", value) and not re.fullmatch(r"[+-]?[\d.]+", value)
    return f"'{value}" if is_formula else value


def as_typed(field: str) -> str:
    """Without that apostrophe."""
    return field[1:] if _field(field[1:]) == field else field
