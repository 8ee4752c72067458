"""Boltz et al., "A minimum-entropy procedure for robust motion estimation", and its slides."""

import pandas as pd

from pelbench import study
from pelbench.report import Claim, Findings, Results, Table
from pelbench.report.claims import listed

from ..margins import MUCH_RATIO
from . import composite, football, pictures, tree
from .composite import FIRST, MEANS
from .protocol import methods


@study(
    title="Boltz: minimum-entropy motion estimation", paper="boltz2006", runs=[tree.RUN, *composite.RUNS, football.RUN]
)
def boltz(results: Results) -> Findings:
    """Entropy criteria against SAD and SSD, on clean and damaged frames."""
    yield from tree.translating_tree(results)
    yield from composite.foreman_boston(results)
    yield from football.football(results)
    yield from cost(results)
    yield from pictures.surfaces(results)
    yield from pictures.close_ups(results)


def cost(results: Results) -> Findings:
    milliseconds = 1000 * results.mean(FIRST, "seconds")[list(methods(MEANS))].set_axis(list(MEANS))
    table = pd.DataFrame({"Time (ms)": milliseconds, "Over SAD": milliseconds / milliseconds["SAD"]}).rename_axis(
        "Criterion"
    )
    doubts = results.time_caveats(FIRST)
    yield Table(
        "time", "Time for one CIF pair on one thread, with the paper's settings.", table, digits=1, notes=doubts
    )
    ratios = {
        "colour": milliseconds["kNN"] / milliseconds["SAD"],
        "luma": milliseconds["1D-kNN"] / milliseconds["1D-SAD"],
    }
    yield Claim(
        "kNN costs little more than SAD.",
        f"under {MUCH_RATIO} times SAD's time",
        "a negligible increase",
        listed(ratios, " times"),
        [ratio < MUCH_RATIO for ratio in ratios.values()],
        ["Both criteria use vector instructions.", *doubts],
        section="2.3",
        stand_in=False,
    )
