"""Section 6.1: the searches' paths, and what they save."""

from typing import Any

import pandas as pd

from pelbench.methods.block.inspection import cost_surface, search_path
from pelbench.report import Claim, Figure, Findings, Reading, Results
from pelbench.report.figures import fields, plots

from ..margins import BETTER_PERCENT, MUCH_BETTER, SIMILAR_DB, much_better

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

    def against(search: str, other: str) -> tuple[str, float, float]:
        saving, gain = 100 * (1 - positions[search] / positions[other]), psnr[search] - psnr[other]
        return f"positions {-saving:+.1f}%, PSNR {gain:+.2f} dB", saving, gain

    def saves(search: str, other: str, claimed: float) -> Reading:
        text, saving, gain = against(search, other)
        # Each check asks for the quality too, since not searching at all would save positions.
        return Reading(text, [saving >= least and gain > -SIMILAR_DB for least in (BETTER_PERCENT, claimed)])

    def outperforms(search: str, other: str) -> Reading:
        text, _, gain = against(search, other)
        return Reading(text, much_better(gain))

    notes = ["The survey gives no range for these comparisons. The three-step searches reach 7 by design.", *notes]
    rule = (
        f"it loses under {SIMILAR_DB} dB, and saves {BETTER_PERCENT}% of the positions (fewer) and {{}}% (as claimed)"
    )
    yield Claim(
        "The hexagon search tries close to 40% fewer positions than the diamond search, for the same quality.",
        rule.format(30),
        "close to 40% fewer",
        note=notes,
        evidence=["search", "searches"],
        section="6.1.7",
        readings={"Range 7": saves("hexagon ±7", "diamond ±7", 30), "Range 15": saves("hexagon", "diamond", 30)},
    )
    diamonds = {"Diamond at range 7": "diamond ±7", "At range 15": "diamond"}
    yield Claim(
        "The diamond search tries over 20% fewer positions than the new three-step search, for similar quality.",
        rule.format(20),
        "over 20% fewer",
        note=notes,
        evidence=["search", "searches"],
        section="6.1.6",
        readings={name: saves(diamond, "new-three-step ±7", 20) for name, diamond in diamonds.items()},
    )
    yield Claim(
        "The diamond search predicts much better than the three-step search.",
        MUCH_BETTER,
        "largely outperforms it",
        note=notes,
        evidence=["search", "searches"],
        section="6.1.6",
        readings={name: outperforms(diamond, "three-step ±7") for name, diamond in diamonds.items()},
    )
