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
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from pelbench.core.files import PARTIAL_PREFIX, is_settled, signature, write_whole
from pelbench.core.locations import PACKAGE, cache_folder
from pelbench.data.transfer import UNFINISHED, Failed, Transfers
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
_NOT_YET = "not downloaded yet"


@dataclass(frozen=True)
class Remote:
    """A file's path in a mirror, and its public address. `size` and `sha256` are empty where none is published."""

    path: str
    size: int
    sha256: str
    address: str

    @property
    def addresses(self) -> list[str]:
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
    mirror, _, folder = _place()
    causes = _supply(list(dict.fromkeys(each for own in wanted.values() for each in own)), check)
    found = {name: [folder / each.path for each in own] for name, own in wanted.items() if not causes.keys() & {*own}}
    if causes:
        error = _unavailable(causes, mirror)
        if not found:
            raise error
        warnings.warn_explicit(Missing([name for name in wanted if name not in found], error), Missing, "pelbench", 0)
    return found


def fetch_unpacked(path: str) -> Path:
    """The folder into which this archive of the registry has been unpacked. A downloaded archive is then removed."""
    folder = cache_folder() / "data" / Path(path).with_suffix("")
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
        _say(f"unpacking {archive}")
        shutil.rmtree(unfinished := folder.with_name(folder.name + UNFINISHED), ignore_errors=True)
        try:
            with zipfile.ZipFile(archive) as opened:
                opened.extractall(unfinished)  # which keeps every member inside the folder
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
            shutil.rmtree(unfinished, ignore_errors=True)
            raise DataUnavailable(f"{archive} cannot be unpacked: {error}") from None
        unfinished.rename(folder)
        if archive.parent == folder.parent and not _place()[1]:
            archive.unlink()
    return folder


def at_hand(path: str) -> bool:
    """Whether this file of the registry needs no download."""
    return (_place()[2] / path).is_file()


def unfinished_files() -> list[Path]:
    """What interrupted downloads have left. None, while a download goes on."""
    if not (folder := cache_folder() / "data").is_dir():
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


def _place() -> tuple[str, bool, Path]:
    """The mirror, whether it is a folder to be read in place, and the folder that holds the files."""
    mirror = os.environ.get("PELBENCH_MIRROR", "")
    if mirror.startswith("file://"):
        mirror = unquote(urlsplit(mirror).path)
    in_place = bool(mirror) and "://" not in mirror
    return mirror, in_place, Path(mirror).expanduser().absolute() if in_place else cache_folder() / "data"


def _supply(wanted: list[Remote], check: Check) -> dict[Remote, str]:
    """Why each file that is still absent could not be had."""
    mirror, in_place, folder = _place()
    if not (absent := [remote for remote in wanted if not _is_right(folder / remote.path, remote, check)]):
        return {}
    if in_place:
        lack = "does not hold it" if folder.is_dir() else "is not a folder"
        wrong = "holds other content under that name (wrong SHA-256)"
        return {each: f"the mirror {folder} {wrong if (folder / each.path).exists() else lack}" for each in absent}
    if is_offline():
        return dict.fromkeys(absent, "PELBENCH_OFFLINE is set")
    if _forbidden.get():
        return dict.fromkeys(absent, _NOT_YET)
    try:
        return _download(absent, folder, mirror, check)
    except OSError as error:
        left = [each for each in absent if not _is_right(folder / each.path, each, check)]
        return dict.fromkeys(left, f"cannot write to {folder}: {error.strerror}; PELBENCH_CACHE names another folder")


def _unavailable(causes: dict[Remote, str], mirror: str) -> DataUnavailable:
    first, cause = next(iter(causes.items()))
    files = first.path + (f" and {len(causes) - 1} more files" if len(causes) > 1 else "")
    if cause == _NOT_YET:
        return NotDownloaded(f"{files} {_NOT_YET}; `pelbench download` fetches them")
    remedy = "Run again later, or set PELBENCH_MIRROR to a folder or URL that holds the files"
    if mirror:
        remedy = "Run again, correct the mirror, or unset PELBENCH_MIRROR"
    return DataUnavailable(f"missing {files}: {cause.rstrip('?')}. {remedy}.")


def _is_right(file: Path, remote: Remote, check: Check) -> bool:
    try:
        found = _sha256(file)
    except OSError:
        return False
    if expected := _expected_hash(remote):
        return found == expected
    try:
        check(file)
    except InputError:
        return False
    write_whole(_hash_record(remote), found)
    _say(f"{remote.path} has no published SHA-256; recorded {found} in {_hash_record(remote)}")
    return True


def _sha256(file: Path) -> str:
    if found := recall("sha256", [file]):
        return found
    version = signature(file)
    with file.open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    if version and is_settled(version) and version == signature(file):
        remember("sha256", [file], found)
    return found


def _hash_record(remote: Remote) -> Path:
    return cache_folder() / "data" / f"{remote.path}.sha256"


def _expected_hash(remote: Remote) -> str:
    record = _hash_record(remote)
    return remote.sha256 or (record.read_text().strip() if record.is_file() else "")


def _download(absent: list[Remote], folder: Path, mirror: str, check: Check) -> dict[Remote, str]:
    """Try every file, whatever the others do."""
    from tqdm import tqdm

    causes, total = {}, sum(each.size for each in absent)
    size = f", {total / 1e6:.1f} MB," if total else ""
    _say(f"downloading {len(absent)} files{size} into {folder}")
    # A log gets a line now and then, where a terminal gets a moving bar.
    pace = {"mininterval": 0.1} if sys.stderr.isatty() else {"mininterval": 10, "delay": 10}
    with (
        _alone(),
        tqdm(total=total or None, unit="B", unit_scale=True, leave=False, **pace) as bar,
        _transfers(bar.update) as transfers,
    ):
        for root in () if mirror else ARCHIVES:
            if members := [each for each in absent if each.path.startswith(f"{root}/")]:
                try:
                    _unpack(transfers, ARCHIVES[root], members, folder)
                except Failed as failure:
                    _say(f"{failure}; trying the public copies")
        for remote in absent:
            if _is_right(file := folder / remote.path, remote, check):
                continue
            addresses = [f"{mirror.rstrip('/')}/{quote(remote.path)}"] if mirror else remote.addresses
            try:
                transfers.get(addresses, file, _expected_hash(remote), remote.size)
                if not _is_right(file, remote, check):
                    file.unlink()
                    raise Failed(f"{addresses[0]} sent a file that cannot be read")
            except Failed as failure:
                causes[remote] = str(failure)
    return causes


@contextmanager
def _transfers(advance: Callable[[int], object]) -> Iterator[Transfers]:
    """What it learns of the hosts is kept for the run's other processes, until nothing is fetched for a while."""
    when, speeds = recall("hosts", []) or (0, {})
    with closing(Transfers(_say, advance, speeds if time.time() - when < _HOSTS_REMEMBERED else {})) as transfers:
        try:
            yield transfers
        finally:
            if len(transfers.speeds) > 1:
                remember("hosts", [], (time.time(), transfers.speeds))


def _unpack(transfers: Transfers, address: str, members: list[Remote], folder: Path) -> None:
    """Take the wanted files from an archive. Its own names never decide where anything is written."""
    transfers.get([address], file := folder / address.rpartition("/")[2], spare=True)
    try:
        with zipfile.ZipFile(file) as archive:
            for remote in members:
                with suppress(KeyError), archive.open(remote.path.partition("/")[2]) as member:
                    content = member.read(remote.size + 1)
                    if hashlib.sha256(content).hexdigest() == remote.sha256:
                        write_whole(folder / remote.path, content)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise Failed(f"{address} cannot be unpacked: {error}") from None
    finally:
        file.unlink()


def _say(message: str) -> None:
    print(f"pelbench: {message}", file=sys.stderr, flush=True)
