"""Section 6.1: the searches' paths, and what they save."""

import math
from typing import Any

import pandas as pd

from pelbench.methods.block.inspection import cost_surface, search_path
from pelbench.report import Claim, Figure, Findings, Reading, Results, fields, plots
from pelbench.report.claims import listed

EXACT = ["full", "partial-distortion", "successive-elimination", "winner-update"]
PATTERNS = [
    "three-step",
    "new-three-step",
    "four-step",
    "logarithmic",
    "conjugate-directions",
    "cross",
    "diamond",
    "hexagon",
]
SEARCHES = [*EXACT, *PATTERNS, "gradient-descent", "epzs", "multi-hexagon", "pixel-subsampling", "field-subsampling"]
SETTINGS: dict[str, dict[str, Any]] = {name: {"search": name} for name in SEARCHES}
# The range for which these searches were published.
AT_7 = {
    f"{name} ±7": {"search": name, "search_range": 7} for name in ("three-step", "new-three-step", "diamond", "hexagon")
}


def pictures(results: Results, means: pd.DataFrame) -> Findings:
    psnr, positions = means["PSNR (dB)"], means["Positions"]
    figure, (axes,) = plots.panels(1, height=3.2)
    plots.seaborn().scatterplot(means.loc[SEARCHES], x="Positions", y="PSNR (dB)", ax=axes)
    axes.margins(0.12)
    axes.set(xlabel="Positions evaluated for each block")
    plots.log_axis(axes, "x")
    plots.label_points(axes, {name: (positions[name], psnr[name]) for name in SEARCHES})
    yield Figure("searches", "Prediction against the positions that each search evaluates.", figure)

    pair = next(results.pairs("clips", next(iter(results.datasets["clips"].sequences))))
    x, y, shown = pair.first.shape[1] // 2, pair.first.shape[0] // 4, PATTERNS
    paths = [search_path(pair.first, pair.second, x, y, search=name) for name in shown]
    figure, all_axes = fields.picture_panels(
        [f"{name}: {len(path)}" for name, path in zip(shown, paths, strict=True)], (1, 1)
    )
    for axes, path in zip(all_axes, paths, strict=True):
        fields.criterion_surface(axes, cost_surface(pair.first, pair.second, x, y), path)
    caption = "The positions that each search tries on one block's SAD over ±15 px, dark where low. Star: the minimum."
    yield Figure("search-paths", caption, figure)


def savings(means: pd.DataFrame, notes: list[str]) -> Findings:
    psnr, positions = means["PSNR (dB)"], means["Positions"]

    def against(search: str, other: str, least_saving: float, least_gain: float) -> Reading:
        saving, gain = 100 * (1 - positions[search] / positions[other]), psnr[search] - psnr[other]
        # One check, since not searching at all would save positions too.
        return Reading(
            f"positions {-saving:+.1f}%, PSNR {gain:+.2f} dB", [saving >= least_saving and gain >= least_gain]
        )

    yield Claim(
        "The hexagon search tries far fewer positions than the diamond search, for the same quality.",
        "it saves at least 30% of the positions and loses at most 0.1 dB",
        "close to 40% fewer",
        note=["The survey gives no range for this comparison.", *notes],
        section="6.1.7",
        readings={
            "Range 7": against("hexagon ±7", "diamond ±7", 30, -0.1),
            "Range 15": against("hexagon", "diamond", 30, -0.1),
        },
    )
    claim = "The diamond search tries fewer positions than the new three-step search, for the same quality."
    rule = "at range 7, it saves at least 20% of the positions and loses at most 0.1 dB"
    found = against("diamond ±7", "new-three-step ±7", 20, -0.1)
    yield Claim(claim, rule, "over 20% fewer", *found, notes, section="6.1.6")
    claim, rule = "The diamond search predicts better than the three-step search.", "at range 7, by at least 0.1 dB"
    found = against("diamond ±7", "three-step ±7", -math.inf, 0.1)
    yield Claim(claim, rule, "largely outperforms it", *found, notes, section="6.1.6")
    gaps = (psnr[EXACT[1:]] - psnr["full"]).abs()
    said = "The exact shortcuts lose nothing against full search.", "within 0.001 dB", "the same minimum"
    yield Claim(*said, listed(gaps, " dB"), gaps < 0.001, notes, section="2.2 of Ramachandran")
