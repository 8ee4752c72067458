"""The software and the machine behind a result, and making them alike for every method."""

import atexit
import ctypes
import gc
import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pelbench
from pelbench.engine.store.modules import NUMERICAL_BASE

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as in malloc.h
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OPENCV_FOR_THREADS_NUM",
)


def keep_to_one_thread() -> None:
    """Libraries read these as they load, so this comes before importing numpy."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))


def keep_opencv_to_one_thread() -> None:
    """On macOS, OpenCV ignores the environment."""
    if opencv := sys.modules.get("cv2"):
        opencv.setNumThreads(0)


def settle_proxies() -> None:
    """Before a fork. macOS aborts a forked child that asks the system for its proxies (CPython's issue 105912).

    Python does not ask while the environment has any such setting.
    """
    if sys.platform == "darwin":
        from urllib.request import getproxies

        os.environ.update({f"{scheme}_proxy": url for scheme, url in ({"no": "localhost"} | getproxies()).items()})


def start_and_end_quickly() -> None:
    """For pelbench's own processes: no pool of spinning BLAS threads, and no collection of garbage just to exit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)


def keep_freed_memory() -> None:
    """Otherwise glibc returns large buffers after every call, and the page faults cost more than a fast method does.

    This is for pelbench's own processes only.
    """
    with suppress(OSError, AttributeError, TypeError):  # another C library
        ctypes.CDLL(None).mallopt(_MMAP_THRESHOLD, 32 << 20)
        ctypes.CDLL(None).mallopt(_TRIM_THRESHOLD, 256 << 20)


@cache
def versions() -> dict[str, str]:
    own = {"pelbench": pelbench.__version__, "python": platform.python_version()}
    return own | {package: version(package) for package in NUMERICAL_BASE}


@cache
def processor() -> str:
    """A virtual machine's processors of all generations may have one name, so LLVM's name for the model follows it."""
    from llvmlite.binding import get_host_cpu_name

    name = platform.processor() or platform.machine()
    with suppress(OSError, TypeError):
        name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1].strip()  # type: ignore[index]
    return f"{name} [{get_host_cpu_name()}]"
