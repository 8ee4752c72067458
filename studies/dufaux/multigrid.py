"""Section IV: the locally adaptive multigrid against full search, in a coder and by the positions that it tries."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pelbench.coding.coder import encode
from pelbench.coding.curves import bjontegaard
from pelbench.report import Claim, Figure, Findings, Reading, Results, Table, plots
from pelbench.report.claims import listed
from pelbench.types import Array

from .families import FULL

JUDGED = {"at whole pixels": "whole", "at half pixels": "subpixel"}
THRESHOLDS = {f"Threshold {level}": {"split": "threshold", "threshold": level} for level in (3, 6, 12)}
PROJECTIONS = {"Duplication": {"projection": "duplicate"}, "Bilinear": {"projection": "bilinear"}}
VARIANTS: dict[str, Any] = {"Multigrid": {}, **THRESHOLDS, **PROJECTIONS}
CODED: dict[str, dict[str, Any]] = {"Full search": FULL, "Full search, 8x8": FULL | {"block_size": 8}} | {
    f"{name}, {reading}": {"method": "multigrid", "judge_at": at, **variant}
    for reading, at in JUDGED.items()
    for name, variant in VARIANTS.items()
}
EQUAL_REACH = {
    f"Full search, {size}x{size}, ±28": FULL | {"block_size": size, "search_range": 28} for size in (16, 8, 4)
}
METHODS: dict[str, Any] = {
    "Multigrid": {"method": "multigrid"},
    "Threshold split": {"method": "multigrid", "split": "threshold"},
}
METHODS |= EQUAL_REACH
QUANTISERS = (6, 10, 16, 26)
SAVINGS = {"flower": (10, 20), "mobile": (6, 12), "tennis": (0, 8)}  # percent of the rate
LEAST_SAVING = 1  # percent; less could be chance
SPLITS = (
    "The paper refines to half pixels last, and does not say whether a split is judged on the errors before or after"
    " that. The entropies in equation 16 are our own estimates: a Laplacian residual, and the vectors' frequencies."
)


def _curve(results: Results, clip: str, name: str) -> list[tuple[float, float]]:
    pairs = list(results.pairs("clips", clip))
    frames = [pairs[0].second, *(pair.first for pair in pairs)]
    parameters = dict(CODED[name])
    method = parameters.pop("method")
    return results.stored(_coded, frames, method, parameters)


def _coded(frames: list[Array], method: str, parameters: dict[str, Any]) -> list[tuple[float, float]]:
    # The entropy criterion weighs bits at the coder's own step.
    points = [
        encode(frames, method, parameters | ({"step": q} if method == "multigrid" else {}), step=q) for q in QUANTISERS
    ]
    return [(point.bits_per_pixel, point.psnr) for point in points]


def coded(results: Results, notes: list[str]) -> Findings:
    clips, notes = list(results.datasets["clips"].sequences), [SPLITS, *notes]
    curves = {(clip, name): _curve(results, clip, name) for clip in clips for name in CODED}
    drawn = [key for key in curves if key[1].startswith(("Full search", "Multigrid"))]
    rows = [(*key, *point) for key in drawn for point in curves[key]]
    points = pd.DataFrame(rows, columns=["Clip", "Method", "Bits a pixel", "PSNR (dB)"])
    caption = f"The coder's rate and distortion at the quantiser steps {QUANTISERS}."
    yield Figure("rate-distortion", caption, plots.curves(points, "Bits a pixel", "PSNR (dB)", "Method", "Clip"))

    rates = [[bjontegaard(curves[clip, "Full search"], curves[clip, name]).rate for clip in clips] for name in CODED]
    rate = pd.DataFrame(rates, pd.Index(CODED, name="Variant"), clips)[1:]
    caption = (
        "Bjøntegaard rate (%) against 16x16 full search, with splits judged at whole and at half pixels. Multigrid"
        " splits by entropy and projects the best of four vectors."
    )
    yield Table("bd-rate", caption, rate, "lower", 1, notes=notes)

    def leads(rivals: Any, unit: str, holds: Callable[[pd.Series], Any]) -> dict[str, Reading]:
        """Multigrid's lead over the best of these variants, or else over full search."""
        readings = {}
        for reading in JUDGED:
            best = rate.loc[[f"{name}, {reading}" for name in rivals]].min() if rivals else 0
            lead = pd.Series(best - rate.loc[f"Multigrid, {reading}"])
            readings[f"Judged {reading}"] = Reading(listed(lead, unit), holds(lead))
        return readings

    def in_band(savings: pd.Series) -> list[bool]:
        bands = [(savings[clip], *SAVINGS[clip]) for clip in savings.index if clip in SAVINGS]
        return [max(low - 2, LEAST_SAVING) <= saving <= high + 2 for saving, low, high in bands]

    published = "mobile 6–12%, tennis up to 8%, flower 10–20%"
    said = "Multigrid needs fewer bits than full search.", f"a Bjøntegaard saving of {LEAST_SAVING}% on each clip"
    readings = leads((), "%", lambda saving: saving >= LEAST_SAVING)
    yield Claim(*said, published, note=notes, section="IV-E", readings=readings)
    said = "The savings are of the published size.", "such a saving, within 2 points of the published range"
    yield Claim(*said, published, note=notes, section="IV-E", readings=leads((), "%", in_band))
    for claim, rivals, section in (
        ("The entropy criterion splits better than a threshold.", THRESHOLDS, "IV-C"),
        ("Projecting the best of four vectors beats duplication and bilinear interpolation.", PROJECTIONS, "IV-D"),
    ):
        rule = "a lower Bjøntegaard rate on each clip than the best rival for that clip"
        readings = leads(rivals, " points", lambda lead: lead > 0)
        yield Claim(claim, rule, "better", note=notes, section=section, readings=readings)


def positions(results: Results, notes: list[str]) -> Findings:
    clips, names = list(results.datasets["clips"].sequences), ["Multigrid", "Full search", *EQUAL_REACH]

    def mean(clip: str, name: str) -> float:
        return float(np.mean([result.counters["positions"] for result in results.flows("clips", clip, name)]))

    table = pd.DataFrame(
        [[mean(clip, name) for clip in clips] for name in names], pd.Index(names, name="Method"), clips
    )
    yield Table("positions", "Search positions for each frame.", table, "lower", 0, notes=notes)
    ratios = table / table.loc["Multigrid"]
    yield Claim(
        "Multigrid tries about two orders of magnitude fewer positions.",
        "at least 30 times fewer on each clip than a full search of the same reach",
        "about 100 times",
        note=["This count alone is for CCIR 601 frames. The paper does not give its full search's block size.", *notes],
        section="IV-B",
        readings={name: Reading(listed(ratios.loc[name], " times"), ratios.loc[name] >= 30) for name in EQUAL_REACH},
    )
