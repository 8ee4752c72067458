"""The manual's commands give what it shows, its links work, and its figures are the published ones."""

import re
import runpy
import shlex

import pytest
from projects import Folder

from pelbench.core.locations import home

PAGES = [home() / "README.md", home() / "CONTRIBUTING.md", *sorted(home().glob("docs/*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_works_in_markdown(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_figures_are_the_published_ones():
    filled = runpy.run_path(str(home() / "docs/tools/published.py"))["filled"]
    texts = [page.read_text("utf-8") for page in PAGES]
    with_figures = [text for text in texts if "<!-- published:" in text]
    assert len(with_figures) >= 3
    for text in with_figures:
        assert text == filled(text), "run docs/tools/published.py"


def test_the_manual_stays_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES if page.name != "CONTRIBUTING.md") <= 22_000
