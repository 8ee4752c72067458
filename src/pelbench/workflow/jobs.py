"""The work behind each rule of the Snakefile. A job finds its store from the paths that it is given."""

import gc
import shutil
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pelbench.errors import InputError
from pelbench.runner import machine
from pelbench.runner.worker import Failure, Worker
from pelbench.store.facts import Facts
from pelbench.store.layout import Store, shown
from pelbench.store.manifest import Limits, Making, Manifest
from pelbench.store.model import Stored
from pelbench.store.receipts import Receipt, add_written

File = TypeVar("File", bound=Stored)


class Download(Stored):
    """A dataset whose files are wanted; afterwards, why they could not be had."""

    plugin: str
    parameters: dict[str, Any]
    limits: Limits
    failure: str = ""


def _read(kind: type[File], path: str | Path) -> File:
    if (content := kind.read(path)) is None:
        raise OSError(f"{shown(path)} is missing or damaged")
    return content


def _begin(file_in_store: str) -> Facts:
    facts = Facts(Store(Path(file_in_store).absolute().parents[2]))
    machine.keep_to_one_thread()
    return facts


def download(request: str, output: str) -> None:
    wanted = _read(Download, request)
    with Worker(wanted.limits) as worker:
        try:
            wanted.failure = worker.call("pelbench.runner.calls.datasets:download", wanted.plugin, wanted.parameters)
        except Failure as failure:
            wanted.failure = failure.message
    wanted.write(output)


def estimate(plan_path: str, number: str, output: str) -> None:
    from pelbench.runner.plan import Plan

    facts, plan = _begin(output), _read(Plan, plan_path)
    # Every worker is forked from here, and so starts with numba ready.
    import scipy.ndimage  # noqa: F401
    from numba.core.registry import cpu_target

    from pelbench.compiled.kernels import sound_caches
    from pelbench.runner.batch import Batch

    cpu_target.target_context.refresh()
    machine.keep_freed_memory()
    with sound_caches():
        Batch(plan, facts, facts.store.scratch / Path(output).stem).run(plan.batches[int(number)]).write(output)


def gather(output: str, *inputs: str) -> None:
    from pelbench.runner.plan import Outcome, Plan, collect

    facts = _begin(output)
    (plan,) = (_read(Plan, path) for path in inputs if Path(path).name.endswith(".plan.json"))
    outcomes = [_read(Outcome, path) for path in inputs if Path(path).parent.name == facts.store.batches.name]
    manifest = collect(plan, outcomes, facts)
    in_store, again = ["/".join(Path(path).parts[-2:]) for path in inputs], plan.again
    manifest.making = Making(run=again.run, inputs=in_store, limits=again.limits, forced=again.force)
    manifest.write(output)


def present(step: str, manifest_path: str) -> None:
    """Run a step of `pelbench.report` in a worker, and write its receipt."""
    facts, manifest = _begin(manifest_path), _read(Manifest, manifest_path)
    store, comparison, asked = facts.store, manifest.comparison, manifest.making.limits
    # A study is a plugin, with the time of ten pairs for each thing that it makes.
    limits = Limits(timeout_seconds=max(10 * asked.timeout_seconds, 60), memory_mb=max(asked.memory_mb, 4000))
    drafts = store.scratch / f"{comparison.name}.{step}"
    with Worker(limits, facts, ignored=[store.results]) as worker:
        try:
            receipt = worker.call("pelbench.workflow.jobs:_step", step, Path(manifest_path).absolute(), drafts)
        except Failure as failure:
            if not failure.phase:
                raise OSError(f"{step}: {failure.message}") from None
            receipt = Receipt(faults=[f"The study {comparison.study} failed ({failure.status}): {failure.message}"])
        finally:
            shutil.rmtree(drafts, ignore_errors=True)
        receipt.uses = worker.uses()
    receipt.comparison, receipt.manifest, receipt.making = comparison, manifest.key(), manifest.making.run
    receipt.files = {name: facts.value(f"file:{store.results / name}") for name in receipt.files}
    add_written(store, list(receipt.files))
    receipt.write(store.receipt(comparison.name, step))
    facts.hold(receipt.uses)  # so that the ledger knows the step's code the next time
    facts.ledger.save()


def _step(step: str, manifest: Path, drafts: Path) -> Receipt:
    gc.set_threshold(50_000, 2, 2)  # nearly all of its many objects stay in use
    from pelbench.report.step import run
    from pelbench.runner.serving import announce

    if step != "study":
        return run(step, manifest, drafts, announce)
    from pelbench.compiled.kernels import sound_caches

    with sound_caches():
        return run(step, manifest, drafts, announce)


def export(manifest_path: str, folder: str) -> None:
    manifest = _read(Manifest, manifest_path)
    if not manifest.datasets:
        raise InputError(" ".join(manifest.notes + manifest.faults))
    with Worker(manifest.making.limits) as worker:
        try:
            worker.call("pelbench.runner.calls.datasets:export", *manifest.datasets.values(), Path(folder).absolute())
        except Failure as failure:
            raise InputError(failure.message) from None


def confirm(file: str, *receipts: str) -> None:
    """A table or figure asked for by name must be one that its step has just written."""
    results = Path(receipts[0]).absolute().parents[2]
    check_written(Path(file).absolute().relative_to(results).as_posix(), [_read(Receipt, each) for each in receipts])


def check_written(name: str, receipts: list[Receipt]) -> None:
    written = [each for receipt in receipts for each in receipt.files if Path(each).suffix == Path(name).suffix]
    if name not in written:
        causes = "".join(f"{fault} " for receipt in receipts for fault in receipt.faults)
        raise InputError(f"this run makes no {name}. {causes}It makes: {', '.join(written) or 'none of this kind'}")


JOBS: dict[str, Any] = {
    "download": download,
    "estimate": estimate,
    "collect": gather,
    "confirm": confirm,
    "export": export,
} | {step: partial(present, step) for step in ("scores", "tables", "figures", "pictures", "study", "report", "publish")}
