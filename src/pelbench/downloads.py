"""Fetching the public data, each file checked against its SHA-256 in downloads.tsv.

The sources are the official archive and then the pinned public copy, or PELBENCH_MIRROR alone when that is set.
"""

import csv
import hashlib
import logging
import os
import sys
import tempfile
import threading
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from pelbench.errors import DataUnavailable, InputError, NotDownloaded
from pelbench.files import write_whole
from pelbench.locations import PACKAGE, cache_folder

_MIDDLEBURY = "https://vision.middlebury.edu/flow/data/comp/zip"
# Each archive unpacks to the last part of its folder. Their own hashes are not published.
ARCHIVES = {
    "middlebury/other-data": f"{_MIDDLEBURY}/other-color-twoframes.zip",
    "middlebury/other-data-gray": f"{_MIDDLEBURY}/other-gray-twoframes.zip",
    "middlebury/other-gt-flow": f"{_MIDDLEBURY}/other-gt-flow.zip",
    "middlebury/other-gt-interp": f"{_MIDDLEBURY}/other-gt-interp.zip",
}
PAUSES = (0, 1, 3)  # seconds before each attempt
ANSWER_SECONDS = 5.0
STALL_SECONDS = 30

_forbidden: ContextVar[bool] = ContextVar("forbidden", default=False)
_answers: dict[str, bool] = {}  # by origin, so that a process waits for a silent host only once


@dataclass(frozen=True)
class Remote:
    """A file's path in a mirror, and its public address. `size` and `sha256` are empty where none is published."""

    path: str
    size: int
    sha256: str
    address: str


class _Failed(Exception):
    """One source could not supply one file."""


@cache
def registry() -> dict[str, Remote]:
    with (PACKAGE / "downloads.tsv").open(encoding="utf-8", newline="") as file:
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


def fetch(paths: Iterable[str], check: Callable[[Path], object] = lambda path: None) -> dict[str, Path]:
    """The local file for each of these paths of the registry, downloaded if need be, or else `DataUnavailable`.

    A file with no published hash must pass `check`; its hash is then recorded and required from there on.
    """
    wanted = [registry()[path] for path in paths]
    mirror, in_place, folder = _place()

    def missing() -> list[Remote]:
        return [remote for remote in wanted if not _is_right(folder / remote.path, remote, check)]

    try:
        if absent := missing():
            if in_place:
                wrong = (folder / absent[0].path).exists()
                cause = "holds other content under that name (wrong SHA-256)" if wrong else "does not hold it"
                raise _Failed(f"the mirror {folder} {cause if folder.is_dir() else 'is not a folder'}")
            if os.environ.get("PELBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no"):
                raise _Failed("PELBENCH_OFFLINE is set")
            if _forbidden.get():
                raise NotDownloaded(f"{_listed(absent)} not downloaded yet")
            _download_all(absent, folder, mirror, check)
    except (_Failed, OSError) as failure:
        remedy = "Correct the mirror, or unset PELBENCH_MIRROR" if mirror else "Run again with a network"
        alternative = "" if mirror else ", or set PELBENCH_MIRROR to a folder or URL that holds the files"
        raise DataUnavailable(f"missing {_listed(missing() or wanted)}: {failure}. {remedy}{alternative}.") from None
    return {remote.path: folder / remote.path for remote in wanted}


def at_hand(path: str) -> bool:
    """Whether this file of the registry needs no download."""
    return (_place()[2] / path).is_file()


def _place() -> tuple[str, bool, Path]:
    """The mirror, whether it is a folder to be read in place, and the folder that holds the files."""
    mirror = os.environ.get("PELBENCH_MIRROR", "")
    if mirror.startswith("file://"):
        mirror = unquote(urlsplit(mirror).path)
    in_place = bool(mirror) and "://" not in mirror
    return mirror, in_place, Path(mirror).expanduser().absolute() if in_place else cache_folder() / "data"


def _listed(remotes: list[Remote]) -> str:
    return remotes[0].path + (f" and {len(remotes) - 1} more files" if len(remotes) > 1 else "")


def _is_right(file: Path, remote: Remote, check: Callable[[Path], object]) -> bool:
    try:
        status = file.stat()
        found = _sha256(file, status.st_size, status.st_ctime_ns)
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


@lru_cache(1024)
def _sha256(file: Path, _size: int, _changed: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _hash_record(remote: Remote) -> Path:
    return cache_folder() / "data" / f"{remote.path}.sha256"


def _expected_hash(remote: Remote) -> str:
    record = _hash_record(remote)
    return remote.sha256 or (record.read_text().strip() if record.is_file() else "")


def _download_all(absent: list[Remote], folder: Path, mirror: str, check: Callable[[Path], object]) -> None:
    addresses = {each: f"{mirror.rstrip('/')}/{quote(each.path)}" if mirror else each.address for each in absent}
    members = {root: [each for each in absent if each.path.startswith(f"{root}/")] for root in ARCHIVES}
    archives = [root for root in ARCHIVES if members[root] and not mirror]
    _probe([*(ARCHIVES[root] for root in archives), *addresses.values()])

    for root in archives:
        try:
            _unpack(root, members[root], folder)
        except _Failed as failure:
            if _answers[_origin(ARCHIVES[root])]:
                _say(f"{failure}; trying the public copies")
    absent = [each for each in absent if not _is_right(folder / each.path, each, check)]
    for number, remote in enumerate(absent, 1):
        file = folder / remote.path
        with suppress(FileNotFoundError):
            file.unlink()
        _download(addresses[remote], file, _expected_hash(remote), f"{remote.path} ({number}/{len(absent)})")
        if not _is_right(file, remote, check):
            file.unlink(missing_ok=True)
            raise _Failed(f"{addresses[remote]} sent a file that cannot be read")


def _unpack(root: str, members: list[Remote], folder: Path) -> None:
    """Take the wanted files from an archive. Its own names never decide where anything is written."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        _download(ARCHIVES[root], Path(scratch, "archive.zip"), "", f"the archive of {root}")
        try:
            with zipfile.ZipFile(Path(scratch, "archive.zip")) as archive:
                for remote in members:
                    with suppress(KeyError), archive.open(remote.path.partition("/")[2]) as member:
                        content = member.read(remote.size + 1)
                        if hashlib.sha256(content).hexdigest() == remote.sha256:
                            write_whole(folder / remote.path, content)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise _Failed(f"{ARCHIVES[root]} cannot be unpacked: {error}") from None


def _download(address: str, file: Path, sha256: str, label: str) -> None:
    import pooch
    import requests
    from tqdm import tqdm

    if not _answers[_origin(address)]:
        raise _Failed(f"{_origin(address)} cannot be reached")
    pooch.get_logger().setLevel(logging.WARNING)
    _say(f"downloading {label}")
    for pause in PAUSES:
        time.sleep(pause)
        try:
            with tqdm(total=1, unit="B", unit_scale=True, leave=False, disable=not sys.stderr.isatty()) as bar:
                timeout = ANSWER_SECONDS, STALL_SECONDS
                downloader = pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 16, timeout=timeout)
                pooch.retrieve(address, sha256 or None, file.name, file.parent, downloader=downloader)
            return
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            cause = f"answered {status}"
            if status < 500 and status != 429:
                break
        except requests.RequestException:
            cause = "broke the connection"
        except ValueError:
            cause = "sent other content (wrong SHA-256)"
    raise _Failed(f"{address} {cause}")


def _probe(addresses: Iterable[str]) -> None:
    """Learn which hosts answer: all at once and in threads, because a name lookup obeys no timeout."""
    import requests

    def ask(address: str) -> None:
        with suppress(requests.RequestException):
            requests.head(address, timeout=ANSWER_SECONDS)
            _answers[_origin(address)] = True

    unknown = {_origin(address): address for address in addresses if _origin(address) not in _answers}
    _answers.update(dict.fromkeys(unknown, False))
    threads = [threading.Thread(target=ask, args=[address], daemon=True) for address in unknown.values()]
    deadline = time.monotonic() + ANSWER_SECONDS
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))


def _origin(address: str) -> str:
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc}"


def _say(message: str) -> None:
    print(f"pelbench: {message}", file=sys.stderr, flush=True)
