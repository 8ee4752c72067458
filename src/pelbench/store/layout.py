"""Where a run keeps things."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pelbench.errors import InputError, unknown_name

RESULTS = Path("results")
SHARED = "report"  # in a comparison's folder: the page, with all that it links to
BOARD, QUICK = "board", "quick"


class Store:
    """The folder `store/` in a results folder. Its paths are absolute, since a plugin may change directory."""

    def __init__(self, results: Path = RESULTS) -> None:
        self.results = results.absolute()
        self.logs = self.results / "logs"
        self.root = root = self.results / "store"
        self.cells, self.uses, self.answers = root / "cells", root / "uses", root / "answers"
        self.manifests, self.receipts = root / "manifests", root / "receipts"
        self.plans, self.batches, self.downloads = root / "plans", root / "batches", root / "downloads"
        self.scratch = root / "scratch"

    # Strings, since planning asks for tens of thousands.
    def flow(self, cell: str) -> str:
        return f"{self.cells}/{cell}.npz"

    def preview(self, cell: str) -> str:
        return f"{self.cells}/{cell}.preview"

    def record(self, cell: str) -> str:
        return f"{self.cells}/{cell}.json.gz"

    def log(self, cell: str) -> str:
        return f"{self.cells}/{cell}.log"

    def manifest(self, comparison: str) -> Path:
        return self.manifests / f"{comparison}.json"

    def receipt(self, comparison: str, step: str) -> Path:
        return self.receipts / f"{comparison}.{step}.json"

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        """Keep other jobs from the thing of this name. A killed job leaves no lock behind. Never nest two."""
        import fcntl

        self.root.mkdir(parents=True, exist_ok=True)
        with open(self.root / "turns", "ab") as file:
            fcntl.lockf(file, fcntl.LOCK_EX, 1, int(hashlib.sha256(name.encode()).hexdigest()[:7], 16))
            yield


def shown(path: str | Path) -> str:
    """A path as a user in the working folder would type it."""
    return str(path).removeprefix(os.getcwd() + os.sep)


def slug(name: str) -> str:
    """A file name or LaTeX label for any text; different texts get different ones."""
    plain = re.sub(r"[^a-z0-9]+", "-", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower())
    return (
        name if plain.strip("-") == name else f"{plain.strip('-')[:60]}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
    )


def study_id(name: str) -> str:
    """The name of a study's comparison."""
    return f"of-{slug(name)}"


def find_manifest(place: str | os.PathLike[str] | None, comparison: str) -> Path:
    """The manifest that a file, or a folder in or above a results folder, stands for."""
    start = Path(place or ".").expanduser().absolute()
    if not start.is_dir():
        return start
    start = start.resolve()
    for results in (each for folder in (start, *start.parents) for each in (folder / RESULTS, folder)):
        if names := [path.stem for path in Store(results).manifests.glob("*.json")]:
            inside = start.relative_to(results).parts[:2] if start.is_relative_to(results) else ()
            for name in [comparison] if comparison else [*inside, BOARD, QUICK, *(names if len(names) == 1 else ())]:
                if found := {name, study_id(name)}.intersection(names):
                    return Store(results).manifest(found.pop())
            raise unknown_name("comparison", comparison or BOARD, names)
        if place and results == start and RESULTS.name not in start.parts:
            break
    raise InputError(f"{start} has no results; make them with `pelbench run`")
