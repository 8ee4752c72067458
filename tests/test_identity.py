"""Scores, scenes and tuning marks go by content, and never by a name."""

import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from projects import command

import pelbench
from pelbench.report.origins import tuned_on
from pelbench.report.ranking import Standing

pytestmark = pytest.mark.long

SCRIPT = """
    import sys
    import numpy as np
    from tools import helper
    np.save(sys.argv[1], np.full((24, 32, 2), (helper.SHIFT, 0)))
"""
SHIFTS = """
    import numpy as np
    from pelbench import Pair, Sequence, dataset

    def pairs():
        for seed, shift in enumerate((1, 1, 1, 2)):
            first = np.pad(np.random.default_rng(seed).integers(0, 255, (24, 24), np.uint8), 4, "edge")
            yield Pair(first, np.pad(first, ((0, 0), (shift, 0)), "edge")[:, :32])

    @dataset
    def shifts():
        yield Sequence("clip", pairs, length=4)
"""


@pytest.mark.parametrize("reading", ['os.environ["MY_U"]', 'os.getenv("MY_U", 1)'])
def test_a_variable_that_a_method_reads_is_followed(project, monkeypatch, reading):
    project.method("mine", f"shift = float({reading})")
    for value in (2, 3):
        monkeypatch.setenv("MY_U", str(value))
        project.compute()
        assert project.answers() == {"mine": value}
    assert project.compute() == []


@pytest.mark.parametrize("path", ['"models/weights.h5"', 'os.path.join("models", "weights.h5")'])
def test_a_file_that_a_compiled_library_opens_is_followed(project, path):
    project.method("mine", f"shift = h5py.File({path})['u'][()]", "import h5py")
    Path("models").mkdir()
    for value in (2, 3):
        with h5py.File("models/weights.h5", "w") as file:
            file["u"] = value
        project.compute()
        assert project.answers() == {"mine": value}
    assert project.compute() == []


def test_what_a_commands_script_imports_and_reads_is_followed(project, monkeypatch):
    project.write("bin/flow.py", SCRIPT)
    project.write("bin/go.sh", f"echo $EXTRA >> log.txt\n{sys.executable} -B bin/flow.py $3")
    run = "sh bin/go.sh {first} {second} {output}"
    project.variants(mine={"method": "command", "run": run, "flow_format": "npy"})
    for value in (2, 3):
        project.write("bin/tools/helper.py", f"SHIFT = {value}")
        project.compute(only_sequences="a")
        assert project.answers() == {"mine": value}
    assert project.compute(only_sequences="a") == []
    monkeypatch.setenv("EXTRA", "1")
    assert project.compute(only_sequences="a") == [("mine", "a")]


def test_one_scene_under_two_kinds_of_damage_counts_once(project):
    entries = {each: {"dataset": "generated-damage", "corruption": each, "count": 3} for each in ("snow", "fog")}
    project.configure(datasets=entries, only_datasets=list(entries))
    project.compute()
    standing = Standing(project.results(), list(entries), "ee")
    assert (len(standing.cells), len(standing.scenes.columns)) == (6, 3)


def test_tuning_on_test_frames_under_another_name_is_starred(project):
    project.method("mine")
    project.configure(datasets={"dev": {"dataset": "generated-small", "split": "development", "count": 1}})
    project.variants(best={"method": "mine", "shift": 2, "tuned_on": ["dev"]})
    first = next(iter(pelbench.load_dataset("generated-small")))
    project.compute(only_datasets="generated-small", only_sequences=first)
    assert tuned_on(project.results(), [("generated-small", first)]) == {"best"}


@pytest.mark.parametrize(
    ("header", "call"),
    [
        ("import pelbench", "pelbench.estimate(first, second, 'inner')"),
        ("import pelbench", "pelbench.estimate(first, second, 'best')"),
        ("from .inner import inner", "inner(first, second)"),
    ],
)
def test_a_method_inherits_the_stars_of_one_that_it_calls(project, header, call):
    project.edit(project.method("inner"), "@method", "@method" if "best" in call else "@method(tuned_on=['tiny/a'])")
    project.variants(best={"method": "inner", "shift": 2, "tuned_on": ["tiny/a"]})
    project.method("outer", call, header)
    project.compute()
    row = next(line for line in command("table", "--methods", "outer").splitlines() if line.startswith("| outer"))
    assert ["*" in cell.replace("**", "") for cell in row.split("|")[2:4]] == [True, False]


def test_exact_predictions_count_in_a_mean_psnr(project):
    project.write("datasets/shifts.py", SHIFTS)
    body = "shift = 1 if np.array_equal(first[:, :-1], second[:, 1:]) else {}"
    project.method("exact", body.format(1.6))
    project.method("near", body.replace("= 1 if", "= 1.05 if").format(1.5))
    project.compute(only_datasets="shifts", only_metrics="psnr", exclude=[])
    results = project.results()
    exact, near = (np.array(results.series("shifts", "clip", name, "psnr")) for name in ("exact", "near"))
    assert (exact > near).all() and np.isfinite(exact).all()
    assert results.mean("shifts", "psnr")["exact"] == pytest.approx(exact.mean())
