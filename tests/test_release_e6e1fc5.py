"""What a user wrote for release e6e1fc5, and what it stored, keep working. Never remake its folder."""

import hashlib
import json
import shutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from projects import Folder

import pelbench

RELEASE = Path(__file__).with_name("release-e6e1fc5")
FOLDERS = {"board": "", "paper": "comparisons/paper/", "tune": "comparisons/tune/", "my-paper": "studies/my-paper/"}
DECODED = "7beed462a9bf0ebf4108eeaece42467af31fe3211a39c2c3941187ace5eeaac2"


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
    results, folder = pelbench.Results(comparison=comparison), FOLDERS[comparison]
    pd.testing.assert_frame_equal(results.scores, released(f"{folder}scores.csv"), check_dtype=False, rtol=1e-7)
    runs = released(f"{folder}runs.csv").fillna({"message": ""})
    pd.testing.assert_frame_equal(results.runs, runs, check_dtype=False)


def test_its_pack_opens_whole(old):
    results = pelbench.Results("pack.zip")
    pd.testing.assert_frame_equal(results.scores, released("scores.csv"), check_dtype=False, rtol=1e-7)
    assert results.description.studies["my-paper"].claims[0].verdict == "not reproduced"


@pytest.mark.long
def test_its_pack_joins_a_new_run(old):
    shutil.rmtree("results")
    old.command("run", "scores", "--methods", "sure", "--datasets", "blobs", "--with", "pack.zip")
    then = released("scores.csv").query("dataset == 'blobs' and method == 'ours'")
    now = old.csv("scores.csv").query("method == 'ours'")
    assert {"ee", "ae", "worst-error"} <= set(now.metric)
    assert list(now.query("metric == 'ee'").value) == list(then.query("metric == 'ee'").value)


def test_its_stream_decodes(old):
    old.command("decode", str(RELEASE / "stream.pel"), "--output", "decoded.y4m")
    decoded = b"".join(each.tobytes() for each in pelbench.read_frames("decoded.y4m"))
    assert hashlib.sha256(decoded).hexdigest() == DECODED


def test_its_script_and_its_winner_give_the_same_answers(old):
    assert_script_agrees(old)


@pytest.mark.long
def test_its_plugins_config_and_workflow_give_the_same_results(old):
    assert "has changed since" not in old.command("run", "all", "tune", "--cores", "2")
    for folder in FOLDERS.values():
        now, then = pd.read_csv(f"results/{folder}scores.csv"), released(f"{folder}scores.csv")
        now = now[now.metric.isin(then.metric)].reset_index(drop=True)  # later releases add metrics
        pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-4, atol=1e-6)  # flows round otherwise
    shutil.rmtree("results/tables")
    old.snakemake("article")
    assert "On the kit~\\cite{lucas1981} (ours)" in Path("article.txt").read_text()
    assert_script_agrees(old)
