"""What every reader refuses, and how it says so."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pelbench.errors import InputError

PathLike = str | os.PathLike[str]

MAX_SIDE = 32_768
MAX_PIXELS = 80_000_000  # an 8K frame has 35 million


def check_size(path: Path, width: int, height: int) -> None:
    """Refuse a size before anything of that size is allocated."""
    if width < 1 or height < 1:
        raise InputError(f"{path}: {width}x{height} is not a possible size")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise InputError(f"{path}: {width}x{height} is over the limit of {MAX_SIDE} a side and {MAX_PIXELS:,} pixels")


def start_of(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def check_file(path: Path) -> None:
    """Refuse what no reader can use, before a library gives a vaguer reason."""
    if not path.is_file():
        cause = (
            "is a folder, not a file" if path.is_dir() else "not a regular file" if path.exists() else "no such file"
        )
        raise InputError(f"{path}: {cause}")
    start = start_of(path, 32)
    if not start:
        raise InputError(f"{path}: the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: this is a Git LFS pointer, not the data; run `git lfs pull`")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """An error about a file's content gets its name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}".replace(f"{path}: {path}", str(path))) from None


@contextmanager
def reading(path: Path, what: str, damage: type[Exception] = Exception) -> Iterator[None]:
    """Check the file, then turn what a decoder raises on damaged input into an error that names it.

    Most decoders raise anything. Where one has its own kind of `damage`, any other error is not the file's fault.
    """
    try:
        check_file(path)
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except (OSError, damage) as error:
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise InputError(f"{path}: cannot be read as {what}: {cause}") from error
