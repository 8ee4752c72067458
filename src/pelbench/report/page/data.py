"""What the page's script needs beside the written tables. Lists stand in for objects keyed by name: any must do."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from pelbench.packs.findings import Study
from pelbench.report.page.advice import Answer
from pelbench.report.page.scenes import Pictures
from pelbench.report.ranking import main_standing
from pelbench.report.results import Results
from pelbench.report.tables.scores import score_table, time_column
from pelbench.report.tables.standard import measure_title, regions_of, sequence_columns
from pelbench.report.tables.table import NOT_RUN, NOTES, Table, sensible_digits
from pelbench.report.tracks import tracks_of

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


def tables_by_sequence(results: Results) -> Iterator[tuple[tuple[str, str, str], Table]]:
    """For each dataset and metric, and for each region of the error: the mean and every sequence, best first."""
    for dataset in results.datasets:
        milliseconds = 1000 * results.mean(dataset, "seconds")
        for metric, described in results.metrics.items():
            regions = regions_of(results, dataset, metric)
            for region in regions if metric == results.error else {"all"}.intersection(regions):
                columns = sequence_columns(results, dataset, metric, region)
                columns.sort(key=lambda column: -len(column.cells))
                rows = columns[0].values.sort_values(ascending=described.better == "lower", kind="stable").index
                caption = f"{measure_title(results, metric, region)} on {results.dataset_title(dataset)}."
                caption += " Means pool the pixels." * results.is_pooled(dataset, metric)
                if described.unit != "dB":
                    digits = sensible_digits(pd.concat([column.values for column in columns]))
                    columns = [replace(column, digits=digits) for column in columns]
                columns.append(time_column(results, [dataset], milliseconds))
                table = score_table(results, f"{metric}-{dataset}", caption, columns, rows=rows)
                yield (dataset, metric, region), table


def table_group(results: Results, studies: dict[str, Study], table: str) -> str:
    """The heading under which the menu offers a table."""
    if table in results.description.comparison.tables:
        return "Tables from the config"
    for study in studies.values():
        if table in study.tables:
            return f"Study: {study.title}"
    if table in (
        "classics",
        "classics-foreman-boston",
        "leaderboard",
        "tracks",
        *(f"track-{track.file_name}" for track in tracks_of(results)),
    ):
        return "Rankings"
    if table in results.metrics:
        return "One metric on every dataset"
    if table.startswith("sweep-"):
        return "Parameter grids"
    # The longest name wins, since "clips" is also the end of "generated-clips".
    datasets = [name for name in results.datasets if f"-{name}-" in f"{table}-"]
    return f"Dataset: {results.dataset_title(max(datasets, key=len))}" if datasets else "Other tables"


def _dataset(results: Results, name: str, pictures: Pictures) -> dict[str, Any]:
    runs = results.runs
    trouble = runs[(runs.dataset == name) & (runs.message != "") & (runs.status != NOT_RUN)]
    shots = [(each, own | {"methods": list(own["methods"].items())}) for each, own in pictures.get(name, {}).items()]
    return {
        "name": name,
        "title": results.dataset_title(name),
        "sequences": [(each, own.length) for each, own in results.datasets[name].sequences.items()],
        "pictures": shots,
        "trouble": [(row.sequence, row.method, f"{row.status}: {row.message}") for row in trouble.itertuples()],
    }


def page_data(results: Results, answers: list[Answer], pictures: Pictures) -> dict[str, Any]:
    main = main_standing(results)
    summaries = {each.label: each.summary for each in results.metrics.values() if each.summary}
    methods, tracks = [], []
    for name, method in results.methods.items():
        names = {"name": name, "text": results.shown(name), "title": results.title(name)}
        methods.append(names | {"family": results.family(name), "summary": method.summary})
    for answer in (each for each in answers if each.points):
        track, doubts = answer.track, results.time_caveats(*answer.track.standing.datasets)
        names = {"name": track.name, "title": track.title, "metric": track.standing.metric}
        tracks.append(names | {"points": answer.points, "doubts": doubts})
    return {
        "methods": methods,
        "metrics": [
            {"name": name, "label": results.label(name), "better": each.better}
            for name, each in results.metrics.items()
        ],
        "datasets": [_dataset(results, name, pictures) for name in results.datasets],
        "tracks": tracks,
        "start": {
            "dataset": next(iter(main.datasets), ""),
            "metrics": [main.metric, results.error, results.prediction],
        },
        "marks": NOTES,
        "terms": list((_TERMS | summaries).items()),
    }
