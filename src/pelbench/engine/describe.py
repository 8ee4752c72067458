"""Describing a comparison: a manifest with its methods, datasets and metrics, but no cells yet."""

import os
import shutil
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from pelbench.core.files import slug
from pelbench.core.locations import REFERENCE
from pelbench.engine.calls import listing
from pelbench.engine.calls.declarations import check_parameters, declaration
from pelbench.engine.catalogue import Catalogue, company_of, neighbourhood
from pelbench.engine.config import shipped_entries
from pelbench.engine.entries import Variant, expand
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import study_id
from pelbench.engine.store.manifest import Limits, Manifest, Run
from pelbench.engine.store.watching import places_of
from pelbench.engine.worker import Failure, Worker
from pelbench.errors import InputError, check_names, some
from pelbench.packs.description import OTHER_SEEDS, Comparison, Damage, Dataset, Description, Method, Metric, Sequence
from pelbench.packs.pack import files_in, read_description
from pelbench.packs.views import FigureView, check_view
from pelbench.plugins.discovery import discover, find, is_built_in
from pelbench.plugins.parameters import CONFIDENCE

_RUN_KEYS = ("methods", "datasets", "metrics", "store_flows")
_EXTRAS = {"cv2": "peers", "openpiv": "peers", "ptlflow": "learned"}  # by the module that each brings
_ALL = "all"  # as a study's methods: those of the leaderboard


class Describer:
    """If it `downloads`, it fetches the files that a dataset lacks, and tries each only once."""

    def __init__(self, catalogue: Catalogue, facts: Facts, *, downloads: bool) -> None:
        self.catalogue, self.facts, self.downloads = catalogue, facts, downloads
        self._ask = catalogue.asker.ask
        self._listed: dict[str, set[str]] = {}  # each dataset's sequences, chosen or not
        self._tried: dict[str, str] = {}  # by what was lacking: why it could not be fetched
        self._folders = facts.store.cell_folders()

    def manifest(self, comparison: Comparison) -> Manifest:
        config, choose = self.catalogue.config, self.catalogue.choose
        borrowed = [self.facts.now(f"file:{file}") for source in comparison.packs for file in files_in(source)]
        manifest = Manifest(comparison=comparison, tracks=config.tracks, borrowed=borrowed)
        if comparison.study:
            self._add_study(manifest, comparison.study)
            return manifest
        packs = [read_description(source) for source in comparison.packs]
        named = comparison.methods and [name for name in comparison.methods if name not in comparison.variants]
        methods = choose("method", named, comparison.exclude)
        if packs and named is None:
            methods = {name: each for name, each in methods.items() if not self._is_left_to(packs, name, each)}
        methods |= expand("method", {**comparison.variants}, config.methods)
        if packs and not methods:
            return manifest
        datasets = choose("dataset", comparison.datasets, comparison.exclude)
        if split := comparison.split:
            datasets = {name: each for name, each in datasets.items() if self.catalogue.split_of(each) == split}
            if not datasets:
                raise InputError(f"none of the chosen datasets is {split} data")
        metrics = list(choose("metric", comparison.metrics, comparison.exclude))
        methods = self._with_confidence({"zero": Variant("zero")} | methods, comparison.metrics)
        self.add_run(manifest, methods, datasets, metrics, config.store_flows)
        manifest.check_sequences(comparison.sequences)
        manifest = manifest.narrowed(None, None, comparison.sequences)
        if comparison.methods is None:
            manifest.idle = self._idle(manifest)
        self._add_views(manifest, packs)
        _check_tracks(manifest)
        self._check_tuning(manifest)
        return manifest

    def _with_confidence(self, methods: dict[str, Variant], metrics: list[str] | None) -> dict[str, Variant]:
        """Naming a metric of confidence asks every method for one."""
        chosen = self.catalogue.choose("metric", metrics or [], [])
        if not any(self.catalogue.options("metric", name)["role"] == CONFIDENCE for name in chosen):
            return methods
        return {
            name: replace(each, parameters={CONFIDENCE: True} | each.parameters)
            if CONFIDENCE not in find("method", each.plugin).parameters
            else each
            for name, each in methods.items()
        }

    def studies_of(self, board: Comparison) -> list[str]:
        """Those in the leaderboard's report. With packs, pelbench's own are left to them unless they have run here."""
        if (named := self.catalogue.config.only_studies) is not None or board.is_narrowed:
            return named or []
        names = list(self.catalogue.choose("study", None, board.exclude))
        if not board.packs:
            return names
        has_run = {name for name in names if self.facts.store.manifest(study_id(name)).exists()}
        return [name for name in names if name in has_run or name not in self._reference.studies]

    @cached_property
    def _reference(self) -> Description:
        return read_description(REFERENCE)

    def _is_left_to(self, packs: list[Description], name: str, variant: Variant) -> bool:
        """Whether it is one of pelbench's own methods, and has never run here."""
        if not is_built_in("method", variant.plugin) or self.has_run(variant):
            return False
        rows = [each.methods[name] for each in (*packs, self._reference) if name in each.methods]
        return any((row.plugin, row.parameters) == (variant.plugin, variant.parameters) for row in rows)

    def has_run(self, variant: Variant) -> bool:
        """Whether the store has any cell of a method, current or not. The plugin is imported only if it may have."""
        start = f"{slug(variant.plugin)[:40]}-"
        if not any(folder.startswith(start) for each in self._folders.values() for folder, _ in each):
            return False
        return self.catalogue.key_of(variant) in self._folders

    def _check_tuning(self, manifest: Manifest) -> None:
        """A misspelt name would lose a method its star in silence. It may also be data that pelbench does not have."""
        known = {*self.catalogue.variants("dataset"), *discover("dataset")}
        for name, method in manifest.methods.items():
            is_ours = method.family != "other" and is_built_in("method", method.plugin)
            ours = self._declared_tuning(Variant(method.plugin, method.parameters)) if is_ours else ()
            for entry in (each for each in method.tuned_on if each not in ours):
                dataset, _, sequence = entry.partition("/")
                listed = self._listed.get(dataset, ())
                if entry in known or (dataset in known and (sequence in (*listed, OTHER_SEEDS) or not listed)):
                    continue
                choices = [f"{dataset}/{each}" for each in listed] if dataset in known else known
                nearest = get_close_matches(entry.lower(), choices, n=1)
                hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
                manifest.warnings.append(
                    f"{name} is tuned on {entry!r}, which names no data here, so no * shows.{hint}"
                )

    def _idle(self, manifest: Manifest) -> dict[str, list[str]]:
        sit_out, known = self.catalogue.config.sit_out, self.catalogue.variants
        try:
            if not sit_out.keys() <= known("method").keys():
                check_names("method", sit_out, [*known("method"), *shipped_entries()])
            datasets = {name for each in sit_out.values() for name in each}
            check_names("dataset", datasets, {*known("dataset"), *discover("dataset")})
        except InputError as error:
            raise InputError(f"sit_out: {error}") from None
        idle = {
            name: [each for each in sit_out.get(name, ()) if each in manifest.datasets] for name in manifest.methods
        }
        return {name: datasets for name, datasets in idle.items() if datasets}

    def _add_views(self, manifest: Manifest, packs: list[Description]) -> None:
        """Check the names in a comparison's tables and figures, and add the cells that robustness curves need."""
        comparison, datasets = manifest.comparison, list(manifest.datasets)
        methods = [name for each in (manifest, *packs) for name in each.methods]
        views: dict[str, Any] = {f"tables.{name}": view for name, view in comparison.tables.items()}
        views |= {f"figures.{name}": view for name, view in comparison.figures.items()}
        for name, view in views.items():
            try:
                check_view(view, methods, [*datasets, *manifest.missing], manifest.metrics)
                if view.get("kind") == "robustness":
                    for source in (each for each in datasets if each in (view.datasets or datasets)):
                        self._add_damage(manifest, view, source)
            except InputError as error:
                raise InputError(f"comparisons.{comparison.name}.{name}: {error}") from None

    def _add_damage(self, manifest: Manifest, view: FigureView, source: str) -> None:
        clean = manifest.datasets[source]
        troubles: dict[str, Any] = {
            key: (plugin, *each)
            for plugin in discover("dataset")
            for key, each in self.catalogue.options("dataset", plugin)["troubles"].items()
        }
        check_names("trouble", view.troubles or (), troubles)
        sequences = [
            each for each in clean.sequences if not view.sequences or {each, f"{source}/{each}"} & {*view.sequences}
        ]
        added = []
        for trouble in (view.troubles or troubles) if sequences else ():
            plugin, axis, harmless, severities = troubles[trouble]
            for severity in severities:
                parameters = {"source": {"dataset": clean.plugin, **clean.parameters}, trouble: severity}
                added.append(name := f"{source}, {trouble} {severity:g}")
                damaged = self.dataset(name, Variant(plugin, parameters, sequences=sequences))
                damaged.damage = Damage(source=source, trouble=trouble, axis=axis, harmless=harmless, severity=severity)
                manifest.datasets.setdefault(name, damaged).sequences |= damaged.sequences
        methods = [name for name in view.methods or manifest.methods if name in manifest.methods]
        metrics = [name for name, each in manifest.metrics.items() if each.role or name == view.metric]
        manifest.runs.append(Run(methods=methods, datasets=added, metrics=metrics, store_flows=False))

    def _add_study(self, manifest: Manifest, name: str) -> None:
        """A mistake in its runs stops the run, as one in the config does. If it cannot be imported, it alone fails."""
        catalogue = self.catalogue
        try:
            runs = self._ask(neighbourhood("study", name), declaration, "study", name)["runs"]
        except Failure as failure:
            manifest.faults.append(f"The study {name} could not be planned: {failure.message}")
            return
        try:
            if not (isinstance(runs, list) and all(isinstance(run, dict) for run in runs)):
                raise InputError(f"expected a list of dicts with the keys {', '.join(_RUN_KEYS)}")
            for run in runs:
                check_names("key of a run", run, _RUN_KEYS)
                if run.get("methods") == _ALL:
                    methods = catalogue.choose("method", None, manifest.comparison.exclude)
                else:
                    methods = catalogue.of_study("method", run.get("methods") or [])
                methods = self._with_confidence(methods, run.get("metrics"))
                datasets = catalogue.of_study("dataset", run.get("datasets") or [])
                for variants in (methods, datasets):  # the study knows which flows it needs
                    variants.update({name: replace(each, store_flows=None) for name, each in variants.items()})
                metrics = list(catalogue.choose("metric", run.get("metrics"), manifest.comparison.exclude))
                self.add_run(manifest, methods, datasets, metrics, bool(run.get("store_flows")))
            if any(run.get("methods") == _ALL for run in runs):
                manifest.idle = self._idle(manifest)
        except InputError as error:
            raise InputError(f"{find('study', name).path}: the runs of the study {name}: {error}") from None

    def add_run(
        self,
        manifest: Manifest,
        methods: dict[str, Variant],
        datasets: dict[str, Variant],
        metrics: list[str],
        store_flows: bool | None,
    ) -> None:
        """Add every method on every dataset, leaving out with a note what cannot run here."""
        absent: dict[str, list[str]] = {}
        for name, variant in methods.items():
            if variant.obstacle:
                raise InputError(variant.obstacle)
            manifest.warnings += variant.doubts
            module = self.catalogue.options("method", variant.plugin)["requires"]
            if module and self.facts.now(f"library:{module}") is None:
                absent.setdefault(module, []).append(name)
            else:
                _define(manifest.methods, name, self.method(name, variant))
                manifest.notes += self._absent_depends("method", name, variant)
        for module, names in absent.items():
            remedy = f"install pelbench with the extra {_EXTRAS[module]!r}" if module in _EXTRAS else "install it"
            manifest.notes.append(f"Left out: {', '.join(names)}, for want of the module {module}; {remedy}.")
        for name, variant in datasets.items():
            self._add_dataset(manifest, name, variant)
            manifest.notes += self._absent_depends("dataset", name, variant)
        for name in metrics:
            options = self.catalogue.options("metric", name)
            texts = {"label": options["label"] or name, "summary": discover("metric")[name].summary}
            texts["version"] = str(options["version"] or "")
            manifest.metrics[name] = Metric.model_validate(options | texts)
            manifest.notes += self._absent_depends("metric", name, Variant(name))
        runnable = [name for name in methods if name in manifest.methods]
        at_hand = [name for name in datasets if name in manifest.datasets]
        manifest.runs.append(Run(methods=runnable, datasets=at_hand, metrics=metrics, store_flows=store_flows))
        for section in (manifest.notes, manifest.faults, manifest.missing):
            section[:] = dict.fromkeys(section)

    def method(self, name: str, variant: Variant) -> Method:
        entry, options = find("method", variant.plugin), self.catalogue.options("method", variant.plugin)
        try:
            tuned_on = self._with_generators([*self._declared_tuning(variant), *variant.tuned_on])
        except InputError as error:
            raise InputError(f"methods.{name}: {error}") from None
        reach = options["reach"] or (options["defaults"] | variant.parameters).get("search_range")
        parts = [(kind, str(variant.parameters.get(kind))) for kind in ("criterion", "search")]
        papers = [self.catalogue.options(kind, part)["paper"] for kind, part in parts if part in discover(kind)]
        paper = next((each for each in papers if each != options["paper"]), options["paper"])
        seen = [each.partition("/")[0] for each in tuned_on]
        datasets = self.catalogue.variants("dataset") if seen else {}
        own = options if name == variant.plugin and not variant.label else {}
        return Method(
            label=variant.label or str(own.get("label", "")),
            latex_label=variant.latex_label or str(own.get("latex_label", "")),
            key=self.catalogue.key_of(variant),
            plugin=variant.plugin,
            parameters=variant.parameters,
            defaults=options["defaults"],
            depends=variant.depends,
            code={(fact := f"module:{entry.module}"): self.facts.now(fact)},
            looks_up=bool(options["looks_up"]),
            is_ours=is_built_in("method", variant.plugin),
            family=str(options["family"]),
            paper=variant.paper or str(paper or ""),
            summary=entry.summary,
            doc=entry.doc,
            reach=int(reach) if options["family"] == "block" and isinstance(reach, int | float) else None,
            caveat=str(options["caveat"]),
            tuned_on=tuned_on,
            data_labels={name: self._label(name, datasets[name]) for name in seen if name in datasets},
            trials=variant.trials,
            store_flows=variant.store_flows,
            sweep=variant.sweep,
            point=variant.point,
        )

    def _declared_tuning(self, variant: Variant) -> list[str]:
        """What the plugin says it was tuned on, given the variant's parameters, which are checked on the way."""
        options = self.catalogue.options("method", variant.plugin)
        declared = _texts(options["tuned_on"])
        if not (variant.parameters or find("method", variant.plugin).required or options.get("tuning_varies")):
            return declared
        try:
            company = neighbourhood("method", variant.plugin)
            return declared + (self._ask(company, check_parameters, variant.plugin, variant.parameters) or [])
        except Failure as failure:  # a plugin that cannot be imported fails in its own cells
            if failure.phase == "parameters" and "InputError" in failure.raised:
                raise InputError(failure.message) from None
        return declared

    def _with_generators(self, tuned_on: list[str]) -> list[str]:
        """Whoever tunes on scenes of their own seed has learnt something about the generator's other scenes."""
        known = self.catalogue.variants("dataset") if tuned_on else {}
        datasets = (known[name] for entry in tuned_on if (name := entry.partition("/")[0]) in known)
        redrawn = (each for each in datasets if each.parameters and self.catalogue.is_redrawn(each))
        return list(dict.fromkeys([*tuned_on, *(f"{each.plugin}/{OTHER_SEEDS}" for each in redrawn)]))

    def _absent_depends(self, kind: str, name: str, variant: Variant) -> list[str]:
        """A misspelt path would otherwise follow nothing, in silence."""
        declared = self.catalogue.options(kind, variant.plugin)["depends"]
        beside = str(find(kind, variant.plugin).path.parent)
        return [
            f"The {kind} {name} depends on {each}, which does not exist."
            for each in [*_texts(declared), *variant.depends]
            if not (each.startswith("$") or shutil.which(each))
            and not any(map(os.path.exists, places_of(each, self.facts.project, beside)))
        ]

    def dataset(self, name: str, variant: Variant) -> Dataset:
        """Raises Failure when the data cannot be had, and InputError for a mistake in the config."""
        try:
            found = self._listing(variant)
        except Failure as failure:
            if variant.parameters and "InputError" in failure.raised and "DataUnavailable" not in failure.raised:
                raise InputError(f"datasets.{name}: {failure.message}") from None
            raise
        sequences, absent = found["sequences"], ""
        chosen = variant.sequences or list(sequences)
        self._listed[name] = {*sequences, *(each["whole"] for each in sequences.values())}
        self._listed[name] |= {each for names, _, _ in found["missing"] for each in names}
        for names, reason, _ in found["missing"]:
            if lacking := [each for each in names if not variant.sequences or each in chosen]:
                reason = self._tried.get(reason) or reason
                chosen, absent = [each for each in chosen if each not in lacking], f"{some(lacking)}: {reason}"
                if not chosen:
                    raise Failure("error", reason, "dataset", ["DataUnavailable"])
        try:
            check_names("sequence", chosen, sequences)
        except InputError as error:
            raise InputError(f"datasets.{name}: {error}") from None
        options = self.catalogue.options("dataset", variant.plugin)
        return Dataset(
            plugin=variant.plugin,
            parameters=variant.parameters,
            built_in=bool(options["built_in"]),
            supplements=bool(options["supplements"]),
            label=self._label(name, variant),
            groups=options["groups"] if name == variant.plugin and not variant.label else {},
            summary=find("dataset", variant.plugin).summary,
            paper=variant.paper or str(options["paper"]),
            track=str(options["track"]) if variant.track is None else variant.track,
            split=self.catalogue.split_of(variant),
            is_redrawn=self.catalogue.is_redrawn(variant),
            ranked_by=str(options["ranked_by"]),
            leads=name in discover("dataset") and bool(self.catalogue.options("dataset", name)["leads"]),
            pictured=str(options["pictured"]),
            protocol=options["protocol"],
            store_flows=variant.store_flows,
            pixels=found["pixels"],
            warnings=found["warnings"],
            absent=absent,
            is_ours=_is_ours(variant),
            sequences={sequence: Sequence(**sequences[sequence]) for sequence in chosen},
        )

    def _label(self, name: str, dataset: Variant) -> str:
        return dataset.label or (
            str(self.catalogue.options("dataset", name)["label"]) if name == dataset.plugin else ""
        )

    def _listing(self, variant: Variant) -> dict[str, Any]:
        """What `list_sequences` says, after a download of whatever it lacks for the chosen sequences."""
        question = listing.list_sequences, variant.plugin, variant.parameters
        try:
            found = self._ask(company_of(variant.plugin, variant.parameters), *question)
        except Failure as failure:
            if "NotDownloaded" in failure.raised and self._download(variant, failure.message):
                return self._listing(variant)
            failure.message = self._tried.get(failure.message) or failure.message
            raise
        for names, reason, is_pending in found["missing"]:
            if is_pending and set(names) & set(variant.sequences or names) and self._download(variant, reason):
                return self._listing(variant)
        return found

    def _download(self, variant: Variant, lack: str) -> bool:
        """False if this is not the time for it, or it has been tried."""
        dataset = repr((variant.plugin, variant.parameters))
        if not self.downloads:
            return False
        if lack in self._tried or dataset in self._tried:
            self._tried.setdefault(lack, self._tried.get(dataset, ""))
            return False
        config = self.catalogue.config
        with Worker(Limits(timeout_seconds=config.timeout_seconds, memory_mb=config.memory_mb)) as worker:
            try:
                trouble = worker.call(listing.download, variant.plugin, variant.parameters)
            except Failure as failure:
                trouble = failure.message
        self._tried |= {lack: trouble, dataset: trouble}
        self.catalogue.asker.forget_open_questions()
        self.facts.look_again()
        return True

    def _add_dataset(self, manifest: Manifest, name: str, variant: Variant) -> None:
        try:
            _define(manifest.datasets, name, described := self.dataset(name, variant))
            if described.absent:
                manifest.missing.append(name)
                manifest.notes.append(f"Missing from {name}: {described.absent}")
        except Failure as failure:
            manifest.missing.append(name)
            if "DataUnavailable" not in failure.raised:
                manifest.faults.append(f"The dataset {name} failed ({failure.status}): {failure.message}")
                manifest.unreadable += [name] if _is_ours(variant) else []
            elif not variant.substitute:
                manifest.notes.append(f"Missing dataset {name}: {failure.message}")
            else:
                self._add_dataset(stand_in := Manifest(comparison=manifest.comparison), name, variant.substitute)
                note = f"the built-in {variant.substitute.plugin} stands in for {variant.plugin}, which is missing"
                for described in stand_in.datasets.values():
                    manifest.datasets[name] = described.model_copy(update={"substitute": note})
                manifest.notes += stand_in.notes
                manifest.faults += stand_in.faults


def _check_tracks(manifest: Manifest) -> None:
    spellings: dict[str, str] = {}
    for name, dataset in manifest.datasets.items():
        other = spellings.setdefault(dataset.track.lower().replace(" ", "-"), dataset.track)
        if other != dataset.track:
            raise InputError(f"datasets.{name}: the tracks {dataset.track!r} and {other!r} differ only in spelling")


def _is_ours(variant: Variant) -> bool:
    """Whether it is a built-in dataset that reads no file or dataset of the user's."""
    source = variant.parameters.get("source", {})
    inner = {"dataset": source} if isinstance(source, str) else source
    if not is_built_in("dataset", variant.plugin) or variant.parameters.get("path"):
        return False
    return not inner or (inner.get("dataset") in discover("dataset") and _is_ours(Variant(inner["dataset"], inner)))


def _texts(declared: Any) -> list[str]:
    return [declared] if isinstance(declared, str) else list(map(str, declared))


def _define(section: dict[str, Any], name: str, description: Any) -> None:
    if section.setdefault(name, description) != description:
        raise InputError(f"the name {name!r} is given two different meanings")
