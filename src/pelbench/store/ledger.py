"""What is known about files, remembered until they change, so that planning need not read them again."""

import hashlib
import json
import os
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pelbench.files import write_whole
from pelbench.store.layout import Store

Entries = dict[str, tuple[Any, Any]]  # by name: a version, and what was found out about it


def signature(path: str) -> list[int] | None:
    """Changes with every write, even one that restores the modification time. None unless it is a regular file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return [status.st_ctime_ns, status.st_mtime_ns, status.st_size] if stat.S_ISREG(status.st_mode) else None


class Ledger:
    def __init__(self, store: Store) -> None:
        self._store, self._path = store, store.root / "facts.json"
        self._entries = self._read()
        self.added: Entries = {}

    def _read(self) -> Entries:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self._path.read_bytes()))
        return {}

    def add(self, entries: Entries) -> None:
        self._entries |= entries
        self.added |= entries

    def remember(self, name: str, version: Any, find_out: Callable[[], Any]) -> Any:
        known = self._entries.get(name)
        if not known or known[0] != version:
            self.add({name: (known := (version, find_out()))})
        return known[1]

    def about(self, path: str, find_out: Callable[[], Any]) -> Any:
        """A fact about a file, or None if there is no such file."""
        version = signature(path)
        return version and self.remember(path, version, find_out)

    def content(self, path: str) -> str | None:
        def hashed() -> str:
            try:
                with open(path, "rb") as file:
                    return hashlib.file_digest(file, "sha256").hexdigest()[:20]
            except OSError:
                return "unreadable"

        if (version := signature(path)) is None:
            return None
        # A second write within one tick of the file system's clock would leave the signature as it is.
        tick = 2e9 if version[0] % 10**9 == 0 else 2e7
        return hashed() if abs(time.time_ns() - version[0]) < tick else self.remember(path, version, hashed)

    def save(self) -> None:
        if self.added:
            with self._store.holding("ledger"):
                write_whole(self._path, json.dumps(self._read() | self.added))
            self.added = {}
