"""The tables that give places: the leaderboard, each track, and all tracks side by side."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from pelbench.report import statistics
from pelbench.report.origins import tuned_on
from pelbench.report.ranking import Standing, main_standing
from pelbench.report.results import Results
from pelbench.report.tables.scores import Column, score_table, time_column
from pelbench.report.tables.standard import data_titles
from pelbench.report.tables.table import Table
from pelbench.report.tracks import Track, peer_ahead, tracks_of, verdict

_BEATS = f" Beats from: every method from this place down is significantly worse ({statistics.TEST})."


def score_column(title: str, standing: Standing) -> Column:
    return Column(title, standing.score, standing.cells, standing.metric)


def _ranked(standing: Standing, name: str, caption: str, columns: list[Column], notes: list[str], title: str) -> Table:
    results = standing.results
    columns = [
        Column("Place", standing.places),
        *columns,
        Column("Avg. rank", standing.average_rank, better="lower", digits=1),
        time_column(results, standing.datasets, standing.times),
        Column("Beats from", statistics.beats_all_from(standing.tests)),
    ]
    rows = standing.places.index
    return score_table(results, name, caption + _BEATS, columns, title=title, rows=rows, notes=notes)


def leaderboard(results: Results) -> Table:
    standing = main_standing(results)
    columns, notes, count = [], [standing.tests.too_few], len(standing.cells)
    beside = results.metrics[standing.metric].beside if count and standing.metric == results.error else []
    for metric in (standing.metric, *beside):
        other = replace(standing, metric=metric)
        if count and set(standing.cells) <= set(other.cells):
            columns.append(score_column(results.label(metric), other))
            if len(other.cells) > count:
                notes.append(f"{results.label(metric)} is over the {len(other.cells)} sequences that have it.")
    title = f"Leaderboard on {data_titles(results, standing.datasets) or 'no data'}{standing.caution}"
    order = standing.average
    if standing.as_middlebury:
        order = f"the average rank of {results.metrics[standing.metric].label} over sequences and regions, as its site"
    caption = f"{title} ({count} sequence{'s' * (count != 1)}), by {order}."
    return _ranked(standing, "leaderboard", f"{caption} Time is for one pair.", columns, notes, title)


def track_table(track: Track) -> Table:
    standing, results = track.standing, track.standing.results
    low, high = (pd.Series(each, results.index) for each in standing.interval)
    columns = [score_column(results.label(standing.metric), standing), Column("95% from", low), Column("95% to", high)]
    caption = f"The track {track.name} on {standing.data}{standing.caution}, by {standing.average}."
    tuned = replace(standing, results=results.tuned(track.name))
    if tuned.cells:
        better, stars = results.metrics[standing.metric].better, tuned_on(tuned.results, tuned.cells)
        columns.insert(1, Column("Tuned", tuned.score.where(tuned.places.notna()), better=better, tuned=stars))
        trials = " or ".join(sorted({str(each.trials) for each in tuned.results.methods.values()}))
        caption += f" Tuned: with the best of {trials} trials on development data, which changes no place."
    for origin, is_generated in (("Outside data", False), ("Generated", True)):
        for name in standing.of_origin(is_generated=is_generated).datasets:
            columns.append(score_column(name, replace(standing, datasets=[name])))
            columns[-1].heading = (origin, results.dataset_title(name))
    if track.development:
        columns += [
            score_column("Development", track.development),
            Column("Development: place", track.development.places),
        ]
        caption += f" Development: the figure and the place on {track.development.data}."
    sentence, notes = verdict(standing, partial(_both_names, results)), _stand_ins([track])
    if low.isna().all():
        notes.append(f"An interval needs {statistics.LEAST_FOR_INTERVAL} scenes, so none is shown.")
    if tuned.placed and standing.placed and tuned.placed[0] != standing.placed[0]:
        notes.append(f"With tuning, {_both_names(results, tuned.placed[0])} has the best figure of the tuned methods.")
    overtaken = peer_ahead(tuned, partial(_both_names, results))
    if overtaken:
        notes.append(f"With tuning, {overtaken}")
    table = _ranked(
        standing,
        f"track-{track.file_name}",
        caption,
        columns,
        [sentence, *notes],
        f"Track: {track.name}{standing.caution}",
    )
    table.about[sentence] = []
    return table


def overview(results: Results) -> Table:
    tracks, columns, verdicts = tracks_of(results), [], []
    for track in tracks:
        standing = track.standing
        columns += [score_column(track.title, standing), Column(f"{track.title}: place", standing.places)]
        sentence = verdict(standing, partial(_both_names, results))
        verdicts.append(f"{track.title}, by {results.label(standing.metric)}: {sentence}")
    title = "Every method on every track"
    caption = f"{title}: its figure, which for an error is the geometric mean over the scenes, and its place by that."
    table = score_table(results, "tracks", caption, columns, title=title, notes=verdicts + _stand_ins(tracks))
    table.about |= {sentence: [] for sentence in verdicts}
    return table


def _both_names(results: Results, method: str) -> str:
    """A table's formats name its rows differently."""
    title = results.title(method)
    return title if title == results.shown(method) else f"{title} ({method})"


def _stand_ins(tracks: list[Track]) -> list[str]:
    names = [track.name for track in tracks if track.has_stand_ins]
    return [f"Built-in data stands in for real development data in: {', '.join(names)}."] if names else []


def track_tables(results: Results) -> Iterator[Table]:
    if tracks_of(results):
        yield overview(results)
        yield from map(track_table, tracks_of(results))
