from functools import partial
from pathlib import Path

import numpy as np

from pelbench import Pair, Sequence, dataset

SEED = Path("seed.txt")


def _pairs(shift):
    picture = np.random.default_rng(int(SEED.read_text())).integers(0, 256, (6, 8), np.uint8).repeat(4, 0).repeat(4, 1)
    frames = [np.roll(picture, shift * time, axis=1) for time in range(5)]
    truth = np.full((24, 32, 2), (shift, 0), np.float32)
    truth[:, -shift:] = np.nan
    left = np.indices((24, 32))[1] < 16
    for time in range(1, shift + 1):
        middle = np.roll(frames[time], 1, axis=1) if shift == 2 else None
        before = tuple(frames[:time]) if shift == 2 else ()
        yield Pair(*frames[time : time + 2], truth, middle, before, (frames[time + 2],), {"left": left})


@dataset(opt_in=True, built_in=True, paper="none")
def squares(*, largest: int = 1):
    """Random squares that move to the right."""
    for shift in range(1, largest + 1):
        yield Sequence(f"shift-{shift}", partial(_pairs, shift), (SEED,), (), note="drawn", length=shift)
