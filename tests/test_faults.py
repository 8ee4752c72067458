"""A broken plugin costs only its own cells, and a broken run resumes."""

import os
import signal
from pathlib import Path

import psutil
import pytest
from projects import PELBENCH, wait_until

FAULTS = {
    "raises": ("raise KeyError('the cause')", "error", "the cause"),
    "exits": ("sys.exit(0)", "error", "SystemExit"),
    "vanishes": ("os._exit(0)", "crash", "code 0"),
    "segfaults": ("import ctypes; ctypes.string_at(0)", "crash", "Segmentation"),
    "hangs": ("time.sleep(1000)", "timeout", "timeout_seconds"),
    "leaks": ("hoard = np.ones(2**27); time.sleep(1000)", "out-of-memory", "memory_mb"),
    "spawns_a_leak": (
        "import subprocess; subprocess.run([sys.executable, '-c', 'import time; x = b\"x\" * 2**30; time.sleep(99)'])",
        "out-of-memory",
        "memory_mb",
    ),
    "wrong_shape": ("return np.zeros((2, 2))", "bad-output", "(2, 2)"),
    "infinite": ("shift = np.inf", "bad-output", "inf"),
    "short_blocks": (
        "return __import__('pelbench').Result(np.zeros((24, 32, 2)), blocks=np.ones((9, 5)))",
        "bad-output",
        "(9, 5)",
    ),
    "text": ("return 'flow'", "bad-output", "str"),
}


@pytest.mark.long
def test_each_fault_is_marked_with_its_cause(project):
    for name, (body, _, _) in FAULTS.items():
        project.method(name, body)
    project.method("unimportable", header="import no_such_module")
    project.method("misspelt", "def")
    project.method("works")
    project.compute(timeout_seconds=6, memory_mb=800)
    results = project.results()
    expected = {name.replace("_", "-"): fault[1:] for name, fault in FAULTS.items()}
    expected |= {"unimportable": ("import-error", "no_such_module"), "misspelt": ("import-error", "SyntaxError")}
    for sequence in "ab":  # the second follows a failure in the same job
        runs = results.runs[results.runs.sequence == sequence].set_index("method")
        for name, (status, cause) in expected.items():
            assert (name, runs.status[name], cause in runs.message[name]) == (name, status, True)
            assert (
                cause
                in Path(
                    results.stored_flows.store.log(results.stored_flows.picks["tiny", sequence, name].address)
                ).read_text()
            )
    assert results.mean("tiny", "ee").dropna().to_dict() == {"zero": 1.5, "works": 0.5}


def test_a_method_goes_on_after_each_crash_with_a_log_of_its_own(project):
    project.method("brittle", "print('began'); Path('mended').exists() or os.abort()", "from pathlib import Path")
    assert len(project.compute()) == 4
    results = project.results()
    assert list(results.runs.query("method == 'brittle'").status) == ["crash"] * 2
    for sequence in "ab":
        log = Path(
            results.stored_flows.store.log(results.stored_flows.picks["tiny", sequence, "brittle"].address)
        ).read_text()
        assert log.startswith("began") and log.count("began") == 1
    Path("mended").touch()  # both processes had looked for it
    assert project.compute() == [("brittle", sequence) for sequence in "ab"]


@pytest.mark.long
def test_broken_metrics_and_datasets_cost_only_their_own_values(project):
    for name, body in {"raising": "1 / 0", "crashing": "__import__('os').abort()", "wordy": "return 'good'"}.items():
        project.write(
            f"metrics/{name}.py", f"from pelbench import metric\n@metric\ndef {name}(pair, result):\n  {body}\n"
        )
    project.write("datasets/bad.py", "from pelbench import dataset\n@dataset\ndef bad():\n  __import__('os').abort()\n")
    Path("data/b.frames.npy").write_text("not frames")
    project.compute(only_datasets=["tiny", "bad"])
    results = project.results()
    runs = results.runs.set_index("sequence")
    assert runs.status.to_dict() == {"a": "ok", "b": "bad-data"}
    assert all(f"metric {name} failed" in runs.message["a"] for name in ("raising", "crashing", "wordy"))
    assert results.by_sequence("tiny", "ee").a["zero"] == 1
    assert "The dataset bad failed (crash)" in results.description.texts("fault")[0]


@pytest.mark.long
def test_tables_are_built_after_a_failure_and_it_can_be_retried(project, monkeypatch):
    project.method("flaky", "os.environ['NEED' + 'ED']")
    project.write("studies/broken.py", "from pelbench import study\n@study\ndef broken(results):\n  yield 1 / 0\n")
    printed = project.run("tables", "broken", code=1)
    assert "flaky: error in 2 cells" in printed
    assert "The study broken failed (error): ZeroDivisionError" in printed
    assert "| flaky | failed | failed | failed |" in Path("results/tables/ee-tiny.md").read_text()
    monkeypatch.setenv("NEEDED", "")
    assert "strict mode" in project.command("run", "scores", "--strict", code=1)
    assert "strict mode" in project.command("run", "scores", "--strict", code=1)
    project.command("run", "scores", "--strict", "--retry")
    assert set(project.csv("runs.csv").status) == {"ok"}


def cells_stored():
    return len(list(Path("results/store/cells").glob("*/[!.]*.json.gz")))


def processes_in(folder):
    found = psutil.process_iter(["cwd", "status"])
    return [p for p in found if p.info["cwd"] == str(folder) and p.pid != os.getpid() and p.info["status"] != "zombie"]


@pytest.mark.long
def test_a_run_resumes_after_kills_and_beside_another(project):
    for number in range(5):
        project.method(f"slow_{number}", f"time.sleep(0.4); shift = {number}")
    finished = 0
    for how in ("kill", "interrupt", "kill all"):
        run = project.start(start_new_session=True)
        wait_until(lambda before=finished: cells_stored() > before)
        assert run.poll() is None
        if how == "kill":
            run.kill()
        else:
            os.killpg(run.pid, signal.SIGKILL if how == "kill all" else signal.SIGINT)
        assert run.wait(120) != 0
        wait_until(lambda: not processes_in(project.folder))
        finished = cells_stored()
        assert finished < 12
        assert not Path("results/scores.csv").exists()
    runs = project.start("tables"), project.start("tables")
    assert [run.wait(600) for run in runs] == [0, 0]
    resumed = {name: Path("results", name).read_text() for name in ("scores.csv", "tables/ee-tiny.tex")}

    os.rename("results", "resumed")
    project.command("run", "tables", "-c", "1")
    assert {name: Path("results", name).read_text() for name in resumed} == resumed
    assert set(project.csv("runs.csv").status) == {"ok"}

    Path("results/tables/ee-tiny.tex").unlink()
    assert "Running" not in project.command("run", "tables")
    assert Path("results/tables/ee-tiny.tex").exists()
    assert "Nothing to be done" in project.command("run", "tables")


@pytest.mark.long
@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_a_hung_method_and_its_children_die_with_the_run(project, kill):
    wrapper = "['sh', '-c', 'touch in; sleep 1000; true']"
    project.method("stuck", f"__import__('subprocess').Popen({wrapper}); sum(range(10**14))")
    run = project.start(start_new_session=True)
    wait_until(Path("in").exists)
    kill(run.pid, signal.SIGKILL)
    run.wait()
    wait_until(lambda: not processes_in(project.folder))


@pytest.mark.long
def test_a_full_disk_is_not_blamed_on_the_method(project):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)) if 'FULL' in os.environ else 0"
    project.method("noisy", full)
    assert "File too large" in project.call("env", "FULL=1", *PELBENCH, "run", "scores", code=1).stderr
    assert {("noisy", "a"), ("noisy", "b")} <= set(project.compute())
    assert set(project.results().runs.status) == {"ok"}


@pytest.mark.long
def test_a_higher_limit_tries_again_what_the_old_one_stopped(project):
    project.method("slow", "time.sleep(1.5)")
    project.configure(datasets={"tiny": {"sequences": ["a"]}})
    project.compute(timeout_seconds=1)
    assert list(project.csv("runs.csv").status) == ["ok", "timeout"]
    assert (project.compute(timeout_seconds=1), project.compute()) == ([], [("slow", "a")])
