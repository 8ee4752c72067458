"""What the Snakefile calls. On a cluster each job reads the Snakefile again, and must not plan again."""

import atexit
import fcntl
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import IO, Any

from pelbench.errors import InputError
from pelbench.plugins.discovery import discover
from pelbench.runner.config import config_path, read_config
from pelbench.runner.layout import STORE, TASKS
from pelbench.runner.plan import Planner
from pelbench.runner.summary import summarise

RULE_NAMES = ("all", "quick", "publish", "estimate", "present")


@cache
def lock_folder() -> IO[str]:
    """Hold this folder's results until the process ends, however it ends."""
    STORE.mkdir(parents=True, exist_ok=True)
    lock = open(STORE / "lock", "a")  # noqa: SIM115
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("Another run is using this folder; waiting for it to end.", file=sys.stderr, flush=True)
        fcntl.flock(lock, fcntl.LOCK_EX)
    return lock


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(2)


class Workflow:
    def __init__(self, overrides: dict[str, Any]) -> None:
        self._overrides = dict(overrides)
        self._markers: dict[str, list[str]] = {}
        with _plain_errors():
            self.studies = list(discover("study"))
            for name in set(self.studies) & set(RULE_NAMES):
                raise InputError(f"a study cannot be called {name!r}, which is a target of the workflow")

    @cached_property
    def _planner(self) -> Planner:
        config = read_config(config_path(), self._overrides)
        lock_folder()
        planner = Planner(config)
        # Snakemake skips `onsuccess` when there is nothing to do.
        atexit.register(lambda: None if planner.tasks else self.finish())
        return planner

    def target(self, name: str) -> Callable[[Any], list[str]]:
        """An input function that plans the target, so that only the targets asked for fetch data."""

        def markers(_wildcards: Any) -> list[str]:
            if name not in self._markers:
                with _plain_errors():
                    try:
                        self._markers[name] = self._planner.target(name)
                    except InputError as error:
                        named = str(error).startswith(("methods.", "datasets.", "exclude:"))
                        raise InputError(f"{config_path()}: {error}" if named else error) from None
            return self._markers[name]

        return markers

    def task(self, field: str) -> Callable[[Any], Any]:
        """An input or resource function that reads one field of the job's task."""
        return lambda wildcards: _read_task(wildcards.task)[field]

    def finish(self) -> None:
        """Print the outcome; in strict mode, exit non-zero if anything failed."""
        targets, self._markers = list(self._markers), {}
        if targets:
            text, failed = summarise(self._planner, targets)
            print(text, flush=True)
            if failed and self._planner.config.strict:
                print("Error: strict mode, and something failed.", file=sys.stderr, flush=True)
                os._exit(1)


@cache
def _read_task(name: str) -> dict[str, Any]:
    task = json.loads((TASKS / f"{name}.json").read_bytes())
    task.pop("cells", None)
    return task
