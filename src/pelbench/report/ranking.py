"""The one ranking: of all methods, by one metric, on the scenes of some datasets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pelbench.core.types import Array
from pelbench.report import statistics
from pelbench.report.origins import scenes_of
from pelbench.report.results import Place, Results

FLOOR = 0.01  # under the geometric mean, so that one exact scene cannot outweigh all others
MIDDLEBURYS_REGIONS = ("all", "disc", "untext")


@dataclass
class Standing:
    """A method that fails on a scene, or declines any pixel, has no place. So declining cannot gain one.

    The order goes by each method's own figure, so that adding or removing a method never swaps two others. With
    `as_middlebury` it is that of Middlebury's site: by the average rank over the sequences and three regions.
    """

    results: Results
    datasets: list[str]
    metric: str
    region: str = "all"
    statistic: str = "mean"
    group: str = ""
    as_middlebury: bool = False

    @cached_property
    def values(self) -> pd.DataFrame:
        """Methods by (dataset, whole sequence)."""
        return self._table(self.metric, self.region, self.statistic).dropna(axis=1, how="all")

    def _table(self, metric: str, region: str = "all", statistic: str = "mean") -> pd.DataFrame:
        places, blocks = list[Place](), [np.empty((len(self.results.index), 0))]
        for dataset in self.datasets:
            names, values, _ = self.results.wholes(dataset, metric, region, statistic, group=self.group)
            places += [(dataset, name) for name in names]
            blocks.append(values)
        return pd.DataFrame(np.hstack(blocks), self.results.index, pd.Index(places, tupleize_cols=False))

    @property
    def cells(self) -> list[Place]:
        return list(self.values.columns)

    @cached_property
    def losses(self) -> pd.DataFrame:
        """As `values`, but lower is better, and there is none where a method has declined pixels."""
        return self._as_losses(self.values)

    def _as_losses(self, values: pd.DataFrame) -> pd.DataFrame:
        is_sparse = self._table(self.results.coverage).reindex(columns=values.columns) < 100 - 1e-9
        return self.sign * values.mask(is_sparse)

    @property
    def sign(self) -> int:
        described = self.results.metrics.get(self.metric)
        return -1 if described and described.better == "higher" else 1

    def by_scene(self, values: pd.DataFrame) -> pd.DataFrame:
        """The mean over each scene's sequences. Its variants, such as Sintel's passes, are no separate evidence."""
        columns: dict[Any, list[int]] = {}
        for column, scene in enumerate(scenes_of(self.results, values.columns)):
            columns.setdefault(scene, []).append(column)
        numbers = values.to_numpy()
        means = [numbers[:, own].mean(axis=1) for own in columns.values()]
        return pd.DataFrame(np.reshape(means, (len(means), len(values))).T, values.index)

    @cached_property
    def scenes(self) -> pd.DataFrame:
        """The losses, as methods by scenes."""
        return self.by_scene(self.losses)

    @property
    def is_geometric(self) -> bool:
        """Errors differ a hundredfold between scenes, so their plain mean would be that of the hardest few."""
        error = self.results.metrics.get(self.results.error)
        return bool(error and self.metric in (self.results.error, *error.beside)) and not self.as_middlebury

    @property
    def average(self) -> str:
        """What `score` is, in words."""
        label = self.results.label(self.metric) if self.metric in self.results.metrics else "error"
        if self.is_geometric:
            return f"the geometric mean of {label}, with each scene's taken as at least {FLOOR}"
        return f"the mean {label}"

    @property
    def caution(self) -> str:
        """For a title. The flow that predicts a frame best is seldom the truest."""
        return ": prediction, not accuracy" if self.metric and self.metric == self.results.prediction else ""

    @cached_property
    def _terms(self) -> pd.DataFrame:
        scenes = self.by_scene(self.values)
        return np.log(scenes.clip(lower=FLOOR)) if self.is_geometric else scenes

    @cached_property
    def score(self) -> pd.Series:
        """Each method's one figure."""
        mean = self._terms.mean(axis=1, skipna=False)
        return np.exp(mean) if self.is_geometric else mean

    @property
    def interval(self) -> Array:
        """Its 95% interval: the lower ends and the upper ones."""
        ends = np.array(statistics.interval(self._terms.to_numpy(), of_logarithms=self.is_geometric))
        return np.exp(ends) if self.is_geometric else ends

    @property
    def entrants(self) -> list[str]:
        """All but those that sit some of this data out."""
        idle = self.results.description.idle
        return [name for name in self.results.methods if not set(idle.get(name, ())) & set(self.datasets)]

    @cached_property
    def average_rank(self) -> pd.Series:
        """Equals share the mean of their ranks. A method ranks last where it has no value."""
        losses = self.scenes
        if self.as_middlebury:
            regions = [self._table(self.metric, region).dropna(axis=1, how="all") for region in MIDDLEBURYS_REGIONS]
            losses = pd.concat(map(self._as_losses, regions), axis=1, ignore_index=True)
        return losses.loc[self.entrants].rank(na_option="bottom").mean(axis=1)

    @cached_property
    def places(self) -> pd.Series:
        """Of the entrants: best first, and then NaN for those that have none."""
        deciding = self.average_rank if self.as_middlebury else self.sign * self.score
        places = deciding.where(self.scenes.notna().all(axis=1))[self.entrants].rank(method="min")
        order = pd.DataFrame({"place": places, "rank": self.average_rank.where(places.isna())})
        return places[order.sort_values(["place", "rank"]).index]

    @property
    def placed(self) -> list[str]:
        return list(self.places.dropna().index)

    @cached_property
    def tests(self) -> statistics.Tests:
        return statistics.paired_tests(self.scenes.loc[self.places.index])

    @cached_property
    def times(self) -> pd.Series:
        """Each method's milliseconds for a pair."""
        return 1000 * self._table("seconds").reindex(columns=self.values.columns).mean(axis=1, skipna=False)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """Time, value and whether no other method is both faster and better, fastest first."""
        points = pd.DataFrame({"ms": self.times, "value": self.score}).loc[self.placed]
        points = points.drop("zero", errors="ignore").replace([-np.inf, np.inf], np.nan).dropna().sort_values("ms")
        loss = self.sign * points.value
        return points.assign(frontier=loss < loss.cummin().shift(fill_value=np.inf))

    def of_origin(self, *, is_generated: bool) -> "Standing":
        """On the scenes that pelbench makes itself, or on all the others."""
        return replace(self, datasets=[e for e in self.datasets if self.results.datasets[e].built_in == is_generated])

    @property
    def data(self) -> str:
        """Its scenes, in words."""
        split = " and ".join(sorted({self.results.datasets[name].split for name in self.datasets}))
        count, titles = len(self.scenes.columns), ", ".join(map(self.results.dataset_title, self.datasets))
        return f"{count} {split} scene{'' if count == 1 else 's'} ({titles})"

    def best_of_each_family(self) -> list[str]:
        best: dict[str, str] = {}
        for method in self.placed or self.entrants:
            best.setdefault(self.results.family(method), method)
        return [method for method in self.results.methods if method in best.values()]


def main_standing(results: Results) -> Standing:
    """By the error on the leading dataset, or else on all data with truth; failing that, by any metric there is."""
    if "main" not in results.memo:
        results.memo["main"] = _main(results)
    return results.memo["main"]


def _main(results: Results) -> Standing:
    for metric in (results.error, results.agreement, results.prediction, *results.metrics):
        datasets = results.having(metric)
        leading = [name for name in datasets if results.datasets[name].leads]
        if datasets:
            return Standing(results, leading or datasets, metric, as_middlebury=bool(leading))
    return Standing(results, [], results.error)
