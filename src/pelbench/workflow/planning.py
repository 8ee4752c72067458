"""The planner's process. It rewrites a folder's plan.json unless the folder already shows that plan."""

import shutil
import sys
from pathlib import Path
from typing import Any

from pelbench.engine.comparisons import Comparisons, for_export
from pelbench.engine.config import read_config
from pelbench.engine.forecast import Need, forecast, free_bytes
from pelbench.engine.plan import Plan, Planner, runs_in
from pelbench.engine.store.layout import Store
from pelbench.errors import InputError, some
from pelbench.packs.made import indexes_in
from pelbench.packs.pack import DESCRIPTION, locate, read_description
from pelbench.packs.selection import Comparison
from pelbench.workflow.outcome import error_of


def plan(
    results: str,
    overrides: dict[str, Any],
    folders: list[str],
    with_studies: bool,
    planned: list[str],
    run: str,
    jobs: int,
    force: bool,
) -> dict[str, dict[str, Any]]:
    """By folder: its batches, its studies' folders, and whether it would have a new plan. A dry run has no `run`."""
    store, config = Store(Path(results)), read_config(None, overrides)
    known = Comparisons(config, overrides, store)
    if run and not planned:
        shutil.rmtree(store.scratch, ignore_errors=True)
    with Planner(config, store, run) as planner:
        planner.forget(config.rerun)
        for folder in folders:  # before any plugin is imported, which takes a while
            planner.describer.check_tuned(_comparison_in(folder, known, store))
        if "" in folders:
            known.board.studies = planner.describer.studies_of(known.board)
        wanted = [_comparison_in(folder, known, store) for folder in folders]
        if with_studies:
            wanted += [known.studies[name] for each in wanted for name in each.studies]
        new = {each.folder: each for each in wanted if each.folder not in planned}
        plans = planner.plans(list(new.values()), jobs=jobs, force=force)
        _check_room(plans, store, is_live=bool(run))
        if run and known.is_new:
            known.define(config.name, config.chosen)
        return {each.manifest.comparison.folder: _settled(each, planner, known) for each in plans}


def _comparison_in(folder: str, known: Comparisons, store: Store) -> Comparison:
    if folder.startswith("store/data/"):
        return for_export(Path(folder).name)
    if folder not in known.all():
        raise InputError(f"no comparison has the folder results/{folder}")
    comparison = known.all()[folder]
    for source in comparison.packs:
        if locate(source).resolve() == (store.results / folder).resolve():
            raise InputError(f"{source} is the folder that this run replaces; `pelbench pack` makes a copy to use")
    return comparison


def _settled(plan: Plan, planner: Planner, known: Comparisons) -> dict[str, Any]:
    comparison, store = plan.manifest.comparison, planner.store
    folder = store.results / comparison.folder
    shown = _shown_plan(plan, folder, planner)
    if shown:
        plan = shown
    elif planner.run:
        for old in (folder / "batches", store.logs / comparison.folder / "estimate"):
            shutil.rmtree(old, ignore_errors=True)
        plan.write(folder / "plan.json")
    batches = {}
    for name, cells in plan.named_batches().items():
        methods = dict.fromkeys(cell.method for cell in cells)
        batches[name] = f"{len(cells)} cells of {some(methods)}", len(cells), 20 + runs_in(plan.manifest, cells) // 3
    studies = [known.studies[name].folder for name in comparison.studies]
    return {"batches": batches, "studies": studies, "is_draft": not (shown or planner.run)}


def _shown_plan(plan: Plan, folder: Path, planner: Planner) -> Plan | None:
    """The folder's last plan, if it was carried out, and gave all that this one would."""
    try:
        if plan.batches or (folder / DESCRIPTION).stat().st_mtime < (folder / "plan.json").stat().st_mtime:
            return None
        description = read_description(folder)
    except (OSError, InputError):
        return None
    indexes = indexes_in(folder).values()
    # Only a run that has a job can end in an error.
    if description.state != plan.manifest.key() or error_of([description], indexes, strict=planner.config.strict):
        return None
    for made in indexes:
        is_whole = all(Path(planner.store.results, name).exists() for name in made.paths())
        is_due = made.faults and planner.config.retry
        if made.state == description.state and (is_due or not is_whole or not planner.facts.hold(made.uses)):
            return None
    return Plan.read(folder / "plan.json")


def _check_room(plans: list[Plan], store: Store, *, is_live: bool) -> None:
    """Say what the run will take, and stop before the disk fills."""
    needs = [forecast(plan.manifest, plan.pending, plan.kept) for plan in plans if plan.batches]
    need, free = Need(*map(sum, zip((0, 0, 0), *needs, strict=True))), free_bytes(store.results)
    missing = dict.fromkeys(name for plan in plans for name in plan.manifest.missing)
    if missing and not is_live:
        print(f"{some(missing)} not at hand; a run tries to fetch them.", file=sys.stderr)
    if needs:
        print(f"{need}; {free / 1e9:.1f} GB are free.", file=sys.stderr)
    if need.bytes > free and is_live:
        raise InputError(
            f"this run would store about {need.bytes / 1e9:.1f} GB of flows, but {store.results} has only"
            f" {free / 1e9:.1f} GB free. Set `store_flows: false` in the config, for all, a dataset or a method"
        )
