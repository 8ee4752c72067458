"""Running a method through a sequence. The benchmark, `try`, `export` and `estimate` all use this one loop."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from pelbench.core.estimation import Prepare, answer
from pelbench.core.types import Array, Pair, Result, Sequence


class Seen(NamedTuple):
    """All that a method may see of a pair."""

    first: Array
    second: Array
    before: Iterable[Array] = ()
    after: Iterable[Array] = ()


@dataclass
class Source:
    """Where pairs come from, for a method that looks up flows made elsewhere, and what a method says of its work.

    device: what computed the flows, if not this machine's processor.
    tuned_on: what the methods that it has called were tuned on.
    seconds: how long that took for a pair, if the method's own call says nothing about it.
    """

    dataset: str
    sequence: Sequence
    device: str = ""
    seconds: float | None = None
    tuned_on: list[str] = field(default_factory=list)


Given = TypeVar("Given", Seen, Pair)
current_pair: ContextVar[tuple[Source, int] | None] = ContextVar("current_pair", default=None)


def estimates(
    method: str,
    parameters: dict[str, Any],
    pairs: Iterable[Given],
    source: Source | None = None,
    run: Callable[[Prepare], Result] = lambda prepared: prepared()(),
) -> Iterator[tuple[Given, Result]]:
    """Each pair with its result, which the next pair gets as `previous`. `run` may time the call, and repeat it."""
    result = None
    for index, pair in enumerate(pairs):
        token = current_pair.set((source, index) if source else None)
        try:
            result = answer(pair.first, pair.second, method, parameters, pair.before, pair.after, result, run)
        finally:
            current_pair.reset(token)
        yield pair, result
