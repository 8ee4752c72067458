"""Which method to use: the best by accuracy, by speed, under damage and for coding."""

from collections.abc import Iterator

import pandas as pd

from pelbench.report import ranking
from pelbench.report.board import tuning_notes
from pelbench.report.figures import frontier_points
from pelbench.report.results import Results

_DAMAGED = ["flash", "noise", "patches", "altered"]
_ACCURATE_ENOUGH = 3  # times the lowest error


def _card(question: str, ordered: pd.Series, figure: str, basis: str, absent: str) -> dict[str, object]:
    podium = [{"method": name, "figure": figure.format(value)} for name, value in ordered.dropna().head(3).items()]
    return {"question": question, "podium": podium, "basis": basis if podium else absent}


def recommendations(results: Results) -> Iterator[dict[str, object]]:
    nothing = pd.Series(dtype=float)
    contest = ranking.main_contest(results)
    where, has_truth = ", ".join(contest.datasets), contest.metric == "ee" and contest.datasets
    no_truth = "This run has no data with true flow."

    errors = ranking.losses(results, contest).mean(axis=1, skipna=False)
    ranked = errors[ranking.average_rank(results, contest).index] if has_truth else nothing
    yield _card(
        "Most accurate",
        ranked,
        "EE {:.3f} px",
        " ".join([f"By average rank on {where}.", *tuning_notes(results, contest)]),
        no_truth,
    )

    points = frontier_points(results, contest)
    quick = points.ms[points.loss <= _ACCURATE_ENOUGH * points.loss.min()] if has_truth else nothing
    basis = f"One pair of {where} on one thread, among methods within {_ACCURATE_ENOUGH} times the lowest error."
    basis = " ".join([basis, *results.time_caveats(*contest.datasets)])
    yield _card("Fastest", quick, "{:.1f} ms", basis, no_truth)

    damaged = [name for name in results.datasets if set(_DAMAGED) <= set(results.by_sequence(name, "ee"))]
    scene = min(damaged, key=lambda name: results.datasets[name].built_in, default="")
    hardy = ranking.losses(results, ranking.Contest([scene], "ee"))[scene][_DAMAGED] if scene else pd.DataFrame()
    basis = f"Mean over a flash, impulse noise, black patches and all three, on {scene}."
    absent = "This run has no damaged frames; add the dataset composite."
    yield _card("Under damage", hardy.mean(axis=1, skipna=False).sort_values(), "EE {:.3f} px", basis, absent)

    video = next(iter(ranking.video_datasets(results)), "")
    rates = results.mean(video, "total-rate").sort_values() if video else nothing
    basis = f"Entropy of the residual plus the vectors' bits, on {video}."
    yield _card("For coding", rates, "{:.3f} bits a pixel", basis, "This run has no video; add the dataset clips.")
