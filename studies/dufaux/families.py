"""Section III-D: Horn-Schunck, Netravali-Robbins and full search compared, and the choices made for the last."""

from typing import Any

import numpy as np
import pandas as pd

from pelbench.report import Claim, Figure, Findings, Reading, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import plots

from ..drawing import colours_of
from ..margins import BETTER_DB, MUCH_BETTER, SIMILAR_DB, much_better

FULL = {"method": "block-matching", "subpixel": 2}
GRADIENT = {"method": "horn-schunck", "alpha": 10, "solver": "gauss-seidel"}
FAMILIES: dict[str, dict[str, Any]] = {
    "Horn-Schunck": GRADIENT | {"sigma": 1.5},
    "Netravali-Robbins": {"method": "netravali-robbins", "window": 5},
    "Full search": FULL,
}
METHODS = FAMILIES | {
    "Horn-Schunck, σ=1": GRADIENT | {"sigma": 1},
    "Horn-Schunck, σ=2": GRADIENT | {"sigma": 2},
    "Whole pixels": FULL | {"subpixel": 1},
    "Quarter pixels": FULL | {"subpixel": 4},
    "MSE": FULL | {"criterion": "ssd"},
    "No motion": {"method": "zero"},
}
PREFILTERS = {"σ=1": "Horn-Schunck, σ=1", "σ=1.5": "Horn-Schunck", "σ=2": "Horn-Schunck, σ=2"}
ENERGY = "The mean squared error of the prediction (DFD energy)"
PREFILTER = "The paper does not give the width σ of Horn-Schunck's Gaussian prefilter. It is 1.5 where we name none."


def families(results: Results, notes: list[str]) -> Findings:
    energy = results.by_sequence("clips", "dfd-energy")
    table = energy.loc[list(METHODS)]
    yield Table("dfd-energy", f"{ENERGY}, as the mean over the frames.", table, "lower", 1, notes=[PREFILTER, *notes])
    drawn = [*FAMILIES, "No motion"]
    rows = [
        (clip, method, frame, value)
        for clip in energy.columns.drop("garden", errors="ignore")  # it has one pair
        for method in drawn
        for frame, value in enumerate(results.series("clips", clip, method, "dfd-energy"), 1)
    ]
    frames = pd.DataFrame(rows, columns=["Clip", "Method", "Frame", "DFD energy"])
    figure = plots.curves(frames, "Frame", "DFD energy", "Method", "Clip", log="y", colours=colours_of(results, drawn))
    yield Figure("dfd-energy", f"{ENERGY}, for each frame.", figure)

    def lead(method: str, other: str) -> pd.Series:
        """In dB."""
        return pd.Series(10 * np.log10(energy.loc[other] / energy.loc[method]))

    trailing, matching = {}, {}
    for reading, gradient in PREFILTERS.items():
        over = [lead(method, "Netravali-Robbins") for method in (gradient, "Full search")]
        trailing[reading], matching[reading] = over[0].clip(upper=over[1]), lead("Full search", gradient)
    leads = {f"The worse of the other two over Netravali-Robbins, {each}": gap for each, gap in trailing.items()}
    leads |= {f"Full search over Horn-Schunck, {each}": gap for each, gap in matching.items()}
    caption = "By how many dB one method's DFD energy is lower than another's."
    yield Table("leads", caption, pd.DataFrame(leads).T.rename_axis("Lead"), digits=2, notes=[PREFILTER, *notes])

    yield Claim(
        "Netravali-Robbins predicts significantly worse than the other two.",
        f"the worse of them has {MUCH_BETTER}, on each clip",
        "significantly less efficient",
        note=[PREFILTER, *notes],
        section="III-D",
        readings={reading: Reading(listed(gap, " dB"), much_better(*gap)) for reading, gap in trailing.items()},
    )

    def matches(reading: str) -> Reading:
        gap, gradient = matching[reading], PREFILTERS[reading]
        expected = [value >= BETTER_DB if clip == "tennis" else abs(value) < SIMILAR_DB for clip, value in gap.items()]
        return Reading(listed(gap, " dB"), (lead(gradient, "No motion") > 0) & pd.Series(expected, gap.index))

    yield Claim(
        "Horn-Schunck matches full search on Mobile Calendar and Flower Garden, and loses on Table Tennis.",
        f"it beats no motion, and full search's lead is within ±{SIMILAR_DB} dB on the first two, and at least"
        f" {BETTER_DB} dB on the third",
        "similar on mobile and flower; block matching is superior on tennis",
        note=[PREFILTER, *notes],
        section="III-D",
        readings={reading: matches(reading) for reading in PREFILTERS},
    )


def choices(results: Results, notes: list[str]) -> Findings:
    psnr = results.by_sequence("clips", "psnr")
    rows = ["Whole pixels", "Full search", "Quarter pixels", "MSE"]
    caption = "PSNR (dB) of full search, which uses half pixels and MAE, and with one of the two changed."
    yield Table("choices", caption, psnr.loc[rows], "higher", 2, notes=notes)
    changes = {
        "Half pixels over whole ones": psnr.loc["Full search"] - psnr.loc["Whole pixels"],
        "Quarter pixels over half ones": psnr.loc["Quarter pixels"] - psnr.loc["Full search"],
        "MSE over MAE": psnr.loc["MSE"] - psnr.loc["Full search"],
    }
    caption = "What each of those changes to full search gains in PSNR (dB)."
    yield Table("choices-gains", caption, pd.DataFrame(changes).T.rename_axis("Change"), digits=2, notes=notes)
    half, quarter, squared = changes.values()
    said = "Half pixels are a very significant improvement on whole ones.", f"{MUCH_BETTER}, on each clip"
    yield Claim(*said, "very significant", listed(half, " dB"), much_better(*half), notes, section="III-D")
    rule = f"a difference of under {SIMILAR_DB} dB on each clip"
    for claim, gain, published, section in (
        ("Finer steps than half pixels change little.", quarter, "negligible", "III-D"),
        ("MAE serves as well as MSE.", squared, "similar", "IV-B"),
    ):
        yield Claim(claim, rule, published, listed(gain, " dB"), gain.abs() < SIMILAR_DB, notes, section=section)
