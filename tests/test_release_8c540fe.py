"""What a user wrote for release 8c540fe, and what it stored in format 2, keep working. Never remake its folder."""

import json
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from projects import Folder, without_exact_psnr

from pelbench.report import Results

RELEASE = Path(__file__).with_name("release-8c540fe")
FOLDERS = {"board": "", "paper": "comparisons/paper/", "draft": "comparisons/draft/", "my-paper": "studies/my-paper/"}


@pytest.fixture
def old(tmp_path, monkeypatch):
    """The user's folder with the results that the release left in it."""
    shutil.copytree(RELEASE / "project", folder := tmp_path / "old")
    shutil.unpack_archive(RELEASE / "results.zip", folder)
    monkeypatch.chdir(folder)
    return Folder(folder)


def released(name):
    with zipfile.ZipFile(RELEASE / "results.zip") as archive, archive.open(f"results/{name}") as file:
        return pd.read_csv(file, dtype={"message": object})


def assert_script_agrees(folder):
    answers = json.loads(folder.call(sys.executable, "script.py").stdout)
    expected = json.loads((RELEASE / "answers.json").read_text())
    assert answers == {name: pytest.approx(values, rel=1e-4, abs=1e-4) for name, values in expected.items()}


@pytest.mark.parametrize("comparison", FOLDERS)
def test_its_results_open_without_a_rerun(old, comparison):
    results, folder = Results(comparison=comparison), FOLDERS[comparison]
    pd.testing.assert_frame_equal(results.scores, released(f"{folder}scores.csv"), check_dtype=False, rtol=1e-7)
    runs = released(f"{folder}runs.csv").fillna({"message": ""})
    pd.testing.assert_frame_equal(results.runs, runs, check_dtype=False)


def test_its_tables_can_be_printed_without_a_rerun(old):
    old.command("table", "--datasets", "stripes", "--as-run", "board", "--output", "ee.csv")
    now, then = pd.read_csv("ee.csv"), released("tables/ee-stripes.csv")
    pd.testing.assert_frame_equal(now.select_dtypes("number"), then.select_dtypes("number"))


def test_its_script_gives_the_same_answers_from_its_results(old):
    assert_script_agrees(old)


@pytest.mark.long
def test_its_plugins_config_and_workflow_give_the_same_results(old):
    Path("flows/clip/clip").mkdir()  # the changelog's step: a flow is filed by its frame's place in the whole clip
    for number, path in enumerate(sorted(Path("flows/clip").glob("clip-?/*.png"))):
        path.rename(f"flows/clip/clip/{number:06}.png")
    assert "broken: error in 5 cells" in old.command("run", "all", "draft", "--cores", "2", code=1)
    for folder in FOLDERS.values():
        now, then = pd.read_csv(f"results/{folder}scores.csv"), released(f"{folder}scores.csv")
        now = now[now.metric.isin(then.metric)].reset_index(drop=True)  # later releases add metrics
        pd.testing.assert_frame_equal(*without_exact_psnr(now, then), check_dtype=False, rtol=1e-5, atol=1e-6)
    for name in ("claims.csv", "tables/sweep-shifts.csv", "tables/protocol-stripes-fast.csv"):
        now, then = pd.read_csv(f"results/{name}"), released(name).drop(columns="notes", errors="ignore")
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)
    with zipfile.ZipFile(RELEASE / "results.zip") as archive:
        written = [name for name in archive.namelist() if "/store/" not in name]
    shutil.rmtree("results/tables")
    old.snakemake("article", code=1)
    assert [name for name in written if not Path(name).exists() and not re.search("/my-paper-", name)] == []
    assert r"Labelled $\alpha$" in Path("article.txt").read_text()
    assert_script_agrees(old)
