"""Sharing one large frame between threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import Context, ContextVar
from functools import cache
from itertools import pairwise
from typing import Any

thread_count: ContextVar[int] = ContextVar("thread_count", default=1)
LEAST_VALUES = 100_000  # in a band of a filter's largest array; with fewer, waking a thread takes longer than the work


@contextmanager
def on_threads(count: int | None) -> Iterator[None]:
    """None keeps those that are allowed already."""
    token = thread_count.set(count or thread_count.get())
    try:
        yield
    finally:
        thread_count.reset(token)


def in_bands(work: Callable[..., Any], rows: int, *arguments: Any, least: int = 0) -> list[Any]:
    """Call `work(start, stop, *arguments)` on bands that cover `range(rows)`, one for each allowed thread.

    The outcome must not depend on where the bands are cut. Work that is no filter sets the `least` rows of a band.
    """
    count = thread_count.get()
    if count > 1:
        worthwhile = rows // least if least else max(getattr(each, "size", 0) for each in arguments) // LEAST_VALUES
        count = min(count, rows, worthwhile)
    if count <= 1:
        return [work(0, rows, *arguments)]
    own, *others = pairwise(rows * band // count for band in range(count + 1))
    running = [_pool(thread_count.get() - 1).submit(work, *band, *arguments) for band in others]
    # In an empty context, as in the pool's threads, the work is not shared again.
    return [Context().run(work, *own, *arguments), *(each.result() for each in running)]


def for_each(work: Callable[[Any], Any], *items: Any, pixels: int = 0) -> list[Any]:
    """`work` of each item, side by side if it covers many `pixels`. By default they are the first item's size."""
    least = 1 + LEAST_VALUES // 2 // (pixels or items[0].size)
    bands = in_bands(lambda start, stop: list(map(work, items[start:stop])), len(items), least=least)
    return [outcome for band in bands for outcome in band]


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has none of the pool's threads
