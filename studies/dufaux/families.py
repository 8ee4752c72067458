"""Section III-D: Horn-Schunck, Netravali-Robbins and full search compared, and the choices made for the last."""

from typing import Any

import numpy as np
import pandas as pd

from pelbench.report import Claim, Figure, Findings, Reading, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import plots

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
PREFILTER = "The paper does not give the width σ of Horn-Schunck's Gaussian prefilter. It is 1.5 where we name none."


def families(results: Results, notes: list[str]) -> Findings:
    energy = results.by_sequence("clips", "dfd-energy")
    table = energy.loc[list(METHODS)]
    yield Table("dfd-energy", "Mean DFD energy.", table, "lower", 1, notes=[PREFILTER, *notes])
    rows = [
        (clip, method, frame, value)
        for clip in energy
        for method in [*FAMILIES, "No motion"]
        for frame, value in enumerate(results.series("clips", clip, method, "dfd-energy"), 1)
    ]
    frames = pd.DataFrame(rows, columns=["Clip", "Method", "Frame", "DFD energy"])
    yield Figure(
        "dfd-energy",
        "DFD energy of each frame.",
        plots.curves(frames, "Frame", "DFD energy", "Method", "Clip", log="y"),
    )

    def lead(method: str, other: str) -> pd.Series:
        """In dB."""
        return pd.Series(10 * np.log10(energy.loc[other] / energy.loc[method]))

    def trails(gradient: str) -> Reading:
        gap = lead(gradient, "Netravali-Robbins").clip(upper=lead("Full search", "Netravali-Robbins"))
        return Reading(listed(gap, " dB"), much_better(*gap))

    yield Claim(
        "Netravali-Robbins predicts significantly worse than the other two.",
        f"the worse of them has {MUCH_BETTER}, on each clip",
        "significantly less efficient",
        note=[PREFILTER, *notes],
        section="III-D",
        readings={reading: trails(name) for reading, name in PREFILTERS.items()},
    )

    def matches(gradient: str) -> Reading:
        gap = lead("Full search", gradient)
        expected = [value >= BETTER_DB if clip == "tennis" else abs(value) < SIMILAR_DB for clip, value in gap.items()]
        return Reading(listed(gap, " dB"), (lead(gradient, "No motion") > 0) & pd.Series(expected, gap.index))

    yield Claim(
        "Horn-Schunck matches full search on Mobile Calendar and Flower Garden, and loses on Table Tennis.",
        f"it beats no motion, and full search's lead is within ±{SIMILAR_DB} dB on the first two, and at least"
        f" {BETTER_DB} dB on the third",
        "similar on mobile and flower; block matching is superior on tennis",
        note=[PREFILTER, *notes],
        section="III-D",
        readings={reading: matches(name) for reading, name in PREFILTERS.items()},
    )


def choices(results: Results, notes: list[str]) -> Findings:
    psnr = results.by_sequence("clips", "psnr")
    rows = ["Whole pixels", "Full search", "Quarter pixels", "MSE"]
    caption = "PSNR (dB) of full search, which uses half pixels and MAE, and with one of the two changed."
    yield Table("choices", caption, psnr.loc[rows], "higher", 2, notes=notes)
    gain = psnr.loc["Full search"] - psnr.loc["Whole pixels"]
    said = (
        "Half pixels are a very significant improvement on whole ones.",
        f"{MUCH_BETTER}, on each clip",
        "very significant",
    )
    yield Claim(*said, listed(gain, " dB"), much_better(*gain), notes, section="III-D")
    for claim, rival, published, section in (
        ("Finer steps than half pixels change little.", "Quarter pixels", "negligible", "III-D"),
        ("MAE serves as well as MSE.", "MSE", "similar", "IV-B"),
    ):
        gain, rule = psnr.loc[rival] - psnr.loc["Full search"], f"a difference of under {SIMILAR_DB} dB on each clip"
        yield Claim(claim, rule, published, listed(gain, " dB"), gain.abs() < SIMILAR_DB, notes, section=section)
