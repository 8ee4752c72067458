"""One run of a user's folder, with a plugin of each kind and awkward names, and everything that it writes."""

import io
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from projects import Project, compile_latex, program

SCRIPT, FORMULA, SEQUENCE = "<script>alert(1)</script> é", "=a_b & 5% $x$", "_001 <b>"
LONG = "a_method_whose_name_goes_on_" * 3
ABSENT = """
    from pelbench import dataset
    from pelbench.errors import DataUnavailable

    @dataset
    def absent():
        raise DataUnavailable("it is not here")
"""
STOOD_IN = """
    from pelbench import study
    from pelbench.report import Claim, Figure, plots

    @study(runs=[{"methods": ["zero"], "datasets": {"absent": {"substitute": {"dataset": "tiny"}}}, "metrics": ["ee"]}])
    def stood_in(results):
        yield Claim("SAD wins.", "everywhere", "yes", "no", [True, False, False], evidence=["curve"])
        yield Figure("curve", "A curve.", plots.panels(1)[0])
"""

pytestmark = pytest.mark.xdist_group("report")  # so that the run below is made once


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("my étude"))
    project.sequence(SEQUENCE, 3)
    for kind, name in {"method": "my-flow", "dataset": "my-data", "metric": "my-error", "study": "my-paper"}.items():
        project.command("new", name, "--kind", kind)
    project.method("fixed")
    project.method("broken", "1 / 0")
    project.methods.append("my-flow")
    variants = {SCRIPT: {"method": "fixed", "shift": 2}, FORMULA: {"method": "fixed", "grid": {"shift": [3, 4]}}}
    variants[LONG] = {"method": "fixed", "shift": 5, "store_flows": False}
    project.write("datasets/absent.py", ABSENT)
    project.write("studies/stood_in.py", STOOD_IN)
    project.configure(methods=variants, only_datasets=["tiny", "my-data"], only_studies=["my-paper", "stood-in"])
    project.printed = project.command("run", "--cores", "2")
    return project


def test_the_csv_files_have_their_columns_and_values(finished):
    scores, runs, claims = (finished.csv(f"{name}.csv") for name in ("scores", "runs", "claims"))
    assert list(scores) == ["dataset", "sequence", "method", "metric", "region", "statistic", "value"]
    assert list(runs) == ["dataset", "sequence", "method", "status", "seconds", "message"]
    assert list(claims) == ["study", "claim", "published", "measured", "verdict", "section", "notes"]
    values = scores.set_index(list(scores)[:-1]).value
    assert values["tiny", SEQUENCE, SCRIPT, "ee", "all", "mean"] == 1
    assert values["my-data", "shift-2", f"'{FORMULA}[shift=4]", "my-error", "all", "mean"] == 2
    assert claims[["study", "verdict"]].to_numpy().tolist() == [
        ["my-paper", "reproduced"],
        ["stood-in", "not testable"],
    ]
    assert all(text in finished.printed for text in ("Leaderboard", "my-flow", str(finished.folder / "results")))


@pytest.mark.parametrize("layout", ["onecolumn", "twocolumn"])
def test_every_table_compiles(finished, tmp_path, layout):
    tables = sorted((finished.folder / "results/tables").glob("*.tex"))
    assert {"ee-tiny", "ae", "my-error-tiny", "leaderboard", "my-paper-ee", "my-paper-claims"} <= {
        t.stem for t in tables
    }
    assert "<script>alert(1)</script>" in compile_latex([table.read_text() for table in tables], tmp_path, layout)


def test_figures_are_vector_with_real_fonts(finished):
    figures = {path.stem: path for path in (finished.folder / "results/figures").glob("*.pdf")}
    assert {"accuracy-time", "heat-map", "flow-tiny", "error-tiny"} <= set(figures)
    assert not any(b"/Type3" in path.read_bytes() for path in figures.values())
    assert FORMULA in subprocess.check_output([program("pdftotext"), figures["heat-map"], "-"], text=True)


def test_a_custom_table(finished):
    printed = finished.command(
        "table", "--datasets", "tiny", "--methods", "zero,fixed", "--statistic", "R1", "--format", "csv"
    )
    assert printed.splitlines()[2] == "fixed,Other,100,0,0,33.333333"
    assert "Did you mean 'all'" in finished.command("table", "--datasets", "tiny", "--region", "al", code=1)


@pytest.fixture(scope="module")
def passed_on(finished, tmp_path_factory):
    """The one folder, copied elsewhere."""
    return shutil.copytree(finished.folder / "results/report", tmp_path_factory.mktemp("a reader") / "report")


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        executable = program("chromium", "chromium-browser", "google-chrome")
        yield playwright.chromium.launch(executable_path=executable, args=flags, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def page(browser, passed_on):
    page, trouble = browser.new_page(), []
    page.set_default_timeout(20_000)
    for event in ("pageerror", "dialog"):
        page.on(event, lambda happening: trouble.append(happening))
    page.on("requestfailed", lambda request: "ABORTED" in request.failure or trouble.append(request.url))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
    page.goto((passed_on / "index.html").as_uri() + "#dataset=tiny")
    yield page
    page.close()
    assert trouble == []


def shown(page):
    """The table, as rows of text."""
    return page.eval_on_selector_all("#board tr", "rows => rows.map(row => [...row.cells].map(c => c.textContent))")


def view(page):
    menus = [page.input_value(f"#{name}") for name in ("table", "dataset", "metric", "region", "family", "filter")]
    return menus, shown(page), page.locator("dialog[open]").all_inner_texts()


def cell(page, method, heading):
    table = shown(page)
    row = page.locator("#board tr").nth([each[0] for each in table].index(method))
    return row.locator("td").nth(table[0].index(heading))


def test_every_link_and_picture_is_in_the_folder(page, passed_on):
    files = page.eval_on_selector_all("a, img", "all => all.map(e => e.getAttribute('href') ?? e.getAttribute('src'))")
    assert {"scores.csv", "claims.csv", "figures/heat-map.pdf"} <= set(files)
    assert [name for name in files if not name.startswith("#") and not (passed_on / name).is_file()] == []


def test_reload_back_and_a_passed_on_link_give_the_same_view(page, browser):
    steps = [
        lambda: page.select_option("#metric", "ae"),
        lambda: page.select_option("#family", "Other"),
        lambda: page.fill("#filter", "f"),
        lambda: page.click("#board th:has-text('Mean')"),
        lambda: page.click("#board th:has-text('Mean')"),
        lambda: cell(page, "fixed", "b").click(),
        lambda: page.select_option("#sequence", SEQUENCE),
    ]
    seen = [view(page)]
    for step in steps:
        step()
        seen.append(view(page))
    assert len({repr(each) for each in seen}) >= len(steps)
    page.reload()
    (other := browser.new_page()).goto(page.url)
    assert view(page) == view(other) == seen[-1]
    for earlier in reversed(seen[:-1]):
        page.go_back()
        assert view(page) == earlier


def test_ranks_and_digits_are_those_of_the_written_tables(page):
    ours = {row[0]: row for row in shown(page)}
    page.select_option("#table", "ee-tiny")
    written = {row[0]: row for row in shown(page) if row[1]}
    assert ours["Method"] == ["Method", "Rank", "Mean", SEQUENCE, "a", "b", "Time (ms)"]
    assert {name: [*row[3:6], row[2]] for name, row in ours.items()} == {name: row[1:] for name, row in written.items()}
    assert ours["broken"][2] == "failed"


def test_the_rank_is_the_leaderboards(page, finished):
    from pelbench.report import ranking

    ranks = ranking.average_rank(finished.results(), ranking.Contest(["tiny"], "ee"))
    assert [row[:2] for row in shown(page)[1:]] == [[name, f"{rank:.1f}"] for name, rank in ranks.items()]


def test_copy_gives_the_picked_rows(page, passed_on, tmp_path):
    picked = [SCRIPT, f"{FORMULA}[shift=3]", LONG]
    page.click("#picked")
    for name in picked:
        page.get_by_role("checkbox", name=name, exact=True).check()
    table, texts = shown(page), {}
    for form in ("tex", "md", "csv"):
        page.select_option("#format", form)
        page.click("#copy")
        assert page.text_content("#copy") == "Copied"
        texts[form] = page.input_value("#source")
    assert [row[0] for row in table[1:]] == picked
    copied = pd.read_csv(io.StringIO(texts["csv"]), dtype=str).to_numpy()[:, :-1].tolist()
    assert copied == [["'" * row[0].startswith("=") + row[0], *row[1:]] for row in table[1:]]
    assert (texts["md"].count("\n| "), "<script>" in texts["md"]) == (5, False)
    printed = compile_latex([texts["tex"]], tmp_path, "twocolumn")
    assert all(text in printed for text in ("<script>alert(1)</script>", "5% $x$", table[3][2]))
    rows = texts["tex"].rpartition(r"\bottomrule")[0]  # a note below may name any method, as on a busy machine
    assert ("shift=3" in rows, "my-flow" in rows) == (True, False)
    page.click("#unpick")
    page.select_option("#table", "leaderboard")
    page.select_option("#format", "tex")
    assert page.input_value("#source") == (passed_on / "tables/leaderboard.tex").read_text()


def test_a_claim_gives_its_reason_and_leads_to_its_evidence(page):
    assert "meets the rule" in page.text_content("#claim-my-paper-1 .reason")
    page.click("#claim-my-paper-1 a")
    assert (page.input_value("#table"), len(shown(page)) > 1) == ("my-paper-ee", True)
    assert re.search("1 of the 3 checks.*stand-in", page.text_content("#claim-stood-in-1 .reason"))
    assert all(text in page.text_content("#claims") for text in ("Substitute data", "SAD: sum of absolute differences"))
    page.click("#claim-stood-in-1 a")
    page.wait_for_function("document.querySelector('#figure[open] img').naturalWidth")
    page.keyboard.press("Escape")
    assert "figure=" not in page.url


def test_the_advice_shows_error_time_and_tuning_and_links_to_its_table(page):
    card = page.locator(".cards article").first
    assert re.search(r"EE \(px\) [\d.e-]+, [\d.]+ ms\s+Declares no tuning", card.inner_text())
    assert all(text in page.text_content("#advice") for text in ("EE: Endpoint error", "ZeroDivisionError"))
    card.locator("a").click()
    assert page.input_value("#table") == "leaderboard"


def test_a_mean_leads_to_its_sequences_and_those_to_pictures_that_flip(page):
    cell(page, "fixed", "Mean").click()
    assert page.locator("#behind a").all_text_contents() == [SEQUENCE, "a", "b"]
    page.click("#behind a:text-is('b')")
    page.select_option("#right", LONG)  # whose flows are not stored
    page.wait_for_function("[...document.querySelectorAll('#shots img')].filter(i => i.naturalWidth).length == 8")
    assert all(text in page.text_content("#shots") for text in ("fixed: EE (px) 1.0", "px or more", "White:"))
    for start, first, second in (("First frame", "First frame", "Second frame"), ("fixed: EE", "fixed", LONG)):
        page.click(f"#shots figure:has-text('{start}') button")
        box = page.locator("#shots button").bounding_box()
        assert (page.text_content("#shots figcaption").startswith(first), box["width"] > 1000) == (True, True)
        page.click("#flip")
        assert page.text_content("#shots figcaption").startswith(second)
        page.click("#all-shots")
    page.select_option("#left", "broken")
    assert "ZeroDivisionError" in page.text_content("#shots")


def test_the_keyboard_moves_sorts_and_opens(page):
    assert page.locator("#board [tabindex], #board button, #board a").count() == 1
    page.focus("#board [tabindex]")
    for key in ("ArrowRight", "ArrowRight", "Enter", "Enter"):
        page.keyboard.press(key)
    assert page.text_content("#board th[aria-sort=descending]:focus") == "Mean"
    means = [float(row[2]) for row in shown(page)[1:-1]]
    assert (means, shown(page)[-1][0]) == (sorted(means, reverse=True), "broken")
    for key in ("ArrowRight", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.input_value("dialog[open] #left") == LONG
    page.keyboard.press("Escape")
    assert page.text_content("#board td:focus") == shown(page)[1][3]


def test_the_sort_arrow_follows_the_values_where_higher_is_better(page):
    page.select_option("#metric", "density")
    page.click("#board th:has-text('Mean')")
    assert page.get_attribute("#board th:has-text('Mean')", "aria-sort") == "descending"
    page.select_option("#metric", "fl")
    assert shown(page)[0][2] == "Pooled"


def test_at_390_pixels_nothing_overflows_and_names_stay(page):
    page.set_viewport_size({"width": 390, "height": 300})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.eval_on_selector("#board", "board => board.parentElement.scrollTo(999, 999)")
    frame, corner = (page.locator(each).first.bounding_box() for each in (".scroll:has(#board)", "#board th"))
    assert (corner["x"], corner["y"]) == pytest.approx((frame["x"], frame["y"]), abs=1)
    assert corner["width"] < 200
