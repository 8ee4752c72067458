"""The four papers' verdicts on real data follow the papers' sentences, and not a choice of ours."""

import pytest
from projects import Folder

from pelbench.studies.margins import much_better

STUDIES = ["boltz", "ramachandran", "dufaux", "survey"]
on_real_data = pytest.mark.xdist_group("verdicts")


@pytest.fixture(scope="module")
def run(mirror, tmp_path_factory):
    if (mirror / "xiph").exists():
        pytest.skip("these are the verdicts without the original clips")
    folder = Folder(tmp_path_factory.mktemp("verdicts"))
    folder.command("run", *STUDIES, "--strict")
    return folder


def claim(run, study, words):
    claims = run.csv("claims.csv").fillna("")
    (row,) = claims[(claims.study == study) & claims.claim.str.contains(words, regex=False)].itertuples()
    return row


def table(run, name):
    found = run.csv(f"tables/{name}.csv")
    return found.set_index(found.columns[0]).select_dtypes("number")


def test_a_small_lead_is_half_of_a_large_one():
    assert much_better(-1, 0.05, 0.3, 0.5) == [False, False, False, False, True, False, True, True]


@pytest.mark.long
@on_real_data
@pytest.mark.parametrize(
    ("study", "words", "verdict", "section"),
    [
        ("boltz", "Table 1's mean", "not testable", "3.1"),
        ("boltz", "on the Translating Tree", "not testable", "3.1"),
        ("boltz", "A flash hardly", "reproduced", "2.2.1, 3.3"),
        ("boltz", "bandwidth of 3", "reproduced", "slides"),
        ("boltz", "Football in colour", "reproduced", "slides"),
        ("boltz", "Football on luma", "reproduced", "slides"),
        ("dufaux", "Netravali-Robbins predicts", "reproduced", "III-D"),
        ("dufaux", "Horn-Schunck matches", "partly", "III-D"),
        ("dufaux", "Finer steps", "partly", "III-D"),
        ("dufaux", "fewer bits", "partly", "IV-E"),
        ("dufaux", "published size", "not reproduced", "IV-E"),
        ("dufaux", "best of four", "partly", "IV-D"),
        ("ramachandran", "Three-step has", "partly", "6"),
        ("ramachandran", "The adaptive method predicts", "not reproduced", ""),
        ("ramachandran", "spatial gradient", "not reproduced", ""),
        ("ramachandran", "exact shortcuts", "reproduced", "2.2"),
        ("ramachandran", "smaller variance", "not testable", "3"),
        ("ramachandran", "less of the picture", "not testable", "3"),
        ("ramachandran", "worst case", "reproduced", "5.1"),
        ("survey", "The hexagon search", "partly", "6.1.7"),
        ("survey", "much better than the three-step", "partly", "6.1.6"),
        ("survey", "bi-directional", "reproduced", "9"),
        ("survey", "Finer vectors", "reproduced", "9.1"),
        ("survey", "A second reference", "reproduced", "9.1"),
    ],
)
def test_a_claim_has_its_verdict_and_section(run, study, words, verdict, section):
    row = claim(run, study, words)
    assert (row.verdict, row.section) == (verdict, section)


@pytest.mark.long
@on_real_data
def test_knn_leads_on_the_tree_under_every_reading(run):
    errors = table(run, "boltz-table-1")
    assert len(errors.columns) == 10
    assert set(errors.idxmin()) == {"kNN"}


@pytest.mark.long
@on_real_data
def test_the_copies_of_flower_garden_disagree_and_decide_nothing(run):
    energy = table(run, "dufaux-dfd-energy").loc[["Horn-Schunck", "Netravali-Robbins", "Full search"]]
    assert (energy.flower.idxmin(), energy.garden.idxmax()) == ("Full search", "Full search")
    measured = run.csv("claims.csv").query("study == 'dufaux'").measured
    assert measured.str.contains("tennis").all()
    assert not measured.str.contains("flower|garden").any()


@pytest.mark.long
@on_real_data
def test_multigrid_is_judged_as_the_paper_builds_it(run):
    rate = table(run, "dufaux-bd-rate").mobile
    assert rate["Multigrid, split at half pixels"] < rate["Multigrid"] - 3
    assert claim(run, "dufaux", "fewer bits").measured.startswith(f"mobile {-rate['Multigrid']:.3g}%")


@pytest.mark.long
@on_real_data
def test_the_work_of_the_searches_is_counted_and_not_timed(run):
    counts = run.csv("tables/ramachandran-operations.csv")["Counted in our search"][:3]
    assert counts.astype(float).tolist() == [4356, 132, 316]
    measured = claim(run, "ramachandran", "worst case").measured
    assert measured == "Full search 290 times, Three-step 8.8 times, Gradient descent 21.07 times"
