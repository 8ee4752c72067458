"""The house style for figures, and charts in it."""

import io
import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pelbench.core.files import write_whole
from pelbench.errors import InputError
from pelbench.report.figures.point_labels import label_points as label_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

ONE_COLUMN, TWO_COLUMNS = 3.4, 7.0  # inches
SCREEN = 11.5  # for a figure that is too full for a page
SMALL = 7.6  # points, which leaves 7 in the narrowest usual column and page: 3.17 and 6.5 inches
# Okabe and Ito's colours; each comes with its own marker and dashes, for greyscale.
PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777", "#882255", "#999933"]
MARKERS = list("os^DvPXp<>")
DASHES = ["", (4, 1.5), (1, 1), (5, 1, 1, 1), (2, 2), (7, 2), (3, 1, 1, 1, 1, 1), (1, 2), (6, 1, 2, 1), (2, 1)]


@dataclass
class Figure:
    """A matplotlib figure with its file's name and its caption."""

    name: str
    caption: str
    figure: "Canvas"


@cache
def house_style() -> None:
    """seaborn's theme for papers, from matplotlib's copy of it, with our type and colours."""
    import matplotlib.style

    matplotlib.use("agg")
    matplotlib.style.use(["seaborn-v0_8-whitegrid", "seaborn-v0_8-paper", Path(__file__).with_name("house.mplstyle")])


def seaborn() -> Any:
    """seaborn in the house style. It takes a second to import, so the standard figures do without."""
    house_style()
    import seaborn

    return seaborn


def panels(
    count: int, columns: int = 4, *, width: float = TWO_COLUMNS, height: float = 2.2, **shared: Any
) -> tuple["Canvas", list["Axes"]]:
    """A figure of `count` axes in rows of `columns`, each row `height` inches high."""
    house_style()
    from matplotlib.figure import Figure as Canvas

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Canvas(figsize=(width, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def log_axis(axes: "Axes", which: str) -> None:
    """A logarithmic "x" or "y" axis with plain numbers."""
    from matplotlib import ticker

    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    if high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(4))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 60 * low else (1, 2, 5)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def curves(
    data: pd.DataFrame,
    x: str,
    y: str,
    line: str,
    panel: str | None = None,
    *,
    band: tuple[str, str] | None = None,
    log: str = "",
    columns: int = 3,
    share_y: bool = False,
    markers: bool = True,
    width: float | None = None,
    bold: Collection[str] = (),
    colours: Mapping[str, str] | None = None,
) -> "Canvas":
    """One curve for each value of `line`, one panel for each of `panel`, and one legend above.

    The arguments name columns of `data`, which also label the axes. `band` names an interval's ends, and `log` the
    logarithmic axes, such as "xy". The curves named in `bold` stand out, and `colours` gives each curve's by name.
    """
    groups = list(data.groupby(panel, sort=False)) if panel else [("", data)]
    names = list(data[line].unique())
    if len(names) > len(PALETTE):
        raise InputError(f"{len(names)} curves cannot be told apart; draw at most {len(PALETTE)}")
    width = width or (ONE_COLUMN if len(groups) == 1 else TWO_COLUMNS)
    height = 2.5 if len(groups) <= columns else 2.0
    figure, all_axes = panels(
        len(groups), columns, width=width, height=min(height, 0.3 + width / min(columns, len(groups))), sharey=share_y
    )
    handles = {}
    for place, (axes, (title, rows)) in enumerate(zip(all_axes, groups, strict=True)):
        for name, points in rows.groupby(line, sort=False):
            index, points = names.index(name), points.sort_values(x)
            style: dict[str, Any] = {
                "color": colours[name] if colours else PALETTE[index],
                "marker": MARKERS[index] if markers else None,
                "dashes": DASHES[index],
            }
            style |= {"linewidth": 2.2, "zorder": 3} if name in bold else {}
            handles[name] = seaborn().lineplot(points, x=x, y=y, ax=axes, estimator=None, **style).lines[-1]
            if band:
                axes.fill_between(points[x], points[band[0]], points[band[1]], color=style["color"], alpha=0.15, lw=0)
        axes.set(title=str(title), ylabel="" if place % columns else y)
    for axes in all_axes:
        for which in log:
            log_axis(axes, which)
    legend(figure, {str(name): handles[name] for name in names})
    return figure


def legend(figure: "Canvas", handles: dict[str, Any]) -> None:
    """Above the panels, in as many columns as fit."""
    entry_inches = 0.5 + 0.062 * max(map(len, handles), default=1)
    columns = max(1, min(len(handles), int(figure.get_figwidth() / entry_inches)))
    figure.set_figheight(figure.get_figheight() + 0.14 * math.ceil(len(handles) / columns))
    shown = figure.legend(
        handles.values(), [""] * len(handles), loc="outside upper center", ncols=columns, columnspacing=1
    )
    for text, label in zip(shown.get_texts(), handles, strict=True):
        text.set_text(label)  # matplotlib would hide a label that starts with an underscore


def rendered(canvas: "Canvas", suffix: str) -> bytes:
    """As a file of this kind: pdf, png or svg."""
    house_style()
    options: dict[str, Any] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "png": {"pil_kwargs": {"compress_level": 3}},
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas.savefig(content := io.BytesIO(), format=suffix, dpi=200, **options.get(suffix, {}))
    canvas.set_layout_engine("none")  # a second format needs no second layout
    return content.getvalue()


def save(canvas: "Canvas", path: Path) -> None:
    write_whole(path, rendered(canvas, path.suffix[1:].lower()))
