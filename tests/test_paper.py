"""The researcher's loop, a comparison's own tables and figures, and the notebook's functions."""

import re
import subprocess
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from projects import Project, command, compile_latex, program

import pelbench
from pelbench.cli import main
from pelbench.plugins.contract import texture

# One group, so that the run below is made once.
pytestmark = [pytest.mark.long, pytest.mark.libraries, pytest.mark.xdist_group("paper")]

ROWS = ["far", "horn-schunck", "near"]
TABLE = {"methods": ROWS, "metric": ["ee", "ae"], "statistic": ["mean", "sd"], "ours": "near", "cite": True}
TABLE |= {"significance": "near", "labels": {"far": r"50% \far"}, "latex_labels": {"near": r"\textsc{Near}"}}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("my paper"))
    for name in "cdefgh":
        project.sequence(name, 1 + (ord(name) - 96) / 10)
    project.method("near")
    figures = {"flows": {"kind": "flows", "sequences": ["a", "b"], "zoom": [4, 4, 8, 6], "width": "column"}}
    paper = {"methods": ROWS, "datasets": ["tiny"], "metrics": ["ee", "ae", "density"], "figures": figures}
    variants = {"far": {"method": "near", "shift": 9, "tuned_on": ["middlebury"], "trials": 5}}
    project.configure(methods=variants, comparisons={"paper": paper | {"tables": {"main": TABLE}}})
    project.snakemake("paper")
    return project


@pytest.fixture
def paper(written, monkeypatch):
    monkeypatch.chdir(written.folder)
    return written.folder / "results/comparisons/paper"


@pytest.mark.parametrize("layout", ["onecolumn", "twocolumn"])
def test_a_described_table_has_its_rows_labels_marks_and_citations(paper, tmp_path, layout):
    source = (paper / "tables/main.tex").read_text()
    rows = [line for line in source.splitlines() if r"\pm" in line and "&" in line]
    assert [row.split(" & ")[0] for row in rows] == [
        r"50\% \textbackslash{}far",
        r"Horn--Schunck~\cite{horn1981}",
        r"\textsc{Near} (ours)",
    ]
    assert [r"\ddagger" in row for row in rows[::2]] == [True, False]
    assert f"\\midrule\n{rows[2]}" in source
    assert "Horn–Schunck" in compile_latex([source], tmp_path, layout)


def test_the_command_makes_the_same_table(paper, tmp_path):
    words = ["--metric", "ee,ae", "--statistic", "mean,sd", "--methods", ",".join(ROWS), "--ours", "near", "--cite"]
    words += ["--significance", "near", "--label", r"far=50% \far", "--latex-label", r"near=\textsc{Near}"]
    command("table", *words, "--datasets", "tiny", "-o", tmp_path / "main.tex")
    assert (tmp_path / "main.tex").read_text() == (paper / "tables/main.tex").read_text()


@pytest.mark.parametrize("kind", ["flows", "errors", "needles", "accuracy-time", "heat-map"])
def test_a_figure_fits_the_column_with_legible_text_and_names_every_method(paper, tmp_path, kind):
    words = ["--methods", ",".join(ROWS), "--datasets", "tiny", "--sequences", "a,b", "--highlight", "near"]
    command("figure", kind, *words, "--width", "column", "-o", path := tmp_path / "figure.pdf")
    boxes = subprocess.check_output([program("pdftotext"), "-bbox", path, "-"], text=True)
    assert float(re.search(r'page width="([\d.]+)', boxes)[1]) == pytest.approx(3.4 * 72)
    assert all(name in boxes for name in ("far", "Schunck", "near"))
    command("figure", kind, *words, "--width", "column", "-o", path := tmp_path / "figure.svg")
    assert min(map(float, re.findall(r"scale\((0\.\d+) -0", path.read_text()))) >= 0.075  # in hundreds of points


def test_a_wrong_view_is_explained(paper):
    assert "leaves the frame" in command(
        "figure", "flows", "--datasets", "tiny", "--methods", "near", "--crop", "0,0,99,9", "-o", "f.png", code=1
    )
    assert "one pair" in command(
        "figure", "per-frame", "--datasets", "tiny", "--methods", "near", "-o", "f.png", code=1
    )


def test_try_sets_a_method_beside_a_rival_and_stores_nothing(paper, written, tmp_path):
    before = written.snapshot()
    printed = command("try", "near", "tiny/b", "--set", "shift=1.5", "--against", "far", "-o", tmp_path / "look.png")
    assert re.search(r"^b +0\.500 .* 7\.000 ", printed, re.MULTILINE)
    assert iio.imread(tmp_path / "look.png").shape[1] > 1000
    assert [name for name in written.snapshot().keys() - before.keys() if "/cells/" in name] == []


def test_try_gives_an_ordinary_traceback(project):
    project.method("faulty", "1 / 0")
    assert re.search(r"(?s)Traceback.*faulty.py.*1 / 0", project.command("try", "faulty", "tiny", code=1))


def test_results_open_from_anywhere(paper, tmp_path, monkeypatch):
    monkeypatch.chdir(paper / "tables")
    assert pelbench.Results().by_sequence("tiny", "ee").loc["far", "a"] == 8
    monkeypatch.chdir(tmp_path)
    assert next(pelbench.Results(paper).pairs("tiny", "b")).truth[0, 0, 0] == 2
    with pytest.raises(pelbench.InputError, match="has no results"):
        pelbench.Results()


def test_a_notebook_in_three_lines():
    pair = next(iter(pelbench.load_dataset("planes").popitem()[1].pairs()))
    result = pelbench.estimate(pair.first, pair.second, "diamond")
    axes = pelbench.plot_flow(result, over=pair.first)
    assert np.array_equal(
        result.flow, pelbench.estimate(pair.first, pair.second, "block-matching", search="diamond").flow
    )
    assert (len(axes.images), len(axes.collections), len(repr(result)) < 100) == (1, 1, True)
    assert (iio.imread(result._repr_png_())[:160, :192] == pelbench.flow_to_rgb(result.flow)).all()


def test_criteria_and_searches_take_parameters(project):
    command("new", "capped", "--kind", "criterion")
    command("new", "strides", "--kind", "search")
    frames = texture(0, 0, (48, 64)), texture(2, 1, (48, 64))

    def run(**settings):
        return pelbench.estimate(*frames, "block-matching", criterion="capped", search="strides", **settings)

    assert np.median(run().flow, axis=(0, 1)).tolist() == [2, 1]
    assert not run(cap=0).flow.any()
    assert run(stride=1).counters["positions"] != run().counters["positions"]
    with pytest.raises(pelbench.InputError, match="Did you mean 'stride'"):
        run(strid=1)


def test_a_typing_error_points_at_the_users_line(project):
    source = "from pelbench import criterion\n\n@criterion\ndef typo(block, candidate):\n    return block.summ()\n"
    project.write("methods/typo.py", source)
    notice = r"typo.py, line 5: `return block.summ\(\)`"
    with pytest.warns(UserWarning, match=notice), pytest.raises(AttributeError, match="summ"):
        pelbench.estimate(texture(), texture(), "block-matching", criterion="typo")


PYRAMID = """
    import numpy as np
    from pelbench import estimate, method

    @method(reach=8)
    def pyramid(first, second, *, gain: float = 2.0):
        coarse = estimate(first[::2, ::2], second[::2, ::2], "block-matching", subpixel=4).flow
        return gain * coarse.repeat(2, 0).repeat(2, 1)[: first.shape[0], : first.shape[1]]
"""


def test_a_pyramid_that_forgets_to_double_misses_its_reach(project):
    from pelbench.checking.check import try_clause

    project.write("methods/pyramid.py", PYRAMID)
    assert "px" in try_clause("pyramid", {}, "reach")
    with pytest.raises(Exception, match=r"gave \(1.0, -0.5\), although it has"):
        try_clause("pyramid", {"gain": 1}, "reach")


def table_of(*words):
    """The LaTeX, and what the author is told."""
    ended = CliRunner().invoke(main, ["table", "--format", "tex", *words], catch_exceptions=False)
    assert ended.exit_code == 0, ended.output
    return ended.stdout, ended.stderr


SIX = "horn-schunck-pyramid,lucas-kanade-pyramid,tv-l1,brox,classic-nl,wide-flow"


def test_each_dataset_has_its_own_metric_its_label_and_its_citation(project, tmp_path):
    words = ["--with", "reference", "--methods", SIX, "--metric", "sintel-sample=ee,kitti-sample=fl,time"]
    source, _ = table_of(*words, "--cite")
    assert r"{Sintel (clean)~\cite{butler2012}}" in source
    assert source.count("geiger2012") == 1
    printed = compile_latex([source], tmp_path, "twocolumn")
    assert re.search(
        r"Sintel \(final\) +KITTI 2012 \S+ \S+ +KITTI 2015\s+Time\s+Method( +EE \(px\) ↓){2}( +Fl \(%\) ↓){2}", printed
    )
    assert "-sample" not in printed
    assert "Not run on this data, to save time: Classic+NL" in command("table", *words, "-o", "main.csv")
    table = pd.read_csv("main.csv", index_col=0)
    expected = pelbench.Results("reference").mean("kitti-sample", "fl", group="2015")["brox"]
    assert table.loc["brox", "kitti-sample, 2015 Fl (%)"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "words",
    [
        "--datasets middlebury --by sequence --significance wide-flow",
        "--datasets middlebury --by sequence --metric ee,ae --significance wide-flow --cite",
        "--datasets middlebury,sintel-sample --metric ee,ae,time --statistic mean,sd --width page --cite",
    ],
)
def test_what_fits_a_page_is_one_float(project, tmp_path, words):
    source, _ = table_of("--with", "reference", "--methods", SIX, *words.split())
    assert source.count(r"\begin{table") == 1
    printed = compile_latex([source], tmp_path, "twocolumn")
    assert "Classic+NL" in printed
    assert "by sequence" not in words or ("Venus" in printed and "Mean" in printed and "‡" in printed)


def test_notes_name_rows_as_the_table_does_and_can_be_reworded_or_dropped(project):
    words = ["--with", "reference", "--methods", "three-step,diamond,hexagon,tv-l1", "--datasets", "middlebury"]
    assert "7 px: Three-step search." in table_of(*words)[0]
    source, advice = table_of(
        *words, "--note", "tuned on=* Seen in tuning, 100%.", "--note", "within=", "--note", "zz="
    )
    assert r"{*} Seen in tuning, 100\%." in source
    assert "optimistic" not in source
    assert "within" not in source
    assert "No note has the phrase 'zz'" in advice
    source, advice = table_of(*words, "--no-notes")
    assert r"\parbox" not in source
    assert "It shows *, which neither" in advice


def test_a_table_without_methods_has_those_of_its_comparison_and_the_author_alone_is_advised(project):
    project.method("near")
    entries = {"far": {"method": "near", "shift": 9, "paper": "mine2027", "depends": ["absent.txt"]}}
    tables = {"main": {"metric": {"tiny": ["ee", "time"]}, "cite": True, "notes": "All ours."}}
    paper = {"methods": ["far", "near"], "datasets": ["tiny"], "tables": tables}
    project.configure(methods=entries, comparisons={"paper": paper})
    printed = project.run("tables", "results/comparisons/paper/index/tables.json")
    assert "Table main: It cites mine2027, which pelbench has no entry for" in printed
    assert "absent.txt, which does not exist" in printed
    assert project.csv("comparisons/paper/tables/main.csv").Method.tolist() == ["far", "near"]
    source = Path("results/comparisons/paper/tables/main.tex").read_text()
    assert "absent" not in source
    assert r"\raggedright All ours.}" in source


def test_a_comparison_writes_its_set_up(paper, tmp_path):
    source = (paper / "tables/setup.tex").read_text()
    text = " ".join(compile_latex([source], tmp_path).split())
    for fact in (f"pelbench {pelbench.__version__}", f"NumPy {np.__version__}", "development data are tiny (8 pairs)"):
        assert fact in text
    assert "far (shift = 9)" in text
    assert "near (as far, but shift = 1.0)" in text
    assert "far was tuned on Middlebury, with 5 quasi-random trials" in (paper / "tables/setup.md").read_text()
    assert set(re.findall(r"\\cite\{(.*?)\}", source)) <= set(re.findall(r"@\w+\{(\w+),", command("bibtex")))
