"""The workflow as Snakemake's users know it, through `snakemake` itself."""

import re
import subprocess
from pathlib import Path

import pytest
from projects import program, wait_until

TABLE = "results/tables/ee-tiny.tex"
STUDY = """
    from pelbench import study
    from pelbench.report import Table

    @study(runs=[{"methods": ["mine"], "datasets": ["tiny"], "metrics": ["ee"]}])
    def trial(results):
        yield Table("ee", "A caption.", results.by_sequence("tiny", "ee"))
"""
OWN_WORKFLOW = """
    from pelbench.workflow import SNAKEFILE

    rule paper:
        input: "{folder}results/tables/ee-tiny.tex", "{folder}results/tables/trial-ee.md"
        output: "paper.txt"
        shell: "cat {{input:q}} >{{output}}"

    module bench:
        snakefile: SNAKEFILE
        config: {{"store_flows": False}}
        {prefix}

    use rule * from bench {renaming}
"""


@pytest.fixture
def mine(project):
    project.write("studies/trial.py", STUDY)
    project.configure(only_studies=["trial"])
    return project.method("mine", "open('calls', 'a').write('.'); shift = 11")


def calls():
    return len(Path("calls").read_text())


@pytest.mark.long
def test_a_file_is_a_target(project, mine):
    project.snakemake(TABLE)
    assert ("mine & \\underline{10" in Path(TABLE).read_text(), Path("results/report.html").exists()) == (True, False)
    assert "Nothing to be done" in project.snakemake(TABLE, "results/scores.csv").stderr
    project.edit(mine, "11", "22")
    project.snakemake(TABLE, "results/tables/trial-ee.csv", "results/figures/heat-map.pdf")
    assert (
        "mine & \\underline{21" in Path(TABLE).read_text(),
        "mine,21,20" in Path("results/tables/trial-ee.csv").read_text(),
    ) == (True, True)
    assert "tables/ee-tiny.tex" in project.snakemake("results/tables/ee-tinny.tex", code=2).stderr


@pytest.mark.parametrize(("folder", "renaming"), [("", ""), ("bench/", "as bench_*")])
@pytest.mark.long
def test_as_a_module_for_a_users_rule(project, mine, folder, renaming):
    prefix = f"prefix: {folder!r}" if folder else ""
    project.write("Snakefile", OWN_WORKFLOW.format(folder=folder, prefix=prefix, renaming=renaming))
    project.snakemake("paper")
    assert ("mine & \\underline{10" in Path("paper.txt").read_text(), list(Path().rglob("*.npz"))) == (True, [])
    assert "Nothing to be done" in project.snakemake("paper").stderr
    project.edit(mine, "11", "22")
    project.snakemake("paper")
    assert all(row in Path("paper.txt").read_text() for row in ("mine & \\underline{21", "| mine | 21"))
    assert "Nothing to be done" in project.snakemake("paper").stderr


@pytest.mark.long
def test_forcing_and_deleting(project, mine):
    project.snakemake()
    once, before = calls(), project.snapshot()
    project.snakemake("all", "--forcerun", "tables")
    changed = {name for name, time in project.snapshot().items() if before.get(name) != time}
    assert (calls(), {TABLE, "results/report.html"} <= changed, "results/scores.csv" in changed) == (once, True, False)
    project.snakemake("scores", "--forcerun", "estimate")
    twice = calls()  # a quick call is timed several times, so the count depends on the load
    project.snakemake("-F")
    thrice = calls()
    assert once + 2 <= twice <= thrice - 2

    table = Path(TABLE).read_text()
    project.snakemake("--delete-all-output")
    assert [
        name
        for name in project.snapshot()
        if not name.startswith(("results/store", "results/logs", "results/pictures", "results/report/"))
    ] == []
    project.snakemake()
    assert (calls(), Path(TABLE).read_text()) == (thrice, table)


@pytest.mark.long
@pytest.mark.libraries
def test_looking_at_the_workflow(project, mine):
    rules = {"estimate", "collect", "tables", "figures", "pictures", "trial", "report", "publish"}
    for option in ("--dag", "--rulegraph"):
        graph = project.snakemake("publish", option, "dot").stdout
        drawn = subprocess.run([program("dot"), "-Tsvg"], input=graph, capture_output=True, text=True, check=True)
        assert rules <= set(re.findall(r">([\w-]+)</text>", drawn.stdout))
    assert "good condition" in project.snakemake("--lint").stderr
    assert not Path("results").exists()

    project.snakemake()
    rows = [line.split("\t") for line in project.snakemake("--summary").stdout.splitlines()[1:] if "\t" in line]
    assert {TABLE, "results/scores.csv", "results/figures/heat-map.png"} <= {row[0] for row in rows}
    assert {row[-1] for row in rows} == {"no update"}
    project.snakemake("--report", "snakemake.html")
    assert "heat-map.png" in Path("snakemake.html").read_text()


@pytest.mark.long
def test_a_dry_run_changes_nothing_and_waits_for_nobody(project, mine):
    project.snakemake("scores")
    project.edit(mine, "shift = 11", "open('in', 'w'); time.sleep(1000)")
    before = project.snapshot()
    assert "Running 2 cells of mine" in project.snakemake("--dry-run").stdout
    assert project.snapshot() == before
    run = project.start("scores")
    try:
        wait_until(Path("in").exists)
        assert "Running 2 cells of mine" in project.snakemake("--dry-run").stdout
    finally:
        run.kill()
        run.wait()


@pytest.mark.long
def test_damaged_tables_and_pictures_are_made_again(project, mine):
    project.snakemake()
    files = [Path(TABLE), Path("results/figures/heat-map.png"), *Path("results/pictures").glob("*/*-error.jpg")][:3]
    for path in files:
        whole = path.read_bytes()
        path.write_bytes(whole[: len(whole) // 2])
        project.snakemake()
        assert path.read_bytes() == whole
