"""How well a method can be chosen without ground truth: by agreement with two good methods, or by prediction."""

import numpy as np
import pandas as pd
from scipy.stats import gmean, kendalltau

from pelbench import study
from pelbench.report import Findings, Results, Table

SLOW = ["robust-flow", "brox", "horn-schunck-pyramid"]
FAST = [
    *("block-matching", "diamond-qpel", "hierarchical-block", "phase-correlation", "horn-schunck", "lucas-kanade"),
    *("lucas-kanade-pyramid", "netravali-robbins", "tv-l1", "window-deformation", "fast-flow", "fast-flow-quarter"),
]
GRIDS = {
    "weight": {"method": "tv-l1", "grid": {"data_weight": [0.02, 0.05, 0.15, 0.4, 1, 3]}},
    "window": {"method": "lucas-kanade-pyramid", "grid": {"window_sigma": [1.5, 2.5, 4, 6, 9, 14]}},
}
DATASETS = {
    "Middlebury": {"dataset": "middlebury", "sequences": ["Grove2", "RubberWhale", "Urban2", "Venus"]},
    "Particles": {"dataset": "piv"},
    "Small motion": {"dataset": "generated-small", "count": 8},
    "Large motion": {"dataset": "generated-large", "count": 8},
    "Damage": {"dataset": "generated-damage", "count": 12},
}
JUDGES = {"agreement": "Agreement", "psnr": "PSNR"}


@study(
    title="Choosing without ground truth",
    opt_in=True,
    runs=[{"methods": dict.fromkeys(SLOW + FAST) | GRIDS, "datasets": DATASETS, "metrics": ["ee", *JUDGES]}],
)
def agreement(results: Results) -> Findings:
    """What it costs to pick a method or a parameter by a metric that never sees the true flow."""
    grids = [[name for name, each in results.methods.items() if each.sweep == grid] for grid in GRIDS]
    rows: dict[str, dict[str, float]] = {}
    for dataset in results.datasets:
        error, row = results.mean(dataset, "ee"), rows.setdefault(dataset, {})
        for judge, title in JUDGES.items():
            loss = results.mean(dataset, judge) * (-1 if judge == "psnr" else 1)
            row[f"{title}: τ"] = kendalltau(loss[SLOW + FAST], error[SLOW + FAST]).statistic
            row[f"{title}: any method"] = _regret(loss, error, SLOW + FAST)
            row[f"{title}: fast method"] = _regret(loss, error, FAST)
            row[f"{title}: parameter"] = gmean([_regret(loss, error, grid) for grid in grids])
    values = pd.DataFrame(rows).T.rename_axis("Data")
    values.loc["All"] = [np.mean(values[name]) if name.endswith("τ") else gmean(values[name]) for name in values]
    caption = (
        f"Choosing among {len(SLOW + FAST)} methods with the truth hidden. τ is Kendall's correlation with the true"
        " order. The other columns are regrets: the EE of the pick over the least EE, among all methods, among the"
        f" {len(FAST)} fast ones, and among six values of a parameter. 1 is perfect."
    )
    spans = {name: (name.partition(": ")[0], name.partition(": ")[2]) for name in values}
    yield Table("regret", caption, values, digits=2, spans=spans)


def _regret(loss: pd.Series, error: pd.Series, among: list[str]) -> float:
    return error[loss[among].idxmin()] / error[among].min()
