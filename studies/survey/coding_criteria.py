"""The criteria made for a coder: three frames for a wavelet (section 6.2.4), and rate with distortion (9.1.3)."""

import numpy as np
import pandas as pd

from pelbench import Pair, estimate
from pelbench.coding.compensation import decibels, predict
from pelbench.coding.transform import STEP_PER_WEIGHT
from pelbench.coding.vectors import side_bits
from pelbench.core.types import Array
from pelbench.methods.block.block_matching import three_frame_fields
from pelbench.report import Claim, Findings, Reading, Results, Table
from pelbench.report.claims import listed

from ..margins import BETTER_DB
from .compensation import RATES, Costs, costs, rate_against

HIGH_BAND = (
    "Our high band is the frame less the mean of its two predictions; the survey names no filter. Its own measure is"
    " the coding gain, to which the low band also contributes."
)
DECISIONS = {"Equation 76": "rate-distortion", "Equation 75": "coded"}


def _high_band_gain(pair: Pair) -> float:
    """By how many dB the joint vectors lower the energy of the frame less the mean of its two predictions."""
    references = pair.second, pair.before[-1]
    separate = [estimate(pair.first, each, "block-matching", criterion="ssd") for each in references]
    settings = {"search": "full", "criterion": "three-frame", "size": 16, "reach": 15}
    joint = three_frame_fields(pair.first, *references, None, settings)
    bands = [pair.first - np.mean(list(map(predict, references, fields)), axis=0) for fields in (separate, joint)]
    return decibels(np.mean(bands[1] ** 2)) - decibels(np.mean(bands[0] ** 2))


def three_frames(results: Results, notes: list[str]) -> Findings:
    firsts = {clip: next(results.pairs("clips", clip)) for clip in results.datasets["clips"].sequences}
    gains = pd.Series({clip: results.stored(_high_band_gain, pair) for clip, pair in firsts.items() if pair.before})
    caption = "How far vectors found jointly on three frames lower the high band's energy."
    yield Table(
        "three-frames", caption, gains.astype(float).rename_axis("Clip").to_frame("Gain (dB)"), digits=2, notes=notes
    )
    yield Claim(
        "Vectors found jointly on three frames suit a temporal wavelet better than two fields of least SSD.",
        f"the high band's energy is {BETTER_DB} dB lower on each clip",
        "proved optimal",
        listed(gains, " dB"),
        gains >= BETTER_DB,
        [HIGH_BAND, *notes],
        section="6.2.4",
        evidence=["three-frames"],
    )


def _decided(frame: Array, reference: Array, criterion: str) -> Costs:
    def predicted(step: int) -> tuple[Array, float]:
        weight = step / STEP_PER_WEIGHT
        result = estimate(frame, reference, "block-matching", subpixel=4, criterion=criterion, weight=weight)
        return predict(reference, result), side_bits(result)

    return costs(frame, predicted)


def _middle(frame: Array) -> Array:
    top, left = (len(frame) - 144) // 2, (frame.shape[1] - 176) // 2
    return frame[top : top + 144, left : left + 176].copy()


def decisions(results: Results, notes: list[str]) -> Findings:
    rates = {}
    for clip in results.datasets["clips"].sequences:
        pair = next(results.pairs("clips", clip))
        frames = _middle(pair.first), _middle(pair.second)
        plain, *others = (results.stored(_decided, *frames, c) for c in ("sad", *DECISIONS.values()))
        rates[clip] = [rate_against(plain, each) for each in others]
    table, notes = pd.DataFrame(rates, pd.Index(DECISIONS, name="Criterion")), [RATES, *notes]
    means = table.mean(axis=1)
    caption = "Bjøntegaard rate (%) against plain SAD: full search at quarter pixels, on 176x144 pixels of one pair."
    yield Table("decisions", caption, table.assign(Mean=means), "lower", 1, notes=notes)
    approximate, true = means
    excess, share = 100 * ((100 + approximate) / (100 + true) - 1), 100 * approximate / true
    closeness = pd.Series({"Its rate beyond equation 75's": excess, "Its share of equation 75's saving": share})
    caption = "How close equation 76 comes to equation 75, from their mean rates."
    yield Table("decisions-gap", caption, closeness.rename_axis("Equation 76").to_frame("Percent"), digits=1)
    yield Claim(
        "Equation 76 is a good approximation of equation 75, which codes every candidate.",
        "it saves over plain SAD, and costs under 10% more than equation 75, or has half of that one's saving",
        "stated in words",
        note=["The survey does not say what good means.", *notes],
        section="9.1.3",
        readings={
            "Close in rate": Reading(f"rate {excess:+.1f}%", [approximate < 0 and excess < 10]),
            "Most of the saving": Reading(f"{share:.1f}% of it", [approximate < 0 and share >= 50]),
        },
    )
