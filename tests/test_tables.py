import csv
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from projects import compile_latex

from pelbench.core.files import slug
from pelbench.report import Claim, Reading, Table
from pelbench.report.tables.formats import as_csv, as_markdown
from pelbench.report.tables.latex import as_latex
from pelbench.report.tables.rankings import leaderboard
from pelbench.report.tuning import sweep_tables


def table(values, **options):
    return Table("t", "A caption.", pd.DataFrame(values).rename_axis("Method"), **options)


def test_best_and_second_with_ties_sparse_and_failed_cells():
    values = {"EE": {"a": 0.1004, "b": 0.1001, "c": 0.25, "d": 3, "e": 0.01, "f": math.nan, "g": math.nan}}
    made = table(values, better="lower", digits=3, marks={("e", "EE"): "sparse", ("f", "EE"): "failed"})
    cells = [line.split("|")[2].strip() for line in as_markdown(made).splitlines() if line.startswith("|")][2:]
    assert cells == ["**0.100**", "**0.100**", "<ins>0.250</ins>", "3.000", "0.010†", "failed", "–"]
    assert r"a & \textbf{0.100} \\" in as_latex(made)
    assert r"c & \underline{0.250} \\" in as_latex(made)
    assert "e,0.01,EE: sparse" in as_csv(made)


def test_higher_is_better_by_column():
    text = as_markdown(table({"PSNR": {"a": 31.24, "b": 29}, "Bits": {"a": 900, "b": 1200}}, better={"PSNR": "higher"}))
    assert "| Method | PSNR ↑ | Bits |" in text
    assert "| a | **31.2** | 900 |" in text


AWKWARD = [
    "a_b & 5%",
    "<script>x</script>",
    "=1+1",
    "Rényi ß 流",
    "[x] *y* $z$ #1",
    r"\input{x} ~^|",
    'q"uo,te',
    "-x--y",
]


def test_names_stay_text(tmp_path):
    made = table({name: dict.fromkeys(AWKWARD, -1.5) for name in AWKWARD[:3]}, groups=dict.fromkeys(AWKWARD, "A&B"))
    rows = list(csv.reader(io.StringIO(as_csv(made))))
    assert [row[0] for row in rows[1:]] == [f"'{name}" if name[0] in "=-" else name for name in AWKWARD]
    assert (rows[0][-1], rows[1][-1]) == ("'=1+1", "-1.5")
    assert "<script>" not in as_markdown(made)
    assert len({slug(name) for name in [*AWKWARD, "a-b", "a_b", "A-b", "../a-b"]}) == len(AWKWARD) + 4
    printed = compile_latex([as_latex(made)], tmp_path)
    assert all(
        text in printed for text in ["b & 5%", "<script>x</script>", "=1+1", "[x] *y* $z$ #1", "input{x}", "U+6D41"]
    )


def test_large_tables_fit_the_page(tmp_path):
    numbers = np.random.default_rng(0).uniform(0, 2000, (70, 30))
    wide = pd.DataFrame(
        numbers, [f"method-with-a-long-name-{row}" for row in range(70)], [f"Sequence{n}" for n in range(30)]
    )
    wordy = {column: {"A claim of several words. " * 5: "Many words in a row. " * 9} for column in "ABC"}
    printed = compile_latex([as_latex(table(wide, better="lower")), as_latex(table(wordy))], tmp_path)
    assert all(f"{value:.0f}" in printed for value in numbers[69])


def test_verdicts():
    verdicts = [Claim("c", "r", "p", "m", checks, "why").verdict for checks in ([1, 1], [1, 0], [0], [])]
    assert verdicts == ["reproduced", "partly", "not reproduced", "not testable"]
    near = Claim.near("c", {"a": 10, "b": 1, "c": 5}, {"a": 10.9, "b": 1.3, "c": math.nan}, relative=0.1, absolute=0.2)
    assert (near.checks, near.note) == ((True, False), "No measurement for c.")
    with pytest.raises(ValueError, match="must say why"):
        Claim("c", "r", "p")


def test_readings_that_disagree_give_no_verdict_and_a_stand_in_never_refutes():
    readings = {"Narrow": Reading("2 dB", [True]), "Wide": Reading("0 dB", [False])}
    claim = Claim("c", "r", "p", readings=readings)
    assert claim.verdict == "depends on the reading"
    assert claim.measurement == "Narrow (reproduced): 2 dB.\nWide (not reproduced): 0 dB."
    assert Claim.near("c", {"a": 1}, {"One": {"a": 2}, "Two": {"a": 3}}, absolute=0.5).verdict == "not reproduced"
    excused = [Claim("c", "r", "p", "m", checks, stand_in=True) for checks in ([1], [1, 0], [0])]
    assert [(each.verdict, len(each.notes)) for each in excused] == [
        ("agrees on a stand-in", 0),
        *[("not testable", 1)] * 2,
    ]


def test_ranks_sweeps_and_pooling(project):
    for name, shift in {"c": 3, "d": 9}.items():
        project.sequence(name, shift)
    truth = np.load("data/d.frames.truth.npy")
    truth[1:] = np.nan
    np.save("data/d.frames.truth.npy", truth)
    project.method("fixed")
    project.method("shy", "flow = np.full((*first.shape, 2), (2.0, 0)); flow[0, 0] = np.nan; return flow")
    project.compute(methods={"s": {"method": "fixed", "grid": {"shift": [1.5, 5]}}}, only_methods=["shy", "s"])
    results = project.results()
    board = leaderboard(results)
    assert board.values["Avg. rank"].index.tolist() == ["s[shift=1.5]", "zero", "s[shift=5]", "shy"]
    assert board.marks["shy", "EE (px)"] == "sparse"
    assert results.mean("tiny", "fl")["zero"] == pytest.approx(100 / 73)
    (sweep,) = sweep_tables(results)
    assert sweep.values.to_numpy().tolist() == [[1, 4, "yes"], [3, 3.5, ""]]


@pytest.mark.long
def test_a_table_gives_the_ranges_of_its_block_methods_and_its_caveats(project):
    Path("config.yaml").write_text(
        "methods: {near: {method: block-matching, search_range: 3}, also: {method: block-matching}}"
    )
    methods = "near,block-matching,also,multigrid"
    project.run("tables", only_methods=methods, only_datasets="planes")
    table = Path("results/tables/ee-planes.md").read_text()
    assert all(
        text in table for text in ("±15 px, unless", "±3 px: near.", "±28 px: multigrid.", "can decide the mean")
    )
    assert "1.73 times" in Path("results/tables/ie-planes.md").read_text() and "1.73 times" not in table
