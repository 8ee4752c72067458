"""Footage without ground truth: agreement, choose and tune. And why a method loses: try."""

import io
import shlex
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
from projects import PELBENCH, command

import pelbench
from pelbench.plugins.contract import texture

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("teachers")]  # so that they are compiled once
SHIFTER = """
    import numpy as np
    from pelbench import method

    @method(tune={"shift": (-4.0, 0.0)})
    def shifter(first, second, *, shift: float = -0.5):
        return np.full((*first.shape, 2), (shift, 0))
"""


@pytest.fixture
def footage(project):
    """The dataset `film`, in which everything moves right by two pixels."""
    Path("film").mkdir()
    for number in range(5):
        iio.imwrite(f"film/{number}.png", texture(2 * number, 0, (96, 128)))
    project.write("methods/shifter.py", SHIFTER)
    project.configure(datasets={"film": {"dataset": "frames", "path": "film"}}, only_datasets=["film"])
    return project


def test_footage_is_ranked_by_agreement_and_the_teachers_get_no_place(footage):
    others = ["ae", "ause", "bd-rate", "ssim", "vif", "psnr-hvs-m"]
    footage.run("tables", only_methods=["shifter", "diamond", "wide-flow", "cpm-flow"], exclude=others)
    board = footage.csv("tables/leaderboard.csv").set_index("Method")
    assert board.Place.to_dict() == {"diamond": "1", "shifter": "2", "zero": "3", "wide-flow": "", "cpm-flow": ""}
    assert float(board["Agreement (px)"]["shifter"]) == pytest.approx(1.5, abs=0.1)
    assert "prediction, not accuracy" in footage.run(
        "tables", only_methods=["shifter"], only_metrics=["psnr"], exclude=[]
    )


def test_one_clip_is_enough_to_tune_by_agreement(footage):
    printed = footage.command("tune", "shifter", "--datasets", "film", "--budget", "8")
    assert "Mean Agreement (px)" in printed and "held out is its second half" in printed
    assert footage.csv("comparisons/tune/tables/tuning.csv")["Held out, tuned"][0] < 0.4


def test_tune_refuses_one_pair_before_any_trial(footage):
    assert "two scenes" in command("tune", "shifter", "--datasets", "tiny", "--sequences", "a", code=1)
    footage.variants(best={"method": "shifter", "tuned": True})
    assert "has no winner" in footage.run(code=1)
    assert not Path("results/store/answers").exists()


def test_choose_lists_the_methods_within_the_budget_and_its_command_works(footage):
    footage.method("slow", "sum(range(3 * 10**7)); shift = -2")
    choice = "choose", "film", "--methods", "shifter,diamond,slow,wide-flow", "--max-ms", "50"
    table = pd.read_csv(io.StringIO(footage.call(*PELBENCH, *choice, "--format", "csv").stdout))
    assert (list(table), list(table.method)) == (["method", "agreement", "ms"], ["diamond", "shifter"])
    printed = command("choose", "film", "--methods", "shifter", "--tune")
    assert "move by 2.0 px" in printed and "small motion" in printed
    command(*shlex.split(next(line for line in printed.splitlines() if "pelbench estimate" in line))[1:])
    assert abs(pelbench.read_flow("flows/000000.flo")[0, 0, 0] + 2) < 0.4


def test_choose_cannot_tell_on_noise(footage):
    for number in range(5):
        iio.imwrite(f"film/{number}.png", np.random.default_rng(number).integers(0, 255, (96, 128), np.uint8))
    assert "cannot tell" in command("choose", "film", "--methods", "diamond")


def test_try_says_where_the_gap_lies(project):
    source = """
        import numpy as np
        from pelbench import Pair, Sequence, dataset

        def pairs(share):
            frame, hidden = np.zeros((20, 20), np.uint8), np.zeros((20, 20), bool)
            hidden[:share] = True
            yield Pair(frame, frame, np.where(hidden[..., None], (5.0, 0), (1.0, 0)), regions={"occluded": hidden})

        @dataset
        def hiding(): return [Sequence(f"s{share}", lambda share=share: pairs(share)) for share in (1, 4, 2)]
    """
    project.write("datasets/hiding.py", source)
    project.method("mine")
    project.method(
        "rival", "shift = 1.0; return np.where(np.arange(20)[:, None, None] < 4, (5, 0), (1, 0)) + 0 * first[..., None]"
    )
    printed = project.call(*PELBENCH, "try", "mine", "hiding", "--against", "rival").stdout
    assert [line.split()[0] for line in printed.splitlines()[2:6]] == ["s4", "s2", "s1", "mean"]
    assert "Most of it is in occluded pixels" in printed
    assert "the worst loss, on s4" in printed


def test_the_default_rival_is_the_nearest_better_one(project):
    reference = pelbench.Results("reference").mean("planes", "ee").dropna().sort_values()
    printed = project.call(*PELBENCH, "try", "horn-schunck", "planes").stdout
    assert printed.split()[1] == reference.index[reference.index.get_loc("horn-schunck") - 1]
    assert project.call(*PELBENCH, "try", "zero", "planes").stdout.split()[1] != "zero"


def test_a_table_says_that_a_method_got_no_neighbours(project):
    source = "import numpy as np\nfrom pelbench import method\n@method(neighbours=True)\n"
    project.write("methods/three.py", source + "def three(a, b, *, before, after): return np.zeros((*a.shape, 2))")
    project.compute(only_methods="three")
    assert "Asks for neighbouring frames, but got none on tiny: three." in command("table")


def test_a_commands_parameters_fill_its_placeholders_and_are_tuned(project):
    script = "import sys, numpy\nassert sys.argv[5] == '{first}; $x'\n"
    project.write("bm.py", script + "numpy.save(sys.argv[3], numpy.full((24, 32, 2), (int(sys.argv[4]), 0.0)))")
    entry = {"method": "command", "run": "python bm.py {first} {second} {output} {block} {odd}", "flow_format": "npy"}
    project.variants(program=entry | {"block": 8, "odd": "{first}; $x", "tune": {"block": [1, 4]}})
    assert "block=1" in project.command("tune", "program", "--datasets", "tiny", "--budget", "2")
    assert "run has no {blocks}" in command("try", "program", "tiny", "--set", "blocks=4", code=1)


def test_a_reviewer_runs_a_packs_row_again_and_verifies_it(project, tmp_path_factory, monkeypatch):
    project.variants(theirs={"method": "block-matching", "block_size": 8, "label": "Theirs"})
    project.configure(datasets={"few": {"dataset": "generated-small", "count": 2}}, only_datasets=["few"])
    project.compute()
    command("pack", "-o", "paper.zip")
    pack = str(Path("paper.zip").absolute())
    project.folder = tmp_path_factory.mktemp("reviewer")
    monkeypatch.chdir(project.folder)
    assert 'theirs: {method: "block-matching", block_size: 8}' in command("describe", pack)
    project.run("scores", "--with", pack, "--methods", "theirs", "--metrics", "ee")
    assert set(project.csv("runs.csv").dataset) == {"few"}
    assert "1 of its 1 methods agree" in command("verify", "--against", pack)


def test_publish_adds_a_row_or_refuses(project):
    project.method("mine")
    project.method("other", "shift = 2")
    project.run("publish", only_methods=["other"])
    before = Path("results/published/reference.zip").read_bytes()
    Path("old.zip").write_bytes(before)
    assert "lacks scores on tiny" in project.run(
        "publish", "--with", "old.zip", "--sequences", "a", only_methods=["mine"], code=1
    )
    assert Path("results/published/reference.zip").read_bytes() == before
    project.run("publish", "--with", "old.zip", only_methods=["mine"])
    assert list(pelbench.Results("results/published/reference.zip").methods) == ["zero", "mine", "other"]
    assert "°" not in Path("results/published/leaderboard.md").read_text()


def test_middleburys_own_table_and_spans_that_stay_whole():
    chosen = "--with", "reference", "--datasets", "middlebury", "--methods", "tv-l1,brox,diamond"
    table = pd.read_csv(io.StringIO(command("table", *chosen, "--region", "all,disc,untext", "--format", "csv")))
    assert list(table)[2:6] == ["Avg. rank", "Dimetrodon all", "Dimetrodon disc", "Dimetrodon untext"]
    source = command("table", *chosen, "--metric", "ae,ee,ie", "--by", "sequence", "--format", "tex")
    assert source.count(r"\begin{table") > 1 == source.count("{RubberWhale}")
    six = "--methods", "zero,diamond,tv-l1,horn-schunck,lucas-kanade,diamond-parzen", "--datasets", "foreman-boston"
    source = command(
        "table", "--with", "reference", *six, "--metric", "ae,ee,ie", "--by", "sequence", "--format", "tex"
    )
    assert source.count(r"\begin{table") == 1
