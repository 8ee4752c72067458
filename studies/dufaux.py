"""Dufaux and Moscheni, "Motion estimation techniques for digital TV: a review and a new contribution" (1995)."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pelbench import study
from pelbench.coding.coder import encode
from pelbench.coding.curves import bjontegaard
from pelbench.report import Claim, Figure, Results, Table, fields, plots
from pelbench.report.claims import listed
from pelbench.types import Array

Findings = Iterator[Table | Figure | Claim]

FULL = {"method": "block-matching", "subpixel": 2}
FAMILIES: dict[str, dict[str, Any]] = {
    "Horn-Schunck": {"method": "horn-schunck", "alpha": 10, "solver": "gauss-seidel", "sigma": 1.5},
    "Netravali-Robbins": {"method": "netravali-robbins", "window": 5},
    "Full search": FULL,
}
CODED: dict[str, dict[str, Any]] = {
    "Full search": FULL,
    "Multigrid": {"method": "multigrid"},
    "Threshold split": {"method": "multigrid", "split": "threshold"},
    "Duplication": {"method": "multigrid", "projection": "duplicate"},
    "Bilinear": {"method": "multigrid", "projection": "bilinear"},
}
OTHERS: dict[str, dict[str, Any]] = {
    "Whole pixels": FULL | {"subpixel": 1},
    "Quarter pixels": FULL | {"subpixel": 4},
    "MSE": FULL | {"criterion": "ssd"},
    "No motion": {"method": "zero"},
}
# With multigrid's own reach and finest grid.
EQUAL_REACH = {"Full search, 4x4, ±28": FULL | {"block_size": 4, "search_range": 28}}
VIDEO = {"dataset": "clips", "count": 9, "sequences": ["mobile", "tennis", "flower"]}
DATASETS = {"clips": VIDEO | {"substitute": {"dataset": "panning", "count": 9}}}
METRICS = ["dfd-energy", "psnr", "vector-bits"]
QUANTISERS = (6, 10, 16, 26)
SAVINGS = {"flower": (10, 20), "mobile": (6, 12), "tennis": (0, 8)}  # percent of the rate
SMALLER = "The paper used CCIR 601 fields; we have ten frames at CIF or SIF."


@study(
    title="Dufaux and Moscheni: three families, and multigrid matching",
    paper="dufaux1995",
    runs=[
        {
            "methods": FAMILIES | CODED | OTHERS | EQUAL_REACH,
            "datasets": DATASETS,
            "metrics": METRICS,
            "store_flows": True,
        }
    ],
)
def dufaux(results: Results) -> Findings:
    """Horn-Schunck, Netravali-Robbins and full search compared, then multigrid against full search in a coder."""
    notes = [SMALLER, *results.caveats("clips")]
    yield from families(results, notes)
    yield from multigrid(results, notes)
    yield from pictures(results)


def families(results: Results, notes: list[str]) -> Findings:
    energy, psnr = results.by_sequence("clips", "dfd-energy"), results.by_sequence("clips", "psnr")
    yield Table("dfd-energy", "Mean DFD energy.", energy.loc[[*FAMILIES, *OTHERS]], "lower", 1, notes=notes)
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

    ratio = energy.loc["Netravali-Robbins"] / energy.loc[["Horn-Schunck", "Full search"]].max()
    claim, rule = (
        "Netravali-Robbins predicts much worse than the other two.",
        "at least 1.5 times the energy of the worse",
    )
    yield Claim(claim, rule, "much higher energy", listed(ratio.to_dict(), " times"), ratio >= 1.5, notes)
    ratio = (energy.loc["Horn-Schunck"] / energy.loc["Full search"]).reindex(["mobile", "flower", "tennis"]).dropna()
    yield Claim(
        "Horn-Schunck matches full search on Mobile Calendar and Flower Garden, and loses on Table Tennis.",
        "its energy over full search's is within a factor of 1.25 on the first two, and above 1.25 on the third",
        "similar, similar, higher",
        listed(ratio.to_dict(), " times"),
        [value > 1.25 if clip == "tennis" else 0.8 <= value <= 1.25 for clip, value in ratio.items()],
        notes,
    )
    for claim, rule, better, worse, holds in (
        (
            "Half pixels gain much over whole ones.",
            "at least 0.5 dB",
            "Full search",
            "Whole pixels",
            lambda dB: dB >= 0.5,
        ),
        (
            "Finer steps than half pixels gain little.",
            "under 0.25 dB",
            "Quarter pixels",
            "Full search",
            lambda dB: dB < 0.25,
        ),
        ("MAE serves as well as MSE.", "MSE gains under 0.25 dB", "MSE", "Full search", lambda dB: dB < 0.25),
    ):
        gain = psnr.loc[better] - psnr.loc[worse]
        yield Claim(claim, f"{rule} on each clip", "stated in words", listed(gain.to_dict(), " dB"), holds(gain), notes)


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


def multigrid(results: Results, notes: list[str]) -> Findings:
    clips = list(results.datasets["clips"].sequences)
    curves = {(clip, name): _curve(results, clip, name) for clip in clips for name in CODED}
    rows = [(*key, *point) for key, curve in curves.items() for point in curve if key[1] in list(CODED)[:3]]
    points = pd.DataFrame(rows, columns=["Clip", "Method", "Bits a pixel", "PSNR (dB)"])
    caption = f"The coder's rate and distortion at the quantiser steps {QUANTISERS}."
    yield Figure("rate-distortion", caption, plots.curves(points, "Bits a pixel", "PSNR (dB)", "Method", "Clip"))

    deltas = {
        clip: {name: bjontegaard(curves[clip, "Full search"], curves[clip, name]) for name in list(CODED)[1:]}
        for clip in clips
    }
    rate = pd.DataFrame({clip: {name: delta.rate for name, delta in each.items()} for clip, each in deltas.items()})
    caption = (
        "Bjøntegaard rate (%) against full search. Multigrid splits by entropy and projects the best of four vectors."
    )
    yield Table("bd-rate", caption, rate.rename_axis("Variant"), "lower", 1, notes=notes)
    saving = -rate.loc["Multigrid"]
    claim, published = "Multigrid needs fewer bits than full search.", "flower 10–20%, mobile 6–12%, tennis up to 8%"
    yield Claim(claim, "a Bjøntegaard saving on each clip", published, listed(saving.to_dict(), "%"), saving > 0, notes)
    checks = [low - 2 <= saving[clip] <= high + 2 for clip, (low, high) in SAVINGS.items() if clip in saving]
    rule = "within 2 points of the published range on each clip"
    yield Claim("The savings are of the published size.", rule, published, listed(saving.to_dict(), "%"), checks, notes)
    for claim, rivals in (
        ("The entropy criterion splits better than a threshold.", ["Threshold split"]),
        (
            "Projecting the best of four vectors beats duplication and bilinear interpolation.",
            ["Duplication", "Bilinear"],
        ),
    ):
        lead = rate.loc[rivals].min() - rate.loc["Multigrid"]
        yield Claim(
            claim, "a lower Bjøntegaard rate on each clip", "better", listed(lead.to_dict(), " points"), lead > 0, notes
        )

    positions = pd.DataFrame(
        {
            clip: {
                name: pd.Series(r.counters["positions"] for r in results.flows("clips", clip, name)).mean()
                for name in CODED | EQUAL_REACH
            }
            for clip in clips
        }
    )
    yield Table(
        "positions", "Search positions for each frame.", positions.rename_axis("Method"), "lower", 0, notes=notes
    )
    ratio = positions.loc["Full search"] / positions.loc["Multigrid"]
    claim, rule = (
        "Multigrid tries about two orders of magnitude fewer positions.",
        "at least 30 times fewer on each clip",
    )
    fairer = listed((positions.iloc[-1] / positions.loc["Multigrid"]).to_dict(), " times")
    rival = f"The paper does not say which full search it counts. Ours is 16x16 at ±15; against 4x4 at ±28: {fairer}."
    yield Claim(claim, rule, "about 100 times", listed(ratio.to_dict(), " times"), ratio >= 30, [rival, *notes])


def pictures(results: Results) -> Findings:
    frames = {clip: next(results.pairs("clips", clip)).first for clip in results.datasets["clips"].sequences}
    shape = max(frame.shape for frame in frames.values())
    for name, methods in {"needles": list(FAMILIES), "fields": list(CODED)[:3], "partitions": list(CODED)[1:3]}.items():
        shown = [(clip, method) for clip in frames for method in methods]
        figure, all_axes = fields.picture_panels([f"{method}, {clip}" for clip, method in shown], shape, len(methods))
        for axes, (clip, method) in zip(all_axes, shown, strict=True):
            result = next(results.flows("clips", clip, method))
            if name == "partitions" and result.blocks is not None:
                fields.partition(axes, frames[clip], result.blocks)
            else:
                fields.needles(axes, frames[clip], result.flow)
        what = "Partitions" if name == "partitions" else "Vectors, at twice their length,"
        yield Figure(name, f"{what} for the first pair of each clip.", figure)
