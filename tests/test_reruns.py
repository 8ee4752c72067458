"""After any change, the next run gives the new value and runs nothing else."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from projects import wait_until

from pelbench.engine.store.migration import read_record

COUNT_CALLS = "open('calls', 'a').write('.')"
METRIC = "from pelbench import metric\n@metric\ndef mean_u(pair, result):\n    return result.flow[..., 0].mean()\n"


def both(*methods):
    return sorted((method, sequence) for method in methods for sequence in "ab")


def test_code_parameters_and_frames(project):
    helper = project.write("methods/helper.py", "GAIN = 1\n")
    source = project.method("mine", "shift *= GAIN", "from .helper import GAIN")
    project.method("other")
    project.variants(far={"method": "other", "shift": 3}, same={"method": "other", "shift": 1})
    assert project.compute() == both("far", "mine", "other", "zero")  # `same` shares its cells

    for path in (path for folder in ("methods", "datasets", "data") for path in Path(folder).iterdir()):
        path.touch()
    project.edit(helper, "GAIN", '"""A docstring."""\n\n# and a comment\nGAIN')
    assert project.compute() == []

    project.edit(helper, "1", "2")
    assert (project.compute(), project.answers()["mine"]) == (both("mine"), 2)
    project.edit(helper, "2", "1")
    assert (project.compute(), project.answers()["mine"]) == ([], 1)

    project.edit(source, "*=", "+=")
    project.variants(far={"method": "other", "shift": 4})
    assert project.compute() == both("far", "mine")

    project.sequence("b", 3)
    project.sequence("c", 3)
    assert {sequence for _, sequence in project.compute()} == {"b", "c"}


@pytest.mark.long
def test_everything_that_a_method_uses_is_followed(project, monkeypatch, tmp_path):
    """Each method gets the number 11 in its own way."""
    elsewhere, number = tmp_path / "elsewhere", "N = 11\n"
    monkeypatch.setenv("PYTHONPATH", str(elsewhere))
    monkeypatch.setenv("PATH", f"{elsewhere}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MY_SETTING", "11")
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    by_path = "s = u.spec_from_file_location('x', 'by path.py'); s.loader.exec_module(m := u.module_from_spec(s))"
    ways = {
        "opens": ("weights.txt", "11", "shift = np.loadtxt('weights.txt')", ""),
        "at_import": ("early.txt", "11", "shift = N", "N = int(open('early.txt').read())"),
        "in_a_thread": (
            "t.txt",
            "11",
            "(shift,) = Pool().map(np.loadtxt, ['t.txt'])",
            "from concurrent.futures import ThreadPoolExecutor as Pool",
        ),
        "package": (elsewhere / "mine/deep.py", number, "shift = N", "from mine.deep import N"),
        "computed": ("beside.py", number, "shift = __import__('importlib').import_module('be' + 'side').N", ""),
        "by_path": ("by path.py", number, f"{by_path}; shift = m.N", "import importlib.util as u"),
        "program": (
            elsewhere / "say",
            "#!/bin/sh\necho 11",
            "shift = int(run(['say']))",
            "from subprocess import check_output as run",
        ),
    }
    files = [project.write(file, content) for file, content, _, _ in ways.values()]
    (elsewhere / "say").chmod(0o755)
    for name, (_, _, body, header) in ways.items():
        project.method(name, body, header)
    files.append(project.method("inner", "shift = 11"))
    project.method("outer", "return estimate(first, second, 'inner')", "from pelbench import estimate")
    project.method("lists", "shift = max(map(int, os.listdir('numbers')))")
    project.write("numbers/11", "")
    project.method("probes", "shift = 22 if os.path.exists('flag') else 11")
    # libc stands for a compiled library, which opens files unseen.
    unseen = "libc = ctypes.CDLL(None); shift = int(os.read(libc.open({}.encode(), 0), 9))"
    project.edit(project.method("named", unseen.format("file"), "import ctypes"), "*,", "*, file='named.txt',")
    declared = project.method("declared", unseen.format("'hidden/n'"), "import ctypes")
    project.edit(declared, "@method", "@method(depends=['hidden/'])")
    variable = project.method("variable", "shift = int(os.environ['MY_SETTING'])")
    project.edit(variable, "@method", "@method(depends=['$MY_SETTING'])")
    files += [project.write("named.txt", "11"), project.write("hidden/n", "11"), project.write("imported.py", number)]
    project.write(
        "script.py", "import sys, numpy, imported; numpy.save(sys.argv[3], numpy.full((24, 32, 2), (imported.N, 0)))"
    )
    run = f"'{sys.executable}' -B script.py {{first}} {{second}} {{output}}"
    project.variants(script={"method": "command", "run": run, "flow_format": "npy", "depends": ["imported.py"]})
    project.method("apart", "shift = 11; " + COUNT_CALLS)
    project.configure(datasets={"tiny": {"sequences": ["a"]}})

    project.compute()
    assert project.answers() == dict.fromkeys(project.answers(), 11)
    assert project.compute() == []
    for path in files:
        project.edit(path, "11", "22")
    project.write("numbers/22", "")
    project.write("flag", "")
    monkeypatch.setenv("MY_SETTING", "22")
    rerun = {method for method, _ in project.compute()}
    assert (len(rerun), project.answers()) == (15, dict.fromkeys(rerun, 22) | {"apart": 11})


@pytest.mark.long
def test_a_librarys_version_and_a_module_that_was_missing(project, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "site")
    project.write("site/lib/__init__.py", "")
    project.write("site/the_lib-1.dist-info/RECORD", "lib/__init__.py,,\n")
    version = project.write("site/the_lib-1.dist-info/METADATA", "Name: the-lib\nVersion: 1.0\n")
    project.method("user", "import lib")
    project.method(
        "picky",
        "find_spec('extra') or (_ for _ in ()).throw(Skipped('no'))",
        "from importlib.util import find_spec; from pelbench import Skipped",
    )
    project.compute()
    assert set(project.csv("runs.csv").query("method == 'picky'").status) == {"skipped"}
    project.edit(version, "1.0", "1.1")
    project.write("site/extra.py", "")
    assert (project.compute(), set(project.csv("runs.csv").status)) == (both("picky", "user"), {"ok"})
    results = project.results()
    origin = read_record(results.stored_flows.store, results.stored_flows.picks["tiny", "a", "user"].address).provenance
    assert (origin.versions["the-lib"], origin.versions["numpy"], origin.parameters) == (
        "1.1",
        np.__version__,
        {"shift": 1},
    )


@pytest.mark.long
def test_the_data_behind_a_sequence_without_files(project):
    project.edit(Path("datasets/tiny.py"), ', (path,), (path.with_suffix(".truth.npy"),)', "")
    project.method("mine")
    project.compute()
    project.sequence("b", 22)
    assert project.compute() == [("mine", "b"), ("zero", "b")]
    assert project.results().by_sequence("tiny", "ee").b["zero"] == 22
    project.edit(Path("datasets/tiny.py"), "truth=", "truth=2 * ")
    assert (project.compute(), project.results().by_sequence("tiny", "ee").b["zero"]) == ([], 44)


@pytest.mark.long
def test_an_edit_after_planning_is_not_stored_as_the_old_code(project):
    project.method("a_gate", "open('reached', 'w'); [time.sleep(0.05) for _ in iter(lambda: os.access('go', 0), True)]")
    source = project.method("mine", "shift = 11")
    run = project.start("scores")
    wait_until(Path("reached").exists)
    project.edit(source, "11", "22")
    Path("go").touch()
    assert run.wait(120) == 0
    assert "Out of date already: mine" in project.results().description.notes[0].text
    project.edit(source, "22", "11")
    assert (project.compute(), project.answers()["mine"]) == (both("mine"), 11)


def test_a_new_metric_or_truth_reruns_no_method(project):
    project.method("mine", COUNT_CALLS)
    project.method("broken", COUNT_CALLS + "; 1 / 0")
    project.compute()
    calls = Path("calls").read_text()
    metric = project.write("metrics/mean_u.py", METRIC.replace(".mean()", ".mean() * float(open('gain').read())"))
    project.write("gain", "1")
    np.save("data/a.frames.truth.npy", np.full((24, 32, 2), (5, 0), np.float32))
    project.compute()
    results = project.results()
    assert (results.mean("tiny", "mean-u")["mine"], results.by_sequence("tiny", "ee").a["mine"]) == (1, 4)
    project.write("gain", "3")
    project.edit(metric, "@metric", "UP = 'higher'\n@metric(better=UP)")
    project.compute()
    results = project.results()
    assert (results.mean("tiny", "mean-u")["mine"], results.metrics["mean-u"].better) == (3, "higher")
    assert Path("calls").read_text() == calls


@pytest.mark.parametrize("kind", ["flow", "record"])
def test_a_damaged_or_deleted_file_is_rebuilt_with_its_scores(project, kind):
    project.method("unseeded", "shift = 1 + np.random.random()")
    project.compute()
    results = project.results()
    damaged, deleted = (
        Path(getattr(results.stored_flows.store, kind)(results.stored_flows.picks["tiny", name, "unseeded"].address))
        for name in "ab"
    )
    content = bytearray(damaged.read_bytes())
    content[80] ^= 1
    damaged.write_bytes(content)
    deleted.unlink()
    assert (project.compute(), project.compute()) == (both("unseeded"), [])
    flow = next(project.results().flows("tiny", "a", "unseeded")).flow
    assert project.answers()["unseeded"] == pytest.approx(flow[0, 0, 0], abs=1e-3)


@pytest.mark.long
def test_flows_are_stored_losslessly_or_not_at_all(project):
    project.method("mine", "shift = 0.1")
    project.configure(store_flows=False)
    project.compute()
    assert (list(Path("results").rglob("*.npz")), project.compute()) == ([], [])
    project.compute(store_flows=True)
    assert (next(project.results().flows("tiny", "a", "mine")).flow == np.float32([0.1, 0])).all()


@pytest.mark.long
def test_a_command_and_flows_made_elsewhere_follow_their_files(project):
    script = project.write(
        "my flow.py",
        """
        import sys, numpy as np, PIL.Image
        np.save(sys.argv[3], np.full((*np.array(PIL.Image.open(sys.argv[1])).shape, 2), (2.0, 0)))
        """,
    )
    for dataset, sequence in {"tiny": "a", "again": "b"}.items():
        Path(f"flows/{dataset}").mkdir(parents=True)
        shutil.copy(f"data/{sequence}.frames.truth.npy", f"flows/{dataset}/a.npy")
    run = f"'{sys.executable}' 'my flow.py' {{first}} {{second}} {{output}} '; touch hacked'"
    project.variants(program={"method": "command", "run": run, "flow_format": "npy"})
    project.variants(made={"method": "precomputed", "folder": "flows"})
    project.configure(datasets={"again": {"dataset": "tiny", "sequences": ["a"]}}, only_datasets=["tiny", "again"])
    project.compute()
    results = project.results()
    errors = results.by_sequence("tiny", "ee")
    assert (errors.loc["program"].tolist(), errors.a["made"], Path("hacked").exists()) == ([1, 0], 0, False)
    assert results.by_sequence("again", "ee").a["made"] == 1
    assert "flows/tiny/b.flo" in results.runs.set_index(["method", "dataset", "sequence"]).message["made", "tiny", "b"]
    assert results.by_sequence("tiny", "seconds").loc["made"].isna().all()

    project.edit(script, "2.0", "3.0")
    shutil.copy("data/b.frames.truth.npy", "flows/tiny/b.npy")
    assert set(project.compute()) == set(both("made", "program"))


@pytest.mark.long
def test_rerun_forgets_a_method_everywhere(project, monkeypatch):
    project.method("inner", "shift = float(os.environ['UNSEEN'])")
    project.method("outer", "return estimate(first, second, 'inner')", "from pelbench import estimate")
    project.method("apart")
    monkeypatch.setenv("UNSEEN", "11")
    project.compute()
    monkeypatch.setenv("UNSEEN", "22")
    assert project.compute("--rerun", "inner", "--dry-run") == []
    assert project.compute("--rerun", "inner", "--sequences", "a") == [("inner", "a"), ("outer", "a")]
    assert project.answers() == {"inner": 22, "outer": 22, "apart": 1}
    assert project.compute() == [("inner", "b"), ("outer", "b")]
    assert "Did you mean 'inner'" in project.command("run", "--rerun", "iner", code=1)


@pytest.mark.long
def test_a_new_version_of_scoring_runs_no_method(project, monkeypatch):
    project.compute()
    project.write("site/sitecustomize.py", "from pelbench.engine.store import versions; versions.SCORING += 1")
    monkeypatch.setenv("PYTHONPATH", "site")
    assert (project.compute("--strict"), "2 cells to do" in project.printed) == ([], True)
    project.edit(Path("site/sitecustomize.py"), "SCORING", "ESTIMATION")
    assert project.compute("--strict") == both("zero")


@pytest.mark.long
def test_results_stay_current_when_their_folder_moves(project, tmp_path, monkeypatch):
    project.method("mine", "shift = np.loadtxt('weights.txt')")
    project.write("weights.txt", "2")
    project.compute()
    project.folder = shutil.copytree(project.folder, tmp_path / "moved")
    monkeypatch.chdir(project.folder)
    assert project.compute() == []


def test_a_path_in_depends_that_does_not_exist_is_named(project):
    project.edit(project.method("mine"), "@method", "@method(depends=['wieghts/'])")
    project.compute()
    assert "The method mine depends on wieghts/, which does not exist." in project.printed


@pytest.mark.long
def test_clean_removes_stale_cells_and_nothing_else(project):
    source = project.method("mine")
    project.compute()
    old = project.results()
    project.edit(source, "1.0", "2.0")
    project.compute()
    for mine in ("results/notes.txt", "results/store/cells/notes.npz", "results/tables/mine.tex"):
        project.write(mine, "keep")
    project.methods.remove("mine")  # left out for now, but still wanted
    project.configure()
    project.compute()
    before = project.snapshot()
    project.command("clean")
    removed = {name for name in before.keys() - project.snapshot().keys() if "/uses/" not in name}
    cells = [old.stored_flows.picks["tiny", name, "mine"].address for name in "ab"]
    assert removed == {f"results/store/cells/{cell}.{suffix}" for cell in cells for suffix in ("npz", "json.gz")}
    assert project.compute("--methods", "mine") == []
