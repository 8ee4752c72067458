"""Development and test data, and the scene as the unit of evidence."""

import re
from pathlib import Path

import pandas as pd
import pytest
from projects import Project, command

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("splits")]  # so that their run is made once

DRAWN = """
    import numpy as np
    from pelbench import Pair, Sequence, dataset

    def pairs(name, shift):
        frame = np.full((8, 8), len(name) + 10 * shift, np.uint8)
        return lambda: [Pair(frame, frame, np.full((8, 8, 2), (shift, 0)))]

    @dataset(track="toy", split="test")
    def drawn(*, seed: int = 0, count: int = 8, scene: str = ""):
        shifts = np.random.default_rng(seed).uniform(2.9, 3.3, count)
        return [Sequence(f"s{n}", pairs(f"s{n}", shift), scene=scene) for n, shift in enumerate(shifts)]
"""
DATASETS = {"tiny": {"track": "toy"}, "mine": {"dataset": "drawn", "seed": 7, "split": "development", "track": ""}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("splits")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        project = Project(folder)
        project.write("datasets/drawn.py", DRAWN)
        project.method("overfit")
        project.variants(
            honest={"method": "overfit", "shift": 2.5, "tuned_on": ["mine"]},
            sweep={"method": "overfit", "grid": {"shift": [1.4, 2]}},
        )
        project.configure(datasets=DATASETS, only_datasets=["tiny", "drawn"])
        project.run()
    return project


@pytest.fixture
def toy(finished, monkeypatch):
    monkeypatch.chdir(finished.folder)
    return finished


def test_a_track_ranks_on_test_data_with_the_development_figure_beside_it(toy):
    table = pd.read_csv("results/tables/track-toy.csv", index_col="Method")
    assert table.index[0] == "honest"
    assert table.loc["honest", ["Place", "Development", "Development: place"]].tolist() == pytest.approx(
        [1, 0.75**0.5, 4]
    )
    assert table.loc["honest", "95% from"] < table.loc["honest", "drawn"] < table.loc["honest", "95% to"]
    text = Path("results/tables/track-toy.md").read_text()
    assert "is better on 8 of 8 test scenes (drawn). That lead is significant (p = 0.03)." in text
    assert "Tuned on other scenes from the generator of drawn: honest." in text
    assert "Tuned on test data" not in text
    assert "That lead is significant" in Path("results/report.html").read_text()
    assert Path("results/figures/critical-difference-toy.pdf").exists()


def test_a_sweep_chooses_on_development_data_and_reports_on_test_data(toy):
    table = pd.read_csv("results/tables/sweep-sweep.csv", index_col="Method")
    assert table.Chosen.dropna().to_dict() == {"sweep[shift=1.4]": "yes"}
    assert table["Held out"].idxmin() == "sweep[shift=2]"


def test_split_chooses_the_data_of_a_table_and_a_figure(toy):
    assert "on drawn." in command("table", "--split", "test")
    assert "on tiny." in command("table", "--split", "development")
    assert "no test data among tiny" in command("table", "--split", "test", "--datasets", "tiny", code=1)
    assert "8 test scenes" in command("figure", "critical-difference", "--split", "test", "-o", "cd.png")
    assert "(n = 2)" in command("figure", "critical-difference", "--split", "development", "-o", "cd.png")


def test_too_few_scenes_are_never_called_no_difference(toy):
    printed = command("table", "--significance", "honest", "--datasets", "tiny")
    assert "tiny: Too few scenes to tell (n = 2)" in printed
    assert "differs significantly" not in printed


def test_variants_of_one_scene_count_once_and_tuning_on_test_data_is_marked(project):
    project.write("datasets/drawn.py", DRAWN)
    project.method("mine")
    project.variants(cheat={"method": "mine", "shift": 3, "tuned_on": ["drawn/s1"]})
    damaged = {"dataset": "degraded", "source": {"dataset": "drawn", "scene": "one"}, "flash": 5, "track": "toy"}
    datasets = {"drawn": {"scene": "one"}, "damaged": damaged}
    project.configure(datasets=datasets, only_datasets=["tiny", *datasets])
    project.run("tables", split="test")
    assert list(project.results().datasets) == list(datasets)
    text = Path("results/tables/track-toy.md").read_text()
    assert "1 of 1 test scene (drawn, damaged). Too few scenes to tell (n = 1)" in text
    assert "Tuned on test data, which is then no test of it: cheat." in text
    assert project.csv("tables/track-toy.csv")["95% from"].tolist() == [""] * 3
    assert re.search(
        r"none of the chosen datasets is test data", project.run("tables", split="test", only_datasets="tiny", code=1)
    )


def test_tune_chooses_on_development_data_and_reports_on_test_data(project):
    project.write("datasets/drawn.py", DRAWN)
    project.edit(project.method("mine"), "@method", "@method(tune={'shift': [1.5, 3.0]})")
    project.edit(Path("methods/mine.py"), "= 1.0", "= 0.0")
    printed = project.command("tune", "mine", "--datasets", "drawn,tiny", "--budget", "4")
    assert "chosen on tiny; held out are drawn." in printed
    assert 'shift: 1.5, tuned_on: ["tiny"]' in printed


def test_no_built_in_method_is_tuned_on_test_data():
    from pelbench import plugins

    test_data = {name for name in plugins.names("dataset") if plugins.load("dataset", name).options["split"] == "test"}
    assert {"stereo", "generated-small"} <= test_data
    for name in plugins.names("method"):
        tuned_on = plugins.load("method", name).options["tuned_on"]
        for entry in tuned_on({"checkpoint": "mix"}) if callable(tuned_on) else tuned_on:
            assert entry.partition("/")[0] not in test_data or entry.endswith("/other-seeds")
