"""What the papers' words come to in numbers. Every claim that is stated in words uses these margins.

"Better" is a lead of at least BETTER. "Significantly", "much" and "largely" are one of at least MUCH. "Similar",
"negligible" and "hardly" are a difference of less than SIMILAR_DB, or a ratio under MUCH_RATIO.
"""

# In PSNR. Dufaux and Moscheni (section IV-E) say that a method "outperforms" another by 0.5 to 1.5 dB, and call that a
# "low gain". So what is similar lies below that range, and what is much better above it.
BETTER_DB, SIMILAR_DB, MUCH_DB = 0.1, 0.5, 1.5
# In the ratio of two errors or costs. In Boltz's Table 2, a flash raises the error of the criteria that are
# "insensitive" to it by up to 1.4 times.
BETTER_RATIO, MUCH_RATIO = 1.02, 1.5
BETTER_PERCENT = 1  # of the bits, or of the positions that a search tries

MUCH_BETTER = f"a lead of {BETTER_DB} dB (better) and of {MUCH_DB} dB (much better)"


def much_better(*leads: float) -> list[bool]:
    """Two checks of each lead in dB, so that one in the right direction but too small holds partly."""
    return [lead >= margin for lead in leads for margin in (BETTER_DB, MUCH_DB)]
