"""A figure as a comparison or `pelbench figure` describes it."""

from dataclasses import replace

from pelbench.errors import InputError
from pelbench.packs.selection import FigureView
from pelbench.report import ranking, tracks
from pelbench.report.figures import charts
from pelbench.report.figures.critical_difference import critical_difference
from pelbench.report.figures.plots import ONE_COLUMN, TWO_COLUMNS, Figure
from pelbench.report.figures.sheets import sheet
from pelbench.report.scoreboard import Scoreboard


def paper_figure(results: Scoreboard, view: FigureView, name: str = "", *, coarse: bool = False) -> Figure:
    """With `coarse`, flows that were not stored are drawn from their previews, and not computed again."""
    view.check(results.methods, [*results.datasets, *results.description.missing], results.metrics)
    methods = view.methods or [each for each in results.methods if each != "zero"] or ["zero"]
    results = results.narrowed(view.model_copy(update={"methods": methods}))
    width, figure = ONE_COLUMN if view.width == "column" else TWO_COLUMNS, None
    metrics = [view.metric] if view.metric else [results.error, results.prediction, *results.metrics]
    metric = next((each for each in metrics if ranking.datasets_with(results, each)), metrics[0])
    having = ranking.datasets_with(results, metric)
    contest = ranking.Contest([each for each in results.datasets if each in having], metric)
    if view.kind in ("flows", "errors", "needles"):
        places = [(dataset, each) for dataset, described in results.datasets.items() for each in described.sequences]
        if view.kind == "errors" and not view.sequences:
            places = [place for place in places if place in results.grid(results.error)] or places
        figure = sheet(results, view, places, width, coarse=coarse) if places else None
    elif not having:
        pass
    elif view.kind == "per-frame":
        figure = charts.per_frame(results, contest, width, view.highlight)
    elif view.kind == "robustness":
        figure = charts.robustness(results, contest, width, view.highlight, view.troubles)
    elif view.kind == "critical-difference":
        figure = next(critical_difference(results, tracks.standing(results, contest), width, view.highlight), None)
    else:
        draw = charts.frontier if view.kind == "accuracy-time" else charts.heat_map
        figure = next(draw(results, contest, width, view.highlight), None)
    if figure is None and view.kind == "accuracy-time" and having:
        raise InputError(f"no method has both a measured time and a whole {metric} to draw {name or view.kind} from")
    if figure is None:
        raise InputError(f"there is no {metric} to draw {name or view.kind} from")
    if view.kind not in ("flows", "errors", "needles"):
        chosen = results.description.texts("caveat")
        figure.caption = " ".join([figure.caption, *chosen, *results.caveats(*filter(results.is_substitute, having))])
    return replace(figure, name=name or figure.name, caption=view.caption or figure.caption)
