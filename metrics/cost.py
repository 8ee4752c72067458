"""What a flow costs to send, and what it cost to find."""

from pelbench import Pair, Result, metric
from pelbench.coding.vectors import side_bits


@metric(label="Vector bits", unit="bits per frame", detailed=False)
def vector_bits(pair: Pair, result: Result) -> float:
    """The bits of the vectors and the partition, in Exp-Golomb codes of their difference from the median."""
    return side_bits(result)


@metric(label="Positions", unit="per block", detailed=False)
def positions(pair: Pair, result: Result) -> float | None:
    """The candidates that a block method evaluates, for each block that it ends with."""
    if result.blocks is None or "positions" not in result.counters:
        return None
    return result.counters["positions"] / len(result.blocks)
