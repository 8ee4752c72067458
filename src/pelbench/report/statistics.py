"""How sure a result is: the one paired test, and the one interval. The unit of both is a scene."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from pelbench.core.types import Array

SIGNIFICANCE = 0.05
TEST = f"Wilcoxon's signed-rank test over the scenes, p < {SIGNIFICANCE} after Holm's correction"
LEAST_FOR_INTERVAL = 3  # scenes in each dataset
_MOST_FOR_EXACT_TEST = 50


@dataclass(frozen=True)
class Tests:
    """Every method against every other. `p[a][b]` is a's p against b, and `is_worse[a][b]` says that b is the worse.

    A method that lacks a value on some scene is not tested, and has NaN. `corrected_for` counts the comparisons that
    Holm's correction has allowed for in each column.
    """

    p: pd.DataFrame
    is_worse: pd.DataFrame
    scenes: int
    corrected_for: int

    def beaten_by(self, method: str) -> pd.Series:
        return (self.p[method] < SIGNIFICANCE) & self.is_worse[method]

    def beating(self, method: str) -> pd.Series:
        return (self.p[method] < SIGNIFICANCE) & ~self.is_worse[method]

    @property
    def scenes_needed(self) -> int:
        """With n scenes, even a method that wins them all has a p of 2 / 2**n, before the correction."""
        return math.floor(math.log2(2 * self.corrected_for / SIGNIFICANCE)) + 1

    @property
    def too_few(self) -> str:
        """A sentence if no difference can pass, however large it is."""
        if self.scenes >= self.scenes_needed:
            return ""
        return f"Too few scenes to tell (n = {self.scenes}): no difference can pass with under {self.scenes_needed}."


def paired_tests(loss: pd.DataFrame, *, corrected: bool = True) -> Tests:
    """Wilcoxon's two-sided signed-rank test. `loss` has methods by scenes, and lower is better."""
    complete = loss.replace([-np.inf, np.inf], np.nan).dropna()
    values, count = complete.to_numpy(), len(complete)
    p, lean = np.ones((count, count)), np.zeros((count, count))
    rows, columns = np.triu_indices(count, 1)
    differences = pd.DataFrame(values[rows] - values[columns])
    ranks = differences.abs().where(differences != 0).rank(axis=1)  # a scene on which the two tie has no part
    lean[rows, columns] = (np.sign(differences) * ranks).sum(axis=1)
    p[rows, columns] = p[columns, rows] = _two_sided_p(lean[rows, columns], ranks)

    def of_all(square: Array) -> pd.DataFrame:
        return pd.DataFrame(square, complete.index, complete.index).reindex(index=loss.index, columns=loss.index)

    corrected_for = max(count - 1, 1) if corrected else 1
    return Tests(of_all(holm(p) if corrected else p), of_all(lean - lean.T) > 0, values.shape[1], corrected_for)


def _two_sided_p(signed_sums: Array, ranks: pd.DataFrame) -> Array:
    """The chance of a sum this far from zero, if each rank's sign were the toss of a coin.

    SciPy has the same test, but importing it would take a sixth of the time from a new method to its table.
    """
    p, spreads = np.ones(len(ranks)), np.sqrt((ranks**2).sum(axis=1))
    for index, (total, count, spread) in enumerate(zip(np.abs(signed_sums), ranks.count(axis=1), spreads, strict=True)):
        if count > _MOST_FOR_EXACT_TEST:
            p[index] = math.erfc(total / spread / math.sqrt(2))
        else:
            lesser_side = math.ceil((count * (count + 1) / 2 - total) / 2)
            p[index] = min(2 * _chances_up_to(count)[lesser_side], 1)
    return p


@cache
def _chances_up_to(count: int) -> Array:
    """For each sum, the chance that a random subset of the ranks 1 to `count` does not exceed it."""
    chances = np.ones(1)
    for rank in range(1, count + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return chances.cumsum()


def holm(p: Array) -> Array:
    """Holm's correction of each column: one method's comparisons with all the others. The diagonal has 1."""
    order = np.argsort(p, axis=0, kind="stable")
    remaining = np.arange(len(p) - 1, -1, -1).clip(1)[:, None]
    in_order = np.maximum.accumulate(np.take_along_axis(p, order, axis=0) * remaining, axis=0).clip(max=1)
    return np.take_along_axis(in_order, np.argsort(order, axis=0), axis=0)


def beats_all_from(tests: Tests) -> pd.Series:
    """For methods in rank order: the place from which on the test finds every tested method worse."""
    places = {}
    for place, method in enumerate(tests.p.index):
        tested, beaten = tests.p[method].notna().to_numpy(), tests.beaten_by(method).to_numpy()
        last_unbeaten = max([place, *np.flatnonzero(tested & ~beaten)])
        places[method] = last_unbeaten + 2 if beaten[last_unbeaten + 1 :].any() else np.nan
    return pd.Series(places, dtype=float)


def undecided_runs(tests: Tests, methods: list[str]) -> list[tuple[int, int]]:
    """For methods in rank order: the first and last place of each longest run in which no two differ significantly."""
    differs = tests.p.loc[methods, methods].to_numpy() < SIGNIFICANCE
    differs = np.tril(differs)  # each pair as the better ranked one's column has it, like `beats_all_from`
    runs: list[tuple[int, int]] = []
    for first in range(len(methods)):
        last = first
        while last + 1 < len(methods) and not differs[last + 1, first : last + 1].any():
            last += 1
        if last > first and not (runs and last <= runs[-1][1]):
            runs.append((first, last))
    return runs


def interval(*datasets: Array, weights: list[Array] | None = None) -> tuple[Array, Array]:
    """The ends of a 95% interval for the mean of the datasets' means. Each has its scenes along the last axis.

    It is Student's interval, with Welch's degrees of freedom. Errors are skewed, so for positive values it is taken on
    the logarithm of the mean. It is NaN if a dataset has too few scenes.
    """
    from scipy.special import stdtrit

    if min(each.shape[-1] for each in datasets) < LEAST_FOR_INTERVAL:
        return np.full(datasets[0].shape[:-1], np.nan), np.full(datasets[0].shape[:-1], np.nan)
    means, variances, freedoms = [], [], []
    with np.errstate(all="ignore"):  # for a method that lacks a value, or has the same everywhere
        for values, weight in zip(datasets, weights or map(np.ones_like, datasets), strict=True):
            scenes, shares = values.shape[-1], weight / weight.sum(axis=-1, keepdims=True)
            means.append((shares * values).sum(axis=-1))
            residuals = shares * (values - means[-1][..., None])
            variances.append(scenes / (scenes - 1) * (residuals**2).sum(axis=-1))
            freedoms.append(variances[-1] ** 2 / (scenes - 1))
        mean, variance = np.mean(means, axis=0), np.sum(variances, axis=0)
        freedom = np.where(variance > 0, variance**2 / np.sum(freedoms, axis=0), 1)
        half = stdtrit(freedom, 0.975) * np.sqrt(variance) / len(datasets)
        is_positive, factor = (np.concatenate(datasets, axis=-1) > 0).all(axis=-1), np.exp(half / mean)
        return np.where(is_positive, mean / factor, mean - half), np.where(is_positive, mean * factor, mean + half)
