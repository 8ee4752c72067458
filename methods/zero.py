"""The baseline of every table."""

import numpy as np

from pelbench import Result, method
from pelbench.core.types import Array


@method(label="No motion", family="baseline", exempt={"motion": "it never reports motion"})
def zero(first: Array, second: Array) -> Result:
    """No motion anywhere: the baseline that every method should beat. It predicts a frame by copying the other one."""
    return Result(np.zeros((*first.shape, 2), np.float32), counters={"vector_bits": 0})
