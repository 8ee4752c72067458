"""Describing a comparison: a manifest with its methods, datasets and metrics, but no cells yet."""

from typing import Any

from pelbench.core.locations import REFERENCE
from pelbench.engine import describe_methods, describe_packs, describe_tracks
from pelbench.engine.calls.declarations import declaration
from pelbench.engine.catalogue import Catalogue, neighbourhood
from pelbench.engine.describe_datasets import Datasets
from pelbench.engine.entries import expand
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import study_id
from pelbench.engine.store.manifest import Manifest, Run
from pelbench.engine.worker import Failure
from pelbench.errors import InputError, check_names
from pelbench.packs.description import Dataset, Description, Method, Metric
from pelbench.packs.pack import files_in, read_description
from pelbench.packs.selection import CLASSIC_DATA, QUICK, Comparison, Selection
from pelbench.plugins.discovery import find
from pelbench.plugins.parameters import CONFIDENCE

_RUN_KEYS = ("methods", "datasets", "metrics", "store_flows")
_EXTRAS = {"cv2": "peers", "openpiv": "peers", "ptlflow": "learned"}  # by the module that each brings
_ALL = "all"  # as a study's methods: those of the main run
_COVERAGE = "density"  # without it, a method could gain places by declining hard pixels


class Describer:
    def __init__(self, catalogue: Catalogue, facts: Facts, *, downloads: bool) -> None:
        self.catalogue, self.config, self.facts = catalogue, catalogue.config, facts
        self.datasets = Datasets(catalogue, facts, downloads=downloads)

    def manifest(self, comparison: Comparison) -> Manifest:
        manifest = Manifest(comparison=comparison, tracks=self.config.tracks)
        for source in comparison.packs:
            manifest.borrowed += [self.facts.now(f"file:{file}") for file in files_in(source)]
        if comparison.study:
            self._add_study(manifest, comparison.study)
            return manifest
        packs = [read_description(source) for source in comparison.packs]
        methods, datasets = self._chosen(comparison, packs)
        if packs and not methods:
            return manifest
        metrics = comparison.metrics and [*comparison.metrics, _COVERAGE]
        exclude = [name for name in comparison.exclude if name != _COVERAGE]
        methods, datasets = {"zero": Method(plugin="zero")} | methods, self._narrowed(datasets, comparison)
        self._add_run(manifest, methods, datasets, metrics, exclude, self.config.store_flows)
        manifest = manifest.narrowed(Selection(sequences=comparison.sequences))
        if comparison.methods is None:
            manifest.idle = describe_tracks.idle(self.catalogue, manifest)
        if comparison.methods is None or comparison.name == QUICK:
            for winner, run in list(describe_tracks.winners(self.catalogue, manifest)):
                self._add_methods(manifest, winner)
                manifest.runs.append(run)
        self._add_views(manifest, packs)
        describe_tracks.check_spelling(manifest)
        describe_methods.check_tuning(self.catalogue, manifest, self.datasets.listed)
        return manifest

    def check_tuned(self, comparison: Comparison) -> None:
        for name, method in self.catalogue.variants("method").items():
            is_chosen = name not in comparison.exclude if comparison.methods is None else name in comparison.methods
            if method.obstacle and is_chosen and not comparison.study:
                raise InputError(method.obstacle)

    def studies_of(self, board: Comparison) -> list[str]:
        """Those in the main report. With packs, pelbench's own are left to them unless they have run here."""
        if self.config.only_studies is not None or board.is_narrowed:
            return self.config.only_studies or []
        names = self.catalogue.names("study", None, board.exclude)
        published = read_description(REFERENCE).studies if board.packs else {}
        return [name for name in names if name not in published or self.facts.store.manifest(study_id(name)).exists()]

    def _chosen(self, comparison: Comparison, packs: list[Description]) -> tuple[dict[str, Method], dict[str, Dataset]]:
        """Where only rows of another person's pack are named, they run on that pack's data."""
        catalogue, theirs, their_data = self.catalogue, dict[str, Method](), {}
        named = [name for name in comparison.methods or () if name not in comparison.variants]
        for source, pack in zip(comparison.packs, packs, strict=True):
            if source != REFERENCE:
                theirs = describe_packs.rows_to_run(pack, catalogue, named) | theirs
                if named and comparison.datasets is None and set(named) <= pack.methods.keys():
                    their_data = describe_packs.data_of(pack, catalogue)
        own = comparison.methods and [name for name in named if name not in theirs]
        methods = catalogue.choose("method", own, comparison.exclude)
        if packs and own is None:
            methods = {
                key: each for key, each in methods.items() if not describe_packs.is_left_to(packs, catalogue, key, each)
            }
        methods |= theirs | expand("method", {**comparison.variants}, self.config.methods)
        if packs and not methods:  # the datasets may then be the packs' alone
            return {}, {}
        return methods, their_data or catalogue.choose("dataset", comparison.datasets, comparison.exclude)

    def _narrowed(self, datasets: dict[str, Dataset], comparison: Comparison) -> dict[str, Dataset]:
        """To the split. Those of `quick` get their stand-ins."""
        for name in datasets.keys() & CLASSIC_DATA.keys() if comparison.name == QUICK else ():
            datasets[name] = datasets[name].model_copy(update={"stand_in": Dataset(plugin=CLASSIC_DATA[name])})
        if comparison.split:
            datasets = {name: each for name, each in datasets.items() if self.datasets.split(each) == comparison.split}
            if not datasets:
                raise InputError(f"none of the chosen datasets is {comparison.split} data")
        return datasets

    def _add_views(self, manifest: Manifest, packs: list[Description]) -> None:
        """Check the names in a comparison's tables and figures, and add the cells that robustness curves need."""
        comparison = manifest.comparison
        methods = [name for each in (manifest, *packs) for name in each.methods]
        datasets = [*manifest.datasets, *manifest.missing]
        views: dict[str, Any] = {f"tables.{name}": view for name, view in comparison.tables.items()}
        views |= {f"figures.{name}": view for name, view in comparison.figures.items()}
        for name, view in views.items():
            try:
                view.check(methods, datasets, manifest.metrics)
                if getattr(view, "kind", "") == "robustness":
                    self.datasets.add_damaged(manifest, view)
            except InputError as error:
                raise InputError(f"comparisons.{comparison.name}.{name}: {error}") from None

    def _add_study(self, manifest: Manifest, name: str) -> None:
        """A mistake in its runs stops the run, as one in the config does. If it cannot be imported, it alone fails."""
        self.catalogue.check_plugin(manifest, "study", name, name)
        try:
            runs = self.catalogue.asker.ask(neighbourhood("study", name), declaration, "study", name)["runs"]
        except Failure as failure:
            manifest.note("fault", f"The study {name} could not be planned: {failure.message}")
            return
        try:
            if not (isinstance(runs, list) and all(isinstance(run, dict) for run in runs)):
                raise InputError(f"expected a list of dicts with the keys {', '.join(_RUN_KEYS)}")
            for run in runs:
                self._add_run_of_study(manifest, run)
        except InputError as error:
            raise InputError(f"{find('study', name).path}: the runs of the study {name}: {error}") from None

    def _add_run_of_study(self, manifest: Manifest, run: dict[str, Any]) -> None:
        check_names("key of a run", run, _RUN_KEYS)
        exclude, takes_all = manifest.comparison.exclude, run.get("methods") == _ALL
        if takes_all:
            methods = self.catalogue.choose("method", None, exclude)
        else:
            methods = self.catalogue.of_study("method", run.get("methods") or [])
        datasets = self.catalogue.of_study("dataset", run.get("datasets") or [])
        for variants in (methods, datasets):  # the study knows which flows it needs
            for name, each in variants.items():
                variants[name] = each.model_copy(update={"store_flows": None})
        self._add_run(manifest, methods, datasets, run.get("metrics"), exclude, bool(run.get("store_flows")))
        if takes_all:
            manifest.idle = describe_tracks.idle(self.catalogue, manifest)

    def _add_run(
        self,
        manifest: Manifest,
        methods: dict[str, Method],
        datasets: dict[str, Dataset],
        named_metrics: list[str] | None,
        exclude: list[str],
        store_flows: bool | None,
    ) -> None:
        """Add every method on every dataset, leaving out with a note what cannot run here."""
        metrics = self.catalogue.names("metric", named_metrics, exclude)
        for name in metrics:
            options = self.catalogue.options("metric", name)
            texts = {"label": options["label"] or name, "version": str(options["version"] or "")}
            texts["summary"] = find("metric", name).summary
            manifest.metrics[name] = Metric.model_validate(options | texts)
            self.catalogue.check_plugin(manifest, "metric", name, name)
        if any(manifest.metrics[name].role == CONFIDENCE for name in named_metrics or ()):
            methods = {name: describe_methods.with_confidence(each) for name, each in methods.items()}
        self._add_methods(manifest, methods)
        for name, dataset in datasets.items():
            self.datasets.add(manifest, name, dataset)
        runnable = [name for name in methods if name in manifest.methods]
        at_hand = [name for name in datasets if name in manifest.datasets]
        unasked = [name for name in metrics if manifest.metrics[name].role == "agreement" and named_metrics is None]
        self._add_agreement(manifest, runnable, at_hand, unasked, store_flows)
        metrics = [name for name in metrics if name not in unasked]
        run = Run(methods=runnable, datasets=at_hand, metrics=metrics, store_flows=store_flows)
        run.previews = not manifest.comparison.study
        manifest.runs.append(run)

    def _add_agreement(
        self, manifest: Manifest, methods: list[str], datasets: list[str], metrics: list[str], store_flows: bool | None
    ) -> None:
        """Unasked, these score only the user's own footage, whose pairs run backward for want of a true flow."""
        footage = []
        for name in datasets:
            dataset = manifest.datasets[name]
            if dataset.is_backward and not (dataset.is_ours or dataset.track == "coding"):
                footage.append(name)
        if footage:
            manifest.runs.append(Run(methods=methods, datasets=footage, metrics=metrics, store_flows=store_flows))
        for name in () if footage else metrics:
            del manifest.metrics[name]

    def _add_methods(self, manifest: Manifest, methods: dict[str, Method]) -> None:
        absent: dict[str, list[str]] = {}
        for name, method in methods.items():
            if method.obstacle:
                raise InputError(method.obstacle)
            manifest.note("warning", *method.doubts)
            module = self.catalogue.options("method", method.plugin)["requires"]
            if module and self.facts.now(f"library:{module}") is None:
                absent.setdefault(module, []).append(name)
            else:
                manifest.define(name, describe_methods.described(self.catalogue, name, method))
                self.catalogue.check_plugin(manifest, "method", name, method.plugin, method.depends)
        for module, names in absent.items():
            remedy = f"install pelbench with the extra {_EXTRAS[module]!r}" if module in _EXTRAS else "install it"
            manifest.note("advice", f"Left out: {', '.join(names)}, for want of the module {module}; {remedy}.")
