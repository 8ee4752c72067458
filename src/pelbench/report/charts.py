"""Charts of scores: against time, by sequence, by frame, and against damage."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pelbench.errors import InputError
from pelbench.report import plots, ranking
from pelbench.report.marks import cells_of
from pelbench.report.plots import SMALL, TWO_COLUMNS, Figure
from pelbench.report.scoreboard import Scoreboard

_MOST_HEAT_COLUMNS = 30
_MOST_ALL_NAMED = 16


def titles(results: Scoreboard, contest: ranking.Contest) -> dict[str, str]:
    """Each method's label, with a star if it was tuned on this data."""
    cells = [cell for name in contest.datasets for cell in cells_of(results, name, contest.metric)]
    return {name: results.title(name) + ("*" if results.was_tuned(name, cells) else "") for name in results.methods}


def caption_of(results: Scoreboard, text: str, shown: Collection[str], *notes: str) -> str:
    tuned = ["* Tuned on some of this data."] if any(title.endswith("*") for title in shown) else []
    return " ".join([text, *tuned, *results.borrowed_notes(results.methods), *notes])


def frontier_points(results: Scoreboard, contest: ranking.Contest) -> pd.DataFrame:
    """Time, value and whether no other method is both faster and better, fastest first."""
    points = pd.DataFrame(
        {
            "ms": 1000 * contest.grid(results, "seconds").mean(axis=1, skipna=False),
            "value": contest.mean(results),
            "loss": ranking.losses(results, contest).mean(axis=1, skipna=False),
        }
    )
    points = points.drop("zero", errors="ignore").replace([-np.inf, np.inf], np.nan).dropna().sort_values("ms")
    return points.assign(frontier=points.loss < points.loss.cummin().shift(fill_value=np.inf))


def frontier(
    results: Scoreboard, contest: ranking.Contest, width: float = TWO_COLUMNS, highlight: Collection[str] = ()
) -> Iterator[Figure]:
    if (points := frontier_points(results, contest)).empty:
        return
    figure, (axes,) = plots.panels(1, width=width, height=3.9 if width == TWO_COLUMNS else 2.6)
    names, are_few = titles(results, contest), len(points) <= _MOST_ALL_NAMED
    doubts = results.time_caveats(*contest.datasets)
    edge = points[points.frontier]
    axes.step(edge.ms, edge.value, where="post", color="0.55", linewidth=0.8, zorder=1)
    handles: dict[str, Any] = {}
    if "zero" in results.methods:
        handles["No motion"] = axes.axhline(contest.mean(results)["zero"], color="0.3", ls=":", lw=0.8)
    for index, family in enumerate(dict.fromkeys(map(results.family, results.methods))):
        members = points[points.index.map(results.family) == family]
        style: dict[str, Any] = {
            "color": plots.PALETTE[index % 10],
            "marker": plots.MARKERS[index % 10],
            "s": 26,
            "linewidth": 0.4,
        }
        if len(members):
            handles[family] = axes.scatter(members.ms, members.value, edgecolor="white", **style)
    axes.set(xlabel=f"Time for one pair{'' if doubts else ' on one thread'} (ms)", ylabel=results.label(contest.metric))
    chosen = points[points.index.isin(highlight)]
    axes.scatter(
        chosen.ms, chosen.value, s=130, marker="*", color=plots.PALETTE[1], edgecolor="black", lw=0.5, zorder=4
    )
    axes.margins(0.18 if are_few else 0.1)
    plots.log_axis(axes, "x")
    if contest.metric == results.error and points.value.min() > 0:
        plots.log_axis(axes, "y")
    if not are_few or "zero" in results.methods:
        plots.legend(figure, {"No motion": handles["No motion"]} if are_few else handles)
    notable = [
        name for name in points.index if results.methods[name].family in ("other", "pelbench", "peer", "learned")
    ]
    named = [
        *highlight,
        *edge.index,
        *(points.index if are_few else notable),
        *ranking.best_of_each_family(results, contest),
    ]
    positions = {name: (row.ms, row.value) for name, row in points.iterrows()}
    steps = zip(edge.ms[:-1], edge.ms[1:], edge.value[:-1], edge.value[1:], strict=True)
    line = [
        point
        for x0, x1, y0, y1 in steps
        for t in np.linspace(0, 1, 30)
        for point in ((x0 * (x1 / x0) ** t, y0), (x1, y0 + t * (y1 - y0)))
    ]
    wanted = {names[name]: positions[name] for name in named if name in positions}
    plots.label_points(axes, wanted, [*positions.values(), *line], [names[name] for name in highlight])
    caption = (
        f"Accuracy against time on {', '.join(contest.datasets)}. The line joins the methods that no faster one beats."
    )
    yield Figure("accuracy-time", caption_of(results, caption, wanted, *doubts), figure)


def heat_map(
    results: Scoreboard, contest: ranking.Contest, width: float = TWO_COLUMNS, highlight: Collection[str] = ()
) -> Iterator[Figure]:
    from matplotlib import colors, ticker

    grid = results.grid(contest.metric)
    grid = grid.mask(ranking.is_sparse(results, grid)).loc[ranking.average_rank(results, contest).index]
    if len(grid.columns) > _MOST_HEAT_COLUMNS * (width - 2) / (TWO_COLUMNS - 2) + 2:
        whole = grid.T.groupby(level=0, sort=False).agg(lambda values: values.notna().all()).T
        grid = pd.DataFrame({name: results.mean(name, contest.metric) for name in whole}).loc[grid.index].where(whole)
    else:
        grid = grid.set_axis([" / ".join(column[len(results.datasets) == 1 :]) for column in grid.columns], axis=1)
    if not np.isfinite(grid.to_numpy()).any():
        return
    figure, (axes,) = plots.panels(1, width=width, height=1.6 + 0.118 * len(grid))
    errors = contest.metric == results.error
    scale: dict[str, Any] = {"norm": colors.LogNorm(0.05, 20), "cmap": "viridis"} if errors else {"cmap": "viridis_r"}
    bar: dict[str, Any] = {
        "label": results.label(contest.metric),
        "format": ticker.FormatStrFormatter("%g"),
        "aspect": 40,
    }
    values = grid.clip(lower=0.05) if errors else grid.replace(np.inf, np.nan)
    mesh = axes.pcolormesh(values.to_numpy(float), linewidth=0, **scale)
    figure.colorbar(mesh, ax=axes, extend="both", **bar).outline.set_visible(False)
    axes.invert_yaxis()
    axes.set_frame_on(False)
    axes.set_xticks(np.arange(grid.shape[1]) + 0.5, grid.columns, rotation=90, fontsize=SMALL)
    axes.set_yticks(np.arange(len(grid)) + 0.5, list(map(results.title, grid.index)), fontsize=SMALL)
    for name, text in zip(grid.index, axes.get_yticklabels(), strict=True):
        text.set_fontweight("bold" if name in highlight else "normal")
    axes.tick_params(length=0, pad=2)
    axes.grid(False)
    caption = "Each method, by average rank, on each sequence or dataset. White: failed, skipped or sparse."
    yield Figure("heat-map", caption_of(results, caption, ()), figure)


def per_frame(results: Scoreboard, contest: ranking.Contest, width: float, highlight: Collection[str]) -> Figure:
    names, label, several = titles(results, contest), results.label(contest.metric), len(contest.datasets) > 1
    rows = [
        (f"{dataset} / {sequence}" if several else sequence, names[method], number, value)
        for dataset in contest.datasets
        for sequence in results.by_sequence(dataset, contest.metric)
        for method in results.methods
        for number, value in enumerate(results.series(dataset, sequence, method, contest.metric))
    ]
    data = pd.DataFrame(rows, columns=["Sequence", "Method", "Pair", label])
    if not data.Pair.any():
        raise InputError(f"every sequence of {', '.join(contest.datasets)} is one pair, so there is no curve to draw")
    style: dict[str, Any] = {
        "columns": 3 if width == TWO_COLUMNS else 1,
        "width": width,
        "markers": data.Pair.max() < 30,
    }
    figure = plots.curves(data, "Pair", label, "Method", "Sequence", bold=[names[each] for each in highlight], **style)
    for axes in figure.axes:
        axes.locator_params(axis="x", integer=True)
    return Figure("per-frame", caption_of(results, f"{label} for each pair of frames.", names.values()), figure)


def robustness(
    results: Scoreboard, contest: ranking.Contest, width: float, highlight: Collection[str], troubles: list[str] | None
) -> Figure:
    """Each point is the mean over the datasets' sequences."""
    damaged, names, label = results.damaged(), titles(results, contest), results.label(contest.metric)
    points: dict[tuple[str, float], list[pd.DataFrame]] = {}
    falling = set()
    for name, dataset in damaged.datasets.items():
        damage = dataset.damage
        if damage and damage.source in contest.datasets and damage.trouble in (troubles or [damage.trouble]):
            clean = results.by_sequence(damage.source, contest.metric)
            values = damaged.by_sequence(name, contest.metric).reindex(index=clean.index, columns=clean.columns)
            points.setdefault((damage.axis, damage.severity), []).append(values)
            points[damage.axis, damage.harmless] = [
                results.by_sequence(each, contest.metric) for each in contest.datasets
            ]
            falling |= {damage.axis} if damage.severity < damage.harmless else set()
    rows = [
        (axis, severity, names[method], value)
        for (axis, severity), grids in points.items()
        for method, value in pd.concat(grids, axis=1).mean(axis=1, skipna=False).items()
    ]
    data, is_error = (
        pd.DataFrame(rows, columns=["Trouble", "Severity", "Method", label]),
        contest.metric == results.error,
    )
    style: dict[str, Any] = {"columns": 4 if width == TWO_COLUMNS else 2, "width": width, "share_y": True}
    style |= {"log": "y" if is_error and data[label].min() > 0 else "", "bold": [names[each] for each in highlight]}
    figure = plots.curves(data, "Severity", label, "Method", "Trouble", **style)
    for axes in figure.axes:
        axes.xaxis.set_inverted(axes.get_title() in falling)
        axes.set(xlabel=axes.get_title(), title="")
        axes.locator_params(axis="x", nbins=3)
    text = f"{label} on {', '.join(contest.datasets)} against the severity of damage to the second frame."
    return Figure("robustness", caption_of(results, text, names.values()), figure)
