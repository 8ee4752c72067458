from pelbench import criterion, search
from pelbench.methods.block.state import descend, probe, probe_around

MOVES = ((1, 2), (2, 1), (2, -1), (1, -2), (-1, -2), (-2, -1), (-2, 1), (-1, 2))
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))


@criterion
def worst_pixel(block, candidate):
    """The largest absolute difference."""
    worst = 0.0
    for a, b in zip(block.flat, candidate.flat):  # noqa: B905
        worst = max(worst, abs(a - b))
    return worst


@criterion(name="twice-sad", paper="none", power=1)
def doubled(block, candidate):
    total = 0.0
    for a, b in zip(block.flat, candidate.flat):  # noqa: B905
        total += 2 * abs(a - b)
    return total


@search
def knight(block):
    """A knight's moves while they help, then one step."""
    descend(block, MOVES, 1)
    probe_around(block, STEPS, 1)
    if block.cost > 0:
        probe(block, min(block.u + 2, block.range), block.v)
