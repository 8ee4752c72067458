"""How far each vector of a flow can be trusted, judged without ground truth.

The logarithm of a vector's error is predicted as a weighted sum of a few cues. benchmarks/confidence.py fits the
weights on development data. They are the same for every method.
"""

import numpy as np

from pelbench.core.arrays import Array, known
from pelbench.imaging.between import as_field
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur, resize
from pelbench.imaging.warp import warp

DOUBTFUL = 3  # pixels: the predicted error at which the confidence is one half
BOTH_WAYS = {
    "constant": 0.4,
    "mismatch": 0.91,
    "mismatch around": 0.11,
    "roughness": 0.18,
    "disagreement": 0.21,
    "disagreement around": 0.52,
}
ONE_WAY = {"constant": 0.01, "mismatch": 1.09, "mismatch around": 2.07, "roughness": 0.22, "roughness around": 0.41}


def derive(first: Array, second: Array, flow: Array, backward: Array | None = None) -> Array:
    """float32 (H, W) from 0 to 1, for grey frames on a scale of 255. `backward` is the flow from second to first."""
    found = cues(first, second, flow, backward)
    weights = ONE_WAY if backward is None else BOTH_WAYS
    error = np.exp(sum(weight * found[name] for name, weight in weights.items()))
    return np.where(known(flow), DOUBTFUL / (DOUBTFUL + error), 0).astype(np.float32)


def doubt(confidence: Array, flow: Array) -> str:
    """What to tell the user if most of the vectors are probably wrong, and otherwise "". Declined ones do not count."""
    answered = confidence[known(flow)]
    share = np.mean(answered < 0.5) if answered.size else 0
    if share <= 0.5:
        return ""
    return (
        f"{share:.0%} of the flow is not to be trusted. Try a method for larger motion, such as wide-flow, or"
        " normalise=true if the light changes between the frames"
    )


def cues(first: Array, second: Array, flow: Array, backward: Array | None) -> dict[str, Array]:
    """Each is (H, W). One that is "around" is a mean over some 50 pixels."""
    field = as_field(flow)
    mismatch, roughness = _mismatch(first, warp(second, *field)), _length(gradient(field).reshape(4, *first.shape))
    found = {
        "constant": np.ones_like(first),
        "mismatch": mismatch,
        "mismatch around": _around(mismatch),
        "roughness": np.log(0.01 + blur(roughness, 3)),
        "roughness around": np.log(0.01 + _around(roughness)),
    }
    if backward is not None:
        disagreement = np.log(0.1 + _length(field + warp(as_field(backward), *field)))
        found |= {"disagreement": disagreement, "disagreement around": _around(disagreement)}
    return found


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("kyx,kyx->yx", vectors, vectors))


def _mismatch(first: Array, warped: Array) -> Array:
    """The residual of the gradients, relative to their size: 0 if they are equal, and 1 if they are unrelated."""
    one, other = gradient(blur(first, 0.8)), gradient(blur(warped, 0.8))
    residual, size = blur(np.stack([_length(one - other) ** 2, _length(one) ** 2 + _length(other) ** 2]), 2)
    return np.sqrt(residual / (size + np.float32(0.2)))


def _around(plane: Array) -> Array:
    return resize(blur(blur(plane, 2)[::4, ::4], 4), plane.shape)
