import os
from pathlib import Path

import pytest

# Tests never reach the network; those of the downloader lift this for their own loopback server.
os.environ["PELBENCH_OFFLINE"] = "1"
os.environ.pop("PELBENCH_VENV", None)  # a test of ./run would rebuild the environment that the tests are running in
if os.path.isdir(os.environ.get("PELBENCH_MIRROR", "")):
    os.environ["PELBENCH_MIRROR"] = str(Path(os.environ["PELBENCH_MIRROR"]).resolve())


@pytest.fixture(scope="session")
def mirror():
    """The folder of real data."""
    folder = os.environ.get("PELBENCH_MIRROR", "")
    if not os.path.isdir(folder):
        pytest.skip("needs real data: set PELBENCH_MIRROR to a folder that holds it")
    return Path(folder)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A user's working folder, with a space and an accent in its path."""
    from projects import Project

    (folder := tmp_path / "my étude").mkdir()
    monkeypatch.chdir(folder)
    return Project(folder)


def pytest_collection_modifyitems(items):
    """The two longest go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_studies.py", "test_stored_scores.py"))


@pytest.fixture
def always_shared(monkeypatch):
    """Threads share even a frame that is too small to gain by it."""
    monkeypatch.setattr("pelbench.compiled.threads.LEAST_VALUES", 1)
