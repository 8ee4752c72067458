"""Fetching the public data, each file checked against its SHA-256 in downloads.tsv.

The sources are the official archive, the pinned public copy and jsDelivr's copy of that; or PELBENCH_MIRROR alone.
"""

import csv
import hashlib
import os
import re
import shutil
import sys
import time
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from pelbench.core.files import PARTIAL_PREFIX, is_settled, signature, write_whole
from pelbench.core.locations import PACKAGE, cache_folder
from pelbench.data.transfer import UNFINISHED, Failed, Transfers, say
from pelbench.errors import DataUnavailable, DataWarning, InputError, NotDownloaded, some
from pelbench.formats.remembered import recall, remember

_MIDDLEBURY = "https://vision.middlebury.edu/flow/data/comp/zip"
# Each archive unpacks to the last part of its folder. Their own hashes are not published.
ARCHIVES = {
    "middlebury/other-data": f"{_MIDDLEBURY}/other-color-twoframes.zip",
    "middlebury/other-data-gray": f"{_MIDDLEBURY}/other-gray-twoframes.zip",
    "middlebury/other-gt-flow": f"{_MIDDLEBURY}/other-gt-flow.zip",
    "middlebury/other-gt-interp": f"{_MIDDLEBURY}/other-gt-interp.zip",
}
GITHUB, JSDELIVR = "https://raw.githubusercontent.com", "https://cdn.jsdelivr.net/gh"
_LARGEST_AT_JSDELIVR = 20_000_000  # bytes
_HOSTS_REMEMBERED = 6 * 3600  # seconds

Check = Callable[[Path], object]
_forbidden: ContextVar[bool] = ContextVar("forbidden", default=False)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
_NOT_YET = "not downloaded yet"


@dataclass(frozen=True)
class Remote:
    """A file's path in a mirror, and its public address. `size` and `sha256` are empty where none is published."""

    path: str
    size: int
    sha256: str
    address: str

    @property
    def file(self) -> Path:
        return (_mirror_folder() or _own_folder()) / self.path

    @property
    def hash_record(self) -> Path:
        return _own_folder() / f"{self.path}.sha256"

    @property
    def expected_hash(self) -> str:
        return self.sha256 or (self.hash_record.read_text().strip() if self.hash_record.is_file() else "")

    @property
    def addresses(self) -> list[str]:
        if _mirror():
            return [f"{_mirror().rstrip('/')}/{quote(self.path)}"]
        pinned = re.fullmatch(f"{re.escape(GITHUB)}/([^/]+/[^/]+)/([0-9a-f]{{40}})/(.+)", self.address)
        if pinned and self.size <= _LARGEST_AT_JSDELIVR:
            return [self.address, f"{JSDELIVR}/{pinned[1]}@{pinned[2]}/{pinned[3]}"]
        return self.address.split()


class Missing(DataWarning):
    """Some of a dataset's sequences cannot be had. With `is_pending`, they have yet to be tried."""

    def __init__(self, sequences: list[str], error: DataUnavailable) -> None:
        super().__init__(f"without {some(sequences)}: {error}")
        self.sequences, self.reason, self.is_pending = sequences, str(error), isinstance(error, NotDownloaded)


def is_offline() -> bool:
    return os.environ.get("PELBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no")


@cache
def registry() -> dict[str, Remote]:
    with (PACKAGE / "data/downloads.tsv").open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file, delimiter="\t")
    return {path: Remote(path, int(size or 0), sha256, address) for path, size, sha256, address in rows}


@contextmanager
def forbidden() -> Iterator[None]:
    """Meanwhile `fetch` raises NotDownloaded where it would download."""
    token = _forbidden.set(True)
    try:
        yield
    finally:
        _forbidden.reset(token)


def fetch(paths: Iterable[str], check: Check = lambda path: None) -> dict[str, Path]:
    """The local file for each of these paths of the registry, downloaded if need be, or else `DataUnavailable`.

    A file with no published hash must pass `check`; its hash is then recorded and required from there on.
    """
    paths = list(paths)
    return dict(zip(paths, fetch_each({"": paths}, check)[""], strict=True))


def fetch_each(sequences: Mapping[str, Iterable[str]], check: Check = lambda path: None) -> dict[str, list[Path]]:
    """The files of each sequence that can be had whole. The others are a `Missing` warning, unless none is left."""
    wanted = {name: [registry()[path] for path in paths] for name, paths in sequences.items()}
    causes = _supply(list(dict.fromkeys(chain(*wanted.values()))), check)
    found = {name: [each.file for each in own] for name, own in wanted.items() if causes.keys().isdisjoint(own)}
    if not causes:
        return found
    first, cause = next(iter(causes.items()))
    files = first.path + (f" and {len(causes) - 1} more files" if len(causes) > 1 else "")
    remedy = "Run again later, or set PELBENCH_MIRROR to a folder or URL that holds the files"
    error = DataUnavailable(f"missing {files}: {cause.rstrip('?')}. {remedy}.")
    if cause == _NOT_YET:
        error = NotDownloaded(f"{files} {_NOT_YET}; `pelbench download` fetches them")
    if not found:
        raise error
    warnings.warn_explicit(Missing([name for name in wanted if name not in found], error), Missing, "pelbench", 0)
    return found


def fetch_unpacked(path: str) -> Path:
    """The folder into which this archive of the registry has been unpacked. A downloaded archive is then removed."""
    folder = _own_folder() / Path(path).with_suffix("")
    if folder.is_dir():
        return folder

    def check(file: Path) -> None:
        if not zipfile.is_zipfile(file):
            raise InputError(f"{file}: not a zip archive")

    if _forbidden.get() and at_hand(path):
        raise NotDownloaded(f"{path} not unpacked yet; `pelbench download` does that")
    archive = fetch([path], check)[path]
    with _alone():
        if folder.is_dir():
            return folder
        say(f"unpacking {archive}")
        unfinished = folder.with_name(folder.name + UNFINISHED)
        shutil.rmtree(unfinished, ignore_errors=True)
        try:
            with zipfile.ZipFile(archive) as opened:
                opened.extractall(unfinished)  # which keeps every member inside the folder
        except (*_ZIP_ERRORS, OSError) as error:
            shutil.rmtree(unfinished, ignore_errors=True)
            raise DataUnavailable(f"{archive} cannot be unpacked: {error}") from None
        unfinished.rename(folder)
        if not _mirror_folder():
            archive.unlink()
    return folder


def at_hand(path: str) -> bool:
    """Whether this file of the registry needs no download."""
    return ((_mirror_folder() or _own_folder()) / path).is_file()


def unfinished_files() -> list[Path]:
    """What interrupted downloads have left. None, while a download goes on."""
    folder = _own_folder()
    if not folder.is_dir():
        return []
    with suppress(TimeoutError), _alone(wait=False):
        found = [*folder.rglob(f"*{UNFINISHED}"), *folder.rglob(f"{PARTIAL_PREFIX}*")]
        return [file for each in found for file in (each, *each.rglob("*")) if file.is_file()]
    return []


def _alone(*, wait: bool = True) -> AbstractContextManager[object]:
    """Two processes must not add to one unfinished file."""
    from filelock import FileLock

    cache_folder().mkdir(parents=True, exist_ok=True)
    return FileLock(cache_folder() / "downloads.lock", blocking=wait)


def _own_folder() -> Path:
    return cache_folder() / "data"


def _mirror() -> str:
    return os.environ.get("PELBENCH_MIRROR", "")


def _mirror_folder() -> Path | None:
    """A mirror that is a folder is read in place."""
    mirror = _mirror()
    if mirror.startswith("file://"):
        return Path(unquote(urlsplit(mirror).path))
    return Path(mirror).expanduser().absolute() if mirror and "://" not in mirror else None


def _supply(wanted: list[Remote], check: Check) -> dict[Remote, str]:
    """Why each file that is still absent could not be had."""
    absent = [remote for remote in wanted if not _is_right(remote, check)]
    mirror = _mirror_folder()
    if mirror or not absent:
        wrong = "holds other content under that name (wrong SHA-256)"
        return {each: f"the mirror {mirror} {wrong if each.file.exists() else 'does not hold it'}" for each in absent}
    if is_offline():
        return dict.fromkeys(absent, "PELBENCH_OFFLINE is set")
    if _forbidden.get():
        return dict.fromkeys(absent, _NOT_YET)
    try:
        return _download(absent, check)
    except OSError as error:
        cause = f"cannot write to {_own_folder()}: {error.strerror}; PELBENCH_CACHE names another folder"
        return {each: cause for each in absent if not _is_right(each, check)}


def _is_right(remote: Remote, check: Check) -> bool:
    try:
        found = _sha256(remote.file)
        if remote.expected_hash:
            return found == remote.expected_hash
        check(remote.file)
    except (OSError, InputError):
        return False
    write_whole(remote.hash_record, found)
    say(f"{remote.path} has no published SHA-256; recorded {found} in {remote.hash_record}")
    return True


def _sha256(file: Path) -> str:
    found = recall("sha256", [file])
    if found:
        return found
    version = signature(file)
    with file.open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    if version and is_settled(version) and version == signature(file):
        remember("sha256", [file], found)
    return found


def _download(absent: list[Remote], check: Check) -> dict[Remote, str]:
    """Try every file, whatever the others do. The hosts' speeds are kept a while, for the run's other processes."""
    import requests
    from tqdm import tqdm

    causes, total = {}, sum(each.size for each in absent)
    size = f", {total / 1e6:.1f} MB," if total else ""
    say(f"downloading {len(absent)} files{size} into {_own_folder()}")
    # A log gets a line now and then, where a terminal gets a moving bar.
    pace = {} if sys.stderr.isatty() else {"mininterval": 10, "delay": 10}
    with (
        _alone(),
        tqdm(total=total, unit="B", unit_scale=True, leave=False, **pace) as bar,
        requests.Session() as session,
    ):
        when, speeds = recall("hosts", []) or (0, {})
        transfers = Transfers(session, bar.update, speeds if time.time() - when < _HOSTS_REMEMBERED else {})
        for root, address in ARCHIVES.items():
            members = [each for each in absent if each.path.startswith(f"{root}/")]
            if members and not _mirror():
                _unpack(transfers, address, members)
        for remote in absent:
            if _is_right(remote, check):
                continue
            try:
                transfers.get(remote.addresses, remote.file, remote.expected_hash, remote.size)
                if not _is_right(remote, check):
                    remote.file.unlink()
                    causes[remote] = f"{remote.addresses[0]} sent a file that cannot be read"
            except Failed as failure:
                causes[remote] = str(failure)
        if len(transfers.hosts) > 1:
            remember("hosts", [], (time.time(), {name: host.speed for name, host in transfers.hosts.items()}))
    return causes


def _unpack(transfers: Transfers, address: str, members: list[Remote]) -> None:
    """Take the wanted files from an archive, if it can be had. Its own names never decide where anything is written."""
    file = _own_folder() / Path(address).name
    try:
        transfers.get([address], file, spare=True)
        with zipfile.ZipFile(file) as archive:
            for remote in members:
                with suppress(KeyError), archive.open(remote.path.partition("/")[2]) as member:
                    content = member.read(remote.size + 1)
                    if hashlib.sha256(content).hexdigest() == remote.sha256:
                        write_whole(remote.file, content)
    except (Failed, *_ZIP_ERRORS) as error:
        say(f"{file.name}: {error}; trying the public copies")
    finally:
        file.unlink(missing_ok=True)
