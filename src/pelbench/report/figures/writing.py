"""The step that draws the standard figures of a comparison."""

from collections.abc import Iterator

import numpy as np

from pelbench.core.files import slug
from pelbench.core.latex import latex
from pelbench.packs.description import Cell
from pelbench.packs.selection import QUICK, FigureView, Selection
from pelbench.report.figures import charts, fields
from pelbench.report.figures.critical_difference import critical_difference
from pelbench.report.figures.paper import paper_figure
from pelbench.report.figures.plots import SCREEN, TWO_COLUMNS, Figure
from pelbench.report.output import File, Output
from pelbench.report.ranking import Standing, main_standing
from pelbench.report.results import Results
from pelbench.report.tables.classics import classics_of
from pelbench.report.tracks import tracks_of
from pelbench.report.tuning import sweep_figures

_MOST_CONDITIONS, _MOST_BESIDE_CONDITIONS, _MOST_OWN = 6, 6, 8
_MOST_HEAT_ROWS, _FEW_DATASETS = 40, 4


def _are_conditions(results: Results, dataset: str) -> bool:
    """Whether its few sequences are one scene, with different second frames."""
    names = list(results.datasets[dataset].sequences)
    if not 1 < len(names) <= _MOST_CONDITIONS:
        return False
    one, other = (next(results.pairs(dataset, name)).first for name in names[:2])
    return np.array_equal(one, other)


def _sheet_view(results: Results, dataset: str) -> FigureView | None:
    """The best of each family, and the user's own methods, on the sequence that the dataset names or else its first."""
    metrics = [name for name in (results.error, results.prediction) if results.array(dataset, name)[0]]
    if not metrics:
        return None
    sequences, pictured = list(results.by_sequence(dataset, metrics[0])), results.datasets[dataset].pictured
    sequence = pictured if pictured in sequences else sequences[0]
    having = [
        name for name in results.methods if name != "zero" and results.stored_flows.key(Cell(dataset, sequence, name))
    ]
    if not having:
        return None
    best = Standing(results.narrowed(Selection(methods=having)), [dataset], metrics[0]).best_of_each_family()
    methods = list(dict.fromkeys([*best, *_own(results, having)[:_MOST_OWN]]))
    return FigureView(kind="flows", methods=methods, datasets=[dataset], sequences=[sequence], metric=metrics[0])


def _own(results: Results, methods: list[str]) -> list[str]:
    return [name for name in methods if results.methods[name].family == "other" and not results.methods[name].sweep]


def _sheets(results: Results, view: FigureView) -> Iterator[Figure]:
    """`results` has one dataset, and the view's methods alone."""
    (dataset,), methods = results.datasets, list(results.methods)
    values = results.by_sequence(dataset, view.metric)
    has_truth = view.metric == results.error
    if (
        has_truth
        and len(values.columns) == len(results.datasets[dataset].sequences)
        and _are_conditions(results, dataset)
    ):
        by_error = sorted(methods, key=lambda name: (name not in _own(results, methods), values.loc[name].mean()))
        shown = [name for name in methods if name in by_error[:_MOST_BESIDE_CONDITIONS]]
        view = view.model_copy(update={"methods": shown, "sequences": None})
    yield paper_figure(results, view, f"flow-{dataset}", coarse=True)
    kind, name = ("errors", "error") if has_truth else ("needles", "needles")
    yield paper_figure(results, view.model_copy(update={"kind": kind}), f"{name}-{dataset}", coarse=True)


def _partitions(results: Results, dataset: str, sequence: str) -> Iterator[Figure]:
    blocks = {}
    for name in (name for name in results.methods if results.stored_flows.is_whole(Cell(dataset, sequence, name))):
        result = next(results.flows(dataset, sequence, name))
        if result.blocks is not None and result.counters.get("partition_bits"):
            blocks[name] = result.blocks
    if blocks:
        frame = next(results.pairs(dataset, sequence)).first
        titles = [f"{results.title(name)}: {len(each)} blocks" for name, each in blocks.items()]
        figure, all_axes = fields.picture_panels(titles, frame.shape, 3)
        for axes, each in zip(all_axes, blocks.values(), strict=True):
            fields.partition(axes, frame, each)
        caption = f"The blocks into which each method cuts a frame of {sequence} ({results.dataset_title(dataset)})."
        yield Figure(f"partitions-{dataset}", caption, figure)


def _of_dataset(results: Results, dataset: str) -> Iterator[Figure]:
    view = _sheet_view(results, dataset)
    if view is None:
        return
    yield from _sheets(results.narrowed(Selection(methods=view.methods, datasets=[dataset])), view)
    matchers = [name for name, each in results.methods.items() if each.family == "block"]
    if view.metric != results.error and matchers and view.sequences:
        shown = results.narrowed(Selection(methods=matchers, datasets=[dataset], sequences=view.sequences))
        yield from _partitions(shown, dataset, view.sequences[0])


def _of_classics(everything: Results) -> Iterator[Figure]:
    results, _ = classics_of(everything)
    places = [(name, each.in_pictures[0]) for name, each in results.datasets.items()]
    having = [name for name in results.methods if all(results.stored_flows.key(Cell(*e, name)) for e in places)]
    if places and len(having) > 1:
        view = FigureView(kind="flows", methods=having[1:], sequences=list(map("/".join, places)))
        yield paper_figure(results, view, "classics", coarse=True)


def _standard(results: Results) -> Iterator[tuple[list[str], bool, Iterator[Figure]]]:
    """In groups that are drawn only when they are read: their names, whether a run draws them unasked, and they."""
    main, is_full = main_standing(results), results.name != QUICK
    yield ["classics"], True, _of_classics(results)
    yield ["accuracy-time"], True, charts.frontier(main)
    yield ["heat-map"], is_full, charts.heat_map(main, SCREEN if len(main.entrants) > _MOST_HEAT_ROWS else TWO_COLUMNS)
    for track in tracks_of(results):
        name = f"critical-difference-{track.file_name}"
        yield [name], is_full and len(results.datasets) <= _FEW_DATASETS, critical_difference(track.standing, name)
        name = f"accuracy-time-{track.file_name}"
        yield [name], False, charts.frontier(track.standing, stem=name)
    for name, dataset in results.datasets.items():
        is_shown = is_full and (len(results.datasets) <= _FEW_DATASETS or not dataset.is_ours)
        yield (
            [f"{kind}-{name}" for kind in ("flow", "error", "needles", "partitions")],
            is_shown,
            _of_dataset(results, name),
        )
    yield [], True, sweep_figures(results)


def write_figure(results: Results, output: Output, stem: str) -> None:
    """The group that has a figure of this name, if any has."""
    for names, _, figures in _standard(results):
        if stem in map(slug, names):
            output.add(figures)


def as_float(figure: Figure, view: FigureView, folder: str) -> str:
    """LaTeX that shows the figure with its caption, for a paper that is compiled in the working folder."""
    kind, name = "figure" if view.width == "column" else "figure*", slug(figure.name)
    return (
        f"\\begin{{{kind}}}[tp]\n\\centering\n\\includegraphics[width=\\linewidth]{{{folder}figures/{name}.pdf}}\n"
        f"\\caption{{{latex(figure.caption)}}}\\label{{fig:{name}}}\n\\end{{{kind}}}\n"
    )


def _described(results: Results, name: str, view: FigureView) -> Iterator[Figure | File]:
    yield (figure := paper_figure(results, view, name))
    yield File(f"figures/{slug(name)}.tex", as_float(figure, view, f"results/{results.description.comparison.folder}"))


def write_figures(results: Results, output: Output) -> None:
    """A comparison that describes its figures gets those alone."""
    views = results.description.comparison.figures
    for _, is_unasked, figures in () if views else _standard(results):
        output.add(figures if is_unasked else ())
    for name, view in views.items():
        output.add(_described(results, name, view))
