"""For the two reviews: the techniques that a paper describes but does not compare, side by side on one dataset."""

from typing import Any

from pelbench.report import Results, Table
from pelbench.report.tables.marks import marks_of

DATASET = "planes"  # small and built in, so that the table costs little and needs no download


def run_of(methods: dict[str, Any]) -> dict[str, Any]:
    return {"methods": {"zero": None, **methods}, "datasets": [DATASET], "metrics": ["ee", "density"]}


def table_of(results: Results, run: dict[str, Any]) -> Table:
    errors = results.by_sequence(DATASET, "ee").loc[list(run["methods"])]
    marks = {}
    for sequence in errors:
        for method, mark in marks_of(results, "ee", [(DATASET, str(sequence))]).items():
            if method in errors.index:
                marks[method, str(sequence)] = mark
    caption = f"EE (px) of the other techniques that the paper describes, on {results.dataset_title(DATASET)}."
    groups = {name: results.family(name) for name in errors.index}
    return Table("techniques", caption, errors, "lower", 3, groups, marks, results.caveats(DATASET))
