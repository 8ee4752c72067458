"""What the Snakefile calls. Plugins are never imported here: the planner has a process of its own."""

import json
import secrets
import shlex
import subprocess
import sys
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pelbench.core.files import slug
from pelbench.engine.comparisons import OWN_WORK, RULES, Comparisons
from pelbench.engine.config import read_config
from pelbench.engine.store.layout import Store
from pelbench.errors import InputError
from pelbench.workflow.outcome import summarise
from pelbench.workflow.progress import Progress

_COMMAND = [sys.executable, "-P", "-m", "pelbench.workflow"]
_HEADROOM_MB = 500  # for a job's own process, beside its worker
running: list["Plans"] = []  # those of this process that have planned a run, and not yet concluded it


class Batch(NamedTuple):
    title: str = "cells"
    cells: int = 0
    minutes: int = 20  # to ask of a cluster


def job(arguments: str) -> str:
    """The command for a function of `jobs`. It finds the results folder by its log, and ends when Snakemake does."""
    command = shlex.join(_COMMAND).replace("{", "{{").replace("}", "}}")
    return f"exec {command} $PPID {{log:q}} {arguments} 9>&2 >{{log:q}} 2>&1"


class Plans:
    """Plans a comparison when Snakemake first asks for its inputs. A comparison goes by its folder."""

    def __init__(self, workflow: Any, overrides: dict[str, Any], results: str) -> None:
        self._workflow, self._overrides, self._store = workflow, dict(overrides), Store(Path(results))
        try:
            self._config = read_config(None, self._overrides)
            self._known = Comparisons(self._config, self._overrides, self._store)
        except (InputError, OSError) as error:
            sys.exit(f"Error: {error}")
        self._run = secrets.token_hex(4)
        self._planned: dict[str, dict[str, Any]] = {}
        self._progress: Progress | None = None
        self.main = self._known.main.folder
        self.memory_mb = self._config.memory_mb + _HEADROOM_MB

    @property
    def environment(self) -> str | None:
        """Under `--use-conda`, the jobs run in the environment that has pelbench."""
        uses_conda = any(each.name == "CONDA" for each in self._workflow.deployment_settings.deployment_method)
        return sys.prefix if uses_conda and Path(sys.prefix, "conda-meta").is_dir() else None

    @cached_property
    def _draft(self) -> Any:
        return tempfile.NamedTemporaryFile(suffix="-plan.json")

    def targets(self) -> dict[str, str]:
        """The file in results/ that each name stands for."""
        targets = {"scores": f"{self.main}scores.csv"}
        for comparison in (self._known.quick, *self._known.named.values()):
            targets[comparison.name] = f"{comparison.folder}report.html"
        for name, study in self._known.studies.items():
            targets[f"study_{name}" if name in RULES.split() else name] = f"{study.folder}index/study.json"
        return targets

    def defaults(self) -> list[str]:
        """The files of the target `all`. Its comparisons are planned together, since they share cells."""
        folders = [each.folder for each in (self._known.main, *self._known.also)]
        first = [self._known.quick.folder] if self._known.starts_with_quick else []
        self._plan(first + folders, with_studies=True)
        return [f"{folder}index/tables.json" for folder in first] + [f"{folder}report.html" for folder in folders]

    def for_publishing(self) -> list[str]:
        """The main report's index, and those of the studies of pelbench's own work."""
        is_whole = not (self._known.board.is_narrowed or self._known.board.packs)
        studies = [self._known.studies[name].folder for name in OWN_WORK if is_whole]
        self._plan(["", *studies], with_studies=True)
        return ["results/index/report.json", *(f"results/{folder}index/study.json" for folder in studies)]

    def priority(self, wildcards: Any) -> int:
        """The classics come first, and the studies last."""
        folder = wildcards.get("folder", "")
        return 2 if folder == self._known.quick.folder else int(not folder.startswith("studies/"))

    def indexes(self, folder: str) -> list[str]:
        """Of all that a comparison's report shows."""
        studies = self._plan([folder], with_studies=True).get("studies", [])
        own = [f"results/{folder}index/{step}.json" for step in ("tables", "figures", "pictures")]
        return own + [f"results/{study}index/study.json" for study in studies]

    def inputs(self, folder: str) -> list[str]:
        """The plan, and the batches that it has."""
        planned = self._plan([folder], with_studies=False)
        # Snakemake has listed the relative folders before the plan was written.
        plan = str(self._store.results / folder / "plan.json")
        if planned.get("is_draft"):  # a dry run writes no plan, so a new file stands for it
            plan = self._draft.name
        return [plan, *(f"results/{folder}batches/{name}.json" for name in planned.get("batches", ()))]

    def batch(self, wildcards: Any) -> Batch:
        return Batch(*self._planned.get(wildcards.folder, {}).get("batches", {}).get(wildcards.batch, ()))

    def index_of(self, folder: str, kind: str, file: str) -> str:
        """Of the step that would write a table or a figure. A study's have its name in front."""
        studies = [each for name, each in self._known.studies.items() if file.startswith(f"{slug(name)}-")]
        if studies and not folder:
            index = f"results/{max(studies, key=lambda each: len(each.study)).folder}index/study.json"
            if kind == "figures" or not self._config.packs or index in self.indexes(folder):  # else it is borrowed
                return index
        return f"results/{folder}index/{kind}.json"

    def show_progress(self) -> None:
        logs, total = [], 0
        for folder, planned in self._planned.items():
            for name, batch in planned["batches"].items():
                if not (self._store.results / folder / f"batches/{name}.json").exists():  # an earlier run's
                    logs.append(self._store.logs / folder / "estimate" / f"{name}.log")
                    total += Batch(*batch).cells
        quick = self._known.quick.folder
        classics = self._store.results / quick / "index/tables.json" if {quick, ""} <= self._planned.keys() else None
        if total:
            self._progress = Progress(logs, total, classics)
            self._progress.start()

    def end_progress(self) -> None:
        if self._progress:
            self._progress.end()

    def conclude(self) -> None:
        """Print the outcome, release the store, and fail if the run has."""
        if self not in running:
            return
        running.remove(self)
        self.end_progress()
        text, error = summarise(self._store, list(self._planned), strict=self._config.strict)
        self._store.unlock()
        print(text, flush=True)
        if error:
            sys.exit(f"Error: {error}")

    def _plan(self, folders: list[str], *, with_studies: bool) -> dict[str, Any]:
        """What is planned for the first of them. A cluster's job reads the Snakefile again, and plans nothing."""
        workflow = self._workflow
        new = [folder for folder in folders if folder not in self._planned]
        if new and workflow.is_main_process:
            is_live = workflow.execution_settings is not None and not (workflow.dryrun or workflow.touch)
            if is_live and self not in running:
                try:
                    self._store.lock()
                except InputError as error:
                    sys.exit(f"Error: {error}")
                running.append(self)
            forced = [name for name in map(str, workflow.dag_settings.forcerun) if name.endswith("estimate")]
            request = {
                "results": str(self._store.results),
                "overrides": self._overrides,
                "folders": new,
                "with_studies": with_studies,
                "planned": list(self._planned),
                "run": self._run if is_live else "",
                "jobs": workflow.resource_settings.nodes or workflow.resource_settings.cores or 1,
                "force": bool(workflow.dag_settings.forceall or forced),
            }
            ended = subprocess.run(
                [*_COMMAND, "plan"], input=json.dumps(request, default=str).encode(), stdout=subprocess.PIPE
            )
            if ended.returncode:
                sys.exit(1)
            self._planned |= json.loads(ended.stdout)
        return self._planned.get(folders[0], {})
