"""Section 6.1: the searches' paths, and what they save."""

from typing import Any

import pandas as pd

from pelbench.methods.block.inspection import cost_surface, search_path
from pelbench.report import Claim, Figure, Findings, Reading, Results, Table
from pelbench.report.figures import plots

from ..drawing import family_colour, surface_panels
from ..margins import BETTER_PERCENT, MUCH_BETTER, SIMILAR_DB, much_better

LABELS = {
    "full": "Full search",
    "partial-distortion": "Partial distortion",
    "successive-elimination": "Successive elimination",
    "winner-update": "Winner-update",
    "three-step": "Three-step",
    "new-three-step": "New three-step",
    "four-step": "Four-step",
    "logarithmic": "Logarithmic",
    "conjugate-directions": "Conjugate directions",
    "cross": "Cross",
    "diamond": "Diamond",
    "hexagon": "Hexagon",
    "gradient-descent": "Gradient descent",
    "epzs": "EPZS",
    "multi-hexagon": "UMHexagonS",
    "pixel-subsampling": "Pixel subsampling",
    "field-subsampling": "Field subsampling",
}
PATTERNS = list(LABELS)[4:12]  # those of section 6.1, and the variations that it names
SETTINGS: dict[str, dict[str, Any]] = {name: {"search": name, "label": label} for name, label in LABELS.items()}
# The range for which these searches were published.
AT_7 = {
    f"{name} ±7": {"search": name, "search_range": 7, "label": f"{LABELS[name]} ±7"}
    for name in ("three-step", "new-three-step", "diamond", "hexagon")
}
COMPARED = [
    *((f"hexagon{reach}", f"diamond{reach}") for reach in (" ±7", "")),
    *((f"diamond{reach}", other) for other in ("new-three-step ±7", "three-step ±7") for reach in (" ±7", "")),
]


def pictures(results: Results, means: pd.DataFrame) -> Findings:
    psnr, positions = means["PSNR (dB)"], means["Positions"]
    figure, (axes,) = plots.panels(1, height=3.2)
    axes.plot(positions[list(LABELS)], psnr[list(LABELS)], "o", color=family_colour("block"))
    axes.margins(0.12)
    axes.set(xlabel="Positions evaluated for each block", ylabel="PSNR of the prediction (dB)")
    plots.log_axis(axes, "x")
    plots.label_points(axes, {label: (positions[name], psnr[name]) for name, label in LABELS.items()})
    yield Figure("searches", "Prediction against the positions that each search evaluates, within ±15 px.", figure)

    pair = next(results.pairs("clips", next(iter(results.datasets["clips"].sequences))))
    block = pair.first, pair.second, pair.first.shape[1] // 2, pair.first.shape[0] // 4
    paths = {}
    for name in PATTERNS:
        path = search_path(*block, search=name)
        paths[f"{LABELS[name]}\n{len(path)} positions"] = path
    figure, _ = surface_panels(dict.fromkeys(paths, cost_surface(*block)), paths)
    caption = (
        "The SAD of the vectors (u, v) for one block, dark where low. Dots: the positions that each search tries."
        " Line: its best vector so far. Star: the minimum."
    )
    yield Figure("search-paths", caption, figure)


def savings(results: Results, means: pd.DataFrame, notes: list[str]) -> Findings:
    psnr, positions = means["PSNR (dB)"], means["Positions"]

    changes = {
        (search, other): (100 * (positions[search] / positions[other] - 1), psnr[search] - psnr[other])
        for search, other in COMPARED
    }
    rows = {
        f"{results.title(search)} against {results.title(other)}": both for (search, other), both in changes.items()
    }
    table = pd.DataFrame(rows, ["Positions (%)", "PSNR (dB)"]).T.rename_axis("Searches")
    caption = "The change from one search to another. The range is ±15 px unless it is given."
    yield Table("search-changes", caption, table, digits={"Positions (%)": 1, "PSNR (dB)": 2}, notes=notes)

    def against(search: str, other: str) -> tuple[str, float, float]:
        growth, gain = changes[search, other]
        return f"positions {growth:+.1f}%, PSNR {gain:+.2f} dB", -growth, gain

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
        evidence=["search-changes", "search", "searches"],
        section="6.1.7",
        readings={"Range 7": saves("hexagon ±7", "diamond ±7", 30), "Range 15": saves("hexagon", "diamond", 30)},
    )
    diamonds = {"Diamond at range 7": "diamond ±7", "At range 15": "diamond"}
    yield Claim(
        "The diamond search tries over 20% fewer positions than the new three-step search, for similar quality.",
        rule.format(20),
        "over 20% fewer",
        note=notes,
        evidence=["search-changes", "search", "searches"],
        section="6.1.6",
        readings={name: saves(diamond, "new-three-step ±7", 20) for name, diamond in diamonds.items()},
    )
    yield Claim(
        "The diamond search predicts much better than the three-step search.",
        MUCH_BETTER,
        "largely outperforms it",
        note=notes,
        evidence=["search-changes", "search", "searches"],
        section="6.1.6",
        readings={name: outperforms(diamond, "three-step ±7") for name, diamond in diamonds.items()},
    )
