"""Where a run keeps things."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pelbench.core.files import shown, slug
from pelbench.errors import InputError, unknown_name
from pelbench.packs.selection import BOARD, QUICK

RESULTS = Path("results")
_locks: dict[Path, IO[str]] = {}  # that this process holds


class Store:
    """The folder `store/` in a results folder. Its paths are absolute, since a plugin may change directory."""

    def __init__(self, results: Path = RESULTS) -> None:
        self.results = results.absolute()
        self.logs = self.results / "logs"
        self.root = root = self.results / "store"
        self.cells, self.uses, self.answers = root / "cells", root / "uses", root / "answers"
        self.manifests, self.scratch = root / "manifests", root / "scratch"

    # Strings, since planning asks for tens of thousands.
    def flow(self, address: str) -> str:
        return f"{self.cells}/{address}.npz"

    def preview(self, address: str) -> str:
        return f"{self.cells}/{address}.preview"

    def record(self, address: str) -> str:
        return f"{self.cells}/{address}.json.gz"

    def log(self, address: str) -> str:
        return f"{self.cells}/{address}.log"

    def manifest(self, comparison: str) -> Path:
        return self.manifests / f"{comparison}.json"

    def answer(self, question: str) -> Path:
        return self.answers / f"{question}.json.gz"

    def cell_folders(self) -> dict[str, list[tuple[str, str]]]:
        """By the key of a variant: each folder's name, and the key of what its cells used."""
        folders: dict[str, list[tuple[str, str]]] = {}
        with suppress(FileNotFoundError):
            for folder in os.listdir(self.cells):
                if len(parts := folder.rsplit("-", 2)) == 3:
                    folders.setdefault(parts[1], []).append((folder, parts[2]))
        return folders

    def lock(self) -> None:
        """One run at a time: hold the store until `unlock`, or until the process ends, however it ends."""
        import fcntl  # Windows has none, and can still read results

        if self.root in _locks:
            return
        self._check_ours()
        self.root.mkdir(parents=True, exist_ok=True)
        _locks[self.root] = file = open(self.root / "lock", "a")  # noqa: SIM115
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("Another run is using this folder; waiting for it to end.", file=sys.stderr, flush=True)
            fcntl.flock(file, fcntl.LOCK_EX)

    def _check_ours(self) -> None:
        """A run replaces its outputs, and a folder named results may be older than pelbench's use of it."""
        if not (self.root.exists() or any(self.results.glob("**/comparison.json"))):
            for name in ("scores.csv", "runs.csv", "claims.csv", "report.html", "tables/*", "figures/*", "report/*"):
                for path in self.results.glob(name):
                    raise InputError(f"{shown(path)} is not from a run of pelbench, which may replace it; move it away")

    def unlock(self) -> None:
        if self.root in _locks:
            _locks.pop(self.root).close()

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        """Keep other jobs from the thing of this name. A killed job leaves no lock behind. Never nest two."""
        import fcntl

        self.root.mkdir(parents=True, exist_ok=True)
        with open(self.root / "turns", "ab") as file:
            fcntl.lockf(file, fcntl.LOCK_EX, 1, int(hashlib.sha256(name.encode()).hexdigest()[:7], 16))
            yield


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
