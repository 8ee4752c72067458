"""How an iterative method shows each step to whoever has asked `estimate` for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from pelbench.core.arrays import as_flow
from pelbench.core.types import Result
from pelbench.errors import warn

_listener: ContextVar[Callable[[Any], None] | None] = ContextVar("listener", default=None)


def report_iteration(flow: Any) -> None:
    """Show the flow so far to the caller of ``estimate(..., on_iteration=function)``.

    Call it after each iteration of your method. It never changes the flow, and it does nothing if nobody has asked,
    as in a benchmark run.

    Parameters
    ----------
    flow : array_like, shape (h, w, 2)
        The flow so far. On a level of a pyramid, it has that level's size and is in that level's pixels. The caller
        gets a copy, enlarged to the size of the frames.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> from pelbench.kit import report_iteration
    >>> def creep(first, second):
    ...     flow = np.zeros((*first.shape, 2))
    ...     for _ in range(3):
    ...         flow[..., 0] += 0.5
    ...         report_iteration(flow)
    ...     return flow
    >>> frame, steps = np.zeros((8, 8), np.uint8), []
    >>> result = pelbench.estimate(frame, frame, creep, on_iteration=steps.append)
    >>> [float(step.flow[0, 0, 0]) for step in steps]
    [0.5, 1.0, 1.5]
    """
    listener = _listener.get()
    if listener is not None:
        listener(flow)


@contextmanager
def listening(on_iteration: Callable[[Result], Any] | None, shape: tuple[int, ...], method: str) -> Iterator[None]:
    """Pass on the reports of a method on frames of this shape. With None, keep them from any listener further out."""
    count = 0

    def hear(reported: Any) -> None:
        from pelbench.imaging import pyramid

        nonlocal count
        count += 1
        field = np.moveaxis(as_flow(reported, "a reported flow"), 2, 0)
        counters = {"iteration": count, "scale": field.shape[2] / shape[1]}
        assert on_iteration
        on_iteration(Result(pyramid.as_flow(pyramid.resize_field(field, shape[:2])), counters))

    token = _listener.set(None if on_iteration is None else hear)
    try:
        yield
    finally:
        _listener.reset(token)
    if on_iteration is not None and not count:
        warn(f"{method} reports no iterations; a method does that by calling pelbench.kit.report_iteration(flow)")
