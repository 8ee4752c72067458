"""Error against the severity of eight kinds of trouble, for the best of each family."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pelbench import plugins, study
from pelbench.report import Claim, Figure, Findings, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import plots
from pelbench.report.origins import tuned_on
from pelbench.report.statistics import interval

from .corruptions import by_corruption
from .drawing import colours_of


class Trouble(NamedTuple):
    unit: str
    parameter: str
    harmless: float
    severities: tuple[float, ...]
    is_random: bool = False


def _damage(unit: str, parameter: str, *, is_random: bool = False) -> Trouble:
    _, harmless, severities = plugins.load("dataset", "degraded").options["troubles"][parameter]
    return Trouble(unit, parameter, harmless, severities, is_random)


TROUBLES = {
    "Flash": _damage("levels", "flash"),
    "Gain": _damage("factor", "gain"),
    "Impulse noise": _damage("fraction", "impulse", is_random=True),
    "Gaussian noise": _damage("levels", "gaussian", is_random=True),
    "Patches": _damage("fraction", "patches", is_random=True),
    "Blur": _damage("px", "blur"),
    "JPEG": _damage("quality", "jpeg"),
    "Motion": Trouble("in units of 2 px", "speed", 1, (2, 4, 8, 16)),
}
BLOCKS = {"method": "block-matching", "search": "diamond", "subpixel": 4}
METHODS: dict[str, Any] = {
    "full-qpel": {"method": "block-matching", "subpixel": 4, "label": "Full search, 1/4 px"},
    "diamond-qpel": BLOCKS | {"label": "Diamond, 1/4 px"},
    "diamond-knn": BLOCKS | {"criterion": "knn", "label": "Diamond, kNN entropy"},
    **dict.fromkeys(["classic-nl", "biemond", "phase-correlation", "global-motion", "opencv-deepflow", "zero"]),
    **dict.fromkeys(["fast-flow", "robust-flow"]),
}
SCENES, SEEDS = ["cat", "cup", "portrait", "cards"], range(2)
BREAKING_SHARE = 0.25
CONTESTS = {"diamond-knn": "diamond-qpel", "robust-flow": "opencv-deepflow"}  # a method, and its rival


def _datasets(trouble: Trouble, severity: float) -> dict[str, dict[str, Any]]:
    """One for each seed."""
    if severity == trouble.harmless:
        return {"clean": {"dataset": "scenes", "sequences": SCENES}}
    source = {"dataset": "scenes"} if trouble.parameter == "speed" else {"dataset": "degraded", "source": "scenes"}
    seeds = [{"seed": seed} for seed in SEEDS] if trouble.is_random else [{}]
    entry = {**source, trouble.parameter: severity, "sequences": SCENES}
    return {f"{trouble.parameter} {severity:g} #{number}": entry | seed for number, seed in enumerate(seeds)}


DATASETS = {
    name: entry
    for trouble in TROUBLES.values()
    for severity in (trouble.harmless, *trouble.severities)
    for name, entry in _datasets(trouble, severity).items()
}


def _errors(results: Results) -> pd.DataFrame:
    rows = []
    for name, trouble in TROUBLES.items():
        for severity in (trouble.harmless, *trouble.severities):
            by_seed = [results.by_sequence(dataset, "ee") for dataset in _datasets(trouble, severity)]
            for method in results.methods:
                scenes = np.mean([grid.loc[method] for grid in by_seed], axis=0)
                rows.append((name, severity, method, scenes.mean(), *map(float, interval(scenes))))
    return pd.DataFrame(rows, columns=["Trouble", "Severity", "Method", "EE (px)", "low", "high"])


@study(
    title="Robustness to damage and to large motion",
    opt_in=True,
    runs=[{"methods": METHODS, "datasets": DATASETS, "metrics": ["ee"]}],
)
def robustness(results: Results) -> Findings:
    """Where each family's best method breaks, on built-in scenes, and its error under each kind of corruption."""
    errors = _errors(results)
    labels = {name: f"{name} ({trouble.unit})" for name, trouble in TROUBLES.items()}
    drawn = errors[errors.Method != "diamond-qpel"]  # it is there for the claims, and follows full-qpel closely
    drawn = drawn.assign(Method=drawn.Method.map(results.title))
    figure = plots.curves(
        drawn,
        "Severity",
        "EE (px)",
        "Method",
        "Trouble",
        band=("low", "high"),
        log="y",
        columns=4,
        share_y=True,
        colours=colours_of(results, results.methods),
    )
    for axes, (name, trouble) in zip(figure.axes, TROUBLES.items(), strict=True):
        axes.set(title="", xlabel=labels[name])
        axes.locator_params(axis="x", nbins=3)
        axes.xaxis.set_inverted(trouble.severities[0] < trouble.harmless)
    caption = f"EE against severity, as the mean of {len(SEEDS)} seeds, with 95% intervals over {len(SCENES)} scenes."
    yield Figure("curves", caption, figure)

    grids = {
        name: rows.pivot(index="Severity", columns="Method", values="EE (px)")
        for name, rows in errors.groupby("Trouble")
    }
    methods = [method for method in results.methods if method != "zero"]
    points = pd.DataFrame(
        {labels[name]: {m: _breaking_point(grids[name], t, m) for m in methods} for name, t in TROUBLES.items()}
    )
    points.insert(0, "Clean EE (px)", results.mean("clean", "ee"))
    caption = (
        "Breaking points: the mildest severity tried at which a method's mean EE exceeds its clean EE by more than"
        f" {BREAKING_SHARE:.0%} of zero flow's error. Holds: it broke at none."
    )
    tuned = {(row, "Clean EE (px)") for row in methods if row in tuned_on(results, [("clean", SCENES[0])])}
    yield Table(
        "breaking-points",
        caption,
        points.rename_axis("Method"),
        notes=results.description.texts("caveat", "advice"),
        tuned=tuned,
    )

    means = pd.DataFrame({name: grids[name].loc[list(each.severities)].mean() for name, each in TROUBLES.items()})
    contests = [each for each in CONTESTS.items() if each[1] in results.methods]
    ratios = {
        f"{results.title(one)} over {results.title(other)}": means.loc[one] / means.loc[other]
        for one, other in contests
    }
    caption = "One method's EE over another's, each averaged over the severities. Under 1, the first leads."
    yield Table("ratios", caption, pd.DataFrame(ratios).rename_axis("Trouble"), digits=2)

    def beats(claim: str, method: str, troubles: list[str]) -> Claim:
        rival, own = CONTESTS[method], means.loc[method][troubles]
        rule = "its EE, averaged over the severities, is under its rival's and that of no motion, for each trouble"
        if rival not in results.methods:
            return Claim(claim, rule, "a lower error", note=f"{rival} is not installed.", ours=True)
        measured = listed((own / means.loc[rival][troubles]).round(2), " times")
        checks = own < means.loc[[rival, "zero"]].min()[troubles]
        return Claim(claim, rule, "a lower error", measured, checks, ours=True, evidence=["ratios", "curves"])

    outliers = ["Flash", "Impulse noise", "Patches"]
    yield beats(
        "Entropy keeps its lead over SAD at other severities of Boltz's damage.",
        "diamond-knn",
        outliers,
    )
    others = ["Gain", "Gaussian noise", "Blur", "JPEG"]
    yield beats("Entropy also leads under damage that Boltz did not try.", "diamond-knn", others)
    yield beats(
        "RobustFlow beats OpenCV's DeepFlow, which lacks the matching, under every kind of trouble.",
        "robust-flow",
        list(TROUBLES),
    )
    yield from by_corruption(results, [name for name in results.methods if name != "diamond-qpel"])


def _breaking_point(grid: pd.DataFrame, trouble: Trouble, method: str) -> str:
    if grid[method].isna().any():
        return "failed"
    rise = grid[method] - grid[method][trouble.harmless]
    return next((f"{at:g}" for at in trouble.severities if rise[at] > BREAKING_SHARE * grid["zero"][at]), "holds")
