"""No plugin can change another's result, status or time."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pelbench

pytestmark = pytest.mark.long

VANDALS = """
    import os
    import numpy as np
    from pelbench import metric

    @metric
    def a_subtracts(pair, result):
        error = pair.truth
        error -= result.flow
        return np.abs(error[..., 0]).mean()

    @metric
    def b_insists(pair, result):
        os.chdir("/")
        np.seterr(all="raise")
        pair.regions.clear(), result.counters.clear()
        result.flow.setflags(write=True)
        result.flow[:] = 9
        return 0

    @metric
    def c_looks(pair, result):
        return np.float64(1) / 0 and pair.truth[0, 0, 0] + result.flow[0, 0, 0]
"""
CLIP = """
    import numpy as np
    from pelbench import Pair, Sequence, dataset

    @dataset
    def clip():
        frame = np.zeros((8, 8), np.uint8)
        yield Sequence("still", lambda: [Pair(frame, frame, np.zeros((8, 8, 2)))] * 3, length=3)
"""
ACCUMULATES = """
    import numpy as np
    from pelbench import method

    KEPT = np.zeros((8, 8, 2), np.float32)

    @method(previous=True)
    def in_place(first, second, *, previous):
        flow = np.zeros((8, 8, 2), np.float32) if previous is None else previous.flow
        flow[..., 0] += 1
        return flow

    @method(previous=True)
    def one_buffer(first, second, *, previous):
        KEPT[..., 0] = 1 + (0 if previous is None else previous.flow[..., 0])
        return KEPT
"""


def test_a_metric_that_writes_works_on_a_copy(project):
    project.write("metrics/vandals.py", VANDALS)
    for name in ("one", "two", "three"):
        project.method(name, "shift = 3")
    project.compute()
    results = project.results()
    found = {name: set(results.by_sequence("tiny", name).a.drop("zero")) for name in ("ee", "a-subtracts", "c-looks")}
    assert found == {"ee": {2}, "a-subtracts": {2}, "c-looks": {4}}


def test_the_stopwatchs_repeats_leave_the_previous_result_alone(project):
    project.write("datasets/clip.py", CLIP)
    project.write("methods/accumulates.py", ACCUMULATES)
    project.compute(only_methods="in-place,one-buffer", only_datasets="clip")
    results = project.results()
    assert [results.series("clip", "still", name, "ee") for name in ("in-place", "one-buffer")] == [[1, 2, 3]] * 2


def test_a_method_has_its_process_to_itself(project):
    project.write("methods/shared.py", "STATE = {'shift': 2}\n")
    header = "from .shared import STATE"
    project.method(
        "a_vandal", "STATE['shift'] = 9; np.seterr(all='raise'); os.chdir('data'); np.full = np.full", header
    )
    project.method("b_victim", "np.float64(1) / 0; open('config.yaml'); shift = STATE['shift']", header)
    project.method("forks", "os.fork() or sys.exit(0); os.wait()")
    project.method("peeks", "import gc; shift += sum(type(each).__name__ == 'Pair' for each in gc.get_objects())")
    for name in ("heavy", "weighty"):
        project.method(name, header="HOARD = np.ones(300_000_000 // 8)")
    shared = "[os.waitpid(pid, 0) for pid in [os.fork() or (time.sleep(0.3), os._exit(0)) for _ in range(6)]]"
    project.method("shares", shared, "HOARD = np.ones(250_000_000 // 8)")
    project.write("methods/block/beside.py", Path("methods/heavy.py").read_text().replace("heavy", "beside"))
    project.methods.append("beside")
    project.configure(memory_mb=600, datasets={"tiny": {"sequences": ["a"]}})
    project.compute("--cores", "1")  # a worker forked from pytest would be charged for a share of pytest's memory
    assert set(project.csv("runs.csv").status) == {"ok"}
    assert project.answers() == dict.fromkeys(project.answers(), 1) | {"b-victim": 2}
    assert not Path("data/results").exists()


def test_no_worker_stays_behind_once_its_plugin_has_been_inspected(project):
    census = "import psutil; print(len(psutil.Process().parent().children()), file=open('census', 'a'))"
    for name in ("one", "two", "three"):
        project.method(name, header=census)
        project.variants(**{f"{name}-far": {"method": name, "shift": 2}})
    project.snakemake("scores", "--dry-run")
    counts = [int(line) for line in (project.folder / "census").read_text().split()]
    assert len(counts) >= 3
    assert max(counts) <= 2  # itself and its guard


def test_importing_pelbench_leaves_the_allocator_alone():
    script = """if True:
        import numpy as np, psutil, pelbench.core.estimation
        before = psutil.Process().memory_info().rss
        arrays = [np.ones(2_000_000) for _ in range(20)]
        del arrays[:-1]
        print((psutil.Process().memory_info().rss - before) // 10**6)
    """
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 50


def test_loading_and_compiling_are_not_timed(project):
    """The methods move the clock forwards instead of waiting, so no real time is asserted."""
    clock = "real = time.process_time; AHEAD = [0]; time.process_time = lambda: real() + AHEAD[0]"
    project.method("loads", "AHEAD[0] += 1000 if AHEAD[0] else 100_000", clock)
    late = "SEEN[second.tobytes()] = 1; now = len(SEEN) == 2 and not {}; AHEAD[0] += 1000 + 1e5 * now; now and {}"
    project.method(
        "compiles", late.format("F.signatures", "F()"), f"{clock}; SEEN = {{}}; import numba; F = numba.njit(lambda: 1)"
    )
    project.method("imports", late.format("'wave' in sys.modules", "__import__('wave')"), f"{clock}; SEEN = {{}}")
    project.method(
        "boasts",
        "AHEAD[0] += 1000; return Result(np.zeros((24, 32, 2)), {'seconds': 0})",
        f"{clock}; from pelbench import Result",
    )
    project.compute()
    assert set(project.results().by_sequence("tiny", "seconds").drop("zero").stack() // 100) == {10}


def test_opencv_gets_one_thread(project):
    pytest.importorskip("cv2")
    project.method("mine", "import cv2; shift = cv2.getNumThreads()")
    project.compute()
    assert project.answers() == {"mine": 1}


def test_times_from_two_machines_are_marked_until_timed_again(project, monkeypatch):
    project.method("unseeded", "shift = np.random.random()")
    project.compute()
    scores = Path("results/scores.csv").read_text()
    project.write("site/sitecustomize.py", "import llvmlite.binding as b; b.get_host_cpu_name = lambda: 'generic'")
    monkeypatch.setenv("PYTHONPATH", "site")
    project.method("later")
    project.command("run", "tables")
    assert "Times come from 2 different machines" in Path("results/tables/leaderboard.md").read_text()
    project.command("run", "tables", "--retime", "--methods", "unseeded")
    assert "machines" not in Path("results/tables/leaderboard.md").read_text()
    assert Path("results/scores.csv").read_text() == scores


def test_time_is_the_processors_with_that_of_children(project):
    """Only what cannot depend on the machine is asserted: a wait costs nothing, and a child's spin what it takes."""
    Path("spin.py").write_text("import time\nend = time.process_time() + 0.2\nwhile time.process_time() < end: pass")
    Path("serve.py").write_text("import sys\nfor line in sys.stdin:\n exec(open('spin.py').read()); print(flush=True)")
    project.method("waits", "time.sleep(0.4)")
    project.method("starts", "subprocess.run([sys.executable, '-S', 'spin.py'])", "import subprocess")
    started = (
        "import subprocess; S = subprocess.Popen([sys.executable, '-S', 'serve.py'], stdin=-1, stdout=-1, bufsize=0)"
    )
    project.method("asks", "S.stdin.write(bytes([10])); S.stdout.readline()", started)
    project.variants(card={"method": "command", "run": "sh card.sh {first} {second} {output}", "device": "a GPU"})
    pelbench.write_flow("still.flo", np.zeros((24, 32, 2)))
    Path("card.sh").write_text("sleep 0.4; cp still.flo $3")
    project.compute(only_sequences="a")
    results = project.results()
    seconds = results.by_sequence("tiny", "seconds").a
    assert seconds["waits"] < 0.18 < min(seconds["starts"], seconds["asks"], seconds["card"] - 0.2)
    assert results.time_caveats() == ["Timed on a GPU, and so not to be ranked with this processor's times: card."]
