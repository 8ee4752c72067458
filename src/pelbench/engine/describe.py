"""Describing a comparison: a manifest with its methods, datasets and metrics, but no cells yet."""

from itertools import product
from typing import Any

from pelbench.core.locations import REFERENCE
from pelbench.engine import describe_methods
from pelbench.engine.calls.declarations import declaration
from pelbench.engine.catalogue import Catalogue, neighbourhood
from pelbench.engine.config import shipped_config, shipped_entries
from pelbench.engine.describe_datasets import Datasets, check_tracks
from pelbench.engine.entries import expand
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import study_id
from pelbench.engine.store.manifest import Manifest, Run
from pelbench.engine.winners import winners_of_track
from pelbench.engine.worker import Failure
from pelbench.errors import InputError, check_names
from pelbench.packs.description import Dataset, Description, Method, Metric
from pelbench.packs.pack import files_in, read_description
from pelbench.packs.selection import CLASSIC_DATA, QUICK, Comparison, Selection
from pelbench.plugins.discovery import discover, find, is_built_in
from pelbench.plugins.parameters import CONFIDENCE
from pelbench.plugins.trials import trial_name

_RUN_KEYS = ("methods", "datasets", "metrics", "store_flows")
_EXTRAS = {"cv2": "peers", "openpiv": "peers", "ptlflow": "learned"}  # by the module that each brings
_OF_A_ROW = {"plugin", "parameters", "depends", "label", "paper", "tuned_on", "trials"}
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
        methods = self._methods_of(comparison, packs)
        if packs and not methods:
            return manifest
        metrics = comparison.metrics and [*comparison.metrics, _COVERAGE]
        exclude = [name for name in comparison.exclude if name != _COVERAGE]
        datasets = self._datasets_of(comparison, packs if comparison.methods else [])
        methods = {"zero": Method(plugin="zero")} | methods
        self._add_run(manifest, methods, datasets, metrics, exclude, self.config.store_flows)
        manifest = manifest.narrowed(Selection(sequences=comparison.sequences))
        if comparison.methods is None:
            manifest.idle = self._idle(manifest)
        if comparison.methods is None or comparison.name == QUICK:
            self._add_tuned(manifest)
        self._add_views(manifest, packs)
        check_tracks(manifest)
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

    def _methods_of(self, comparison: Comparison, packs: list[Description]) -> dict[str, Method]:
        named = comparison.methods and [name for name in comparison.methods if name not in comparison.variants]
        theirs = self._from_packs(named or [], packs)
        methods = self.catalogue.choose("method", named and [e for e in named if e not in theirs], comparison.exclude)
        methods |= theirs
        if packs and named is None:
            methods = {name: each for name, each in methods.items() if not self._is_left_to(packs, name, each)}
        return methods | expand("method", {**comparison.variants}, self.config.methods)

    def _from_packs(self, names: list[str], packs: list[Description]) -> dict[str, Method]:
        """The named rows that the working folder does not define, to be run again from their parameters."""
        methods = {}
        for pack, name in product(reversed(packs), names):
            row, is_shipped = pack.methods.get(name), self.config.methods.get(name) == shipped_entries().get(name)
            if row is None or name in discover("method") or not is_shipped:
                continue
            # A pack is another person's file. Its parameters must not name a program to start, or a folder to read.
            if row.plugin not in discover("method") or find("method", row.plugin).required:
                raise InputError(f"the pack's {name} needs the method {row.plugin}; add it to methods/ or the config")
            methods[name] = Method(**row.model_dump(include=_OF_A_ROW))
        return methods

    def _is_left_to(self, packs: list[Description], name: str, method: Method) -> bool:
        """Whether it is one of pelbench's own methods, and has never run here."""
        if not is_built_in("method", method.plugin) or self.catalogue.has_run(method):
            return False
        known = [pack.methods[name] for pack in packs if name in pack.methods]
        if name == method.plugin or name in shipped_entries():
            known += expand("method", {name: {}}).values()
        return any((each.plugin, each.parameters) == (method.plugin, method.parameters) for each in known)

    def _datasets_of(self, comparison: Comparison, packs: list[Description]) -> dict[str, Dataset]:
        """A row of a pack that is run again gets that pack's data."""
        datasets = self.catalogue.choose("dataset", comparison.datasets, comparison.exclude)
        for pack in packs if comparison.datasets is None else ():
            if set(comparison.methods or ()) <= pack.methods.keys():
                datasets = {
                    name: each for name, each in self.catalogue.variants("dataset").items() if name in pack.datasets
                }
                for name, each in pack.datasets.items():
                    if each.is_ours and not each.damage:
                        datasets[name] = Dataset(
                            plugin=each.plugin, parameters=each.parameters, chosen=[*each.sequences]
                        )
        for name in datasets.keys() & CLASSIC_DATA.keys() if comparison.name == QUICK else ():
            datasets[name] = datasets[name].model_copy(update={"stand_in": Dataset(plugin=CLASSIC_DATA[name])})
        if comparison.split:
            datasets = {name: each for name, each in datasets.items() if self.datasets.split(each) == comparison.split}
            if not datasets:
                raise InputError(f"none of the chosen datasets is {comparison.split} data")
        return datasets

    def _idle(self, manifest: Manifest) -> dict[str, list[str]]:
        """The datasets that each method sits out."""
        idle, tracks = (
            {},
            {*self.config.tracks, *shipped_config().tracks, *(e.track for e in manifest.datasets.values())},
        )
        for method, names in self.config.sit_out.items():
            try:
                check_names("method", [method], self.catalogue.known("method"))
                check_names("dataset or track", names, [*self.catalogue.known("dataset"), *tracks])
            except InputError as error:
                raise InputError(f"sit_out: {error}") from None
            datasets = [name for name, each in manifest.datasets.items() if name in names or each.track in names]
            if datasets and method in manifest.methods:
                idle[method] = datasets
        return idle

    def _add_tuned(self, manifest: Manifest) -> None:
        """Each track's winners, on the data that the track ranks by, and the classics' also on the leading dataset."""
        comparison = manifest.comparison
        for track in dict.fromkeys(each.track for each in manifest.datasets.values() if each.track):
            own = {name: each for name, each in manifest.datasets.items() if each.track == track}
            ranked = [name for name, each in own.items() if each.split == "test"] or list(own)
            metrics = list(manifest.metrics.keys() & {own[ranked[0]].ranked_by, _COVERAGE})
            for name, entry in winners_of_track(track, manifest.methods).items():
                datasets = [] if comparison.name == QUICK else ranked
                datasets = datasets + [key for key, each in own.items() if each.leads and name in comparison.classics]
                datasets = [each for each in dict.fromkeys(datasets) if each not in manifest.idle.get(name, ())]
                if datasets:
                    twin = trial_name(name, {"tuned": track})
                    methods = expand("method", {twin: {"method": name, **entry}}, self.config.methods)
                    methods[twin].tuning = name, track
                    self._add_methods(manifest, methods)
                    manifest.runs.append(
                        Run(methods=[twin], datasets=datasets, metrics=sorted(metrics), store_flows=False)
                    )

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
            manifest.idle = self._idle(manifest)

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
