"""The files that picture one method on one sequence."""

from typing import Any, NamedTuple

from pelbench.report.results import Results

Pictures = dict[str, dict[str, Any]]  # by dataset and sequence, as the step `pictures` describes them


class Scene(NamedTuple):
    """`files` has those of "first", "second", "truth" and "flow" that there are."""

    dataset: str
    sequence: str
    method: str
    files: dict[str, str]


def scene(results: Results, pictures: Pictures, dataset: str, sequence: str, method: str) -> Scene:
    """A long sequence is shown by its first part."""
    parts = results.datasets[dataset].sequences
    sequence = next(name for name, part in parts.items() if sequence in (name, part.whole))
    if not (shots := pictures.get(dataset, {}).get(sequence)):
        return Scene(dataset, sequence, method, {})
    names = {"first": "first", "second": "second", "flow": shots["methods"].get(method)}
    if "error" in shots["scales"]:
        names["truth"] = "truth"
    files = {kind: f"pictures/{shots['folder']}/{name}.jpg" for kind, name in names.items() if name}
    return Scene(dataset, sequence, method, files)
