"""Flows, errors or needles of several methods on several sequences, laid out to the inch."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from pelbench.core.types import Array, Pair
from pelbench.errors import InputError
from pelbench.imaging import drawing
from pelbench.imaging.flow_colour import colour_flow, wheel
from pelbench.packs.description import Cell
from pelbench.packs.selection import Box, FigureView
from pelbench.report.figures import plots
from pelbench.report.figures.charts import caption_of, data_of
from pelbench.report.figures.fields import shared_scale
from pelbench.report.figures.plots import SMALL, Figure
from pelbench.report.origins import tuned_on
from pelbench.report.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NARROWEST = {"flows": 0.75, "errors": 0.75, "needles": 1.5}  # inches, of a panel
_SUBJECTS = {"flows": "Flow", "errors": "Endpoint error", "needles": "Vectors, at their true length,"}
_GAP, _LINE, _SIDE, _KEY, _CHARACTER = 0.03, 0.125, 0.26, 0.42, 0.066
_LOWEST = 0.54
_MOST_PANELS = 150


@dataclass
class _Panel:
    title: str
    picture: Array | None = None  # RGB
    flow: Array | None = None  # drawn as needles over it
    corner: str = ""
    weight: str = "normal"


@dataclass
class _Row:
    name: str
    panels: list[_Panel]
    window: Box  # the part of the frame that is shown
    zoom: Box | None


def sheet(results: Results, view: FigureView, places: list[tuple[str, str]], width: float, *, coarse: bool) -> Figure:
    """A row for each (dataset, sequence). Where the methods do not fit across, it goes on in further rows."""
    count = len(places) * (len(results.methods) + 2)
    if count > _MOST_PANELS:
        raise InputError(f"{count} panels would not fit a page; choose fewer methods or sequences")
    zooms: Sequence[Box | None] = view.zoom or [None]
    if len(zooms) not in (1, len(places)):
        names = ", ".join(sequence for _, sequence in places)
        raise InputError(f"zoom has {len(zooms)} boxes; give one, or one for each of the {len(places)} rows: {names}")
    pairs = [_pair(results, *place, view) for place in places]
    # Conditions of one scene differ in their second frame alone.
    is_one_scene = len(pairs) > 1 and all(np.array_equal(pair.first, pairs[0].first) for pair in pairs)
    error_scale = max((drawing.error_scale(pair.truth) for pair in pairs if pair.truth is not None), default=1)
    datasets = list(dict.fromkeys(dataset for dataset, _ in places))
    rows, panels = [], []
    for (dataset, sequence), pair, zoom in zip(places, pairs, cycle(zooms)):
        name = f"{results.dataset_title(dataset)} / {sequence}" if len(datasets) > 1 else sequence
        window = _window(pair, view.crop, zoom)
        own = _panels(results, view, (dataset, sequence), pair, is_one_scene, error_scale, coarse)
        rows.append(_Row(name, own, window, zoom))
        panels += own
    figure = _laid_out(rows, view.kind, width, error_scale)
    text = f"{_SUBJECTS[view.kind]} on {data_of(results, datasets)}, with each method's score on the whole frame."
    if view.zoom:
        text += " The boxed part of each picture is enlarged below it."
    if any(panel.picture is None for panel in panels):
        text += " A panel is blank where the method gave no flow."
    caption = caption_of(results, text, [panel.title for panel in panels], *results.caveats(*datasets, among=places))
    return Figure(view.kind, caption, figure)


def _pair(results: Results, dataset: str, sequence: str, view: FigureView) -> Pair:
    pair = next(islice(results.pairs(dataset, sequence), view.pair, None), None)
    if pair is None:
        raise InputError(f"{dataset}/{sequence} has no pair {view.pair}; they are numbered from 0")
    if view.kind == "errors" and pair.truth is None:
        raise InputError(f"{dataset}/{sequence} has no true flow, so it has no errors to draw")
    return pair


def _window(pair: Pair, crop: Box | None, zoom: Box | None) -> Box:
    rows, columns = pair.first.shape[:2]
    for x, y, width, height in filter(None, [crop, zoom]):
        if x + width > columns or y + height > rows:
            raise InputError(f"the box {x},{y},{width},{height} leaves the frame of {columns}x{rows}")
    return crop or (0, 0, columns, rows)


def _flow(results: Results, cell: Cell, number: int, coarse: bool) -> Array:
    preview = results.stored_flows.first(cell) if coarse else None
    return next(islice(results.flows(*cell), number, None)).flow if preview is None else preview


def _panels(
    results: Results,
    view: FigureView,
    place: tuple[str, str],
    pair: Pair,
    is_one_scene: bool,
    error_scale: float,
    coarse: bool,
) -> list[_Panel]:
    frame = drawing.as_rgb(pair.second if is_one_scene else pair.first)
    answered = [name for name in results.methods if results.status(*place, name) == "ok"]
    flows = {name: _flow(results, Cell(*place, name), view.pair, coarse) for name in answered}
    scale = shared_scale(pair, list(flows.values()))

    def drawn(title: str, flow: Array, corner: str) -> _Panel:
        if view.kind == "needles":
            return _Panel(title, drawing.paled(frame), flow, corner)
        if view.kind == "errors":
            return _Panel(title, drawing.error_picture(flow, pair.truth, error_scale), corner=corner)
        return _Panel(title, colour_flow(flow, scale), corner=corner)

    rim = f"rim {scale:.3g} px" if view.kind == "flows" else ""
    panels = [] if view.kind == "needles" else [_Panel("Second frame" if is_one_scene else "Frame", frame, corner=rim)]
    if pair.truth is not None and view.kind != "errors":
        panels.append(drawn("Truth", pair.truth, ""))
    metric = view.metric or (results.prediction if pair.truth is None else results.error)
    for name in results.methods:
        title = results.title(name) + "*" * (name in tuned_on(results, [place]))
        value = [*results.series(*place, name, metric)[view.pair :], math.nan][0]
        score = "" if math.isnan(value) else f"{results.metrics[metric].label} {value:#.3g}".rstrip(".")
        panel = (
            drawn(title, flows[name], score) if name in flows else _Panel(title, corner=results.status(*place, name))
        )
        if name in view.highlight:
            panel.weight = "bold"
        panels.append(panel)
    return panels


def _laid_out(rows: list[_Row], kind: str, width: float, error_scale: float) -> Any:
    """All is placed in inches from the top left, with y falling. That is far quicker than a layout engine."""
    plots.house_style()
    from matplotlib.figure import Figure as Canvas

    most = max(len(row.panels) for row in rows)
    _, _, broad, tall = rows[0].window
    narrowest = max(_NARROWEST[kind] * (1.4 if len(rows) == 1 else 1), min(_LOWEST * broad / tall, 3))
    fitting = max(int((width - _SIDE) / narrowest), 1)
    columns = math.ceil(most / math.ceil(most / fitting))
    lefts = np.linspace(_SIDE, width, columns + 1)
    side = (width - _SIDE) / columns - _GAP
    figure, y, last_titles = Canvas(), -_GAP, [""]
    for row in rows:
        for first in range(0, len(row.panels), columns):
            panels = row.panels[first : first + columns]
            titles = [_folded(panel.title, side) for panel in panels]
            if titles != last_titles:
                y -= _LINE * (1 + max(title.count("\n") for title in titles)) + _GAP
                for left, title, panel in zip(lefts, titles, panels, strict=False):
                    text = figure.text(left + side / 2, y + 0.02, title, ha="center", va="bottom", linespacing=1.1)
                    text.set(size=SMALL, weight=panel.weight)
            last_titles = titles
            if first == 0:
                top = y
            for is_zoom, window in enumerate(filter(None, [row.window, row.zoom])):
                height = side * window[3] / window[2]
                for left, panel in zip(lefts, panels, strict=False):
                    _draw(figure.add_axes((left, y - height, side, height)), panel, window, row.zoom, is_zoom)
                y -= height + _GAP
        _name_row(figure, row.name, top, y)
    if kind != "needles":
        y -= _KEY
        _key(figure, kind, y, error_scale)
    _fit(figure, width, -y)
    return figure


def _fit(figure: Any, width: float, height: float) -> None:
    """Give the figure its size, and turn each place from inches into a share of that."""
    from matplotlib.transforms import Affine2D

    figure.set_size_inches(width, height)
    shares = Affine2D().translate(0, height).scale(1 / width, 1 / height)
    for axes in figure.axes:
        axes.set_position(axes.get_position(original=True).transformed(shares))
    for text in figure.texts:
        text.set_position(shares.transform(text.get_position()))


def _folded(title: str, inches: float) -> str:
    """A line may also end after a dash."""
    return textwrap.fill(title.replace("–", "– "), int(inches / _CHARACTER)).replace("– ", "–")


def _name_row(figure: Any, name: str, top: float, bottom: float) -> None:
    """A long name takes two lines, and is small."""
    room = max(int((top - bottom) / _CHARACTER) + 1, 4)
    lines = textwrap.wrap(name, max(room, math.ceil(len(name) / 2) + 4))
    text = figure.text(_SIDE / 2, (top + bottom) / 2, "\n".join(lines), ha="center", va="center", rotation=90)
    text.set(size=SMALL * min(1, room / max(map(len, lines))), linespacing=0.9)


def _draw(axes: "Axes", panel: _Panel, window: Box, zoom: Box | None, is_zoom: int) -> None:
    from matplotlib.patches import Rectangle

    x, y, width, height = window
    part = np.s_[y : y + height, x : x + width]
    extent = x, x + width, y + height, y
    axes.axis(extent)
    axes.set_axis_off()
    axes.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor="0.6", linewidth=0.5))
    if panel.flow is not None:
        drawing.draw_arrows(axes, panel.flow[part], max(width // 20, 1), x + 0.5, y + 0.5, width=0.005, headwidth=3.5)
    if panel.picture is not None:
        axes.imshow(panel.picture[part], extent=extent, interpolation="nearest" if width < 200 else "antialiased")
        if zoom:
            axes.add_patch(
                Rectangle(zoom[:2], *zoom[2:], fill=False, edgecolor=plots.PALETTE[1], linewidth=2 if is_zoom else 0.9)
            )
    if panel.corner and not is_zoom:
        box = {"facecolor": "white", "alpha": 0.85, "pad": 1, "linewidth": 0}
        is_on_top = zoom is not None and zoom[1] + zoom[3] / 2 > y + height / 2  # away from the zoom's box
        level, side = (0.96, "top") if is_on_top else (0.04, "baseline")
        axes.text(0.03, level, panel.corner, va=side, transform=axes.transAxes, fontsize=SMALL, bbox=box)


def _key(figure: Any, kind: str, bottom: float, error_scale: float) -> None:
    from matplotlib import cm, colors

    if kind == "flows":
        axes = figure.add_axes((_SIDE, bottom + 0.03, 0.36, 0.36))
        axes.imshow(wheel())
        axes.set_axis_off()
        text = "Hue: direction. Saturation: length, up to the rim.\nDark: beyond it. Black: unknown."
        figure.text(_SIDE + 0.44, bottom + 0.21, text, fontsize=SMALL, va="center")
        return
    axes = figure.add_axes((0.25, bottom + 0.26, 1.3, 0.09))
    scale = cm.ScalarMappable(colors.Normalize(0, error_scale), "viridis")
    figure.colorbar(scale, axes, orientation="horizontal", extend="max").ax.tick_params(length=2, pad=1)
    figure.text(1.65, bottom + 0.26, "Endpoint error (px).\nWhite: unknown.", fontsize=SMALL, va="center")
