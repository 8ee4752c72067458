"""One run of a user's folder, with a plugin of each kind and awkward names, and everything that it writes."""

import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from browsers import Page, launch, serving
from projects import Project, compile_latex, program
from selenium.webdriver import Keys

SCRIPT, FORMULA, SEQUENCE = "<script>alert(1)</script> é", "=a_b & 5% $x$", "_001 <b>"
LABEL = "Far–Away"
LONG = "a_method_whose_name_goes_on_" * 3
ABSENT = """
    from pelbench import dataset
    from pelbench.errors import DataUnavailable

    @dataset
    def absent():
        raise DataUnavailable("it is not here")
"""
STOOD_IN = """
    import pandas as pd
    from pelbench import study
    from pelbench.report import Claim
    from pelbench.report import Figure
    from pelbench.report import Table
    from pelbench.report.figures import plots

    @study(runs=[{"methods": ["zero"], "datasets": {"absent": {"substitute": {"dataset": "tiny"}}}, "metrics": ["ee"]}])
    def stood_in(results):
        yield Claim("SAD wins.", "everywhere", "yes", "no", [True, False, False], evidence=["curve"])
        yield Figure("curve", "A curve.", plots.panels(1)[0])
        ranges = pd.DataFrame({"Interval": ["19.7–22.5", "4.5–5.2", "100.1–100.2"]}, ["middle", "low", "high"])
        yield Table("ranges", "Some ranges.", ranges)
"""

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("report")]  # so that the run below is made once


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("my étude"))
    project.sequence(SEQUENCE, 3)
    truth = np.load(project.folder / "data/b.frames.truth.npy")
    truth[:, 16:] = 0  # a step, which makes the region `disc`
    np.save(project.folder / "data/b.frames.truth.npy", truth)
    for kind, name in {"method": "my-flow", "dataset": "my-data", "metric": "my-error", "study": "my-paper"}.items():
        project.command("new", name, "--kind", kind)
    project.method("fixed")
    project.method("broken", "1 / 0")
    project.methods.append("my-flow")
    variants = {SCRIPT: {"method": "fixed", "shift": 2}, FORMULA: {"method": "fixed", "grid": {"shift": [3, 4]}}}
    variants[LONG] = {"method": "fixed", "shift": 5, "store_flows": False}
    variants["far"] = {"method": "fixed", "shift": 9, "label": LABEL, "paper": "horn1981", "tuned_on": ["tiny"]}
    project.write("datasets/absent.py", ABSENT)
    project.write("studies/stood_in.py", STOOD_IN)
    project.configure(datasets={"tiny": {"split": "test"}})
    project.configure(methods=variants, only_datasets=["tiny", "my-data"], only_studies=["my-paper", "stood-in"])
    project.printed = project.command("run", "--cores", "2", code=1)
    return project


def test_the_csv_files_have_their_columns_and_values(finished):
    scores, runs, claims = (finished.csv(f"{name}.csv") for name in ("scores", "runs", "claims"))
    assert list(scores) == ["dataset", "sequence", "method", "metric", "region", "statistic", "value"]
    assert list(runs) == ["dataset", "sequence", "method", "status", "seconds", "message"]
    assert list(claims) == ["study", "claim", "published", "measured", "verdict", "section", "notes", "whose"]
    values = scores.set_index(list(scores)[:-1]).value
    assert values["tiny", SEQUENCE, SCRIPT, "ee", "all", "mean"] == 1
    assert values["my-data", "shift-2", f"'{FORMULA}[shift=4]", "my-error", "all", "mean"] == 2
    assert claims[["study", "verdict"]].to_numpy().tolist() == [
        ["my-paper", "reproduced"],
        ["stood-in", "not testable"],
    ]
    assert all(text in finished.printed for text in ("Leaderboard", "my-flow", "Results are in results/"))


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


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request):
    with launch(request.param) as driver:
        driver.set_window_size(1280, 900)
        yield driver


@pytest.fixture(scope="module")
def sites(passed_on):
    with serving(passed_on) as address:
        yield {"file": passed_on.as_uri(), "http": address}


both_ways = pytest.mark.parametrize("page", ["file", "http"], indirect=True)


@pytest.fixture
def page(request, browser, sites):
    """Unless a test asks for `both_ways`, one browser opens it from disk and the other from a server."""
    way = getattr(request, "param", "file" if browser.name == "firefox" else "http")
    page = Page(browser, f"{sites[way]}/index.html")
    page.open("dataset=tiny")
    yield page
    assert page.script("return trouble") == []


def shown(page):
    """The table, as rows of text. A method is given by the name that commands take."""
    return page.each("#board tr", "[...e.cells].map(cell => (cell.querySelector('code') ?? cell).textContent)")


def view(page):
    menus = page.each("#leaderboard .controls :is(select, input)", "e.value")
    return menus, shown(page), page.each("[aria-sort]", "e.ariaSort"), page.each("dialog[open]", "e.innerText")


def cell(page, method, heading):
    table = shown(page)
    row = [each[0] for each in table].index(method)
    return page.find(
        f"#board tbody tr:nth-child({row}) td:nth-child({[each.rstrip(' ↓↑') for each in table[0]].index(heading) + 1})"
    )


def pick(page, *methods):
    page.click("#picked")
    for method in methods:
        page.click(f'#picker input[value="{method}"]')


def copied(page, form):
    page.choose("#format", form)
    page.click("#copy")
    assert page.text("#copy") == "Copied"
    return page.value("#source")


@both_ways
def test_every_link_and_picture_is_in_the_folder(page, passed_on):
    page.open("about=fixed")
    files = page.each("a, img", "e.getAttribute('href') ?? e.getAttribute('src')")
    assert {"scores.csv", "claims.csv", "figures/heat-map.pdf"} <= set(files)
    assert [name for name in files if not name.startswith("#") and not (passed_on / name).is_file()] == []
    fetched = page.script("return performance.getEntriesByType('resource').map(each => each.name)")
    assert [url for url in fetched if not url.startswith(page.url.removesuffix("index.html"))] == []


@both_ways
def test_reload_back_and_a_passed_on_link_give_the_same_view(page):
    steps = [
        lambda: page.choose("#metric", "ae"),
        lambda: page.choose("#family", "Other"),
        lambda: page.find("#filter").send_keys("fi"),
        lambda: page.click("#board th", "Mean"),
        lambda: page.find("#filter").send_keys("xe"),
        lambda: page.click("#board th", "Mean"),
        lambda: cell(page, "fixed", "b").click(),
        lambda: page.choose("#sequence", SEQUENCE),
    ]
    seen = [view(page)]
    for step in steps:
        step()
        seen.append(view(page))
    assert len({repr(each) for each in seen}) == len(seen)
    link = page.script("return location.hash.slice(1)")
    page.reload()
    assert view(page) == seen[-1]
    for earlier in reversed(seen[:-1]):
        page.back()
        assert view(page) == earlier
    page.open(link)
    assert view(page) == seen[-1]


def test_a_pasted_link_shows_its_view_from_the_top_and_back_returns(page):
    page.click("nav a", "Claims")
    before = page.top("#claims")
    page.follow("location.hash = 'table=leaderboard'")
    assert page.value("#table") == "leaderboard"
    assert 0 < page.top("#leaderboard") < 100
    page.back()
    assert page.top("#claims") == pytest.approx(before, abs=1)


def test_a_menu_link_takes_the_keyboard_along(page):
    page.script("arguments[0].focus()", page.find("nav a", "Tables"))
    page.press(Keys.ENTER, Keys.TAB)
    assert page.script("return document.activeElement.id") == "table"


def test_tables_are_offered_in_groups_by_title(page):
    menu = dict(page.each("#table optgroup option", "[e.value, [e.parentElement.label, e.text]]"))
    assert menu["leaderboard"] == ["Rankings", "Leaderboard on tiny, my-data"]
    assert menu["ee-tiny"][1] == "EE (px) on tiny"
    assert menu["ae"][0] == "One metric on every dataset"
    assert menu["ee-tiny"][0] == menu["regions-ee-tiny"][0] == "Dataset: tiny"
    assert menu["stood-in-ranges"][0].startswith("Study: ")
    assert menu["stood-in-ranges"][1] == "Some ranges"


def test_ranks_and_digits_are_those_of_the_written_tables(page):
    ours = {row[0]: row for row in shown(page)}
    page.choose("#table", "ee-tiny")
    written = {row[0]: row for row in shown(page) if row[1]}
    assert ours["Method"] == ["Method", "Mean ↓", *(f"{name} ↓" for name in (SEQUENCE, "a", "b")), "Time (ms) ↓"]
    del ours["Method"], written["Method"]
    assert {name: [*row[2:5], row[1]] for name, row in ours.items()} == {name: row[1:] for name, row in written.items()}
    assert ours["broken"][1] == "failed"


def test_copy_gives_the_picked_rows(page, passed_on, tmp_path):
    picked = [SCRIPT, f"{FORMULA}[shift=3]", LONG]
    pick(page, *picked)
    table, texts = shown(page), {form: copied(page, form) for form in ("tex", "md", "csv")}
    assert [row[0] for row in table[1:]] == picked
    values = pd.read_csv(io.StringIO(texts["csv"]), dtype=str).to_numpy()[:, :-1].tolist()
    assert values == [["'" * row[0].startswith("=") + row[0], *row[1:]] for row in table[1:]]
    assert (texts["md"].count("\n| "), "<script>" in texts["md"]) == (5, False)
    printed = compile_latex([texts["tex"]], tmp_path, "twocolumn")
    assert all(text in printed for text in ("<script>alert(1)</script>", "5% $x$", table[3][2]))
    rows = texts["tex"].rpartition(r"\bottomrule")[0]  # a note below may name any method, as on a busy machine
    assert ("shift=3" in rows, "my-flow" in rows) == (True, False)
    page.click("#unpick")
    page.choose("#table", "leaderboard")
    assert copied(page, "tex") == (passed_on / "tables/leaderboard.tex").read_text()


@pytest.mark.parametrize("table", ["", "ee-tiny"])
def test_a_narrowed_table_has_the_notes_of_its_rows_in_each_formats_names(page, table):
    remark = "Tuned on test data, which is then no test of it"
    page.open(f"dataset=tiny&table={table}&method=fixed&method=far")
    assert f"{remark}: {LABEL}." in page.text("#notes")
    assert "failed:" not in page.text("#notes")
    assert f"{remark}: Far--Away." in copied(page, "tex")
    assert f"{remark}: {LABEL}." in copied(page, "md")
    notes = pd.read_csv(io.StringIO(copied(page, "csv")), index_col=0, keep_default_na=False).notes
    assert (remark in notes[LABEL], remark in notes["fixed"]) == (True, False)
    page.open(f"dataset=tiny&table={table}&method=fixed")
    assert "uned on" not in page.text("#notes") + copied(page, "tex")


def test_a_claim_gives_its_reason_and_leads_to_its_evidence(page):
    assert "meets the rule" in page.text("#claim-my-paper-1 .reason")
    page.click("#claim-my-paper-1 a")
    assert (page.value("#table"), len(shown(page)) > 1) == ("my-paper-ee", True)
    assert re.search("1 of the 3 checks.*stand-in", page.text("#claim-stood-in-1 .reason"))
    assert all(text in page.text("#claims") for text in ("Substitute data", "SAD: sum of absolute differences"))
    page.click("#claim-stood-in-1 a")
    page.until("document.querySelector('#figure[open] img').naturalWidth")
    page.press(Keys.ESCAPE)
    page.until("!location.hash.includes('figure=')")


def test_the_answer_shows_a_picture_error_time_and_tuning_and_links_to_its_table(page):
    assert re.search(r"EE \(px\)lower is better.* [\d.]+ [\d.]+ ms", page.text(".answer :is(th, td)"))
    assert all(text in page.text(".answer") for text in ("too few scenes", "was tuned on other data", "Endpoint error"))
    assert "ZeroDivisionError" in page.text("details.notice")
    page.find(".answer .scene")
    page.until("[...document.querySelectorAll('.answer .scene img')].filter(each => each.naturalWidth).length == 3")
    page.click(".answer a", "The whole ranking")
    assert page.value("#table") == "leaderboard"
    assert pd.read_csv(io.StringIO(copied(page, "csv"))).columns[:-1].tolist() == shown(page)[0]


def test_a_row_has_both_names_and_leads_to_the_methods_page(page):
    page.find("#filter").send_keys("far-a")
    assert page.text("#board tbody td:first-child") == f"{LABEL} far"
    page.click("#board a")
    assert page.each("main", "e.hidden") == [True, False]
    assert page.text("#about h1:focus") == f"{LABEL} far"
    assert page.text("#about .opening") == "fixed with shift = 9."
    assert "Determining Optical Flow" in page.text("#about .facts").title()
    assert page.each("#about .parameters td") == ["shift", "9", "1.0"]
    assert re.fullmatch(r"All data (\d) of \1 EE \(px\) ↓ [\d.]+\* [\d.]+ ms", page.text("#about .places td"))
    page.back()
    assert [row[0] for row in shown(page)] == ["Method", "far"]
    assert 0 < page.top("#board a") < page.script("return innerHeight")


def test_a_methods_page_shows_its_best_and_worst_scene(page):
    page.open("about=fixed")
    best, worst = page.each("#about .scene")
    assert best.startswith("Best. tiny: a. EE (px) 0.00, place 1 of")
    assert worst.startswith("Worst. ")
    page.click("#about .scene")
    assert (page.value("dialog[open] #sequence"), page.value("#left")) == ("a", "fixed")
    page.open("about=broken")
    assert "it failed" in page.text("#about .places")


def test_the_scatter_names_a_point_under_the_pointer_and_every_point_by_keyboard(page):
    page.click("nav a", "Speed")
    page.press(Keys.TAB, Keys.TAB)
    named = []
    for _ in page.each(".point"):
        named.append(page.each(".tip", "e.innerText")[0])
        page.press(Keys.ARROW_RIGHT)
    assert set(named) == {row[0] for row in shown(page)[1:]} - {"zero", "broken", "far"} | {f"{LABEL}*"}
    page.press(Keys.HOME)
    page.point_at(point := page.find(f'.point[aria-label="{LABEL}"]')).perform()
    assert page.text(".tip") == f"{LABEL}*"
    assert page.text("#point").startswith(f"{LABEL} far: place")
    page.point_at(point).click().perform()
    assert page.text("#about h1") == f"{LABEL} far"


@both_ways
def test_a_mean_leads_to_its_sequences_and_those_to_pictures_that_flip(page):
    cell(page, "fixed", "Mean").click()
    assert page.each("#behind a") == [SEQUENCE, "a", "b"]
    page.click("#behind a", "b")
    page.until("document.querySelector('#viewer[open]')")
    page.choose("#right", LONG)  # whose flows are not stored
    page.until("[...document.querySelectorAll('#shots img')].filter(i => i.naturalWidth).length == 8")
    assert all(text in page.text("#shots") for text in ("fixed: EE (px) 1.0", "px or more", "White:"))
    for start, first, second in (("First frame", "First frame", "Second frame"), ("fixed: EE", "fixed", LONG)):
        page.click(f'#shots img[alt^="{start}"]')
        assert page.text("#shots figcaption").startswith(first)
        assert page.find("#shots button").size["width"] > 1000
        page.click("#flip")
        assert page.text("#shots figcaption").startswith(second)
        page.click("#all-shots")
    page.choose("#left", "broken")
    assert "ZeroDivisionError" in page.text("#shots")


def test_a_score_on_a_region_says_so(page):
    page.choose("#region", "disc")
    cell(page, "fixed", "b").click()
    assert "fixed: EE (px) in the region disc 1" in page.text("#shots")
    assert "the pictures show the whole frame" in page.text("#viewer")


def test_the_keyboard_moves_sorts_and_opens(page):
    assert page.each("#board *", "e.tabIndex").count(0) == 1
    page.script("arguments[0].focus()", page.find("#board [tabindex='0']"))
    page.press(Keys.ARROW_RIGHT, Keys.ENTER, Keys.ENTER)
    assert page.text("#board th[aria-sort=descending]:focus") == "Mean ↓"
    means = [float(row[1].rstrip("*")) for row in shown(page)[1:-1]]
    assert (means, shown(page)[-1][0]) == (sorted(means, reverse=True), "broken")
    page.press(Keys.ARROW_RIGHT, Keys.ARROW_DOWN, Keys.ENTER)
    assert page.value("dialog[open] #left") == "far"
    page.press(Keys.ESCAPE)
    page.until("document.querySelector('#board td:focus')")
    assert page.text("#board td:focus") == shown(page)[1][2]
    page.press(Keys.HOME, Keys.ENTER)
    assert page.text("#about h1") == f"{LABEL} far"


def test_filters_picks_and_links_do_what_they_say(page):
    page.open("dataset=tiny&filter=far away")
    assert [row[0] for row in shown(page)[1:]] == ["far"]
    page.open("dataset=tiny&family=Baseline&method=zero&method=fixed&method=far")
    assert len(shown(page)[1:]) == 3
    page.open("table=nothing")
    assert "no table “nothing”" in page.text("#caption")
    page.open("table=ee-tiny")
    cell(page, "far", "b").click()
    assert f"{LABEL}: EE (px) 8.0" in page.text("#viewer")
    assert "* The method was tuned" in page.text("#viewer")


def test_sorting_follows_the_values(page):
    page.choose("#metric", "density")
    page.click("#board th", "Mean")
    assert page.text("#board th[aria-sort=descending]") == "Mean ↑"
    page.choose("#metric", "fl")
    assert "pool the pixels" in page.text("#caption")
    page.choose("#table", "stood-in-ranges")
    page.click("#board th", "Interval")
    assert [row[0] for row in shown(page)[1:]] == ["low", "middle", "high"]


def test_on_a_phone_nothing_overflows_names_stay_and_another_table_starts_at_its_top(page):
    page.open_narrow(390, 300, "dataset=tiny")
    overflow = "return document.documentElement.scrollWidth - document.documentElement.clientWidth"
    assert page.script(overflow) == 0
    assert page.each("#board", "(e.parentElement.scrollTo(999, 999), e.parentElement.scrollTop)") != [0]
    frame, corner = (page.each(each, "e.getBoundingClientRect()")[0] for each in (".scroll:has(#board)", "#board th"))
    assert (corner["x"], corner["y"]) == pytest.approx((frame["x"], frame["y"]), abs=1)
    assert corner["width"] < 200
    page.choose("#table", "ee-tiny")
    assert page.each("#board", "[e.parentElement.scrollLeft, e.parentElement.scrollTop]") == [[0, 0]]
    page.follow(f"location.hash = 'about={LONG}'")
    assert page.script(overflow) == 0
