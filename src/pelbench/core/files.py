"""Naming files, telling whether they have changed, and writing them so that a reader never sees a part."""

import hashlib
import os
import re
import secrets
import stat
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL_PREFIX = ".partial-"


def slug(name: str) -> str:
    """A file name or LaTeX label for any text; different texts get different ones."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    plain = re.sub(r"[^a-z0-9]+", "-", letters).strip("-")
    return name if plain == name else f"{plain[:60]}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def shown(path: str | Path) -> str:
    """A path as a user in the working folder would type it."""
    return str(path).removeprefix(os.getcwd() + os.sep)


def signature(path: str | Path) -> list[int] | None:
    """Changes with every write, even one that restores the modification time. None unless it is a regular file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return [status.st_ctime_ns, status.st_mtime_ns, status.st_size] if stat.S_ISREG(status.st_mode) else None


def is_settled(version: list[int]) -> bool:
    """False for a signature so new that a second write, within one tick of the file system's clock, would keep it."""
    tick = 2e9 if version[0] % 10**9 == 0 else 2e7
    return abs(time.time_ns() - version[0]) >= tick


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(6)}{path.suffix}")
    try:
        yield partial
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8."""
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def write_checked(path: Path, payload: bytes) -> None:
    """For a cache, behind a checksum. One that is read-only or full only costs time."""
    with suppress(OSError):
        write_whole(path, hashlib.sha256(payload).digest() + payload)


def read_checked(path: Path) -> bytes | None:
    """None if it is absent or damaged."""
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(payload := stored[32:]).digest() == stored[:32]:
            return payload
    return None
