"""Listing folders as people have them: in any letter case, numbered anyhow, among strays."""

import re
from decimal import Decimal
from pathlib import Path

from pelbench.errors import InputError

Files = dict[str, Path]  # by their names below a folder, with "/" between the parts
_CLUTTER = ("__macosx", "@eadir", "$recycle.bin")


def listing(folder: Path) -> list[Path]:
    """What a folder holds, in natural order, without hidden files. Empty if there is no folder."""
    try:
        paths = sorted(folder.iterdir(), key=_natural) if folder.is_dir() else []
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed: {error.strerror}") from None
    return [path for path in paths if path.name[0] != "." and path.name.lower() not in _CLUTTER]


def files_below(folder: Path, prefix: str = "", depth: int = 7) -> Files:
    files = {}
    for path in listing(folder):
        if not path.is_dir():
            files[prefix + path.name] = path
        elif depth and not folder.resolve().is_relative_to(path.resolve()):
            files |= files_below(path, f"{prefix}{path.name}/", depth - 1)
    return files


def files_for(root: Path, template: str) -> Files:
    """The files that a template may fit. It may begin with "../" or "/"."""
    start = re.split("[{*]", template)[0]
    start = start[: start.rfind("/") + 1]
    root = root if root.is_dir() else root.parent
    return files_below(root / start, start) or files_below(root)


def numbers_in(path: Path) -> tuple[Decimal, ...]:
    """Those in a file's name."""
    stem = path.name if path.suffix[1:].isdecimal() else path.stem
    return tuple(map(Decimal, re.findall(r"[0-9]+(?:\.[0-9]+)?", stem)))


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
