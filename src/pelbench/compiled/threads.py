"""Sharing one large frame between threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import Any

thread_count: ContextVar[int] = ContextVar("thread_count", default=1)


def in_bands(work: Callable[..., Any], rows: int, *arguments: Any, least: int = 32) -> list[Any]:
    """Call `work(start, stop, *arguments)` on bands that cover `range(rows)`, one for each allowed thread.

    The outcome must not depend on where the bands are cut. No band is shorter than `least` rows.
    """
    count = min(thread_count.get(), rows // least)
    if count <= 1:
        return [work(0, rows, *arguments)]
    edges = [rows * band // count for band in range(count + 1)]
    return list(_pool(thread_count.get()).map(lambda band: work(*band, *arguments), pairwise(edges)))


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has none of the pool's threads
