"""Carrying out a plan: its batches, in any order and any processes, and then `collect`."""

from pelbench.engine import machine
from pelbench.engine.inventory import Again, Inventory
from pelbench.engine.plan import Plan
from pelbench.engine.store.facts import Facts, subject_of
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Making, Manifest, Pick
from pelbench.engine.store.migration import set_aside
from pelbench.engine.store.tabulating import tabulate
from pelbench.packs.pack import Pack


def run_batch(plan: Plan, name: str, store: Store) -> list[Pick]:
    # Every worker is forked from here, and so starts with numba ready.
    import scipy.fft
    import scipy.ndimage  # noqa: F401
    from numba.core.registry import cpu_target

    from pelbench.compiled.kernels import sound_caches
    from pelbench.engine.batch import Batch

    cpu_target.target_context.refresh()
    machine.keep_freed_memory()
    scratch = store.scratch / f"{plan.manifest.comparison.name}.{name}"
    with sound_caches():
        return Batch(plan, Facts(store), scratch).run(plan.named_batches()[name])


def collect(plan: Plan, settled: list[Pick], store: Store) -> Pack:
    """Write the manifest of a plan whose batches have `settled` these cells, and give its results."""
    facts, manifest = Facts(store), plan.manifest
    inventory = Inventory(facts, Again(limits=plan.again.limits))
    known = {pick.cell: pick for pick in (*manifest.picks, *settled)}
    picks, changed = [], {}
    for cell, wanted in manifest.wanted().items():
        if (pick := inventory.pick(manifest, cell, wanted)) is None or pick.unscored:
            pick = known[cell]._replace(unscored=())
            changed[cell.method] = _changes(facts, pick)
        picks.append(pick)
    manifest = inventory.completed(manifest, picks)
    _add_alerts(manifest, changed)
    manifest.making = Making(limits=plan.again.limits, forced=plan.again.force)
    set_aside(path := store.manifest(manifest.comparison.name))
    manifest.write(path)
    facts.ledger.save()
    return tabulate(manifest, facts)


def _changes(facts: Facts, pick: Pick) -> str:
    uses = facts.uses(pick.address.split("/")[0].rpartition("-")[2]) or {}
    changed = [subject_of(fact) for fact, value in uses.items() if facts.now(fact) != value]
    return ", ".join(dict.fromkeys(changed)) or f"a metric or the data of {pick.dataset}"


def _add_alerts(manifest: Manifest, changed: dict[str, str]) -> None:
    """`changed` says what has changed under each method while it ran."""
    for cause in dict.fromkeys(changed.values()):
        names = ", ".join(name for name, each in changed.items() if each == cause)
        alert = f"Out of date already: {names}, since {cause} changed during the run. Run again."
        manifest.note("caveat", alert)
