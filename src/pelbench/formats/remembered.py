"""Facts that take a pass over whole files to find, kept in the cache until the files change."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pelbench.core.digests import digest
from pelbench.core.files import signature, write_whole
from pelbench.core.locations import cache_folder


def _note(what: str, files: Iterable[Path]) -> Path:
    states = [(str(file.resolve()), signature(file)) for file in files]
    return cache_folder() / "scans" / digest(what, states)


def recall(what: str, files: Iterable[Path]) -> Any:
    """None if it is not known."""
    with suppress(OSError, ValueError):
        return json.loads(_note(what, files).read_text())
    return None


def remember(what: str, files: Iterable[Path], value: Any) -> None:
    with suppress(OSError):
        write_whole(_note(what, files), json.dumps(value))
