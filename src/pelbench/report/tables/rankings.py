"""The tables that give places: the leaderboard, each track, and all tracks side by side."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from pelbench.report import statistics
from pelbench.report.ranking import Standing, main_standing
from pelbench.report.results import Results
from pelbench.report.tables.scores import Column, score_table, time_column
from pelbench.report.tables.standard import data_titles
from pelbench.report.tables.table import Table
from pelbench.report.tracks import Track, tracks_of, verdict

_BEATS = f" Beats from: every method from this place down is significantly worse ({statistics.TEST})."


def score_column(title: str, standing: Standing) -> Column:
    return Column(title, standing.score, standing.cells, standing.metric)


def _ranked(standing: Standing, name: str, caption: str, columns: list[Column], notes: list[str], title: str) -> Table:
    results = standing.results
    columns = [
        Column("Place", standing.places),
        Column("Avg. rank", standing.average_rank, better="lower", digits=1),
        *columns,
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
    title = f"Leaderboard on {data_titles(results, standing.datasets) or 'no data'}"
    what = results.metrics[standing.metric].label if count else "error"
    over = "sequences and regions" if standing.as_middlebury else "scenes"
    caption = f"{title} ({count} sequence{'s' * (count != 1)}), by the average rank of {what} over {over}."
    return _ranked(standing, "leaderboard", f"{caption} Time is for one pair.", columns, notes, title)


def track_table(track: Track) -> Table:
    standing, results = track.standing, track.standing.results
    columns = []
    for name in standing.datasets:
        columns.append(score_column(name, replace(standing, datasets=[name])))
        columns[-1].heading = (results.dataset_title(name),)
    if len(columns) > 1:
        columns.append(score_column("All scenes", standing))
    ends = _interval(standing)
    columns += [Column(title, ends[title]) for title in ends]
    caption = f"The track {track.name}: {results.label(standing.metric)} on {standing.data}, by average rank."
    if track.development:
        columns += [
            score_column("Development", track.development),
            Column("Development: place", track.development.places),
        ]
        caption += f" Development: the figure and the place on {track.development.data}."
    sentence, notes = verdict(standing, partial(_both_names, results)), _stand_ins([track])
    if ends.isna().all(axis=None):
        notes.append(f"An interval needs {statistics.LEAST_FOR_INTERVAL} scenes in each dataset, so none is shown.")
    table = _ranked(standing, f"track-{track.file_name}", caption, columns, [sentence, *notes], f"Track: {track.name}")
    table.about[sentence] = []
    return table


def _interval(standing: Standing) -> pd.DataFrame:
    scenes = [replace(standing, datasets=[name]) for name in standing.datasets]
    low, high = statistics.interval(*(each.by_scene(each.values).to_numpy() for each in scenes))
    return pd.DataFrame({"95% from": low, "95% to": high}, standing.results.index)


def overview(results: Results) -> Table:
    tracks, columns, verdicts = tracks_of(results), [], []
    for track in tracks:
        standing = track.standing
        columns += [score_column(track.title, standing), Column(f"{track.title}: place", standing.places)]
        sentence = verdict(standing, partial(_both_names, results))
        verdicts.append(f"{track.title}, by {results.label(standing.metric)}: {sentence}")
    ranks = pd.concat([track.standing.average_rank for track in tracks], axis=1)
    rows, title = ranks.mean(axis=1).sort_values(kind="stable").index, "Every method on every track"
    caption = f"{title}: its figure, and its place by average rank."
    table = score_table(
        results, "tracks", caption, columns, title=title, rows=rows, notes=verdicts + _stand_ins(tracks)
    )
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
