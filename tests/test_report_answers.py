"""What the report says of each track, and the size of the folder that is passed on. No browser is needed."""

import html
import re
import shutil
from pathlib import Path

import pytest
from projects import Project

from pelbench.engine.store.layout import Store
from pelbench.report.page import folder as page_folder
from pelbench.workflow import drawing

pytestmark = pytest.mark.long

TRACK = """
    from functools import partial
    import numpy as np
    from pelbench import Pair, Sequence, dataset
    from pelbench.plugins.contract import texture

    def pairs(number, u):
        frames = texture(number, 0, (24, 32)), texture(number + u, 0, (24, 32))
        yield Pair(*frames, truth=np.full((24, 32, 2), (u, 0), np.float32))

    def sequences(shifts):
        return [Sequence(f"s{number}", partial(pairs, number, u)) for number, u in enumerate(shifts)]

    @dataset(track="steady")
    def steady():
        '''Everything moves by one pixel.'''
        return sequences([1 + number / 100 for number in range(8)])

    @dataset(track="fluids")
    def uneven():
        return sequences([1.4] * 5 + [2] * 3)
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("answers"))
    project.write("datasets/tracked.py", TRACK)
    project.method("one")
    two = {"method": "one", "shift": 2, "label": "Two", "tuned_on": ["uneven"]}
    project.configure(methods={"two": two}, only_datasets=["steady", "uneven"])
    project.run()
    return project


def card(project, title):
    cards = re.findall(r"<article.*?</article>", (project.folder / "results/report.html").read_text(), re.S)
    (text,) = (" ".join(html.unescape(re.sub("<.*?>", " ", each)).split()) for each in cards if f">{title}<" in each)
    return text


def test_a_users_own_track_is_described_by_its_data_and_has_a_clear_leader(finished):
    text = card(finished, "Steady")
    assert "Everything moves by one pixel." in text
    assert "Clear leader: one" in text
    assert "is better on 8 of 8 development scenes (steady). That lead is significant" in text
    assert "one declares no tuning." in text
    assert re.search(r"one takes [\d.]+ ms for a pair of frames", text)


def test_a_lead_that_may_be_chance_is_called_a_tie(finished):
    text = card(finished, "Fluids")
    assert "Measure the flow of a fluid" in text
    assert "Tied: Two and one" in text
    assert "Lower is better." in text
    assert "Two ranks ahead of one, and is better on 3 of 8" in text
    assert "Two was tuned on uneven. That includes this data" in text
    assert "Two (two) ranks ahead of one" in (finished.folder / "results/tables/track-fluids.md").read_text()


def test_a_large_report_is_passed_on_within_its_limit_and_without_a_dead_link(finished, tmp_path, monkeypatch):
    shutil.copytree(finished.folder, tmp_path, dirs_exist_ok=True)
    folder = tmp_path / "results/report"

    def files():
        return {path.relative_to(folder).as_posix(): path.stat().st_size for path in folder.rglob("*.*")}

    whole = files()
    monkeypatch.setattr(page_folder, "MOST_BYTES", limit := (sum(whole.values()) - whole["index.html"]) * 9 // 10)
    monkeypatch.chdir(tmp_path)
    drawing.draw(Store(), tmp_path / "results/index/report.json")
    kept, page = files(), (folder / "index.html").read_text()
    assert sum(kept.values()) - kept["index.html"] <= limit
    assert "This copy is kept small" in page
    links = set(re.findall(r'(?:href|src)="((?!#|data:)[^"]+)"', page))
    assert links <= kept.keys()
    own = (tmp_path / "results/report.html").read_text()
    assert "figures/heat-map.png" in own
    assert {name for name in links if Path(name).match("pictures/*/*")} == set(re.findall(r"pictures/\w+/\w+.jpg", own))
