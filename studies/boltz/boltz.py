"""Boltz et al., "A minimum-entropy procedure for robust motion estimation", and its slides."""

import pandas as pd

from pelbench import study
from pelbench.report import Claim, Findings, Results, Table
from pelbench.report.claims import listed

from ..margins import MUCH_RATIO
from . import composite, football, pictures, tree
from .composite import FIRST, MEANS
from .protocol import CRITERIA, methods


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
    columns: dict[str, pd.Series] = {}
    for where, prefix in (("colour", ""), ("luma", "1D-")):
        times = pd.Series({row: milliseconds[prefix + row] for row in CRITERIA})
        columns |= {f"Time (ms), {where}": times, f"Times SAD's, {where}": times / times["SAD"]}
    table, doubts = pd.DataFrame(columns).rename_axis("Criterion"), results.time_caveats(FIRST)
    caption = "Time for one CIF pair on one thread, with the paper's settings, in colour and on luma alone."
    yield Table("time", caption, table, digits=2, notes=doubts)
    ratios = {where: columns[f"Times SAD's, {where}"]["kNN"] for where in ("colour", "luma")}
    yield Claim(
        "kNN costs little more than SAD.",
        f"under {MUCH_RATIO} times SAD's time",
        "a negligible increase",
        listed(ratios, " times"),
        [ratio < MUCH_RATIO for ratio in ratios.values()],
        ["Both criteria use vector instructions.", *doubts],
        section="2.3",
        stand_in=False,
        evidence=["time"],
    )
