"""Getting one file over HTTP from whichever of its addresses will give it."""

import hashlib
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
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
_FEW_PAUSES = PAUSES[:2]
_LIMITED_PAUSES = (10, 10, 20, 40, 60, 60)  # where a host that limits the rate does not say how long
# By a word in the error.
_UNREACHABLE = {
    "CERTIFICATE": "has a certificate that is not trusted; if a proxy signs it, name its CA in REQUESTS_CA_BUNDLE",
    "ProxyError": "cannot be reached through the proxy that HTTPS_PROXY or HTTP_PROXY names",
    "Timeout": "does not answer in time; a firewall, or a proxy that HTTPS_PROXY should name?",
    "NameResolutionError": "cannot be reached: its name is not known, as when there is no network",
    "NewConnectionError": "cannot be reached: it refuses connections",
}


class Failed(Exception):
    """No source could supply a file. The text names each and its cause."""


@dataclass
class _Setback(Exception):
    """There is one more attempt for each of the `pauses`. After the last, the file is given up, or the whole host."""

    cause: str
    pauses: Sequence[float] = PAUSES
    is_of_host: bool = False


@dataclass
class Host:
    speed: float = GOOD_SPEED - 1  # as last seen, or 0 after a break; a host that has worked comes before a new one
    free_at: float = 0
    refusal: str = ""  # why it is not asked again

    def rank(self) -> tuple[float, float]:
        return max(self.free_at - time.monotonic(), 0) // 0.1, -self.speed


class Transfers:
    """Keeps what it has learnt of each host. It asks through a session of `requests`, and tells `advance` the bytes.

    speeds: by host, as an earlier process has left them.
    """

    def __init__(self, session: Any, advance: Callable[[int], object], speeds: dict[str, float]) -> None:
        self._session, self._advance = session, advance
        self.hosts = defaultdict(Host, {name: Host(speed) for name, speed in speeds.items()})

    def get(self, addresses: list[str], file: Path, sha256: str = "", size: int = 0, *, spare: bool = False) -> None:
        """Write the file whole or not at all, from the fastest host. While one is waited for, the next is asked.

        spare: its content can be had another way, so a host that is slow or breaks is given up at once.
        """
        hosts = {address: self.hosts[urlsplit(address).netloc] for address in addresses}
        causes = {address: host.refusal or "was slow or broke a moment ago" for address, host in hosts.items()}
        least_speed = GOOD_SPEED / 2 if spare else 0
        left = {address: host for address, host in hosts.items() if host.speed >= least_speed and not host.refusal}
        failures = Counter[tuple[str, str]]()
        unfinished = file.with_name(file.name + UNFINISHED)
        file.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("a+b") as output:
            while left:
                address = min(left, key=lambda each: hosts[each].rank())
                host, had = left.pop(address), output.tell()
                _wait_for(host, address)
                try:
                    self._attempt(
                        address, host, output, size, max([least_speed, *(each.speed / 2 for each in left.values())])
                    )
                    _check(output, sha256)
                    break
                except _Setback as setback:
                    causes[address] = setback.cause
                    pauses = setback.pauses[failures[address, setback.cause] :]
                    failures[address, setback.cause] += (
                        output.tell() <= had
                    )  # an attempt that got further is no failure
                    if pauses and not spare:
                        left[address], host.free_at = host, time.monotonic() + pauses[0]
                    elif setback.is_of_host and not pauses:
                        host.refusal = setback.cause
            else:
                if not output.tell():
                    unfinished.unlink()
                raise Failed("; ".join(f"{address} {cause}" for address, cause in causes.items()))
        unfinished.replace(file)

    def _attempt(self, address: str, host: Host, output: BinaryIO, size: int, least_speed: float) -> None:
        import requests
        from urllib3.exceptions import HTTPError

        # A header that is None is not sent.
        headers = {"Accept-Encoding": "identity", "Range": f"bytes={output.tell()}-" if output.tell() else None}
        timeout = PATIENCE if least_speed else (CONNECT_SECONDS, STALL_SECONDS)
        try:
            response = self._session.get(address, headers=headers, stream=True, timeout=timeout)
        except requests.RequestException as error:
            host.speed = 0
            for word, cause in _UNREACHABLE.items():
                if word in repr(error):
                    raise _Setback(cause, _FEW_PAUSES, is_of_host=True) from None
            if isinstance(error, requests.ConnectionError):
                raise _Setback("broke the connection") from None
            raise _Setback(f"cannot be asked: {error}", ()) from None
        with response:
            if response.status_code in (200, 416):
                _rewind(output)
            if response.status_code not in (200, 206):
                raise _refused(response, host)
            try:
                self._receive(response, host, output, size, least_speed)
            except HTTPError:
                host.speed = 0
                if response.status_code == 200 and response.headers.get("Accept-Ranges") != "bytes":
                    _rewind(output)
                raise _Setback("broke the connection") from None

    def _receive(self, response: Any, host: Host, output: BinaryIO, size: int, least_speed: float) -> None:
        since, had = time.monotonic(), output.tell()
        host.speed = GOOD_SPEED
        for chunk in iter(partial(response.raw.read1, 1 << 16, decode_content=True), b""):
            self._advance(output.write(chunk))
            seconds = time.monotonic() - since
            if seconds > PATIENCE / 4:  # so that a slow host does not keep its place by small files
                host.speed = min((output.tell() - had) / seconds, GOOD_SPEED)
            if 0 < size < output.tell():
                break
            if seconds > PATIENCE:
                since, had = time.monotonic(), output.tell()
                if host.speed < least_speed and had != size:
                    raise _Setback(f"sends only {host.speed / 1000:.0f} kB/s")


def say(message: str) -> None:
    print(f"pelbench: {message}", file=sys.stderr, flush=True)


def _wait_for(host: Host, address: str) -> None:
    seconds = host.free_at - time.monotonic()
    if seconds > max(PAUSES):
        say(f"{urlsplit(address).netloc} has rate-limited us; waiting {seconds:.0f} s")
    if seconds > 0:
        time.sleep(seconds)


def _check(output: Any, sha256: str) -> None:
    output.seek(0)
    if sha256 and hashlib.file_digest(output, "sha256").hexdigest() != sha256:
        _rewind(output)
        raise _Setback("sent too little, or other content (wrong SHA-256)", _FEW_PAUSES)


def _rewind(output: BinaryIO) -> None:
    output.seek(0)
    output.truncate()


def _refused(response: Any, host: Host) -> _Setback:
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    status, wait = response.status_code, 0.0
    with suppress(KeyError, InvalidHeader):
        wait = max(Retry().parse_retry_after(response.headers["Retry-After"]), 0.1)
    if status == 429 or (status in (403, 503) and wait):
        if wait > LONGEST_WAIT:
            return _Setback(f"has rate-limited us ({status}) for {wait / 60:.0f} minutes", (), is_of_host=True)
        return _Setback(f"has rate-limited us ({status})", [wait or each for each in _LIMITED_PAUSES], is_of_host=True)
    if status >= 500:
        host.speed = 0
    return _Setback(f"answered {status}", _FEW_PAUSES if status >= 500 or status in (408, 416) else ())
