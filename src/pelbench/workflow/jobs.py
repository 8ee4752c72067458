"""The work behind each rule of the Snakefile."""

import gc
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pelbench.core.files import shown
from pelbench.engine import running
from pelbench.engine.comparisons import Comparisons, for_export
from pelbench.engine.config import read_config
from pelbench.engine.plan import Plan
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.made import save_made
from pelbench.engine.store.manifest import Manifest, Pick
from pelbench.engine.worker import Failure, Worker
from pelbench.errors import InputError
from pelbench.packs.made import Made, Part
from pelbench.packs.model import Stored
from pelbench.workflow.outcome import check_written
from pelbench.workflow.schedule import Schedule

File = TypeVar("File", bound=Stored)


class Settled(Stored):
    """The cells of a batch."""

    picks: list[Pick]


def _read(kind: type[File], path: Path) -> File:
    if (content := kind.read(path)) is None:
        raise OSError(f"{shown(path)} is missing or damaged")
    return content


def estimate(schedule: Schedule, comparison: str, batch: str) -> None:
    store, number = schedule.store, int(batch.rpartition("-")[2])
    picks = running.run_batch(_read(Plan, store.plan(comparison)), number, store)
    Settled(picks=picks).write(store.batches / f"{comparison}.{batch}.json")


def collect(schedule: Schedule, folder: str) -> None:
    gc.set_threshold(50_000, 20, 20)  # nearly all of its many objects stay in use
    store, board, folder = schedule.store, schedule.at(folder), Path(folder).as_posix().removeprefix(".")
    if board and board.is_planned and "scores" in board.due:
        settled = (_read(Settled, store.batches / f"{board.name}.{batch}.json") for batch in board.batches)
        picks = [pick for each in settled for pick in each.picks]
        pack = running.collect(_read(Plan, store.plan(board.name)), picks, store)
    else:
        config = read_config(None, schedule.overrides)
        comparisons = {each.name: each for each in Comparisons(config, schedule.overrides, store).all().values()}
        if not (board or folder.startswith("store/data/")):
            raise InputError(f"no comparison has the folder {folder}")
        comparison = comparisons.get(board.name if board else "") or for_export(Path(folder).name)
        comparison.studies = [schedule.comparisons[name].study for name in board.studies] if board else []
        pack = running.run(config, comparison, store, name=schedule.run, force=schedule.force)
    description, facts = pack.description, Facts(store)
    files = {path.name: facts.ledger.content(str(path)) or "" for path in pack.write_folder(store.results / folder)}
    made = Made(
        folder=folder, state=description.state, parts={"": Part(files=files)}, faults=description.texts("fault")
    )
    made.is_fatal, made.run = bool(description.unreadable), schedule.run
    save_made(made, description.comparison.name, "scores", facts)


def present(schedule: Schedule, comparison: str, step: str) -> None:
    from pelbench.workflow import steps

    steps.present(schedule, comparison, step)


def study(schedule: Schedule, comparison: str) -> None:
    from pelbench.workflow import steps

    steps.study(schedule, comparison)


def export(schedule: Schedule, description: str, folder: str) -> None:
    from pelbench.engine.calls import listing

    manifest = _read(Manifest, schedule.store.manifest(for_export(Path(description).parent.name).name))
    if not manifest.datasets:
        raise InputError(" ".join(manifest.texts("advice", "fault")))
    with Worker(manifest.making.limits) as worker:
        try:
            worker.call(listing.export, next(iter(manifest.datasets.values())), Path(folder).absolute())
        except Failure as failure:
            raise InputError(failure.message) from None


def confirm(schedule: Schedule, file: str) -> None:
    """A table or figure asked for by name must be one that its step has just written."""
    check_written(Path(file).absolute().relative_to(schedule.store.results).as_posix(), schedule)


JOBS: dict[str, Callable[..., None]] = {
    job.__name__: job for job in (estimate, collect, present, study, export, confirm)
}
