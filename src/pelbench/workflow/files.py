"""A comparison's rules and files, by the names that the Snakefile uses."""

from pathlib import Path
from typing import Any

from snakemake.io import report
from snakemake.ioflags import update

from pelbench.store.layout import RESULTS, Store, slug, study_id
from pelbench.store.manifest import Comparison
from pelbench.store.receipts import Receipt
from pelbench.workflow.comparisons import RULES

STORE = f"{RESULTS}/store"
_IN_REPORT = {".png": "Figures", ".tex": "Tables"}


class Files:
    """The rules of the `main` comparison have the plain names."""

    def __init__(self, comparison: Comparison, store: Store, *, is_main: bool) -> None:
        self.comparison, self._store, self._is_main = comparison, store, is_main
        self.name = comparison.study or comparison.name
        self.folder = (RESULTS / (f"studies/{slug(self.name)}" if comparison.study else comparison.folder)).as_posix()
        self.scores = [f"{self.folder}/scores.csv", f"{self.folder}/runs.csv"]
        self.manifest = f"{STORE}/manifests/{comparison.name}.json"
        self.studies = [_receipt(study_id(name), "study") for name in comparison.studies]

    def rule(self, step: str) -> str:
        if step == "study":
            return f"study_{self.name}" if self.name in RULES else self.name
        return step if self._is_main else f"{step}_{self.name}"

    def receipt(self, step: str) -> Any:
        return _receipt(self.comparison.name, step)

    def receipts(self, *steps: str) -> list[str]:
        return [self.receipt(step) for step in steps]

    def log(self, step: str) -> str:
        return f"{RESULTS}/logs/{self.comparison.name}.{step}.log"

    def outputs(self, step: str) -> list[Any]:
        """The step's receipt, and the tables and figures that it wrote last time for the same choice.

        `update` keeps Snakemake from deleting them first: one that is not written again must stay.
        """
        last = Receipt.read(self._store.receipt(self.comparison.name, step))
        outputs = [update(self.receipt(step))]
        for name in map(Path, last.files if last and last.comparison == self.comparison else ()):
            if name.parent.name in ("tables", "figures", "published") and (self._store.results / name).is_file():
                file, category = (RESULTS / name).as_posix(), _IN_REPORT.get(name.suffix)
                outputs.append(update(report(file, category=category, subcategory=self.name) if category else file))
        return outputs


def _receipt(comparison: str, step: str) -> str:
    return f"{STORE}/receipts/{comparison}.{step}.json"
