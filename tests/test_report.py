"""One run of a user's folder, with a plugin of each kind and awkward names, and everything that it writes."""

import os
import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright
from projects import Project, compile_latex, program

SCRIPT, FORMULA, SEQUENCE = "<script>alert(1)</script> é", "=a_b & 5% $x$", "_001 <b>"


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
    project.configure(methods=variants, only_datasets=["tiny", "my-data"], only_studies=["my-paper"])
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
    assert claims[["study", "verdict"]].to_numpy().tolist() == [["my-paper", "reproduced"]]
    assert all(text in finished.printed for text in ("Leaderboard", "my-flow", str(finished.folder / "results")))


def test_every_table_compiles(finished, tmp_path):
    tables = sorted((finished.folder / "results/tables").glob("*.tex"))
    assert {"ee-tiny", "ae", "my-error-tiny", "leaderboard", "my-paper-ee", "my-paper-claims"} <= {
        t.stem for t in tables
    }
    assert "<script>alert(1)</script>" in compile_latex([table.read_text() for table in tables], tmp_path)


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
    assert "Did you mean 'untext'" in finished.command("table", "--region", "untex", code=1)


def test_the_page_works_from_a_copy_on_disk(finished, tmp_path):
    shutil.copytree(finished.folder / "results", tmp_path / "copy", ignore=shutil.ignore_patterns("store", "logs"))
    flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        executable = program("chromium", "chromium-browser", "google-chrome")
        page = playwright.chromium.launch(
            executable_path=executable, args=flags, chromium_sandbox=os.geteuid() != 0
        ).new_page()
        trouble = []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda happening: trouble.append(happening))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        page.goto((tmp_path / "copy/report.html").as_uri())
        assert page.locator(".cards h3").count() == 2

        names = page.locator("#board tbody td:first-child")
        page.select_option("#dataset", "tiny")
        page.click("#board th:has-text('Mean')")
        assert [names.nth(place).text_content() for place in (0, 1, -1)] == ["my-flow", SCRIPT, "broken"]
        page.click("#board th:has-text('Mean')")
        assert names.first.text_content() in ("zero", f"{FORMULA}[shift=4]")
        page.select_option("#family", "Baseline")
        assert names.all_text_contents() == ["zero"]
        page.select_option("#metric", "ae")
        page.select_option("#region", "all")
        page.click("#board td:has-text('45.0')")
        page.select_option("#right", label=SCRIPT)
        page.wait_for_function("[...document.querySelectorAll('#shots img')].filter(i => i.naturalWidth).length == 8")
        assert f"{SCRIPT}: AE (deg) 18.43" in page.text_content("#shots")
        page.click("#viewer button")

        page.click("[data-table=my-paper-ee]")
        assert page.input_value("#source") == (tmp_path / "copy/tables/my-paper-ee.tex").read_text()
        page.click("#copy")
        assert (page.text_content("#copy"), page.text_content(".verdict"), trouble) == ("Copied", "reproduced", [])
