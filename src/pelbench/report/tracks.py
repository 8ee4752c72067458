"""A ranking for each track that the datasets declare, and the overview that sets them side by side."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import pandas as pd

from pelbench.report import ranking, statistics
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables.marks import Cells, Marks, annotated, cells_of, marks_of
from pelbench.report.tables.table import Table

_DEVELOPMENT = "Development"
# What the shipped tracks test. The report describes any other by its datasets' summaries alone.
PURPOSES = {
    "small motion": "Find where every pixel goes when things move by a few pixels, as in most video.",
    "large motion": "Find where every pixel goes when things move by tens of pixels, and hide one another.",
    "damage": "Find the motion although the frames are spoilt by noise, blur, weather or a change of light.",
    "camera motion": "Find how the camera moved, and ignore objects that move on their own.",
    "fluids": "Measure the flow of a fluid from two pictures of small particles that drift in it.",
    "coding": "Predict each frame of a video from the one before, so that the video takes the fewest bits.",
}


@dataclass
class Standing:
    """`rank` is best first. `means` has a column for each dataset, and `loss` one for each scene.

    `data` names its scenes in words. A standing on test data has the one on `development` data beside it, if any.
    """

    name: str
    contest: ranking.Contest
    rank: pd.Series
    means: pd.DataFrame
    loss: pd.DataFrame
    data: str
    is_stand_in: bool = False
    development: "Standing | None" = None

    @property
    def mean(self) -> pd.Series:
        return self.means.mean(axis=1, skipna=False)

    @property
    def places(self) -> pd.Series:
        """None for a method that lacks a figure."""
        return self.rank[self.loss.notna().all(axis=1)].rank(method="min").reindex(self.rank.index)

    @cached_property
    def tests(self) -> statistics.Tests:
        return statistics.paired_tests(self.loss)

    def times(self, results: Scoreboard) -> pd.Series:
        """Each method's milliseconds for a pair."""
        return 1000 * self.contest.grid(results, "seconds").mean(axis=1, skipna=False)

    def cells(self, results: Scoreboard) -> Cells:
        return {name: cells_of(results, name, self.contest.metric) for name in self.contest.datasets}

    def all_cells(self, results: Scoreboard) -> list[tuple[str, str]]:
        return [cell for cells in self.cells(results).values() for cell in cells]


def standing(results: Scoreboard, contest: ranking.Contest, name: str = "") -> Standing:
    """Every scene counts the same. A method ranks last on one for which it has no value."""
    loss = ranking.by_scene(results, ranking.losses(results, contest))
    rank = loss.rank(method="min").fillna(len(loss)).mean(axis=1).sort_values(kind="stable")
    means = pd.DataFrame({dataset: results.mean(dataset, contest.metric) for dataset in contest.datasets})
    split = " and ".join(sorted({results.datasets[dataset].split for dataset in contest.datasets}))
    count, titles = len(loss.columns), ", ".join(map(results.dataset_title, contest.datasets))
    data = f"{count} {split} scene{'' if count == 1 else 's'} ({titles})"
    return Standing(name, contest, rank, means.loc[rank.index], loss.loc[rank.index], data)


@lru_cache(1)
def standings(results: Scoreboard) -> list[Standing]:
    """A track ranks on its test data, or else on its development data."""
    tracks: dict[str, list[str]] = {name: [] for name in results.description.tracks}
    for name, dataset in results.datasets.items():
        if dataset.track and _metric_of(results, name):
            tracks.setdefault(dataset.track, []).append(name)
    return [_of_track(results, track, names) for track, names in tracks.items() if names]


def _of_track(results: Scoreboard, track: str, names: list[str]) -> Standing:
    """Built-in development data counts only where the track has no other, unless it is meant to supplement it."""
    test = [name for name in names if results.datasets[name].split == "test"]
    development = [name for name in names if name not in test]
    real = [name for name in development if not results.datasets[name].built_in]
    metric = _metric_of(results, (test or real or development)[0])
    supplements = [name for name in development if results.datasets[name].supplements and name not in real]
    found = []
    for datasets, is_stand_in in ((test, False), (real + supplements if real else development, not real)):
        if alike := [name for name in datasets if _metric_of(results, name) == metric]:
            found.append(replace(standing(results, ranking.Contest(alike, metric), track), is_stand_in=is_stand_in))
    return replace(found[0], development=found[1]) if len(found) > 1 else found[0]


def _metric_of(results: Scoreboard, dataset: str) -> str:
    """The one that it declares, or without true flow the prediction's."""
    candidates = results.datasets[dataset].ranked_by, results.prediction
    return next((metric for metric in candidates if dataset in ranking.datasets_with(results, metric)), "")


def intervals(results: Scoreboard, standing: Standing) -> pd.DataFrame:
    """Of each method's mean of the datasets' figures."""
    values, weights = [], []
    for name in standing.contest.datasets:
        figures, counts = (each.loc[standing.rank.index] for each in results.weighted(name, standing.contest.metric))
        scenes = pd.factorize(pd.Series(results.scenes_of(figures.columns)))[0]
        totals, weight = (each.T.groupby(scenes).sum().T.to_numpy() for each in (figures * counts, counts))
        values.append(totals / weight)
        weights.append(weight)
    low, high = statistics.interval(*values, weights=weights)
    return pd.DataFrame({"95% from": low, "95% to": high}, standing.rank.index).where(standing.mean.notna(), axis=0)


def verdict(results: Scoreboard, standing: Standing, name_of: Callable[[str], str] | None = None) -> str:
    """Whether the first beats the second. A table's formats name rows differently, so by default it has both names."""
    placed = standing.places.dropna().index
    if len(placed) < 2:
        return "Fewer than two methods have a figure for every scene."
    (first, second), tests = placed[:2], standing.tests
    one, other = (name_of(name) if name_of else _both_names(results, name) for name in (first, second))
    wins, p = (standing.loss.loc[first] < standing.loss.loc[second]).sum(), tests.p[first][second]
    place = "shares first place with" if standing.rank[first] == standing.rank[second] else "ranks ahead of"
    lead = f"{one} {place} {other}, and is better on {wins} of {standing.data}."
    small_p = "p < 0.001" if p < 0.001 else f"p = {p:.1g}"
    if tests.too_few:
        return f"{lead} {tests.too_few}"
    if tests.beaten_by(first)[second]:
        return f"{lead} That lead is significant ({small_p})."
    if tests.beating(first)[second]:
        return f"{lead} But between these two alone, {other} is significantly better ({small_p})."
    return f"{lead} That may be chance (p = {p:.2g}), so the two are tied."


def _both_names(results: Scoreboard, method: str) -> str:
    title = results.title(method)
    return title if title == results.shown(method) else f"{title} ({method})"


def table_name(standing: Standing) -> str:
    return f"track-{standing.name.replace(' ', '-')}"


def track_table(results: Scoreboard, standing: Standing) -> Table:
    contest, behind = standing.contest, standing.cells(results)
    values = pd.DataFrame({"Place": standing.places, "Avg. rank": standing.rank}).join(standing.means)
    if len(behind) > 1:
        values["Mean of these"], behind["Mean of these"] = standing.mean, standing.all_cells(results)
    values = values.join(ends := intervals(results, standing))
    caption = f"The track {standing.name}: {results.label(contest.metric)} on {standing.data}, by average rank."
    if beside := standing.development:
        values[_DEVELOPMENT], behind[_DEVELOPMENT] = beside.mean, beside.all_cells(results)
        values[f"{_DEVELOPMENT}: place"] = beside.places
        caption += f" {_DEVELOPMENT}: the mean and the place on {beside.data}."
    values["Time (ms)"] = standing.times(results)
    values["Beats from"] = statistics.beats_all_from(standing.tests)
    caption += f" Beats from: every method from this place down is significantly worse ({statistics.TEST})."
    better = dict.fromkeys(behind, results.metrics[contest.metric].better) | {"Avg. rank": "lower"}
    notes = [verdict(results, standing), *_stand_ins([standing])]
    if ends.isna().all(axis=None):
        notes.append(f"An interval needs {statistics.LEAST_FOR_INTERVAL} scenes in each dataset, so none is shown.")
    marks, digits = marks_of(results, contest.metric, behind), {"Avg. rank": 1, "Time (ms)": 1}
    title = f"Track: {standing.name}"
    table = Table(table_name(standing), caption, values, better, digits, marks=marks, notes=notes, title=title)
    return annotated(table, results, behind, [contest.metric], timed=contest.datasets)


def overview(results: Scoreboard, tracks: list[Standing]) -> Table:
    columns: dict[str, pd.Series] = {}
    marks: Marks = {}
    behind, better, notes = {}, {}, []
    for track in tracks:
        label, metric = track.name[0].upper() + track.name[1:], track.contest.metric
        columns |= {label: track.mean, f"{label}: place": track.places}
        behind[label], better[label] = track.all_cells(results), results.metrics[metric].better
        marks |= marks_of(results, metric, {label: behind[label]})
        notes.append(f"{label}, by {results.label(metric)}: {verdict(results, track)}")
    order = pd.concat([track.rank for track in tracks], axis=1).mean(axis=1).sort_values(kind="stable").index
    caption = "Every method on every track: the mean of the datasets' figures, and its place by average rank."
    values, notes = pd.DataFrame(columns).loc[order].rename_axis("Method"), notes + _stand_ins(tracks)
    table = Table("tracks", caption, values, better, marks=marks, notes=notes, title="Every method on every track")
    return annotated(table, results, behind)


def _stand_ins(tracks: list[Standing]) -> list[str]:
    names = [track.name for track in tracks if (track.development or track).is_stand_in]
    return [f"Built-in data stands in for real development data in: {', '.join(names)}."] if names else []


def track_tables(results: Scoreboard) -> Iterator[Table]:
    if tracks := standings(results):
        yield overview(results, tracks)
        yield from (track_table(results, track) for track in tracks)
