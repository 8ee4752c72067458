"""Section 6.2.1's experiment on Flower Garden, with Figures 16, 17 and 25."""

from itertools import islice

import pandas as pd

from pelbench import Result, estimate
from pelbench.coding.compensation import decibels, predict, squared_error
from pelbench.coding.vectors import side_bits
from pelbench.report import Claim, Figure, Findings, Results, Table
from pelbench.report.figures import fields

from ..margins import SIMILAR_DB

STEP, START, REFERENCE = 4, 3, 223  # the pairs are frames 3 and 7, 7 and 11, ... and among them 223 and 227
WEIGHTS = (10, 30, 100, 300, 1000, 3000)
CLIP = {"dataset": "clips", "names": ["flower"], "originals": True, "step": STEP, "start": START, "count": None}
RUN = {
    "datasets": {"flower": CLIP | {"substitute": {"dataset": "panning", "step": STEP, "count": 1}}},
    "metrics": [],
}
OTHER_FRAMES = (
    "The survey takes frames 223 and 227, which we have once the dataset xiph has downloaded flower_cif. Until then we"
    " take two other frames, four apart."
)
BITS = (
    "The survey gives neither its range nor its code for the vectors. We search ±31, which covers the tree's motion,"
    " and count Exp-Golomb codes of differences from the median."
)


def flower(results: Results) -> Findings:
    ((name, sequence),) = results.datasets["flower"].sequences.items()
    index = (REFERENCE - START) // STEP
    is_theirs = sequence.length > index
    pair = next(islice(results.pairs("flower", name), index if is_theirs else 0, None))
    notes = ([BITS] if is_theirs else [BITS, OTHER_FRAMES]) + results.caveats("flower")

    def match(criterion: str, weight: float | None = None) -> Result:
        return estimate(pair.first, pair.second, "block-matching", criterion=criterion, weight=weight, search_range=31)

    found = {"SSD": match("ssd"), "SAD": match("sad")}
    found |= {f"Regularised, λ={weight}": match("regularised", weight) for weight in WEIGHTS}
    psnr = pd.Series(
        {row: decibels(squared_error(pair.first, predict(pair.second, each))) for row, each in found.items()}
    )
    bits = pd.Series({row: side_bits(each) for row, each in found.items()})
    table = pd.DataFrame({"PSNR (dB)": psnr, "Vector bits": bits}).rename_axis("Criterion")
    yield Table(
        "flower", "Flower Garden, predicted from four frames before.", table, digits={"PSNR (dB)": 2}, notes=notes
    )

    harmless = [row for row in list(found)[2:] if psnr[row] >= psnr["SSD"] - 0.1]
    regular = harmless[-1] if harmless else list(found)[2]
    changes = {
        f"{after} against {before}": (psnr[after] - psnr[before], 100 * (bits[after] / bits[before] - 1))
        for after, before in (("SSD", "SAD"), (regular, "SSD"))
    }
    table = pd.DataFrame(changes, ["PSNR (dB)", "Vector bits (%)"]).T.rename_axis("Criteria")
    caption = "Flower Garden: the change from one criterion to another."
    yield Table("flower-changes", caption, table, digits={"PSNR (dB)": 2, "Vector bits (%)": 1}, notes=notes)

    stand_in, measured = not is_theirs, "PSNR {:+.2f} dB, bits {:+.1f}%"
    (gain, growth), regularised = changes.values()
    yield Claim(
        "SSD predicts a little better than SAD, with costlier vectors.",
        f"0 to {SIMILAR_DB} dB more, and more bits",
        "PSNR +0.16 dB, bits +1.9%",
        measured.format(gain, growth),
        [0 < gain < SIMILAR_DB, growth > 0],
        notes,
        section="6.2.1",
        stand_in=stand_in,
    )
    gain, growth = regularised
    yield Claim(
        "Regularisation saves vector bits at almost no loss.",
        "some λ, which the survey does not give, saves 5% of the bits and loses at most 0.1 dB",
        "PSNR within 0.1 dB, bits -6.3%",
        f"{regular}: {measured.format(gain, growth)}",
        [growth <= -5 and gain >= -0.1],
        notes,
        section="6.2.1",
        stand_in=stand_in,
    )

    shown = ["SSD", "SAD", regular]
    figure, all_axes = fields.picture_panels(shown, pair.first.shape)
    for axes, row in zip(all_axes, shown, strict=True):
        fields.needles(axes, pair.first, found[row].flow, gain=1)
    caption = (
        "After Figures 16 and 17: the vectors of three criteria. λ weighs a vector's distance from its neighbours."
    )
    yield Figure("vector-fields", caption, figure)
    prediction = predict(pair.second, found["SSD"])
    figure, (left, right) = fields.picture_panels(["Prediction", "Its error"], pair.first.shape)
    fields.show_frame(left, prediction)
    right.imshow(pair.first - prediction.astype(float), cmap="gray", vmin=-100, vmax=100)
    caption = "After Figure 25: the prediction by SSD's vectors, and its error from −100 (black) to 100 levels."
    yield Figure("prediction", caption, figure)
