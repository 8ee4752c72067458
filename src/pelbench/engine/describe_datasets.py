"""Completing a dataset's description: what its plugin declares, and its sequences, downloaded if need be."""

from typing import Any

from pelbench.engine.calls import listing
from pelbench.engine.catalogue import Catalogue, company_of
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.manifest import Manifest, Run
from pelbench.engine.worker import Failure, Worker
from pelbench.errors import InputError, check_names, some
from pelbench.packs.description import Damage, Dataset, Sequence, unreadable
from pelbench.packs.selection import FigureView, Selection, Split
from pelbench.plugins.discovery import discover, find, is_built_in

_DECLARED = ("built_in", "supplements", "paper", "track", "ranked_by", "pictured", "protocol")


class Datasets:
    """If it `downloads`, it fetches the files that a dataset lacks, and tries each only once."""

    def __init__(self, catalogue: Catalogue, facts: Facts, *, downloads: bool) -> None:
        self.catalogue, self.facts, self.downloads = catalogue, facts, downloads
        self.listed: dict[str, set[str]] = {}  # each dataset's sequences, chosen or not
        self._tried: dict[str, str] = {}  # by what was lacking: why it could not be fetched

    def add(self, manifest: Manifest, name: str, variant: Dataset) -> None:
        """Or else say why it is missing."""
        self.catalogue.check_plugin(manifest, "dataset", name, variant.plugin)
        try:
            dataset = self._described(name, variant)
        except Failure as failure:
            manifest.missing.append(name)
            if "DataUnavailable" not in failure.raised:
                manifest.note("fault", f"The dataset {name} failed ({failure.status}): {failure.message}")
                is_named = name in (manifest.comparison.datasets or ())
                manifest.note("error", *unreadable(name, is_ours=_is_ours(variant), is_named=is_named))
            elif variant.stand_in:
                note = f"the built-in {variant.stand_in.plugin} stands in for {variant.plugin}, which is missing"
                self.add(manifest, name, variant.stand_in.model_copy(update={"substitute": note}))
            else:
                manifest.note("advice", f"Missing dataset {name}: {failure.message}")
            return
        manifest.define(name, dataset)
        if dataset.absent:
            manifest.missing.append(name)
            manifest.note("advice", f"Missing from {name}: {dataset.absent}")

    def add_damaged(self, manifest: Manifest, view: FigureView) -> None:
        """The copies of the view's datasets that its robustness curves need."""
        troubles: dict[str, Any] = {}
        for plugin in discover("dataset"):
            for trouble, scale in self.catalogue.options("dataset", plugin)["troubles"].items():
                troubles[trouble] = plugin, *scale
        check_names("trouble", view.troubles or (), troubles)
        added = []
        sources = [name for name, each in manifest.datasets.items() if not each.damage]
        chosen = manifest.narrowed(Selection(datasets=view.datasets or sources, sequences=view.sequences))
        for source, clean in chosen.datasets.items():
            for trouble in view.troubles or troubles:
                plugin, axis, harmless, severities = troubles[trouble]
                for severity in severities:
                    name = f"{source}, {trouble} {severity:g}"
                    parameters = {"source": {"dataset": clean.plugin, **clean.parameters}, trouble: severity}
                    damage = Damage(source=source, trouble=trouble, axis=axis, harmless=harmless, severity=severity)
                    variant = Dataset(plugin=plugin, parameters=parameters, chosen=[*clean.sequences], damage=damage)
                    damaged = self._described(name, variant)
                    manifest.datasets.setdefault(name, damaged).sequences |= damaged.sequences
                    added.append(name)
        methods = [name for name in view.methods or manifest.methods if name in manifest.methods]
        metrics = [name for name, each in manifest.metrics.items() if each.role or name == view.metric]
        manifest.runs.append(Run(methods=methods, datasets=added, metrics=metrics, store_flows=False))

    def split(self, variant: Dataset) -> Split:
        """Damaged copies of test data are test data too."""
        if "split" in variant.model_fields_set:
            return variant.split
        source = _source_of(variant)
        return self.split(source) if source else self.catalogue.options("dataset", variant.plugin)["split"]

    def _described(self, name: str, variant: Dataset) -> Dataset:
        """Raises Failure when the data cannot be had, and InputError for a mistake in the config."""
        options = self.catalogue.options("dataset", variant.plugin)
        declared = {key: options[key] for key in _DECLARED}
        dataset = Dataset(**declared | variant.model_dump(exclude_unset=True))
        try:
            self._add_sequences(name, dataset, variant)
        except InputError as error:
            raise InputError(f"datasets.{name}: {error}") from None
        if name == variant.plugin and not variant.label:
            dataset.groups = options["groups"]
        dataset.label, dataset.summary = self.catalogue.label_of(name, variant), find("dataset", variant.plugin).summary
        dataset.split, dataset.is_redrawn = self.split(variant), self.catalogue.is_redrawn(variant)
        dataset.leads = name in discover("dataset") and bool(self.catalogue.options("dataset", name)["leads"])
        dataset.is_ours = _is_ours(variant)
        return dataset

    def _add_sequences(self, name: str, dataset: Dataset, variant: Dataset) -> None:
        found = self._listing(variant)
        sequences = found["sequences"]
        chosen = variant.chosen or list(sequences)
        self.listed[name] = {*sequences, *(each["whole"] for each in sequences.values())}
        for names, reason, _ in found["missing"]:
            self.listed[name].update(names)
            lacking = [each for each in names if each in (variant.chosen or names)]
            if lacking:
                reason = self._tried.get(reason) or reason
                chosen, dataset.absent = [each for each in chosen if each not in lacking], f"{some(lacking)}: {reason}"
                if not chosen:
                    raise Failure("error", reason, "dataset", ["DataUnavailable"])
        check_names("sequence", chosen, sequences)
        dataset.sequences = {each: Sequence(**sequences[each]) for each in chosen}
        dataset.pixels, dataset.warnings = found["pixels"], found["warnings"]

    def _listing(self, variant: Dataset) -> dict[str, Any]:
        """What `list_sequences` says, after a download of whatever it lacks for the chosen sequences."""
        question = listing.list_sequences, variant.plugin, variant.parameters
        try:
            found = self.catalogue.asker.ask(company_of(variant.plugin, variant.parameters), *question)
        except Failure as failure:
            if "NotDownloaded" in failure.raised and self._download(variant, failure.message):
                return self._listing(variant)
            if variant.parameters and "InputError" in failure.raised and "DataUnavailable" not in failure.raised:
                raise InputError(failure.message) from None
            failure.message = self._tried.get(failure.message) or failure.message
            raise
        for names, reason, is_pending in found["missing"]:
            if is_pending and set(names) & set(variant.chosen or names) and self._download(variant, reason):
                return self._listing(variant)
        return found

    def _download(self, variant: Dataset, lack: str) -> bool:
        """False if this is not the time for it, or it has been tried."""
        dataset = repr((variant.plugin, variant.parameters))
        if not self.downloads:
            return False
        if lack in self._tried or dataset in self._tried:
            self._tried.setdefault(lack, self._tried.get(dataset, ""))
            return False
        with Worker(self.catalogue.config.limits) as worker:
            try:
                trouble = worker.call(listing.download, variant.plugin, variant.parameters)
            except Failure as failure:
                trouble = failure.message
        self._tried |= {lack: trouble, dataset: trouble}
        self.catalogue.asker.forget_open_questions()
        self.facts.look_again()
        return True


def _source_of(variant: Dataset) -> Dataset | None:
    """The plugin that it is made from, as a damaged copy is."""
    source = variant.parameters.get("source")
    entry = {"dataset": source} if isinstance(source, str) else source
    if isinstance(entry, dict) and str(entry.get("dataset")) in discover("dataset"):
        return Dataset(plugin=entry["dataset"], parameters=entry)
    return None


def _is_ours(variant: Dataset) -> bool:
    """Whether it is a built-in dataset that reads no file or dataset of the user's."""
    if not is_built_in("dataset", variant.plugin) or variant.parameters.get("path"):
        return False
    source = _source_of(variant)
    return _is_ours(source) if source else not variant.parameters.get("source")
