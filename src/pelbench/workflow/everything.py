"""The store as one comparison: every current cell, whichever run made it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pelbench.errors import InputError, check_names
from pelbench.plugins.discovery import discover
from pelbench.runner.config import Variant
from pelbench.runner.plan import Planner
from pelbench.store.layout import BOARD, QUICK, Store
from pelbench.store.manifest import Comparison, Manifest, Run
from pelbench.store.migration import read_manifest
from pelbench.store.versions import FORMAT
from pelbench.workflow.comparisons import Comparisons

Names = Sequence[str]


def whole_store(
    planner: Planner, comparisons: Comparisons, only_methods: Names = (), only_datasets: Names = ()
) -> Manifest:
    """All that the config names or a stored comparison has shown, or only these. A study's variants must be named."""
    methods, datasets = (dict(planner.catalogue.variants[kind]) for kind in ("method", "dataset"))
    for comparison, stored in comparisons.stored():
        for name, method in stored.methods.items():
            if name in only_methods or not (comparison.study or name in comparison.variants):
                methods.setdefault(name, Variant(method.plugin, method.parameters, method.depends))
        for name, dataset in stored.datasets.items():
            if (name in only_datasets or not (comparison.study or dataset.damage)) and not dataset.substitute:
                datasets.setdefault(name, Variant(dataset.plugin, dataset.parameters))
    check_names("method", only_methods, methods)
    check_names("dataset", only_datasets, datasets)
    methods = {name: methods[name] for name in only_methods} or {"zero": Variant("zero"), **methods}
    datasets = {name: datasets[name] for name in only_datasets} or datasets
    manifest = Manifest(comparison=Comparison(name="store"))
    metrics = list(discover("metric"))
    planner.describer.add_run(manifest, {}, {}, metrics, False)
    for one_method, one_dataset in [
        *(({name: each}, {}) for name, each in methods.items()),
        *(({}, {name: each}) for name, each in datasets.items()),
    ]:
        with suppress(InputError):  # it has no current cells, and a run would say why
            planner.describer.add_run(manifest, one_method, one_dataset, [], False)
    manifest.runs = [
        Run(methods=list(manifest.methods), datasets=list(manifest.datasets), metrics=metrics, store_flows=False)
    ]
    return manifest


def current_cells(
    planner: Planner, comparisons: Comparisons, metrics: Names, methods: Names, datasets: Names, *, insist: bool = True
) -> Manifest:
    """The methods and datasets that have current cells with one of these metrics. If `insist`, each named one must."""
    manifest = whole_store(planner, comparisons, methods, datasets)
    check_names("metric", metrics, manifest.metrics)
    (run,), metric = manifest.runs, " or ".join(metrics) or "result"
    picks = [pick for pick in planner.plan(manifest).manifest.picks if not metrics or {*metrics} - {*pick.unscored}]
    run.methods = [name for name in run.methods if name in {pick.method for pick in picks}]
    present = {pick[:2] for pick in picks}
    run.datasets = [name for name in run.datasets if name in {dataset for dataset, _ in present}]
    absent = [name for name in methods if name not in run.methods] + [n for n in datasets if n not in run.datasets]
    if absent and insist:
        raise InputError(f"there is no current {metric} for {', '.join(absent)}: it has not run, or is out of date")
    if not picks:
        raise InputError(f"no stored {metric} is current")
    manifest.notes, manifest.picks = [], picks
    manifest.methods = {name: manifest.methods[name] for name in run.methods}
    manifest.datasets = {name: manifest.datasets[name] for name in run.datasets}
    for name, dataset in manifest.datasets.items():
        having = {sequence: each for sequence, each in dataset.sequences.items() if (name, sequence) in present}
        if len(having) < len(dataset.sequences):
            manifest.notes.append(f"Only {len(having)} of the {len(dataset.sequences)} sequences of {name} have run.")
            dataset.sequences = having
    return manifest


def released_manifest(store: Store, methods: list[str], datasets: list[str]) -> Path | None:
    """The last run's manifest, if it has these names and an older format, whose cells are never current."""
    for name in (BOARD, QUICK):
        old = read_manifest(path := store.manifest(name))
        if old and old.format < FORMAT and {*methods} <= old.methods.keys() and {*datasets} <= old.datasets.keys():
            return path
    return None
