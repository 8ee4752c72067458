"""The paired test and the interval."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t, wilcoxon

from pelbench.report import statistics


def test_the_paired_test_is_wilcoxons():
    base = np.arange(1.0, 9)
    loss = pd.DataFrame([base, base * np.tile([1.1, 0.93], 4), 2 * base, base * np.nan], list("abcd"))
    tests = statistics.paired_tests(loss)
    assert (tests.alone.a.c, tests.p.a.c) == (2 / 2**8, 4 / 2**8)
    assert tests.p.a.b > 0.3
    assert math.isnan(tests.p.a.d)
    assert statistics.beats_all_from(tests).dropna().to_dict() == {"a": 3, "b": 3}
    assert statistics.undecided_runs(tests, list("abc")) == [(0, 1)]


@pytest.mark.parametrize("scenes", [1, 2, 7, 24, 50, 51, 200])
def test_its_p_is_scipys(scenes):
    loss = np.random.default_rng(scenes).normal(np.linspace(0, 1, 5)[:, None], 1, (5, scenes))
    loss = loss.round(1) if scenes > 100 else loss  # with ties
    p = statistics.paired_tests(pd.DataFrame(loss)).alone[0]
    method = "exact" if scenes <= 50 else "approx"
    assert p[1:].tolist() == pytest.approx(
        [wilcoxon((loss[0] - row).round(6), method=method).pvalue for row in loss[1:]]
    )


def test_the_tests_direction_is_that_of_its_signed_ranks():
    ours = np.ones(31)
    tied_or_worse = ours + np.r_[np.zeros(19), np.linspace(0.1, 0.2, 12)]
    twice_far_better = ours + np.r_[np.linspace(0.01, 0.02, 29), -0.9, -0.8]
    for rival in (tied_or_worse, twice_far_better):
        loss = pd.DataFrame([ours, rival], ["ours", "rival"])
        tests = statistics.paired_tests(loss)
        assert tests.beaten_by("ours").to_dict() == {"ours": False, "rival": True}
        assert tests.beating("rival").to_dict() == {"ours": True, "rival": False}
        assert statistics.beats_all_from(statistics.paired_tests(loss[::-1])).isna().all()


def test_tied_differences_get_their_exact_p():
    loss = pd.DataFrame([np.full(7, 0.3), 0.3 + np.array([-1, 1, 1, 2, 2, 3, 3]) / 10])
    assert statistics.paired_tests(loss).p[0][1] == 0.0625


def test_a_diagram_of_equal_methods_is_seldom_split():
    random, methods = np.random.default_rng(0), list(range(16))
    draws = [statistics.paired_tests(pd.DataFrame(random.lognormal(0, 0.6, (16, 24)))) for _ in range(40)]
    assert sum(statistics.undecided_runs(tests, methods) != [(0, 15)] for tests in draws) <= 3
    some = draws[0].alone.stack().dropna()
    assert draws[0].p_of_all_pairs.min(axis=None) == pytest.approx(min(120 * some.min(), 1))


@pytest.mark.parametrize(("methods", "needed"), [(2, 6), (3, 7), (21, 10)])
def test_it_knows_how_few_scenes_are_too_few(methods, needed):
    for scenes in (needed - 1, needed):
        tests = statistics.paired_tests(pd.DataFrame(np.outer(np.arange(methods), np.arange(1.0, scenes + 1))))
        assert tests.beaten_by(0).any() == (scenes == needed)
        assert (f"n = {scenes}" in tests.too_few) == (scenes < needed)


@pytest.mark.parametrize("scenes", [35, 24, 8, 3])
def test_intervals_cover_the_true_mean_and_the_geometric_one(scenes):
    errors = np.random.default_rng(0).lognormal(1, 0.6, (4000, scenes))
    for values, truth in ((errors, math.exp(1 + 0.6**2 / 2)), (np.log(errors), 1)):
        low, high = statistics.interval(values, of_logarithms=truth == 1)
        assert 0.9 <= np.mean((low < truth) & (truth < high)) <= 0.97


def test_intervals_of_signed_constant_and_too_few_values():
    signed = np.array([-1.0, 0, 2, 3])
    assert statistics.interval(signed) == pytest.approx(t.interval(0.95, 3, 1, signed.std(ddof=1) / 2))
    assert statistics.interval(np.full(4, 2.0)) == (2, 2)
    assert np.isnan(statistics.interval(np.array([1.0, 2]))).all()
