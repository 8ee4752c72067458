import re

import nbformat
import pytest
from nbclient import NotebookClient

from pelbench.core.locations import home

FOLDER = home() / "examples" / "notebooks"


def executed(name, folder):
    """The text that the notebook prints, and the number of its pictures."""
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(EPILOGUES[name]))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    text = "\n".join(each.get("text") or each.data.get("text/plain", "") for each in outputs)
    assert "Warning" not in text
    return text, sum("image/png" in each.get("data", {}) for each in outputs)


# What the notebooks' prose says about their results.
EPILOGUES = {
    "block-matching": "assert loss.max() > 0",
    "horn-schunck": """
ours, single, best = (pelbench.score(each, truth)["ee"] for each in (with_pyramid, one_scale, built_in["tv-l1"]))
assert best < ours < single / 5
assert len(levels) == 4
""",
}


@pytest.fixture(autouse=True)
def plain_jupyter(monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))


@pytest.mark.parametrize("name", EPILOGUES)
def test_a_notebook_is_stored_without_outputs(name):
    cells = [cell for cell in nbformat.read(FOLDER / f"{name}.ipynb", 4).cells if cell.cell_type == "code"]
    assert cells
    assert not any(cell.outputs or cell.execution_count for cell in cells)


@pytest.mark.long
def test_block_matching_runs_and_shows_what_it_says(tmp_path):
    text, pictures = executed("block-matching", tmp_path)
    assert pictures == 6
    assert re.search(r"full_search\(\) differs from full in 2 of 80 blocks.*2 blocks: a tie", text, re.S)
    assert "three_step() gives the same vectors as three-step" in text
    assert "diamond() gives the same vectors as diamond" in text
    rows = {
        name: (float(tried), float(error))
        for name, tried, error in re.findall(r"^(\S+) +([\d.]+) +([\d.]+) ", text, re.M)
    }
    assert rows["full"][0] == 225
    for fast in ("three-step", "diamond"):
        assert rows[fast][0] <= 25
        assert rows["full"][1] < rows[fast][1] < 1.05 * rows["full"][1]


@pytest.mark.long
def test_horn_schunck_runs_and_shows_what_it_says(tmp_path):
    text, pictures = executed("horn-schunck", tmp_path)
    assert pictures == 9
    assert "horn_schunck_pyramid() keeps the contract." in text


def test_the_code_in_the_page_runs(project):
    import matplotlib.pyplot as plt

    blocks = re.findall(r"```python\n(.*?)```", (FOLDER.parents[1] / "docs/notebooks.md").read_text("utf-8"), re.S)
    names = {}
    exec("\n".join(block for block in blocks if "= ..." not in block), names)
    plt.close("all")
    assert names["pelbench"].score(names["result"], names["pair"].truth)["ee"] < 0.5
