"""What a user wrote for release 9d7a978, and what that release stored, keep working. Never remake release/."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from projects import Folder, without_exact_psnr

import pelbench
from pelbench.report import Results

pytestmark = pytest.mark.long

RELEASE = Path(__file__).with_name("release")
DECODED = "3330ca726424c833e21087fef6325720ac035d8924838de0d3727ed3408cfc6a"


@pytest.fixture
def old(tmp_path, monkeypatch):
    """The user's folder with the results that the release left in it."""
    shutil.copytree(RELEASE / "project", folder := tmp_path / "old")
    shutil.unpack_archive(RELEASE / "results.zip", folder)
    monkeypatch.chdir(folder)
    monkeypatch.delenv("PELBENCH_MIRROR", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return Folder(folder)


def released(name):
    with zipfile.ZipFile(RELEASE / "results.zip") as archive:
        return archive.read(f"results/{name}").decode()


def frame(text):
    return pd.read_csv(io.StringIO(text))


def assert_opens_whole(manifest):
    results = Results(Path(manifest))
    pd.testing.assert_frame_equal(results.scores, frame(released("scores.csv")), check_dtype=False, rtol=1e-7)
    pd.testing.assert_frame_equal(results.runs, frame(released("runs.csv")).fillna({"message": ""}), check_dtype=False)
    first, second = results.flows("squares", "shift-2", "every-option")
    assert (first.flow[0, 0, 0], second.blocks.tolist()) == (0.5, [[0, 0, 32, 24, 1, 0]])
    assert (second.parameters.tolist(), second.inliers.all(), second.counters["positions"]) == ([1, 0], True, 3)
    assert results.series("squares", "shift-2", "my-flows", "ee") == [0, 0.5]


def test_its_results_open_without_a_rerun(old):
    assert_opens_whole("results/store/manifests/board.json")
    old.command("table", "--datasets", "squares", "--output", "ee-squares.tex")
    tables = Path("ee-squares.tex").read_text(), released("tables/ee-squares.tex")
    now, then = ([line.split(" & ")[1:] for line in table.splitlines() if " & " in line] for table in tables)
    assert (now, len(now) > 3) == (then, True)


def test_its_plugins_and_config_give_the_same_scores(old):
    assert "broken: error in 3 cells" in old.command("run", "--cores", "2", code=1)
    for name in ("scores.csv", "claims.csv", "studies/my-paper/scores.csv", "tables/sweep-shifts.csv"):
        now, then = frame(Path("results", name).read_text()), frame(released(name))
        if "metric" in then:  # later releases add metrics, statistics and columns
            measures = ["metric", "statistic"]
            now = now.merge(then[measures].drop_duplicates(), on=measures)
            now, then = without_exact_psnr(now, then)
        if "measured" in then:  # a caveat has moved to a column of its own
            assert now.notes[0] == "[1] a note"
            then["measured"] = then.measured.str.removesuffix(" [a note]")
            then["verdict"] = "agrees on a stand-in"  # corrected: its data is a substitute
        pd.testing.assert_frame_equal(now.iloc[:, : len(then.columns)], then, check_dtype=False, rtol=1e-5, atol=1e-6)
    assert list(old.csv("runs.csv").status) == list(frame(released("runs.csv")).status)
    old.command("clean")
    assert_opens_whole("results/store/manifests/board.format-1.json")


def test_its_script_gives_the_same_answers(old):
    answers = json.loads(subprocess.check_output([sys.executable, "script.py"]))
    expected = json.loads((RELEASE / "answers.json").read_text())
    assert answers == {name: pytest.approx(values, rel=1e-4, abs=1e-4) for name, values in expected.items()}


def test_its_stream_decodes(old):
    old.command("decode", str(RELEASE / "stream.pel"), "--output", "decoded.y4m")
    assert (
        hashlib.sha256(b"".join(each.tobytes() for each in pelbench.read_frames("decoded.y4m"))).hexdigest() == DECODED
    )
