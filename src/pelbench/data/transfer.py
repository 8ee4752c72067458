"""Getting one file over HTTP from whichever of its addresses will give it."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit

UNFINISHED = ".unfinished"  # ends the name of a download that the next attempt goes on with
PAUSES = (0.3, 1, 2, 3, 3, 5, 5)  # seconds after each broken attempt
CONNECT_SECONDS, STALL_SECONDS = 6.0, 30.0
PATIENCE = 4.0  # seconds for which a host may be slow or silent while another may be better
GOOD_SPEED = 400_000.0  # bytes a second; no host is left that has half of it
LONGEST_WAIT = 900  # seconds that a host may ask us to wait
_LIMITED_PAUSES = (5, 10, 20, 40, 60, 60)  # where a host that limits the rate does not say how long
_MOST_SILENCES = 3


class Failed(Exception):
    """No source could supply a file. The text names each and its cause."""


class _Setback(Exception):
    """`attempts` is how many may fail like this for one file. `wait` is what a host that limits the rate asks for."""

    def __init__(self, cause: str, attempts: int, wait: float | None = None) -> None:
        super().__init__(cause)
        self.attempts, self.wait = attempts, wait


@dataclass
class _Host:
    free_at: float = 0
    silences: int = 0  # attempts in a row without any answer
    refusal: str = ""  # why it is not asked again
    speed: float = GOOD_SPEED - 1  # as last seen, or 0 after a break; a host that has worked comes before a new one


class Transfers:
    """Keeps connections, and what it has learnt of each host. `say` gets a line, and `advance` a change in bytes.

    speeds: by host, as an earlier process has left them.
    """

    def __init__(self, say: Callable[[str], None], advance: Callable[[int], object], speeds: dict[str, float]) -> None:
        import requests

        self._session, self._say, self._advance = requests.Session(), say, advance
        self._hosts = {name: _Host(speed=speed) for name, speed in speeds.items()}

    @property
    def speeds(self) -> dict[str, float]:
        return {name: host.speed for name, host in self._hosts.items()}

    def close(self) -> None:
        self._session.close()

    def get(self, addresses: list[str], file: Path, sha256: str = "", size: int = 0, *, spare: bool = False) -> None:
        """Write the file whole or not at all, from the fastest host. While one is waited for, the next is asked.

        spare: its content can be had another way, so a host that is slow or breaks is given up at once.
        """
        causes = {address: self._host(address).refusal for address in addresses}
        left, failures = [address for address in addresses if not causes[address]], dict.fromkeys(addresses, 0)
        with _continuing(file) as output:
            self._advance(output.tell())
            while left:
                address = min(left, key=self._rank)
                host, had = self._host(address), output.tell()
                rivals = [self._host(each).speed for each in left if each != address] + [GOOD_SPEED] * spare
                if spare and host.speed < GOOD_SPEED / 2:
                    causes[address] = causes[address] or "was slow or broke a moment ago"
                    break
                self._wait_for(host, causes[address], address)
                try:
                    self._attempt(address, output, sha256, size, max(rivals, default=0) / 2)
                    return
                except _Setback as setback:
                    causes[address], tried = str(setback), failures[address]
                    failures[address] += output.tell() <= had  # an attempt that got further is no failure
                    pause = PAUSES[min(tried, len(PAUSES) - 1)]
                    if setback.wait is not None:
                        pause = setback.wait or _LIMITED_PAUSES[min(tried, len(_LIMITED_PAUSES) - 1)]
                    if failures[address] >= setback.attempts or host.refusal:
                        left.remove(address)
                        host.refusal = host.refusal or (str(setback) if setback.wait is not None else "")
                    else:
                        host.free_at = time.monotonic() + pause
            self._advance(-output.tell())
            raise Failed("; ".join(f"{address} {cause}" for address, cause in causes.items()))

    def _host(self, address: str) -> _Host:
        return self._hosts.setdefault(urlsplit(address).netloc, _Host())

    def _rank(self, address: str) -> tuple[float, float]:
        host = self._host(address)
        return max(host.free_at - time.monotonic(), 0) // 0.1, -host.speed

    def _wait_for(self, host: _Host, cause: str, address: str) -> None:
        if (seconds := host.free_at - time.monotonic()) > 0:
            if "rate-limited" in cause or not cause:
                self._say(f"{urlsplit(address).netloc} has rate-limited us; waiting {seconds:.0f} s")
            time.sleep(seconds)

    def _attempt(self, address: str, output: BinaryIO, sha256: str, size: int, least_speed: float) -> None:
        import requests
        from urllib3.exceptions import HTTPError

        host, start = self._host(address), output.tell()
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
        timeout = PATIENCE if least_speed else (CONNECT_SECONDS, STALL_SECONDS)
        try:
            response = self._session.get(address, headers=headers, stream=True, timeout=timeout)
        except requests.RequestException as error:
            host.speed = 0
            raise _unanswered(error, host) from None
        host.silences = 0
        with response:
            if response.status_code == 416 or response.status_code == 200:
                self._rewind(output)
            if response.status_code not in (200, 206):
                raise _refused(response, host)
            try:
                self._receive(response, output, size, host, least_speed)
            except HTTPError:
                host.speed = 0
                if response.status_code == 200 and response.headers.get("Accept-Ranges") != "bytes":
                    self._rewind(output)
                raise _Setback("broke the connection", len(PAUSES) + 1) from None
        is_short = output.tell() < size
        output.seek(0)
        if sha256 and hashlib.file_digest(output, "sha256").hexdigest() != sha256:  # type: ignore[call-overload]
            self._rewind(output)
            what = "too little, or other content" if is_short else "other content"
            raise _Setback(f"sent {what} (wrong SHA-256)", 3)

    def _receive(self, response: Any, output: BinaryIO, size: int, host: _Host, least_speed: float) -> None:
        since, had = time.monotonic(), output.tell()
        host.speed = GOOD_SPEED
        for chunk in iter(partial(response.raw.read1, 1 << 16, decode_content=True), b""):
            self._advance(output.write(chunk))
            if size and output.tell() > size:
                break
            seconds = time.monotonic() - since
            if seconds > PATIENCE:
                host.speed = min((output.tell() - had) / seconds, GOOD_SPEED)
                since, had = time.monotonic(), output.tell()
                if host.speed < least_speed and output.tell() != size:
                    raise _Setback(f"sends only {host.speed / 1000:.0f} kB/s", len(PAUSES) + 1)
        seconds = time.monotonic() - since
        if seconds > 1:  # so that a slow host does not keep its place by small files
            host.speed = min((output.tell() - had) / seconds, host.speed)

    def _rewind(self, output: BinaryIO) -> None:
        self._advance(-output.seek(0, os.SEEK_END))
        output.seek(0)
        output.truncate()


@contextmanager
def _continuing(file: Path) -> Iterator[BinaryIO]:
    """The end of what earlier attempts have fetched, which becomes `file` if the block succeeds."""
    unfinished = file.with_name(file.name + UNFINISHED)
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with unfinished.open("a+b") as output:
            yield output
        os.replace(unfinished, file)
    finally:
        if unfinished.exists() and not unfinished.stat().st_size:
            unfinished.unlink()


def _refused(response: Any, host: _Host) -> _Setback:
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    status, wait = response.status_code, None
    with suppress(KeyError, InvalidHeader):
        wait = max(Retry().parse_retry_after(response.headers["Retry-After"]), 0.1)
    if status == 429 or (status in (403, 503) and wait):
        if wait and wait > LONGEST_WAIT:
            host.refusal = f"has rate-limited us ({status}) for {wait / 60:.0f} minutes"
        return _Setback(host.refusal or f"has rate-limited us ({status})", len(_LIMITED_PAUSES) + 1, wait or 0)
    if status >= 500:
        host.speed = 0
    return _Setback(f"answered {status}", 3 if status >= 500 or status in (408, 416) else 1)


def _unanswered(error: Exception, host: _Host) -> _Setback:
    import requests

    text = str(error)
    if isinstance(error, requests.exceptions.SSLError) and "CERTIFICATE" in text.upper():
        host.refusal = "has a certificate that is not trusted; if a proxy signs it, name its CA in REQUESTS_CA_BUNDLE"
        return _Setback(host.refusal, 1)
    if isinstance(error, requests.exceptions.ProxyError):
        cause = "cannot be reached through the proxy that HTTPS_PROXY or HTTP_PROXY names"
    elif isinstance(error, requests.Timeout):
        cause = "does not answer in time; a firewall, or a proxy that HTTPS_PROXY should name?"
    elif "NameResolutionError" in text:
        cause = "cannot be reached: its name is not known, as when there is no network"
    elif "NewConnectionError" in text:
        cause = "cannot be reached: it refuses connections"
    elif isinstance(error, requests.ConnectionError):
        return _Setback("broke the connection", len(PAUSES) + 1)
    else:
        return _Setback(f"cannot be asked: {text}", 1)
    host.silences += 1
    host.refusal = cause if host.silences >= _MOST_SILENCES else ""
    return _Setback(cause, _MOST_SILENCES)
