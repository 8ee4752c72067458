"""A user's files are never lost or given away, and the exit status says what has happened."""

import os
import zipfile
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from projects import command

import pelbench
from pelbench.plugins.contract import texture
from pelbench.report import bibliography

LAYOUT = {"dataset": "frames", "first": "{frame}.png", "truth": "{frame}.flo"}


@pytest.fixture
def clip(project):
    """The dataset `clip`, of two frames and their true flow."""
    Path("clip").mkdir()
    for number in (0, 1):
        iio.imwrite(f"clip/{number:06}.png", texture(number, 0, (24, 32)).astype(np.uint8))
    pelbench.write_flow("clip/000000.flo", np.full((24, 32, 2), (1, 0)))
    project.configure(datasets={"clip": LAYOUT | {"path": "clip"}}, only_datasets=["clip"])
    return Path("clip")


WRITERS = {
    "main.tex": ["table", "--with", "reference", "--datasets", "planes", "--methods", "diamond", "-o"],
    "mine.png": ["try", "zero", "clip", "--against", "zero", "-o"],
    "mine.flo": ["estimate", "clip/000000.png", "clip/000001.png", "--method", "zero", "-o"],
    "shown.png": ["show", "clip/000000.flo", "-o"],
}


def test_an_output_is_replaced_also_where_the_cache_is_the_working_folder(clip, monkeypatch):
    monkeypatch.setenv("PELBENCH_CACHE", str(Path.cwd()))
    for _ in range(2):
        assert "Wrote" in command(*WRITERS["shown.png"], "shown.png")


@pytest.mark.parametrize("name", WRITERS)
def test_a_command_replaces_only_what_pelbench_wrote(clip, name):
    Path(name).write_text("years of work")
    assert "not as pelbench wrote it" in command(*WRITERS[name], name, code=1)
    assert Path(name).read_text() == "years of work"
    Path(name).unlink()
    for _ in range(2):
        command(*WRITERS[name], name)
    with open(name, "ab") as file:
        file.write(b"% edited")
    command(*WRITERS[name], name, code=1)


def test_an_output_that_is_not_named_is_guarded_too(clip):
    Path("try.png").write_text("mine")
    command("try", "zero", "clip", code=1)
    Path("ab.csv").write_text("mine")
    command("estimate", *sorted(clip.glob("*.png")), "--method", "block-matching", "--blocks", "-o", "ab.flo", code=1)
    assert Path("try.png").read_text() == Path("ab.csv").read_text() == "mine"


def test_exported_flows_never_land_among_a_datasets_files(clip):
    before = {path: path.read_bytes() for path in clip.iterdir()}
    assert "the dataset's own files" in command("export", "flows", "zero", "clip", "-o", ".", code=1)
    assert {path: path.read_bytes() for path in clip.iterdir()} == before
    for _ in range(2):
        command("export", "flows", "zero", "clip", "-o", "flows")


@pytest.mark.long
def test_a_run_leaves_a_results_folder_alone_that_is_not_its_own(project):
    project.write("results/scores.csv", "my,marks\n")
    assert "results/scores.csv is not from a run" in project.run(code=1)
    assert Path("results/scores.csv").read_text() == "my,marks\n"


@pytest.mark.long
def test_nothing_that_is_passed_on_has_an_absolute_path(project, clip, tmp_path_factory, monkeypatch):
    home, elsewhere = tmp_path_factory.mktemp("Jo Doé"), tmp_path_factory.mktemp("elsewhere")
    monkeypatch.setenv("HOME", str(home))
    (home / "copy.sh").write_text("cp clip/000000.flo $3")
    project.method("fails", f"assert shift < 2, open({str(elsewhere / 'weights')!r})")
    project.variants(
        failing={"method": "fails", "shift": 3},
        program={"method": "command", "run": ["sh", str(home / "copy.sh"), "{first}", "{second}", "{output}"]},
    )
    project.configure(datasets={"clip": LAYOUT | {"path": str(clip.absolute())}})
    project.run(code=1)
    command("pack", "-o", "mine.zip")
    with zipfile.ZipFile("mine.zip") as archive:
        texts = [archive.read(name).decode() for name in archive.namelist()]
    texts += [
        path.read_text() for path in Path("results/report").rglob("*") if path.suffix in (".html", ".tex", ".csv")
    ]
    assert not any(name in text for text in texts for name in (os.getcwd(), "Jo Do", str(elsewhere.parent)))
    assert all(name in "".join(texts) for name in ("~/copy.sh", ".../weights"))
    assert next(pelbench.Results().pairs("clip", "clip")).truth is not None


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"only_methods": ["good", "broken"]}, "broken has failed on every sequence"),
        ({"only_methods": ["good", "partly"]}, ""),
        ({"only_methods": ["good"], "only_datasets": ["unreadable"]}, "unreadable cannot be read"),
        ({"only_methods": ["good"], "only_datasets": ["tiny", "unlisted"]}, "unlisted cannot be read"),
        ({"only_methods": ["good"], "only_datasets": ["absent"]}, "Nothing was computed"),
        ({"only_methods": ["good"], "only_metrics": ["wrong"]}, "wrong has failed on every sequence"),
    ],
)
def test_a_run_ends_in_an_error_if_what_it_was_asked_for_gave_nothing(project, settings, error):
    project.method("good")
    project.method("broken", "1 / 0")
    project.method("partly", "assert np.array_equal(second, np.load('data/a.frames.npy')[1])")
    project.write("metrics/wrong.py", "from pelbench import metric\n@metric\ndef wrong(pair, result): 1 / 0")
    source = """
        from pelbench import Sequence, dataset
        from pelbench.errors import DataUnavailable
        @dataset
        def unreadable(): yield Sequence("a", lambda: 1 / 0)
        @dataset
        def unlisted(): 1 / 0
        @dataset
        def absent(): raise DataUnavailable("not here")
    """
    project.write("datasets/bad.py", source)
    project.score(**settings)
    errors = " ".join(project.results().description.texts("error"))
    assert (error in errors, bool(errors)) == (True, bool(error))


@pytest.mark.long
def test_the_error_comes_after_the_tables_and_again_without_a_change(project):
    project.method("broken", "1 / 0")
    assert "broken has failed on every sequence" in project.run("tables", code=1)
    assert "| broken | failed" in Path("results/tables/ee-tiny.md").read_text()
    project.snakemake("tables", code=1)


@pytest.mark.parametrize(
    ("paper", "keys"),
    [
        ("lee2020, kim2021", ["lee2020", "kim2021"]),
        ("müller2019", ["müller2019"]),
        ("horn1981,pelbench", ["horn1981", "pelbench"]),
        ("Lee, 2020", []),
        ("Lee and Kim (2020)", []),
    ],
)
def test_a_paper_is_keys_or_prose(paper, keys):
    assert bibliography.keys(paper) == keys
