"""Places, ranks and tuned figures on a track."""

import json

import numpy as np
import pandas as pd
import pytest
from projects import command

import pelbench
from pelbench.packs.selection import Selection
from pelbench.report.figures import charts
from pelbench.report.page import advice
from pelbench.report.ranking import Standing
from pelbench.report.tables import rankings
from pelbench.report.tracks import peer_ahead, tracks_of, verdict

SCENES = """
    import numpy as np
    from pelbench import Pair, Sequence, dataset

    def scenes(first):
        for number in range(first, first + 10):
            frame = np.full((8, 8), number, np.uint8)
            yield Sequence(f"s{number}", [Pair(frame, frame, np.full((8, 8, 2), (100.0 + number, 0)))].copy)

    @dataset(track="mine", split="test")
    def outside(): return scenes(0)

    @dataset(track="mine", split="test", built_in=True)
    def drawn(): return scenes(10)
"""


def scored(project, datasets, **errors):
    """Each method has these errors on the scenes."""
    project.write("datasets/scenes_of_mine.py", SCENES)
    for name, values in errors.items():
        project.method(name, f"shift = 100 + first[0, 0] + shift * {list(values)}[int(first[0, 0])]")
    project.configure(only_datasets=datasets)
    project.compute()
    return project.results().narrowed(Selection(methods=list(errors)))


def test_equal_methods_share_the_mean_of_their_ranks(project):
    results = scored(project, ["outside"], one=[2] * 10, two=[2] * 10, three=[1] * 6 + [3] * 4)
    standing = Standing(results, ["outside"], "ee")
    assert standing.average_rank.tolist() == pytest.approx([2.1, 2.1, 1.8])
    assert standing.score["three"] == pytest.approx(3**0.4)
    assert standing.places.to_dict() == {"three": 1, "one": 2, "two": 2}


def test_an_exact_scene_counts_as_the_floor(project):
    results = scored(project, ["outside"], exact=[0] + [1] * 9)
    assert Standing(results, ["outside"], "ee").score["exact"] == pytest.approx(0.01**0.1)


@pytest.mark.parametrize(
    ("outside", "words"), [([1] * 10, "the outside data bears it out"), ([1, 3] * 5, "on generated scenes only")]
)
def test_a_lead_is_real_only_as_far_as_the_outside_data_bears_it_out(project, outside, words):
    results = scored(project, ["outside", "drawn"], ours=outside + [0.25] * 10, theirs=[2.125] * 20)
    (track,) = tracks_of(results)
    assert "is significant" in verdict(track.standing, str)
    assert words in verdict(track.standing, str)
    spans = rankings.track_table(track).spans
    assert (spans["outside"][0], spans["drawn"][0]) == ("Outside data", "Generated")


def test_a_peer_that_beats_one_of_ours_is_named(project):
    results = scored(project, ["outside"], best=[1] * 10, theirs=[2] * 10, ours=[3] * 10)
    for name, family in {"best": "pelbench", "theirs": "peer", "ours": "pelbench"}.items():
        results.methods[name].family = family
    assert peer_ahead(Standing(results, ["outside"], "ee"), str) == "theirs is ahead of our ours."
    assert not peer_ahead(Standing(results.narrowed(Selection(methods=["best"])), ["outside"], "ee"), str)


@pytest.mark.long
def test_a_tracks_winner_gets_a_column_and_changes_no_place(project):
    scored(project, ["outside"], one=[2] * 10, two=[3] * 10)
    winner = {"entry": {"shift": 0.25, "tuned_on": ["tiny"], "trials": 12}, "state": ""}
    project.write("tuned/mine.json", json.dumps({"two": winner}))
    others = [name for name in pelbench.list_methods() if name not in ("zero", "one", "two")]
    project.configure(only_methods=None, exclude=project.settings.get("exclude", []) + others, sit_out={"one": []})
    project.run("tables", only_metrics=["ee"])
    table = project.csv("tables/track-mine.csv").set_index("Method")
    assert table.loc["two", ["Place", "EE (px)", "Tuned"]].astype(float).tolist() == [2, 3, 0.75]
    assert set(project.csv("scores.csv").method) == {"zero", "one", "two"}
    command("pack", "-o", "mine.zip")
    assert pelbench.Results("mine.zip").tuned("mine").mean("outside", "ee").to_dict() == {"two": 0.75}


@pytest.fixture(scope="module")
def reference():
    return pelbench.Results("reference")


def test_removing_methods_never_swaps_two_others(reference):
    random = np.random.default_rng(0)
    for track in tracks_of(reference):
        placed = track.standing.placed
        kept = [name for name in placed if random.random() < 0.5]
        fewer = reference.narrowed(Selection(methods=kept))
        assert Standing(fewer, track.standing.datasets, track.standing.metric).placed == kept


def test_a_method_has_one_value_and_one_name_on_a_track(reference):
    overview = rankings.overview(reference)
    for answer in advice.answers(reference, {}):
        standing, table = answer.track.standing, rankings.track_table(answer.track)
        shown = {
            "table": table.values[reference.label(standing.metric)],
            "overview": overview.values[answer.track.title],
            "figure": standing.frontier.value,
            "card": pd.DataFrame(answer.podium).set_index("name").value,
            "chart": pd.DataFrame(answer.points).set_index("name").value,
        }
        for where, values in shown.items():
            assert values.dropna().to_dict() == standing.score[values.dropna().index].to_dict(), where
        names = {name: title.rstrip("*") for name, title in charts.titles(standing).items()}
        assert table.titles.items() <= names.items() <= overview.titles.items()
