"""Tracks, tuning and its marks, and runs that store no flows."""

from pathlib import Path

import pytest

from pelbench import plugins
from pelbench.plugins import load
from pelbench.plugins.discovery import discover
from pelbench.plugins.parameters import resolve
from pelbench.plugins.trials import trials

SHIFTER = """
    import numpy as np
    from pelbench import method

    @method(tuned_on=["tiny/a"], tune={"shift": (0.0, 4.0)}, caveat="a toy")
    def shifter(first, second, *, shift: float = 0.5):
        return np.full((*first.shape, 2), (shift, 0))
"""


@pytest.mark.long
def test_tracks_mark_what_was_tuned_and_pictures_need_no_stored_flows(project):
    project.write("methods/shifter.py", SHIFTER)
    project.methods.append("shifter")
    project.variants(kept={"method": "shifter", "shift": 1.5, "store_flows": True, "tuned_on": ["tiny/b"]})
    project.configure(datasets={"tiny": {"track": "my track"}}, store_flows=False)
    assert "6 cells to do, in about" in project.run()
    table = project.csv("tables/track-my-track.csv").set_index("Method")
    assert table.loc["shifter", ["Place", "tiny", "95% from"]].tolist() == [2, pytest.approx(0.75**0.5), ""]
    text = Path("results/tables/ee-tiny.md").read_text()
    assert r"| shifter (a toy) | **0.500**\* | <ins>1.500</ins> |" in text and r"**0.500**\* | **0.500**\* |" in text
    assert "kept (a toy)" in Path("results/tables/tracks.tex").read_text()
    results = project.results()
    assert [results.stored_flows.is_whole(("tiny", "a", name)) for name in ("kept", "shifter")] == [True, False]
    assert (results.stored_flows.first(("tiny", "a", "shifter")) == (0.5, 0)).all()
    assert len(list(Path("results/pictures").glob("*/*-error.jpg"))) == 6


def test_a_run_that_the_disk_cannot_hold_stops_at_once(project):
    source = "from pelbench import *\n@dataset\ndef vast(): return [Sequence('s', list, length=10**9, pixels=10**7)]"
    project.write("datasets/vast.py", source)
    assert "`store_flows: false`" in project.command(
        "run", "--datasets", "vast", "--config", "store_flows=true", code=1
    )


@pytest.mark.long
def test_tune_chooses_on_some_sequences_and_reports_on_the_others(project):
    project.write("methods/shifter.py", SHIFTER)
    printed = project.command("tune", "shifter", "--datasets", "tiny", "--budget", "12")
    row = project.csv("comparisons/tune/tables/tuning.csv").iloc[0]
    shift = float(row.Chosen.removeprefix("shift="))
    assert abs(shift - 1) < 0.25 and row["Held out, tuned"] == pytest.approx(2 - shift)
    Path("config.yaml").write_text("methods:\n" + next(line for line in printed.splitlines() if "-tuned:" in line))
    assert f"shift = {shift}" in project.command("describe", "shifter-tuned")
    assert "shifter[shift" not in project.command("table", "--datasets", "tiny")


@pytest.mark.parametrize("name", [name for name, entry in discover("method").items() if not entry.required])
def test_every_method_names_data_that_exists_and_ranges_to_tune(name):
    options = load("method", name).options
    assert {each.partition("/")[0] for each in options.get("tuned_on", ())} <= discover("dataset").keys()
    if name != "zero":
        assert options["tune"]["normalise"] == [False, True]
        for entry in trials(name, name, {}, 20).values():
            resolve(
                plugins.load("method", name), {k: v for k, v in entry.items() if k not in ("method", "store_flows")}
            )


@pytest.mark.long
def test_a_method_that_declines_or_crashes_has_no_place_however_the_run_was_chosen(project):
    for number in range(8):
        project.sequence(f"s{number}", 1)
    project.method("honest", "shift = 1.25")
    project.method("picky", "return np.where(np.arange(32)[:, None] == 0, [1, 0], np.nan) * np.ones((24, 1, 1))")
    project.method("crashing", "assert np.abs(np.roll(first, 1, 1) - second)[:, 4:-4].max() < 1")
    project.configure(datasets={"tiny": {"track": "mine"}}, comparisons={"paper": {"metrics": ["ee"]}})
    project.run("tables", "paper")
    for folder in ("", "comparisons/paper/"):
        board, track = (project.csv(f"{folder}tables/{name}.csv") for name in ("leaderboard", "track-mine"))
        assert dict(zip(board.Method, board.Place, strict=True)) == {
            "honest": "1",
            "zero": "2",
            "picky": "",
            "crashing": "",
        }
        assert board[["Method", "Place", "Beats from"]].equals(track[["Method", "Place", "Beats from"]])
        lines = Path(f"results/{folder}tables/leaderboard.md").read_text().splitlines()
        assert "†" in next(line for line in lines if "| picky" in line)


@pytest.mark.long
def test_a_winner_of_none_is_run(project):
    source = SHIFTER.replace('{"shift": (0.0, 4.0)}', '{"window": [None, 3]}').replace("shift: float = 0.5", "window=3")
    project.write("methods/shifter.py", source.replace("(shift, 0)", "(window or 1, 0)"))
    assert "window=None" in project.command("tune", "shifter", "--datasets", "tiny", "--budget", "4")
    project.variants(best={"method": "shifter", "tuned": True})
    project.compute()
    assert project.answers()["best"] == 1
