import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import pelbench
from pelbench.cli import main
from pelbench.plugins import load
from pelbench.plugins.contract import texture
from pelbench.plugins.discovery import discover
from pelbench.plugins.plugin import FOLDERS
from pelbench.report import bibliography

pytestmark = pytest.mark.libraries


@pytest.fixture
def run(project):
    Path("frames").mkdir()
    for number in range(3):
        Image.fromarray(texture(2 * number, -number)).save(f"frames/{number}.png")

    def invoke(line, code=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return invoke


def test_help_loads_no_heavy_library():
    script = "import sys, pelbench.cli; print(*{'numpy', 'numba', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_estimate_score_and_show(run):
    run("estimate frames/0.png frames/1.png --method block-matching --set search=diamond --output out.flo --blocks")
    assert pelbench.read_flow("out.flo")[40, 60].tolist() == [2, -1]
    assert "48,32,16,16,2,-1" in Path("out.csv").read_text().splitlines()
    pelbench.write_flow("truth.pfm", pelbench.read_flow("out.flo") + np.array([3, 4]))
    assert run("score out.flo truth.pfm").split()[:2] == ["ee", "5.0000"]
    pelbench.write_flow("truth.pfm", np.full((96, 128, 2), np.nan))
    assert "no data" in run("score out.flo truth.pfm")
    pelbench.write_flow("right.flo", np.full((2, 2, 2), (3, 0)))
    run("show right.flo")
    assert Image.open("right-colour.png").getpixel((0, 0)) == (255, 0, 0)


def test_estimate_through_a_video(run):
    run("estimate frames -m block-matching -o flows --format npy")
    assert [pelbench.read_flow(path)[40, 60].tolist() for path in sorted(Path("flows").iterdir())] == [[2, -1]] * 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("estimate frames/0.png frames/1.png -m zero -o frames/1.png", "frames/1.png is also an input"),
        ("estimate frames/0.png none.png -m zero -o out.flo", "none.png"),
        ("estimate frames/0.png -m zero -o out.flo", "give a second image"),
        ("estimate frames -m zero -o out.flo", "must be a folder"),
        ("estimate frames -m zreo -o out", "Did you mean 'zero'"),
        ("estimate frames -m block-matching -s block_size=0 -o out", "block_size=0"),
        ("score frames/0.png frames/1.png", "0.png"),
        ("table", "no results yet"),
        ("init", "exists already"),
        ("new zero", "exists already"),
        ("new method", "cannot name a plugin"),
        ("new ../x", "cannot name a plugin"),
    ],
)
def test_mistakes_get_one_clear_line(run, line, message):
    assert message in run(line, code=1)


def test_a_new_method_is_listed_described_and_checked(run):
    Path("config.yaml").unlink()
    run("init")
    run("new my-flow")
    discover("method", refresh=True)
    assert "my-flow" in run("list methods")
    assert "window = 4.0" in run("describe my-flow")
    assert "subpixel = 4 in this variant" in run("describe full-qpel")
    assert "keeps the contract" in run("check my-flow")
    source = Path("methods/my_flow.py")
    source.write_text(source.read_text().replace("return coarse_to_fine", "return -coarse_to_fine"))
    assert "the sign is reversed" in run("check my-flow", code=1)


def test_every_cited_paper_is_in_the_bibliography():
    cited = {load(kind, name).options.get("paper", "") for kind in FOLDERS for name in discover(kind)}
    assert set(",".join(cited).split(",")) - {""} - bibliography.entries().keys() == set()
    assert "Determining optical flow" in bibliography.citation("horn1981")


def test_code_and_decode(run):
    assert "block-matching against zero: -" in run("code frames -m zero -m block-matching")
    run("code frames --step 1 --output clip.pel")
    run("decode clip.pel --output clip.y4m")
    assert np.array_equal(list(pelbench.read_frames("clip.y4m")), list(pelbench.read_frames("frames")))
    Path("clip.pel").write_bytes(Path("clip.pel").read_bytes()[:-50])
    assert "clip.pel" in run("decode clip.pel --output cut.y4m", code=1)
    assert not Path("cut.y4m").exists()


def test_single_files_work_without_what_windows_lacks(run):
    hide = "import os, sys; sys.modules.update(fcntl=None, resource=None); del os.fork, os.register_at_fork"
    script = f"import click, numba, pandas, tqdm; {hide}; import pelbench.report; from pelbench.cli import main\n"
    script += "main('estimate frames -m block-matching -o flows'.split(), standalone_mode=False)\n"
    script += "sys.platform = 'win32'; main(['run'])"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "Wrote" in ended.stdout and "WSL" in ended.stderr and "Traceback" not in ended.stderr
