"""Whatever is edited and run, in whatever order, the tables equal those of a run from nothing."""

import os
import random
import shutil
from pathlib import Path

import pytest

EDITS = {
    "code": lambda project, n: project.write("methods/helper.py", f"GAIN = {n}\n"),
    "weights": lambda project, n: project.write("weights.txt", str(n)),
    "parameter": lambda project, n: project.variants(far={"method": "mine", "shift": n}),
    "frames": lambda project, n: project.sequence("abc"[n - 1], n + 2),
    "metric": lambda project, n: project.write(
        "metrics/u.py",
        f"from pelbench import metric\n@metric\ndef u(pair, result):\n  return {n} * result.flow.max()\n",
    ),
    "storing": lambda project, n: project.configure(store_flows=n == 1),
}
RUNS = [
    ("tables", {}),
    ("scores", {}),
    ("tables", {"only_methods": ["far"]}),
    ("tables", {"only_sequences": ["a"]}),
    ("scores", {"name": "x"}),
]
MISHAPS = {
    "nothing": lambda project: None,
    "clean": lambda project: project.command("clean"),
    "lose metadata": lambda project: shutil.rmtree(project.folder / ".snakemake"),
    "lose a cell": lambda project: min(
        project.folder.glob("results/store/cells/mine*/*"), default=Path("/none")
    ).unlink(missing_ok=True),
    "touch": lambda project: [path.touch() for path in sorted(project.folder.rglob("*"), reverse=True)],
}


def tables(project):
    project.command("run", "tables")
    results = project.folder / "results"
    left = (results / "out-of-date.txt").read_text().split() if (results / "out-of-date.txt").exists() else []
    files = [results / "scores.csv", *results.glob("tables/*")]
    # The rankings have times.
    return {
        path.name: path.read_text()
        for path in files
        if not path.stem.startswith(("leaderboard", "track")) and f"tables/{path.name}" not in left
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("PELBENCH_HISTORIES", 1))))
@pytest.mark.long
def test_the_tables_equal_those_of_a_run_from_nothing(project, seed):
    chance = random.Random(seed)
    project.method(
        "mine", "shift *= GAIN + np.loadtxt('weights.txt') * (second - first).std()", "from .helper import GAIN"
    )
    for edit in EDITS.values():
        edit(project, 1)
    for run, mishap in zip(chance.sample(RUNS, 4), chance.sample(list(MISHAPS), 4), strict=True):
        for name in chance.sample(list(EDITS), 3):
            EDITS[name](project, chance.randint(1, 3))
        project.run(run[0], **run[1])
        MISHAPS[mishap](project)
    lived = tables(project)
    for made in ("results", ".snakemake"):
        shutil.rmtree(project.folder / made)
    assert lived == tables(project)
