"""Flows, errors or needles of several methods on several sequences, laid out to the inch."""

import math
import textwrap
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from pelbench.core.types import Array, Pair
from pelbench.errors import InputError
from pelbench.imaging import drawing
from pelbench.imaging.colour import to_255
from pelbench.imaging.flow_colour import colour_flow, lengths, wheel
from pelbench.packs.description import Cell
from pelbench.packs.selection import Box, FigureView
from pelbench.report.figures import fields, plots
from pelbench.report.figures.charts import caption_of, data_of
from pelbench.report.figures.plots import SMALL, Figure
from pelbench.report.origins import tuned_on
from pelbench.report.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NARROWEST = {"flows": 0.75, "errors": 0.75, "needles": 1.5}  # inches, of a panel
_GAP, _LINE, _SIDE, _KEY, _CHARACTER = 0.03, 0.125, 0.26, 0.42, 0.066
_LOWEST = 0.54
_MOST_PANELS = 150


@dataclass
class _Panel:
    title: str
    picture: Array | None = None  # RGB
    flow: Array | None = None  # drawn as needles over it
    corner: str = ""
    is_bold: bool = False


def sheet(results: Results, view: FigureView, places: list[tuple[str, str]], width: float, *, coarse: bool) -> Figure:
    """A row for each (dataset, sequence). Where the methods do not fit across, it goes on in further rows."""
    if (count := len(places) * (len(results.methods) + 2)) > _MOST_PANELS:
        raise InputError(f"{count} panels would not fit a page; choose fewer methods or sequences")
    zooms: list[Box | None] = [*view.zoom] if view.zoom else [None]
    if len(zooms) not in (1, len(places)):
        rows_are = ", ".join(sequence for _, sequence in places)
        raise InputError(
            f"zoom has {len(zooms)} boxes; give one, or one for each of the {len(places)} rows: {rows_are}"
        )
    pairs = [_pair(results, *place, view.pair) for place in places]
    if view.kind == "errors" and (
        bare := [place for place, pair in zip(places, pairs, strict=True) if pair.truth is None]
    ):
        raise InputError(f"{'/'.join(bare[0])} has no true flow, so it has no errors to draw")
    # Conditions of one scene differ in their second frame alone.
    is_one_scene = len(pairs) > 1 and all(np.array_equal(pair.first, pairs[0].first) for pair in pairs)
    error_scale = max((drawing.error_scale(pair.truth) for pair in pairs if pair.truth is not None), default=1)
    rows = []
    for place, pair in zip(places, pairs, strict=True):
        flows = {name: _flow(results, place, name, view.pair, coarse) for name in results.methods}
        rows.append(_row(results, view, place, pair, flows, is_one_scene, error_scale))
    datasets = list(dict.fromkeys(dataset for dataset, _ in places))
    names = [f"{results.dataset_title(of)} / {name}" if len(datasets) > 1 else name for of, name in places]
    figure = _laid_out(dict(zip(names, rows, strict=True)), zooms * (len(places) // len(zooms)), view, width)
    if view.kind != "needles":
        _key(figure, view.kind, error_scale)
    what = {"flows": "Flow", "errors": "Endpoint error", "needles": "Vectors, at their true length,"}[view.kind]
    text = f"{what} on {data_of(results, datasets)}, with each method's score on the whole frame."
    if view.zoom:
        text += " The boxed part of each picture is enlarged below it."
    if any(panel.picture is None for row in rows for panel in row):
        text += " A panel is blank where the method gave no flow."
    return Figure(
        view.kind,
        caption_of(
            results, text, [panel.title for row in rows for panel in row], *results.caveats(*datasets, among=places)
        ),
        figure,
    )


def _pair(results: Results, dataset: str, sequence: str, number: int) -> Pair:
    if (pair := next(islice(results.pairs(dataset, sequence), number, None), None)) is None:
        raise InputError(f"{dataset}/{sequence} has no pair {number}; they are numbered from 0")
    return pair


def _flow(results: Results, place: tuple[str, str], method: str, number: int, coarse: bool) -> Array | None:
    if results.status(*place, method) != "ok":
        return None
    if coarse and (preview := results.stored_flows.first(Cell(*place, method))) is not None:
        return preview
    return next(islice(results.flows(*place, method), number, None)).flow


def _row(
    results: Results,
    view: FigureView,
    place: tuple[str, str],
    pair: Pair,
    flows: dict[str, Array | None],
    is_one_scene: bool,
    error_scale: float,
) -> list[_Panel]:
    frame = to_255([pair.first, pair.second])[is_one_scene].clip(0, 255).astype(np.uint8)
    frame = frame if frame.ndim == 3 else np.dstack([frame] * 3)
    scale = fields.shared_scale(pair, [flow for flow in flows.values() if flow is not None])

    def drawn(title: str, flow: Array, corner: str) -> _Panel:
        if view.kind == "needles":
            return _Panel(title, np.dstack([(110 + frame.mean(axis=2) * 145 / 255).astype(np.uint8)] * 3), flow, corner)
        if view.kind == "errors":
            return _Panel(title, drawing.colour_errors(lengths(flow - pair.truth), error_scale), corner=corner)
        return _Panel(title, colour_flow(flow, scale), corner=corner)

    rim = f"rim {scale:.3g} px" if view.kind == "flows" else ""
    panels = [] if view.kind == "needles" else [_Panel("Second frame" if is_one_scene else "Frame", frame, corner=rim)]
    if pair.truth is not None and view.kind != "errors":
        panels.append(drawn("Truth", pair.truth, ""))
    metric = view.metric or (results.prediction if pair.truth is None else results.error)
    for name, flow in flows.items():
        title = results.title(name) + "*" * (name in tuned_on(results, [place]))
        value = [*results.series(*place, name, metric)[view.pair :], math.nan][0]
        score = "" if math.isnan(value) else f"{results.metrics[metric].label} {value:#.3g}".rstrip(".")
        panels.append(_Panel(title, corner=results.status(*place, name)) if flow is None else drawn(title, flow, score))
        panels[-1].is_bold = name in view.highlight
    return panels


def _window(box: Box | None, shape: tuple[int, ...]) -> Box:
    x, y, width, height = box or (0, 0, shape[1], shape[0])
    if x + width > shape[1] or y + height > shape[0]:
        raise InputError(f"the box {x},{y},{width},{height} leaves the frame of {shape[1]}x{shape[0]}")
    return x, y, width, height


def _laid_out(rows: dict[str, list[_Panel]], zooms: list[Box | None], view: FigureView, width: float) -> Any:
    """Each panel is placed by its box in inches from the top left, which is far quicker than a layout engine."""
    plots.house_style()
    from matplotlib.figure import Figure as Canvas

    most = max(map(len, rows.values()))
    tall, broad = next(
        (panel.picture.shape[:2] for panel in next(iter(rows.values())) if panel.picture is not None), (1, 1)
    )
    aspect = view.crop[2] / view.crop[3] if view.crop else broad / tall
    narrowest = max(_NARROWEST[view.kind] * (1.4 if len(rows) == 1 else 1), min(_LOWEST * aspect, 3))
    fitting = max(int((width - _SIDE) / narrowest), 1)
    columns = math.ceil(most / math.ceil(most / fitting))
    side = (width - _SIDE - _GAP * columns) / columns
    boxes, top, last_titles = [], _GAP, [""]
    texts: list[tuple[float, float, str, dict[str, Any]]] = []
    for (name, panels), zoom in zip(rows.items(), zooms, strict=True):
        shape = next((panel.picture.shape for panel in panels if panel.picture is not None), (1, 1))
        windows, start = [_window(view.crop, shape), *([_window(zoom, shape)] if zoom else [])], None
        for chunk in (panels[first : first + columns] for first in range(0, len(panels), columns)):
            titles = [
                textwrap.fill(panel.title.replace("–", "– "), int(side / _CHARACTER)).replace("– ", "–")
                for panel in chunk
            ]
            if titles != last_titles:
                top += _LINE * (1 + max(title.count("\n") for title in titles)) + _GAP
                for place, (title, panel) in enumerate(zip(titles, chunk, strict=True)):
                    style: dict[str, Any] = {
                        "va": "bottom",
                        "weight": "bold" if panel.is_bold else "normal",
                        "linespacing": 1.1,
                    }
                    texts.append((_SIDE + place * (side + _GAP) + side / 2, top - 0.02, title, style))
            last_titles, start = titles, start or top
            for is_zoom, window in enumerate(windows):
                height = side * window[3] / window[2]
                boxes += [
                    ((_SIDE + place * (side + _GAP), top, side, height), panel, window, zoom, is_zoom)
                    for place, panel in enumerate(chunk)
                ]
                top += height + _GAP
        assert start
        room = max(int((top - start) / _CHARACTER) + 1, 4)
        lines = textwrap.wrap(
            name, max(room, math.ceil(len(name) / 2) + 4)
        )  # a long name takes two lines, and is small
        style = {"va": "center", "rotation": 90, "fontsize": min(SMALL, SMALL * room / max(map(len, lines)))}
        texts.append((_SIDE / 2, (start + top) / 2, "\n".join(lines), style | {"linespacing": 0.9}))
    figure = Canvas(figsize=(width, total := top + (0 if view.kind == "needles" else _KEY)))
    for (left, above, across, down), panel, window, zoom, is_zoom in boxes:
        axes = figure.add_axes((left / width, 1 - (above + down) / total, across / width, down / total))
        _draw(axes, panel, window, zoom, is_zoom=bool(is_zoom))
    for x, y, text, style in texts:
        figure.text(x / width, 1 - y / total, text, ha="center", fontsize=SMALL).set(**style)
    return figure


def _draw(axes: "Axes", panel: _Panel, window: Box, zoom: Box | None, *, is_zoom: bool) -> None:
    from matplotlib.patches import Rectangle

    x, y, width, height = window
    axes.set_axis_off()
    if panel.picture is not None:
        extent = x, x + width, y + height, y
        axes.imshow(
            panel.picture[y : y + height, x : x + width],
            extent=extent,
            interpolation="nearest" if width < 200 else "antialiased",
        )
    if panel.flow is not None:
        step = max(width // 20, 1)
        down, across = np.mgrid[y + step // 2 : y + height : step, x + step // 2 : x + width : step]
        u, v = np.moveaxis(panel.flow[down, across], 2, 0)
        axes.quiver(across + 0.5, down + 0.5, u, v, angles="xy", scale_units="xy", scale=1, width=0.005, headwidth=3.5)
    axes.set(xlim=(x, x + width), ylim=(y + height, y))
    axes.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor="0.6", linewidth=0.5))
    if zoom and panel.picture is not None:
        axes.add_patch(
            Rectangle(zoom[:2], *zoom[2:], fill=False, edgecolor=plots.PALETTE[1], linewidth=2 if is_zoom else 0.9)
        )
    if panel.corner and not is_zoom:
        box = {"facecolor": "white", "alpha": 0.85, "pad": 1, "linewidth": 0}
        is_on_top = zoom is not None and zoom[1] + zoom[3] / 2 > y + height / 2  # away from the zoom's box
        level, side = (0.96, "top") if is_on_top else (0.04, "baseline")
        axes.text(0.03, level, panel.corner, va=side, transform=axes.transAxes, fontsize=SMALL, bbox=box)


def _key(figure: Any, kind: str, error_scale: float) -> None:
    from matplotlib import cm, colors

    width, height = figure.get_size_inches()
    if kind == "flows":
        axes = figure.add_axes((_SIDE / width, 0.03 / height, 0.36 / width, 0.36 / height))
        axes.imshow(wheel())
        axes.set_axis_off()
        text = "Hue: direction. Saturation: length, up to the rim.\nDark: beyond it. Black: unknown."
        figure.text((_SIDE + 0.44) / width, 0.21 / height, text, fontsize=SMALL, va="center")
        return
    axes = figure.add_axes((0.25 / width, 0.26 / height, 1.3 / width, 0.09 / height))
    scale = cm.ScalarMappable(colors.Normalize(0, error_scale), fields.ERROR_COLOURS)
    figure.colorbar(scale, axes, orientation="horizontal", extend="max").ax.tick_params(length=2, pad=1)
    figure.text(1.65 / width, 0.26 / height, "Endpoint error (px).\nWhite: unknown.", fontsize=SMALL, va="center")
