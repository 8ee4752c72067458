"""What the searches that scan a grid forwards and backwards have in common."""

from pelbench.compiled.kernels import kernel


@kernel(forceinline=True)
def in_order(count: int, way: int) -> range:
    """0 to `count` - 1: forwards if `way` is 1, and backwards if it is -1."""
    start = 0 if way > 0 else count - 1
    return range(start, start + way * count, way)


@kernel(forceinline=True)
def next_random(state: int) -> int:
    """31 bits from a linear congruential generator, the same in every run. The lowest are the least random."""
    return (state * 1103515245 + 12345) & 0x7FFFFFFF
