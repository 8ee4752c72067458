"""Middlebury's average rank, and which differences a paired test supports."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pelbench.report.scoreboard import Scoreboard

SIGNIFICANCE = 0.05
_RANKED_REGIONS = ("all", "disc", "untext")
_MOST_FOR_EXACT_TEST = 50


@dataclass(frozen=True)
class Contest:
    """The datasets and the metric that decide the leaderboard."""

    datasets: list[str]
    metric: str

    def grid(self, results: Scoreboard, metric: str = "", region: str = "all") -> pd.DataFrame:
        """A metric on the contest's sequences."""
        deciding = results.joined(self.metric)
        columns = deciding.columns[deciding.columns.get_level_values(0).isin(self.datasets)]
        return results.joined(metric or self.metric, region).reindex(columns=columns)

    def mean(self, results: Scoreboard, metric: str = "") -> pd.Series:
        """The datasets' own figures, each counting by its sequences."""
        counts = {name: len(results.weighted(name, metric or self.metric)[0].columns) for name in self.datasets}
        figures = [count * results.mean(name, metric or self.metric) for name, count in counts.items() if count]
        return sum(figures, pd.Series(0.0, results.grid(self.metric).index)) / (sum(counts.values()) or np.nan)


def datasets_with(results: Scoreboard, metric: str) -> list[str]:
    return list(results.grid(metric).columns.get_level_values(0).unique())


def video_datasets(results: Scoreboard) -> list[str]:
    """Those judged by prediction alone, real video first."""
    with_truth = datasets_with(results, results.error)
    names = [name for name in datasets_with(results, results.prediction) if name not in with_truth]
    return sorted(names, key=lambda name: results.datasets[name].built_in)


def main_contest(results: Scoreboard) -> Contest:
    """The error on the leading dataset, or else on all data with truth; failing that, the first metric there is."""
    for metric in (results.error, results.prediction, *results.metrics):
        if datasets := datasets_with(results, metric):
            return Contest([name for name in datasets if results.datasets[name].leads] or datasets, metric)
    return Contest([], results.error)


def is_sparse(results: Scoreboard, like: pd.DataFrame) -> pd.DataFrame:
    """`like` may have whole sequences or their parts."""
    parts, wholes = (each(results.coverage).reindex(columns=like.columns) for each in (results.grid, results.joined))
    return (parts < 100) | (wholes < 100 - 1e-9)


def losses(results: Scoreboard, contest: Contest, region: str = "all") -> pd.DataFrame:
    """Lower is better. A cell that failed, or declined any pixel, has no value, so declining cannot gain a place."""
    values = contest.grid(results, region=region).dropna(axis=1, how="all")
    sign = -1 if contest.metric in results.metrics and results.metrics[contest.metric].better == "higher" else 1
    return sign * values.mask(is_sparse(results, values))


def average_rank(results: Scoreboard, contest: Contest) -> pd.Series:
    """Each method's mean rank over sequences and regions, best first. A cell with no value ranks last."""
    columns = pd.concat([losses(results, contest, region) for region in _RANKED_REGIONS], axis=1)
    ranks = columns.rank(method="min").fillna(len(columns)).mean(axis=1)
    order = pd.DataFrame({"rank": ranks, "loss": losses(results, contest).mean(axis=1, skipna=False)})
    return order.sort_values(["rank", "loss"], kind="stable")["rank"]


def paired_tests(loss: pd.DataFrame) -> pd.DataFrame:
    """Two-sided Wilcoxon signed-rank p-values over the sequences, for every two methods with complete rows."""
    from scipy.stats import wilcoxon  # slow to import, and few callers get here

    complete = _complete(loss)
    values, p = complete.to_numpy(), np.ones((len(complete), len(complete)))
    rows, columns = np.triu_indices(len(values), 1)
    if len(rows) and values.shape[1] > 1:
        with warnings.catch_warnings(action="ignore"):  # equal methods have only zero differences
            method = "exact" if values.shape[1] <= _MOST_FOR_EXACT_TEST else "approx"
            found = wilcoxon(values[rows] - values[columns], axis=1, method=method).pvalue
        p[rows, columns] = p[columns, rows] = np.nan_to_num(found, nan=1)
    return pd.DataFrame(p, complete.index, complete.index).reindex(index=loss.index, columns=loss.index)


def is_worse(loss: pd.DataFrame, than: str) -> pd.Series:
    """For each method, the direction of that test: whether the signed ranks of its differences favour `than`."""
    differences = loss - loss.loc[than]
    ranks = differences.abs().where(differences != 0).rank(axis=1)
    return (np.sign(differences) * ranks).sum(axis=1) > 0


def _complete(loss: pd.DataFrame) -> pd.DataFrame:
    return loss.replace([-np.inf, np.inf], np.nan).dropna()


def holm(p: pd.DataFrame) -> pd.DataFrame:
    """Holm's correction of each column: one method's comparisons with all the others."""

    def corrected(column: pd.Series) -> pd.Series:
        ordered = column.drop(column.name).dropna().sort_values()
        return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1).reindex(column.index).fillna(column)

    return p.apply(corrected) if len(p) else p


def beats_all_from(loss: pd.DataFrame, p: pd.DataFrame) -> pd.Series:
    """For rows in rank order: the place from which on the test finds every tested method worse."""
    places = {}
    for place, method in enumerate(loss.index):
        tested = p[method].notna().to_numpy()
        beaten = ((p[method] < SIGNIFICANCE) & is_worse(loss, method)).to_numpy()
        last_unbeaten = max([place, *np.flatnonzero(tested & ~beaten)])
        places[method] = last_unbeaten + 2 if beaten[last_unbeaten + 1 :].any() else np.nan
    return pd.Series(places)


def best_of_each_family(results: Scoreboard, contest: Contest) -> list[str]:
    best: dict[str, str] = {}
    for method in average_rank(results, contest).index:
        best.setdefault(results.family(method), method)
    return [method for method in results.methods if method in best.values()]
