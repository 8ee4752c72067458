"""Section 5: the operations that the paper counts, and the time that they take."""

import time
import timeit
from collections.abc import Callable

import numpy as np
import pandas as pd

from pelbench import Pair
from pelbench.coding.compensation import luma_bytes
from pelbench.methods.block.inspection import search_path
from pelbench.report import Claim, Findings, Table
from pelbench.report.claims import listed

from . import scalar

# Operations for each pixel in the encoder and in the decoder, and the savings that the text claims.
OPERATIONS = {"Full search": (4356, 2), "Three-step": (132, 2), "Gradient descent": (316, 2), "Adaptive": (15, 15)}
SAVINGS = {"Full search": 220, "Three-step": 9, "Gradient descent": 21}
# The paper's searches: the pattern, the block's side and the reach of Table 1's steps.
SEARCHES = {
    "Full search": ("full", 8, 16),
    "Three-step": ("three-step", 8, 15),
    "Gradient descent": ("gradient-descent", 3, 15),
}
FOR_EACH_POSITION = 4  # operations for each pixel
RATIO, TIMES = "Operations over Adaptive's", "Time over Adaptive's"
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
    }
    seconds = {name: timeit.repeat(run, timer=time.thread_time, number=1, repeat=12) for name, run in encoders.items()}
    return {name: 1e9 * min(each) / frame.size for name, each in seconds.items()}


def _most_positions(search: str, size: int, reach: int) -> int:
    """On a slope that draws the search diagonally to the end of its range."""
    slope = (255 - 2 * np.indices((64, 64)).sum(axis=0)).astype(np.uint8)
    return len(search_path(0 * slope, slope, 24, 24, search=search, block_size=size, search_range=reach))


def operations(pair: Pair) -> Findings:
    table = pd.DataFrame.from_dict(OPERATIONS, "index", columns=["Encoder operations", "Decoder operations"])
    counts = pd.Series({name: FOR_EACH_POSITION * _most_positions(*search) for name, search in SEARCHES.items()})
    table.insert(1, "Counted in our search", counts)
    table.insert(2, "Encoder (ns)", pd.Series(_nanoseconds(pair)))
    table.insert(3, TIMES, table["Encoder (ns)"] / table["Encoder (ns)"]["Adaptive"])
    table.insert(1, RATIO, table["Encoder operations"] / OPERATIONS["Adaptive"][0])
    caption = "The paper's operations for each pixel, beside our count and our time. All are of the worst case."
    digits = dict.fromkeys(table, 0) | dict.fromkeys([RATIO, TIMES, "Encoder (ns)"], 2)
    yield Table("operations", caption, table.rename_axis("Method"), digits=digits, notes=[SCALAR])
    counted = table[RATIO].to_dict()
    claim = "The savings in the text follow from the paper's operation counts."
    yield Claim.near(claim, SAVINGS, counted, relative=0.1, section="5.1", stand_in=False)

    speeds = table[TIMES][list(SAVINGS)]
    yield Claim(
        "The adaptive encoder is nearly 220 times faster than full search, 21 times faster than gradient descent and"
        " nearly 9 times faster than three-step search.",
        "in the worst case, which the paper counts, each ratio of times is at least half the claimed one",
        listed(SAVINGS, " times"),
        listed(speeds, " times"),
        speeds >= pd.Series(SAVINGS) / 2,
        SCALAR,
        section="5.1",
        stand_in=False,
    )
