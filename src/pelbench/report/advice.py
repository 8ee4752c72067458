"""Which method to use: the best of each track, and the fastest good one."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pelbench.report import ranking, tracks
from pelbench.report.charts import frontier_points
from pelbench.report.marks import cells_of
from pelbench.report.scoreboard import Scoreboard

_ACCURATE_ENOUGH = 3  # times the lowest error


def _card(
    results: Scoreboard, question: str, contest: ranking.Contest, values: pd.Series, basis: str, table: str
) -> dict[str, Any]:
    """`values` is best first."""
    times = 1000 * contest.grid(results, "seconds").mean(axis=1, skipna=False)
    cells = [cell for name in contest.datasets for cell in cells_of(results, name, contest.metric)]
    podium = [
        {
            "method": results.shown(name),
            "figure": f"{results.label(contest.metric)} {value:#.3g}".rstrip(".")
            + (f", {times[name]:.{2 if times[name] < 10 else 0}f} ms" if pd.notna(times[name]) else ""),
            "tuned_on": results.methods[name].tuned_on,
            "is_at_home": results.was_tuned(name, cells),
        }
        for name, value in values.dropna().head(3).items()
    ]
    return {"question": question, "podium": podium, "basis": basis, "table": table}


def recommendations(results: Scoreboard) -> Iterator[dict[str, Any]]:
    for track in (standings := tracks.standings(results)):
        basis = tracks.verdict(results, track) + (" Built-in data stands in." if track.is_stand_in else "")
        values = track.mean[track.places.notna()]
        yield _card(results, track.name.capitalize(), track.contest, values, basis, tracks.table_name(track))
    contest = ranking.main_contest(results)
    if not contest.datasets:
        return
    where, points = ", ".join(contest.datasets), frontier_points(results, contest)
    if not any(set(contest.datasets) <= set(track.contest.datasets) for track in standings):
        is_dense = ranking.losses(results, contest).notna().all(axis=1)
        values = contest.mean(results)[is_dense].reindex(ranking.average_rank(results, contest).index)
        yield _card(results, "Most accurate", contest, values, f"By average rank on {where}.", "leaderboard")
    if (points.loss >= 0).all():
        quick = points.value[points.loss <= _ACCURATE_ENOUGH * points.loss.min()]
        basis = f"One pair of {where} on one thread, among methods within {_ACCURATE_ENOUGH} times the lowest error."
        yield _card(
            results,
            "Fastest",
            contest,
            quick,
            " ".join([basis, *results.time_caveats(*contest.datasets)]),
            "leaderboard",
        )
