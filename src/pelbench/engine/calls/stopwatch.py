"""Timing a method without its compilation and its loading."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any, NamedTuple, TypeVar

from numba.core import event

from pelbench.engine.machine import keep_opencv_to_one_thread
from pelbench.engine.serving import announce, plugin_code
from pelbench.engine.store import watching

Answer = TypeVar("Answer")

# A call this short is at the mercy of the scheduler, so the best of a few counts.
_BRIEF_SECONDS, _BRIEF_REPEATS = 0.005, 3


class Times(NamedTuple):
    """As in `Timing`."""

    seconds: float
    working: float
    waiting: float


class _CompileTimer(event.TimingListener):
    _depth: int

    def __init__(self, phase: str) -> None:
        super().__init__()
        self.phase = phase

    def on_start(self, happening: Any) -> None:
        if not self._depth:
            announce(self.phase, timed=False)
        super().on_start(happening)

    def on_end(self, happening: Any) -> None:
        super().on_end(happening)
        if not self._depth:
            announce(self.phase)


@contextmanager
def compiling_freely(phase: str) -> Iterator[Any]:
    """Run a plugin's code, with the supervisor's clock held while numba compiles."""
    with plugin_code(phase), event.install_listener("numba:compiler_lock", _CompileTimer(phase)) as timer:
        yield timer


def _clocks() -> tuple[float, float]:
    """The processor time used so far, and how long this thread has waited for a processor."""
    children, waiting = resource.getrusage(resource.RUSAGE_CHILDREN), 0.0
    with suppress(OSError, IndexError), open("/proc/thread-self/schedstat", "rb", buffering=0) as file:
        waiting = int(file.read().split()[1]) / 1e9
    return time.process_time() + children.ru_utime + children.ru_stime, waiting


def _once(prepare: Callable[[], Callable[[], Answer]]) -> tuple[Answer, Times, bool]:
    """The answer, its times, and whether the call loaded anything: a kernel, a module or a file."""
    watch = watching.current
    with compiling_freely("method") as compiling:
        call, modules = prepare(), len(sys.modules)
        keep_opencv_to_one_thread()
        if watch:
            watch.begin()
        before, start = _clocks(), time.perf_counter()
        answer = call()
        seconds, after = time.perf_counter() - start, _clocks()
    aside = compiling.duration if compiling.done else 0
    times = Times(seconds - aside, after[0] - before[0] - aside, min(after[1] - before[1], seconds - aside))
    return answer, times, compiling.done or len(sys.modules) != modules or bool(watch and watch.read)


def timed(prepare: Callable[[], Callable[[], Answer]], *, warm: bool) -> tuple[Answer, Times]:
    """The answer and the times of the call that `prepare` gives. `warm`: the method has run in this process before."""
    answer, times, loaded = _once(prepare)
    answer = deepcopy(answer)  # a method may write its next answer into the same array
    if loaded or not warm:
        times = _once(prepare)[1]
    if times.seconds < _BRIEF_SECONDS:
        times = min(times, *(_once(prepare)[1] for _ in range(_BRIEF_REPEATS - 1)))
    return answer, times
