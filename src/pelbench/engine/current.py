"""The store as one comparison: every current cell, whichever run made it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pelbench.engine.calls.listing import list_sequences
from pelbench.engine.comparisons import Comparisons
from pelbench.engine.entries import Variant
from pelbench.engine.plan import Planner
from pelbench.engine.store.layout import BOARD, QUICK, Store
from pelbench.engine.store.manifest import Manifest, Run
from pelbench.engine.store.migration import read_manifest
from pelbench.errors import InputError, check_names
from pelbench.packs.description import Comparison
from pelbench.plugins.discovery import discover

Names = Sequence[str]
Variants = dict[str, Variant]


def known_variants(planner: Planner, comparisons: Comparisons, named: Names = ()) -> tuple[Variants, Variants]:
    """The methods and datasets that the config names or a stored comparison has shown. A study's must be `named`."""
    methods, datasets = (dict(planner.catalogue.variants(kind)) for kind in ("method", "dataset"))
    for comparison, stored in comparisons.stored():
        for name, method in stored.methods.items():
            if name in named or not (comparison.study or name in comparison.variants):
                told = method.model_dump(include={"label", "latex_label", "paper", "tuned_on", "trials"})
                methods.setdefault(name, Variant(method.plugin, method.parameters, method.depends, **told))
        for name, dataset in stored.datasets.items():
            if (name in named or not (comparison.study or dataset.damage)) and not dataset.substitute:
                datasets.setdefault(name, Variant(dataset.plugin, dataset.parameters, split=dataset.split))
    return {"zero": Variant("zero"), **methods}, datasets


def as_one_comparison(planner: Planner, methods: Variants, datasets: Variants, metrics: Names) -> Manifest:
    """A variant with a mistake is left out: it has no current cells, and a run would say why."""
    manifest, add = Manifest(comparison=Comparison(name="store")), planner.describer.add_run
    add(manifest, {}, {}, list(metrics), False)
    for name, each in methods.items():
        with suppress(InputError):
            add(manifest, {name: each}, {}, [], False)
    for name, each in datasets.items():
        with suppress(InputError):
            add(manifest, {}, {name: each}, [], False)
    names = {"methods": list(manifest.methods), "datasets": list(manifest.datasets), "metrics": list(metrics)}
    manifest.runs = [Run(**names, store_flows=False)]
    return manifest


def current_cells(
    planner: Planner, comparisons: Comparisons, metrics: Names, methods: Names, datasets: Names, *, insist: bool = True
) -> Manifest:
    """The methods and datasets that have current cells with one of these metrics. If `insist`, each named one must."""
    all_methods, all_datasets = known_variants(planner, comparisons, [*methods, *datasets])
    if insist:
        check_names("method", methods, all_methods)
        check_names("dataset", datasets, all_datasets)
        check_names("metric", metrics, discover("metric"))
    was_asked = planner.catalogue.asker.was_asked
    run_methods = {name: all_methods[name] for name in methods or all_methods if name in all_methods}
    run_methods = {name: each for name, each in run_methods.items() if planner.describer.has_run(each)}
    run_datasets = {name: all_datasets[name] for name in datasets or all_datasets if name in all_datasets}
    run_datasets = {
        name: each for name, each in run_datasets.items() if was_asked(list_sequences, each.plugin, each.parameters)
    }
    manifest = planner.plan(as_one_comparison(planner, run_methods, run_datasets, list(discover("metric")))).manifest
    manifest.picks = [pick for pick in manifest.picks if not metrics or {*metrics} - {*pick.unscored}]
    manifest.notes, manifest.missing, manifest.faults = _left_out(planner, manifest), [], []
    having = {name for pick in manifest.picks for name in (pick.method, pick.dataset)}
    metric = " or ".join(metrics) or "result"
    if insist and (absent := [name for name in (*methods, *datasets) if name not in having]):
        raise InputError(f"there is no current {metric} for {', '.join(absent)}: it has not run, or is out of date")
    if insist and not having:
        raise InputError(f"no stored {metric} is current")
    present = {pick[:2] for pick in manifest.picks}
    manifest = manifest.narrowed(
        [name for name in manifest.methods if name in having], [name for name in manifest.datasets if name in having]
    )
    for name, dataset in manifest.datasets.items():
        kept = {sequence: each for sequence, each in dataset.sequences.items() if (name, sequence) in present}
        if len(kept) < len(dataset.sequences):
            manifest.notes.append(f"Only {len(kept)} of the {len(dataset.sequences)} sequences of {name} have run.")
            dataset.sequences = kept
    return manifest


def _left_out(planner: Planner, manifest: Manifest) -> list[str]:
    """A note of the methods and datasets that have run, and of which nothing is current."""
    store, holds = planner.store, planner.facts.holds
    current = {key for key, folders in store.cell_folders().items() if any(holds(uses) for _, uses in folders)}
    stale = [name for name, method in manifest.methods.items() if method.key not in current]
    for name, dataset in manifest.datasets.items():
        sequences = dataset.sequences.values()
        if any(store.answer(each.key).exists() for each in sequences) and not any(each.frames for each in sequences):
            stale.append(name)
    stale += (name for name in manifest.missing if name not in manifest.datasets)
    return (
        [f"Left out, since their results are out of date or their data is gone: {', '.join(stale)}."] if stale else []
    )


def released_manifest(store: Store, methods: list[str], datasets: list[str]) -> Path | None:
    """The last run's manifest, if it has these names and is from an older release, whose cells are never current."""
    for name in (BOARD, QUICK):
        old = read_manifest(path := store.manifest(name))
        if old and old.is_older and {*methods} <= old.methods.keys() and {*datasets} <= old.datasets.keys():
            return path
    return None
