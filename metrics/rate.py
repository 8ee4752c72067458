"""One figure for a flow's worth to a lossless coder."""

from pelbench import Pair, Result, metric

from .cost import vector_bits
from .prediction import residual_entropy


@metric(label="Total rate", unit="bits per pixel", detailed=False, version=1)
def total_rate(pair: Pair, result: Result) -> float:
    """The bits per pixel that a lossless coder needs: the residual's entropy plus the bits of the vectors."""
    return residual_entropy(pair, result) + vector_bits(pair, result) / result.flow[..., 0].size
