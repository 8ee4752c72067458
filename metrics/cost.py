"""What a flow costs to send, and what it cost to find."""

from pelbench import Pair, Result, metric
from pelbench.coding.vectors import side_bits


@metric(label="Vector bits", unit="bits per frame", detailed=False, version=1)
def vector_bits(pair: Pair, result: Result) -> float:
    """The bits that it takes to send the motion: the vectors, and how the frame is split into blocks.

    Each vector is sent as its difference from the median of its neighbours, in an Exp-Golomb code.
    """
    return side_bits(result)


@metric(label="Positions", unit="per block", detailed=False, version=1)
def positions(pair: Pair, result: Result) -> float | None:
    """How many candidate vectors a block search tries, for each block in its result."""
    if result.blocks is None or "positions" not in result.counters:
        return None
    return result.counters["positions"] / len(result.blocks)
