"""Only what depends on a change runs again."""

import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from pelbench.runner import stopwatch
from pelbench.runner.archive import read_run
from pelbench.runner.clean import stale_files
from pelbench.runner.config import config_path, read_config
from pelbench.runner.layout import flow_path, record_path

COUNT_CALLS = "open('calls', 'a').write('.')"
METRIC = "from pelbench import metric\n@metric\ndef mean_u(pair, result):\n    return result.flow[..., 0].mean()\n"


def both(method):
    return [(method, "a"), (method, "b")]


def edit(path, old, new):
    """With the old modification time, as some tools leave it."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_code_parameters_and_frames(project):
    helper = project.write("methods/helper.py", "GAIN = 1\n")
    source = project.method("mine", "shift *= GAIN", "from .helper import GAIN")
    project.method("other")
    project.configure(methods={"far": {"method": "other", "shift": 3}, "same": {"method": "other", "shift": 1}})
    assert project.compute() == both("far") + both("mine") + both("other") + both("zero")  # `same` shares its cells

    for path in project.folder.rglob("*"):
        path.touch()
    assert project.compute() == []

    edit(helper, "1", "2")
    assert project.compute() == both("mine")
    assert project.results().by_sequence("tiny", "ee").loc["mine"].tolist() == [1, 0]
    edit(helper, "2", "1")
    assert project.compute() == []
    assert project.results().by_sequence("tiny", "ee").loc["mine"].tolist() == [0, 1]

    edit(source, "*=", "+=")
    project.configure(methods={"far": {"method": "other", "shift": 4}})
    assert project.compute() == both("far") + both("mine")

    project.sequence("b", 3)
    assert {sequence for _, sequence in project.compute()} == {"b"}


def test_a_new_metric_or_truth_reruns_no_method(project):
    project.method("mine", COUNT_CALLS)
    project.method("broken", COUNT_CALLS + "; 1 / 0")
    project.compute()
    calls = Path("calls").read_text()
    project.write("metrics/mean_u.py", METRIC)
    np.save("data/a.frames.truth.npy", np.full((24, 32, 2), (5, 0), np.float32))
    project.compute()
    results = project.results()
    assert (results.mean("tiny", "mean-u")["mine"], results.by_sequence("tiny", "ee").a["mine"]) == (1, 4)
    assert Path("calls").read_text() == calls


def test_flows_are_stored_losslessly_with_their_provenance(project):
    project.method("mine", "shift = 0.1")
    project.compute()
    results = project.results()
    assert (next(results.flows("tiny", "a", "mine")).flow == np.float32([0.1, 0])).all()
    run = read_run(Path(flow_path(results.cells["tiny", "a", "mine"])))
    assert (run["format"], run["provenance"]["parameters"]) == (1, {"shift": 1.0})
    assert run["provenance"]["versions"]["numpy"] == np.__version__


@pytest.mark.parametrize("path_of", [flow_path, record_path])
def test_a_damaged_or_deleted_file_is_rebuilt(project, path_of):
    project.compute()
    damaged, deleted = (Path(path_of(project.results().cells["tiny", name, "zero"])) for name in "ab")
    content = bytearray(damaged.read_bytes())
    content[80] ^= 1
    damaged.write_bytes(content)
    deleted.unlink()
    assert project.compute() == both("zero")
    assert project.compute() == []
    assert project.results().mean("tiny", "ee")["zero"] == 1.5


def test_storing_flows_can_be_turned_off(project):
    project.configure(store_flows=False)
    project.compute()
    assert (list(Path("results").rglob("*.npz")), project.compute()) == ([], [])
    assert project.compute(store_flows=True) == both("zero")


def test_time_excludes_compilation(monkeypatch):
    clock = iter([0, 100, 200, 201])  # the call that compiles, then the one that counts
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    monkeypatch.setattr(stopwatch, "_LONG_SECONDS", 1000)
    compiled = numba.njit(lambda: 7)
    assert stopwatch.timed(lambda: compiled, warm=True) == (7, 1)


def test_a_command_and_flows_made_elsewhere_follow_their_files(project):
    script = project.write(
        "my flow.py",
        """
        import sys, numpy as np, PIL.Image
        np.save(sys.argv[3], np.full((*np.array(PIL.Image.open(sys.argv[1])).shape, 2), (2.0, 0)))
        """,
    )
    Path("flows/tiny").mkdir(parents=True)
    shutil.copy("data/a.frames.truth.npy", "flows/tiny/a.npy")
    run = f"'{sys.executable}' 'my flow.py' {{first}} {{second}} {{output}} '; touch hacked'"
    program = {"method": "command", "run": run, "flow_format": "npy"}
    project.configure(methods={"program": program, "made": {"method": "precomputed", "folder": "flows"}})
    project.compute()
    results = project.results()
    errors = results.by_sequence("tiny", "ee")
    assert (errors.loc["program"].tolist(), errors.a["made"], Path("hacked").exists()) == ([1, 0], 0, False)
    assert "flows/tiny/b.flo" in results.runs.set_index(["method", "sequence"]).message["made", "b"]
    assert results.by_sequence("tiny", "seconds").loc["made"].isna().all()

    edit(script, "2.0", "3.0")
    shutil.copy("data/b.frames.truth.npy", "flows/tiny/b.npy")
    assert project.compute() == both("made") + both("program")


def test_clean_removes_stale_results_and_nothing_else(project):
    source = project.method("mine")
    project.configure(quick={"methods": ["zero"], "datasets": ["tiny"]})
    project.compute()
    old = project.results().cells
    edit(source, "1.0", "2.0")
    project.compute()
    for mine in ("results/notes.txt", "results/store/cells/notes.npz"):
        Path(mine).write_text("keep")
    project.methods.remove("mine")  # left out for now, but still wanted
    project.configure()
    expected = {Path(path(old["tiny", name, "mine"])) for name in "ab" for path in (flow_path, record_path)}
    assert set(stale_files(read_config(config_path()))) == expected
