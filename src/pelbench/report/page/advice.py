"""The plain answer for each track: what it tests, who leads, whether that lead is real, and what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pelbench.packs.description import OTHER_SEEDS
from pelbench.report import ranking, tracks
from pelbench.report.page.scenes import Pictures, Scene, scene
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tracks import Standing

_PODIUM, _NEAR_THE_TOP = 3, 10  # places


@dataclass
class Answer:
    """A track's card. `podium` and `points` have each method's place, figure and time."""

    title: str
    table: str
    standing: Standing
    purpose: str
    scene: Scene | None
    measure: str
    headline: str
    podium: list[dict[str, Any]]
    findings: dict[str, list[str]]  # the sentences under each question
    points: list[dict[str, Any]]


def answers(results: Scoreboard, pictures: Pictures) -> Iterator[Answer]:
    for standing, table in _standings(results):
        placed = _placed(results, standing)
        leaders = _leaders(standing)
        findings = {
            "Is the lead real?": _certainty(results, standing, leaders),
            "Tuned on what?": [_tuning(results, standing, name) for name in leaders[:_PODIUM]],
            "How long does it take?": _cost(results, standing, placed),
        }
        yield Answer(
            title=standing.name[0].upper() + standing.name[1:],
            table=table,
            standing=standing,
            purpose=tracks.PURPOSES.get(standing.name, ""),
            scene=_example(results, standing, pictures),
            measure=_measure(results, standing),
            headline=_headline(results, standing, leaders),
            podium=placed.head(_PODIUM).to_dict("records"),
            findings={question: sentences for question, sentences in findings.items() if sentences},
            points=placed[(placed.ms > 0) & np.isfinite(placed.value) & (placed.name != "zero")].to_dict("records"),
        )


def _standings(results: Scoreboard) -> Iterator[tuple[Standing, str]]:
    """Each with the name of its table. Data that belongs to no track is treated as one more."""
    yield from ((standing, tracks.table_name(standing)) for standing in tracks.standings(results))
    main = ranking.main_contest(results)
    others = [name for name in ranking.datasets_with(results, main.metric) if not results.datasets[name].track]
    if not others:
        return
    name = "other data" if tracks.standings(results) else "all data"
    standing = tracks.standing(results, ranking.Contest(others, main.metric), name)
    if others == main.datasets:
        rank = ranking.average_rank(results, main)
        in_order = {"means": standing.means.loc[rank.index], "loss": standing.loss.loc[rank.index]}
        yield replace(standing, rank=rank, **in_order), "leaderboard"
    else:
        yield standing, main.metric


def figure_text(value: float) -> str:
    """Three significant figures, without an exponent."""
    if not np.isfinite(value):
        return "–" if np.isnan(value) else str(value)
    digits = 2 - int(np.floor(np.log10(abs(value)))) if value else 2
    return f"{value:.{min(max(digits, 0), 4)}f}"


def time_text(ms: float) -> str:
    if np.isnan(ms):
        return "–"
    return f"{ms / 1000:.1f} s" if ms >= 1000 else f"{ms:.{0 if ms >= 10 else 1 if ms >= 0.1 else 3}f} ms"


def _placed(results: Scoreboard, standing: Standing) -> pd.DataFrame:
    """The methods that have a place, best first."""
    rows = pd.DataFrame({"place": standing.places, "value": standing.mean, "ms": standing.times(results)})
    rows = rows.loc[standing.places.dropna().index].astype({"place": int})
    cells = standing.all_cells(results)
    return rows.assign(
        name=rows.index,
        figure=[figure_text(value) for value in rows.value],
        time=[time_text(ms) for ms in rows.ms],
        is_tuned=[results.was_tuned(name, cells) for name in rows.index],
    )


def _leaders(standing: Standing) -> list[str]:
    """The first, and every method that the test does not find worse than it."""
    placed = list(standing.places.dropna().index)
    if standing.tests.too_few or not placed:
        return placed[:1]
    beaten = standing.tests.beaten_by(placed[0])
    return [name for name in placed if not beaten[name]]


def _called(results: Scoreboard, method: str) -> str:
    """Its label, in quotes if a comma in it would break the sentence."""
    title = results.title(method)
    return f"“{title}”" if "," in title else title


def _listed(results: Scoreboard, methods: list[str]) -> str:
    titles = [_called(results, name) for name in methods]
    if len(titles) > _PODIUM + 1:
        titles[_PODIUM:] = [f"{len(titles) - _PODIUM} more"]
    *most, last = titles
    return f"{', '.join(most)} and {last}" if most else last


def _headline(results: Scoreboard, standing: Standing, leaders: list[str]) -> str:
    if not leaders:
        return "No method has a figure for every scene"
    names = _listed(results, leaders)
    if standing.places.count() == 1:
        return f"Only {names} has a place"
    if standing.tests.too_few:
        first = list(standing.places.index[standing.places == 1])
        verb = "ranks" if len(first) == 1 else "rank"
        return f"{_listed(results, first)} {verb} first, on too few scenes to be sure"
    if len(leaders) == 1:
        return f"Clear leader: {names}"
    return f"No clear leader among {names}" if standing.tests.beating(leaders[0]).any() else f"Tied: {names}"


def _certainty(results: Scoreboard, standing: Standing, leaders: list[str]) -> list[str]:
    sentences, placed = (
        [tracks.verdict(results, standing, partial(_called, results))],
        list(standing.places.dropna().index),
    )
    if others := [name for name in leaders if name not in placed[:2]]:
        sentences.append(f"The test does not find {_listed(results, others)} worse than the first.")
    losses = standing.mean[placed[:_PODIUM]] * (
        -1 if results.metrics[standing.contest.metric].better == "higher" else 1
    )
    if len(placed) > 1 and losses.min() < losses.iloc[0]:
        best = _called(results, losses.idxmin())
        sentences.append(f"{best} has the better mean, but places go by the average rank over the scenes.")
    return sentences


def tuning_data(results: Scoreboard, method: str) -> str:
    """The data that it was tuned on, by its titles where this comparison has it."""
    titles = []
    for entry in results.methods[method].tuned_on:
        dataset, _, part = entry.partition("/")
        title = results.dataset_title(dataset) if dataset in results.datasets else dataset
        titles.append(f"{title} ({'other seeds' if part == OTHER_SEEDS else part})" if part else title)
    return ", ".join(titles)


def _tuning(results: Scoreboard, standing: Standing, method: str) -> str:
    title, tuned_on = _called(results, method), tuning_data(results, method)
    if not tuned_on:
        return f"{title} declares no tuning."
    if results.was_tuned(method, standing.all_cells(results)):
        return f"{title} was tuned on {tuned_on}. That includes this data, so its figure is optimistic."
    if any(results.knows_generator(method, dataset) for dataset in standing.contest.datasets):
        return f"{title} was tuned on {tuned_on}: not on these scenes, but on others from the same generator."
    return f"{title} was tuned on other data: {tuned_on}."


def _cost(results: Scoreboard, standing: Standing, placed: pd.DataFrame) -> list[str]:
    if placed.empty or np.isnan(placed.ms.iloc[0]):
        return []
    first, datasets = placed.iloc[0], standing.contest.datasets
    sentences = [f"{_called(results, first['name'])} takes {first.time} for a pair of frames."]
    top = placed[placed.place <= min(_NEAR_THE_TOP, len(placed) / 2)]
    if results.time_direction(*datasets) and top.ms.min() < first.ms:
        quick = top.loc[top.ms.idxmin()]
        sentences.append(
            f"The fastest of the best {len(top)} is {_called(results, quick['name'])}, in place {quick.place}:"
            f" {quick.time}, with {results.label(standing.contest.metric)} {quick.figure}."
        )
    return sentences + results.time_caveats(*datasets)


def _measure(results: Scoreboard, standing: Standing) -> str:
    metric = results.metrics[standing.contest.metric]
    sentences = [metric.summary, f"{metric.better.capitalize()} is better."]
    if np.isfinite(still := standing.mean.get("zero", np.nan)):
        sentences.append(f"Assuming no motion at all scores {figure_text(still)}.")
    return " ".join(filter(None, sentences))


def _example(results: Scoreboard, standing: Standing, pictures: Pictures) -> Scene | None:
    """From built-in data if there is any, since its pictures may be passed on."""
    having = [name for name in standing.contest.datasets if pictures.get(name)]
    if not having:
        return None
    dataset = max(having, key=lambda name: results.datasets[name].built_in)
    pictured = results.datasets[dataset].pictured
    sequence = pictured if pictured in pictures[dataset] else next(iter(pictures[dataset]))
    best = next((name for name in standing.rank.index if name in pictures[dataset][sequence]["methods"]), "")
    return scene(results, pictures, dataset, sequence, best)
