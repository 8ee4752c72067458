"""A ranking for each track that the datasets declare, and the overview that sets them side by side."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pelbench.report import ranking
from pelbench.report.marks import Cells, Marks, annotated, cells_of, marks_of
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.table import Table

_RESAMPLES = 2000


class Standing(NamedTuple):
    """`rank` is best first. `means` has a column for each dataset, and `loss` one for each sequence."""

    name: str
    contest: ranking.Contest
    rank: pd.Series
    means: pd.DataFrame
    loss: pd.DataFrame
    is_stand_in: bool

    @property
    def mean(self) -> pd.Series:
        return self.means.mean(axis=1, skipna=False)

    @property
    def places(self) -> pd.Series:
        """None for a method that lacks a figure."""
        return self.rank[self.loss.notna().all(axis=1)].rank(method="min").reindex(self.rank.index)

    def cells(self, results: Scoreboard) -> Cells:
        return {name: cells_of(results, name, self.contest.metric) for name in self.contest.datasets}


def standings(results: Scoreboard) -> list[Standing]:
    """A track with real data leaves out the built-in data, which otherwise stands in."""
    tracks: dict[str, list[str]] = {}
    for name, dataset in results.datasets.items():
        if dataset.track and _metric_of(results, name):
            tracks.setdefault(dataset.track, []).append(name)
    found = []
    for track, names in tracks.items():
        real = [name for name in names if not results.datasets[name].built_in]
        metric = _metric_of(results, (real or names)[0])
        contest = ranking.Contest([name for name in real or names if _metric_of(results, name) == metric], metric)
        loss = ranking.losses(results, contest)
        ranks = loss.rank(method="min").fillna(len(loss)).T.groupby(level=0).mean().mean()
        means = pd.DataFrame({name: results.mean(name, metric) for name in contest.datasets})
        rank = ranks.sort_values(kind="stable")
        found.append(Standing(track, contest, rank, means.loc[rank.index], loss.loc[rank.index], not real))
    order = list(dict.fromkeys([*results.description.tracks, *tracks]))
    return sorted(found, key=lambda standing: order.index(standing.name))


def _metric_of(results: Scoreboard, dataset: str) -> str:
    """The one that it declares, or without true flow the prediction's."""
    candidates = results.datasets[dataset].ranked_by, results.prediction
    return next((metric for metric in candidates if dataset in ranking.datasets_with(results, metric)), "")


def intervals(results: Scoreboard, standing: Standing) -> pd.DataFrame:
    """The 95% percentile bootstrap interval of each method's mean, resampling the sequences within each dataset."""
    random, means = np.random.default_rng(0), []
    for name in standing.contest.datasets:
        values, weights = (
            each.loc[standing.rank.index].to_numpy() for each in results.weighted(name, standing.contest.metric)
        )
        counts = random.multinomial(size := values.shape[1], np.full(size, 1 / size), _RESAMPLES).T
        means.append((values * weights) @ counts / (weights @ counts))
    ends = np.percentile(np.mean(means, axis=0), [2.5, 97.5], axis=1).T
    return pd.DataFrame(ends if len(standing.loss.columns) > 1 else np.nan, standing.rank.index, ["95% from", "95% to"])


def corrected_tests(standing: Standing) -> pd.DataFrame:
    return ranking.holm(ranking.paired_tests(standing.loss))


def table_name(standing: Standing) -> str:
    return f"track-{standing.name.replace(' ', '-')}"


def track_table(results: Scoreboard, standing: Standing) -> Table:
    contest, behind = standing.contest, standing.cells(results)
    everything = [cell for cells in behind.values() for cell in cells]
    values = pd.DataFrame({"Place": standing.places, "Avg. rank": standing.rank}).join(standing.means)
    if len(behind) > 1:
        values["Mean of these"], behind["Mean of these"] = standing.mean, everything
    values = values.join(intervals(results, standing))
    values["Time (ms)"] = 1000 * contest.grid(results, "seconds").mean(axis=1, skipna=False)
    values["Beats from"] = ranking.beats_all_from(standing.loss, corrected_tests(standing))
    caption = (
        f"The track {standing.name}: {results.label(contest.metric)} on {len(standing.loss.columns)} sequences, by the"
        " average rank, in which each dataset counts the same. The interval of the mean resamples the sequences. Beats"
        " from: a Wilcoxon signed-rank test finds every method from this place down worse"
        f" (p < {ranking.SIGNIFICANCE}, after Holm's correction for each row's comparisons)."
    )
    better = dict.fromkeys(behind, results.metrics[contest.metric].better) | {"Avg. rank": "lower"}
    notes = _stand_ins([standing]) + results.time_caveats(*contest.datasets)
    marks, digits = marks_of(results, contest.metric, behind), {"Avg. rank": 1, "Time (ms)": 1}
    table = Table(table_name(standing), caption, values, better, digits, marks=marks, notes=notes)
    return annotated(table, results, behind, [contest.metric])


def overview(results: Scoreboard, tracks: list[Standing]) -> Table:
    columns: dict[str, pd.Series] = {}
    marks: Marks = {}
    behind, better, sources = {}, {}, []
    for track in tracks:
        label, metric = track.name[0].upper() + track.name[1:], track.contest.metric
        columns |= {label: track.mean, f"{label}: place": track.places}
        behind[label] = [cell for cells in track.cells(results).values() for cell in cells]
        better[label] = results.metrics[metric].better
        marks |= marks_of(results, metric, {label: behind[label]})
        sources.append(f"{label}: {results.label(metric)} on {', '.join(track.contest.datasets)}.")
    order = pd.concat([track.rank for track in tracks], axis=1).mean(axis=1).sort_values(kind="stable").index
    caption = " ".join(
        ["Every method on every track: the mean of the datasets' figures, and its place by average rank.", *sources]
    )
    values = pd.DataFrame(columns).loc[order].rename_axis("Method")
    return annotated(Table("tracks", caption, values, better, marks=marks, notes=_stand_ins(tracks)), results, behind)


def _stand_ins(tracks: list[Standing]) -> list[str]:
    names = [track.name for track in tracks if track.is_stand_in]
    return [f"Built-in data stands in for real data in: {', '.join(names)}."] if names else []


def track_tables(results: Scoreboard) -> Iterator[Table]:
    if tracks := standings(results):
        yield overview(results, tracks)
        yield from (track_table(results, track) for track in tracks)
