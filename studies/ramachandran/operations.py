"""Section 5: the operations that the paper counts, and the time that they take."""

import time
import timeit
from collections.abc import Callable

import numpy as np
import pandas as pd

from pelbench import Pair
from pelbench.coding.compensation import luma_bytes
from pelbench.report import Claim, Findings, Reading, Table
from pelbench.report.claims import listed

from . import scalar

# Operations for each pixel in the encoder and in the decoder, and the savings that the text claims.
OPERATIONS = {"Full search": (4356, 2), "Three-step": (132, 2), "Gradient descent": (316, 2), "Adaptive": (15, 15)}
SAVINGS = {"Full search": 220, "Three-step": 9, "Gradient descent": 21}
SCALAR = (
    "Times are of the four encoders in equally plain code, at whole pixels and without vector instructions, as the"
    " paper counts them. They depend on the processor."
)


def _nanoseconds(pair: Pair) -> dict[str, float]:
    """For each pixel, on one thread."""
    frame, past = luma_bytes(pair.first, pair.second)
    reference, errors, field = np.pad(past, scalar.MARGIN, "edge"), np.zeros(frame.shape, int), np.zeros(frame.shape)
    large, small = (np.zeros((frame.shape[0] // size, frame.shape[1] // size, 2), int) for size in (8, 3))
    gains = 1e-5 * np.exp(-(np.arange(511) ** 2) / 2e4)
    encoders: dict[str, Callable[[], None]] = {
        "Full search": lambda: scalar.full_search(frame, reference, 8, large),
        "Three-step": lambda: scalar.three_step(frame, reference, 8, large),
        "Gradient descent": lambda: scalar.gradient_descent(frame, reference, 3, small, True),
        "Adaptive": lambda: scalar.adaptive(frame, reference, frame, errors, field, gains),
        "as it runs": lambda: scalar.gradient_descent(frame, reference, 3, small, False),
    }
    seconds = {name: timeit.repeat(run, timer=time.thread_time, number=1, repeat=12) for name, run in encoders.items()}
    return {name: 1e9 * min(each) / frame.size for name, each in seconds.items()}


def operations(pair: Pair) -> Findings:
    table = pd.DataFrame.from_dict(OPERATIONS, "index", columns=["Encoder operations", "Decoder operations"])
    times = pd.Series(_nanoseconds(pair))
    table.insert(1, "Encoder (ns)", times)
    caption = "The paper's operations for each pixel, beside our time for each pixel. Both are of the worst case."
    yield Table("operations", caption, table.rename_axis("Method"), notes=[SCALAR])
    counted = (table["Encoder operations"] / OPERATIONS["Adaptive"][0]).to_dict()
    claim = "The savings in the text follow from the paper's operation counts."
    yield Claim.near(claim, SAVINGS, counted, relative=0.1, section="5.1", stand_in=False)

    ratios, claimed = times / times["Adaptive"], pd.Series(SAVINGS)
    worst = ratios[claimed.index]
    usual = worst.mask(worst.index == "Gradient descent", ratios["as it runs"])
    yield Claim(
        "The adaptive encoder is many times faster than each block search.",
        "the ratio of times is at least half the claimed one",
        listed(SAVINGS, " times"),
        note=SCALAR,
        section="5.1",
        readings={
            name: Reading(listed(each, " times"), each >= claimed / 2)
            for name, each in {"Table 1's worst case": worst, "Descent that stops at its minimum": usual}.items()
        },
        stand_in=False,
    )
