"""Asking plugins about themselves while planning, without importing them into the planner.

Snakemake's process has threads and a search path of its own, so it cannot fork workers: a helper process does.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from pelbench.digests import digest
from pelbench.plugins.discovery import discover
from pelbench.runner.machine import keep_to_one_thread
from pelbench.runner.worker import Failure, Worker
from pelbench.store.facts import Facts
from pelbench.store.layout import Store
from pelbench.store.manifest import Limits
from pelbench.store.versions import ESTIMATION, SCORING
from pelbench.store.watching import texts_in

_SOURCES_OF_DATA = ("PELBENCH_MIRROR", "PELBENCH_CACHE", "XDG_CACHE_HOME", "PELBENCH_OFFLINE")


class Questions:
    """An answer is kept until something that it used changes; on disk too, if `keep`."""

    def __init__(self, facts: Facts, limits: Limits, *, keep: bool) -> None:
        self._facts, self._keep = facts, keep
        self._limits = limits.model_copy(update={"timeout_seconds": max(limits.timeout_seconds, 30)})
        self._answers: dict[str, Any] = {}
        self._helper: subprocess.Popen[str] | None = None

    def ask(self, function: str, plugin: str, argument: Any) -> Any:
        """Return `function(plugin, argument)` of `runner.calls`, or raise Failure."""
        key = digest(
            ESTIMATION, SCORING, function, plugin, argument, [os.environ.get(name) for name in _SOURCES_OF_DATA]
        )
        if key not in self._answers:
            known = self._facts.recall(key)
            self._answers[key] = known.value if known else self._ask_helper(key, function, plugin, argument)
        if isinstance(answer := self._answers[key], Failure):
            if "NotDownloaded" in answer.raised:
                del self._answers[key]
            raise answer
        if isinstance(answer, dict) and answer.get("missing"):  # a download may yet bring them
            del self._answers[key]
        return answer

    def _ask_helper(self, key: str, *question: Any) -> Any:
        if self._helper is None:
            results, limits = self._facts.store.results, json.dumps(self._limits.model_dump())
            command = [sys.executable, "-P", "-m", __name__, str(results), limits]
            self._helper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._helper.stdin and self._helper.stdout
        print(json.dumps(question), file=self._helper.stdin, flush=True)
        if not (line := self._helper.stdout.readline()):
            raise OSError("the process that inspects plugins has ended")
        failure, answer, uses = json.loads(line)
        if failure:
            return Failure(*failure)
        if self._keep and not (isinstance(answer, dict) and answer.get("missing")):
            self._facts.remember(key, answer, uses)
        return answer

    def close(self) -> None:
        if self._helper:
            self._helper.communicate()
            self._helper = None


def process_for(plugin: str, parameters: Any) -> tuple[str, ...]:
    """Variants of a plugin can share a worker, unless their parameters bring in different plugins."""
    known = [name for kind in ("dataset", "method") for name in discover(kind)]
    return plugin, *sorted({*texts_in(parameters)}.intersection(known))


def _answer_questions(store: Store, limits: Limits) -> None:
    """One worker at a time, since this process lives as long as the run."""
    keep_to_one_thread()
    # Nearly every plugin needs these, and a forked worker has them for nothing.
    import numba  # noqa: F401
    import scipy.ndimage  # noqa: F401

    group = None
    with Worker(limits, Facts(store), ignored=[store.root]) as worker:
        for function, plugin, argument in map(json.loads, sys.stdin):
            if group != (group := (function, *process_for(plugin, argument))):
                worker.stop()
            try:
                answer = worker.call(f"pelbench.runner.calls.{function}", plugin, argument)
                reply = [None, answer, worker.uses()]
            except Failure as failure:
                reply = [[failure.status, failure.message, failure.phase, failure.raised], None, None]
            print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    try:
        _answer_questions(Store(Path(sys.argv[1])), Limits(**json.loads(sys.argv[2])))
    except KeyboardInterrupt:
        sys.exit(1)
