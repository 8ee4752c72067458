"""What a result used, as facts that can be checked later.

A fact is named "kind:subject", and its value is text, or None for a thing that is absent. A result is current while
every fact that it used has the value that it had then.
"""

import json
import os
import shutil
import stat
from contextlib import suppress
from functools import cache, lru_cache
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from pelbench.core.digests import Outline, digest, digest_of_bytes, outline
from pelbench.core.files import read_checked, write_checked, write_whole
from pelbench.core.locations import PACKAGE, cache_folder
from pelbench.engine.store import modules, versions
from pelbench.engine.store.layout import Store
from pelbench.engine.store.ledger import Ledger
from pelbench.packs.model import Stored
from pelbench.plugins.discovery import discover

Uses = dict[str, str | None]
UNSTEADY = "it changed while in use"  # a value that no fact ever has


class Answer(Stored):
    """Something found out by running a plugin. `uses` is the key of facts that it shares with other answers."""

    value: Any
    uses: str
    own: Uses = {}


class Facts:
    """The working folder as it is now. `hold` and `holds` look at each fact only once."""

    def __init__(self, store: Store) -> None:
        self.store, self.ledger = store, Ledger(store)
        self.project, self._environment = os.getcwd(), dict(os.environ)
        self.path = modules.search_path(self.project)
        self._reruns: dict[str, str] = {}
        with suppress(OSError, ValueError):
            self._reruns = json.loads((store.root / "reruns.json").read_bytes())
        invalidate_caches()
        self.now, self.holds, self._kept = cache(self.value), cache(self._holds), lru_cache(64)(self._keep)

    def look_again(self) -> None:
        self.now.cache_clear()
        self.holds.cache_clear()

    def value(self, fact: str) -> str | None:
        kind, _, subject = fact.partition(":")
        look = getattr(self, f"_{kind}", None)
        return look(subject) if look else "a kind of fact that only another release knows"

    def current(self, *facts: str) -> Uses:
        return {fact: self.now(fact) for fact in facts}

    def hold(self, uses: Uses) -> bool:
        return all(self.now(fact) == value for fact, value in uses.items())

    def _holds(self, key: str) -> bool:
        return (uses := self.uses(key)) is not None and self.hold(uses)

    # Sets of facts are stored once, by their keys.

    def keep(self, uses: Uses) -> str:
        return self._kept(tuple(uses.items()))

    def _keep(self, facts: tuple[tuple[str, str | None], ...]) -> str:
        uses = dict(facts)
        key = digest(uses)
        if self.uses(key) is None:
            write_whole(self.store.uses / f"{key}.json", json.dumps(uses, indent=0, sort_keys=True))
            self.holds.cache_clear()
        return key

    def uses(self, key: str) -> Uses | None:
        with suppress(OSError, ValueError):
            if digest(uses := json.loads((self.store.uses / f"{key}.json").read_bytes())) == key:
                return uses
        return None

    def recall(self, question: str) -> Answer | None:
        """The answer kept under this key, if it is current."""
        answer = Answer.read(self.store.answer(question))
        return answer if answer and self.holds(answer.uses) and self.hold(answer.own) else None

    def remember(self, question: str, value: Any, uses: Uses, own: Uses | None = None) -> None:
        Answer(value=value, uses=self.keep(uses), own=own or {}).write(self.store.answer(question))

    def forget(self, names: list[str], run: str, *, save: bool) -> None:
        """Put all that used these methods, or the variants with these keys, out of date."""
        self._reruns |= dict.fromkeys(names, run)
        if save:
            write_whole(self.store.root / "reruns.json", json.dumps(self._reruns))

    def subject(self, path: str) -> str:
        """An absolute path as facts name it: relative to the working folder if inside, so that the folder can move."""
        return "." if path == self.project else path.removeprefix(self.project + os.sep)

    # The kinds of fact.

    def _module(self, name: str) -> str | None:
        spec = modules.locate(name, self.path)
        if spec is None:
            return None
        return self._code(spec.origin) if spec.origin else "a folder"

    def _code(self, path: str) -> str | None:
        with suppress(OSError):
            return kept_outline(Path(self.project, path).read_bytes()).key
        return None

    def _library(self, name: str) -> str | None:
        found = modules.library_versions(name, self.path)
        return None if found is None else json.dumps(found, sort_keys=True)

    def _plugin(self, subject: str) -> str | None:
        kind, _, name = subject.partition(":")
        entry = discover(kind).get(name)
        return entry.module if entry else None

    def _file(self, path: str) -> str | None:
        return self.ledger.content(os.path.join(self.project, path))

    def _path(self, path: str) -> str | None:
        """What can be learnt without opening it, apart from its times: where a link points, its kind and its size."""
        path, found = os.path.join(self.project, path), []
        with suppress(OSError, ValueError):
            found.append(f"a link to {os.readlink(path)}")
        with suppress(OSError, ValueError):
            status = os.stat(path)
            runs = " that runs" if status.st_mode & stat.S_IXUSR else ""
            found.append("a folder" if stat.S_ISDIR(status.st_mode) else f"{status.st_size} bytes{runs}")
        return ", ".join(found) or None

    def _twin(self, subject: str) -> str:
        """An absolute path into the working folder may mean the same place after the folder has been copied.

        So the fact about it, which follows the copy, counts only while the original agrees or is gone.
        """
        project, fact = json.loads(subject)
        kind, _, path = fact.partition(":")
        original = None if project == self.project else self.value(f"{kind}:{os.path.join(project, path)}")
        return "alike" if original is None or original == self.value(fact) else "unlike"

    def _names(self, folder: str) -> str | None:
        folder = os.path.normpath(os.path.join(self.project, folder))
        return digest(self.entries(folder)) if os.path.isdir(folder) else None

    def _files(self, folder: str) -> str:
        """The content of the files directly in it."""
        folder = os.path.normpath(os.path.join(self.project, folder))
        return digest([(name, self._file(os.path.join(folder, name))) for name in self.entries(folder)])

    def _contents(self, path: str) -> str | None:
        """Of a file, or of a folder and all in it."""
        path = os.path.normpath(os.path.join(self.project, path))
        if not os.path.isdir(path):
            return self._file(path)
        if Path(os.path.dirname(path)).resolve().is_relative_to(Path(path).resolve()):
            return "a link to a folder above"
        return digest([(name, self._contents(os.path.join(path, name))) for name in self.entries(path)])

    def entries(self, folder: str) -> list[str]:
        """A folder's names, without hidden ones and what Python and the run itself leave there."""
        with suppress(OSError):
            names = (name for name in sorted(os.listdir(folder)) if not name.startswith(".") and name != "__pycache__")
            return [name for name in names if os.path.join(folder, name) != str(self.store.results)]
        return []

    def _program(self, name: str) -> str | None:
        found = shutil.which(name, path=self._environment.get("PATH"))
        return found and self._file(found)

    def _variable(self, name: str) -> str | None:
        return digest(self._environment[name]) if name in self._environment else None  # it may be a secret

    def _rerun(self, name: str) -> str | None:
        return self._reruns.get(name)

    def _version(self, of: str) -> str:
        if of == "report":
            return digest([self._contents(str(PACKAGE / name)) for name in versions.REPORT])
        return str({"estimation": versions.ESTIMATION, "scoring": versions.SCORING}[of])


@cache
def kept_outline(source: bytes) -> Outline:
    """From the user's cache, since every worker in every folder would otherwise parse the same files."""
    path = cache_folder() / "scans" / f"outline-1-{digest_of_bytes(source)}"
    if stored := read_checked(path):
        return Outline(*json.loads(stored))
    found = outline(source)
    write_checked(path, json.dumps(found).encode())
    return found


def libraries_in(uses: Uses) -> dict[str, str]:
    """The version of each installed library among the facts."""
    found = (value for fact, value in uses.items() if fact.startswith("library:") and value not in (None, UNSTEADY))
    return {name: version for value in found for name, version in json.loads(value or "{}").items()}


def subject_of(fact: str) -> str:
    """The path or the name that a fact is about."""
    kind, _, subject = fact.partition(":")
    return subject_of(json.loads(subject)[1]) if kind == "twin" else subject
