"""Section III-D: Horn-Schunck, Netravali-Robbins and full search compared, and the choices made for the last."""

from typing import Any

import pandas as pd

from pelbench.report import Claim, Figure, Findings, Reading, Results, Table, plots
from pelbench.report.claims import listed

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
    yield Table("dfd-energy", "Mean DFD energy.", energy.loc[list(METHODS)], "lower", 1, notes=[PREFILTER, *notes])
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

    def trails(gradient: str) -> Reading:
        ratio = energy.loc["Netravali-Robbins"] / energy.loc[[gradient, "Full search"]].max()
        works = energy.loc["Netravali-Robbins"] < energy.loc["No motion"]
        return Reading(listed(ratio, " times"), (ratio >= 1.5)[works])

    yield Claim(
        "Netravali-Robbins predicts much worse than the other two.",
        "at least 1.5 times the energy of the worse, on each clip where it beats no motion",
        "significantly less efficient",
        note=[PREFILTER, *notes],
        section="III-D",
        readings={reading: trails(name) for reading, name in PREFILTERS.items()},
    )

    def matches(gradient: str) -> Reading:
        ratio, works = energy.loc[gradient] / energy.loc["Full search"], energy.loc[gradient] < energy.loc["No motion"]
        expected = [value > 1.25 if clip == "tennis" else 0.8 <= value <= 1.25 for clip, value in ratio.items()]
        return Reading(listed(ratio, " times"), works & pd.Series(expected, ratio.index))

    yield Claim(
        "Horn-Schunck matches full search on Mobile Calendar and Flower Garden, and loses on Table Tennis.",
        "it beats no motion, and its energy over full search's is within a factor of 1.25 on the first two, and above"
        " 1.25 on the third",
        "mobile similar, tennis higher, flower similar",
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
    said = "Half pixels gain much over whole ones.", "at least 0.5 dB on each clip", "very significant"
    yield Claim(*said, listed(gain, " dB"), gain >= 0.5, notes, section="III-D")
    for claim, rival, published, section in (
        ("Finer steps than half pixels change little.", "Quarter pixels", "negligible", "III-D"),
        ("MAE serves as well as MSE.", "MSE", "similar", "IV-B"),
    ):
        gain, rule = psnr.loc[rival] - psnr.loc["Full search"], "a difference of under 0.25 dB on each clip"
        yield Claim(claim, rule, published, listed(gain, " dB"), gain.abs() < 0.25, notes, section=section)
