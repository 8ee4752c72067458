"""Parameter grids: the best setting is chosen on half of the sequences and reported on the other half."""

from collections.abc import Iterator

import pandas as pd

from pelbench.report import ranking
from pelbench.report.figures import plots
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables.table import Table


def _sweeps(results: Scoreboard) -> Iterator[tuple[str, pd.DataFrame, str, str]]:
    """Each sweep's name, its settings' means on both halves, the chosen setting, and a caption."""
    contest = ranking.main_contest(results)
    loss = ranking.losses(results, contest)
    halves = dict(zip(("Tuning", "Held out"), ranking.halves(results, loss.columns), strict=True))
    for sweep in dict.fromkeys(each.sweep for each in results.methods.values() if each.sweep):
        members = [name for name, each in results.methods.items() if each.sweep == sweep]
        grid = contest.grid(results).loc[members].where(loss.loc[members].notna())
        means = pd.DataFrame({half: grid[columns].mean(axis=1, skipna=False) for half, columns in halves.items()})
        tuning = loss.loc[members, halves["Tuning"]].mean(axis=1, skipna=False).dropna()
        if tuning.empty:
            continue
        chosen = str(tuning.idxmin())
        named = {
            half: ", ".join("/".join(names) for names in columns[:8]) + (", ..." if len(columns) > 8 else "")
            for half, columns in halves.items()
        }
        caption = f"Sweep of {sweep}: mean {results.label(contest.metric)}. {chosen} is chosen on {named['Tuning']}"
        if len(halves["Held out"]):
            caption += f", and scores {means['Held out'][chosen]:.3g} on the held-out {named['Held out']}."
        else:
            caption += "; no sequence is left to hold out."
        yield sweep, means, chosen, caption


def sweep_tables(results: Scoreboard) -> Iterator[Table]:
    for sweep, means, chosen, caption in _sweeps(results):
        better = {"Tuning": results.metrics[ranking.main_contest(results).metric].better}
        marks = ["yes" if name == chosen else "" for name in means.index]
        yield Table(f"sweep-{sweep}", caption, means.assign(Chosen=marks), better)


def sweep_figures(results: Scoreboard) -> Iterator[plots.Figure]:
    for sweep, means, chosen, caption in _sweeps(results):
        label = results.label(ranking.main_contest(results).metric)
        figure, (axes,) = plots.panels(1, width=plots.ONE_COLUMN, height=0.9 + 0.17 * len(means))
        settings = [name.removeprefix(sweep)[1:-1] + (" (chosen)" if name == chosen else "") for name in means.index]
        for half, marker, colour in zip(means, "os", plots.PALETTE, strict=False):
            axes.plot(
                means[half],
                range(len(means)),
                marker,
                color=colour,
                label=half,
                fillstyle="none" if marker == "s" else "full",
            )
        axes.set(xlabel=label, yticks=range(len(means)), yticklabels=settings, ylim=(len(means) - 0.5, -0.5))
        figure.legend(loc="outside upper center", ncols=2)
        yield plots.Figure(f"sweep-{sweep}", caption, figure)
