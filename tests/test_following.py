"""Whatever a plugin learns about a path is an input: after a change, the next run gives the new value."""

import os
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
from projects import command

import pelbench
from pelbench.plugins.contract import texture

pytestmark = pytest.mark.long


def link(target, name):
    Path(name).unlink(missing_ok=True)
    os.symlink(target, name)


def zipped(number):
    with zipfile.ZipFile("lib.zip", "w") as archive:
        archive.writestr("packed.py", f"N = {number}")


def database(number):
    with closing(sqlite3.connect("n.db")) as connection, connection:
        connection.executescript(f"drop table if exists t; create table t(n); insert into t values ({number})")


def hdf5(number):
    with h5py.File("methods/n.h5", "w") as file:
        file["n"] = number


def test_every_way_to_learn_about_a_path(project):
    def text(name):
        return lambda number: project.write(name, str(number))

    def appearing(name, content=""):
        return lambda number: number == 22 and project.write(name, content)

    for folder in ("11", "22", "runs/one", "trials/one", "extra"):
        Path(folder).mkdir(parents=True)
    ways = {
        "resolves": ("int(Path('now').resolve().name)", lambda n: link(str(n), "now")),
        "real_path": ("int(os.path.realpath('latest')[-2:])", lambda n: link(str(n), "latest")),
        "globs": ("22 if glob.glob('runs/*/best.txt') else 11", appearing("runs/one/best.txt")),
        "path_globs": ("22 if list(Path('trials').glob('*/best.txt')) else 11", appearing("trials/one/best.txt")),
        "accesses": ("22 if os.access('flag', os.R_OK) else 11", appearing("flag")),
        "lexists": ("22 if os.path.lexists('dangling') else 11", lambda n: n == 22 and link("nowhere", "dangling")),
        "sizes": ("os.path.getsize('sized')", lambda n: project.write("sized", "." * n)),
        "appends": ("int((file := open('both.txt', 'a+')).seek(0) or file.read())", text("both.txt")),
        "from_zip": ("sys.path.append('lib.zip') or __import__('packed').N", zipped),
        "queries": (
            "sqlite3.connect('file:n.db?mode=ro', uri=True).execute('select n from t').fetchone()[0]",
            database,
        ),
        "redirects": ("int(subprocess.getoutput('cat <in.txt'))", text("in.txt")),
        "cats": ("int(subprocess.getoutput('cat late.txt 2>/dev/null || echo 11'))", appearing("late.txt", "22")),
        "beside": ("__import__('h5py').File(Path(__file__).parent / file)['n'][()]", hdf5),
        "hidden": ("int(open('weights/.n').read())", text("weights/.n")),
        "optional": (
            "sys.path.append('extra') or (22 if importlib.util.find_spec('late') else 11)",
            appearing("extra/late.py"),
        ),
    }
    for name, (expression, change) in ways.items():
        header = "import glob, importlib.util, sqlite3, subprocess; from pathlib import Path"
        project.method(name, f"shift = {expression}", header)
        change(11)
    project.edit(Path("methods/beside.py"), "*,", "*, file='n.h5',")
    project.edit(Path("methods/hidden.py"), "@method", "@method(depends=['weights/'])")
    project.method("logs", "shift = 11; open('log.txt', 'a+').write('.'); os.system('echo 1 >>out.txt')")
    project.configure(datasets={"tiny": {"sequences": ["a"]}})
    project.compute()
    assert project.answers() == {name.replace("_", "-"): 11 for name in [*ways, "logs"]}
    assert project.compute() == []
    for _, change in ways.values():
        change(22)
    assert ("logs", "a") not in project.compute()
    assert project.answers() == {name.replace("_", "-"): 22 for name in ways} | {"logs": 11}


@pytest.mark.parametrize("named_by", ["the config", "the code"])
def test_an_absolute_path_keeps_its_meaning_in_a_copy(project, tmp_path, monkeypatch, named_by):
    weights = project.write("weights.txt", "11")
    source = project.method("mine", f"shift = np.loadtxt(file or {str(weights)!r})")
    project.edit(source, "*,", "*, file='',")
    project.methods = []
    project.variants(far={"method": "mine", "file": str(weights) if named_by == "the config" else ""})
    project.compute()
    project.folder = shutil.copytree(project.folder, tmp_path / "copy")
    monkeypatch.chdir(project.folder)
    assert project.compute() == []
    weights.write_text("22")
    project.compute()
    assert project.answers() == {"far": 22}


def test_a_file_that_a_datasets_parameter_names(project):
    source = """
        import h5py, numpy as np
        from pelbench import Pair, Sequence, dataset

        @dataset
        def packed(*, path: str):
            frame = np.zeros((8, 8), np.uint8)
            return [Sequence("a", lambda: [Pair(frame, frame, np.full((8, 8, 2), (h5py.File(path)["n"][()], 0)))])]
    """
    project.write("datasets/packed.py", source)
    Path("methods").mkdir()
    project.configure(datasets={"packed": {"path": "methods/n.h5"}}, only_datasets=["packed"])
    for number in (11, 22):
        hdf5(number)
        project.compute()
        assert project.results().mean("packed", "ee")["zero"] == number


def test_estimate_runs_a_file_as_it_is_now(project):
    helper = project.write("methods/helper.py", "GAIN = 1\n")
    source = project.method("mine", "shift = 11 * GAIN", "from .helper import GAIN")
    for path, old, new, expected in [(source, "", "", 11), (source, "11", "22", 22), (helper, "1", "2", 44)]:
        project.edit(path, old, new)
        assert pelbench.estimate(texture(), texture(), "mine").flow[0, 0, 0] == expected


def test_estimate_runs_the_files_of_the_present_folder(project, tmp_path, monkeypatch):
    project.method("mine", "shift = 11")
    assert pelbench.estimate(texture(), texture(), "mine").flow[0, 0, 0] == 11
    shutil.copytree(project.folder, tmp_path / "copy")
    project.edit(tmp_path / "copy/methods/mine.py", "11", "22")
    monkeypatch.chdir(tmp_path / "copy")
    assert pelbench.estimate(texture(), texture(), "mine").flow[0, 0, 0] == 22


def test_a_program_that_meets_a_full_disk_is_not_blamed(project):
    script = 'if [ -n "$FULL" ]; then echo \'write error: No space left on device\' >&2; exit 1; fi; cp flow.npy "$3"'
    project.write("program.sh", script)
    np.save("flow.npy", np.full((24, 32, 2), (22.0, 0)))
    project.variants(far={"method": "command", "run": "sh program.sh {first} {second} {output}", "flow_format": "npy"})
    with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match="No space left on device"):
        patch.setenv("FULL", "1")
        project.compute()
    project.compute()
    assert project.answers() == {"far": 22}


def test_a_table_says_which_dataset_it_leaves_out(project):
    project.write("datasets/other.py", Path("datasets/tiny.py").read_text().replace("def tiny", "def other"))
    project.compute(only_datasets=["tiny", "other"])
    assert "out of date" not in command("table", "--format", "csv")
    project.edit(Path("datasets/other.py"), "truth=", "truth=2 * ")
    assert command("table", "--format", "csv").count("no results that are up to date: other.") == 2


def test_a_narrowed_run_does_not_put_another_comparison_out_of_date(project):
    project.method("mine")
    project.configure(comparisons={"paper": {"datasets": ["tiny"]}})
    project.run("tables", "results/comparisons/paper/index/tables.json")
    assert "out of date" not in project.run("tables", only_methods=["zero"])


def test_the_results_of_tune_stay_current(project):
    project.edit(project.method("mine"), "@method", "@method(tune={'shift': (0.0, 3.0)})")
    project.command("tune", "mine", "--datasets", "tiny", "--budget", "2")
    assert "out of date" not in project.run("tables")
    assert "comparisons" not in project.command("clean", "--dry-run")
    assert "Running" not in project.command("tune", "mine", "--datasets", "tiny", "--budget", "2")
