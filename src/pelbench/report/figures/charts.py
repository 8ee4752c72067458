"""Charts of scores: against time, by sequence, by frame, and against damage."""

import math
import textwrap
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pelbench.core.types import Array
from pelbench.errors import InputError, some
from pelbench.report import ranking
from pelbench.report.figures import plots
from pelbench.report.figures.plots import SCREEN, SMALL, TWO_COLUMNS, Figure
from pelbench.report.scoreboard import Scoreboard
from pelbench.report.tables.marks import cells_of

_MOST_HEAT_COLUMNS = 30
_MOST_ALL_NAMED = 16
_LANDMARKS = ("block-matching", "horn-schunck", "lucas-kanade")  # which a reader looks for, wherever they come


def titles(results: Scoreboard, contest: ranking.Contest) -> dict[str, str]:
    """Each method's label, with a star if it was tuned on this data."""
    cells = [cell for name in contest.datasets for cell in cells_of(results, name, contest.metric)]
    return {name: results.title(name) + ("*" if results.was_tuned(name, cells) else "") for name in results.methods}


def data_of(results: Scoreboard, datasets: Collection[str]) -> str:
    """Such as "A, B and C"."""
    *rest, last = map(results.dataset_title, datasets)
    return f"{', '.join(rest)} and {last}" if rest else last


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
    from matplotlib.cbook import pts_to_poststep

    if (points := frontier_points(results, contest)).empty:
        return
    figure, (axes,) = plots.panels(1, width=width, height=_frontier_height(width, len(points)))
    names, are_few = titles(results, contest), len(points) <= _MOST_ALL_NAMED
    doubts = results.time_caveats(*contest.datasets)
    edge = points[points.frontier]
    axes.step(edge.ms, edge.value, where="post", color="0.55", linewidth=0.8, zorder=1)
    handles: dict[str, Any] = {}
    still = contest.mean(results).get("zero", np.nan)
    if np.isfinite(still):
        handles["No motion"] = axes.axhline(still, color="0.3", ls=":", lw=0.8, zorder=1)
    styles: dict[str, dict[str, Any]] = {
        family: {"color": plots.PALETTE[index % 10], "marker": plots.MARKERS[index % 10], "s": 26}
        for index, family in enumerate(dict.fromkeys(map(results.family, results.methods)))
    }
    for family, members in points.groupby(results.family):
        plain = members[~members.index.isin(highlight)]
        handles[family] = axes.scatter(plain.ms, plain.value, linewidth=0, **styles[family])
    chosen = points[points.index.isin(highlight)]
    axes.scatter(chosen.ms, chosen.value, 70, plots.PALETTE[1], marker="*", edgecolor="black", linewidth=0.5, zorder=5)
    axes.set(xlabel=f"Time for one pair{'' if doubts else ' on one thread'} (ms)", ylabel=results.label(contest.metric))
    axes.margins(0.18, 0.18 if are_few else 0.1)
    plots.log_axis(axes, "x")
    if contest.metric == results.error and points.value.min() > 0:
        plots.log_axis(axes, "y")
    keys = [key for key in ("No motion", *(() if are_few else styles)) if key in handles]
    if not are_few and any(names[name].endswith("*") for name in points.index):
        keys.append("* Tuned on this data")
        (handles[keys[-1]],) = axes.plot([], [], linestyle="none")
    if keys:
        plots.legend(figure, {key: handles[key] for key in keys})

    wanted, optional = _to_name(results, contest, points, highlight)
    positions = {name: (row.ms, row.value) for name, row in points.iterrows()}
    corners = pts_to_poststep(edge.ms, edge.value).T
    lines = [_along(start, end) for start, end in pairwise(corners)]
    if np.isfinite(still):
        lines.append(_along(*((each, still) for each in axes.get_xlim())))
    named = plots.label_points(
        axes,
        {names[name]: positions[name] for name in (*wanted, *optional)},
        positions.values(),
        [names[name] for name in highlight],
        optional=[names[name] for name in optional],
        lines=np.vstack([corners, *lines]),
    )
    for name in points.index:
        if names[name] in named and name not in highlight:
            axes.scatter(*positions[name], edgecolor="black", linewidth=0.6, zorder=4, **styles[results.family(name)])
    if len(named) < len(points):  # the legend keeps its full colours
        for family in handles.keys() & styles.keys():
            handles[family].set_alpha(0.45)

    text = f"{results.label(contest.metric)} against time on {data_of(results, contest.datasets)}."
    text += " The line joins the methods that no faster one beats."
    text += " Pale points are methods that are not named." if len(named) < len(points) else ""
    yield Figure("accuracy-time", caption_of(results, text, named, *_absent(results, contest, points), *doubts), figure)


def _frontier_height(width: float, count: int) -> float:
    if width != TWO_COLUMNS:
        return 2.6
    return 3.9 if count <= _MOST_ALL_NAMED else 4.7


def _along(start: Any, end: Any) -> Array:
    """Points on a horizontal or vertical line of a chart whose x is logarithmic."""
    return np.column_stack([np.geomspace(start[0], end[0], 80), np.linspace(start[1], end[1], 80)])


def _to_name(
    results: Scoreboard, contest: ranking.Contest, points: pd.DataFrame, highlight: Collection[str]
) -> tuple[list[str], list[str]]:
    """The methods to name, the most wanted first, and those to name where there is room."""

    def of_families(*families: str) -> list[str]:
        return [name for name in points.index if results.methods[name].family in families]

    wanted = [*highlight, *ranking.best_of_each_family(results, contest), *_LANDMARKS, *points.index[points.frontier]]
    wanted += list(points.index) if len(points) <= _MOST_ALL_NAMED else of_families("other")
    wanted = [name for name in dict.fromkeys(wanted) if name in points.index]
    return wanted, [name for name in of_families("pelbench", "learned", "peer") if name not in wanted]


def _absent(results: Scoreboard, contest: ranking.Contest, points: pd.DataFrame) -> list[str]:
    """Which methods have no point, and why."""
    is_scored = np.isfinite(ranking.losses(results, contest).mean(axis=1, skipna=False))
    causes: dict[str, list[str]] = {}
    for name in results.methods:
        if name not in points.index and name != "zero":
            cause = "no measured time" if is_scored[name] else "no finite score over all pixels of every sequence"
            causes.setdefault(cause, []).append(results.title(name))
    return [f"Left out, with {cause}: {some(methods, 8)}." for cause, methods in causes.items()]


def _heat_values(results: Scoreboard, contest: ranking.Contest, width: float) -> pd.DataFrame:
    """Methods, best first, by (dataset, sequence). Where sequences do not fit, by (dataset, "")."""
    grid = results.grid(contest.metric)
    grid = grid.mask(ranking.is_sparse(results, grid)).loc[ranking.average_rank(results, contest).index]
    if len(grid.columns) > _MOST_HEAT_COLUMNS * (min(width, TWO_COLUMNS) - 2) / (TWO_COLUMNS - 2) + 2:
        whole = grid.T.groupby(level=0, sort=False).agg(lambda values: values.notna().all()).T
        means = {(name, ""): results.mean(name, contest.metric).where(whole[name]) for name in whole}
        grid = pd.DataFrame(means).loc[grid.index]
    return grid[sorted(grid.columns, key=lambda column: column[0] not in contest.datasets)]


def heat_map(
    results: Scoreboard, contest: ranking.Contest, width: float = TWO_COLUMNS, highlight: Collection[str] = ()
) -> Iterator[Figure]:
    """At the width of a SCREEN, the rows stand in two halves, side by side."""
    from matplotlib import colors, ticker

    grid = _heat_values(results, contest, width) if contest.datasets else pd.DataFrame()
    if not np.isfinite(grid.to_numpy()).any():
        return
    are_errors, is_partial = contest.metric == results.error, grid.columns[-1][0] not in contest.datasets
    values = grid.clip(lower=0.05) if are_errors else grid.replace(np.inf, np.nan)
    norm = colors.LogNorm(0.05, 20) if are_errors else colors.Normalize(values.min().min(), values.max().max())
    is_higher = results.metrics[contest.metric].better == "higher"
    headings = [
        " / ".join(filter(None, [results.dataset_title(dataset), sequence]))
        if len(results.datasets) > 1 or not sequence
        else sequence
        for dataset, sequence in grid.columns
    ]
    halves = 2 if width == SCREEN else 1
    rows = math.ceil(len(grid) / halves)
    figure, all_axes = plots.panels(halves, width=width, height=0.9 + 0.055 * max(map(len, headings)) + 0.125 * rows)
    stars = 0
    for half, axes in enumerate(all_axes):
        part = values.iloc[half * rows : (half + 1) * rows]
        mesh = axes.pcolormesh(part.to_numpy(float), linewidth=0, norm=norm, cmap="viridis" + "_r" * is_higher)
        stars += _star_tuned(axes, results, part, contest.metric)
        axes.set(ylim=(rows, 0), frame_on=False)
        axes.set_xticks(np.arange(grid.shape[1]) + 0.5, headings, rotation=90, fontsize=SMALL)
        axes.set_yticks(np.arange(len(part)) + 0.5, list(map(results.title, part.index)), fontsize=SMALL)
        for name, label in zip(part.index, axes.get_yticklabels(), strict=True):
            label.set_fontweight("bold" if name in highlight else "normal")
        for (dataset, _), label in zip(grid.columns, axes.get_xticklabels(), strict=True):
            label.set_fontweight("bold" if is_partial and dataset in contest.datasets else "normal")
        axes.tick_params(length=0, pad=2)
        axes.grid(False)
    bar: dict[str, Any] = {"format": ticker.FormatStrFormatter("%g"), "aspect": 40, "pad": 0.02}
    figure.colorbar(mesh, ax=all_axes, extend="both", label=results.label(contest.metric), **bar).outline.set_visible(
        False
    )

    order = f"Rows are ordered, best first, by average rank on {data_of(results, contest.datasets)}"
    order += " alone (in bold), which is no overall ranking." if is_partial else "."
    key = [order, *(["* Tuned on this data."] if stars else [])]
    figure.suptitle(textwrap.fill(" ".join(key), int(15 * width)), fontsize=8)
    text = f"{results.label(contest.metric)} of each method on each {'sequence' if grid.columns[0][1] else 'dataset'}."
    text += " Darker is better."
    blank = ["White: not run, failed, or with no vector at some pixels."] if grid.isna().any(axis=None) else []
    yield Figure("heat-map", caption_of(results, " ".join([text, *key, *blank]), ()), figure)


def _star_tuned(axes: Any, results: Scoreboard, values: pd.DataFrame, metric: str) -> int:
    """A star on each cell whose method was tuned on its data. Gives their number."""
    stars = []
    for x, (dataset, sequence) in enumerate(values.columns):
        cells = [(dataset, sequence)] if sequence else cells_of(results, dataset, metric)
        for y, (name, value) in enumerate(values[dataset, sequence].items()):
            if pd.notna(value) and results.was_tuned(name, cells):
                stars.append((x + 0.5, y + 0.5))
    axes.scatter(*np.reshape(stars, (-1, 2)).T, 34, "white", marker="*", edgecolor="black", linewidth=0.3)
    return len(stars)


def per_frame(results: Scoreboard, contest: ranking.Contest, width: float, highlight: Collection[str]) -> Figure:
    names, label, several = titles(results, contest), results.label(contest.metric), len(contest.datasets) > 1
    rows = [
        (f"{results.dataset_title(dataset)} / {sequence}" if several else sequence, names[method], number, value)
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
    text = f"{label} for each pair of frames of {data_of(results, contest.datasets)}."
    return Figure("per-frame", caption_of(results, text, names.values()), figure)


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
    text = f"{label} on {data_of(results, contest.datasets)} against the severity of damage to the second frame."
    return Figure("robustness", caption_of(results, text, names.values()), figure)
