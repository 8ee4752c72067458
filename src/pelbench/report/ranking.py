"""What a ranking is decided on, and Middlebury's average rank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pelbench.report.scoreboard import Scoreboard

_RANKED_REGIONS = ("all", "disc", "untext")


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


def by_scene(results: Scoreboard, values: pd.DataFrame) -> pd.DataFrame:
    """The mean over each scene's sequences. A scene's variants, such as Sintel's passes, are no separate evidence."""
    scenes = results.scenes_of(values.columns)
    if len(set(scenes)) == len(scenes):
        return values
    groups = pd.factorize(pd.Series(scenes))[0]
    return values.T.groupby(groups).mean().T.mask(values.isna().T.groupby(groups).any().T)


def halves(results: Scoreboard, columns: pd.Index) -> tuple[pd.Index, pd.Index]:
    """The sequences that choose a setting, and those that report on it.

    Given both kinds of data, these are the development data and the test data. Otherwise every other scene is held out.
    """
    is_held_out = np.array([results.datasets[dataset].split == "test" for dataset, _ in columns], bool)
    if is_held_out.all() or not is_held_out.any():
        is_held_out = pd.factorize(pd.Series(results.scenes_of(columns)))[0] % 2 == 1
    return columns[~is_held_out], columns[is_held_out]


def best_of_each_family(results: Scoreboard, contest: Contest) -> list[str]:
    best: dict[str, str] = {}
    for method in average_rank(results, contest).index:
        best.setdefault(results.family(method), method)
    return [method for method in results.methods if method in best.values()]
