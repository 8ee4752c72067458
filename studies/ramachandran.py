"""Ramachandran, Krishnan, Wu and He's adaptive estimator, which minimises Rényi's entropy of the error."""

import timeit
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pelbench import estimate, study
from pelbench.coding.compensation import predict
from pelbench.report import Claim, Figure, Results, Table, fields, plots
from pelbench.report.claims import listed

Findings = Iterator[Table | Figure | Claim]

BLOCKS = {"method": "block-matching", "block_size": 8, "search_range": 16}
METHODS: dict[str, dict[str, Any]] = {
    "Full search": BLOCKS,
    "Three-step": BLOCKS | {"search": "three-step"},
    "Gradient descent": BLOCKS | {"search": "gradient-descent", "block_size": 3},
    "Adaptive": {"method": "renyi-adaptive"},
    "No motion": {"method": "zero"},
    "Adaptive, LMS": {"method": "renyi-adaptive", "rule": "lms"},
    "Repaired": {"method": "renyi-gradient"},
    "Repaired, LMS": {"method": "renyi-gradient", "rule": "lms"},
}
CLIPS = ["coastguard", "suzie", "foreman"]
STEPS = {10: 3, 5: 6, 2: 15}  # frames a second, and the step that gives them
# Tables 5 to 7, in the order of CLIPS.
PUBLISHED = {
    "Full search": {10: (28.77, 34.3, 29.9), 5: (27.16, 32.07, 27.3), 2: (25.03, 29.35, 23.07)},
    "Three-step": {10: (26.45, 28.51, 23.92), 5: (22.49, 25.9, 21.3), 2: (20.75, 23.03, 18.05)},
    "Gradient descent": {10: (25.04, 23.9, 20.64), 5: (23.01, 22.41, 19.02), 2: (21.21, 20.49, 16.59)},
    "Adaptive": {10: (21.83, 26.2, 21.72), 5: (20.19, 23.18, 18.84), 2: (18.66, 20.2, 16.18)},
}
# Operations for each pixel in the encoder and in the decoder, and the savings that the text claims.
OPERATIONS = {"Full search": (4356, 2), "Three-step": (132, 2), "Gradient descent": (316, 2), "Adaptive": (15, 15)}
SAVINGS = {"Full search": 220, "Three-step": 9, "Gradient descent": 21}
COPIES = "Our clips are compressed or converted copies scaled to QCIF, and Suzie has only 20 of its 150 frames."

DATASETS = {
    f"{rate} fps": {"dataset": "clips", "step": step, "count": None, "size": [176, 144], "sequences": CLIPS}
    | {"substitute": {"dataset": "panning", "step": step, "count": None}}
    for rate, step in STEPS.items()
}


@study(
    title="Ramachandran: adaptive estimation by Rényi's entropy",
    paper="ramachandran",
    runs=[{"methods": METHODS, "datasets": DATASETS, "metrics": ["psnr"]}],
)
def ramachandran(results: Results) -> Findings:
    """Prediction against frame rate, error images and operation counts, always beside no motion at all."""
    notes = results.caveats("10 fps") if results.is_substitute("10 fps") else [COPIES]
    yield from psnr(results, notes)
    yield from error_images(results, notes)
    yield from operations(results)


def psnr(results: Results, notes: list[str]) -> Findings:
    ours = {rate: results.by_sequence(f"{rate} fps", "psnr").loc[list(METHODS)] for rate in STEPS}
    for rate, measured in ours.items():
        paper = pd.DataFrame({name: each[rate] for name, each in PUBLISHED.items()}, CLIPS).T
        table = pd.concat([measured.add_suffix(", ours"), paper.add_suffix(", paper")], axis=1).sort_index(axis=1)
        caption = f"Y-PSNR (dB) of the prediction at {rate} frames a second. The last four rows are not in the paper."
        yield Table(f"psnr-{rate}-fps", caption, table.rename_axis("Method"), "higher", 2, notes=notes)
    points = pd.concat({rate: each.stack() for rate, each in ours.items()}, names=["Frames a second", "Method", "Clip"])
    figure = plots.curves(
        points.rename("Y-PSNR (dB)").reset_index(), "Frames a second", "Y-PSNR (dB)", "Method", "Clip"
    )
    yield Figure("psnr", "Prediction against frame rate.", figure)

    for name, each in PUBLISHED.items():
        # The two clips that we have whole.
        places = [(clip, rate) for clip in ("coastguard", "foreman") for rate in STEPS]
        published = {f"{clip} {rate}": each[rate][CLIPS.index(clip)] for clip, rate in places}
        measured = {f"{clip} {rate}": ours[rate][clip][name] for clip, rate in places if clip in ours[rate]}
        yield Claim.near(
            f"{name} has its published Y-PSNR at 10, 5 and 2 fps.", published, measured, absolute=1, note=notes
        )

    def lead(method: str, other: str) -> dict[str, float]:
        return {f"{rate} fps": (each.loc[method] - each.loc[other]).mean() for rate, each in ours.items()}

    behind = lead("Three-step", "Adaptive")
    checks = [gap <= 4 for gap in behind.values()]
    claim = "The adaptive method is only about 3 dB under three-step search."
    yield Claim(claim, "at most 4 dB under it at each rate", "about 3 dB", listed(behind, " dB"), checks, notes)
    for name, claim, source in (
        ("Adaptive", "The adaptive method predicts better than no motion.", "implied; the paper has no such row"),
        ("Repaired", "With the spatial gradient in its update, it predicts better than no motion.", "our own repair"),
    ):
        gains = lead(name, "No motion")
        checks = [gain >= 0.5 for gain in gains.values()]
        yield Claim(claim, "by at least 0.5 dB at each rate", source, listed(gains, " dB"), checks, notes)
    yield Claim(
        "The figures for Miss America hold.", "each within 1 dB", "32.3 dB at 10 fps", note="No copy could be found."
    )


def error_images(results: Results, notes: list[str]) -> Findings:
    clip = "suzie" if "suzie" in results.datasets["10 fps"].sequences else "panning"
    pairs, errors = list(results.pairs("10 fps", clip)), {}
    for name, rule in (("Rényi", "renyi"), ("LMS", "lms")):
        result = None
        for pair in pairs:
            result = estimate(pair.first, pair.second, "renyi-adaptive", previous=result, rule=rule)
        assert result is not None
        errors[name] = pairs[-1].first - predict(pairs[-1].second, result).astype(float)
    frame = pairs[-1].first
    errors["No motion"] = frame - pairs[-1].second.astype(float)
    variances = {name: error.var() for name, error in errors.items()}
    figure, all_axes = fields.picture_panels(
        [clip, *(f"{name}\nvariance {v:.1f}" for name, v in variances.items())], frame.shape
    )
    fields.show_frame(all_axes[0], frame)
    for axes, error in zip(all_axes[1:], errors.values(), strict=True):
        axes.imshow(error, cmap="gray", vmin=-50, vmax=50)
    yield Figure("error-images", "The last frame's prediction error at 10 fps, from −50 (black) to 50 levels.", figure)

    claim, rule = "On Suzie, LMS leaves an error of smaller variance than Rényi's rule.", "at least 5% smaller"
    yield Claim(claim, rule, "smaller", listed(variances), [variances["LMS"] <= 0.95 * variances["Rényi"]], notes)
    likeness = {name: abs(np.corrcoef(error.ravel(), frame.ravel())[0, 1]) for name, error in errors.items()}
    claim = "On Suzie, Rényi's error image holds less of the picture than LMS's."
    rule = "its correlation with the frame is at least a tenth smaller in size"
    yield Claim(claim, rule, "shown in pictures", listed(likeness), [likeness["Rényi"] <= 0.9 * likeness["LMS"]], notes)


def operations(results: Results) -> Findings:
    table = pd.DataFrame.from_dict(OPERATIONS, "index", columns=["Encoder operations", "Decoder operations"])
    clip = next(iter(results.datasets["10 fps"].sequences))
    pair = next(results.pairs("10 fps", clip))
    encoder = 1e9 * results.mean("10 fps", "seconds") / pair.first.size
    decoder = {"Adaptive": encoder["Adaptive"]}  # its decoder repeats the encoder's update
    for name in SAVINGS:
        parameters = dict(METHODS[name])
        rebuild = partial(
            predict, pair.second, estimate(pair.first, pair.second, parameters.pop("method"), **parameters)
        )
        decoder[name] = 1e9 * min(timeit.repeat(rebuild, number=1, repeat=10)) / pair.first.size
    table.insert(1, "Encoder (ns)", encoder)
    table["Decoder (ns)"] = pd.Series(decoder)
    caption = "The paper's operations for each pixel, beside our time for each pixel on one thread."
    yield Table(
        "operations",
        caption,
        table.rename_axis("Method"),
        notes=["Our block searches use vector instructions.", *results.time_caveats("10 fps")],
    )
    counted = (table["Encoder operations"] / OPERATIONS["Adaptive"][0]).to_dict()
    yield Claim.near(
        "The savings in the text follow from the paper's operation counts.", SAVINGS, counted, relative=0.1
    )
    ratios = {name: encoder[name] / encoder["Adaptive"] for name in SAVINGS}
    yield Claim(
        "The adaptive encoder is many times cheaper than each block search.",
        "the measured ratio of times is at least a quarter of the claimed saving",
        listed(SAVINGS, " times"),
        listed(ratios, " times"),
        [ratios[name] >= saving / 4 for name, saving in SAVINGS.items()],
        "The paper counts scalar operations; our block searches use vector instructions.",
    )
