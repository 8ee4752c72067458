"""The store as one comparison: every current cell, whichever run made it."""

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


def whole_store(planner: Planner, comparisons: Comparisons, also: tuple[str, ...] = ()) -> Manifest:
    """All that the config names or a stored comparison has shown. Of studies' own variants, only those in `also`."""
    methods, datasets = (dict(planner.catalogue.variants[kind]) for kind in ("method", "dataset"))
    for comparison, stored in comparisons.stored():
        for name, method in stored.methods.items():
            if name in also or not (comparison.study or name in comparison.variants):
                methods.setdefault(name, Variant(method.plugin, method.parameters, method.depends))
        for name, dataset in stored.datasets.items():
            if (name in also or not comparison.study) and not dataset.substitute:
                datasets.setdefault(name, Variant(dataset.plugin, dataset.parameters))
    manifest = Manifest(comparison=Comparison(name="store"))
    metrics = list(discover("metric"))
    planner.describer.add_run(manifest, {}, {}, metrics, False)
    for one_method, one_dataset in [
        *(({name: each}, {}) for name, each in {"zero": Variant("zero"), **methods}.items()),
        *(({}, {name: each}) for name, each in datasets.items()),
    ]:
        with suppress(InputError):  # it has no current cells, and a run would say why
            planner.describer.add_run(manifest, one_method, one_dataset, [], False)
    manifest.runs = [
        Run(methods=list(manifest.methods), datasets=list(manifest.datasets), metrics=metrics, store_flows=False)
    ]
    return manifest


def current_cells(
    planner: Planner, comparisons: Comparisons, metric: str, methods: list[str], datasets: list[str]
) -> Manifest:
    """The methods and datasets that have current cells with this metric. It is an error if a named one has none."""
    manifest = whole_store(planner, comparisons, (*methods, *datasets))
    check_names("metric", [metric], manifest.metrics)
    check_names("method", methods, manifest.methods)
    check_names("dataset", datasets, [*manifest.datasets, *manifest.missing])
    (run,) = manifest.runs
    run.methods = [name for name in run.methods if name in (methods or run.methods)]
    run.datasets = [name for name in run.datasets if name in (datasets or run.datasets)]
    picks = [pick for pick in planner.plan(manifest).manifest.picks if metric not in pick.unscored]
    run.methods = [name for name in run.methods if name in {pick.method for pick in picks}]
    present = {pick[:2] for pick in picks}
    run.datasets = [name for name in run.datasets if name in {dataset for dataset, _ in present}]
    if absent := [name for name in methods if name not in run.methods] + [n for n in datasets if n not in run.datasets]:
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
