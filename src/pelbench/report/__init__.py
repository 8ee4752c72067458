"""Tables, figures and claims: what a study is given and what it yields."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pelbench
from pelbench.report.claims import Claim, Reading
from pelbench.report.figures.plots import Figure
from pelbench.report.tables.table import Table

if TYPE_CHECKING:
    from pelbench import Results

Findings = Iterator[Table | Figure | Claim]

__all__ = ["Claim", "Figure", "Findings", "Reading", "Results", "Table"]


def __getattr__(name: str) -> Any:
    """`Results` joins the report to the engine, which nothing in this package imports."""
    if name != "Results":
        raise AttributeError(f"module 'pelbench.report' has no attribute {name!r}")
    return pelbench.Results
