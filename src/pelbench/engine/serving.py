"""A worker's own side: answering calls, and telling its supervisor whose code is running."""

import errno
import mmap
import os
import struct
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from pelbench.data.downloads import Missing
from pelbench.engine.store.watching import Watch
from pelbench.errors import InputError
from pelbench.plugins.declaring import forget_plugins

# In memory that a worker shares with its supervisor: when its phase began, whether that is timed, and its name.
PHASE = struct.Struct("d?200p")
_phase: mmap.mmap | None = None
_pid = 0


def serve(connection: Connection, phase: mmap.mmap, watch: Watch | None) -> None:
    global _phase, _pid
    _phase, _pid = phase, os.getpid()
    if "numpy.random" in sys.modules:
        sys.modules["numpy.random"].seed()  # forks would all draw the same numbers
    forget_plugins()
    if watch:
        watch.install()
    with suppress(EOFError, ConnectionError):
        while True:
            function, arguments = connection.recv()
            try:
                with _only_this_process():
                    answer = "answer", function(*arguments)
            except BaseException as error:  # a plugin may call sys.exit
                answer = _report(error)
            if watch:
                watch.end()
            sys.stdout.flush()
            connection.send(answer)


def _report(error: BaseException) -> tuple[str, object]:
    if is_disk_full(error):
        return "disk-full", (
            getattr(error, "errno", None) or errno.ENOSPC,
            getattr(error, "strerror", None) or str(error),
        )
    if not isinstance(error, InputError):
        traceback.print_exc()
    return "raised", ([kind.__name__ for kind in type(error).__mro__], explain(error))


def announce(phase: str, *, timed: bool = True) -> None:
    """Tell the supervisor what runs next, which restarts its clock."""
    if _phase and os.getpid() == _pid:
        PHASE.pack_into(_phase, 0, time.monotonic(), timed, phase.encode())


@contextmanager
def plugin_code(phase: str, *, timed: bool = True) -> Iterator[None]:
    """Run a plugin's code under the time limit, and come back to the working folder."""
    folder = os.getcwd()
    announce(phase, timed=timed)
    try:
        with _only_this_process():
            yield
    finally:
        os.chdir(folder)


@contextmanager
def _only_this_process() -> Iterator[None]:
    """A child that a plugin has forked ends here, instead of carrying on as a second worker."""
    pid, code = os.getpid(), 0
    try:
        yield
    except BaseException as error:
        code = error.code if isinstance(error, SystemExit) and isinstance(error.code, int | None) else 1  # type: ignore[assignment]
        raise
    finally:
        if os.getpid() != pid:
            sys.stdout.flush()
            os._exit(code or 0)


def is_disk_full(error: BaseException) -> bool:
    """A library may have wrapped the error in one of its own."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return True
    return error.__cause__ is not None and is_disk_full(error.__cause__)


def explain(error: BaseException) -> str:
    """One line for the tables; the traceback goes to the log."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:1000]


@contextmanager
def hearing() -> Iterator[list[Warning]]:
    """Gather the warnings about data, which would otherwise be lost in a log."""
    heard: list[Warning] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield heard
    heard += (each.message for each in caught if isinstance(each.message, UserWarning))


def lines_of(heard: list[Warning]) -> list[str]:
    return list(dict.fromkeys(" ".join(str(each).split()) for each in heard if not isinstance(each, Missing)))
