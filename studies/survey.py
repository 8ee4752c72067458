"""Pesquet-Popescu, Cagnazzo and Dufaux's survey, "Motion Estimation Techniques"."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pelbench import Pair, estimate, study
from pelbench.coding import references
from pelbench.coding.compensation import control_grid, decibels, overlapped, predict, squared_error
from pelbench.coding.sprite import Sprite
from pelbench.methods.block.inspection import cost_surface, search_path
from pelbench.report import Claim, Figure, Results, Table, fields, plots
from pelbench.report.claims import listed
from pelbench.types import Array

Findings = Iterator[Table | Figure | Claim]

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
CRITERIA = ["sad", "ssd", "regularised", "rate-distortion", "zn-ssd", "ncc", "correlation"]
SIZES, PRECISIONS = (4, 8, 16, 32, 64), {"whole": 1, "half": 2, "quarter": 4}
SETTINGS: dict[str, dict[str, Any]] = {
    **{name: {"search": name} for name in SEARCHES},
    **{name: {"criterion": name} for name in CRITERIA},
    **{f"{size}x{size}": {"block_size": size} for size in SIZES},
    **{name: {"subpixel": steps} for name, steps in PRECISIONS.items()},
}
FITS: dict[str, dict[str, Any]] = {
    **{fit: {"fit": fit} for fit in ("least-squares", "tukey", "lmeds", "lts", "helmholtz")},
    **{fit: {"fit": fit} for fit in ("levenberg-marquardt", "gradient", "matching")},
    "plain levenberg-marquardt": {"robust": False},
}
RUNS = [
    {
        "methods": {name: {"method": "block-matching", **each} for name, each in SETTINGS.items()},
        "datasets": {"clips": {"substitute": {"dataset": "panning"}}},
        "metrics": ["psnr", "vector-bits", "positions"],
    },
    {
        "methods": {name: {"method": "global-motion", **each} for name, each in FITS.items()},
        "datasets": {"composite": {"sequences": ["original"]}},
        "metrics": [],
        "store_flows": True,
    },
]


@study(title="The survey: searches, criteria and compensation", paper="pesquet2014", runs=RUNS)
def survey(results: Results) -> Findings:
    """Block matching at 16x16 and range 15 with one setting changed at a time, compensation, and global fits."""
    columns = {"PSNR (dB)": "psnr", "Vector bits": "vector-bits", "Positions": "positions"}
    means = pd.DataFrame({label: results.mean("clips", metric) for label, metric in columns.items()})
    means["Time (ms)"] = 1000 * results.mean("clips", "seconds")
    notes = results.caveats("clips")
    better = dict.fromkeys(means, "lower") | {"PSNR (dB)": "higher"}
    for name, rows in {
        "search": SEARCHES,
        "criterion": CRITERIA,
        "block size": [f"{size}x{size}" for size in SIZES],
        "precision": list(PRECISIONS),
    }.items():
        caption = f"Prediction by {name}: means over the clips, bits for each frame and positions for each block."
        table = means.loc[rows].rename_axis(name.capitalize())
        digits, caveats = {"PSNR (dB)": 2, "Time (ms)": 2}, notes + results.time_caveats("clips")
        yield Table(name.replace(" ", "-"), caption, table, better, digits, notes=caveats)
    yield from searches(results, means.loc[SEARCHES], notes)
    yield from settings(means, notes)
    yield from compensation(results, notes)
    yield from global_fits(results)


def searches(results: Results, means: pd.DataFrame, notes: list[str]) -> Findings:
    psnr, positions = means["PSNR (dB)"], means["Positions"]
    figure, (axes,) = plots.panels(1, height=3.2)
    plots.seaborn().scatterplot(means, x="Positions", y="PSNR (dB)", ax=axes)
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

    def saves(search: str, other: str, least: float, published: str) -> Claim:
        saving, loss = 100 * (1 - positions[search] / positions[other]), psnr[other] - psnr[search]
        return Claim(
            f"The {search} search tries fewer positions than the {other} search, for the same quality.",
            f"it saves at least {least}% of the positions, and loses at most 0.1 dB",
            published,
            f"positions {-saving:+.1f}%, PSNR {-loss:+.2f} dB",
            [saving >= least, loss <= 0.1],
            notes,
        )

    yield saves("hexagon", "diamond", 30, "about 40% fewer")
    yield saves("diamond", "new-three-step", 20, "over 20% fewer")
    yield saves("diamond", "three-step", 0, "better")
    gaps = (psnr[EXACT[1:]] - psnr["full"]).abs()
    claim = "The exact shortcuts lose nothing against full search."
    yield Claim(claim, "within 0.001 dB", "the same minimum", listed(gaps.to_dict(), " dB"), gaps < 0.001, notes)


def settings(means: pd.DataFrame, notes: list[str]) -> Findings:
    psnr, bits = means["PSNR (dB)"], means["Vector bits"]

    def change(after: str, before: str) -> tuple[float, float, str]:
        gain, growth = psnr[after] - psnr[before], 100 * (bits[after] / bits[before] - 1)
        return gain, growth, f"PSNR {gain:+.2f} dB, bits {growth:+.1f}%"

    gain, growth, measured = change("ssd", "sad")
    claim, rule = "SSD predicts a little better than SAD, with costlier vectors.", "0 to 0.3 dB more, and more bits"
    yield Claim(claim, rule, "PSNR +0.16 dB, bits +1.9%", measured, [0 < gain <= 0.3, growth > 0], notes)
    gain, growth, measured = change("regularised", "ssd")
    claim, rule = "Regularisation saves vector bits at almost no loss.", "at least 5% fewer bits, for at most 0.1 dB"
    yield Claim(claim, rule, "PSNR within 0.1 dB, bits -6.3%", measured, [growth <= -5, gain >= -0.1], notes)
    gain, _, measured = change("correlation", "ncc")
    yield Claim(
        "Plain correlation is unreliable.", "at least 3 dB under NCC", "stated in words", measured, [gain <= -3], notes
    )
    sizes = [f"{size}x{size}" for size in SIZES]
    yield Claim(
        "Smaller blocks predict better and cost more bits.",
        "PSNR and bits both fall at each doubling from 4 to 64",
        "stated in words",
        f"{listed(psnr[sizes].to_dict(), ' dB')}; bits from {bits[sizes[0]]:.0f} to {bits[sizes[-1]]:.0f}",
        [psnr[sizes].is_monotonic_decreasing, bits[sizes].is_monotonic_decreasing],
        notes,
    )
    half, quarter = change("half", "whole")[0], change("quarter", "half")[0]
    claim, rule = (
        "Finer vectors predict better, with diminishing returns.",
        "both steps gain, and the second gains less",
    )
    measured = listed({"half": half, "quarter": quarter}, " dB")
    yield Claim(claim, rule, "stated in words", measured, [half > 0 and quarter > 0, quarter < half], notes)


def _predictors(pair: Pair) -> dict[str, Callable[[], Array]]:
    frame, past, older, future = pair.first, pair.second, pair.after[0], pair.before[0]
    blocks = estimate(frame, past, "block-matching", subpixel=2)

    def sprite() -> Array:
        mosaic = Sprite(older, margin=64)
        mosaic.add(past)
        return mosaic.add(frame).frame

    return {
        "Blocks": lambda: predict(past, blocks),
        "Overlapped": lambda: overlapped(past, blocks),
        "Control grid": lambda: control_grid(past, blocks),
        "Bi-directional": lambda: references.bidirectional(frame, past, future, subpixel=2).frame,
        "Two references": lambda: references.multi_reference(frame, [past, older], subpixel=2).frame,
        "Global, then local": lambda: references.two_stage(frame, past, subpixel=2).frame,
        "Global or local": lambda: references.global_or_local(frame, past, subpixel=2).frame,
        "Sprite alone": sprite,
    }


def _predicted(pair: Pair) -> dict[str, float]:
    return {name: decibels(squared_error(pair.first, predicted())) for name, predicted in _predictors(pair).items()}


def compensation(results: Results, notes: list[str]) -> Findings:
    rows = [
        (clip, name, value)
        for clip in results.datasets["clips"].sequences
        for pair in results.pairs("clips", clip)
        if pair.before and pair.after
        for name, value in results.stored(_predicted, pair).items()
    ]
    psnr = pd.DataFrame(rows, columns=["clip", "Prediction", "dB"]).pivot_table("dB", "Prediction", "clip", sort=False)
    gains = psnr.mean(axis=1) - psnr.loc["Blocks"].mean()
    caption = "PSNR (dB) of each form of compensation, with 16x16 blocks at half pixels, and its mean gain over blocks."
    yield Table("compensation", caption, psnr.assign(Gain=gains), "higher", 2, notes=notes)
    for name, subject in {
        "Overlapped": "Overlapping the blocks",
        "Bi-directional": "Bi-directional prediction",
        "Two references": "A second reference",
        "Global, then local": "Global compensation before the local one",
    }.items():
        claim, rule = f"{subject} improves on plain blocks.", "a mean gain of at least 0.2 dB"
        yield Claim(claim, rule, "stated in words", f"PSNR {gains[name]:+.2f} dB", [gains[name] >= 0.2], notes)


def global_fits(results: Results) -> Findings:
    truth = next(results.pairs("composite", "original")).truth
    assert truth is not None
    background = np.nanmedian(truth, axis=(0, 1))
    flows = {name: next(results.flows("composite", "original", name)).flow for name in FITS}
    errors = pd.Series({name: np.linalg.norm(flow - background, axis=2).mean() for name, flow in flows.items()})
    share = 100 * (np.linalg.norm(truth - background, axis=2) > 1).mean()
    caption = f"An affine fit's distance from the background's motion; {share:.0f}% of the picture moves otherwise."
    yield Table("global-fits", caption, errors.rename_axis("Fit").to_frame("Error (px)"), "lower", 3)
    for claim, plain, robust in (
        ("Robust fits to a field resist a moving object.", "least-squares", ["tukey", "lmeds", "lts", "helmholtz"]),
        ("A truncated quadratic makes the direct fit resist it.", "plain levenberg-marquardt", ["levenberg-marquardt"]),
    ):
        measured = listed(errors[[plain, *robust]].to_dict(), " px")
        yield Claim(
            claim, "under half the plain fit's error", "stated in words", measured, errors[robust] < errors[plain] / 2
        )
