"""The scores as the page's script takes them: every number is ranked and rounded here, as in the written tables.

Lists stand in for objects keyed by name, since any name must do.
"""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from pelbench.packs.findings import Study
from pelbench.report import ranking, timing, tracks
from pelbench.report.page.advice import Answer
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables import standard as board
from pelbench.report.tables.marks import data_notes, data_remarks, latex_title, marks_of
from pelbench.report.tables.table import BORROWED, NOTES, sensible_digits

_TERMS = {
    "px": "pixels",
    "dB": "decibels",
    "disc": "the pixels near a step in the true motion",
    "untext": "the pixels without texture",
    "pooled": "every pixel weighs the same, whichever sequence it is in",
    "SAD": "sum of absolute differences",
    "SSD": "sum of squared differences",
    "MAE": "mean absolute error",
    "MSE": "mean squared error",
    "NCC": "normalised cross-correlation",
    "DFD": "displaced frame difference, a frame less its prediction",
    "kNN": "entropy estimated from the k nearest neighbours",
    "LMS": "least mean squares",
    "PSNR": "peak signal-to-noise ratio",
    "EE": "endpoint error",
    "AE": "angular error",
    "QCIF": "frames of 176x144",
    "CIF": "frames of 352x288",
    "SIF": "frames of 352x240",
    "CCIR": "the studio format, 720 pixels wide",
    "fps": "frames a second",
    "piv": "particle image velocimetry",
}


def _texts(values: Iterable[float], digits: int) -> list[str]:
    return ["–" if math.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}" for value in values]


def _measure(results: Scoreboard, dataset: str, metric: str, region: str) -> dict[str, Any]:
    values, behind = board.metric_values(results, metric, [dataset], region, by_sequence=True)
    count, sequences = (
        len(results.by_sequence(dataset, metric, region).columns),
        list(results.datasets[dataset].sequences),
    )
    if (digits := board.fixed_digits(results, metric)) is None:
        digits = sensible_digits(values if count <= board.MOST_SEQUENCES else values.iloc[:, count:])
    overall = "Pooled" if results.is_pooled(dataset, metric) else "Mean"
    columns = [
        {"text": name if place < count else name.replace("Mean", overall, 1), "is_mean": place >= count}
        | {"behind": [sequences.index(sequence) for _, sequence in cells]}
        for place, (name, cells) in enumerate(behind.items())
    ]
    rows = [" ".join(_texts(row, digits)) for row in values.to_numpy(float).tolist()]
    caption = (
        f"{board.described(results, metric, region, 'mean')} on {results.dataset_title(dataset)};"
        f" {results.metrics[metric].better} is better."
        f" Rank is the average over sequences and regions among all {len(rows)} methods, as on the leaderboard."
        " Time is for one pair. Best in bold, second underlined."
    )
    return {"region": region, "caption": caption, "columns": columns, "rows": rows}


def _contest(results: Scoreboard, dataset: str, metric: str, regions: list[str]) -> dict[str, Any]:
    contest, methods = ranking.Contest([dataset], metric), list(results.methods)
    ranks = ranking.average_rank(results, contest)
    times = 1000 * contest.grid(results, "seconds").mean(axis=1, skipna=False)
    return {
        "metric": metric,
        "order": [methods.index(name) for name in ranks.index],
        "ranks": _texts(ranks[methods].tolist(), 1),
        "ms": _texts(times.tolist(), 1),
        "faster": results.time_direction(dataset),
        "measures": [_measure(results, dataset, metric, region) for region in regions],
    }


def scores_by_dataset(results: Scoreboard, pictures: dict[str, dict[str, Any]]) -> Iterable[dict[str, Any]]:
    methods = list(results.methods)
    places = {f"{name}/{each}": [(name, each)] for name, each in results.runs[["dataset", "sequence"]].values}
    marks = marks_of(results, "", places)
    for name, dataset in results.datasets.items():
        sequences = list(dataset.sequences)
        regions: dict[str, list[str]] = {}
        for metric, region, statistic in results.measures:
            if statistic == "mean" and len(results.by_sequence(name, metric, region).columns):
                regions.setdefault(metric, []).append(region)
        trouble: pd.DataFrame = results.runs[(results.runs.dataset == name) & (results.runs.message != "")]
        shots = [pictures.get(name, {}).get(sequence) for sequence in sequences]
        behind = {"": [(name, each) for each in sequences]}
        remarks = data_remarks(results, methods, behind) | timing.time_remarks(results.methods, [name])
        yield {
            "name": name,
            "title": results.dataset_title(name),
            "notes": data_notes(results, methods, behind) + timing.machine_notes(results.methods, [name]),
            "remarks": list(remarks.items()),
            "advice": results.description.texts("advice"),
            "sequences": sequences,
            "pictures": [shot and shot | {"methods": list(map(shot["methods"].get, methods))} for shot in shots],
            "contests": [_contest(results, name, metric, each) for metric, each in regions.items()],
            "marks": [[marks.get((method, f"{name}/{each}"), "") for each in sequences] for method in methods],
            "tuned": [[int(results.was_tuned(method, [(name, each)])) for each in sequences] for method in methods],
            "trouble": {
                f"{methods.index(row.method)} {sequences.index(row.sequence)}": f"{row.status}: {row.message}"
                for row in trouble.itertuples()
            },
        }


def table_group(results: Scoreboard, studies: dict[str, Study], table: str) -> str:
    """The heading under which the menu offers a table."""
    if table in results.description.comparison.tables:
        return "Tables from the config"
    for study in studies.values():
        if table in study.tables:
            return f"Study: {study.title}"
    if table in ("leaderboard", "tracks", *map(tracks.table_name, tracks.standings(results))):
        return "Rankings"
    if table in results.metrics:
        return "One metric on every dataset"
    if table.startswith("sweep-"):
        return "Parameter sweeps"
    # The longest name wins, since "clips" is also the end of "generated-clips".
    datasets = [name for name in results.datasets if f"-{name}-" in f"{table}-"]
    return f"Dataset: {results.dataset_title(max(datasets, key=len))}" if datasets else "Other tables"


def page_data(results: Scoreboard, answers: list[Answer]) -> dict[str, Any]:
    contest = ranking.main_contest(results)
    summaries = {each.label: each.summary for each in results.metrics.values() if each.summary}
    return {
        "methods": [
            {"name": name, "family": results.family(name), "summary": each.summary}
            | {"text": results.shown(name), "title": results.title(name), "latex": latex_title(results, name)}
            for name, each in results.methods.items()
        ],
        "metrics": [
            {"name": name, "label": results.label(name), "better": each.better, "note": each.note}
            for name, each in results.metrics.items()
        ],
        "tracks": [
            {"name": each.standing.name, "title": each.title, "metric": each.standing.contest.metric}
            | {"points": each.points, "doubts": results.time_caveats(*each.standing.contest.datasets)}
            for each in answers
            if each.points
        ],
        "start": {
            "dataset": next(iter(contest.datasets), ""),
            "metrics": [contest.metric, results.error, results.prediction],
        },
        "coverage": results.coverage,
        "notes": NOTES,
        "borrowed": BORROWED,
        "terms": list((_TERMS | summaries).items()),
    }
