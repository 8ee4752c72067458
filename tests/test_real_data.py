"""A cut-down run on real data gives the published scores and verdicts."""

import pandas as pd
import pytest
from projects import Folder

from pelbench.core.locations import home

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("real data")]
PUBLISHED = home() / "results/published"
# Block matching by SAD and by entropy, Horn-Schunck, Lucas-Kanade, pel-recursive, frequency and global motion.
FAMILIES = [
    "block-matching",
    "diamond-knn",
    "horn-schunck-pyramid",
    "lucas-kanade-pyramid",
    "netravali-robbins",
    "phase-correlation",
    "global-motion",
]
DATASETS = ["middlebury", "yosemite", "foreman-boston"]
STUDIES = ["published-accuracy", "dufaux", "closed-loop"]


@pytest.fixture(scope="module")
def run(mirror, tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("real"))
    choice = ["--methods", ",".join(FAMILIES), "--datasets", ",".join(DATASETS), "--studies", ",".join(STUDIES)]
    folder.command("run", "tables", *STUDIES, "--strict", *choice)
    return folder


@pytest.mark.parametrize("table", ["ee", "ee-middlebury", "ae-middlebury", "ie-middlebury"])
def test_each_family_has_its_published_scores(run, table):
    found = run.csv(f"tables/{table}.csv").set_index("Method").select_dtypes("number").loc[FAMILIES]
    published = pd.read_csv(PUBLISHED / f"{table}.csv", index_col="Method")
    assert len(found.columns) >= len(DATASETS)
    pd.testing.assert_frame_equal(found, published.loc[FAMILIES, found.columns], rtol=0.005)


def test_the_studies_have_their_published_verdicts(run):
    found = run.csv("claims.csv").set_index("claim")
    published = pd.read_csv(PUBLISHED / "claims.csv", index_col="claim").query("study in @STUDIES")
    assert set(found.study) == set(STUDIES)
    assert found.verdict.to_dict() == published.verdict.to_dict()
