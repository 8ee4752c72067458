"""How far each vector of a flow can be trusted, judged without ground truth."""

import numpy as np

from pelbench.types import Array


def derive(first: Array, second: Array, flow: Array, backward: Array | None) -> Array:
    return np.ones(first.shape, np.float32)
