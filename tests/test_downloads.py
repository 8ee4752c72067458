"""Every address here is on a loopback server of the test's own."""

import hashlib
import io
import os
import shutil
import socket
import ssl
import struct
import subprocess
import threading
import time
import zipfile
from contextlib import suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from projects import command, program

from pelbench import plugins
from pelbench.data import downloads, transfer
from pelbench.errors import DataUnavailable
from pelbench.formats.yuv import index_y4m

FILES = {"set/part/a.bin": b"a" * 5000, "set/part/b.bin": b"b" * 5000}
A, B = FILES
CLIP = b"YUV4MPEG2 W1 H1 Cmono\nFRAME\n\0"
REAL_REGISTRY = downloads.registry()
CUT = object()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answers = self.server.answers.get(self.path, [404])
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        if isinstance(answer, tuple):
            self.send_response(answer[0])
            self.send_header("Retry-After", answer[1])
            return self.end_headers()
        if isinstance(answer, int):
            return self.send_error(answer)
        self.send_response(200)
        self.send_header("Content-Length", str(5000 if answer is CUT else len(answer)))
        self.end_headers()
        self.wfile.write(b"a" * 100 if answer is CUT else answer)

    def log_message(self, *arguments):
        pass


def point(monkeypatch, archive, copies):
    registry = {
        path: downloads.Remote(path, len(content), hashlib.sha256(content).hexdigest(), f"{copies}/copy/{path}")
        for path, content in FILES.items()
    }
    registry["new.y4m"] = downloads.Remote("new.y4m", 0, "", f"{copies}/new.y4m")
    monkeypatch.setattr(downloads, "registry", lambda: registry)
    monkeypatch.setattr(downloads, "ARCHIVES", {"set/part": f"{archive}/part.zip"})


@pytest.fixture
def server(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.asked, server.answers = [], {f"/copy/{path}": [content] for path, content in FILES.items()}
        point(monkeypatch, server.url, server.url)
        server.slept = []
        clock = SimpleNamespace(sleep=server.slept.append, monotonic=lambda: sum(server.slept))
        monkeypatch.setattr(transfer, "time", clock)
        monkeypatch.setenv("PELBENCH_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.delenv("PELBENCH_MIRROR", raising=False)
        monkeypatch.delenv("PELBENCH_OFFLINE")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def closed_port():
    with socket.socket() as held:  # bound, so that nothing else takes it, but not listening
        held.bind(("127.0.0.1", 0))
        yield held


def url_of(held):
    return f"http://127.0.0.1:{held.getsockname()[1]}"


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def fetched():
    return {path: file.read_bytes() for path, file in downloads.fetch(FILES).items()}


def kept(folder):
    return sorted(file.name for file in folder.rglob("*") if file.is_file() and file.suffix != ".lock")


def test_archive_comes_first_and_stays_in_its_folder(server, tmp_path):
    strays = {"../../../out.bin": b"x", str(tmp_path / "absolute.bin"): b"x", "part/other.bin": b"x"}
    server.answers["/part.zip"] = [zipped({"part/a.bin": FILES[A], "part/b.bin": FILES[B], **strays})]
    assert fetched() == fetched() == FILES
    assert server.asked == ["/part.zip"]
    assert kept(tmp_path) == ["a.bin", "b.bin"]


@pytest.mark.parametrize("answer", [404, 503, CUT, b"<html>", zipped({"part/a.bin": b"wrong"})], ids=range(5))
def test_copies_replace_a_bad_archive(server, tmp_path, answer):
    server.answers["/part.zip"] = [answer]
    assert fetched() == FILES
    assert kept(tmp_path) == ["a.bin", "b.bin"]


def test_copies_replace_a_closed_archive_host(server, closed_port, monkeypatch):
    point(monkeypatch, url_of(closed_port), server.url)
    assert fetched() == FILES


@pytest.mark.parametrize("by_mirror", [False, True])
@pytest.mark.parametrize(
    ("answer", "cause", "attempts"), [(404, "404", 1), (503, "503", 3), (CUT, "broke", 8), (b"wrong", "SHA-256", 3)]
)
def test_failure_keeps_nothing_and_the_next_run_fills_in(
    server, tmp_path, monkeypatch, by_mirror, answer, cause, attempts
):
    if by_mirror:
        monkeypatch.setenv("PELBENCH_MIRROR", f"{server.url}/copy/")
    server.answers[f"/copy/{B}"] = [answer]
    with pytest.raises(DataUnavailable, match=f"missing {B}: .*{cause}.*PELBENCH_MIRROR"):
        fetched()
    assert kept(tmp_path) == ["a.bin"]
    assert server.asked == ["/part.zip"] * (not by_mirror) + [f"/copy/{A}"] + [f"/copy/{B}"] * attempts
    server.answers[f"/copy/{B}"] = [CUT, FILES[B]]
    assert fetched() == FILES


@pytest.mark.parametrize(("silent", "cause"), [(False, "refuses connections"), (True, "does not answer in time")])
def test_a_host_that_stays_silent_is_given_up_after_three_tries(server, closed_port, monkeypatch, silent, cause):
    if silent:
        closed_port.listen()
    point(monkeypatch, url_of(closed_port), url_of(closed_port))
    monkeypatch.setattr(transfer, "STALL_SECONDS", 0.1)
    with pytest.raises(DataUnavailable, match=f"and 1 more files: .*{cause}"):
        fetched()
    assert len(server.slept) == 2


def test_retry_after_is_honoured_within_reason(server, capsys):
    server.answers[f"/copy/{A}"] = [(429, "70"), (503, "8"), FILES[A]]
    assert fetched() == FILES and server.slept == [70, 8]
    assert "rate-limited us; waiting 70 s" in capsys.readouterr().err
    server.answers["/new.y4m"] = [(429, "7200")]
    with pytest.raises(DataUnavailable, match=r"rate-limited us \(429\) for 120 minutes"):
        downloads.fetch(["new.y4m"])


def test_a_pinned_file_comes_from_the_second_host_without_a_wait(server, monkeypatch):
    pin, second = "0" * 40, server.url.replace("127.0.0.1", "localhost")
    monkeypatch.setattr(downloads, "GITHUB", server.url)
    monkeypatch.setattr(downloads, "JSDELIVR", f"{second}/gh")
    monkeypatch.setattr(downloads, "ARCHIVES", {})
    for path, content in FILES.items():
        registry = downloads.registry()
        registry[path] = replace(registry[path], address=f"{server.url}/us/ours/{pin}/{path}")
        server.answers |= {f"/us/ours/{pin}/{path}": [(429, "60")], f"/gh/us/ours@{pin}/{path}": [content]}
    assert fetched() == FILES and not server.slept and len(server.asked) == 3


def test_an_untrusted_certificate_is_named(server, tmp_path, monkeypatch):
    request = (
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key -out pem"
    )
    subprocess.run([program("openssl"), *request.split()], cwd=tmp_path, check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(tmp_path / "pem", tmp_path / "key")
    server.get_request = lambda: (context.wrap_socket((taken := server.socket.accept())[0], server_side=True), taken[1])
    monkeypatch.setenv("PELBENCH_MIRROR", f"{server.url.replace('http', 'https')}/copy")
    with pytest.raises(DataUnavailable, match=r"not trusted.*REQUESTS_CA_BUNDLE"):
        fetched()
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "pem"))
    assert fetched() == FILES


def test_sintels_archive_is_unpacked_once(server, tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "registry", lambda: REAL_REGISTRY)
    monkeypatch.setenv("PELBENCH_MIRROR", server.url)
    frames = {f"training/{name}/cave/frame_000{n}.pgm": b"P5 1 1 255 a" for name in ("clean", "final") for n in (1, 2)}
    server.answers["/sintel-complete/MPI-Sintel-complete.zip"] = [zipped(frames | {"../../out": b""})]
    for _ in range(2):
        assert [each.name for each in plugins.load("dataset", "sintel").function()] == ["clean-cave", "final-cave"]
    assert len(server.asked) == 1 and [path.parent.name for path in tmp_path.rglob("out")] == ["MPI-Sintel-complete"]


def test_a_download_has_the_umasks_mode(server):
    before = os.umask(0o002)
    try:
        assert downloads.fetch([A])[A].stat().st_mode & 0o777 == 0o664
    finally:
        os.umask(before)


class Grudging(BaseHTTPRequestHandler):
    """Allows 60 requests a window, cuts every seventh connection, and lacks one file."""

    def do_GET(self):
        server = self.server
        with server.lock:
            if len(server.times) == 60 and time.monotonic() > server.times[-1] + 2:
                server.times = []
            is_limited = len(server.times) == 60
            server.times += [] if is_limited else [time.monotonic()]
            server.limited, server.count = server.limited + is_limited, server.count + 1
            is_cut = server.count % 7 == 0
        if is_limited or self.path == "/clips/flower_sif.mpg":
            self.send_response(429 if is_limited else 404)
            self.send_header("Retry-After", "2")
            return self.end_headers()
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        content = (server.folder / self.path[1:]).read_bytes()[start:]
        self.send_response(206 if start else 200)
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if is_cut else content)

    def log_message(self, *arguments):
        pass


@pytest.mark.long
def test_a_grudging_server_costs_only_the_sequence_that_it_lacks(mirror, server, project, tmp_path, monkeypatch):
    server.RequestHandlerClass, server.folder, server.lock = Grudging, mirror, threading.Lock()
    server.times, server.limited, server.count = [], 0, 0
    monkeypatch.setenv("PELBENCH_MIRROR", server.url)
    project.configure(only_datasets=["clips", "trees", "yosemite"])
    project.compute("--cores", "2")
    assert [len(each.sequences) for each in project.results().datasets.values()] == [8, 2, 2] and server.limited
    assert "Missing from clips: flower: " in project.printed and "flower_sif.mpg answered 404" in project.printed
    shutil.rmtree(tmp_path / "cache/data/yosemite")
    printed = project.command("download", code=1)
    assert "yosemite: ready" in printed and "clips: missing clips/flower_sif.mpg" in printed
    assert len(list((tmp_path / "cache/data/yosemite").iterdir())) == 31


def test_a_damaged_download_is_replaced(server):
    downloads.fetch(FILES)[A].write_bytes(b"c" * 4999)
    assert fetched() == FILES


def test_offline_asks_nobody_but_uses_the_cache(server, monkeypatch):
    downloads.fetch([A])
    server.asked.clear()
    monkeypatch.setenv("PELBENCH_OFFLINE", "1")
    assert downloads.fetch([A])[A].read_bytes() == FILES[A]
    with pytest.raises(DataUnavailable, match="PELBENCH_OFFLINE"):
        fetched()
    assert not server.asked


@pytest.mark.parametrize("offline", ["0", "1"])
def test_a_folder_mirror_is_the_only_source_and_is_checked(server, tmp_path, monkeypatch, offline):
    monkeypatch.setenv("PELBENCH_OFFLINE", offline)
    monkeypatch.setenv("PELBENCH_MIRROR", str(folder := tmp_path / "my mirror"))
    (folder / A).parent.mkdir(parents=True)
    (folder / A).write_bytes(FILES[A])
    with pytest.raises(DataUnavailable, match="does not hold"):
        fetched()
    (folder / B).write_bytes(b"wrong")
    with pytest.raises(DataUnavailable, match="SHA-256"):
        fetched()
    (folder / B).write_bytes(FILES[B])
    assert fetched() == FILES and not server.asked


def test_an_unknown_hash_is_recorded_then_required(server, tmp_path, capsys):
    server.answers["/new.y4m"] = [b"<html>", CLIP, CLIP[:-1] + b"\1"]
    with pytest.raises(DataUnavailable, match="cannot be read"):
        downloads.fetch(["new.y4m"], index_y4m)
    assert not kept(tmp_path)
    downloads.fetch(["new.y4m"], index_y4m)["new.y4m"].unlink()
    assert f"recorded {hashlib.sha256(CLIP).hexdigest()}" in capsys.readouterr().err
    with pytest.raises(DataUnavailable, match="SHA-256"):
        downloads.fetch(["new.y4m"], index_y4m)


def test_public_copies_are_pinned():
    for remote in REAL_REGISTRY.values():
        if not remote.path.startswith(("xiph/", "sintel-complete/")):
            assert len(remote.sha256) == 64 and remote.size and len(remote.address.split("/")[5]) == 40


@pytest.mark.long
def test_a_run_downloads_and_a_dry_run_does_not(server, project, monkeypatch):
    monkeypatch.setenv("PELBENCH_MIRROR", server.url)
    frames = b"YUV4MPEG2 W16 H16 Cmono\n" + b"".join(b"FRAME\n" + bytes([level]) * 256 for level in (0, 9))
    server.answers["/xiph/flower_cif.y4m"] = [frames]
    there, again, absent = ({"dataset": "xiph", "names": [name]} for name in ("flower_cif", "flower_cif", "mobile_cif"))
    datasets = {"there": there, "again": again | {"count": 1}, "absent": absent}
    project.configure(datasets=datasets, only_datasets=[*datasets, "tiny"])
    assert ("a run tries to fetch" in project.command("run", "--dry-run"), server.asked) == (True, [])
    project.compute("--cores", "2")
    assert sorted(server.asked) == ["/xiph/flower_cif.y4m", "/xiph/mobile_cif.y4m"]
    assert list(project.results().datasets) == ["there", "again", "tiny"]
    assert "Missing dataset absent" in project.printed
    assert "mobile_cif.y4m answered 404" in project.printed

    written = project.snapshot()["results/scores.csv"]
    project.compute("--cores", "2")
    assert (len(server.asked), project.snapshot()["results/scores.csv"]) == (3, written)
    server.answers["/xiph/mobile_cif.y4m"] = [frames]
    assert project.compute("--cores", "2") == [("zero", "mobile_cif")]
    assert "Nothing to be done" in project.command("run", "scores")


class Ranges(Handler):
    def do_GET(self):
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.asked.append(start)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(LARGE) - start))
        self.end_headers()
        self.wfile.write(LARGE[start:])


LARGE = bytes(range(256)) * 400


@pytest.mark.libraries
@pytest.mark.parametrize("is_cleaned", [False, True])
def test_an_interrupted_download_resumes_unless_it_is_cleaned_away(server, tmp_path, monkeypatch, is_cleaned):
    def interrupt(_bar, count):
        if count:
            raise KeyboardInterrupt

    server.RequestHandlerClass = Ranges
    remote = downloads.Remote("large.bin", len(LARGE), hashlib.sha256(LARGE).hexdigest(), f"{server.url}/large")
    monkeypatch.setattr(downloads, "registry", lambda: {remote.path: remote})
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("tqdm.tqdm.update", interrupt)
        downloads.fetch([remote.path])
    assert kept(tmp_path) == ["large.bin.unfinished"]
    if is_cleaned:
        assert "Removed 1 files" in command("clean")
    assert downloads.fetch([remote.path])[remote.path].read_bytes() == LARGE
    assert [start > 0 for start in server.asked] == [False, not is_cleaned]
    assert kept(tmp_path) == ["large.bin"]


class Poor(Ranges):
    """Sends a little, and then drips, stalls or resets; or never answers."""

    def do_GET(self):
        self.server.asked.append(self.path)
        fault, start = self.server.fault, int(self.headers.get("Range", "bytes=0-")[6:-1])
        with suppress(OSError):
            if fault != "silent":
                self.send_response(206 if start else 200)
                self.send_header("Content-Length", str(len(LARGE) - start))
                self.end_headers()
                self.wfile.write(LARGE[start : start + 100])
            for at in range(start + 100, len(LARGE), self.server.drop) if fault == "drips" else ():
                self.wfile.write(LARGE[at : at + self.server.drop])
                time.sleep(0.02)
            if fault in ("stalls", "silent"):
                self.server.done.wait(20)
            if fault == "resets":
                self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                self.connection.close()


@pytest.fixture
def poor(server, monkeypatch):
    """The first host of four files and their archive; `server` is the second."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Poor) as poor:
        poor.url, poor.asked, poor.done = f"http://127.0.0.1:{poor.server_port}", [], threading.Event()
        poor.drop, server.RequestHandlerClass, digest = 80, Ranges, hashlib.sha256(LARGE).hexdigest()
        paths = [f"set/{number}" for number in range(4)]
        remotes = {path: downloads.Remote(path, len(LARGE), digest, f"{poor.url}/a {server.url}/a") for path in paths}
        monkeypatch.setattr(downloads, "registry", lambda: remotes)
        monkeypatch.setattr(transfer, "time", time)
        monkeypatch.setattr(transfer, "PATIENCE", 0.3)
        threading.Thread(target=poor.serve_forever, args=[0.01]).start()
        yield poor
        poor.done.set()
        poor.shutdown()


@pytest.mark.parametrize("has_archive", [False, True])
@pytest.mark.parametrize("fault", ["drips", "stalls", "resets", "silent"])
def test_a_poor_host_is_left_and_not_asked_again(poor, monkeypatch, fault, has_archive):
    poor.fault = fault
    monkeypatch.setattr(downloads, "ARCHIVES", {"set": f"{poor.url}/set.zip"} if has_archive else {})
    for paths in (["set/0", "set/1"], ["set/2"], ["set/3"]):  # each call starts afresh, as a job does
        assert [file.read_bytes() for file in downloads.fetch(paths).values()] == [LARGE] * len(paths)
    assert poor.asked == ["/set.zip" if has_archive else "/a"]


def test_a_slow_host_serves_where_no_other_does(poor, server):
    poor.fault, poor.drop, server.RequestHandlerClass = "drips", 2000, Handler
    assert downloads.fetch(["set/0"])["set/0"].read_bytes() == LARGE
    assert server.asked == ["/a"]
