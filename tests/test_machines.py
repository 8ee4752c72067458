"""What differs on other people's machines, emulated here."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import av
import pandas as pd
import pytest

import pelbench
from pelbench.core.locations import home
from pelbench.plugins.discovery import discover
from pelbench.report.figures import plots

MACOS = """
    import os, sys, urllib.request
    import psutil

    def denied(self):
        raise psutil.AccessDenied(self.pid)

    psutil.Process.memory_full_info = denied

    forks = []
    os.register_at_fork(after_in_child=lambda: forks.append(1))

    def ask_the_system():
        return os.abort() if forks else {"https": "http://127.0.0.1:1"}

    urllib.request.getproxies = lambda: urllib.request.getproxies_environment() or ask_the_system()

    import pelbench.engine.machine as machine
    machine.sys = type("sys", (), {"platform": "darwin", "modules": sys.modules})
"""


@pytest.mark.long
def test_limits_proxies_and_threads_hold_as_on_macos(project, monkeypatch):
    pytest.importorskip("cv2")
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    project.write("site/sitecustomize.py", MACOS)
    monkeypatch.setenv("PYTHONPATH", "site")
    project.method("hoards", "hoard = np.ones(600_000_000 // 8); time.sleep(30)")
    project.method("online", "shift = int(urllib.request.getproxies()['https'][-1])", "import urllib.request")
    project.method("threads", "shift = cv2.getNumThreads()", "import cv2; cv2.setNumThreads(4)")
    project.configure(memory_mb=500, datasets={"tiny": {"sequences": ["a"]}})
    project.run("scores", "--cores", "2", code=1)
    assert project.csv("runs.csv").set_index("method").status["hoards"] == "out-of-memory"
    assert project.answers() == {"online": 1, "threads": 1}


def test_a_fault_in_calling_the_decoder_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    (tmp_path / "a.mp4").write_bytes(b"anything")
    monkeypatch.setattr(av, "open", lambda path: None)
    with pytest.raises(TypeError, match="unexpected keyword"):
        pelbench.read_frames(tmp_path / "a.mp4")[0]


BREAKAGES = {
    "reading": "import pelbench.formats.images as m; m.read_image = lambda *_: 1 / 0",
    "listing": "import importlib.util as m; m.find_spec = lambda *a, f=m.find_spec: None if 'skimage' in a else f(*a)",
}


@pytest.mark.long
@pytest.mark.parametrize("broken", BREAKAGES)
def test_a_run_fails_if_our_own_data_cannot_be_read(project, monkeypatch, broken):
    project.write("site/sitecustomize.py", BREAKAGES[broken])
    Path("data/b.frames.npy").write_text("the user's own fault")
    assert "bad-data" in project.command("run", "scores")
    monkeypatch.setenv("PYTHONPATH", "site")
    for _ in ("at first", "and when nothing has changed"):
        printed = project.command("run", "scores", "--datasets", "tiny,motorcycle", code=1)
        assert "pelbench cannot read its own data, motorcycle." in printed


def set_up(tmp_path, preamble="", **environment):
    """What `./run` prints as it gives up, in a copy of the checkout and with no package index."""
    for name in ("run", "pyproject.toml", "requirements.lock"):
        shutil.copy(home() / name, tmp_path)
    (tmp_path / "sitecustomize.py").write_text(preamble)
    own = {"PYTHON": sys.executable, "PYTHONPATH": str(tmp_path), "PIP_NO_INDEX": "1"}
    ended = subprocess.run([tmp_path / "run"], env=os.environ | own | environment, capture_output=True, text=True)
    assert ended.returncode == 1
    return ended.stderr


@pytest.mark.parametrize(
    ("system", "lack"),
    [
        ("platform.mac_ver = lambda: ('15.1',); platform.machine = lambda: 'x86_64'", "no build for Intel Macs"),
        ("platform.mac_ver = lambda: ('13.6',); platform.machine = lambda: 'arm64'", "macOS 14 or later, not 13.6"),
        ("sys.version_info = (3, 15, 0)", "Python 3.11 to 3.14"),
        ("sys.version_info = (3, 10, 9)", "Python 3.11 to 3.14"),
        ("sys.version_info = (3, 14, 0); shutil.which = lambda name: None", "a C compiler"),
    ],
)
def test_the_set_up_says_at_once_what_the_machine_lacks(tmp_path, system, lack):
    assert lack in set_up(tmp_path, f"import platform, shutil, sys, sysconfig; {system}")
    assert not (tmp_path / ".venv").exists()


@pytest.mark.long
def test_the_set_up_builds_no_library_from_source(tmp_path):
    pin = next(line for line in (home() / "requirements.lock").read_text().split() if line.startswith("hatchling"))
    (tmp_path / "setup.py").write_text(f"open({str(tmp_path / 'built')!r}, 'w')")
    with tarfile.open(tmp_path / f"{pin.replace('==', '-')}.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "setup.py", "hatchling/setup.py")
    printed = set_up(tmp_path, PIP_FIND_LINKS=str(tmp_path))
    assert "hatchling" in printed
    assert "no wheel" in printed
    assert not (tmp_path / "built").exists()


@pytest.mark.libraries
@pytest.mark.parametrize(
    "name", [name for name, entry in discover("method").items() if entry.module.endswith(".peers")]
)
def test_each_peers_library_answers_on_a_built_in_scene(name):
    pytest.importorskip("cv2")
    is_smooth = name in ("opencv-homography", "openpiv")  # they cannot follow an object's edge
    dataset, sequence = ("planes", "rotating") if is_smooth else ("composite", "original")
    pair = next(iter(pelbench.load_dataset(dataset)[sequence].pairs()))
    assert pelbench.score(pelbench.estimate(pair.first, pair.second, name), pair.truth)["ee"] < 0.5


@pytest.mark.libraries
def test_curves_are_drawn_through_seaborn():
    data = pd.DataFrame({"x": [1, 2, 1, 2], "y": [3, 4, 5, 6], "line": list("aabb")})
    (axes,) = plots.curves(data, "x", "y", "line").axes
    assert [list(line.get_ydata()) for line in axes.lines] == [[3, 4], [5, 6]]
