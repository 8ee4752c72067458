"""Equal tuning: on each track, every main method gets the same trials on development data."""

from pathlib import Path
from typing import Any

import pandas as pd

from pelbench import study
from pelbench.engine.variants import find_variant
from pelbench.engine.winners import Winner, save_winners, state_of, winners_of_track
from pelbench.packs.selection import Selection
from pelbench.plugins.trials import DEFAULT, trials
from pelbench.report import Findings, Results, Table
from pelbench.report.ranking import Standing
from pelbench.report.tuning import changes

BUDGET = 12
CLASSICS = [
    *("block-matching", "hierarchical-block", "horn-schunck", "horn-schunck-pyramid", "lucas-kanade"),
    *("lucas-kanade-pyramid", "netravali-robbins", "cafforio-rocca", "phase-correlation", "global-motion"),
]
EVERYWHERE = [*CLASSICS, "opencv-dis", "fast-flow"]
DENSE = ["opencv-deepflow", "robust-flow", "wide-flow"]
METHODS = {
    "small motion": [*EVERYWHERE, *DENSE, "three-step", "diamond", "opencv-farneback"],
    "large motion": [*EVERYWHERE, *DENSE],
    "damage": [*EVERYWHERE, *DENSE],
    "camera motion": [*EVERYWHERE, "wide-flow", "global-sparse", "opencv-homography"],
    "fluids": [*EVERYWHERE, *DENSE, "window-deformation", "openpiv"],
    "coding": [*EVERYWHERE, "variable-h264", "x264"],
}
# Each track's development data, by the name that a winner's `tuned_on` gives it. A generator draws other scenes.
MIDDLEBURY = ["Dimetrodon", "Grove2", "Grove3", "Hydrangea", "RubberWhale", "Urban2", "Urban3", "Venus"]
DATA: dict[str, dict[str, dict[str, Any]]] = {
    "small motion": {"middlebury": {"sequences": MIDDLEBURY}},
    "large motion": {"chairs": {}, "generated-large/other-seeds": {"seed": 1, "count": 12}},
    "damage": {"generated-damage/other-seeds": {"seed": 1}},
    "camera motion": {"generated-camera/other-seeds": {"seed": 1, "count": 16}},
    "fluids": {"piv": {}, "generated-particles/other-seeds": {"seed": 1, "count": 8}},
    "coding": {"clips": {"count": 1}},
}


def _metric(track: str) -> str:
    return "bd-rate" if track == "coding" else "ee"


def _run(track: str) -> dict[str, Any]:
    methods, datasets = dict[str, Any](), {}
    for name in METHODS[track]:
        variant = find_variant(name)
        methods |= trials(name, variant.plugin, variant.parameters, BUDGET)
    for name, entry in DATA[track].items():
        datasets[name] = {"dataset": name.partition("/")[0], "split": "development", **entry}
    return {"methods": methods, "datasets": datasets, "metrics": [_metric(track), "density"]}


@study(title="Equal tuning", opt_in=True, runs=[_run(track) for track in METHODS])
def tuning(results: Results) -> Findings:
    """The winners go to results/tuned/. Those in tuned/ are copies, which the tracks' tables use."""
    for track, data in DATA.items():
        if data.keys() - results.datasets.keys():
            continue
        names = [name for name in METHODS[track] if f"{name}[{DEFAULT}]" in results.methods]
        rows, winners = {}, {}
        committed = winners_of_track(track, {name: results.methods[f"{name}[{DEFAULT}]"] for name in names})
        for name in names:
            tried = results.narrowed(
                Selection(methods=[each for each in results.methods if each.startswith(f"{name}[")])
            )
            standing, default = Standing(tried, list(data), _metric(track)), f"{name}[{DEFAULT}]"
            best, variant = standing.places.index[0], find_variant(name)
            chosen = changes(results, default, best)
            entry = chosen | {"tuned_on": list(data), "trials": BUDGET}
            winners[name] = Winner(entry=entry, state=state_of(variant.plugin, variant.parameters))
            rows[name] = {
                "Default": standing.score[default],
                "Tuned": standing.score[best],
                "Chosen": ", ".join(f"{key}={value}" for key, value in chosen.items()) or "the default",
                "As in tuned/": "yes" if committed.get(name) == entry else "no",
            }
        save_winners(track.replace(" ", "-"), winners, Path("results"))
        caption = f"The best of {BUDGET} trials for each method on {standing.data}, by {standing.average}."
        yield Table(track.replace(" ", "-"), caption, pd.DataFrame.from_dict(rows, "index").rename_axis("Method"))
