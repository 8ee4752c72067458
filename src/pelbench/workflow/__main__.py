"""What the Snakefile starts: `plan`, or `PARENT LOG JOB ARGUMENTS...` for the process PARENT."""

import json
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from pelbench.engine import machine
from pelbench.engine.store.layout import Store
from pelbench.errors import InputError

_SCREEN = 9  # where the rule has kept Snakemake's own standard error


def _plan() -> None:
    from pelbench.engine.config import config_path
    from pelbench.workflow.planning import plan

    try:
        json.dump(plan(**json.load(sys.stdin)), sys.stdout)
    except (InputError, OSError) as error:
        is_the_configs = str(error).startswith(("methods.", "datasets.", "comparisons.", "exclude:"))
        sys.exit(f"Error: {f'{config_path()}: ' if is_the_configs else ''}{error}")


def _job(parent: str, log: str, job: str, *paths: str) -> None:
    from pelbench.workflow import jobs

    if os.getppid() != int(parent):
        sys.exit("stopped, since the run has ended")
    store = Store(Path(log.rpartition("results/logs/")[0], "results"))
    try:
        getattr(jobs, job)(store, *map(Path, paths))
    except (InputError, OSError) as error:
        with suppress(OSError):  # on a full disk, the log stays empty
            os.write(_SCREEN, f"pelbench: {error}\n".encode())
        resume = "" if isinstance(error, InputError) else "\nFinished cells are kept; the same command resumes."
        sys.exit(f"pelbench: {error}{resume}")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))
    machine.keep_to_one_thread()
    machine.start_and_end_quickly()
    try:
        _plan() if sys.argv[1] == "plan" else _job(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("interrupted")
