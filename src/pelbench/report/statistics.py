"""How sure a result is: the one paired test, and the one interval. The unit of both is a scene."""

import gc
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pelbench.core.types import Array

SIGNIFICANCE = 0.05
TEST = f"Wilcoxon's signed-rank test over the scenes, p < {SIGNIFICANCE} after Holm's correction"
LEAST_FOR_INTERVAL = 3  # scenes


@dataclass
class Tests:
    """Every method against every other. `alone[a][b]` is the p of a against b, and `is_worse[a][b]` says that b is.

    A method that lacks a value on some scene is not tested, and has NaN.
    """

    alone: pd.DataFrame
    is_worse: pd.DataFrame
    scenes: int

    @cached_property
    def p(self) -> pd.DataFrame:
        """Each column is corrected for that method's comparisons with all the others."""
        return pd.DataFrame({method: _holm(self.alone[method]) for method in self.alone}, self.alone.index)

    @property
    def p_of_all_pairs(self) -> pd.DataFrame:
        """Corrected for the comparisons of every method with every other. It has the upper triangle alone."""
        upper = self.alone.where(np.triu(np.ones(self.alone.shape, bool)))
        return pd.DataFrame(_holm(pd.Series(upper.to_numpy().ravel())).to_numpy().reshape(upper.shape), *upper.axes)

    def beaten_by(self, method: str) -> pd.Series:
        return (self.p[method] < SIGNIFICANCE) & self.is_worse[method]

    def beating(self, method: str) -> pd.Series:
        return (self.p[method] < SIGNIFICANCE) & ~self.is_worse[method]

    @property
    def too_few(self) -> str:
        """A sentence if no difference can pass. With n scenes, even a method that wins them all has a p of 2 / 2**n."""
        rivals = max(self.alone.count().max(), 1) if len(self.alone) else 1
        needed = math.floor(math.log2(2 * rivals / SIGNIFICANCE)) + 1
        if self.scenes >= needed:
            return ""
        return f"Too few scenes to tell (n = {self.scenes}): no difference can pass with under {needed}."


def _holm(p: pd.Series) -> pd.Series:
    from statsmodels.stats.multitest import multipletests

    tested = p.dropna()
    if len(tested) < 2:
        return p
    gc.freeze()  # statsmodels collects all garbage in each call, which would take most of the time
    corrected = multipletests(tested, method="holm")[1]
    gc.unfreeze()
    return pd.Series(corrected, tested.index).reindex(p.index)


def paired_tests(loss: pd.DataFrame) -> Tests:
    """Wilcoxon's two-sided signed-rank test. `loss` has methods by scenes, and lower is better."""
    complete = loss.replace([-np.inf, np.inf], np.nan).dropna()
    values, count = complete.to_numpy(), len(complete)
    p, lean = np.full((count, count), np.nan), np.zeros((count, count))
    rows, columns = np.triu_indices(count, 1)
    differences = pd.DataFrame(values[rows] - values[columns]).round(6)  # rounding errors must not break a tie
    signed_ranks = np.sign(differences) * differences.abs().where(differences != 0).rank(axis=1)
    lean[rows, columns] = signed_ranks.sum(axis=1)
    p[rows, columns] = p[columns, rows] = _two_sided(signed_ranks.to_numpy())

    def of_all(square: Array) -> pd.DataFrame:
        return pd.DataFrame(square, complete.index, complete.index).reindex(index=loss.index, columns=loss.index)

    return Tests(of_all(p), of_all(lean - lean.T) > 0, values.shape[1])


def _two_sided(signed_ranks: Array) -> Array:
    """A scene on which two methods are equal is NaN, and has no part.

    SciPy chooses its method by the number of scenes and by any ties, so the pairs that agree in both go together.
    """
    from scipy.stats import wilcoxon

    p, alike = np.ones(len(signed_ranks)), dict[tuple[int, bool], dict[int, Array]]()
    for number, row in enumerate(signed_ranks):
        ranks = row[~np.isnan(row)]
        if len(ranks) > 1:
            alike.setdefault((len(ranks), len(set(abs(ranks))) == len(ranks)), {})[number] = ranks
    for pairs in alike.values():
        p[list(pairs)] = wilcoxon(list(pairs.values()), axis=1).pvalue
    return p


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
    differs = tests.p_of_all_pairs.loc[methods, methods].to_numpy() < SIGNIFICANCE
    differs |= differs.T
    runs: list[tuple[int, int]] = []
    for first in range(len(methods)):
        last = first
        while last + 1 < len(methods) and not differs[last + 1, first : last + 1].any():
            last += 1
        if last > first and not (runs and last <= runs[-1][1]):
            runs.append((first, last))
    return runs


def interval(values: Array, *, of_logarithms: bool = False) -> tuple[Array, Array]:
    """The ends of Student's 95% interval for the mean along the last axis. It is NaN with too few scenes.

    Errors are skewed, so for positive values it is taken on the logarithm of the mean, unless they are logarithms.
    """
    from scipy.stats import t

    count = values.shape[-1]
    if count < LEAST_FOR_INTERVAL:
        return np.full(values.shape[:-1], np.nan), np.full(values.shape[:-1], np.nan)
    with np.errstate(all="ignore"):  # for a method that lacks a value, or has none but zero
        mean, half = values.mean(axis=-1), t.ppf(0.975, count - 1) * values.std(axis=-1, ddof=1) / math.sqrt(count)
        is_skewed, factor = (values > 0).all(axis=-1) & (not of_logarithms), np.exp(half / mean)
        return np.where(is_skewed, mean / factor, mean - half), np.where(is_skewed, mean * factor, mean + half)
