"""The step that writes report.html and claims.csv."""

import math
from typing import Any

import jinja2
import pandas as pd

from pelbench.report import ranking, tracks
from pelbench.report.advice import recommendations
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.report.studies import claims_frame
from pelbench.store.layout import slug, study_id
from pelbench.store.receipts import receipts_of


def _numbers(grid: pd.DataFrame) -> list[list[float | str | None]]:
    """Rows for JSON, which has no NaN and no infinity."""
    return [
        [None if math.isnan(value) else float(f"{value:.6g}") if math.isfinite(value) else "Infinity" for value in row]
        for row in grid.to_numpy(float).tolist()
    ]


def _dataset(results: Results, name: str, pictures: dict[str, Any]) -> dict[str, Any]:
    """What the page's script needs. Lists stand in for objects keyed by name, since any name must do."""
    sequences, methods = list(results.datasets[name].sequences), list(results.methods)
    measures = []
    for metric, region, statistic in results.measures:
        if statistic == "mean" and len((grid := results.by_sequence(name, metric, region)).columns):
            values = _numbers(pd.concat([grid, results.mean(name, metric, region)], axis=1))
            columns = [sequences.index(sequence) for sequence in grid.columns]
            measures.append({"metric": metric, "region": region, "sequences": columns, "values": values})
    runs = results.runs[results.runs.dataset == name]
    trouble = runs[runs.message != ""]
    shots = [pictures.get(sequence) for sequence in sequences]
    return {
        "name": name,
        "notes": results.caveats(name),
        "sequences": sequences,
        "pictures": [
            shot and shot | {"methods": [shot["methods"].get(method) for method in methods]} for shot in shots
        ],
        "measures": measures,
        "seconds": _numbers(results.by_sequence(name, "seconds").reindex(columns=sequences)),
        "sparse": (results.by_sequence(name, "density").reindex(columns=sequences) < 100).to_numpy(int).tolist(),
        "tuned": [[int(results.was_tuned(method, [(name, each)])) for each in sequences] for method in methods],
        "trouble": {
            f"{methods.index(row.method)} {sequences.index(row.sequence)}": [row.status, row.message]
            for row in trouble.itertuples()
        },
    }


def write(results: Results, output: Output) -> None:
    comparison, store = results.manifest.comparison, results.store
    board = receipts_of(store, comparison.name)
    figures, pictures = board["figures"].figures, board["pictures"].pictures
    studies = {name: receipts_of(store, study_id(name))["study"] for name in comparison.studies}
    # A narrowed run has nothing to say about the claims of an earlier one.
    if studies or not comparison.is_narrowed or not (output.folder / "claims.csv").exists():
        output.csv("claims.csv", claims_frame(studies))
    tables = [*board["tables"].tables, *(table for study in studies.values() for table in study.tables)]
    keys = {method: cell.split("/")[0].rpartition("-")[2] for (_, _, method), cell in reversed(results.cells.items())}
    contest = ranking.main_contest(results)
    data = {
        "methods": [
            each.model_dump(include={"summary", "parameters", "paper"})
            | {"name": method, "family": results.family(method), "key": keys.get(method, "")}
            | {"shown": results.shown(method)}
            for method, each in results.methods.items()
        ],
        "metrics": [{"name": m, "label": results.label(m), "better": e.better} for m, e in results.metrics.items()],
        "datasets": [_dataset(results, dataset, pictures.get(dataset, {})) for dataset in results.datasets],
        "start": {"dataset": next(iter(contest.datasets), ""), "metric": contest.metric},
        "latex": [[table, (output.folder / "tables" / f"{slug(table)}.tex").read_text()] for table in tables],
    }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pelbench.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters["slug"] = slug
    page = templates.get_template("report.html").render(
        data=data,
        overview=tracks.overview(results, standings) if (standings := tracks.standings(results)) else None,
        advice=list(recommendations(results)),
        notes=results.manifest.notes + [f"Warning: {line}" for line in results.manifest.warnings],
        faults=[fault for each in (board["scores"], *studies.values()) for fault in each.faults],
        figures=figures,
        studies={name: study for name, study in studies.items() if study.title},
        doubts=results.time_caveats(),
        machines=results.machines,
        cells=len(results.cells),
    )
    output.text("report.html", page)
