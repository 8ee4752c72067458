"""The workers of one job, and its patience with them."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pelbench.engine.store.facts import Facts
from pelbench.engine.store.manifest import Limits
from pelbench.engine.worker import Failure, Worker

Item = TypeVar("Item")

# After this many timeouts in a row, a plugin's other cells in the job are given up without waiting for each.
_PATIENCE = 2


class Crew:
    def __init__(self, limits: Limits, facts: Facts) -> None:
        self.limits, self.facts = limits, facts
        self._timeouts: Counter[str] = Counter()

    def worker(self) -> Worker:
        return Worker(self.limits, self.facts, ignored=[self.facts.store.root], capture=True)

    def call(self, worker: Worker, plugin: str, function: Callable[..., Item], *arguments: Any) -> Item:
        before = self._timeouts[plugin]
        if before >= _PATIENCE:
            raise Failure("timeout", f"not tried after {_PATIENCE} timeouts in a row", "given up")
        self._timeouts[plugin] = 0
        try:
            return worker.call(function, *arguments)
        except Failure as failure:
            if failure.phase in ("", "store") and "OSError" in failure.raised:
                raise OSError(f"{failure.message}\n{worker.output()}") from None  # pelbench's own trouble
            if failure.status == "timeout":
                self._timeouts[plugin] = before + 1
            raise


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> list[list[Item]]:
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
