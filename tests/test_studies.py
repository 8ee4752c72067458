"""Every built-in study, `quick` and `publish`, on built-in data."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from projects import Folder

from pelbench.core.locations import home
from pelbench.plugins.discovery import discover

# A study's constants are cut down as its file is imported, so that the rest of it runs as it is.
CUTS = {
    b'SCENES, SEEDS = ["cat", "cup", "portrait", "cards"], range(2)': b'SCENES, SEEDS = ["cat"], range(1)',
    b'SCENES = ["cat", "cup", "portrait"]': b'SCENES = ["cat"]',
    b"SEEDS = range(3)": b"SEEDS = range(1)",
    b'"step": step, "count": None}}': b'"step": step, "count": 2}}',
    b"BUDGET = 16": b"BUDGET = 1",
    b'METHODS = "all"': b'METHODS = ["zero", "diamond", "fast-flow"]',
    b"SCENES: dict[str, Any] = {}": b"SCENES = {'count': 2}",
    b'SCENE_COUNT, CLEAN = "generated-damage", 4': b"SCENE_COUNT, CLEAN = 'generated-damage', 1",
    b"SHIFTS, WAVELENGTHS = [step / 8 for step in range(17)]": b"SHIFTS, WAVELENGTHS = [0, 0.5]",
    b"PAIRS = 3": b"PAIRS = 1",
    b'"panning", "count": 9': b'"panning", "count": 2',
}
CUT_DOWN = f"""
from pelbench.plugins import importing

whole = importing.code_of


def cut_down(source, path):
    for old, new in {CUTS}.items() if "/studies/" in path else ():
        source = source.replace(old, new)
    return whole(source, path)


importing.code_of = cut_down
"""


@pytest.fixture
def offline(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(CUT_DOWN)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PELBENCH_MIRROR", str(tmp_path / "no data"))
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    shutil.copy(home() / "config.yaml", folder)
    return Folder(folder)


def test_the_cuts_apply(offline):
    sources = b"".join(path.read_bytes() for path in (home() / "studies").rglob("*.py"))
    assert [old for old in CUTS if old not in sources] == []
    assert offline.call(sys.executable, "-c", "import pelbench.studies.tuning as t; print(t.BUDGET)").stdout == "1\n"


@pytest.mark.long
def test_every_study_runs_and_the_snapshot_is_published(offline):
    studies = list(discover("study"))
    choice = ["--methods", "diamond,fast-flow", "--datasets", "composite", "--studies", ",".join(studies)]
    offline.command("run", "publish", "--strict", *choice)
    claims = offline.csv("published/claims.csv")
    assert list(claims.study.unique()) == [
        name for name in studies if name not in ("tuning", "particle-response", "confidence")
    ]
    assert offline.csv("tables/confidence-scores.csv").set_index("Method").AUSE["wide-flow"] < 0.3
    assert Path("results/tables/tuning-large-motion.md").exists()
    kept = offline.csv("tables/particle-response-summary.csv").set_index("Method").loc["window-deformation"]
    assert 0.3 < kept["Kept at 16"] < kept["Kept at 32"] < kept["Kept at 64"] < 1.05
    assert "reproduced" in set(claims.verdict)
    # Only the claims about time and arithmetic need no data of the paper's.
    failed = claims[~claims.verdict.isin(["reproduced", "not testable"]) & ~claims.study.isin(["robustness", "seeds"])]
    assert set(zip(failed.study, failed.section, strict=True)) <= {("boltz", "2.3"), ("ramachandran", "5.1")}
    assert claims.notes[claims.study == "dufaux"].str.count("Substitute data").sum() == 1
    published = set(os.listdir("results/published"))
    assert {"leaderboard.tex", "ablation-ee.md", "flow-composite.png", "robustness-curves.png"} <= published
    assert "Substitute data" in Path("results/tables/dufaux-bd-rate.tex").read_text()
    assert "Nothing to be done" in offline.command("run", "publish", *choice)


@pytest.mark.long
def test_quick_gives_a_table_and_a_report(offline):
    printed = offline.command("run", "quick", "--strict")
    assert ("fast-flow" in printed, Path("results/quick/report.html").exists()) == (True, True)
    assert len(offline.csv("quick/tables/leaderboard.csv")) == 6
    assert not Path("results/scores.csv").exists()
