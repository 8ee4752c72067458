"""What the papers' words come to in numbers. Every claim that is stated in words uses these margins.

"Better" is a lead of at least BETTER. "Significantly", "much" and "largely" are one of at least MUCH, and "similar",
"negligible" and "hardly" a difference of less than MUCH.
"""

# In PSNR. Dufaux and Moscheni call their own gain, of 0.5 dB and more, significant.
BETTER_DB, MUCH_DB = 0.1, 0.5
# In the ratio of two errors or costs. Boltz's criteria that are insensitive to a flash err up to 1.4 times more in one.
BETTER_RATIO, MUCH_RATIO = 1.02, 1.5
BETTER_PERCENT = 1  # of the bits

MUCH_BETTER = f"a lead of {BETTER_DB} dB (better) and of {MUCH_DB} dB (much better)"


def much_better(*leads: float) -> list[bool]:
    """Two checks of each lead in dB, so that one in the right direction but too small holds partly."""
    return [lead >= margin for lead in leads for margin in (BETTER_DB, MUCH_DB)]
