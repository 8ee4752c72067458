"""Finding a comparison's unfinished cells, and sharing them out among jobs."""

from collections.abc import Callable
from typing import Any

from pelbench.runner.catalogue import Catalogue
from pelbench.runner.config import Config, Variant
from pelbench.runner.describe import Describer, method_key
from pelbench.runner.inventory import Again, Inventory
from pelbench.runner.questions import Questions
from pelbench.store.facts import Facts
from pelbench.store.layout import Store
from pelbench.store.manifest import Comparison, Limits, Manifest, Pick, Place
from pelbench.store.model import Stored

# A job holds this many runs of a method on a pair: enough to outweigh its start, few enough to share out.
_LEAST_RUNS, _MOST_RUNS, _JOBS_WANTED = 150, 500, 6


class Plan(Stored):
    """A manifest with the cells that are current, and in batches the places that need work.

    `shared` are those whose flows another comparison of the run stores, so that whichever job comes first does.
    """

    manifest: Manifest
    again: Again
    batches: list[list[Place]]
    shared: list[Place]


class Outcome(Stored):
    """The cells that a batch settled, and what the ledger should know of their files."""

    picks: list[Pick]
    ledger: dict[str, tuple[Any, Any]]


class Planner:
    """One look at the working folder. Unless `live`, it writes nothing. See Describer for `undownloaded`."""

    def __init__(
        self,
        config: Config,
        store: Store,
        *,
        live: bool = False,
        undownloaded: Callable[[Variant, str], str] = lambda _, message: message,
    ) -> None:
        self.config, self.store, self.live = config, store, live
        self.limits = Limits(timeout_seconds=config.timeout_seconds, memory_mb=config.memory_mb)
        self.facts = Facts(store)
        self.questions = Questions(self.facts, self.limits, keep=live)
        self.catalogue = Catalogue(config, self.questions)
        self.describer = Describer(self.catalogue, self.facts, undownloaded)
        self._to_store: set[tuple[str, str]] = set()

    def forget(self, names: list[str], run: str) -> None:
        """A plugin's name stands for all its variants, and for whatever has called it."""
        chosen = self.catalogue.choose("method", names, [])
        keys = [name if name == each.plugin else method_key(each) for name, each in chosen.items()]
        self.facts.forget(keys, run, save=self.live)

    def plan(self, manifest: Manifest, again: Again | None = None) -> Plan:
        inventory = Inventory(self.facts, again or Again(limits=self.limits))
        wanted, picks, pending = manifest.wanted(), [], []
        for place, run in wanted.items():
            pick = inventory.pick(manifest, place, run)
            if pick is None or inventory.lack(pick.cell, pick.truth, run):
                pending.append(place)
            if pick:
                picks.append(pick)
        found = {"picks": picks, "state": inventory.state(picks, wanted), "warnings": inventory.warnings(manifest)}
        planned = manifest.model_copy(update=found)
        cells = {place: _identity(manifest, place) for place in pending}
        shared = [place for place in pending if cells[place] in self._to_store]
        self._to_store |= {cells[place] for place in pending if wanted[place].store_flows}
        return Plan(manifest=planned, again=inventory.again, batches=_pack(manifest, pending), shared=shared)

    def plan_as_asked(self, comparison: Comparison) -> Plan:
        return self.plan(self.describer.manifest(comparison))

    def close(self) -> None:
        self.questions.close()
        if self.live:
            self.facts.ledger.save()


def _identity(manifest: Manifest, place: Place) -> tuple[str, str]:
    dataset, sequence, method = place
    return manifest.methods[method].key, manifest.datasets[dataset].sequences[sequence].key


def runs_in(manifest: Manifest, places: list[Place]) -> int:
    return sum(manifest.datasets[dataset].sequences[sequence].length for dataset, sequence, _ in places)


def _pack(manifest: Manifest, places: list[Place]) -> list[list[Place]]:
    """Related methods share a job, so that their kernels are compiled once."""
    methods = manifest.methods
    limit = min(max(runs_in(manifest, places) / _JOBS_WANTED, _LEAST_RUNS), _MOST_RUNS)
    batches: list[list[Place]] = []
    runs = limit
    for place in sorted(places, key=lambda place: (methods[place[2]].family, methods[place[2]].plugin, place[2])):
        if runs >= limit:
            batches.append([])
            runs = 0
        batches[-1].append(place)
        runs += runs_in(manifest, [place])
    return batches


def collect(plan: Plan, outcomes: list[Outcome], facts: Facts) -> Manifest:
    """The manifest of a plan whose batches have run. If a cell is already out of date again, it says so."""
    for outcome in outcomes:
        facts.ledger.add(outcome.ledger)
    inventory, manifest = Inventory(facts, Again(limits=plan.again.limits)), plan.manifest.model_copy(deep=True)
    settled = {pick[:3]: pick for picks in (manifest.picks, *(each.picks for each in outcomes)) for pick in picks}
    wanted, changed, manifest.picks = manifest.wanted(), {}, []
    for place, run in wanted.items():
        if (pick := inventory.pick(manifest, place, run)) is None or pick.unscored:
            pick = settled[place]._replace(unscored=())
            changed[place[2]] = _changes(facts, pick, place[0])
        manifest.picks.append(pick)
    manifest.state, manifest.warnings = inventory.state(manifest.picks, wanted), inventory.warnings(manifest)
    for cause in dict.fromkeys(changed.values()):
        names = ", ".join(name for name, each in changed.items() if each == cause)
        manifest.alerts.append(f"Out of date already: {names}, since {cause} changed during the run. Run again.")
    manifest.notes += manifest.alerts
    facts.ledger.save()
    return manifest


def _changes(facts: Facts, pick: Pick, dataset: str) -> str:
    uses = facts.uses(pick.cell.split("/")[0].rpartition("-")[2]) or {}
    changed = [fact.partition(":")[2] for fact, value in uses.items() if facts.now(fact) != value]
    return ", ".join(dict.fromkeys(changed)) or f"a metric or the data of {dataset}"
