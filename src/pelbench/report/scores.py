"""The step that writes scores.csv and runs.csv."""

from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.store.layout import slug


def write(results: Results, output: Output) -> None:
    study = results.manifest.comparison.study
    folder = f"studies/{slug(study)}/" if study else ""
    output.csv(f"{folder}scores.csv", results.scores)
    output.csv(f"{folder}runs.csv", results.runs)
    output.receipt.faults = results.manifest.faults + results.failures()
    output.receipt.lines = [] if study else results.remarks()
    unread = results.runs[results.runs.status == "bad-data"].dataset.unique()
    output.receipt.unreadable = results.manifest.unreadable + [
        name for name in unread if results.datasets[name].is_ours
    ]
