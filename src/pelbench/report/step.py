"""What every step has in common: it reads a manifest, and its files appear together once it has succeeded."""

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from importlib import import_module
from itertools import chain, count
from pathlib import Path

import pandas as pd

from pelbench.files import write_whole
from pelbench.report.plots import Figure, write_figure
from pelbench.report.results import Results
from pelbench.report.table import Table
from pelbench.report.table_formats import as_json, write_table
from pelbench.report.text import write_csv
from pelbench.store.receipts import Receipt

# The module that has each step's `write(results, output)`.
_MODULES = {"study": "studies", "report": "page"}


class Output:
    """A step's files, named inside the comparison's `folder`. `kept` lists those that it maintains in place.

    `announce` tells the supervisor whose code runs next.
    """

    def __init__(self, folder: Path, drafts: Path, announce: Callable[[str], None]) -> None:
        self.folder, self._drafts, self.announce = folder, drafts, announce
        self.receipt = Receipt()
        self.kept: list[Path] = []

    def table(self, table: Table) -> None:
        table = replace(table, name=_unused(table.name, self.receipt.tables)).settled()
        write_table(table, self._drafts / "tables")
        self.receipt.tables.append(table.name)
        self.receipt.shown.append(as_json(table))

    def figure(self, figure: Figure) -> None:
        figure = replace(figure, name=_unused(figure.name, self.receipt.figures))
        write_figure(figure, self._drafts / "figures")
        self.receipt.figures[figure.name] = figure.caption

    def csv(self, name: str, frame: pd.DataFrame) -> None:
        write_csv(frame, self._drafts / name)

    def text(self, name: str, content: str | bytes) -> None:
        write_whole(self._drafts / name, content)

    def release(self) -> None:
        """Move what has been written so far into place."""
        for draft in sorted(path for path in self._drafts.rglob("*") if path.is_file()):
            (path := self.folder / draft.relative_to(self._drafts)).parent.mkdir(parents=True, exist_ok=True)
            os.replace(draft, path)
            self.kept.append(path)


def _unused(name: str, taken: Collection[str]) -> str:
    """The metric `ie` on a dataset `luma`, say, must not overwrite the table of the metric `ie-luma`."""
    return next(each for each in chain([name], (f"{name}-{number}" for number in count(2))) if each not in taken)


def run(step: str, manifest: Path, drafts: Path, announce: Callable[[str], None]) -> Receipt:
    results = Results(manifest)
    output = Output(results.store.results / results.manifest.comparison.folder, drafts, announce)
    import_module(f"pelbench.report.{_MODULES.get(step, step)}").write(results, output)
    output.release()
    output.receipt.files = dict.fromkeys(path.relative_to(results.store.results).as_posix() for path in output.kept)
    return output.receipt
