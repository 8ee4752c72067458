"""The step that draws the standard figures of a comparison."""

from collections.abc import Iterator

import numpy as np

from pelbench.report import charts, fields, ranking
from pelbench.report.paper_figure import paper_figure
from pelbench.report.plots import Figure
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.report.sweeps import sweep_figures
from pelbench.report.text import latex
from pelbench.store.layout import slug
from pelbench.store.views import FigureView

_MOST_CONDITIONS, _MOST_BESIDE_CONDITIONS = 6, 6


def _are_conditions(results: Results, dataset: str) -> bool:
    """Whether its few sequences are one scene, with different second frames."""
    names = list(results.datasets[dataset].sequences)
    if not 1 < len(names) <= _MOST_CONDITIONS:
        return False
    one, other = (next(results.pairs(dataset, name)).first for name in names[:2])
    return np.array_equal(one, other)


def sheets(results: Results, dataset: str) -> Iterator[Figure]:
    """The best of each family, and the user's own methods, on the dataset's first sequence that shows them."""
    metric = next((name for name in ("ee", "psnr") if dataset in ranking.datasets_with(results, name)), "")
    if not metric:
        return
    values = results.by_sequence(dataset, metric)
    sequence = next((name for name in ("RubberWhale", "foreman") if name in values), values.columns[0])
    own = [name for name, each in results.methods.items() if each.family == "other" and not each.sweep]
    best = dict.fromkeys([*ranking.best_of_each_family(results, ranking.Contest([dataset], metric)), *own[:8]])
    methods = [name for name in best if name != "zero" and results.has_picture(dataset, sequence, name)]
    if not methods:
        return
    view = FigureView(kind="flows", methods=methods, datasets=[dataset], sequences=[sequence], metric=metric)
    if (
        metric == "ee"
        and len(values.columns) == len(results.datasets[dataset].sequences)
        and _are_conditions(results, dataset)
    ):
        by_error = sorted(methods, key=lambda name: (name not in own, values.loc[name].mean()))[
            :_MOST_BESIDE_CONDITIONS
        ]
        view.methods, view.sequences = [name for name in methods if name in by_error], None
    yield paper_figure(results, view, f"flow-{dataset}")
    pair, where = next(results.pairs(dataset, sequence)), f"{dataset} / {sequence}"
    if pair.truth is not None:
        yield paper_figure(results, view.model_copy(update={"kind": "errors"}), f"error-{dataset}")
        return
    yield paper_figure(results, view.model_copy(update={"kind": "needles"}), f"needles-{dataset}")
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
            [f"{results.title(name)}: {len(each)} blocks" for name, each in drawn.items()], pair.first.shape, 3
        )
        for axes, each in zip(all_axes, drawn.values(), strict=True):
            fields.partition(axes, pair.first, each)
        yield Figure(f"partitions-{dataset}", f"Partitions of {where}.", figure)


def standard_figures(results: Results) -> Iterator[Figure]:
    contest = ranking.main_contest(results)
    yield from charts.frontier(results, contest)
    yield from charts.heat_map(results, contest)
    for dataset in results.datasets:
        yield from sheets(results, dataset)
    yield from sweep_figures(results)


def as_float(figure: Figure, view: FigureView, folder: str) -> str:
    """LaTeX that shows the figure with its caption, for a paper that is compiled in the working folder."""
    kind, name = "figure" if view.width == "column" else "figure*", slug(figure.name)
    return (
        f"\\begin{{{kind}}}[tp]\n\\centering\n\\includegraphics[width=\\linewidth]{{{folder}/figures/{name}.pdf}}\n"
        f"\\caption{{{latex(figure.caption)}}}\\label{{fig:{name}}}\n\\end{{{kind}}}\n"
    )


def write(results: Results, output: Output) -> None:
    """A comparison that describes its figures gets those alone."""
    comparison = results.manifest.comparison
    for figure in () if comparison.figures else standard_figures(results):
        output.figure(figure)
    for name, view in comparison.figures.items():
        output.figure(figure := paper_figure(results, view, name))
        output.text(
            f"figures/{slug(name)}.tex", as_float(figure, view, f"{results.store.results.name}/{comparison.folder}")
        )
