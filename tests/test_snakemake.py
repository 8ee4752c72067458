"""The workflow as Snakemake's users know it, through `snakemake` itself."""

import re
import shutil
import subprocess
import sys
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
    project.snakemake(TABLE, "results/tables/trial-ee.csv")
    assert (
        "mine & \\underline{21" in Path(TABLE).read_text(),
        "mine,21,20" in Path("results/tables/trial-ee.csv").read_text(),
    ) == (True, True)
    assert "tables/ee-tiny.tex" in project.snakemake("results/tables/ee-tinny.tex", code=1).stderr


@pytest.mark.parametrize(
    ("folder", "renaming"), [pytest.param("", "", marks=pytest.mark.long), ("bench/", "as bench_*")]
)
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
    Path(TABLE).write_text("edited")
    once, before = calls(), project.snapshot()
    project.snakemake("all", "--forcerun", "tables")
    changed = {name for name, time in project.snapshot().items() if before.get(name) != time}
    assert (calls(), TABLE in changed, "results/scores.csv" in changed) == (once, True, False)
    project.snakemake("scores", "--forcerun", "estimate")
    twice = calls()  # a quick call is timed several times, so the count depends on the load
    project.snakemake("-F")
    thrice = calls()
    assert once + 2 <= twice <= thrice - 2

    table = Path(TABLE).read_text()
    project.snakemake("--delete-all-output")
    assert not {"results/scores.csv", "results/report.html", "results/index/tables.json"} & project.snapshot().keys()
    project.snakemake()
    assert (calls(), Path(TABLE).read_text()) == (thrice, table)


@pytest.mark.long
@pytest.mark.libraries
def test_looking_at_the_workflow(project, mine):
    rules = {"estimate", "collect", "tables", "figures", "pictures", "draw", "report", "publish"}
    for option in ("--dag", "--rulegraph"):
        graph = project.snakemake("publish", option, "dot").stdout
        drawn = subprocess.run([program("dot"), "-Tsvg"], input=graph, capture_output=True, text=True, check=True)
        assert rules <= set(re.findall(r">([\w-]+)</text>", drawn.stdout))
    assert "good condition" in project.snakemake("--lint").stderr
    assert not Path("results").exists()

    project.snakemake()
    rows = [line.split("\t") for line in project.snakemake("--summary").stdout.splitlines()[1:] if "\t" in line]
    assert {"results/scores.csv", "results/report.html"} <= {row[0] for row in rows}
    assert {row[-1] for row in rows} == {"no update"}
    project.snakemake("--report", "snakemake.html")
    assert "report.html" in Path("snakemake.html").read_text()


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
def test_a_deleted_file_is_made_again_and_an_edited_one_is_left(project, mine):
    project.snakemake()
    Path(TABLE).write_text("edited")
    assert "Nothing to be done" in project.snakemake("all", TABLE).stderr
    for path in (Path("results/figures/heat-map.png"), min(Path("results/pictures").glob("*/*-error.jpg"))):
        whole = path.read_bytes()
        path.unlink()
        project.snakemake()
        assert path.read_bytes() == whole


@pytest.mark.long
def test_an_edit_that_is_undone_shows_without_snakemakes_notes(project, mine):
    for old, new in (("11", "11"), ("11", "22"), ("22", "11")):
        project.edit(mine, old, new)
        shutil.rmtree(".snakemake", ignore_errors=True)
        project.snakemake(TABLE)
        assert f"mine & \\underline{{{int(new) - 1}" in Path(TABLE).read_text()


def test_another_config_file_is_merged_key_by_key(project, mine):
    project.configure(methods={"near": {"method": "mine", "shift": 2}}, only_methods=["near", "far"])
    project.write("more.yaml", "methods: {far: {method: mine, shift: 3}}")
    project.snakemake("scores", "--configfile", "more.yaml")
    assert set(project.csv("runs.csv").method) == {"zero", "near", "far"}


@pytest.mark.parametrize("option", ["--profile", "--workflow-profile"])
def test_run_obeys_a_profile(project, option):
    project.write("frugal/config.yaml", "cores: 1\nconfig: [only_sequences=b]")
    project.run("scores", option, "frugal", "--metrics", "ee")
    assert "Provided cores: 1" in max(Path(".snakemake/log").iterdir()).read_text()
    assert set(project.csv("runs.csv").sequence) == {"b"}


API = """
    from pathlib import Path
    from snakemake import api
    from pelbench.workflow import SNAKEFILE

    with api.SnakemakeApi(api.OutputSettings(dryrun=True)) as snakemake:
        workflow = snakemake.workflow(api.ResourceSettings(cores=1), snakefile=Path(SNAKEFILE))
        workflow.dag(api.DAGSettings(targets=["quick"])).execute_workflow("dryrun")
"""


def test_every_kind_of_dry_run_writes_nothing(project, mine):
    project.configure(quick={"methods": ["mine"], "datasets": ["tiny"]})
    assert "results/scores.csv" in project.run("--executor", "dryrun")
    ended = project.call(sys.executable, project.write("api.py", API))
    printed = ended.stdout + ended.stderr
    assert ("results/quick/scores.csv" in printed, "results/scores.csv" in printed) == (True, False)
    assert not Path("results").exists()


def test_a_run_cannot_borrow_from_its_own_folder(project):
    project.compute()
    assert "the folder that this run replaces" in project.run("--with", "results", code=1)
    assert len(project.csv("scores.csv"))
