"""A figure as a comparison or `pelbench figure` describes it."""

from dataclasses import replace

from pelbench.errors import InputError
from pelbench.packs.selection import FigureView
from pelbench.report.figures import charts
from pelbench.report.figures.critical_difference import critical_difference
from pelbench.report.figures.plots import ONE_COLUMN, TWO_COLUMNS, Figure
from pelbench.report.figures.sheets import sheet
from pelbench.report.ranking import Standing
from pelbench.report.results import Results


def paper_figure(results: Results, view: FigureView, name: str = "", *, coarse: bool = False) -> Figure:
    """With `coarse`, flows that were not stored are drawn from their previews, and not computed again."""
    view.check(results.methods, [*results.datasets, *results.description.missing], results.metrics)
    methods = view.methods or [each for each in results.methods if each != "zero"] or ["zero"]
    results = results.narrowed(view.model_copy(update={"methods": methods}))
    metrics = [view.metric] if view.metric else [results.error, results.prediction, *results.metrics]
    metric = next(filter(results.having, metrics), metrics[0])
    datasets, width = results.having(metric), ONE_COLUMN if view.width == "column" else TWO_COLUMNS
    standing = Standing(results, datasets, metric, as_middlebury=all(results.datasets[e].leads for e in datasets))
    if view.kind in ("flows", "errors", "needles"):
        places = results.description.places()
        if view.kind == "errors" and not view.sequences:
            places = [(name, each) for name, each in places if each in results.array(name, results.error)[0]] or places
        figure = sheet(results, view, places, width, coarse=coarse) if places else None
    else:
        figure = _chart(standing, view, width) if standing.datasets else None
    if figure is None:
        raise InputError(f"there is no {metric} to draw {name or view.kind} from")
    return replace(figure, name=name or figure.name, caption=view.caption or figure.caption)


def _chart(standing: Standing, view: FigureView, width: float) -> Figure | None:
    results, figure = standing.results, None
    if view.kind == "per-frame":
        figure = charts.per_frame(standing, width, view.highlight)
    elif view.kind == "robustness":
        figure = charts.robustness(standing, width, view.highlight, view.troubles)
    elif view.kind == "critical-difference":
        figure = next(critical_difference(standing, view.kind, width, view.highlight), None)
    elif view.kind == "heat-map":
        figure = next(charts.heat_map(standing, width, view.highlight), None)
    else:
        figure = next(charts.frontier(standing, width, view.highlight), None)
        if figure is None:
            raise InputError(f"no method has both a measured time and a whole {standing.metric} to draw from")
    if figure:
        substitutes = results.caveats(*filter(results.is_substitute, standing.datasets))
        figure.caption = " ".join([figure.caption, *results.description.texts("caveat"), *substitutes])
    return figure
