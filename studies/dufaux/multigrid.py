"""Section IV: the locally adaptive multigrid against full search, in a coder and by the positions that it tries."""

from typing import Any

import numpy as np
import pandas as pd

from pelbench import Pair, Result, estimate
from pelbench.coding.coder import encode
from pelbench.coding.curves import bjontegaard
from pelbench.core.types import Array
from pelbench.report import Claim, Figure, Findings, Reading, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import plots

from ..drawing import family_colour
from ..margins import BETTER_PERCENT
from .families import FAMILIES, FULL

THRESHOLDS = {f"Threshold {level}": {"split": "threshold", "threshold": level} for level in (3, 6, 12)}
PROJECTIONS = {"Duplication": {"projection": "duplicate"}, "Bilinear": {"projection": "bilinear"}}
OUR_CHANGE = {"Multigrid, split at half pixels": {"judge_at": "subpixel"}}
VARIANTS: dict[str, Any] = {"Multigrid": {}, **THRESHOLDS, **PROJECTIONS, **OUR_CHANGE}
CODED: dict[str, dict[str, Any]] = {"Full search": FULL, "Full search, 8x8": FULL | {"block_size": 8}} | {
    name: {"method": "multigrid", **variant} for name, variant in VARIANTS.items()
}
EQUAL_REACH = {
    f"Full search, {size}x{size}, ±28": FULL | {"block_size": size, "search_range": 28} for size in (16, 8, 4)
}
METHODS: dict[str, Any] = {
    "Multigrid": {"method": "multigrid"},
    "Threshold split": {"method": "multigrid", "split": "threshold"},
}
METHODS |= FAMILIES | EQUAL_REACH
QUANTISERS = (6, 10, 16, 26)
SAVINGS = {"flower": (10, 20), "garden": (10, 20), "mobile": (6, 12), "tennis": (0, 8)}  # percent of the rate
SPLITS = (
    "As in section IV-B, the vectors are refined to half pixels after all splits. The entropies in equation 16 are our"
    " own estimates: a Laplacian residual, and the vectors' frequencies."
)


def estimated(pair: Pair, name: str) -> Result:
    parameters = dict(METHODS[name])
    return estimate(pair.first, pair.second, parameters.pop("method"), **parameters)


def _curves(results: Results, clip: str) -> dict[tuple[str, str], list[tuple[float, float]]]:
    pairs = list(results.pairs("clips", clip))
    frames = [pairs[0].second, *(pair.first for pair in pairs)]
    return {(clip, name): results.stored(_coded, frames, variant) for name, variant in CODED.items()}


def _coded(frames: list[Array], variant: dict[str, Any]) -> list[tuple[float, float]]:
    parameters = dict(variant)
    method = parameters.pop("method")
    # The entropy criterion weighs bits at the coder's own step.
    points = [
        encode(frames, method, parameters | ({"step": q} if method == "multigrid" else {}), step=q) for q in QUANTISERS
    ]
    return [(point.bits_per_pixel, point.psnr) for point in points]


def coded(results: Results, notes: list[str]) -> Findings:
    clips, notes = list(results.datasets["clips"].sequences), [SPLITS, *notes]
    curves = {key: curve for clip in clips for key, curve in _curves(results, clip).items()}
    drawn = [key for key in curves if key[1].startswith(("Full search", "Multigrid"))]
    rows = [(*key, *point) for key in drawn for point in curves[key]]
    points = pd.DataFrame(rows, columns=["Clip", "Method", "Bits a pixel", "PSNR (dB)"])
    caption = f"The coder's rate and distortion at the quantiser steps {QUANTISERS}."
    colours = dict.fromkeys(CODED, family_colour("block"))
    figure = plots.curves(points, "Bits a pixel", "PSNR (dB)", "Method", "Clip", columns=2, colours=colours)
    yield Figure("rate-distortion", caption, figure)

    rates = [[bjontegaard(curves[clip, "Full search"], curves[clip, name]).rate for clip in clips] for name in CODED]
    rate = pd.DataFrame(rates, pd.Index(CODED, name="Variant"), clips)[1:]
    caption = (
        "Bjøntegaard rate (%) against 16x16 full search. Multigrid splits by entropy and projects the best of four"
        " vectors. Splitting at half pixels is our own change, and decides no verdict."
    )
    yield Table("bd-rate", caption, rate, "lower", 1, notes=notes)

    savings = pd.Series(-rate.loc["Multigrid"])
    leads = {
        "Over full search (%)": savings,
        "Over the best threshold (points)": rate.loc[list(THRESHOLDS)].min() + savings,
        "Over the better other projection (points)": rate.loc[list(PROJECTIONS)].min() + savings,
    }
    caption = "Multigrid's saving of Bjøntegaard rate, and by how many percentage points it exceeds its variants'."
    yield Table("savings", caption, pd.DataFrame(leads).T.rename_axis("Saving"), digits=2, notes=notes)
    _, over_thresholds, over_projections = leads.values()
    bands = [(savings[clip], *SAVINGS[clip]) for clip in clips if clip in SAVINGS]
    in_band = [max(low - 2, BETTER_PERCENT) <= saving <= high + 2 for saving, low, high in bands]
    figures = "mobile 6–12%, tennis up to 8%, flower 10–20%", listed(savings, "%")
    said = "Multigrid needs fewer bits than full search.", f"a Bjøntegaard saving of {BETTER_PERCENT}% on each clip"
    yield Claim(*said, *figures, savings >= BETTER_PERCENT, notes, section="IV-E")
    said = "The savings are of the published size.", "such a saving, within 2 points of the published range"
    yield Claim(*said, *figures, in_band, notes, section="IV-E")
    for claim, lead, section in (
        ("The entropy criterion splits better than a threshold.", over_thresholds, "IV-C"),
        ("Projecting the best of four vectors beats duplication and bilinear interpolation.", over_projections, "IV-D"),
    ):
        rule = f"on each clip, a Bjøntegaard rate {BETTER_PERCENT} point lower than the best rival's for that clip"
        yield Claim(claim, rule, "better", listed(lead, " points"), lead >= BETTER_PERCENT, notes, section=section)


def _positions(pairs: list[Pair], names: list[str]) -> dict[str, float]:
    return {name: float(np.mean([estimated(pair, name).counters["positions"] for pair in pairs])) for name in names}


def positions(results: Results, notes: list[str]) -> Findings:
    clips, names = results.datasets["clips"].sequences, ["Multigrid", "Full search", *EQUAL_REACH]
    counts = {clip: results.stored(_positions, list(results.pairs("clips", clip)), names) for clip in clips}
    table = pd.DataFrame(counts).rename_axis("Method")
    yield Table("positions", "Search positions for each frame.", table, "lower", 0, notes=notes)
    ratios = (table / table.loc["Multigrid"]).drop("Multigrid")
    yield Table("positions-ratios", "How many times multigrid's positions each full search tries.", ratios, digits=1)
    yield Claim(
        "Multigrid tries about two orders of magnitude fewer positions.",
        "at least 30 times fewer on each clip than the paper's full search, or than one of multigrid's reach",
        "about 100 times",
        note=["This count alone is for CCIR 601 frames. The paper does not give its full search's block size.", *notes],
        section="IV-B",
        readings={
            name: Reading(listed(ratios.loc[name].round(1), " times"), ratios.loc[name] >= 30) for name in names[1:]
        },
    )
