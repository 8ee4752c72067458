"""Finding a comparison's unfinished cells, and sharing them out among jobs."""

from collections import defaultdict
from math import ceil
from typing import Any, Self

from pelbench.engine import forecast
from pelbench.engine.asking import Asker
from pelbench.engine.catalogue import Catalogue
from pelbench.engine.config import Config
from pelbench.engine.describe import Describer
from pelbench.engine.inventory import Again, Inventory
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Limits, Manifest
from pelbench.packs.description import Comparison, Place
from pelbench.packs.model import Stored
from pelbench.packs.pack import read_pack

# A job holds this many runs of a method on a pair: enough to outweigh its start, few enough to share out.
_LEAST_RUNS, _MOST_RUNS, _JOBS_WANTED = 150, 1000, 6
_PIXELS_WORTH_TWO_JOBS = 2e6


class Plan(Stored):
    """A manifest with the cells that are current, and in batches the places that need work.

    `kept` are those of them whose flows will be stored, and `shared` the metrics that the run's other comparisons want.
    """

    manifest: Manifest
    again: Again
    batches: list[list[Place]]
    kept: list[Place]
    shared: list[tuple[Place, list[str]]] = []

    @property
    def pending(self) -> list[Place]:
        return [place for batch in self.batches for place in batch]


class Planner:
    """One look at the working folder. Only a planner that has the name of a `run` downloads or writes anything."""

    def __init__(self, config: Config, store: Store, run: str = "") -> None:
        self.config, self.store, self.run = config, store, run
        self.limits = Limits(timeout_seconds=config.timeout_seconds, memory_mb=config.memory_mb)
        self.facts = Facts(store)
        self.catalogue = Catalogue(config, Asker(self.facts, self.limits, keeps=bool(run), retry=config.retry))
        self.describer = Describer(self.catalogue, self.facts, downloads=bool(run))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.catalogue.asker.close()
        if self.run:
            self.facts.ledger.save()

    def forget(self, names: list[str]) -> None:
        """A plugin's name stands for all its variants, and for whatever has called it."""
        chosen = self.catalogue.choose("method", names, [])
        keys = [name if name == each.plugin else self.catalogue.key_of(each) for name, each in chosen.items()]
        self.facts.forget(keys, self.run or "a dry run", save=bool(self.run))

    def plans(self, comparisons: list[Comparison], *, force: bool = False) -> list[Plan]:
        """For a run. Comparisons share cells, so whichever job comes first does all that any of them wants."""
        config = self.config
        again = Again(run=self.run or "dry", force=force, retry=config.retry, retime=config.retime, limits=self.limits)
        plans = [self.plan(self.describer.manifest(each), again) for each in comparisons]
        for source in {source for plan in plans if plan.batches for source in plan.manifest.comparison.packs}:
            read_pack(source)  # a damaged one is refused before the work, not after it
        kept = {identity(plan.manifest, place) for plan in plans for place in plan.kept}
        wanted, metrics = [plan.manifest.wanted() for plan in plans], defaultdict[tuple[str, str], set[str]](set)
        for plan, runs in zip(plans, wanted, strict=True):
            for place in plan.pending:
                metrics[identity(plan.manifest, place)].update(runs[place].metrics)
        for plan, runs in zip(plans, wanted, strict=True):
            for place in plan.pending:
                if others := metrics[identity(plan.manifest, place)] - set(runs[place].metrics):
                    plan.shared.append((place, sorted(others)))
            plan.kept = [place for place in plan.pending if identity(plan.manifest, place) in kept]
        return plans

    def plan(self, manifest: Manifest, again: Again | None = None) -> Plan:
        inventory = Inventory(self.facts, again or Again(limits=self.limits))
        wanted, picks, pending = manifest.wanted(), [], {}
        for place, run in wanted.items():
            pick = inventory.pick(manifest, place, run)
            if pick is None or inventory.lack(pick.cell, pick.truth, run):
                pending[place] = run
            if pick:
                picks.append(pick)
        batches, kept = _in_batches(manifest, list(pending)), forecast.flows_to_keep(manifest, pending)
        return Plan(manifest=inventory.completed(manifest, picks), again=inventory.again, batches=batches, kept=kept)


def identity(manifest: Manifest, place: Place) -> tuple[str, str]:
    """The same for a cell in every comparison, whatever they call its method and its dataset."""
    dataset, sequence, method = place
    return manifest.methods[method].key, manifest.datasets[dataset].sequences[sequence].key


def runs_in(manifest: Manifest, places: list[Place]) -> int:
    return sum(manifest.datasets[dataset].sequences[sequence].length for dataset, sequence, _ in places)


def _is_worth_halving(manifest: Manifest, places: list[Place]) -> bool:
    """One new method on large frames would otherwise be a single job, and leave the other processors idle."""
    is_small = runs_in(manifest, places) <= _LEAST_RUNS and len({place[2] for place in places} - {"zero"}) <= 1
    pixels = sum(forecast.pixels_of(manifest, place) for place in places)
    return is_small and len({place[:2] for place in places}) > 1 and pixels > _PIXELS_WORTH_TWO_JOBS


def _in_batches(manifest: Manifest, places: list[Place]) -> list[list[Place]]:
    """Related methods share a job, so that their kernels are compiled once.

    A group that is too much for one job is split by sequence, so that each sequence is read once for the group.
    """
    methods = manifest.methods
    sequences = {each: index for index, each in enumerate(dict.fromkeys(place[:2] for place in places))}
    if _is_worth_halving(manifest, places):
        return [[place for place in places if sequences[place[:2]] % 2 == half] for half in (0, 1)]
    by_method = sorted(places, key=lambda place: (methods[place[2]].family, methods[place[2]].plugin, place[2]))
    batches = []
    for group in _split(manifest, by_method, max(runs_in(manifest, places) / _JOBS_WANTED, _LEAST_RUNS)):
        runs = runs_in(manifest, group)
        by_sequence = sorted(group, key=lambda place: sequences[place[:2]])
        batches += _split(manifest, by_sequence, runs / ceil(runs / _MOST_RUNS))
    return batches


def _split(manifest: Manifest, places: list[Place], limit: float) -> list[list[Place]]:
    parts: list[list[Place]] = []
    runs = limit
    for place in places:
        if runs >= limit:
            parts.append([])
            runs = 0
        parts[-1].append(place)
        runs += runs_in(manifest, [place])
    return parts
