"""What is known about files, remembered until they change, so that planning need not read them again."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pelbench.core.files import is_settled, signature, write_whole
from pelbench.engine.store.layout import Store

Entries = dict[str, tuple[Any, Any]]  # by name: a version, and what was found out about it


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
        return self.remember(path, version, hashed) if is_settled(version) else hashed()

    def save(self) -> None:
        if self.added:
            with self._store.holding("ledger"):
                write_whole(self._path, json.dumps(self._read() | self.added))
            self.added = {}
