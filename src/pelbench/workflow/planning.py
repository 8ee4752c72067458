"""The inputs of a manifest, which Snakemake asks for only on the way to a target.

They are a plan and its batches: the old ones while everything in the manifest holds, and otherwise new ones. A new plan
is newer than any output, which is all that Snakemake needs to run the rules that follow.
"""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from pelbench.errors import InputError
from pelbench.runner.config import Config, Variant, config_path
from pelbench.runner.forecast import forecast, free_bytes
from pelbench.runner.inventory import Again
from pelbench.runner.plan import Outcome, Plan, Planner
from pelbench.store.layout import Store, slug
from pelbench.store.manifest import Manifest
from pelbench.store.migration import set_aside
from pelbench.store.receipts import receipts_of
from pelbench.workflow.comparisons import Comparisons
from pelbench.workflow.files import STORE
from pelbench.workflow.jobs import Download
from pelbench.workflow.locking import lock_store


@contextmanager
def plain_errors() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        is_the_configs = str(error).startswith(("methods.", "datasets.", "comparisons.", "exclude:"))
        print(f"Error: {f'{config_path()}: ' if is_the_configs else ''}{error}", file=sys.stderr, flush=True)
        sys.exit(2)


class Planning:
    def __init__(self, workflow: Any, config: Config, store: Store, comparisons: Comparisons) -> None:
        self._workflow, self._names = workflow, workflow.globals
        self._config, self._store, self._comparisons = config, store, comparisons
        self._run = secrets.token_hex(4)
        self.inputs: dict[str, list[str]] = {}  # of each manifest that has been planned
        self.standing: dict[str, Manifest] = {}  # those that stay as they are
        self._plans: dict[str, Plan | None] = {}
        self._downloads: dict[str, str] = {}  # by dataset, and by the reason for them
        self._awaited: list[str] = []
        self._bytes = 0.0  # that the plans so far will store

    @cached_property
    def is_live(self) -> bool:
        """Whether jobs will run. A dry run, `--dag` and their like change nothing, and wait for nobody."""
        workflow = self._workflow
        return workflow.executor_plugin is not None and not workflow.dryrun and not workflow.touch

    @cached_property
    def planner(self) -> Planner:
        if self.is_live:
            if lock_store(self._store.root):
                self._workflow.iocache.clear()
            shutil.rmtree(self._store.scratch, ignore_errors=True)
        planner = Planner(self._config, self._store, live=self.is_live, undownloaded=self._request_download)
        if self._config.rerun:
            planner.forget(self._config.rerun, self._run)
        return planner

    # The Snakefile's input functions. A cluster job reads the Snakefile again, and must not plan again.

    def downloads(self, wildcards: Any) -> list[str]:
        if not self._workflow.is_main_process or wildcards.comparison in self.inputs:
            return []
        self._describe(wildcards.comparison)
        return [f"{STORE}/downloads/{name}.json" for name in dict.fromkeys(self._awaited)]

    def batches(self, wildcards: Any) -> list[str]:
        return self.plan(wildcards.comparison)

    def file(self, name: str) -> str:
        """A plan's, or a download request's."""
        if "_drafts" in vars(self) and os.path.exists(draft := f"{self._drafts.name}/{name}.json"):
            return draft
        return f"{STORE}/plans/{name}.json"

    def of_job(self, wildcards: Any) -> tuple[Manifest, list[Any]]:
        """The manifest and the places of an `estimate` job."""
        if wildcards.plan not in self._plans:
            self._plans[wildcards.plan] = Plan.read(self._store.plans / f"{wildcards.plan}.plan.json")
        if (plan := self._plans[wildcards.plan]) is None:
            raise InputError(f"there is no plan {wildcards.plan}")
        return plan.manifest, plan.batches[int(wildcards.number)]

    def plan(self, name: str) -> list[str]:
        if self._workflow.is_main_process and name not in self.inputs:
            manifest = self._describe(name)
            for download in self._awaited:
                self._names["checkpoints"].download.get(request=download)
            with plain_errors():
                self.inputs[name] = self._plan(manifest)
        return self.inputs.get(name, [])

    @cached_property
    def _drafts(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory()

    def _write(self, name: str, content: Plan | Download) -> str:
        content.write(Path(self._store.plans if self.is_live else self._drafts.name, f"{name}.json"))
        return self.file(name)

    def _describe(self, name: str) -> Manifest:
        self._awaited = []
        with plain_errors():
            if (comparison := self._comparisons.get(name)) is None:
                raise InputError(f"there is no comparison {name!r}")
            return self.planner.describer.manifest(comparison)

    def _request_download(self, variant: Variant, reason: str) -> str:
        """Datasets that lack the same files share a download, and each is tried once in a run."""
        dataset = repr((variant.plugin, variant.parameters))
        if not (name := self._downloads.get(dataset) or self._downloads.get(reason)):
            name = f"{slug(variant.plugin)}-{self._run}-{len(set(self._downloads.values()))}"
            self._write(
                name, Download(plugin=variant.plugin, parameters=variant.parameters, limits=self.planner.limits)
            )
        self._downloads |= {dataset: name, reason: name}
        if done := Download.read(self._store.downloads / f"{name}.json"):
            return done.failure or reason
        self._awaited.append(name)
        return reason

    def _plan(self, manifest: Manifest) -> list[str]:
        config, store, planner, name = self._config, self._store, self.planner, manifest.comparison.name
        force = self._names["rules"].estimate.rule in self._workflow.dag.forcerules
        again = Again(run=self._run, force=force, retry=config.retry, retime=config.retime, limits=planner.limits)
        stored = Manifest.read(store.manifest(name))
        for path in store.batches.glob(f"{name}.*.json"):
            if not (stored and f"batches/{path.name}" in stored.making.inputs) and (left := Outcome.read(path)):
                planner.facts.ledger.add(left.ledger)  # from a run that was stopped
        plan = planner.plan(manifest, again)
        if self.is_live:
            planner.facts.ledger.save()
            self._comparisons.remember()
        if stored and not (plan.batches or force) and stored.key() == plan.manifest.key() and self._stands(stored):
            self.standing[name] = stored
            # After a download that brought nothing, Snakemake would still hold the later jobs to be due.
            for job in (dag := self._workflow.dag).jobs if self._downloads else ():
                if not dag.finished(job):
                    dag.reason(job).clear()
            inputs = stored.making.inputs
            return (
                [f"{STORE}/{each}" for each in inputs] if all((store.root / each).exists() for each in inputs) else []
            )
        if plan.batches:
            self._forecast(name, plan)
        if self.is_live:
            set_aside(store.manifest(name))
            for folder in (store.plans, store.batches, store.logs / "estimate"):
                for old in folder.glob(f"{name}.*"):
                    old.unlink()
        self._plans[label := f"{name}.{self._run}"] = plan
        batches = [f"{STORE}/batches/{label}.{number}.json" for number in range(len(plan.batches))]
        return [self._write(f"{label}.plan", plan), *batches]

    def _forecast(self, name: str, plan: Plan) -> None:
        """Say what a comparison will take, and stop before the disk fills."""
        need, free = forecast(plan, self._store), free_bytes(self._store.results)
        self._bytes += need.bytes
        print(f"{name}: {need}; {free / 1e9:.1f} GB are free.", file=sys.stderr, flush=True)
        if self._bytes > free and self.is_live:
            raise InputError(
                f"this run would store about {self._bytes / 1e9:.1f} GB of flows, but {self._store.results} has only"
                f" {free / 1e9:.1f} GB free. Set `store_flows: false` in the config, for all, a dataset or a method"
            )

    def _stands(self, manifest: Manifest) -> bool:
        """Snakemake cannot see that a step's code has changed or its files are damaged; a new manifest tells it."""
        store, facts, name = self._store, self.planner.facts, manifest.comparison.name
        for step, receipt in receipts_of(store, name).items():
            if receipt.making != manifest.making.run:
                # Snakemake will redo the step, unless it has restored the receipt after a failure.
                holds = store.receipt(name, step).stat().st_mtime_ns < store.manifest(name).stat().st_mtime_ns
            elif receipt.faults and (
                self._config.strict or receipt.unreadable or (self._config.retry and step == "study")
            ):
                holds = False  # only a run with a job can end in an error
            else:
                files = {f"file:{store.results / file}": content for file, content in receipt.files.items()}
                holds = facts.hold(receipt.uses) and facts.hold(files)
            if not holds:
                return False
        return True
