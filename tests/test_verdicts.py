"""The four papers' verdicts on real data follow the papers' sentences, and not a choice of ours."""

import pytest
from evidence import figures_without_evidence
from projects import Folder

from pelbench.report import Claim
from pelbench.studies.margins import much_better

STUDIES = ["boltz", "ramachandran", "dufaux", "survey"]
on_real_data = pytest.mark.xdist_group("verdicts")


@pytest.fixture(scope="module")
def run(mirror, tmp_path_factory):
    if (mirror / "xiph").exists():
        pytest.skip("these are the verdicts without the original clips")
    folder = Folder(tmp_path_factory.mktemp("verdicts"))
    folder.printed = folder.command("run", *STUDIES, "--strict")
    return folder


def claim(run, study, words):
    claims = run.csv("claims.csv").fillna("")
    (row,) = claims[(claims.study == study) & claims.claim.str.contains(words, regex=False)].itertuples()
    return row


def table(run, name):
    found = run.csv(f"tables/{name}.csv")
    return found.set_index(found.columns[0]).select_dtypes("number")


def test_what_dufaux_calls_a_low_gain_is_better_but_not_much_better():
    assert [much_better(lead) for lead in (0.05, 0.5, 1.4, 1.5)] == [[0, 0], [1, 0], [1, 0], [1, 1]]


def test_a_stand_in_reproduces_nothing():
    verdicts = [Claim("c", "r", "p", "m", [holds], stand_in=True).verdict for holds in (True, False)]
    assert verdicts == ["agrees on a stand-in", "not testable"]


@pytest.mark.long
@on_real_data
@pytest.mark.parametrize(
    ("study", "words", "verdict", "section"),
    [
        ("boltz", "Table 1's mean", "not testable", "3.1"),
        ("boltz", "on the Translating Tree", "not testable", "3.1"),
        ("boltz", "insensitive to a flash", "agrees on a stand-in", "2.2.1, 3.3"),
        ("boltz", "bandwidth of 3", "agrees on a stand-in", "slides"),
        ("boltz", "at an occlusion", "agrees on a stand-in", "3.2.1"),
        ("boltz", "Football in colour", "reproduced", "slides"),
        ("boltz", "Football on luma", "partly", "slides"),
        ("dufaux", "Netravali-Robbins predicts", "partly", "III-D"),
        ("dufaux", "Horn-Schunck matches", "partly", "III-D"),
        ("dufaux", "Half pixels", "partly", "III-D"),
        ("dufaux", "Finer steps", "partly", "III-D"),
        ("dufaux", "fewer bits", "partly", "IV-E"),
        ("dufaux", "published size", "not reproduced", "IV-E"),
        ("dufaux", "entropy criterion", "partly", "IV-C"),
        ("dufaux", "best of four", "partly", "IV-D"),
        ("ramachandran", "Three-step has", "partly", "6"),
        ("ramachandran", "3 dB under", "not reproduced", "6"),
        ("ramachandran", "The adaptive method predicts", "not reproduced", ""),
        ("ramachandran", "spatial gradient", "not reproduced", ""),
        ("ramachandran", "Fast full searches", "reproduced", "2.2"),
        ("ramachandran", "smaller variance", "not reproduced", "3"),
        ("ramachandran", "less of the picture", "not reproduced", "3"),
        ("ramachandran", "savings in the text", "partly", "5.1"),
        ("survey", "The hexagon search", "partly", "6.1.7"),
        ("survey", "much better than the three-step", "partly", "6.1.6"),
        ("survey", "Regularisation", "agrees on a stand-in", "6.2.1"),
        ("survey", "L- and R-estimators", "partly", "7.3"),
        ("survey", "Bi-directional", "depends on the reading", "9"),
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
def test_every_claim_of_dufaux_counts_both_copies_of_flower_garden(run):
    energy = table(run, "dufaux-dfd-energy").loc[["Horn-Schunck", "Netravali-Robbins", "Full search"]]
    assert (energy.flower.idxmin(), energy.garden.idxmax()) == ("Full search", "Full search")
    measured = run.csv("claims.csv").query("study == 'dufaux'").measured
    assert measured.str.contains("mobile .*tennis .*flower .*garden ").all()


@pytest.mark.long
@on_real_data
def test_multigrid_is_judged_as_the_paper_builds_it(run):
    rate = table(run, "dufaux-bd-rate").mobile
    assert rate["Multigrid, split at half pixels"] < rate["Multigrid"] - 3
    assert claim(run, "dufaux", "fewer bits").measured.startswith(f"mobile {-rate['Multigrid']:.3g}%")


@pytest.mark.long
@on_real_data
def test_our_searches_try_as_many_positions_as_ramachandran_counts(run):
    counts = run.csv("tables/ramachandran-operations.csv")["Counted in our search"][:3]
    assert counts.astype(float).tolist() == [4356, 132, 316]


@pytest.mark.long
@on_real_data
def test_a_b_frame_pays_for_its_anchor_in_one_reading(run):
    assert "With its anchor (not reproduced): rate +3.7%" in claim(run, "survey", "Bi-directional").measured


@pytest.mark.long
@on_real_data
def test_our_own_hypotheses_stand_apart(run):
    claims = run.csv("claims.csv")
    assert claims.claim[claims.whose == "ours"].str.contains("better than no motion").tolist() == [True, True]
    assert claims.section[claims.whose == "paper"].notna().all()
    groups = run.csv("tables/ramachandran-claims.csv").group.fillna("").tolist()
    assert groups == [""] * (len(groups) - 2) + ["Our own hypotheses"] * 2
    assert "2 not reproduced (our own hypotheses)" in run.printed


@pytest.mark.long
@on_real_data
def test_each_measured_figure_is_in_the_claims_evidence(run):
    assert figures_without_evidence(run, STUDIES) == []
