"""Describing a comparison: a manifest with its methods, datasets and metrics, but no cells yet."""

import os
import shutil
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from pelbench.digests import digest
from pelbench.errors import InputError, check_names, some
from pelbench.plugins.discovery import discover, find, is_built_in
from pelbench.runner.catalogue import Catalogue
from pelbench.runner.config import Variant, expand
from pelbench.runner.worker import Failure
from pelbench.store.facts import Facts
from pelbench.store.manifest import Comparison, Damage, Dataset, Manifest, Method, Metric, Run, Sequence
from pelbench.store.views import FigureView, check_view
from pelbench.store.watching import places_of

_RUN_KEYS = ("methods", "datasets", "metrics", "store_flows")


class Describer:
    """`undownloaded` is told of each dataset that needs a download, and answers why it is missing."""

    def __init__(self, catalogue: Catalogue, facts: Facts, undownloaded: Callable[[Variant, str], str]) -> None:
        self.catalogue, self.facts, self._undownloaded = catalogue, facts, undownloaded
        self._ask = catalogue.questions.ask
        self._listed: dict[str, set[str]] = {}  # each dataset's sequences, chosen or not

    def manifest(self, comparison: Comparison) -> Manifest:
        manifest, choose = Manifest(comparison=comparison, tracks=self.catalogue.config.tracks), self.catalogue.choose
        if comparison.study:
            self._add_study(manifest, comparison.study)
            return manifest
        own = expand("method", {**comparison.variants})
        named = comparison.methods and [name for name in comparison.methods if name not in comparison.variants]
        methods = {"zero": Variant("zero")} | choose("method", named, comparison.exclude) | own
        datasets = choose("dataset", comparison.datasets, comparison.exclude)
        metrics = list(choose("metric", comparison.metrics, comparison.exclude))
        self.add_run(manifest, methods, datasets, metrics, self.catalogue.config.store_flows)
        if comparison.sequences is not None:
            manifest = manifest.narrowed(None, None, comparison.sequences)
        if comparison.methods is None:
            manifest.idle = self._idle(manifest)
        self._add_views(manifest)
        _check_tracks(manifest)
        self._check_tuning(manifest)
        return manifest

    def _check_tuning(self, manifest: Manifest) -> None:
        """A misspelt name would lose a method its star in silence. It may also be data that pelbench does not have."""
        known = {*self.catalogue.variants["dataset"], *discover("dataset")}
        for name, method in manifest.methods.items():
            ours = find("method", method.plugin).options["tuned_on"] if is_built_in("method", method.plugin) else ()
            for entry in (each for each in method.tuned_on if each not in ours):
                dataset, _, sequence = entry.partition("/")
                listed = self._listed.get(dataset, ())
                if entry in known or (dataset in known and (sequence in listed or not listed)):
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
            check_names("method", sit_out, known["method"])
            check_names(
                "dataset",
                {name for each in sit_out.values() for name in each},
                {*known["dataset"], *discover("dataset")},
            )
        except InputError as error:
            raise InputError(f"sit_out: {error}") from None
        idle = {
            name: [each for each in sit_out.get(name, ()) if each in manifest.datasets] for name in manifest.methods
        }
        return {name: datasets for name, datasets in idle.items() if datasets}

    def _add_views(self, manifest: Manifest) -> None:
        """Check the names in a comparison's tables and figures, and add the cells that robustness curves need."""
        comparison, datasets = manifest.comparison, list(manifest.datasets)
        views: dict[str, Any] = {f"tables.{name}": view for name, view in comparison.tables.items()}
        views |= {f"figures.{name}": view for name, view in comparison.figures.items()}
        for name, view in views.items():
            try:
                check_view(view, manifest.methods, [*datasets, *manifest.missing], manifest.metrics)
                if view.get("kind") == "robustness":
                    for source in (each for each in datasets if each in (view.datasets or datasets)):
                        self._add_damage(manifest, view, source)
            except InputError as error:
                raise InputError(f"comparisons.{comparison.name}.{name}: {error}") from None

    def _add_damage(self, manifest: Manifest, view: FigureView, source: str) -> None:
        clean = manifest.datasets[source]
        troubles: dict[str, Any] = {
            key: (plugin, *each)
            for plugin, entry in discover("dataset").items()
            for key, each in entry.options["troubles"].items()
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
        methods, metrics = view.methods or list(manifest.methods), [view.metric] if view.metric else ["ee", "psnr"]
        metrics = [name for name in dict.fromkeys([*metrics, "density"]) if name in manifest.metrics]
        manifest.runs.append(Run(methods=methods, datasets=added, metrics=metrics, store_flows=False))

    def _add_study(self, manifest: Manifest, name: str) -> None:
        """A mistake in its runs stops the run, as one in the config does. If it cannot be imported, it alone fails."""
        catalogue = self.catalogue
        try:
            runs = self._ask("declarations:options", name, "study")["runs"]
        except Failure as failure:
            manifest.faults.append(f"The study {name} could not be planned: {failure.message}")
            return
        try:
            if not (isinstance(runs, list) and all(isinstance(run, dict) for run in runs)):
                raise InputError(f"expected a list of dicts with the keys {', '.join(_RUN_KEYS)}")
            for run in runs:
                check_names("key of a run", run, _RUN_KEYS)
                methods = catalogue.of_study("method", run.get("methods") or [])
                datasets = catalogue.of_study("dataset", run.get("datasets") or [])
                for variants in (methods, datasets):  # the study knows which flows it needs
                    variants.update({name: replace(each, store_flows=None) for name, each in variants.items()})
                metrics = list(catalogue.choose("metric", run.get("metrics"), manifest.comparison.exclude))
                self.add_run(manifest, methods, datasets, metrics, bool(run.get("store_flows")))
        except InputError as error:
            raise InputError(f"{find('study', name).path}: the runs of the study {name}: {error}") from None

    def add_run(
        self,
        manifest: Manifest,
        methods: dict[str, Variant],
        datasets: dict[str, Variant],
        metrics: list[str],
        store_flows: bool,
    ) -> None:
        """Add every method on every dataset, leaving out with a note what cannot run here."""
        absent: dict[str, list[str]] = {}
        for name, variant in methods.items():
            module = self.catalogue.options("method", variant.plugin)["requires"]
            if module and self.facts.now(f"library:{module}") is None:
                absent.setdefault(module, []).append(name)
            else:
                _define(manifest.methods, name, self.method(name, variant))
                manifest.notes += self._absent_depends("method", name, variant)
        for module, names in absent.items():
            remedy = "install pelbench with the extra 'peers'" if module == "cv2" else "install it"
            manifest.notes.append(f"Left out: {', '.join(names)}, for want of the module {module}; {remedy}.")
        for name, variant in datasets.items():
            self._add_dataset(manifest, name, variant)
            manifest.notes += self._absent_depends("dataset", name, variant)
        for name in metrics:
            options = self.catalogue.options("metric", name)
            texts = {"label": options["label"] or name, "summary": discover("metric")[name].summary}
            manifest.metrics[name] = Metric.model_validate(options | texts)
            manifest.notes += self._absent_depends("metric", name, Variant(name))
        runnable = [name for name in methods if name in manifest.methods]
        at_hand = [name for name in datasets if name in manifest.datasets]
        manifest.runs.append(Run(methods=runnable, datasets=at_hand, metrics=metrics, store_flows=store_flows))
        for section in (manifest.notes, manifest.faults, manifest.missing):
            section[:] = dict.fromkeys(section)

    def method(self, name: str, variant: Variant) -> Method:
        entry, options = find("method", variant.plugin), self.catalogue.options("method", variant.plugin)
        if variant.parameters or entry.required:
            try:
                self._ask("declarations:check_parameters", variant.plugin, variant.parameters)
            except Failure as failure:  # a plugin that cannot be imported fails in its own cells
                if failure.phase == "parameters" and "InputError" in failure.raised:
                    raise InputError(f"methods.{name}: {failure.message}") from None
        reach = options["reach"] or (entry.defaults | variant.parameters).get("search_range")
        parts = [(kind, str(variant.parameters.get(kind))) for kind in ("criterion", "search")]
        papers = [discover(kind)[part].options["paper"] for kind, part in parts if part in discover(kind)]
        paper = next((each for each in papers if each != options["paper"]), options["paper"])
        own = options if name == variant.plugin and not variant.label else {}
        return Method(
            label=variant.label or str(own.get("label", "")),
            latex_label=variant.latex_label or str(own.get("latex_label", "")),
            key=method_key(variant),
            plugin=variant.plugin,
            parameters=variant.parameters,
            depends=variant.depends,
            code={(fact := f"module:{entry.module}"): self.facts.now(fact)},
            looks_up=bool(options["looks_up"]),
            family=str(options["family"]),
            paper=variant.paper or str(paper or ""),
            summary=entry.summary,
            reach=int(reach) if options["family"] == "block" and isinstance(reach, int | float) else None,
            caveat=str(options["caveat"]),
            tuned_on=[*_texts(options["tuned_on"]), *variant.tuned_on],
            store_flows=variant.store_flows,
            sweep=variant.sweep,
            point=variant.point,
        )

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
            listing = self._ask("datasets:list_sequences", variant.plugin, variant.parameters)
        except Failure as failure:
            if "NotDownloaded" in failure.raised:
                failure.message = self._undownloaded(variant, failure.message)
            elif variant.parameters and "InputError" in failure.raised and "DataUnavailable" not in failure.raised:
                raise InputError(f"datasets.{name}: {failure.message}") from None
            raise
        sequences, absent = listing["sequences"], ""
        chosen = variant.sequences or list(sequences)
        self._listed[name] = {*sequences, *(each["whole"] for each in sequences.values())}
        self._listed[name] |= {each for names, _, _ in listing["missing"] for each in names}
        for names, reason, is_pending in listing["missing"]:
            if lacking := [each for each in names if not variant.sequences or each in chosen]:
                reason = self._undownloaded(variant, reason) if is_pending else reason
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
            paper=str(options["paper"]),
            track=str(options["track"]) if variant.track is None else variant.track,
            ranked_by=str(options["ranked_by"]),
            protocol=options["protocol"],
            store_flows=variant.store_flows,
            pixels=listing["pixels"],
            warnings=listing["warnings"],
            absent=absent,
            is_ours=_is_ours(variant),
            sequences={sequence: Sequence(**sequences[sequence]) for sequence in chosen},
        )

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


def method_key(variant: Variant) -> str:
    """A parameter set to its default is as one not set, so that the two variants share their cells."""
    defaults = find("method", variant.plugin).defaults
    given = {name: _comparable(value) for name, value in variant.parameters.items()}
    changed = {name: value for name, value in given.items() if defaults.get(name, ...) != value}
    return digest(variant.plugin, changed, variant.depends)[:12]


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


def _comparable(value: Any) -> Any:
    return float(value) if type(value) is int and abs(value) < 2**53 else value


def _define(section: dict[str, Any], name: str, description: Any) -> None:
    if section.setdefault(name, description) != description:
        raise InputError(f"the name {name!r} is given two different meanings")
