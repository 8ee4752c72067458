"""One run at a time in a results folder."""

import sys
from pathlib import Path
from typing import IO

_held: dict[Path, IO[str]] = {}


def lock_store(folder: Path) -> bool:
    """Hold a store until the process ends, however it ends. True if another run had to be waited for."""
    import fcntl  # Windows has none, and can still read results

    if folder in _held:
        return False
    folder.mkdir(parents=True, exist_ok=True)
    _held[folder] = lock = open(folder / "lock", "a")  # noqa: SIM115
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("Another run is using this folder; waiting for it to end.", file=sys.stderr, flush=True)
        fcntl.flock(lock, fcntl.LOCK_EX)
        return True
    return False
