"""Seeing what plugins use while they run, through Python's audit events and its import system.

The hooks last as long as the process, so only a worker installs them. docs/running.md says what is followed.
"""

import glob
import json
import os
import shlex
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.machinery import SourceFileLoader
from itertools import pairwise
from pathlib import Path
from types import FrameType
from typing import Any
from urllib.parse import unquote, urlsplit

from pelbench.core.files import signature
from pelbench.core.locations import PACKAGE, PLUGIN_FOLDERS, cache_folder
from pelbench.engine.store import mentions, modules
from pelbench.engine.store.facts import UNSTEADY, Facts, Uses, kept_outline, subject_of
from pelbench.plugins.discovery import discover
from pelbench.plugins.importing import FromSource, code_of

# What these modules open is their own business, even when a plugin has called them.
_BYSTANDERS = tuple(
    f"{name}."
    for names in (
        "importlib._bootstrap _frozen_importlib importlib.metadata linecache platform tempfile numba",
        "matplotlib.font_manager pelbench.compiled pelbench.data.downloads pelbench.core.locations",
        "pelbench.plugins pelbench.formats.remembered",
    )
    for name in names.split()
)

current: "Watch | None" = None


def active() -> "Watch":
    """For code that runs in a watched worker only."""
    assert current
    return current


@lru_cache(4)
def read_journal(journal: bytes) -> Uses:
    """The facts in a watch's journal, which outlives a crash and has those of forked children too."""
    uses: Uses = {}
    dropped = set()
    for fact, *value in map(json.loads, journal.split(b"\n")[:-1]):
        if not value:
            dropped.add(fact)
        elif uses.setdefault(fact, value[0]) != value[0]:
            uses[fact] = UNSTEADY
    return {fact: value for fact, value in uses.items() if fact not in dropped}


class Watch:
    def __init__(self, facts: Facts, journal: int, ignored: Iterable[Path]) -> None:
        self.facts, self._journal = facts, journal
        self.uses: Uses = {}
        self.read: set[str] = set()  # the facts about files and folders met since `begin`
        self._dropped: set[str] = set()
        self._unseen: set[str] = set()  # used by code that gives no events, and so looked at again in `end`
        self._changeable: set[str] = set()  # files that the plugin may write, which makes them its own
        self._named: set[str] = set()  # the files that a source names, which it may just as well write
        self._next_look = 0.0
        self._plugin_folders: set[str] = set()
        self._own_files: set[str] = set()
        self._own_packages = {"pelbench"}
        self._installed = modules.installed_folders()
        folders = [
            *ignored,
            *(cache_folder() / name for name in ("kernels", "scans", "teachers")),
            *map(Path, ("/proc", "/sys", "/dev")),
        ]
        self._ignored = tuple(os.path.join(folder, "") for folder in folders)
        self._program_started: int | None = None
        self._state = threading.local()

    # Recording

    def note(self, fact: str) -> None:
        """Record a fact's present value."""
        with self.unwatched():
            self.record(fact, self.facts.value(fact))

    def note_once(self, fact: str) -> None:
        if fact not in self.uses:
            self.note(fact)

    def record(self, fact: str, value: str | None) -> None:
        if fact in self._dropped or self.uses.get(fact, ...) in (value, UNSTEADY):
            return
        if fact in self.uses and fact.startswith("path:"):
            return self._drop(fact)  # a signal that it waited for
        self.uses[fact] = UNSTEADY if fact in self.uses else value
        os.write(self._journal, f"{json.dumps([fact, value])}\n".encode())

    def _drop(self, fact: str) -> None:
        if fact not in self._dropped:
            self._dropped.add(fact)
            self.uses.pop(fact, None)
            os.write(self._journal, f"{json.dumps([fact])}\n".encode())

    def follow(self, kind: str, given: str | os.PathLike[str]) -> str:
        """Record what is at a path now, and give the fact. All that a plugin learns about a path comes through here."""
        subject = self.facts.subject(path := os.path.abspath(given))
        facts = [f"{kind}:{subject}"]
        if subject != path and os.path.isabs(given):
            facts.append(f"twin:{json.dumps([self.facts.project, facts[0]])}")
        for fact in facts:
            self.note(fact)
        if kind != "path":
            self.read.update(facts)
        return facts[0]

    def declare(self, depends: Iterable[Any], beside: str | None = None) -> None:
        """Follow `depends`: variables, files and folders in the working folder or `beside` a plugin, and programs."""
        for each in map(os.fspath, depends):
            if each.startswith("$") and "/" not in each:
                self.note_once(f"variable:{each[1:].strip('{}')}")
                continue
            for path in places_of(each, self.facts.project, beside):
                is_absolute = os.path.isabs(os.path.expandvars(_home(each)))
                self._follow_unseen(f"contents:{path if is_absolute else self.facts.subject(path)}")
            if "/" not in each:
                self._follow_unseen(f"program:{each}")

    def _follow_unseen(self, fact: str) -> None:
        self._unseen.add(fact)
        self.note_once(fact)

    def begin(self) -> None:
        self.read, self._program_started = set(), None

    def end(self) -> None:
        with self.unwatched():
            for fact in self._changeable | self._named:
                if self.uses.get(fact) != self.facts.value(fact):
                    self._drop(fact)
        self._changeable = set()
        # Looking again only catches a change that is later undone. For a large folder it must not be most of the work.
        if (start := time.monotonic()) >= self._next_look:
            for fact in list(self._unseen):
                self.note(fact)
            self._next_look = start + 50 * (time.monotonic() - start - _NEGLIGIBLE_SECONDS)

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        before, self._state.busy = getattr(self._state, "busy", False), True
        try:
            yield
        finally:
            self._state.busy = before

    # The hooks

    def install(self) -> None:
        global current
        current = self
        handlers: dict[str, Callable[..., None]] = {
            "open": self._opened,
            "os.listdir": lambda path: self._met("names", "." if path is None else path),
            "os.scandir": lambda path: self._met("names", "." if path is None else path),
            "ctypes.dlopen": lambda path: self._met("file", path),
            "sqlite3.connect": self._connected,
            "pathlib.Path.glob": lambda folder, pattern: self._globbed(os.path.join(folder, pattern)),
            "pathlib.Path.rglob": lambda folder, pattern: self._globbed(os.path.join(folder, "**", pattern)),
            "import": lambda _name, extension, *_: self._met("file", extension, by_anyone=True),
            "os.mkdir": lambda path, *_: self._wrote(path),
            "os.remove": lambda path, *_: self._wrote(path),
            "os.rename": lambda old, new, *_: self._wrote(old, new),
            "shutil.rmtree": self._removed_folder,
            "tempfile.mkdtemp": self._made_temporary,
            "tempfile.mkstemp": self._made_temporary,
            "subprocess.Popen": lambda _program, words, folder, _: self._started(words, folder),
            "os.system": lambda line: self._started([line], None),
            "pelbench.plugin": self._plugin_asked_for,
            "pelbench.depends": self.declare,
            "pelbench.parameters": self._parameters_set,
        }

        def hook(event: str, arguments: tuple[Any, ...]) -> None:
            if event in handlers and not getattr(self._state, "busy", False):
                with self.unwatched():
                    handlers[event](*arguments)

        self._take_over_modules()
        sys.addaudithook(hook)
        sys.meta_path.insert(0, self)
        self._watch_loading()
        for name in ("stat", "lstat", "access", "readlink"):
            self._watch_asking(name)

    def _take_over_modules(self) -> None:
        """Of what the parent has imported, pelbench's library counts, and the user's modules are imported afresh."""
        sys.path[:] = self.facts.path
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if name.startswith("pelbench.") and not modules.is_harness(name):
                self.record(fact := f"module:{name}", self.facts.now(fact))
            elif name.partition(".")[0] in ("pelbench", "__main__", "__mp_main__") or not isinstance(file, str):
                continue
            elif not os.path.abspath(file).startswith(self._installed):
                del sys.modules[name]

    def _watch_loading(self) -> None:
        """Followed modules are compiled from the very bytes that are keyed, never from a .pyc."""
        ordinary = SourceFileLoader.get_code

        def get_code(loader: Any, name: str) -> Any:
            path = os.path.abspath(loader.path)
            is_own = name.partition(".")[0] in self._own_packages or not path.startswith(self._installed)
            if modules.is_harness(name) or not is_own:
                return ordinary(loader, name)
            with self.unwatched():
                source, spec = loader.get_data(path), modules.locate(name, self.facts.path)
                by_name = spec and spec.origin and os.path.abspath(spec.origin) == path
                key, imports = kept_outline(source)
                self.record(f"module:{name}" if by_name else f"code:{self.facts.subject(path)}", key)
                for library in filter(modules.is_library, imports):
                    self.note_once(f"library:{library}")
                self._own_files.add(path)
                if not name.startswith("pelbench.") or name.split(".")[1] in PLUGIN_FOLDERS:
                    self._follow_mentions(source.decode(errors="replace"), os.path.dirname(path), is_script=False)
                return code_of(source, path)

        SourceFileLoader.get_code = FromSource.get_code = get_code  # type: ignore[method-assign,assignment]

    def find_spec(self, name: str, *_: Any) -> None:
        """Sees the imports that a plugin computes, and those that fail; the next finder answers them."""
        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_globals.get("__name__", "").startswith(("importlib", "_frozen_importlib")):
            frame = frame.f_back
        if getattr(self._state, "busy", False) or not frame or frame.f_code.co_filename not in self._own_files:
            return
        if "." not in name and modules.is_library(name):
            self.note_once(f"library:{name}")
            for folder in set(sys.path) - set(self.facts.path):  # which the plugin has added
                for path in filter(
                    self._path, (folder, os.path.join(folder, name), os.path.join(folder, f"{name}.py"))
                ):
                    self.follow("path", path)
        elif "." in name and not modules.is_harness(name):
            with self.unwatched():
                is_absent = name.partition(".")[0] not in sys.stdlib_module_names and not modules.locate(
                    name, self.facts.path
                )
            if is_absent:
                self.record(f"module:{name}", None)

    def _watch_asking(self, name: str) -> None:
        """Asking about a path raises no event."""
        ordinary = getattr(os, name)

        def asking(path: Any, *arguments: Any, **options: Any) -> Any:
            if not getattr(self._state, "busy", False) and options.get("dir_fd") is None:
                with self.unwatched():
                    self._met("path", path)
            return ordinary(path, *arguments, **options)

        for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks, os.supports_effective_ids):
            if ordinary in able:
                able.add(asking)
        setattr(os, name, asking)

    # What each event means

    def _path(self, given: Any) -> str | None:
        """Absolute, or None for one that no result depends on."""
        if not isinstance(given, str | bytes | os.PathLike):
            return None
        path = os.path.abspath(os.fsdecode(given))
        inside = path + os.sep
        is_installed = inside.startswith(self._installed) and not inside.startswith(f"{PACKAGE}{os.sep}")
        return None if is_installed or inside.startswith(self._ignored) else path

    def _is_for_a_plugin(self) -> bool:
        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_code.co_filename not in self._own_files:
            if (module := frame.f_globals.get("__name__")) == "zipimport":  # the one importer that is not watched
                return True
            if f"{module}.".startswith(_BYSTANDERS):
                return False
            frame = frame.f_back
        return True

    def _met(self, kind: str, given: Any, *, by_anyone: bool = False, may_write: bool = False) -> None:
        if (path := self._path(given)) is None or not (by_anyone or self._is_for_a_plugin()):
            return
        subject = self.facts.subject(path)
        is_above = kind == "path" and os.path.join(self.facts.project, "").startswith(os.path.join(path, ""))
        if is_above or (kind != "names" and self._is_covered(subject) and not os.path.islink(path)):
            return
        status = signature(path) if kind == "file" else None
        if status and self._program_started and status[0] >= self._program_started:
            self._drop(f"path:{subject}")
            return self._drop(f"file:{subject}")  # the program's output
        fact = self.follow(kind, os.fsdecode(given))
        if may_write:
            self._changeable.add(fact)

    def _is_covered(self, subject: str) -> bool:
        """Whether the content of a folder above is followed already. That leaves hidden names out."""
        for inner in (Path(subject), *Path(subject).parents) if self._unseen else ():
            if inner.name.startswith(".") or inner.name in ("__pycache__", self.facts.store.results.name):
                return False
            if f"contents:{inner.parent}" in self._unseen:
                return True
        return False

    def _opened(self, path: Any, _mode: Any, flags: int) -> None:
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            self._wrote(path)
        else:
            self._met("file", path, may_write=bool(flags & os.O_RDWR))

    def _connected(self, database: Any) -> None:
        if (name := os.fsdecode(database)).startswith("file:"):
            name = unquote(urlsplit(name).path)
        for path in (name, f"{name}-wal") if name not in ("", ":memory:") else ():
            self._met("file", path, may_write=True)

    def _globbed(self, pattern: str) -> None:
        """For a name without wildcards, some versions of pathlib keep their own `lstat`."""
        folder, name = os.path.split(pattern)
        if glob.escape(name) == name:
            for match in glob.glob(os.path.join(folder or ".", ""), recursive=True):
                self._met("path", os.path.join(match, name))

    def _wrote(self, *paths: Any) -> None:
        """A file that a plugin reads and then writes is its scratch or its log. One that it only reads later counts."""
        for subject in map(self.facts.subject, filter(None, map(self._path, paths))):
            self._drop(f"path:{subject}")
            if f"file:{subject}" in self.uses:
                self._drop(f"file:{subject}")

    def _removed_folder(self, folder: Any, *_: Any) -> None:
        if path := self._path(folder):
            inside = self.facts.subject(path) + os.sep
            for fact in [fact for fact in self.uses if (subject_of(fact) + os.sep).startswith(inside)]:
                self._drop(fact)
            self._made_temporary(path)

    def _made_temporary(self, path: Any) -> None:
        self._ignored = (*self._ignored, os.path.join(os.path.abspath(os.fsdecode(path)), ""))

    def _started(self, arguments: Any, folder: Any) -> None:
        """A program counts, and so do the files that its command line names."""
        if not self._is_for_a_plugin():
            return
        self._program_started = self._program_started or time.time_ns() - _CLOCK_TICK
        given = [os.fsdecode(each) for each in ([arguments] if isinstance(arguments, str | bytes) else arguments)]
        lines = [given, *map(_words, given[2:3] if given[1:2] == ["-c"] else given[:1])]
        for program in {line[0] for line in lines if line and "/" not in line[0]}:
            self._follow_unseen(f"program:{program}")
        words = {word for line in lines for before, word in pairwise(["", *line]) if not before.startswith(">")}
        for word in words | {each.rpartition("=")[2] for each in words}:
            named = os.path.join(os.fsdecode(folder or "."), os.path.expanduser(word))
            if self._path(named) and (signature(named) or word == given[0]):
                self._unseen.add(self.follow("file", named))
            elif _has_suffix(word):
                self._met("file", named, may_write=True)
        self._follow_mentions(shlex.join(words), os.fsdecode(folder or "."), is_script=True)

    def _follow_mentions(self, source: str, beside: str, *, is_script: bool) -> None:
        """What a followed source names is followed too."""
        for name in mentions.variables_in(source):
            self.note_once(f"variable:{name}")
        words = mentions.words_in(source, are_bare=is_script)
        for file in filter(self._path, mentions.files_among(words, [".", beside])):
            if f"file:{self.facts.subject(os.path.abspath(file))}" not in self._named:
                self._named.add(self.follow("file", file))
                with suppress(OSError):
                    self._follow_mentions(mentions.script_at(file), os.path.dirname(file), is_script=True)

    def _plugin_asked_for(self, kind: str, name: str) -> None:
        if (fact := f"plugin:{kind}:{name}") not in self.uses:
            self.note(fact)
            if kind == "method":
                self.note(f"rerun:{name}")
            if entry := discover(kind).get(name):
                self._own_packages.add(entry.module.partition(".")[0])
                self._plugin_folders.add(str(entry.path.parent))

    def _parameters_set(self, parameters: dict[str, Any]) -> None:
        """Compiled libraries open files without events, so a file that a parameter names counts as read."""
        if isinstance(folder := parameters.get("folder"), str | os.PathLike) and (path := self._path(_home(folder))):
            self._follow_unseen(f"contents:{self.facts.subject(path)}")
            if os.path.isabs(_home(folder)):
                self._follow_unseen(f"contents:{path}")
        for text in texts_in(parameters):
            beside = (os.path.join(folder, text) for folder in self._plugin_folders)
            places = [place for place in beside if signature(place) or place.startswith(self.facts.project + os.sep)]
            for path in filter(None, map(self._path, [_home(text), *places])):
                if signature(path) or _has_suffix(text):
                    # An absolute path stays what it is when the working folder moves.
                    self._follow_unseen(f"file:{path if os.path.isabs(_home(text)) else self.facts.subject(path)}")


_CLOCK_TICK = 10_000_000  # ns by which a file's time may lag behind the clock
_NEGLIGIBLE_SECONDS = 0.002


def _has_suffix(text: str) -> bool:
    return os.path.splitext(text)[1][1:].isalnum()


def _home(path: Any) -> str:
    return os.path.expanduser(os.fspath(path))


def _words(line: str) -> list[str]:
    """As a shell splits it, with < and > as words of their own."""
    (words := shlex.shlex(line, posix=True, punctuation_chars=True)).whitespace_split = True
    with suppress(ValueError):
        return list(words)
    return []


def texts_in(value: Any) -> Iterator[str]:
    """The strings and paths in a nest of parameters."""
    if isinstance(value, str | os.PathLike):
        yield os.fspath(value)
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item)


def places_of(declared: str, project: str, beside: str | None) -> list[str]:
    """Where a path in `depends` may be."""
    path = os.path.expandvars(_home(declared))
    return list(dict.fromkeys(os.path.normpath(os.path.join(base, path)) for base in (project, beside or project)))
