"""What the Snakefile calls: planning before the graph is built, and the commands of the jobs."""

import json
import re
import shlex
import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

from pelbench.engine.store.layout import Store
from pelbench.workflow import SNAKEFILE
from pelbench.workflow.schedule import Schedule

# Snakemake's options under which it builds no graph, and those under which it runs no job.
_WITHOUT_GRAPH = "lint list_rules list_target_rules print_compilation unlock cleanup_shadow"
_WITHOUT_JOBS = (
    "dryrun touch dag rulegraph filegraph d3dag summary detailed_summary list_changes list_input_changes archive"
    " list_params_changes list_untracked delete_all_output delete_temp_output cleanup_metadata containerize"
    " generate_unit_tests list_conda_envs conda_create_envs_only conda_cleanup_envs container_cleanup_images"
)
_drafts: list[tempfile.TemporaryDirectory[str]] = []  # they last as long as the process


def plan(workflow: Any, overrides: dict[str, Any], batch: str) -> Schedule:
    """Run the planner, in a process of its own. `batch` is a batch's path, which shows any prefix of a module."""
    store, options = Store(Path(batch).parents[2]), _options()
    if options.mode.name != "DEFAULT":  # a cluster's job reads the Snakefile again
        return Schedule.read(Schedule.path(store))

    def is_set(names: str) -> bool:
        return any(getattr(options, name, None) for name in names.split())

    is_reporting = bool(options.report or options.reporter) and not options.report_after_run
    is_live = not (is_set(_WITHOUT_GRAPH) or is_set(_WITHOUT_JOBS) or is_reporting)
    if is_live:
        store.lock()
        path = Schedule.path(store)
    else:
        _drafts.append(tempfile.TemporaryDirectory())
        path = Path(_drafts[-1].name, "schedule.json")
    is_module = Path(workflow.main_snakefile).resolve() != Path(SNAKEFILE).resolve()
    targets = [*options.targets, *(options.forcerun or ()), *(options.until or ())]
    # What another workflow's rules need shows only in its graph, so its text must tell. A wrong guess only costs time.
    text = Path(workflow.main_snakefile).read_text(errors="replace") if is_module else ""
    uses_conda = options.use_conda or any(each.name == "CONDA" for each in options.software_deployment_method or ())
    request = {
        "results": str(store.results),
        "overrides": dict(overrides),
        "is_live": is_live,
        "targets": [] if is_set(_WITHOUT_GRAPH) else targets + ([] if options.targets or is_module else ["all"]),
        "mentions": re.findall(r"results/[^\s\"'{]*|(?<=\brules\.)\w+", text),
        "is_module": is_module,
        "force": options.forceall or any(re.search(r"(^|_)estimate$", name) for name in options.forcerun or ()),
        "cores": workflow.cores if options.cores and options.executor in (None, "local") else 1,
        "environment": sys.prefix if uses_conda and Path(sys.prefix, "conda-meta").is_dir() else None,
    }
    command = [sys.executable, "-P", "-m", "pelbench.workflow", "plan", str(path)]
    try:
        ended = subprocess.run(command, input=json.dumps(request, default=str).encode(), stdout=2)
    except KeyboardInterrupt:
        sys.exit(130)
    if ended.returncode:
        sys.exit(ended.returncode)
    return Schedule.read(path)


def _options() -> Namespace:
    """From Snakemake's command line. Under its Python interface there is none, and the defaults hold."""
    from snakemake.cli import get_argument_parser

    is_command = "snakemake" in (Path(sys.argv[0]).stem, Path(sys.argv[0]).parent.name)
    return get_argument_parser().parse_known_intermixed_args(sys.argv[1:] if is_command else [])[0]


def job(arguments: str) -> str:
    """The command for a job of `jobs`. It finds the results folder by its log, and ends when Snakemake does."""
    python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    return f"exec {python} -P -m pelbench.workflow $PPID {{log:q}} {arguments} 9>&2 >{{log:q}} 2>&1"


def conclude(store: Store) -> None:
    """If this process has run the benchmark: print the outcome, release the store, and fail if the run has."""
    from pelbench.workflow.outcome import summarise

    if store.is_locked:
        text, error = summarise(Schedule.read(Schedule.path(store)))
        store.unlock()
        if text:
            print(text, flush=True)
        if error:
            sys.exit(f"Error: {error}")
