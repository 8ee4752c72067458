"""The planner of a run: which comparisons its targets need, which of their cells are missing, which steps are due."""

import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pelbench.engine.comparisons import RULES, Comparisons, for_export
from pelbench.engine.config import read_config
from pelbench.engine.forecast import forecast, free_bytes
from pelbench.engine.outdated import stale_comparisons
from pelbench.engine.plan import Plan, Planner, runs_in
from pelbench.engine.store.layout import BOARD, Store, study_id
from pelbench.engine.store.made import is_current, is_whole, made_by
from pelbench.engine.store.manifest import Manifest
from pelbench.errors import InputError, some
from pelbench.packs.pack import read_description
from pelbench.packs.selection import Comparison
from pelbench.plugins.discovery import discover
from pelbench.workflow.outcome import check_written
from pelbench.workflow.schedule import STEPS, Board, Schedule

_HEADROOM_MB = 500  # for the job's own process, beside its worker


@dataclass
class Request:
    """`mentions` are what the rules of another workflow seem to need. A run that is not live changes nothing."""

    targets: list[str]
    results: str = "results"
    overrides: dict[str, Any] = field(default_factory=dict)
    is_live: bool = True
    mentions: list[str] = field(default_factory=list)
    is_module: bool = False
    force: bool = False
    cores: int = 1
    environment: str | None = None


def schedule_for(request: Request) -> Schedule:
    store, config = Store(Path(request.results)), read_config(None, request.overrides)
    known, run = Comparisons(config, request.overrides, store), secrets.token_hex(4) if request.is_live else ""
    words = [re.sub(r".*?\bresults/", "results/", word, count=1) for word in (*request.targets, *request.mentions)]
    exports = [for_export(found[1]) for word in words if (found := re.match(r"results/data/([^/.]+)", word))]
    comparisons = {each.name: each for each in [*known.all().values(), *exports]}
    schedule = Schedule(
        results=str(store.results),
        run=run,
        overrides=request.overrides,
        force=request.force,
        strict=config.strict,
        memory_mb=config.memory_mb + _HEADROOM_MB,
        threads=request.cores if config.retime else 1,  # to time cells again, a job takes the whole machine
        environment=request.environment,
        metrics=list(discover("metric")),
        comparisons={name: _board(each, known) for name, each in comparisons.items()},
        defaults=[each.name for each in (known.main, *known.also)],
    )
    if run:
        shutil.rmtree(store.scratch, ignore_errors=True)
    with Planner(config, store, run) as planner:
        if config.rerun:
            planner.forget(config.rerun)
        known.board.studies = planner.describer.studies_of(known.board)
        schedule.comparisons[BOARD].studies = list(map(study_id, known.board.studies))
        packed = (name for source in known.board.packs for name in read_description(source).studies)
        schedule.borrowed = [name for name in packed if name not in known.board.studies]
        wanted = dict.fromkeys(name for word in words for name in _needed_by(word, schedule, request.is_module))
        plans = planner.plans([comparisons[name] for name in wanted], force=request.force)
        _check_room(plans, store, is_live=request.is_live)
        for plan in plans:
            _enter(plan, schedule, planner)
        for word in words[: len(request.targets)]:
            _check_target(word.removeprefix("results/"), schedule)
        if run:
            if known.is_new:
                known.define(config.name, config.chosen)
            schedule.stale = stale_comparisons(planner, request.overrides, list(wanted))
    return schedule


def _board(comparison: Comparison, known: Comparisons) -> Board:
    folder, study = Path("results", comparison.folder).as_posix(), comparison.study
    return Board(
        comparison.name, folder, study, f"study_{study}" if study in RULES.split() else study, comparison is known.main
    )


def _needed_by(word: str, schedule: Schedule, is_module: bool) -> Iterator[str]:
    """The comparisons behind a rule or a file."""
    boards, reports = schedule.comparisons, list[str]()
    if word.startswith("results/"):
        name = word.removeprefix("results/")
        if name.startswith("data/"):
            yield from (each.name for each in boards.values() if each.name == f"of-data-{name.split('/')[1]}")
        elif steps := schedule.steps_behind(name):
            yield from (board.name for board, _ in steps)
        elif board := schedule.at(re.sub(r"^((comparisons|studies)/[^/]+|quick\b|).*", r"\1", name)):
            yield board.name
            reports += [board.name] if re.search(r"report|claims|published", name) else []
    else:
        rules = {"all": schedule.defaults, "publish": [BOARD]}
        rules |= {each.name: [each.name] for each in schedule.boards[1:]}
        rules |= {each.target: [each.name] for each in schedule.studies}
        rules |= {each.rule(step): [each.name] for each in schedule.boards for step in STEPS}
        # A module's rules may have a prefix, and the other workflow its own `all`.
        matching = [rule for rule in rules if word == rule or (is_module and word.endswith(f"_{rule}"))]
        if matching and not (is_module and word == "all"):
            yield from rules[rule := max(matching, key=len)]
            reports += rules[rule] if rule.startswith(("all", "publish", "report")) else []
    yield from (study for name in reports for study in boards[name].studies)


def _check_room(plans: list[Plan], store: Store, *, is_live: bool) -> None:
    """Say what each comparison will take, and stop before the disk fills."""
    total, free = 0.0, free_bytes(store.results)
    for plan in plans:
        name = plan.manifest.comparison.name
        if plan.manifest.missing and not is_live:
            print(f"{name}: {some(plan.manifest.missing)} not at hand; a run tries to fetch them.", file=sys.stderr)
        if plan.batches:
            total += (need := forecast(plan.manifest, plan.pending, plan.kept, store)).bytes
            print(f"{name}: {need}; {free / 1e9:.1f} GB are free.", file=sys.stderr)
    if total > free and is_live:
        raise InputError(
            f"this run would store about {total / 1e9:.1f} GB of flows, but {store.results} has only"
            f" {free / 1e9:.1f} GB free. Set `store_flows: false` in the config, for all, a dataset or a method"
        )


def _enter(plan: Plan, schedule: Schedule, planner: Planner) -> None:
    """Put a comparison's jobs into the schedule. A step is due unless its files show this very plan, and are whole."""
    manifest, config, facts, store = plan.manifest, planner.config, planner.facts, planner.store
    board, state = schedule.comparisons[manifest.comparison.name], "" if plan.batches else manifest.key()
    made, board.is_planned = made_by(store, board.name), True
    stands = {step for step, each in made.items() if is_current(each, state, facts) and is_whole(each, facts)}
    if config.retry and "study" in stands and made["study"].faults:
        stands.remove("study")
    # Only a run that has a job can end in an error.
    is_failure = any(each.is_fatal or (config.strict and each.faults) for each in made.values())
    stored = Manifest.read(store.manifest(board.name)) if "scores" in stands else None
    if is_failure or not stored or stored.key() != state:
        stands.discard("scores")
    board.due = [step for step in board.due if step not in stands]
    for step, each in made.items():
        if step in stands or not schedule.run:
            files = map(each.in_results, each.files)
            board.written[step] = [f"results/{name}" for name in files if _is_declared(store.results / name, step)]
    if stored and "scores" in stands:
        # Snakemake would take a shorter list of inputs for a change.
        if all((store.batches / f"{board.name}.{batch}.json").exists() for batch in stored.making.batches):
            board.batches = stored.making.batches
        return
    for number, cells in enumerate(plan.batches):
        batch, methods = f"{schedule.run or 'dry'}-{number}", dict.fromkeys(cell.method for cell in cells)
        board.batches[batch] = f"{len(cells)} cells of {some(methods)}"
        board.minutes[batch] = 20 + runs_in(manifest, cells) // 2
    if schedule.run:
        for old in (*store.batches.glob(f"{board.name}.*"), *store.logs.glob(f"estimate/{board.name}.*")):
            old.unlink()
        manifest.making = manifest.making.model_copy(update={"batches": board.batches})
        plan.write(store.plan(board.name))


def _is_declared(path: Path, step: str) -> bool:
    return step in ("tables", "figures", "study", "publish") and path.is_file()


def _check_target(name: str, schedule: Schedule) -> None:
    """If no job is to write a table or a figure, it can be said at once that there will be none of this name."""
    steps = schedule.steps_behind(name)
    if steps and not any(step in board.due for board, step in steps):
        check_written(name, schedule)
