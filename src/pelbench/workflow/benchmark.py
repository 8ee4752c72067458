"""What the Snakefile knows of the benchmark."""

import shlex
import sys
from pathlib import Path
from typing import Any

from pelbench.plugins.discovery import discover
from pelbench.runner.config import config_path, read_config
from pelbench.runner.plan import runs_in
from pelbench.store.layout import RESULTS, Store, slug
from pelbench.store.receipts import Receipt
from pelbench.workflow import outcome
from pelbench.workflow.comparisons import Comparisons
from pelbench.workflow.files import Files
from pelbench.workflow.jobs import check_written
from pelbench.workflow.planning import Planning, plain_errors

_HEADROOM_MB = 500  # for the job's own process, beside its worker


class Benchmark:
    latest: "Benchmark | None" = None  # for `pelbench run`, since Snakemake calls no handler when it has nothing to do

    def __init__(self, workflow: Any, overrides: dict[str, Any]) -> None:
        Benchmark.latest, self._workflow = self, workflow
        # As a module, the rules' paths may get a prefix.
        self._store = store = Store(Path(workflow.modifier.path_modifier.replace_prefix(f"{RESULTS}/")))
        with plain_errors():
            self._config = config = read_config(config_path(), dict(overrides))
            self._comparisons = known = Comparisons(config, overrides, store)
        self.planning = Planning(workflow, config, store, known)
        self._has_concluded = False

        files = {name: Files(each, store, is_main=each is known.main) for name, each in known.all().items()}
        self.board = files[known.board.name]
        self.boards = [each for each in files.values() if not each.comparison.study]
        self.studies = [each for each in files.values() if each.comparison.study]
        self.named = [each for each in self.boards if each is not self.board]
        self.reports = [files[each.name].receipt("report") for each in (known.main, *known.also)]

        self.resources = {"mem_mb": config.memory_mb + _HEADROOM_MB, "runtime": 120}

    def environment(self, _wildcards: Any) -> str | None:
        """Jobs must run in the environment that holds pelbench. If that is conda's, `--sdm conda` activates it."""
        is_deploying = any(method.name == "CONDA" for method in self._workflow.deployment_settings.deployment_method)
        return sys.prefix if is_deploying and Path(sys.prefix, "conda-meta").is_dir() else None

    def job(self, arguments: str, *, shown: bool = False) -> str:
        """The command for a job of `jobs`. It ends when Snakemake does. What is `shown` also reaches the screen."""
        python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
        logged = "2> >(tee {log:q} >&2)" if shown else ">{log:q} 2>&1"
        return f"exec {python} -P -m pelbench.workflow $PPID {arguments} 9>&2 {logged}"

    def title(self, wildcards: Any) -> str:
        places = self.planning.of_job(wildcards)[1]
        methods = list(dict.fromkeys(place[2] for place in places))
        return f"{len(places)} cells of {', '.join(methods[:3])}{' and others' if len(methods) > 3 else ''}"

    def minutes(self, wildcards: Any) -> int:
        return 20 + runs_in(*self.planning.of_job(wildcards)) // 2

    def threads(self, _wildcards: Any) -> int:
        """To time cells again, a job takes the whole machine."""
        return self._workflow.cores if self._config.retime and self._workflow.local_exec else 1

    def writers(self, wildcards: Any) -> list[str]:
        """The receipts of the steps that might write a table or a figure of this name."""
        folder, name = wildcards.folder.rstrip("/"), wildcards.file
        steps = [(each, "study") for each in self.studies if not folder and name.startswith(f"{slug(each.name)}-")]
        if not steps or any(name.startswith((f"{metric}-", f"{metric}.")) for metric in discover("metric")):
            steps += [(each, wildcards.kind) for each in self.boards if each.comparison.folder == folder]
        final = []
        for files, step in steps:
            self.planning.plan(comparison := files.comparison.name)
            manifest, receipt = (
                self.planning.standing.get(comparison),
                Receipt.read(self._store.receipt(comparison, step)),
            )
            if manifest and receipt and receipt.making == manifest.making.run:
                final.append(receipt)
        if len(final) == len(steps):  # no job will run, so a file left from an earlier run would pass as current
            with plain_errors():
                check_written(f"{wildcards.folder}{wildcards.kind}/{name}", final)
        return [files.receipt(step) for files, step in steps]

    def conclude(self) -> None:
        """Print the outcome; in strict mode, exit with an error if anything failed."""
        if self._has_concluded or not (self.planning.inputs and self.planning.is_live):
            return
        self._has_concluded = True
        with plain_errors():
            self.planning.planner.close()
            text, error = outcome.summarise(self._config, self._store, self._comparisons, list(self.planning.inputs))
        print(text, flush=True)
        if error:
            sys.exit(f"Error: {error}")
