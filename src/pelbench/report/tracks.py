"""The tracks that the datasets declare, and whether the lead on each is real."""

from collections.abc import Callable
from itertools import dropwhile
from typing import NamedTuple

from pelbench.report.ranking import Standing
from pelbench.report.results import Results
from pelbench.report.statistics import paired_tests
from pelbench.report.text import listed

# What the shipped tracks test. The report describes any other by its datasets' summaries alone.
PURPOSES = {
    "small motion": "Find where every pixel goes when things move by a few pixels, as in most video.",
    "large motion": "Find where every pixel goes when things move by tens of pixels, and hide one another.",
    "damage": "Find the motion although the frames are spoilt by noise, blur, weather or a change of light.",
    "camera motion": "Find how the camera moved, and ignore objects that move on their own.",
    "fluids": "Measure the flow of a fluid from two pictures of small particles that drift in it.",
    "coding": "Predict each frame of a video from the one before, so that the video takes the fewest bits.",
}


class Track(NamedTuple):
    """It ranks on its test data, with any `development` data beside that, or else on its development data."""

    name: str
    standing: Standing
    development: Standing | None = None
    has_stand_ins: bool = False  # its development data is all built in

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]

    @property
    def file_name(self) -> str:
        return self.name.replace(" ", "-")


def tracks_of(results: Results) -> list[Track]:
    if "tracks" not in results.memo:
        datasets: dict[str, list[str]] = {name: [] for name in results.description.tracks}
        for name, dataset in results.datasets.items():
            if dataset.track and _metric_of(results, name):
                datasets.setdefault(dataset.track, []).append(name)
        results.memo["tracks"] = [_track(results, track, names) for track, names in datasets.items() if names]
    return results.memo["tracks"]


def _track(results: Results, track: str, names: list[str]) -> Track:
    """Built-in development data counts only where the track has no other, unless it is meant to supplement it."""
    test = [name for name in names if results.datasets[name].split == "test"]
    development = [name for name in names if name not in test]
    real = [name for name in development if not results.datasets[name].built_in]
    if real:
        development = real + [name for name in development if results.datasets[name].supplements and name not in real]
    metric, standings = _metric_of(results, (test or development)[0]), []
    for datasets in (test, development):
        alike = [name for name in datasets if _metric_of(results, name) == metric]
        if alike:
            standings.append(Standing(results, alike, metric))
    beside = standings[1] if len(standings) > 1 else None
    return Track(track, standings[0], beside, bool(development) and not real)


def _metric_of(results: Results, dataset: str) -> str:
    """The one that it declares, or without true flow the agreement or the prediction's."""
    candidates = results.datasets[dataset].ranked_by, results.agreement, results.prediction
    return next((metric for metric in candidates if results.array(dataset, metric)[0]), "")


def verdict(standing: Standing, name_of: Callable[[str], str]) -> str:
    """Whether the first beats the second."""
    if len(standing.placed) < 2:
        return "Fewer than two methods have a figure for every scene."
    (first, second), tests = standing.placed[:2], standing.tests
    wins, p = (standing.scenes.loc[first] < standing.scenes.loc[second]).sum(), tests.p[first][second]
    place = "shares first place with" if standing.places[second] == 1 else "ranks ahead of"
    lead = f"{name_of(first)} {place} {name_of(second)}, and is better on {wins} of {standing.data}."
    small_p = "p < 0.001" if p < 0.001 else f"p = {p:.1g}"
    if tests.too_few:
        return f"{lead} {tests.too_few}"
    if tests.beaten_by(first)[second]:
        return f"{lead} That lead is significant ({small_p}){_outside(standing, first, second)}."
    if tests.beating(first)[second]:
        return f"{lead} But scene by scene, {name_of(second)} is significantly better ({small_p})."
    return f"{lead} That may be chance (p = {p:.2g}), so the two are tied."


def peer_ahead(standing: Standing, name_of: Callable[[str], str]) -> str:
    """Which of pelbench's own methods the best peer beats, if any."""
    families = {name: standing.results.methods[name].family for name in standing.placed}
    rest = list(dropwhile(lambda name: families[name] != "peer", families))
    behind = [name_of(name) for name in rest if families[name] == "pelbench"]
    return f"{name_of(rest[0])} is ahead of our {listed(behind)}." if behind else ""


def is_borne_out(standing: Standing, first: str, second: str) -> bool:
    """Whether the first beats the second on outside data alone. A generator may favour methods from its own makers."""
    outside = standing.of_origin(is_generated=False)
    return paired_tests(outside.scenes.loc[[first, second]]).beaten_by(first)[second]


def _outside(standing: Standing, first: str, second: str) -> str:
    outside = standing.of_origin(is_generated=False)
    if outside.datasets == standing.datasets:
        return ""
    if not outside.datasets:
        return ", but it holds on generated scenes only, for want of outside data"
    wins = f"{(outside.scenes.loc[first] < outside.scenes.loc[second]).sum()} of {len(outside.scenes.columns)}"
    if is_borne_out(standing, first, second):
        return f", and the outside data bears it out: it is better on {wins} scenes there"
    return f", but it holds on generated scenes only: being better on {wins} outside scenes may be chance"
