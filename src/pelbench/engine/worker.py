"""A process for one plugin, so that a crash, a hang, a leak or a changed global ends with that process.

Workers are forked, which costs next to nothing once their parent has imported numpy and numba. A worker forgets
any plugin that its parent has imported.
"""

import faulthandler
import gc
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any, NoReturn, ParamSpec, Self, TypeVar

import psutil

from pelbench.engine import serving
from pelbench.engine.machine import keep_to_one_thread, settle_proxies
from pelbench.engine.store.facts import Facts, Uses
from pelbench.engine.store.manifest import Limits
from pelbench.engine.store.watching import Watch, read_journal

Given = ParamSpec("Given")
Answer = TypeVar("Answer")

_POLL_SECONDS = 0.1
_CENSUS_SECONDS = 1.0  # finding a process's children reads the state of every process on the machine
_UNTIMED_SECONDS = 6 * 3600  # for pelbench's own phases: compiling, downloading, storing
_STATUS_OF = {"Skipped": "skipped", "BadOutput": "bad-output", "MemoryError": "out-of-memory"}
_PARENT = os.getppid()
_running: list["Worker"] = []


class Failure(Exception):
    """A call that gave no answer: how it ended, why, in which phase, and the class names of what it raised."""

    def __init__(self, status: str, message: str, phase: str, raised: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.status, self.message, self.phase, self.raised = status, message, phase, tuple(raised)


class Worker:
    """Calls functions in a child process, which starts when needed and is replaced when it dies.

    With `facts`, it watches what the calls use, apart from the folders `ignored`. `capture` keeps what they print.
    """

    def __init__(
        self, limits: Limits, facts: Facts | None = None, *, ignored: Iterable[Path] = (), capture: bool = False
    ) -> None:
        self.limits, self._facts, self._ignored, self._capture = limits, facts, list(ignored), capture
        self._log, self._journal = _appending_file(), _appending_file()
        self._pid, self._phase = 0, mmap.mmap(-1, serving.PHASE.size)
        self._family: list[psutil.Process] = []
        self._counted_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.stop()
        self._log.close()
        self._journal.close()

    def call(self, function: Callable[Given, Answer], *arguments: Given.args, **_: Given.kwargs) -> Answer:
        """Return `function(*arguments)`, or raise Failure."""
        self._log.truncate(0)
        try:
            return self._call(function, arguments)
        except Failure as failure:
            if failure.status != "killed":
                raise
            return self._call(function, arguments)  # someone else's signal says nothing about the plugin

    def uses(self) -> Uses:
        """All that the latest process has used, since a plugin may keep what it loaded in an earlier call."""
        self._journal.seek(0)
        return dict(read_journal(self._journal.read()))

    def output(self, limit: int = 1 << 16) -> str:
        """The end of what the last call printed."""
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - limit))
        return self._log.read().decode(errors="replace")

    def stop(self) -> int:
        """End the process and all that it started, and give its exit code."""
        if not self._pid:
            return 0
        with suppress(psutil.Error):
            for stray in psutil.Process(self._pid).children(recursive=True):  # one may have left the group
                with suppress(psutil.Error):
                    stray.kill()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._pid, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        self._hang_up()
        self._guard.wait()
        _running.remove(self)
        self._pid = 0
        return code

    def _hang_up(self) -> None:
        assert self._guard.stdin
        self._guard.stdin.close()
        self._connection.close()

    def _start(self) -> None:
        self._journal.truncate(0)
        self._connection, theirs = Pipe()
        sys.stdout.flush()
        settle_proxies()
        gc.freeze()  # a collection in the child would copy every page
        if not (pid := os.fork()):
            self._become_child(theirs)
        theirs.close()
        os.setpgid(pid, pid)
        # However this process ends, the pipe closes, and the guard kills the worker with all its children.
        self._guard = subprocess.Popen(["/bin/sh", "-c", "read _; kill -9 0"], stdin=subprocess.PIPE, process_group=pid)
        self._pid, self._family, self._counted_at = pid, [psutil.Process(pid)], time.monotonic()
        _running.append(self)

    def _become_child(self, connection: Connection) -> NoReturn:
        try:
            self._connection.close()
            for other in _running:
                other._hang_up()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            for stream in (1, 2):
                os.dup2(self._log.fileno() if self._capture else 2, stream)
            sys.stdout, sys.stderr = (open(n, "w", 1, errors="replace", closefd=False) for n in (1, 2))  # noqa: SIM115
            faulthandler.enable()
            keep_to_one_thread()  # for the libraries that it will load, whoever has started the engine
            sys.path.append(os.getcwd())  # last, so that a user's helper imports but shadows nothing
            watch = Watch(self._facts, self._journal.fileno(), self._ignored) if self._facts else None
            serving.serve(connection, self._phase, watch)
        finally:
            os._exit(0)  # a fork must not run its parent's clean-up

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        if os.getppid() != _PARENT:
            sys.exit("stopped, since the run has ended")
        if not self._pid:
            self._start()
        self._phase[:] = serving.PHASE.pack(time.monotonic(), False, b"")
        try:
            self._connection.send((function, arguments))
            while not self._connection.poll(_POLL_SECONDS):
                self._check()
            kind, value = self._connection.recv()
        except (EOFError, ConnectionError):
            raise _death(self.stop(), self._now()[0]) from None
        except BaseException:
            self.stop()
            raise
        if kind == "disk-full":
            raise OSError(*value)
        if kind == "raised":
            raised, message = value
            status = next((_STATUS_OF[name] for name in raised if name in _STATUS_OF), "error")
            raise Failure(status, message, self._now()[0], raised)
        return value

    def _now(self) -> tuple[str, float]:
        """The worker's phase, and when that must end."""
        since, is_timed, phase = serving.PHASE.unpack(self._phase)
        return phase.decode(errors="replace"), since + (self.limits.timeout_seconds if is_timed else _UNTIMED_SECONDS)

    def _check(self) -> None:
        limits, process, (phase, deadline) = self.limits, self._family[0], self._now()
        if os.getppid() != _PARENT:
            sys.exit("stopped, since the run has ended")
        if process.status() == psutil.STATUS_ZOMBIE:  # a child of its own may hold the pipe open
            raise EOFError
        if time.monotonic() > deadline:
            raise Failure("timeout", f"no answer within timeout_seconds = {limits.timeout_seconds:g}", phase)
        if time.monotonic() > self._counted_at + _CENSUS_SECONDS:
            with suppress(psutil.Error):
                self._family, self._counted_at = [process, *process.children(recursive=True)], time.monotonic()
        if _uses_more_than(self._family, limits.memory_mb * 1e6):
            raise Failure("out-of-memory", f"used more than memory_mb = {limits.memory_mb}", phase)


def _appending_file() -> IO[bytes]:
    """TemporaryFile ignores the mode "a", and a write after a truncation would then follow a run of zeros."""
    import fcntl  # Windows has none, and can still read results

    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)
    return file


def _uses_more_than(family: list[psutil.Process], limit: float) -> bool:
    """Pages that processes share count once. Finding them is slow, so the plain sum goes first."""

    def total(size_of: Callable[[psutil.Process], int]) -> int:
        sizes = []
        for process in family:
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):  # it has ended, or is another user's
                sizes.append(size_of(process))
        return sum(sizes)

    return total(lambda each: each.memory_info().rss) > limit and total(_own_share) > limit


def _own_share(process: psutil.Process) -> int:
    try:
        size = process.memory_full_info()
    except psutil.AccessDenied:  # as on macOS, where shared pages must then count in each process
        return process.memory_info().rss
    return getattr(size, "pss", size.uss)


def _death(code: int, phase: str) -> Failure:
    if code >= 0:
        return Failure("crash", f"the process exited with code {code}", phase)
    status = "killed" if -code in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP) else "crash"
    return Failure(status, f"the process died of signal {-code} ({signal.strsignal(-code)})", phase)
