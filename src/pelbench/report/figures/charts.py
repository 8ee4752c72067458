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
from pelbench.report.figures import plots
from pelbench.report.figures.plots import SCREEN, SMALL, TWO_COLUMNS, Figure
from pelbench.report.origins import tuned_on
from pelbench.report.ranking import Standing
from pelbench.report.results import Results
from pelbench.report.tables.marks import borrowed_notes, marks_of
from pelbench.report.tables.scores import measured
from pelbench.report.text import listed

_MOST_HEAT_COLUMNS = 30
_MOST_ALL_NAMED = 16
_LANDMARKS = ("block-matching", "horn-schunck", "lucas-kanade")  # which a reader looks for, wherever they come


def titles(standing: Standing) -> dict[str, str]:
    """Each method's label, with a star if it was tuned on this data."""
    results, tuned = standing.results, tuned_on(standing.results, standing.cells)
    return {name: results.title(name) + "*" * (name in tuned) for name in results.methods}


def data_of(results: Results, datasets: Collection[str]) -> str:
    return listed(map(results.dataset_title, datasets))


def caption_of(results: Results, text: str, shown: Collection[str], *notes: str) -> str:
    tuned = ["* Tuned on some of this data."] if any(title.endswith("*") for title in shown) else []
    return " ".join([text, *tuned, *borrowed_notes(results, results.methods), *notes])


def frontier(
    standing: Standing, width: float = TWO_COLUMNS, highlight: Collection[str] = (), stem: str = "accuracy-time"
) -> Iterator[Figure]:
    from matplotlib.cbook import pts_to_poststep

    results, points = standing.results, standing.frontier
    if points.empty:
        return
    figure, (axes,) = plots.panels(1, width=width, height=_frontier_height(width, len(points)))
    names, are_few = titles(standing), len(points) <= _MOST_ALL_NAMED
    doubts = results.time_caveats(*standing.datasets)
    edge = points[points.frontier]
    axes.step(edge.ms, edge.value, where="post", color="0.55", linewidth=0.8, zorder=1)
    handles: dict[str, Any] = {}
    still = standing.score.get("zero", np.nan)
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
    axes.set(
        xlabel=f"{'Time' if doubts else 'Processor time'} for one pair (ms)", ylabel=results.label(standing.metric)
    )
    axes.margins(0.18, 0.18 if are_few else 0.1)
    plots.log_axis(axes, "x")
    if standing.metric == results.error and points.value.min() > 0:
        plots.log_axis(axes, "y")
    keys = [key for key in ("No motion", *(() if are_few else styles)) if key in handles]
    if not are_few and any(names[name].endswith("*") for name in points.index):
        keys.append("* Tuned on this data")
        (handles[keys[-1]],) = axes.plot([], [], linestyle="none")
    if keys:
        plots.legend(figure, {key: handles[key] for key in keys})

    wanted, optional = _to_name(standing, points, highlight)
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

    text = f"Accuracy against time on {data_of(results, standing.datasets)}, by {standing.average}."
    text += " The line joins the methods that no faster one beats."
    text += " Pale points are methods that are not named." if len(named) < len(points) else ""
    yield Figure(stem, caption_of(results, text, named, *_absent(standing, points), *doubts), figure)


def _frontier_height(width: float, count: int) -> float:
    if width != TWO_COLUMNS:
        return 2.6
    return 3.9 if count <= _MOST_ALL_NAMED else 4.7


def _along(start: Any, end: Any) -> Array:
    """Points on a horizontal or vertical line of a chart whose x is logarithmic."""
    return np.column_stack([np.geomspace(start[0], end[0], 80), np.linspace(start[1], end[1], 80)])


def _to_name(standing: Standing, points: pd.DataFrame, highlight: Collection[str]) -> tuple[list[str], list[str]]:
    """The methods to name, the most wanted first, and those to name where there is room."""
    results = standing.results

    def of_families(*families: str) -> list[str]:
        return [name for name in points.index if results.methods[name].family in families]

    wanted = [*highlight, *standing.best_of_each_family(), *_LANDMARKS, *points.index[points.frontier]]
    wanted += list(points.index) if len(points) <= _MOST_ALL_NAMED else of_families("other")
    wanted = [name for name in dict.fromkeys(wanted) if name in points.index]
    return wanted, [name for name in of_families("pelbench", "learned", "peer") if name not in wanted]


def _absent(standing: Standing, points: pd.DataFrame) -> list[str]:
    """Which methods have no point, and why."""
    results, is_scored = standing.results, standing.places.notna() & np.isfinite(standing.score[standing.entrants])
    causes: dict[str, list[str]] = {}
    for name in standing.entrants:
        if name not in points.index and name != "zero":
            cause = "no measured time" if is_scored[name] else "no finite score over all pixels of every sequence"
            causes.setdefault(cause, []).append(results.title(name))
    return [f"Left out, with {cause}: {some(methods, 8).rstrip('.')}." for cause, methods in causes.items()]


def _heat_values(standing: Standing, width: float) -> pd.DataFrame:
    """Methods, best first, by (dataset, sequence). Where sequences do not fit, by (dataset, "")."""
    results, metric = standing.results, standing.metric
    datasets = sorted(results.having(metric), key=lambda name: name not in standing.datasets)
    places = [(dataset, name) for dataset in datasets for name in results.array(dataset, metric)[0]]
    if len(places) > _MOST_HEAT_COLUMNS * (min(width, TWO_COLUMNS) - 2) / (TWO_COLUMNS - 2) + 2:
        places = [(dataset, "") for dataset in datasets]
    columns = {}
    for dataset, sequence in places:
        column = measured(results, "", dataset, metric, sequence=sequence)
        columns[dataset, sequence] = column.values.drop(list(marks_of(results, metric, column.cells)))
    return pd.DataFrame(columns, standing.places.index)


def heat_map(standing: Standing, width: float = TWO_COLUMNS, highlight: Collection[str] = ()) -> Iterator[Figure]:
    """At the width of a SCREEN, the rows stand in two halves, side by side."""
    from matplotlib import colors, ticker

    results = standing.results
    grid = _heat_values(standing, width) if standing.datasets else pd.DataFrame()
    if not np.isfinite(grid.to_numpy()).any():
        return
    are_errors, is_partial = standing.metric == results.error, grid.columns[-1][0] not in standing.datasets
    values = grid.clip(lower=0.05) if are_errors else grid.replace(np.inf, np.nan)
    norm = colors.LogNorm(0.05, 20) if are_errors else colors.Normalize(values.min().min(), values.max().max())
    is_higher = results.metrics[standing.metric].better == "higher"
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
        stars += _star_tuned(axes, results, part, standing.metric)
        axes.set(ylim=(rows, 0), frame_on=False)
        axes.set_xticks(np.arange(grid.shape[1]) + 0.5, headings, rotation=90, fontsize=SMALL)
        axes.set_yticks(np.arange(len(part)) + 0.5, list(map(results.title, part.index)), fontsize=SMALL)
        for name, label in zip(part.index, axes.get_yticklabels(), strict=True):
            label.set_fontweight("bold" if name in highlight else "normal")
        for (dataset, _), label in zip(grid.columns, axes.get_xticklabels(), strict=True):
            label.set_fontweight("bold" if is_partial and dataset in standing.datasets else "normal")
        axes.tick_params(length=0, pad=2)
        axes.grid(False)
    bar: dict[str, Any] = {"format": ticker.FormatStrFormatter("%g"), "aspect": 40, "pad": 0.02}
    figure.colorbar(mesh, ax=all_axes, extend="both", label=results.label(standing.metric), **bar).outline.set_visible(
        False
    )

    order = f"Rows are ordered, best first, by their places on {data_of(results, standing.datasets)}"
    order += " alone (in bold), which is no overall ranking." if is_partial else "."
    key = [order, *(["* Tuned on this data."] if stars else [])]
    figure.suptitle(textwrap.fill(" ".join(key), int(15 * width)), fontsize=8)
    text = f"{results.label(standing.metric)} of each method on each {'sequence' if grid.columns[0][1] else 'dataset'}."
    text += " Darker is better."
    blank = ["White: not run, failed, or with no vector at some pixels."] if grid.isna().any(axis=None) else []
    yield Figure("heat-map", caption_of(results, " ".join([text, *key, *blank]), ()), figure)


def _star_tuned(axes: Any, results: Results, values: pd.DataFrame, metric: str) -> int:
    """A star on each cell whose method was tuned on its data. Gives their number."""
    stars = []
    for x, (dataset, sequence) in enumerate(values.columns):
        tuned = tuned_on(results, measured(results, "", dataset, metric, sequence=sequence).cells)
        for y, (name, value) in enumerate(values[dataset, sequence].items()):
            if pd.notna(value) and name in tuned:
                stars.append((x + 0.5, y + 0.5))
    axes.scatter(*np.reshape(stars, (-1, 2)).T, 34, "white", marker="*", edgecolor="black", linewidth=0.3)
    return len(stars)


def per_frame(standing: Standing, width: float, highlight: Collection[str]) -> Figure:
    results = standing.results
    names, label, several = titles(standing), results.label(standing.metric), len(standing.datasets) > 1
    rows = [
        (f"{results.dataset_title(dataset)} / {sequence}" if several else sequence, names[method], number, value)
        for dataset in standing.datasets
        for sequence in results.by_sequence(dataset, standing.metric)
        for method in results.methods
        for number, value in enumerate(results.series(dataset, sequence, method, standing.metric))
    ]
    data = pd.DataFrame(rows, columns=["Sequence", "Method", "Pair", label])
    if not data.Pair.any():
        raise InputError(f"every sequence of {', '.join(standing.datasets)} is one pair, so there is no curve to draw")
    style: dict[str, Any] = {
        "columns": 3 if width == TWO_COLUMNS else 1,
        "width": width,
        "markers": data.Pair.max() < 30,
    }
    figure = plots.curves(data, "Pair", label, "Method", "Sequence", bold=[names[each] for each in highlight], **style)
    for axes in figure.axes:
        axes.locator_params(axis="x", integer=True)
    text = f"{label} for each pair of frames of {data_of(results, standing.datasets)}."
    return Figure("per-frame", caption_of(results, text, names.values()), figure)


def robustness(standing: Standing, width: float, highlight: Collection[str], troubles: list[str] | None) -> Figure:
    """Each point is the mean over the datasets' sequences."""
    results = standing.results
    damaged, names, label = results.damaged(), titles(standing), results.label(standing.metric)
    points: dict[tuple[str, float], list[pd.DataFrame]] = {}
    falling = set()
    for name in damaged.datasets:
        damage = results.pack.description.datasets[name].damage
        if damage and damage.source in standing.datasets and damage.trouble in (troubles or [damage.trouble]):
            clean = results.by_sequence(damage.source, standing.metric)
            values = damaged.by_sequence(name, standing.metric).reindex(index=clean.index, columns=clean.columns)
            points.setdefault((damage.axis, damage.severity), []).append(values)
            points[damage.axis, damage.harmless] = [
                results.by_sequence(each, standing.metric) for each in standing.datasets
            ]
            falling |= {damage.axis} if damage.severity < damage.harmless else set()
    rows = [
        (axis, severity, names[method], value)
        for (axis, severity), grids in points.items()
        for method, value in pd.concat(grids, axis=1).mean(axis=1, skipna=False).items()
    ]
    data, is_error = (
        pd.DataFrame(rows, columns=["Trouble", "Severity", "Method", label]),
        standing.metric == results.error,
    )
    style: dict[str, Any] = {"columns": 4 if width == TWO_COLUMNS else 2, "width": width, "share_y": True}
    style |= {"log": "y" if is_error and data[label].min() > 0 else "", "bold": [names[each] for each in highlight]}
    figure = plots.curves(data, "Severity", label, "Method", "Trouble", **style)
    for axes in figure.axes:
        axes.xaxis.set_inverted(axes.get_title() in falling)
        axes.set(xlabel=axes.get_title(), title="")
        axes.locator_params(axis="x", nbins=3)
    text = f"{label} on {data_of(results, standing.datasets)} against the severity of damage to the second frame."
    return Figure("robustness", caption_of(results, text, names.values()), figure)
