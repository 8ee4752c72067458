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

from pelbench.core.locations import cache_folder
from pelbench.errors import InputError

PARTIAL_PREFIX = ".partial-"
_ABSOLUTE = re.compile(r"(?<![\w.:/~<])(/[^/\s]+)(?:/[^/\s]+)*/([^/\s]+)")
_outputs: list[Path] = []  # the files and folders that the user has named for a command to write


def slug(name: str) -> str:
    """A file name or LaTeX label for any text; different texts get different ones."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    plain = re.sub(r"[^a-z0-9]+", "-", letters).strip("-")
    return name if plain == name else f"{plain[:60]}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def shown(path: str | Path) -> str:
    """A path as a user in the working folder would type it."""
    return str(path).removeprefix(os.getcwd() + os.sep)


def anonymous(text: str) -> str:
    """For passing on. A path starts from the working folder, or from ~, or else keeps only its last name."""
    if os.sep not in text:
        return text
    for folder, short in ((os.getcwd(), "."), (str(Path.home()), "~")):
        if len(folder) > 1:
            text = re.sub(rf"(?<![\w.]){re.escape(folder)}(?![\w.-])", short, text.replace(f"{folder}/", f"\0{short}/"))
    text = text.replace("\0./", "").replace("\0", "")
    return _ABSOLUTE.sub(lambda path: f".../{path[2]}" if os.path.isdir(path[1]) else path[0], text)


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
def guarding(output: Path) -> Iterator[None]:
    """Meanwhile, nothing at or under this path is replaced unless a command has written it, and it is unchanged."""
    check_replaceable(output)
    _outputs.append(output.absolute())
    try:
        yield
    finally:
        _outputs.pop()


def _is_output(path: Path) -> bool:
    """Under one, or beside it with another suffix. The cache's own files are none, even if it lies under one."""
    outputs = _outputs
    if outputs and path.is_relative_to(cache_folder()):
        outputs = [each for each in outputs if not cache_folder().is_relative_to(each)]
    return any(path.is_relative_to(each) or (path.parent, path.stem) == (each.parent, each.stem) for each in outputs)


def _receipt(path: Path) -> Path:
    """It goes by the content, so that an output may be moved."""
    with path.open("rb") as file:
        return cache_folder() / "written" / hashlib.file_digest(file, "sha256").hexdigest()[:32]


def check_replaceable(path: Path) -> None:
    if path.exists() and not path.is_dir():
        is_ours = path.is_file() and (path.stat().st_size == 0 or _receipt(path).exists())
        if not is_ours:
            raise InputError(f"{path} exists, and is not as pelbench wrote it; delete it, or choose another output")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    is_guarded = _is_output(path.absolute())
    if is_guarded:
        check_replaceable(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(6)}{path.suffix}")
    try:
        yield partial
        if is_guarded:
            write_checked(_receipt(partial), b"")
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
