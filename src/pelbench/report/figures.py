"""The step that draws the standard figures of a comparison."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pelbench.report import fields, plots, ranking
from pelbench.report.plots import Figure
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.report.sweeps import sweep_figures

_MOST_HEAT_COLUMNS = 40


def frontier_points(results: Results, contest: ranking.Contest) -> pd.DataFrame:
    """Time, value and whether no other method is both faster and better, fastest first."""
    points = pd.DataFrame(
        {
            "ms": 1000 * contest.grid(results, "seconds").mean(axis=1, skipna=False),
            "value": contest.mean(results),
            "loss": ranking.losses(results, contest).mean(axis=1, skipna=False),
        }
    )
    points = points.drop("zero").replace([-np.inf, np.inf], np.nan).dropna().sort_values("ms")
    return points.assign(frontier=points.loss < points.loss.cummin().shift(fill_value=np.inf))


def frontier(results: Results, contest: ranking.Contest) -> Iterator[Figure]:
    if (points := frontier_points(results, contest)).empty:
        return
    figure, (axes,) = plots.panels(1, height=3.9)
    doubts = results.time_caveats(*contest.datasets)
    edge = points[points.frontier]
    axes.step(edge.ms, edge.value, where="post", color="0.55", linewidth=0.8, zorder=1)
    handles = {"No motion": axes.axhline(contest.mean(results)["zero"], color="0.3", ls=":", lw=0.8)}
    for index, family in enumerate(dict.fromkeys(map(results.family, results.methods))):
        members = points[points.index.map(results.family) == family]
        style = {"color": plots.PALETTE[index % 10], "marker": plots.MARKERS[index % 10], "s": 26, "linewidth": 0.4}
        if len(members):
            handles[family] = plots.seaborn().scatterplot(members, x="ms", y="value", ax=axes, **style).collections[-1]
    axes.set(xlabel=f"Time for one pair{'' if doubts else ' on one thread'} (ms)", ylabel=results.label(contest.metric))
    axes.margins(0.1)
    plots.log_axis(axes, "x")
    if contest.metric == "ee" and points.value.min() > 0:
        plots.log_axis(axes, "y")
    plots.legend(figure, handles)
    notable = [name for name in points.index if results.methods[name].family in ("other", "pelbench", "peer")]
    named = [*edge.index, *notable, *ranking.best_of_each_family(results, contest)]
    positions = {name: (row.ms, row.value) for name, row in points.iterrows()}
    steps = zip(edge.ms[:-1], edge.ms[1:], edge.value[:-1], edge.value[1:], strict=True)
    line = [
        point
        for x0, x1, y0, y1 in steps
        for t in np.linspace(0, 1, 30)
        for point in ((x0 * (x1 / x0) ** t, y0), (x1, y0 + t * (y1 - y0)))
    ]
    wanted = {results.shown(name): positions[name] for name in named if name in positions}
    plots.label_points(axes, wanted, [*positions.values(), *line])
    caption = (
        f"Accuracy against time on {', '.join(contest.datasets)}. The line joins the methods that no faster one beats."
    )
    yield Figure("accuracy-time", " ".join([caption, *doubts]), figure)


def heat_map(results: Results, contest: ranking.Contest) -> Iterator[Figure]:
    from matplotlib import colors, ticker

    grid = results.grid(contest.metric)
    grid = grid.mask(ranking.is_sparse(results, grid)).loc[ranking.average_rank(results, contest).index]
    if len(grid.columns) > _MOST_HEAT_COLUMNS:
        whole = grid.T.groupby(level=0, sort=False).agg(lambda values: values.notna().all()).T
        grid = pd.DataFrame({name: results.mean(name, contest.metric) for name in whole}).loc[grid.index].where(whole)
    else:
        grid = grid.set_axis([" / ".join(column) for column in grid.columns], axis=1)
    if not np.isfinite(grid.to_numpy()).any():
        return
    figure, (axes,) = plots.panels(1, height=1.6 + 0.105 * len(grid))
    errors = contest.metric == "ee"
    scale = {"norm": colors.LogNorm(0.05, 20), "cmap": "viridis"} if errors else {"cmap": "viridis_r"}
    bar = {"label": results.label(contest.metric), "format": ticker.FormatStrFormatter("%g"), "aspect": 40}
    values = grid.clip(lower=0.05) if errors else grid.replace(np.inf, np.nan)
    plots.seaborn().heatmap(
        values, ax=axes, xticklabels=False, yticklabels=False, cbar_kws=bar | {"extend": "both"}, **scale
    )
    axes.set_xticks(np.arange(grid.shape[1]) + 0.5, grid.columns, rotation=90, fontsize=6)
    axes.set_yticks(np.arange(len(grid)) + 0.5, list(map(results.shown, grid.index)), fontsize=6)
    axes.set(xlabel="", ylabel="")
    axes.tick_params(length=0, pad=2)
    axes.grid(False)
    yield Figure(
        "heat-map",
        "Every method, in the leaderboard's order, on every sequence or dataset. White: failed, skipped or sparse.",
        figure,
    )


def sheets(results: Results, dataset: str) -> Iterator[Figure]:
    """The best of each family, and the user's own methods, on the dataset's first sequence that shows them."""
    metric = next((name for name in ("ee", "psnr") if dataset in ranking.datasets_with(results, name)), "")
    if not metric:
        return
    values = results.by_sequence(dataset, metric)
    sequence = next((name for name in ("RubberWhale", "foreman") if name in values), values.columns[0])
    own = [name for name, each in results.methods.items() if each.family == "other" and not each.sweep]
    methods = dict.fromkeys([*ranking.best_of_each_family(results, ranking.Contest([dataset], metric)), *own[:8]])
    found = {
        name: flow
        for name in methods
        if name != "zero" and (flow := results.first_flow(dataset, sequence, name)) is not None
    }
    if not found:
        return
    pair, where = next(results.pairs(dataset, sequence)), f"{dataset} / {sequence}"
    label = results.metrics[metric].label
    scores = values[sequence].map(lambda value: "no data" if np.isnan(value) else f"{label} {value:.3g}")
    flows = {f"{results.shown(name)}\n{scores[name]}": flow for name, flow in found.items()}
    yield Figure(
        f"flow-{dataset}", f"Flow of the best method of each family on {where}.", fields.flow_sheet(pair, flows, 5)
    )
    if pair.truth is not None:
        yield Figure(f"error-{dataset}", f"Endpoint error on {where}. White: unknown.", fields.error_maps(pair, flows))
        return
    figure, all_axes = fields.picture_panels(list(map(results.shown, found)), pair.first.shape, 3)
    for axes, flow in zip(all_axes, found.values(), strict=True):
        fields.needles(axes, pair.first, flow, step=max(pair.first.shape[1] // 22, 1))
    yield Figure(f"needles-{dataset}", f"Vectors on {where}, at twice their length.", figure)
    matchers = [name for name, each in results.methods.items() if each.family == "block"]
    stored = {
        name: next(results.flows(dataset, sequence, name))
        for name in matchers
        if results.has_flows(dataset, sequence, name)
    }
    if drawn := {
        name: each.blocks
        for name, each in stored.items()
        if each.blocks is not None and each.counters.get("partition_bits")
    }:
        figure, all_axes = fields.picture_panels(
            [f"{name}: {len(each)} blocks" for name, each in drawn.items()], pair.first.shape, 3
        )
        for axes, each in zip(all_axes, drawn.values(), strict=True):
            fields.partition(axes, pair.first, each)
        yield Figure(f"partitions-{dataset}", f"Partitions of {where}.", figure)


def standard_figures(results: Results) -> Iterator[Figure]:
    contest = ranking.main_contest(results)
    yield from frontier(results, contest)
    yield from heat_map(results, contest)
    for dataset in results.datasets:
        yield from sheets(results, dataset)
    yield from sweep_figures(results)


def write(results: Results, output: Output) -> None:
    for figure in standard_figures(results):
        output.figure(figure)
