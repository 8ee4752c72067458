"""Every built-in study, `quick` and `publish`, on built-in data."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from evidence import figures_without_evidence
from projects import Folder, compile_latex

from pelbench.core.locations import home
from pelbench.plugins.discovery import discover

# A study's constants are cut down as its file is imported, so that the rest of it runs as it is.
CUTS = {
    b'SCENES, SEEDS = ["cat", "cup", "portrait", "cards"], range(2)': b'SCENES, SEEDS = ["cat"], range(1)',
    b'SCENES = ["cat", "cup", "portrait"]': b'SCENES = ["cat"]',
    b"SEEDS = range(3)": b"SEEDS = range(1)",
    b'"panning", "step": STEPS[10], "count": None': b'"panning", "step": STEPS[10], "count": 10',
    b"BUDGET = 12": b"BUDGET = 1",
    b"for name in METHODS[track]:": b"for name in METHODS[track][:1]:",
    b'"generated-damage/other-seeds": {"seed": 1}': b'"generated-damage/other-seeds": {"seed": 1, "count": 2}',
    b'"count": 8},': b'"count": 1},',
    b'"generated-damage", "count": 12': b'"generated-damage", "count": 1',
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
        name for name in studies if name not in ("agreement", "tuning", "particle-response", "confidence")
    ]
    assert offline.csv("tables/confidence-scores.csv").set_index("Method").AUSE["wide-flow"] < 0.3
    assert Path("results/tuned/damage.json").exists()
    assert offline.csv("published/agreement-regret.csv").filter(like="method").min(axis=None) >= 1
    kept = offline.csv("tables/particle-response-summary.csv").set_index("Method").loc["window-deformation"]
    assert 0.3 < kept["Kept at 16"] < kept["Kept at 32"] < kept["Kept at 64"] < 1.05
    # Only the claims about time, arithmetic and robust fits need no data of the paper's.
    decided = claims[~claims.verdict.isin(["agrees on a stand-in", "not testable"]) & (claims.whose == "paper")]
    assert set(decided.study + " " + decided.section) == {"boltz 2.3", "ramachandran 5.1", "survey 7.3"}
    own = {"ablation", "closed-loop", "generators", "robustness", "seeds"}
    assert set(claims.whose[claims.study.isin(own)]) == {"ours"}
    assert figures_without_evidence(offline, studies) == []
    assert claims.notes[claims.study == "dufaux"].str.count("Substitute data").sum() == 1
    published = set(os.listdir("results/published"))
    assert {"leaderboard.tex", "ablation-ee.md", "flow-composite.png", "robustness-curves.png"} <= published
    assert "Substitute data" in Path("results/tables/dufaux-bd-rate.tex").read_text()
    printed = offline.command("run", "publish", "--printshellcmds", *choice)
    assert "Nothing to be done" in printed, printed


@pytest.mark.long
def test_quick_gives_the_classics_on_stand_ins_in_a_few_lines(offline):
    printed = offline.command("run", "quick", "--strict")
    assert len(printed.splitlines()) <= 60
    assert all(f"the built-in {name} stands in" in printed for name in ("scenes", "planes", "composite"))
    assert "The classic methods on scenes and planes" in printed
    table = offline.csv("quick/tables/classics.csv").set_index("Method")
    assert {"block-matching", "diamond-knn", "horn-schunck", "cafforio-rocca", "global-motion"} < set(table.index)
    assert table["middlebury EE"]["horn-schunck-pyramid"] < table["middlebury EE"]["zero"] / 3
    tables = [Path(f"results/quick/tables/{name}.tex").read_text() for name in ("classics", "classics-foreman-boston")]
    assert [each.count(r"\begin{table") for each in tables] == [1, 1]
    assert "Altered" in compile_latex(tables, Path.cwd(), "twocolumn")
    assert Path("results/quick/figures/classics.pdf").exists()
    page = Path("results/quick/report.html").read_text()
    assert page.index("The classic methods on") < page.index("Which one should I use?")
    assert "Finished jobid" in next(Path(".snakemake/log").iterdir()).read_text()
    assert not Path("results/scores.csv").exists()
