"""The tutorial's commands give what it shows, and the README's winners are the published ones."""

import re
import shlex
from pathlib import Path

import pytest
from projects import Folder

from pelbench.core.locations import home


def assert_shows(line, printed):
    """The same words, and the same numbers to rounding. The last column but one of a ranking is a time."""
    number = r"\d+\.?\d*"
    wanted = [float(each) for each in re.findall(number, line)]
    form = re.sub(number, "#", line).split()
    for each in printed.splitlines():
        found = [float(each) for each in re.findall(number, each)]
        if re.sub(number, "#", each).split() == form:
            if len(form) == 6 and len(wanted) >= 4:
                found[3] = wanted[3]
            if found == pytest.approx(wanted, rel=0.01):
                return
    pytest.fail(f"{line!r} is not in:\n{printed}")


@pytest.mark.long
def test_the_tutorial(tmp_path):
    folder, method = Folder(tmp_path), tmp_path / "methods/my_flow.py"
    boxes = re.findall(r"```(console|diff)\n(.*?)\n```", (home() / "docs/tutorial.md").read_text(), re.S)
    assert len(boxes) == 7
    for kind, box in boxes:
        lines = box.splitlines()
        if kind == "diff":
            for old, new in zip(lines[::2], lines[1::2], strict=True):
                assert old[1:] in method.read_text()
                method.write_text(method.read_text().replace(old[1:], new[1:]))
            continue
        printed = folder.command(*shlex.split(lines[0].removeprefix("$ pelbench ")))
        for line in lines[1:]:
            if line != "...":
                assert_shows(line, printed)
    assert "my-flow" in (tmp_path / "results/report.html").read_text()
    assert (tmp_path / "try.png").exists()


def test_links_from_outside_the_manual_lead_somewhere():
    for page in ("README.md", "CONTRIBUTING.md"):
        targets = re.findall(r"\]\((?!http)([^)#]+)", (home() / page).read_text())
        assert targets
        assert [each for each in targets if not Path(home(), each).exists()] == []
