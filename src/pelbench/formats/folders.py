"""Listing folders as people have them: in any letter case, numbered anyhow, among strays."""

import re
from pathlib import Path

from pelbench.errors import InputError

_CLUTTER = ("__macosx", "@eadir", "$recycle.bin")


def listing(folder: Path) -> list[Path]:
    """What a folder holds, in natural order, without hidden files. Empty if there is no folder."""
    try:
        paths = sorted(folder.iterdir(), key=_natural) if folder.is_dir() else []
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed: {error.strerror}") from None
    return [path for path in paths if path.name[0] != "." and path.name.lower() not in _CLUTTER]


def child(folder: Path, *names: str) -> Path:
    """The first of these names that the folder holds, in any letter case; else a path that does not exist."""
    found = {path.name.lower(): path for path in listing(folder)}
    return next((found[name.lower()] for name in names if name.lower() in found), folder / names[0])


def existing_folder(path: str | Path) -> Path:
    folder = Path(path).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(f"{folder}: {'not a folder' if folder.exists() else 'no such folder'}")
    return folder


def _natural(path: Path) -> tuple[list[int | str], str]:
    parts = re.split("([0-9]+)", path.stem.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
