"""Asking plugins about themselves while planning. They are imported in workers, never into the planner."""

from collections.abc import Callable, Hashable
from typing import Any

from pelbench.core.digests import digest
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.manifest import Limits
from pelbench.engine.worker import Failure, Worker

_CIRCUMSTANCES = (
    "version:estimation",
    *(f"variable:{name}" for name in ("PELBENCH_MIRROR", "PELBENCH_CACHE", "XDG_CACHE_HOME", "PELBENCH_OFFLINE")),
)


class Asker:
    """An answer is kept until something that it used changes; in the store too, if `keeps`."""

    def __init__(self, facts: Facts, limits: Limits, *, keeps: bool, retry: bool) -> None:
        self._facts, self._keeps, self._retry = facts, keeps, retry
        limits = limits.model_copy(update={"timeout_seconds": max(limits.timeout_seconds, 30)})
        self._worker = Worker(limits, facts, ignored=[facts.store.root])
        self._company: Hashable = None
        self._answers: dict[str, dict[str, Any]] = {}

    def ask(self, company: Hashable, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return `function(*arguments)`, or raise Failure. Questions of one `company` may share a process."""
        key = digest(function.__name__, arguments)
        if key not in self._answers:
            known = self._facts.recall(key)
            if known and known.value["is_final"] and not (self._retry and "failure" in known.value):
                self._answers[key] = known.value
            else:
                self._answers[key] = self._call(key, company, function, arguments)
        if failure := self._answers[key].get("failure"):
            raise Failure(*failure)
        return self._answers[key]["answer"]

    def was_asked(self, function: Callable[..., Any], *arguments: Any) -> bool:
        """By any run so far."""
        return self._facts.store.answer(digest(function.__name__, arguments)).exists()

    def forget_open_questions(self) -> None:
        """After a download."""
        self._answers = {key: each for key, each in self._answers.items() if each["is_final"]}
        self._worker.stop()

    def _call(self, key: str, company: Hashable, function: Callable[..., Any], arguments: Any) -> dict[str, Any]:
        # Nearly every plugin needs numba, and a forked worker has it for nothing.
        import numba  # noqa: F401

        if company != self._company:
            self._worker.stop()
        self._company = company
        try:
            answer = self._worker.call(function, *arguments)
            reply = {"answer": answer, "is_final": not (isinstance(answer, dict) and answer.get("missing"))}
        except Failure as failure:
            # Data may be there next time, but a plugin that cannot be imported would only be waited for again.
            details = [failure.status, failure.message, failure.phase, failure.raised]
            reply = {"failure": details, "is_final": failure.phase == "import" and failure.status != "killed"}
        if self._keeps:
            self._facts.remember(key, reply, self._worker.uses() | self._facts.current(*_CIRCUMSTANCES))
        return reply

    def close(self) -> None:
        self._worker.close()
