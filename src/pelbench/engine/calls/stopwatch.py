"""Timing a method by the processor time that it takes, without its compilation and its loading."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any, NamedTuple, TypeVar

import psutil
from numba.core import event

from pelbench.engine.machine import keep_opencv_to_one_thread
from pelbench.engine.serving import announce, plugin_code
from pelbench.engine.store import watching

Answer = TypeVar("Answer")

# A call this short depends on the state of the caches, so the best of a few counts.
_BRIEF_SECONDS, _BRIEF_REPEATS = 0.005, 3
_children: list[psutil.Process] = []  # those that outlive a call, as a pool's or a server's do


class Times(NamedTuple):
    processor: float  # of all threads and child processes
    clock: float


class _Compiling(event.Listener):
    """Holds the supervisor's clock while numba compiles. `seconds` is the processor time that this took."""

    def __init__(self, phase: str) -> None:
        self.phase, self.seconds, self._depth = phase, 0.0, 0

    def on_start(self, _event: Any) -> None:
        if not self._depth:
            announce(self.phase, timed=False)
            self.seconds -= time.process_time()
        self._depth += 1

    def on_end(self, _event: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.process_time()
            announce(self.phase)


@contextmanager
def compiling_freely(phase: str) -> Iterator[_Compiling]:
    """Run a plugin's code under the time limit, which does not count compiling."""
    compiling = _Compiling(phase)
    with plugin_code(phase), event.install_listener("numba:compiler_lock", compiling):
        yield compiling


def _of_children() -> float:
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    for child in _children:
        with suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])
    return seconds


def _once(prepare: Callable[[], Callable[[], Answer]]) -> tuple[Answer, Times, bool]:
    """The answer, its times, and whether the call loaded anything: a kernel, a module or a file."""
    watch = watching.active()
    with compiling_freely("method") as compiling:
        call, modules = prepare(), len(sys.modules)
        keep_opencv_to_one_thread()
        watch.begin()
        compiled_before, children_before = compiling.seconds, _of_children()
        clock, own = -time.perf_counter(), -time.process_time()
        answer = call()
        own += time.process_time()
        clock += time.perf_counter()
    has_loaded = bool(compiling.seconds or watch.read) or len(sys.modules) != modules
    if clock > 1.2 * own + 0.002:  # it has waited, perhaps for a child; looking for one is too slow for every call
        _children[:] = psutil.Process().children(recursive=True)
    compiled = compiling.seconds - compiled_before
    return answer, Times(own - compiled + _of_children() - children_before, clock - compiled), has_loaded


def timed(prepare: Callable[[], Callable[[], Answer]], *, warm: bool) -> tuple[Answer, Times]:
    """The answer and the times of the call that `prepare` gives. `warm`: the method has run in this process before."""
    answer, times, has_loaded = _once(prepare)
    answer = deepcopy(answer)  # a method may write its next answer into the same array
    if has_loaded or not warm:
        times = _once(prepare)[1]
    if times.clock < _BRIEF_SECONDS:
        times = min(times, *(_once(prepare)[1] for _ in range(_BRIEF_REPEATS - 1)))
    return answer, times
