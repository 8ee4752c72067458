"""What each method's own page says: what it is, its parameters, its paper, and how it did on each track."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pelbench.report import bibliography
from pelbench.report.origins import tuned_on, tuning_data
from pelbench.report.page.advice import Answer, figure_text, time_text
from pelbench.report.page.scenes import Pictures, scene
from pelbench.report.results import Results
from pelbench.report.tables.marks import borrowed_notes, marks_of
from pelbench.report.tables.table import NOT_RUN, SPARSE

_WHY_NO_PLACE = {
    SPARSE: "it gives no vector for some pixels",
    "n/a": "it does not apply to some of this data",
    NOT_RUN: "it was not run on all of this data",
    "failed": "it failed on some of this data",
}


def method_pages(results: Results, answers: list[Answer], pictures: Pictures) -> list[dict[str, Any]]:
    on_tracks = [dict(_on_track(results, answer, pictures)) for answer in answers]
    citations = {paper: bibliography.citation(paper) for paper in {each.paper for each in results.methods.values()}}
    return [
        {
            "name": name,
            "method": method,
            "details": _details(method.summary, method.doc),
            "parameters": [
                (key, _as_in_config(value), _as_in_config(method.defaults[key]) if key in method.defaults else "")
                for key, value in (method.defaults | method.parameters).items()
            ],
            "tuned_on": tuning_data(method),
            "notes": borrowed_notes(results, [name]),
            "citation": citations[method.paper],
            "tracks": [each[name] for each in on_tracks],
        }
        for name, method in results.methods.items()
    ]


def _details(summary: str, doc: str) -> list[str]:
    """The docstring's paragraphs, less what the summary has said."""
    # Only a line that explains a parameter, as in "alpha: ...", keeps its break.
    paragraphs = (re.sub(r"\n(?![\w, ]+: ) *", " ", each.strip()) for each in doc.split("\n\n"))
    return [each for each in paragraphs if " ".join(each.split()) not in " ".join(summary.split())]


def _as_in_config(value: Any) -> str:
    return value if isinstance(value, str) and value else json.dumps(value, ensure_ascii=False, default=str)


def _on_track(results: Results, answer: Answer, pictures: Pictures) -> Iterator[tuple[str, dict[str, Any]]]:
    standing = answer.track.standing
    places, losses, tuned = standing.places.reindex(results.index), standing.losses, tuned_on(results, standing.cells)
    marks = marks_of(results, standing.metric, standing.cells)
    values, ranks, counts = standing.values, losses.rank(method="min"), losses.count()
    # Among scenes with the same place, the better is the one where the method is further ahead of the median.
    margins = ((losses - losses.median()) / losses.median().abs()).fillna(0)

    def extremes(name: str) -> Iterator[dict[str, Any]]:
        value, rank, margin = (each.loc[name].to_numpy() for each in (values, ranks, margins))
        order = [column for column in np.lexsort((margin, rank)) if not np.isnan(rank[column])]
        if len(order) < 2:
            return
        for word, column in (("Best", order[0]), ("Worst", order[-1])):
            dataset, sequence = losses.columns[column]
            text = f"{figure_text(value[column])}, place {rank[column]:.0f} of {counts.iloc[column]}"
            yield {"word": word, "text": text, "scene": scene(results, pictures, dataset, sequence, name)}

    for name in results.methods:
        reason = _WHY_NO_PLACE.get(marks.get(name, ""), "it lacks a figure for some scene")
        page = {
            "answer": answer,
            "place": f"None: {reason}" if np.isnan(places[name]) else f"{places[name]:.0f} of {places.count()}",
            "figure": figure_text(standing.score[name]),
            "is_tuned": name in tuned,
            "time": time_text(standing.times[name]),
            "extremes": list(extremes(name)),
        }
        yield name, page
