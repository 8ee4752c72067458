"""Pictures of motion for studies: needle diagrams, partitions and search paths."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from pelbench.core.types import Array, Pair
from pelbench.imaging.drawing import as_rgb, draw_arrows, paled
from pelbench.imaging.flow_colour import flow_scale
from pelbench.report.figures.plots import PALETTE, SMALL, TWO_COLUMNS, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas


def picture_panels(titles: list[str], shape: tuple[int, ...], columns: int = 4) -> tuple["Canvas", list["Axes"]]:
    """Titled axes without ticks, sized for pictures of this (H, W)."""
    columns = min(columns, len(titles))
    width = TWO_COLUMNS if columns > 1 else TWO_COLUMNS / 2
    wrapped = ["\n".join(textwrap.fill(line, int(14 * width / columns)) for line in t.split("\n")) for t in titles]
    title_height = 0.12 + 0.12 * max(title.count("\n") + 1 for title in wrapped)
    picture_height = min(0.95 * width / columns * shape[0] / shape[1], 3)
    figure, all_axes = panels(len(titles), columns, width=width, height=picture_height + title_height)
    for axes, title in zip(all_axes, wrapped, strict=True):
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=SMALL, pad=3)
    return figure, all_axes


def show_frame(axes: "Axes", frame: Array) -> None:
    axes.imshow(as_rgb(frame))


def shared_scale(pair: Pair, flows: list[Array]) -> float:
    """A little over the truth's longest vector; without truth, a length that the methods' outliers do not set."""
    if pair.truth is not None:
        return 1.2 * flow_scale(pair.truth)  # longer vectors are darkened, which a small error should not cause
    return float(np.median([flow_scale(flow[::4, ::4], 95) for flow in flows] or [1]))


def needles(axes: "Axes", frame: Array, flow: Array, *, gain: float = 2, width: float = 0.0035) -> None:
    """An arrow every 16 pixels, `gain` times its true length."""
    axes.imshow(paled(frame))
    draw_arrows(axes, gain * flow, 16, width=width, headwidth=3.5)


def partition(axes: "Axes", frame: Array, blocks: Array) -> None:
    """The outline of each block of `Result.blocks`."""
    from matplotlib.collections import PolyCollection

    axes.imshow(paled(frame))
    corners = blocks[:, None, :2] - 0.5 + blocks[:, None, 2:4] * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    axes.add_collection(PolyCollection(list(corners), facecolors="none", edgecolors="black", linewidths=0.3))


def criterion_surface(axes: "Axes", surface: Array, path: Array | None = None) -> None:
    """Costs centred on the zero vector, dark where low, with a star at the least; `path` is rows of u, v and cost."""
    reach = len(surface) // 2 + 0.5
    axes.imshow(surface, cmap="gray", extent=(-reach, reach, reach, -reach), interpolation="nearest")
    if path is not None:
        improving = path[path[:, 2] <= np.minimum.accumulate(path[:, 2]), :2]
        axes.plot(*path[:, :2].T, "o", color="white", markeredgecolor="black", markeredgewidth=0.3, markersize=2.5)
        axes.plot(*improving.T, "-", color=PALETTE[4], linewidth=1)
    row, column = np.unravel_index(np.nanargmin(surface), surface.shape)
    best = column - len(surface) // 2, row - len(surface) // 2
    axes.plot(*best, "*", color=PALETTE[5], markeredgecolor="white", markeredgewidth=0.4, markersize=8)
    axes.grid(False)
