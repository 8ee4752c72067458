"""Running a method through a sequence. The benchmark, `try`, `export` and `estimate` all use this one loop."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pelbench.estimation import prepare
from pelbench.types import Array, Pair, Result, Sequence

Prepare = Callable[[], Callable[[], Result]]


class Seen(NamedTuple):
    """All that a method may see of a pair."""

    first: Array
    second: Array
    before: Iterable[Array] = ()
    after: Iterable[Array] = ()


class Source(NamedTuple):
    """Where pairs come from, for a method that looks up flows made elsewhere. It adds the files that it has `used`."""

    dataset: str
    sequence: Sequence
    used: list[Path]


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
        token = current_pair.set(source and (source, index))
        try:
            result = run(partial(prepare, pair.first, pair.second, method, parameters, pair.before, pair.after, result))
        finally:
            current_pair.reset(token)
        yield pair, result
