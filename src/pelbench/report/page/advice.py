"""The plain answer for each track: what it tests, who leads, whether that lead is real, and what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pelbench.report.origins import knows_generator, tuned_on, tuning_data
from pelbench.report.page.scenes import Pictures, Scene, scene
from pelbench.report.ranking import Standing, main_standing
from pelbench.report.results import Results
from pelbench.report.text import listed
from pelbench.report.tracks import PURPOSES, Track, is_borne_out, tracks_of, verdict

_PODIUM, _NEAR_THE_TOP = 3, 10  # places


@dataclass
class Answer:
    """A track's card. `podium` and `points` have each method's place, figure and time."""

    track: Track
    table: str
    purpose: str
    scene: Scene | None
    measure: str
    headline: str
    podium: list[dict[str, Any]]
    findings: dict[str, list[str]]  # the sentences under each question
    points: list[dict[str, Any]]


def answers(results: Results, pictures: Pictures) -> Iterator[Answer]:
    for track, table in _tracks(results):
        standing = track.standing
        placed, leaders = _placed(standing), _leaders(standing)
        findings = {
            "Is the lead real?": _certainty(standing, leaders),
            "Tuned on what?": [_tuning(standing, name) for name in leaders[:_PODIUM]],
            "How long does it take?": _cost(standing, placed),
        }
        yield Answer(
            track=track,
            table=table,
            purpose=PURPOSES.get(track.name, ""),
            scene=_example(standing, pictures),
            measure=_measure(standing),
            headline=_headline(standing, leaders),
            podium=placed.head(_PODIUM).to_dict("records"),
            findings={question: sentences for question, sentences in findings.items() if sentences},
            points=standing.frontier[["frontier"]].join(placed).query("ms > 0").to_dict("records"),
        )


def _tracks(results: Results) -> Iterator[tuple[Track, str]]:
    """Each with the name of its table. Data that belongs to no track is treated as one more."""
    yield from ((track, f"track-{track.file_name}") for track in tracks_of(results))
    main = main_standing(results)
    others = [name for name in results.having(main.metric) if not results.datasets[name].track]
    name = "other data" if tracks_of(results) else "all data"
    if others and others == main.datasets:
        yield Track(name, main), "leaderboard"
    elif others:
        yield Track(name, Standing(results, others, main.metric)), main.metric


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


def _placed(standing: Standing) -> pd.DataFrame:
    """The methods that have a place, best first."""
    rows = pd.DataFrame({"place": standing.places, "value": standing.score, "ms": standing.times})
    rows = rows.loc[standing.placed].astype({"place": int})
    return rows.assign(
        name=rows.index,
        figure=[figure_text(value) for value in rows.value],
        time=[time_text(ms) for ms in rows.ms],
        is_tuned=rows.index.isin(tuned_on(standing.results, standing.cells)),
    )


def _leaders(standing: Standing) -> list[str]:
    """The first, and every method that the test does not find worse than it."""
    if standing.tests.too_few or not standing.placed:
        return standing.placed[:1]
    beaten = standing.tests.beaten_by(standing.placed[0])
    return [name for name in standing.placed if not beaten[name]]


def _called(results: Results, method: str) -> str:
    """Its label, in quotes if a comma in it would break the sentence."""
    title = results.title(method)
    return f"“{title}”" if "," in title else title


def _some(results: Results, methods: list[str]) -> str:
    titles = [_called(results, name) for name in methods]
    if len(titles) > _PODIUM + 1:
        titles[_PODIUM:] = [f"{len(titles) - _PODIUM} more"]
    return listed(titles)


def _headline(standing: Standing, leaders: list[str]) -> str:
    if not leaders:
        return "No method has a figure for every scene"
    names = _some(standing.results, leaders)
    if len(standing.placed) == 1:
        return f"Only {names} has a place"
    if standing.tests.too_few:
        first = list(standing.places.index[standing.places == 1])
        verb = "ranks" if len(first) == 1 else "rank"
        return f"{_some(standing.results, first)} {verb} first, on too few scenes to be sure"
    if len(leaders) == 1:
        is_real = is_borne_out(standing, *standing.placed[:2]) or not standing.of_origin(is_generated=True).datasets
        return f"Clear leader: {names}" if is_real else f"{names} leads on generated scenes"
    return f"No clear leader among {names}" if standing.tests.beating(leaders[0]).any() else f"Tied: {names}"


def _certainty(standing: Standing, leaders: list[str]) -> list[str]:
    sentences = [verdict(standing, partial(_called, standing.results))]
    others = [name for name in leaders if name not in standing.placed[:2]]
    if others:
        sentences.append(f"The test does not find {_some(standing.results, others)} worse than the first.")
    return sentences


def _tuning(standing: Standing, method: str) -> str:
    results = standing.results
    title, data = _called(results, method), tuning_data(results.methods[method])
    if not data:
        return f"{title} declares no tuning."
    if method in tuned_on(results, standing.cells):
        return f"{title} was tuned on {data}. That includes this data, so its figure is optimistic."
    if any(knows_generator(results, method, dataset) for dataset in standing.datasets):
        return f"{title} was tuned on {data}. So it has seen scenes like the generated ones here."
    return f"{title} was tuned on other data: {data}."


def _cost(standing: Standing, placed: pd.DataFrame) -> list[str]:
    if placed.empty or np.isnan(placed.ms.iloc[0]):
        return []
    results, first = standing.results, placed.iloc[0]
    sentences = [f"{_called(results, first['name'])} takes {first.time} for a pair of frames."]
    top = placed[placed.place <= min(_NEAR_THE_TOP, len(placed) / 2)]
    doubts = results.time_caveats(*standing.datasets)
    if not doubts and top.ms.min() < first.ms:
        quick = top.loc[top.ms.idxmin()]
        sentences.append(
            f"The fastest of the best {len(top)} is {_called(results, quick['name'])}, in place {quick.place}:"
            f" {quick.time}, with {results.label(standing.metric)} {quick.figure}."
        )
    return sentences + doubts


def _measure(standing: Standing) -> str:
    metric, still = standing.results.metrics[standing.metric], standing.score.get("zero", np.nan)
    sentences = [metric.summary, f"The figure is {standing.average}. {metric.better.capitalize()} is better."]
    sequences, scenes = len(standing.cells), len(standing.scenes.columns)
    if sequences > scenes:
        sentences.append(f"Versions of one scene count once, so {sequences} sequences make {scenes} scenes.")
    if np.isfinite(still):
        sentences.append(f"Assuming no motion at all scores {figure_text(still)}.")
    return " ".join(filter(None, sentences))


def _example(standing: Standing, pictures: Pictures) -> Scene | None:
    """From built-in data if there is any, since its pictures may be passed on."""
    results, having = standing.results, [name for name in standing.datasets if pictures.get(name)]
    if not having:
        return None
    dataset = max(having, key=lambda name: results.datasets[name].built_in)
    pictured = results.datasets[dataset].pictured
    sequence = pictured if pictured in pictures[dataset] else next(iter(pictures[dataset]))
    best = next((name for name in standing.places.index if name in pictures[dataset][sequence]["methods"]), "")
    return scene(results, pictures, dataset, sequence, best)
