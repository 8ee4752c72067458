"""Finding a comparison's unfinished cells, and sharing them out among jobs."""

from collections import defaultdict
from itertools import accumulate
from math import ceil
from typing import Any, Self

from pelbench.engine import forecast
from pelbench.engine.asking import Asker
from pelbench.engine.catalogue import Catalogue
from pelbench.engine.config import Config
from pelbench.engine.crew import grouped
from pelbench.engine.describe import Describer
from pelbench.engine.inventory import Again, Inventory
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest
from pelbench.packs.description import Cell
from pelbench.packs.model import Stored
from pelbench.packs.pack import read_pack
from pelbench.packs.selection import Comparison

# A job has at least so many pixels, which outweigh its start, and at most so many runs of a method on a pair.
_LEAST_PIXELS, _MOST_RUNS = 2e6, 4000


class Plan(Stored):
    """A manifest with the cells that are current, and in batches the cells that need work.

    `kept` are those of them whose flows will be stored, and `shared` the metrics that the run's other comparisons want.
    """

    manifest: Manifest
    again: Again
    batches: list[list[Cell]]
    kept: list[Cell]
    shared: list[tuple[Cell, list[str]]] = []

    @property
    def pending(self) -> list[Cell]:
        return [cell for batch in self.batches for cell in batch]

    def named_batches(self) -> dict[str, list[Cell]]:
        return {f"{self.again.run}-{number}": cells for number, cells in enumerate(self.batches)}


class Planner:
    """One look at the working folder. Only a planner that has the name of a `run` downloads or writes anything."""

    def __init__(self, config: Config, store: Store, run: str = "") -> None:
        self.config, self.store, self.run = config, store, run
        self.limits = config.limits
        self.facts = Facts(store)
        self.catalogue = Catalogue(
            config, self.facts, Asker(self.facts, self.limits, keeps=bool(run), retry=config.retry)
        )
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
        self.facts.forget(keys, self.run or "a dry run", save=bool(self.run and keys))

    def plans(self, comparisons: list[Comparison], *, jobs: int = 1, force: bool = False) -> list[Plan]:
        """For a run. Comparisons share cells, so whichever job comes first does all that any of them wants."""
        config = self.config
        again = Again(run=self.run or "dry", force=force, retry=config.retry, retime=config.retime, limits=self.limits)
        plans = [self.plan(self.describer.manifest(each), again, jobs) for each in comparisons]
        for source in {source for plan in plans if plan.batches for source in plan.manifest.comparison.packs}:
            read_pack(source)  # a damaged one is refused before the work, not after it
        kept = {identity(plan.manifest, cell) for plan in plans for cell in plan.kept}
        wanted, metrics = [plan.manifest.wanted() for plan in plans], defaultdict[tuple[str, str], set[str]](set)
        for plan, runs in zip(plans, wanted, strict=True):
            for cell in plan.pending:
                metrics[identity(plan.manifest, cell)].update(runs[cell].metrics)
        for plan, runs in zip(plans, wanted, strict=True):
            for cell in plan.pending:
                if others := metrics[identity(plan.manifest, cell)] - set(runs[cell].metrics):
                    plan.shared.append((cell, sorted(others)))
            plan.kept = [cell for cell in plan.pending if identity(plan.manifest, cell) in kept]
        return plans

    def plan(self, manifest: Manifest, again: Again | None = None, jobs: int = 1) -> Plan:
        inventory = Inventory(self.facts, again or Again(limits=self.limits))
        wanted, picks, pending = manifest.wanted(), [], {}
        for cell, run in wanted.items():
            pick = inventory.pick(manifest, cell, run)
            if pick is None or inventory.lack(pick.address, pick.truth, run):
                pending[cell] = run
            if pick:
                picks.append(pick)
        batches, kept = _in_batches(manifest, list(pending), jobs), forecast.flows_to_keep(manifest, pending)
        return Plan(manifest=inventory.completed(manifest, picks), again=inventory.again, batches=batches, kept=kept)


def identity(manifest: Manifest, cell: Cell) -> tuple[str, str]:
    """The same for a cell in every comparison, whatever they call its method and its dataset."""
    return manifest.methods[cell.method].key, manifest.sequence_of(cell).key


def runs_in(manifest: Manifest, cells: list[Cell]) -> int:
    return sum(manifest.sequence_of(cell).length for cell in cells)


def _in_batches(manifest: Manifest, cells: list[Cell], jobs: int) -> list[list[Cell]]:
    """A job reads each of its sequences once, and starts each method once. So the more numerous are shared out."""
    if len({cell.method for cell in cells}) > 2 * len({cell[:2] for cell in cells}):
        order = {name: place for place, name in enumerate(manifest.methods)}
        cells = sorted(cells, key=lambda cell: order[cell.method])
    else:
        cells = [cell for own in grouped(cells, lambda cell: cell[:2]) for cell in own]
    sizes = [forecast.pixels_of(manifest, cell) for cell in cells]
    total = sum(sizes)
    count = max(ceil(runs_in(manifest, cells) / _MOST_RUNS), min(jobs, ceil(total / _LEAST_PIXELS)))
    batches: dict[int, list[Cell]] = {}
    for cell, before in zip(cells, accumulate([0, *sizes]), strict=False):
        batches.setdefault(int(count * before / total), []).append(cell)
    # Two jobs that start together then compile different kernels, and later load each other's.
    return [batch[:: -1 if number % 2 else 1] for number, batch in enumerate(batches.values())]
