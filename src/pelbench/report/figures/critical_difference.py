"""Demšar's critical-difference diagram, with the tables' own test in place of Nemenyi's."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from pelbench.report import statistics
from pelbench.report.figures import plots
from pelbench.report.figures.charts import caption_of, titles
from pelbench.report.figures.plots import SMALL, TWO_COLUMNS, Figure
from pelbench.report.ranking import Standing

_MOST_SHOWN = 16
_ROW_INCHES, _BAR_ROWS = 0.16, 0.45


def critical_difference(
    standing: Standing, name: str, width: float = TWO_COLUMNS, highlight: Collection[str] = ()
) -> Iterator[Figure]:
    """The best methods on an axis of average rank, with bars under those that the test cannot tell apart."""
    results, placed = standing.results, standing.average_rank[standing.placed].sort_values(kind="stable")
    ranks = placed[[place < _MOST_SHOWN or each in highlight for place, each in enumerate(placed.index)]]
    if len(ranks) < 2:
        return
    runs, names = statistics.undecided_runs(standing.tests, list(ranks.index)), titles(standing)
    # Two columns of names need a page. In a column, all hang to the right.
    on_left = math.ceil(len(ranks) / 2) if width == TWO_COLUMNS else 0
    first_row = _BAR_ROWS * (len(runs) + 1) + 0.6
    depth = first_row + max(on_left, len(ranks) - on_left) - 0.4
    figure, (axes,) = plots.panels(1, width=width, height=0.5 + _ROW_INCHES * depth)
    low, high = math.floor(ranks.min()), math.floor(ranks.max()) + 1
    for place, (method, rank) in enumerate(ranks.items()):
        is_left = place < on_left
        row, end = first_row + (place if is_left else len(ranks) - 1 - place), low if is_left else high
        axes.plot([rank, rank, end], [0, row, row], color="0.35", linewidth=0.6, clip_on=False)
        axes.annotate(
            f"{names[method]} ({rank:.1f})",
            (end, row),
            (-3 if is_left else 3, 0),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            fontsize=SMALL,
            weight="bold" if method in highlight else "normal",
        )
    for number, (first, last) in enumerate(runs, 1):
        ends = ranks.iloc[[first, last]] + np.array([-1, 1]) * (high - low) / 150  # so that equal ranks get a bar too
        axes.plot(ends, [_BAR_ROWS * number] * 2, color=plots.PALETTE[0], linewidth=2.5, solid_capstyle="round")
    axes.set(xlim=(low, high), ylim=(depth, 0), yticks=[], xlabel="Average rank (1 is best)")
    axes.xaxis.set_label_position("top")
    axes.tick_params(top=True, labeltop=True, labelbottom=False, length=2.5)
    axes.locator_params(axis="x", integer=True, nbins=8 if width == TWO_COLUMNS else 4)
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set(color="0.2", linewidth=0.8)
    axes.grid(False)
    which = f"the best {len(ranks)} of {len(placed)}" if len(ranks) < len(placed) else f"{len(ranks)}"
    caption = (
        f"Average rank by {results.metrics[standing.metric].label} of {which} methods, on {standing.data}."
        f" A bar joins methods that the test cannot tell apart ({statistics.TEST} over all pairs)."
        f" {standing.tests.too_few}"
    )
    yield Figure(name, caption_of(results, caption.strip(), [names[each] for each in ranks.index]), figure)
