"""Tables, figures and claims: what a study is given and what it yields."""

from collections.abc import Iterator

from pelbench.report.claims import Claim, Reading
from pelbench.report.figures.plots import Figure
from pelbench.report.results import Results
from pelbench.report.tables.table import Table

Findings = Iterator[Table | Figure | Claim]

__all__ = ["Claim", "Figure", "Findings", "Reading", "Results", "Table"]
