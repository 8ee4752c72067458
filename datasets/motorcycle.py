"""A real stereo pair with measured disparity, as a test of large motion."""

from collections.abc import Iterator

import numpy as np

from pelbench import Pair, Sequence, dataset
from pelbench.formats.images import read_image

from .layers import bundled


@dataset(label="Motorcycle", paper="scharstein2014", built_in=True, track="large motion")
def motorcycle() -> list[Sequence]:
    """One real stereo pair of a motorcycle, in which everything moves left by 7 to 60 pixels.

    It is from the Middlebury 2014 stereo set (Scharstein and others, GCPR 2014), at the quarter size of 741x500 that
    comes with scikit-image. The ground truth was measured, and 7% of the pixels have none.
    """
    left, right, truth = (bundled(f"motorcycle_{part}") for part in ("left.png", "right.png", "disp.npz"))

    def pairs() -> Iterator[Pair]:
        with np.load(truth) as stored:
            disparity = stored["arr_0"]
        flow = np.dstack([-disparity, np.zeros_like(disparity)])
        flow[~np.isfinite(disparity)] = np.nan
        yield Pair(read_image(left), read_image(right), flow)

    return [Sequence("motorcycle", pairs, (left, right), (truth,))]
