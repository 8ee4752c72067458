"""Comparisons that stay: narrowed and named runs, studies, and tables from the whole store."""

import re
from pathlib import Path

import pytest
from projects import command

from pelbench.plugins.discovery import discover

STUDY = """
    from pelbench import estimate, study
    from pelbench.report import Claim, Table

    def heavy(frame):
        open("heavy", "a").write(".")
        return {"u": estimate(frame, frame, "other").flow[0, 0, 0] * GAIN}

    GAIN = 1

    @study(runs=[{"methods": ["far"], "datasets": ["one"], "metrics": ["ee"]}])
    def trial(results):
        found = results.stored(heavy, next(results.pairs("one", "a")).first)
        yield Table("ee", f"First caption: {found['u']:g}.", results.by_sequence("one", "ee"))
        yield Claim("It runs.", "always", "yes", checks=[True])
"""


@pytest.fixture
def two(project):
    project.variants(far={"method": "mine", "shift": 5})
    project.configure(datasets={"one": {"dataset": "tiny", "sequences": ["a"]}}, only_datasets=["tiny", "one"])
    return project.method("mine"), project.method("other", "shift = 11")


def text(name):
    return Path("results", name).read_text()


@pytest.mark.long
def test_a_narrowed_run_names_what_it_leaves_and_clean_removes_it(project, two):
    project.write("studies/trial.py", STUDY)
    project.run(only_studies=["trial"])
    kept = {name: text(name) for name in ("tables/ee-one.tex", "tables/trial-ee.tex", "claims.csv")}
    printed = project.run(only_datasets=["tiny"])
    assert {name: text(name) for name in kept} == kept
    assert ("tables/ee-one.tex" in printed, "figures/flow-one.pdf" in printed, "trial" in printed) == (
        True,
        True,
        False,
    )
    assert re.search(
        r"makes no tables/ee-one\.tex",
        project.run("tables", "results/tables/ee-one.tex", only_datasets=["tiny"], code=1),
    )
    project.command("clean")
    assert [name for name in kept if Path("results", name).exists()] == ["tables/trial-ee.tex", "claims.csv"]

    project.edit(two[1], "11", "22")
    Path("results/tables/ee.tex").write_text("edited by hand")
    assert "tables/ee-tiny.tex" in project.run("scores", only_datasets=["tiny"])
    project.command("clean")
    assert (text("tables/ee.tex"), Path("results/tables/ee-tiny.tex").exists()) == ("edited by hand", False)


@pytest.mark.long
def test_a_named_comparison_has_its_own_folder_and_target(project, two):
    project.configure(comparisons={"paper": {"methods": ["far"], "sequences": ["tiny/b"]}})
    project.command("run", "tables", "--name", "draft-1", "--methods", "other", "--datasets", "one")
    assert ("| other | <ins>10" in text("comparisons/draft-1/tables/ee-one.md"), Path("results/tables").exists()) == (
        True,
        False,
    )
    project.edit(two[1], "11", "22")
    project.run()
    scores = project.csv("comparisons/paper/scores.csv")
    assert set(zip(scores.dataset, scores.sequence, scores.method, strict=True)) == {
        ("tiny", "b", "zero"),
        ("tiny", "b", "far"),
    }
    assert "Running" not in project.snakemake("draft-1").stderr
    assert "| other | <ins>21" in text("comparisons/draft-1/tables/ee-one.md")
    assert "change it there" in project.command("run", "--name", "paper", "--methods", "mine", code=1)


@pytest.mark.long
def test_a_table_reads_every_current_cell(project, two):
    project.compute(only_methods=["mine"], only_datasets=["tiny"])
    project.compute(only_methods=["other"], only_datasets=["tiny"], only_sequences=["a"])

    def rows(*arguments):
        command("table", "--datasets", "tiny", "--output", "t.csv", *arguments)
        return Path("t.csv").read_text().splitlines()[1:]

    assert rows() == ["zero,Baseline,1,2,1.5,", "mine,Other,0,1,0.5,", "other,Other,10,,,b: not run; Mean: not run"]
    project.edit(two[1], "11", "22")
    assert [row.split(",")[0] for row in rows()] == ["zero", "mine"]
    assert "no current ee for other" in command("table", "--methods", "other", code=1)
    assert "not checked against the present code" in rows("--as-run", "board")[0]


@pytest.mark.long
def test_a_study_stays_current_when_another_run_reads_data_on_which_it_has_no_cell(project):
    source = """
        from pelbench import study

        @study(runs=[{"datasets": ["tiny"]}])
        def looking(results):
            yield from ()
    """
    project.write("studies/looking.py", source)
    project.method("mine")
    project.run("looking")
    project.run("scores")
    assert "Nothing to be done" in project.run("looking")


@pytest.mark.long
def test_a_study_uses_the_configs_variants_and_stores_its_heavy_work(project, two):
    study = project.write("studies/trial.py", STUDY)
    project.run("trial")
    assert ("First caption: 11." in text("tables/trial-ee.md"), "| far | 4 |" in text("tables/trial-ee.md")) == (
        True,
        True,
    )
    assert project.csv("claims.csv").verdict.tolist() == ["reproduced"]
    for path, old, new, caption, repeats in [
        (study, "First", "Other", "Other caption: 11.", 1),
        (two[1], "11", "22", "Other caption: 22.", 2),
        (study, "GAIN = 1", "GAIN = 2", "Other caption: 44.", 3),
    ]:
        project.edit(path, old, new)
        project.run("trial")
        assert (caption in text("tables/trial-ee.md"), len(Path("heavy").read_text())) == (True, repeats)

    project.edit(study, "yield Claim", "yield 1 / 0, Claim")
    printed = project.run("trial", code=1)
    assert ("ZeroDivisionError" in printed, "tables/trial-ee.tex" in printed) == (True, True)
    assert "Other caption: 44." in text("tables/trial-ee.md")


@pytest.mark.long
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["far"]', '["farr"]', "Did you mean 'far'?"),
        ('"metrics"', '"metric"', "Did you mean 'metrics'?"),
        ('["far"]', '{"x": {"method": "far", "shfit": 1}}', "Did you mean 'shift'?"),
        ('["far"]', '"far"', "expected a list"),
    ],
)
def test_a_mistake_in_a_studys_runs_is_reported_before_any_job(project, two, old, new, message):
    project.write("studies/trial.py", STUDY.replace(old, new))
    assert re.search(r"trial\.py", printed := project.run(only_studies=["trial"], code=1))
    assert message in printed
    assert not Path("results/store/cells").exists()


@pytest.mark.long
def test_a_slow_method_sits_out_unless_it_is_named(project):
    project.method("slow")
    others = [name for name in discover("method") if name not in ("slow", "zero")]
    project.configure(only_methods=None, only_studies=[], sit_out={"slow": "tiny"})
    project.configure(exclude=[*others, *(name for name in discover("metric") if name != "ee")])
    project.run("tables")
    table = (project.folder / "results/tables/ee-tiny.md").read_text()
    assert "Not run on this data, to save time: slow." in table
    assert project.compute(only_methods=["slow"]) == [("slow", "a"), ("slow", "b")]


@pytest.mark.long
def test_jobs_that_share_a_cell_share_its_flows_although_none_are_stored(project):
    """Estimated twice, a method that cannot repeat itself would change under the comparison that ended first."""
    note = "print(second.sum(), os.getpid(), file=open('calls', 'a'))"
    project.method("fickle", f"{note}; time.sleep(0.5); shift = time.time() % 1")
    project.configure(store_flows=False, comparisons={"paper": {"methods": ["fickle"], "datasets": ["tiny"]}})
    targets = "results/scores.csv", "results/comparisons/paper/scores.csv", "--cores", "2"
    project.run(*targets)
    assert len(set(Path("calls").read_text().splitlines())) == 2  # one process for each sequence
    assert text("scores.csv") == text("comparisons/paper/scores.csv")
    assert "Nothing to be done" in project.run(*targets)
