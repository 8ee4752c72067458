import numpy as np

import pelbench


def _check(parameters):
    if parameters["gain"] < 0:
        raise pelbench.InputError("gain must not be negative")


@pelbench.method(
    name="every-option",
    colour=True,
    previous=True,
    family="mine",
    paper="A. Author, 2020",
    requires="scipy",
    check=_check,
    tolerance=0.6,
    exempt={"motion": "it ignores the frames"},
)
def options(first, second, *, previous, gain: float = 0.5):
    height, width, _ = first.shape
    u = gain + (0 if previous is None else float(previous.flow[0, 0, 0]))
    return pelbench.Result(
        np.full((height, width, 2), (u, 0)),
        counters={"positions": 3, "vector_bits": 7},
        blocks=np.float32([[0, 0, width, height, u, 0]]),
        parameters=np.array([u, 0]),
        inliers=np.ones((height, width), bool),
    )


@pelbench.method(neighbours=True, takes_bytes=True)
def needs_a_past(first, second, *, before, after):
    if not before:
        raise pelbench.Skipped("needs a frame before the pair")
    return np.full((*first.shape, 2), (first.itemsize, len(after)))
