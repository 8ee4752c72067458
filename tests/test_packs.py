"""Passing results on as one file, setting them beside one's own, and checking a run against them."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from projects import Folder, Project, command, compile_latex

import pelbench
from pelbench.engine.machine import processor
from pelbench.packs.pack import read_pack

pytestmark = pytest.mark.long

STUDY = """
    import pandas as pd
    from pelbench import study
    from pelbench.report import Claim, Table

    @study(title="A trial", runs=[{"methods": ["theirs"], "datasets": ["tiny"], "metrics": ["ee"]}])
    def trial(results):
        yield Table("ee", "A caption.", results.by_sequence("tiny", "ee"), "lower")
        yield Table("mixed", "Words.", pd.DataFrame({"n": [1, 2], "word": ["=x", None]}, [0.5, 1.5]), digits={"n": 1})
        yield Claim("It runs.", "always", "yes", checks=[True])
"""
METRIC = "from pelbench import metric\n@metric\ndef mean_u(pair, result):\n    return result.flow[..., 0].mean()\n"


@pytest.fixture(scope="module")
def coauthor(tmp_path_factory):
    """Another person's finished run, with its pack."""
    folder = tmp_path_factory.mktemp("a coauthor")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        project = Project(folder)
        project.method("theirs", "shift = 3")
        project.method("shared", "shift = 5")
        project.method("broken", "1 / 0")
        project.write("studies/trial.py", STUDY)
        project.write("metrics/mean_u.py", METRIC)
        project.variants(**{"=odd": {"method": "block-matching", "label": "Odd", "latex_label": "\\input{x}"}})
        project.configure(only_studies=["trial"])
        project.run(code=1)
        command("pack", "--output", "theirs.zip")
    return project


@pytest.fixture
def pack(coauthor, project):
    project.method("mine", "shift = 2")
    project.write("metrics/mean_u.py", METRIC)
    return Path(shutil.copy(coauthor.folder / "theirs.zip", project.folder))


def rewrite(pack, name, change):
    with zipfile.ZipFile(pack) as archive:
        members = {each: archive.read(each).decode() for each in archive.namelist()}
    with zipfile.ZipFile(pack, "w", zipfile.ZIP_DEFLATED) as archive:
        for each, text in members.items():
            archive.writestr(each, change(text) if each == name else text)


def rows(*arguments):
    text = command("table", "--datasets", "tiny", "--with", "theirs.zip", "--output", "t.csv", *arguments)
    return pd.read_csv("t.csv", index_col="Method"), text


def test_a_pack_holds_data_alone_and_opens_as_results(coauthor):
    path = coauthor.folder / "theirs.zip"
    with zipfile.ZipFile(path) as archive:
        assert sorted(archive.namelist()) == ["comparison.json", "runs.csv", "scores.csv"]
        assert archive.read("scores.csv") == (coauthor.folder / "results/scores.csv").read_bytes()
    results = pelbench.Results(path)
    pd.testing.assert_frame_equal(results.scores, coauthor.results().scores)
    assert results.mean("tiny", "ee").dropna().to_dict().items() >= {"zero": 1.5, "theirs": 1.5, "shared": 3.5}.items()
    assert results.series("tiny", "a", "theirs", "ee") == [2]


@pytest.mark.parametrize("through", ["this process", pytest.param("the command", marks=pytest.mark.long)])
def test_in_an_empty_folder_it_rebuilds_the_tables_byte_for_byte(coauthor, tmp_path, monkeypatch, through):
    monkeypatch.delenv("PELBENCH_MIRROR", raising=False)
    folder, source = Folder(tmp_path), str(coauthor.folder / "theirs.zip")
    printed = folder.command("run", "--with", source) if through == "the command" else folder.run(**{"with": [source]})
    assert "Nothing was run here" in printed
    assert not (tmp_path / "results/store/cells").exists()
    # The one label that is more than text has been dropped.
    theirs = {
        path.name: path.read_bytes().replace(b"\\input{x}", b"Odd") for path in coauthor.folder.glob("results/tables/*")
    }
    assert {"trial-mixed.csv", "trial-claims.tex", "leaderboard.tex"} <= theirs.keys()
    assert {path.name: path.read_bytes() for path in tmp_path.glob("results/tables/*")} == theirs
    for name in ("scores.csv", "runs.csv", "claims.csv", "figures/accuracy-time.png"):
        assert (tmp_path / "results" / name).read_bytes() == (coauthor.folder / "results" / name).read_bytes()
    assert "Borrowed from the pack theirs.zip" in (tmp_path / "results/report.html").read_text()


def test_borrowed_rows_are_marked_and_ones_own_win(project, pack, tmp_path):
    project.method("shared", "shift = 11")
    project.compute()
    table, said = rows()
    assert table.a.dropna().to_dict().items() >= {"mine": 1, "theirs": 2, "shared": 10}.items()
    assert "also has shared" in said
    assert "theirs°; ° Borrowed" in table.notes["theirs"]
    assert "°" not in str(table.notes["mine"])
    source = command("table", "--with", "theirs.zip", "--format", "tex")
    assert "\\input" not in source
    printed = compile_latex([source[source.index("% Needs") :]], tmp_path)
    assert "Borrowed from the pack theirs.zip" in " ".join(printed.split())
    assert "° Borrowed" in command("figure", "accuracy-time", "--with", "theirs.zip", "--output", "time.png")
    assert "theirs°" in command("table", "--with", "theirs.zip", "--methods", "theirs")


def test_a_run_and_a_comparison_take_packs_and_folders(project, pack, coauthor):
    tables = {"main": {"methods": ["mine", "theirs"]}}
    project.configure(comparisons={"paper": {"with": str(coauthor.folder), "tables": tables}}, **{"with": "theirs.zip"})
    assert "mine" in project.run()
    written = Path("results/tables/leaderboard.md").read_text()
    assert all(text in written for text in ("| theirs° |", "° Borrowed from the pack theirs.zip"))
    assert "| theirs° | " in Path("results/comparisons/paper/tables/main.md").read_text()
    assert r'"text":"theirs\u00b0"' in Path("results/report.html").read_text()
    rewrite(pack, "scores.csv", lambda text: text.replace("a,theirs,ee,all,mean,2", "a,theirs,ee,all,mean,22"))
    project.run("tables")
    assert pd.read_csv("results/tables/ee-tiny.csv", index_col="Method").a["theirs"] == 22


@pytest.mark.parametrize("what", ["frames", "ground truth", "version of the metric mean-u"])
def test_rows_join_only_where_they_were_measured_alike(project, pack, what):
    if what == "frames":
        np.save("data/a.frames.npy", np.load("data/a.frames.npy")[:, ::-1])
    elif what == "ground truth":
        np.save("data/a.frames.truth.npy", np.zeros((24, 32, 2), np.float32))
    else:
        project.edit(Path("metrics/mean_u.py"), "return", "return 2 *")
    project.compute()
    table, said = rows("--metric", "mean-u")
    assert f"other {what}" in said
    assert np.isnan(table.a["theirs"])
    assert (table.b["theirs"] == 3) == ("metric" not in what)


def test_times_of_two_machines_are_not_ranked_in_silence(project, pack):
    project.compute()
    assert "Time (ms) ↓" in command("table", "--with", "theirs.zip", "--metric", "ee,time")
    cpu = processor()
    rewrite(pack, "comparison.json", lambda text: text.replace(cpu, "Another processor"))
    text = command("table", "--with", "theirs.zip", "--metric", "ee,time")
    assert "2 different machines" in text
    assert "Time (ms) ↓" not in text
    assert "2 different machines" in command("figure", "accuracy-time", "--with", "theirs.zip", "-o", "time.png")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("comparison.json", lambda text: text.replace('"format":2', '"format":9'), "from a newer pelbench"),
        ("comparison.json", lambda text: text[:-9], "damaged: comparison.json"),
        ("scores.csv", lambda text: text[: text.rindex("\n", 0, -1) + 1], "damaged: scores.csv"),
        ("scores.csv", lambda text: text.replace("a,theirs,ee,all,mean,2", "a,theirs,ee,all,mean,two"), "scores.csv"),
        ("runs.csv", lambda text: text.replace(",", ";"), "damaged: runs.csv"),
        ("scores.csv", lambda text: text.replace("a,theirs,ee,all,sd", "a,theirs,ee,all,mean"), "a row twice"),
        ("runs.csv", lambda text: text + " " * 60_000_000, "more than the limit"),
        ("comparison.json", lambda text: "[" * 100_000, "damaged: comparison.json"),
        ("comparison.json", lambda text: text.replace('"defaults":{', '"defaults":{"a":' + "[" * 600, 1), "damaged"),
        ("", None, "is no pack, or is damaged"),
    ],
)
def test_a_damaged_or_newer_pack_is_refused(project, pack, name, change, message):
    if change:
        rewrite(pack, name, change)
    else:
        pack.write_bytes(pack.read_bytes()[:-100])
    printed = command("table", "--with", "theirs.zip", code=1)
    assert ("theirs.zip" in printed, message in printed) == (True, True)
    with pytest.raises(pelbench.InputError, match=message):
        pelbench.Results(pack)
    assert re.search(message, project.run("tables", **{"with": ["theirs.zip"]}, code=1))
    assert not Path("results/store/cells").exists()


def test_verify_prints_the_largest_differences_and_fails_beyond_the_tolerance(project, pack):
    source = project.method("theirs", "shift = 3.004")
    project.compute()
    printed = command("verify", "--against", "theirs.zip")
    assert all(text in printed for text in ("0.400%  theirs, ee on tiny/b: 1.004 and 1", "agree", "Not in theirs.zip"))
    project.edit(source, "3.004", "3.1")
    assert "as last run" in command("verify", "--against", "theirs.zip")
    project.compute()
    assert "10.000%  theirs, ee on tiny/b" in command("verify", "--against", "theirs.zip", code=1)
    project.edit(source, "3.1", "3.012")
    project.compute()
    assert "1.200%  theirs, ee on tiny/b" in command("verify", "--against", "theirs.zip", code=1)
    assert "agree" in command("verify", "--against", "theirs.zip", "--tolerance", "2")
    assert "must be a number" in command("verify", "--against", "theirs.zip", "--tolerance", "nan", code=1)
    project.edit(source, "3.012", "1 / 0")
    project.compute()
    assert "nan and 2" in command("verify", "--against", "theirs.zip", code=1)
    project.sequence("a", 7)
    project.compute(only_methods=[])
    assert "other frames for tiny/a" in command("verify", "--against", "theirs.zip", code=1)
    assert "no score that was computed here" in command("verify", code=1)


def test_verify_fails_if_nothing_was_computed_here(project, pack):
    project.compute()
    assert "apart from `zero`, no score" in command("verify", "--against", "theirs.zip", code=1)
    shutil.rmtree("results")
    project.compute(only_methods=[], **{"with": ["theirs.zip"]})
    assert "no score that was computed here" in command("verify", "--against", "theirs.zip", code=1)


@pytest.mark.parametrize(("moved", "code"), [("second[0, 0] == FIRST", 0), ("True", 1)])
def test_a_peer_that_cannot_repeat_itself_on_a_scene_passes_but_a_wrong_one_fails(project, moved, code):
    for number in range(4):
        project.sequence(f"s{number}", 3 + number)
    source = project.method("peer", "shift = 9", "FIRST = np.load('data/a.frames.npy')[1, 0, 0]")
    project.edit(source, "@method", "@method(family='peer')")
    project.compute()
    command("pack", "--output", "theirs.zip")
    project.edit(source, "shift = 9", f"shift = 9 + 0.2 * ({moved})")
    project.compute()
    assert "2.500%  peer, ee on tiny/a" in command("verify", "--against", "theirs.zip", code=code)


@pytest.mark.parametrize("label", ["50% blend", r"Y & 0.001 \\ Z", "a_b", "$x", "}{", "#1"])
def test_a_label_that_would_break_its_row_is_text(project, pack, tmp_path, label):
    rewrite(pack, "comparison.json", lambda text: text.replace(json.dumps("\\input{x}"), json.dumps(label)))
    source = command("table", "--with", "theirs.zip", "--methods", "=odd,theirs", "--format", "tex")
    printed = compile_latex([source[source.index("% Needs") :]], tmp_path)
    assert label.replace("_", " ") in " ".join(printed.replace("_", " ").split())
    assert "theirs" in printed


def test_pooled_and_averaged_scores_do_not_join(project, pack):
    project.edit(Path("datasets/tiny.py"), 'truth.npy"),))', 'truth.npy"),), pooled=True)')
    project.compute()
    table, said = rows()
    assert "another way of averaging" in said
    assert "theirs" not in table.index


def test_a_packs_flows_are_not_drawn_on_other_frames(project, pack):
    drawing = "figure", "errors", "--with", "theirs.zip", "--methods", "=odd", "--sequences", "a", "-o", "errors.png"
    assert "Wrote" in command(*drawing)
    np.save("data/a.frames.npy", np.load("data/a.frames.npy")[:, ::-1])
    assert "not those that were scored" in command(*drawing, code=1)


def test_a_packs_table_brings_no_latex_in_a_field_that_packs_do_not_have(coauthor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    theirs = read_pack(coauthor.folder / "theirs.zip")
    theirs.description.studies["trial"].tables["trial-ee"].fields["citations"] = {"caption": "a}\\input{x"}
    Path("theirs.zip").write_bytes(theirs.as_zip())
    Folder(tmp_path).command("run", "tables", "--with", "theirs.zip")
    written = Path("results/tables/trial-ee.tex").read_text()
    assert "A caption." in written and "\\input" not in written


def test_a_packs_row_starts_no_program_through_another_method(project, pack):
    theirs = read_pack("theirs.zip")
    row = theirs.description.methods["=odd"]
    program = {"run": "touch started {first} {second} {output}"}
    row.plugin, row.parameters = "layers", {"field": "command", "field_parameters": program}
    Path("theirs.zip").write_bytes(theirs.as_zip())
    drawn = command("figure", "flows", "--with", "theirs.zip", "--methods", "=odd", "-o", "flows.png", code=1)
    ran = project.run("scores", "--with", "theirs.zip", "--methods", "=odd", code=1)
    assert not Path("started").exists()
    assert "needs the method command" in drawn and "needs the method command" in ran


def test_flows_that_were_not_kept_are_computed_again(project, pack):
    source = project.method("other", "shift = 11")
    project.compute(store_flows=False, **{"with": ["theirs.zip"]})
    results = project.results()
    assert list(Path("results").rglob("*.npz")) == []
    assert next(results.flows("tiny", "a", "other")).flow[0, 0, 0] == 11
    assert next(results.flows("tiny", "b", "=odd")).flow[8, 8, 0] == 2
    with pytest.raises(pelbench.InputError, match="holds no flows"):
        next(results.flows("tiny", "a", "theirs"))
    assert "Wrote" in command("figure", "flows", "--methods", "other", "--output", "flows.png")
    project.edit(source, "11", "22")
    script = "import pelbench; next(pelbench.Results().flows('tiny', 'a', 'other'))"  # it imports the edited file
    assert "another flow" in project.call(sys.executable, "-c", script, code=1).stderr


def test_only_what_has_changed_is_written_again(project):
    project.method("mine")
    project.configure(datasets={"one": {"dataset": "tiny", "sequences": ["a"]}}, only_datasets=["tiny", "one"])
    project.run()
    before = project.snapshot()
    project.sequence("b", 3)
    project.run()
    changed = {name.removeprefix("results/") for name, time in project.snapshot().items() if before.get(name) != time}
    assert {"tables/ee-tiny.tex", "tables/ee.tex", "figures/flow-tiny.pdf", "report.html"} <= changed
    assert [name for name in changed if "-one." in name] == []
    assert len({Path(name).parent for name in changed if name.startswith("pictures/")}) == 1


def test_the_reference_has_every_shipped_method_and_joins_a_run_here(project):
    reference = pelbench.Results("reference")
    assert set(reference.runs.status) <= {"ok", "skipped", "not run"}
    project.method("mine")
    project.run("tables", only_datasets=["planes"], exclude=[], **{"with": ["reference"]})
    table = pd.read_csv("results/tables/ee-planes.csv", index_col="Method")
    assert set(table.index) == {"mine", *reference.mean("planes", "ee").dropna().index}
    assert project.results().description.notes == []
    project.run("scores", only_methods=["diamond"], only_datasets=["planes"], exclude=[])
    assert "agree with reference" in command("verify")


@pytest.mark.parametrize(
    ("half", "other"), [("engine.running", "snakemake"), ("report.page.writing", "pelbench.engine.plan")]
)
def test_the_two_halves_stay_apart(half, other):
    script = f"import sys, pelbench.{half}, pelbench.report.tables.writing; sys.exit({other!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_chosen_metrics_keep_the_one_that_shows_declined_pixels(project, pack):
    project.run("tables", only_metrics="ee", **{"with": ["theirs.zip"]})
    assert set(project.csv("scores.csv").query("method == 'theirs'").metric) == {"ee", "density"}


def test_a_preview_keeps_the_flow_to_a_32nd_of_a_pixel(tmp_path):
    from pelbench.engine.store.archive import read_preview, write_preview

    flow = np.random.default_rng(0).uniform(-1000, 1000, (5, 7, 2)).astype(np.float32)
    flow[2, 3] = np.nan
    write_preview(tmp_path / "a.preview", flow, "key")
    np.testing.assert_allclose(read_preview(tmp_path / "a.preview", "key"), flow, atol=0.016)
    assert read_preview(tmp_path / "a.preview", "another key") is None
