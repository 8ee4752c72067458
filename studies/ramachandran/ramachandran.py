"""Ramachandran, Krishnan, Wu and He's adaptive estimator, which minimises Rényi's entropy of the error."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from pelbench import Pair, Result, study
from pelbench.coding.compensation import predict
from pelbench.core.sequences import estimates
from pelbench.core.types import Array
from pelbench.metrics.prediction import positions, psnr
from pelbench.report import Claim, Figure, Findings, Reading, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import fields, plots

from ..drawing import colours_of
from ..margins import BETTER_PERCENT, BETTER_RATIO, MUCH_DB, SIMILAR_DB
from .operations import operations

BLOCKS = {"method": "block-matching", "block_size": 8}
# Each row of the paper: a search at its range and at half of it, and the adaptive method under each reading of σ, with
# the rates of benchmarks/renyi_constants.py.
READINGS: dict[str, dict[str, dict[str, Any]]] = {
    "Full search": {f"±{reach}": BLOCKS | {"search_range": reach} for reach in (16, 8)},
    "Three-step": {f"±{reach}": BLOCKS | {"search": "three-step", "search_range": reach} for reach in (15, 7)},
    "Gradient descent": {
        f"±{reach}": BLOCKS | {"search": "gradient-descent", "block_size": 3, "search_range": reach}
        for reach in (16, 8)
    },
    "Adaptive": {
        "σ the variance": {"method": "renyi-adaptive", "sigma": "variance", "rate": 1000},
        "σ the deviation": {"method": "renyi-adaptive", "sigma": "deviation", "rate": 1, "threshold": 0.3},
        "σ fixed": {"method": "renyi-adaptive"},
    },
}
STATED_RANGE = {"Full search": "±16", "Three-step": "±15", "Gradient descent": "±16"}
METHODS = {f"{row}, {reading}": each for row, readings in READINGS.items() for reading, each in readings.items()}
METHODS |= {
    "No motion": {"method": "zero"},
    "Adaptive, LMS": {"method": "renyi-adaptive", "rule": "lms"},
    "Repaired": {"method": "renyi-gradient"},
    "Repaired, LMS": {"method": "renyi-gradient", "rule": "lms"},
}
FULL = "Full search, ±16"
SHORTCUTS = {
    name: BLOCKS | {"search": name, "search_range": 16, "label": name.replace("-", " ").capitalize()}
    for name in ("partial-distortion", "successive-elimination", "winner-update")
}
CLIPS = ["miss-america", "coastguard", "suzie", "foreman"]
STEPS = {10: 3, 5: 6, 2: 15}  # frames a second, and the step that gives them
# Tables 5 to 7, in the order of CLIPS.
PUBLISHED = {
    "Full search": {10: (38.93, 28.77, 34.3, 29.9), 5: (38.13, 27.16, 32.07, 27.3), 2: (36.93, 25.03, 29.35, 23.07)},
    "Three-step": {10: (35.96, 26.45, 28.51, 23.92), 5: (33.68, 22.49, 25.9, 21.3), 2: (28.39, 20.75, 23.03, 18.05)},
    "Gradient descent": {
        10: (31.5, 25.04, 23.9, 20.64),
        5: (29.53, 23.01, 22.41, 19.02),
        2: (26.26, 21.21, 20.49, 16.59),
    },
    "Adaptive": {10: (32.3, 21.83, 26.2, 21.72), 5: (29.19, 20.19, 23.18, 18.84), 2: (25.81, 18.66, 20.2, 16.18)},
}
RANGE = (
    "Section 6 gives the range as 16x16, and section 5.1 counts that as ±16, or ±15 in steps. The tables also have"
    " half of that range, which decides no verdict."
)
SIGMA = (
    "Equation 25 calls σ the error's variance and uses it as its deviation. The paper gives no rate, so each reading"
    " has the best one on Coastguard."
)
ORIGINALS = (
    "Miss America has no copy, and ours of Suzie has 20 of its 150 frames. Their figures are tested once the dataset"
    " xiph has downloaded the originals."
)
# The frames at the lower rates are among those at 10 fps, so each clip is read once.
DATASET = "10 fps"
VIDEO = {"dataset": "clips", "names": CLIPS, "originals": True, "size": [176, 144], "step": STEPS[10], "count": None}
STAND_IN = {"dataset": "panning", "step": STEPS[10], "count": None}


@study(
    title="Ramachandran: adaptive estimation by Rényi's entropy",
    paper="ramachandran",
    # Thousands of pairs, each done in a millisecond, would cost far more as cells than in the study's own loop.
    runs=[
        {"methods": METHODS | SHORTCUTS, "metrics": []},
        {"datasets": {DATASET: VIDEO | {"substitute": STAND_IN}}, "metrics": []},
    ],
)
def ramachandran(results: Results) -> Findings:
    """Prediction against frame rate, error images and operation counts, always beside no motion at all."""
    clips, notes = results.datasets[DATASET].sequences, results.caveats(DATASET)
    whole = [clip for clip in CLIPS if clip in ("coastguard", "foreman") or (clip in clips and not clips[clip].note)]
    if whole != CLIPS:
        notes.append(ORIGINALS)
    pairs = {clip: list(results.pairs(DATASET, clip)) for clip in clips}
    ours = {rate: _measured(results, pairs, rate, METHODS)[0] for rate in STEPS}
    yield from tables(results, ours, notes)
    yield from published_figures(ours, whole, notes)
    yield from leads(ours, notes)
    yield from shortcuts(results, pairs)
    clip = "suzie" if "suzie" in clips else "panning"
    yield from error_images(clip, pairs[clip], notes)
    yield from operations(pairs["foreman" if "foreman" in clips else clip][0])


def _estimates(pairs: list[Pair], variant: dict[str, Any]) -> Iterator[tuple[Pair, Result]]:
    parameters = {name: value for name, value in variant.items() if name not in ("method", "label")}
    return estimates(variant["method"], parameters, pairs)


def _means(frames: list[Array], variants: dict[str, dict[str, Any]]) -> dict[str, list[float]]:
    """Each variant's PSNR, and the positions that it tries for a block, with each frame predicted from the last."""
    pairs, means = [Pair(frame, past) for past, frame in pairwise(frames)], {}
    for name, variant in variants.items():
        scores = [(psnr(pair, result), positions(pair, result)) for pair, result in _estimates(pairs, variant)]
        means[name] = pd.DataFrame(scores, dtype=float).mean().tolist()
    return means


def _measured(
    results: Results, pairs: dict[str, list[Pair]], rate: int, variants: dict[str, dict[str, Any]]
) -> list[pd.DataFrame]:
    """The PSNR and the positions at a frame rate, each as methods by clips."""
    means = {}
    for clip, own in pairs.items():
        frames = [own[0].second, *(pair.first for pair in own)]
        means[clip] = results.stored(_means, frames[:: STEPS[rate] // STEPS[10]], variants)
    return [pd.DataFrame(means).map(itemgetter(place)) for place in (0, 1)]


def tables(results: Results, ours: dict[int, pd.DataFrame], notes: list[str]) -> Findings:
    for rate, measured in ours.items():
        paper = pd.DataFrame({f"{row}, published": each[rate] for row, each in PUBLISHED.items()}, CLIPS).T
        table = pd.concat([paper, measured]).rename_axis("Method")
        groups = {
            name: row if (row := name.split(",")[0]) in PUBLISHED and "LMS" not in name else "Not in the paper"
            for name in table.index
        }
        caption = f"Y-PSNR (dB) of the prediction at {rate} frames a second."
        yield Table(f"psnr-{rate}-fps", caption, table, digits=2, groups=groups, notes=[RANGE, SIGMA, *notes])
    drawn = [*(f"{row}, {next(iter(readings))}" for row, readings in READINGS.items()), *list(METHODS)[-4:]]
    curves = {rate: each.loc[drawn].stack() for rate, each in ours.items()}
    points = pd.concat(curves, names=["Frames a second", "Method", "Clip"]).rename("Y-PSNR (dB)").reset_index()
    figure = plots.curves(
        points, "Frames a second", "Y-PSNR (dB)", "Method", "Clip", columns=4, colours=colours_of(results, drawn)
    )
    caption = "Prediction against frame rate. Repaired is our change, which puts the spatial gradient into the update."
    yield Figure("psnr", caption, figure)


def published_figures(ours: dict[int, pd.DataFrame], clips: list[str], notes: list[str]) -> Findings:
    def gaps(row: str, method: str) -> pd.Series:
        found = [(clip, rate) for clip in clips for rate in STEPS if clip in ours[rate]]
        return pd.Series([ours[rate][clip][method] - PUBLISHED[row][rate][CLIPS.index(clip)] for clip, rate in found])

    summaries = {}

    def reading(row: str, method: str, judged: bool) -> Reading:
        differences = gaps(row, method)
        close, least, largest = differences.abs() <= 1, differences.min(), differences.max()
        summaries[method if method.startswith(row) else f"{method}, against the published {row}"] = (
            len(close),
            close.sum(),
            least,
            largest,
        )
        text = f"{close.sum()} of {len(close)} figures are close, and ours lie {least:+.1f} to {largest:+.1f} dB off"
        return Reading(text, close if judged else ())

    for row, figures in PUBLISHED.items():
        claim = f"{row} has its published Y-PSNR at 10, 5 and 2 fps."
        rule = "each figure within 1 dB, unless no motion is too"
        published = listed({clip: figures[10][CLIPS.index(clip)] for clip in clips}, " dB") + " at 10 fps"
        still = gaps(row, "No motion")
        if still.empty:
            yield Claim(claim, rule, published, note=notes, section="6")
            continue
        judged, evidence = not (still.abs() <= 1).all(), ["gaps", *(f"psnr-{rate}-fps" for rate in STEPS)]
        if judged and row in STATED_RANGE:
            found = reading(row, f"{row}, {STATED_RANGE[row]}", judged)
            yield Claim(claim, rule, published, *found, [RANGE, *notes], section="6", evidence=evidence)
            continue
        readings = {name: reading(row, f"{row}, {name}", judged) for name in READINGS[row]}
        caveats = [SIGMA if row == "Adaptive" else RANGE, *notes]
        if not judged:
            readings["No motion"] = reading(row, "No motion", judged)
            caveats.append("No motion at all has these figures too, so they say nothing about the method.")
        yield Claim(claim, rule, published, note=caveats, section="6", readings=readings, evidence=evidence)
    if summaries:
        table = pd.DataFrame(summaries, ["Figures", "Within 1 dB", "Least gap (dB)", "Largest gap (dB)"]).T
        caption = f"Our Y-PSNR less the published one, at the three rates, on {' and '.join(clips)}."
        yield Table(
            "gaps",
            caption,
            table.rename_axis("Method"),
            digits=dict(zip(table, (0, 0, 1, 1), strict=True)),
            notes=notes,
        )


def leads(ours: dict[int, pd.DataFrame], notes: list[str]) -> Findings:
    every = list(ours[10].columns)
    unseen = [clip for clip in every if clip != "coastguard"]
    rows = {}

    def lead(method: str, other: str, clips: list[str]) -> pd.Series:
        gaps = {f"{rate} fps": each.loc[method] - each.loc[other] for rate, each in ours.items()}
        mean = pd.DataFrame(gaps).loc[clips].mean()
        rows[f"{method} over {other}{'' if clips == every else ' (without Coastguard)'}"] = mean
        return mean

    behind, gains = {}, {}
    for name in READINGS["Adaptive"]:
        gap = lead(f"Three-step, {STATED_RANGE['Three-step']}", f"Adaptive, {name}", every)
        moves = lead(f"Adaptive, {name}", "No motion", every) >= SIMILAR_DB
        behind[name] = Reading(listed(gap.round(2), " dB"), (gap <= 4) & moves)
        gain = lead(f"Adaptive, {name}", "No motion", unseen)
        gains[name] = Reading(listed(gain.round(2), " dB"), gain >= MUCH_DB)
    gain = lead("Repaired", "No motion", unseen)
    caption = "One method's lead in Y-PSNR (dB) over another, as the mean over the clips."
    yield Table("leads", caption, pd.DataFrame(rows).T.rename_axis("Lead"), digits=2, notes=[SIGMA, *notes])
    yield Claim(
        "The adaptive method is 3 dB under three-step search.",
        f"over all clips, at most 4 dB under it and {SIMILAR_DB} dB over no motion, at each rate",
        "3 dB",
        note=[RANGE, SIGMA, *notes],
        section="6",
        readings=behind,
        evidence=["leads"],
    )
    rule = f"by at least {MUCH_DB} dB at each rate, over the clips but Coastguard, on which its constants were chosen"
    claim = "The adaptive method predicts significantly better than no motion."
    yield Claim(claim, rule, "an improvement", note=[SIGMA, *notes], readings=gains, ours=True, evidence=["leads"])
    claim = "With the spatial gradient in its update, it predicts significantly better than no motion."
    found = listed(gain.round(2), " dB"), gain >= MUCH_DB
    yield Claim(claim, rule, "an improvement", *found, notes, ours=True, evidence=["leads"])


def shortcuts(results: Results, pairs: dict[str, list[Pair]]) -> Findings:
    notes = results.caveats(DATASET)
    quality, tried = _measured(results, pairs, 2, {FULL: METHODS[FULL]} | SHORTCUTS)
    work = tried.mean(axis=1)
    savings = 100 * (1 - work / work[FULL])
    table = quality.assign(**{"Positions": work, "Saved (%)": savings}).rename_axis("Search")
    caption = "Full search and its exact shortcuts at 2 frames a second: Y-PSNR (dB), and the positions for each block."
    yield Table(
        "shortcuts", caption, table, digits=dict.fromkeys(quality, 3) | {"Positions": 1, "Saved (%)": 2}, notes=notes
    )
    # No loss follows from how they are built. What can fail is the saving.
    is_exact = (quality - quality.loc[FULL]).abs().max(axis=1, skipna=False) < 0.001
    saved = savings[["successive-elimination", "winner-update"]]
    yield Claim(
        "Fast full searches reduce the computation without sacrificing the prediction.",
        f"each evaluates {BETTER_PERCENT}% fewer positions than full search, and is within 0.001 dB of it on each clip",
        "stated in words",
        listed(saved.rename(results.title), "% fewer positions"),
        (saved >= BETTER_PERCENT) & is_exact[saved.index],
        ["Partial distortion saves work within each position, which we do not count.", *notes],
        section="2.2",
    )


def _last_error(pairs: list[Pair], method: str) -> Array:
    *_, (pair, result) = _estimates(pairs, METHODS[method])
    return pair.first - predict(pair.second, result).astype(float)


def error_images(clip: str, pairs: list[Pair], notes: list[str]) -> Findings:
    frame = pairs[-1].first
    errors = {name: _last_error(pairs, f"Adaptive, {name}") for name in [*READINGS["Adaptive"], "LMS"]}
    errors["No motion"] = _last_error(pairs, "No motion")
    variances = {name: float(error.var()) for name, error in errors.items()}
    likeness = {name: abs(np.corrcoef(error.ravel(), frame.ravel())[0, 1]) for name, error in errors.items()}
    labels = {name: f"Rényi, {name}" if name in READINGS["Adaptive"] else name for name in errors}
    titles = [
        f"The frame of {clip}\n ",
        *(f"{labels[name]}\nerror's variance {variances[name]:.0f}" for name in errors),
    ]
    figure, all_axes = fields.picture_panels(titles, frame.shape, 3)
    fields.show_frame(all_axes[0], frame)
    for axes, error in zip(all_axes[1:], errors.values(), strict=True):
        axes.imshow(error, cmap="gray", vmin=-50, vmax=50)
    caption = "The last frame's prediction error at 10 fps, from −50 (black) to 50 levels, by Rényi's rule and by LMS."
    yield Figure("error-images", caption, figure)
    table = pd.DataFrame({"Variance": variances, "Correlation with the frame": likeness}).rename(labels)
    caption = "The variance of each of those errors, and the size of its correlation with the frame."
    yield Table(
        "error-images",
        caption,
        table.rename_axis("Rule"),
        digits={"Variance": 0, "Correlation with the frame": 3},
        notes=notes,
    )

    def compared(values: dict[str, float], holds: Callable[[float], bool]) -> dict[str, Reading]:
        others = {name: values[name] for name in ("LMS", "No motion")}
        return {
            name: Reading(listed({"Rényi": values[name], **others}), [holds(values[name])])
            for name in READINGS["Adaptive"]
        }

    notes = [SIGMA, "The paper does not say which frame it shows; we take the last.", *notes]
    yield Claim(
        "On Suzie, LMS leaves an error of smaller variance than Rényi's rule.",
        f"Rényi's is at least {BETTER_RATIO} times as large",
        "smaller",
        note=notes,
        section="3",
        readings=compared(variances, lambda variance: variance > BETTER_RATIO * variances["LMS"]),
    )
    yield Claim(
        "On Suzie, Rényi's error image holds less of the picture than LMS's.",
        f"the errors of LMS and of no motion correlate with the frame at least {BETTER_RATIO} times as strongly",
        "shown in pictures",
        note=notes,
        section="3",
        readings=compared(likeness, lambda size: BETTER_RATIO * size < min(likeness["LMS"], likeness["No motion"])),
    )
