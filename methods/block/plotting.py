"""A picture of one block's search."""

from typing import Any

import numpy as np

from pelbench.core.types import Array

from .inspection import OneBlock

MOST_NUMBERED = 60  # beyond this, numbers would cover the surface
ACCENT = "#ff5436"


def plot_search(first: Any, second: Any, x: int, y: int, *, ax: Any = None, **parameters: Any) -> Any:
    """Draw the cost of every vector for one block, and the steps that a search takes among them.

    Each cell is a whole-pixel vector (u, v), and is dark where its cost is low. White dots are the vectors that the
    search tried, numbered in order if there is room. Arrows follow the best vector so far, and a red ring is the
    answer. A yellow square is the cell of least cost, which full search finds. A search that ends elsewhere has
    missed it.

    Parameters
    ----------
    first, second : array_like, shape (H, W) or (H, W, 3)
        The two frames, as for `estimate`.
    x, y : int
        The column and the row of any pixel of the block in `first`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    **parameters
        Those of the method ``block-matching``, such as `search`, `criterion`, `block_size`, `search_range` and
        `subpixel`. `search` and `criterion` are each a name or a function.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Save the picture with ``axes.figure.savefig("search.png")``.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> y, x = np.mgrid[:80, :80]
    >>> first = np.exp(-((x - 40) ** 2 + (y - 40) ** 2) / 60)  # a bright spot
    >>> second = np.roll(first, (-3, 5), axis=(0, 1))  # 3 pixels up and 5 to the right
    >>> axes = pelbench.plot_search(first, second, x=32, y=32, search="diamond", search_range=7)
    >>> print(axes.get_title())
    diamond, block at (32, 32)
    27 vectors tried; ends at (5, -3)
    """
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    block = OneBlock(first, second, x, y, parameters)
    surface = block.surface()
    path = block.path()
    u, v, _ = block.answer()
    matcher = block.matcher

    inches = 5.5 if matcher.reach < 10 else 7.5
    axes = ax or plt.subplots(figsize=(inches + 0.6, inches), layout="constrained")[1]
    edge = matcher.reach + 0.5
    image = axes.imshow(surface, "viridis", extent=(-edge, edge, edge, -edge), interpolation="nearest")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=f"cost ({matcher.criterion.name})")
    axes.set(xlabel="u (pixels to the right)", ylabel="v (pixels down)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title(
        f"{matcher.search.name}, block at ({block.area[0]}, {block.area[1]})\n"
        f"{len(path)} vector{'s' * (len(path) != 1)} tried; ends at ({u:g}, {v:g})",
        fontsize="medium",
        parse_math=False,
    )
    cell = 72 * axes.get_window_extent().width / axes.figure.dpi / len(surface)  # in points
    _draw_steps(axes, path, cell)
    least_u, least_v = _least(surface)
    marks: dict[str, Any] = {
        "linestyle": "none",
        "fillstyle": "none",
        "markeredgewidth": 1.5,
        "markersize": max(1.05 * cell, 9),
    }
    axes.plot(least_u, least_v, marker="s", color="gold", label="least cost", gid="least", **marks)
    axes.plot(u, v, marker="o", color=ACCENT, label="answer", gid="answer", zorder=5, **marks)
    _draw_key(axes)
    return axes


def _least(surface: Array) -> tuple[int, int]:
    """With the matcher's rule for ties: the shortest vector, and then the first."""
    v, u = np.indices(surface.shape).reshape(2, -1) - len(surface) // 2
    best = np.lexsort((u * u + v * v, surface.ravel()))[0]
    return int(u[best]), int(v[best])


def _draw_steps(axes: Any, path: Array, cell: float) -> None:
    is_whole = (path[:, :2] % 1 == 0).all(axis=1)
    is_numbered = is_whole.sum() <= MOST_NUMBERED and cell >= 8
    dot = min(0.9 * cell, max(0.6 * cell, 11), 18) if is_numbered else max(0.25 * cell, 1.5)
    sizes = np.where(is_whole, dot, min(dot, 2.5)) ** 2
    axes.scatter(*path[:, :2].T, sizes, "white", edgecolors="none", zorder=3, label="tried", gid="tried")
    if is_numbered:
        for index in np.flatnonzero(is_whole):
            axes.text(*path[index, :2], index + 1, size=0.62 * dot, ha="center", va="center_baseline", color="black")

    best = path[0]
    for step in path[1:]:
        if step[2] < best[2]:
            gap = dot / 2 if np.hypot(*(step - best)[:2]) >= 1 else 0
            style = {"arrowstyle": "-|>", "color": ACCENT, "shrinkA": gap, "shrinkB": gap, "mutation_scale": 9}
            axes.annotate("", step[:2], best[:2], arrowprops=style, zorder=2.5)
            best = step


def _draw_key(axes: Any) -> None:
    from matplotlib.lines import Line2D

    mark: dict[str, Any] = {"linestyle": "none", "markersize": 8, "markeredgewidth": 1.5}
    handles = [
        Line2D([], [], marker="o", color="white", markeredgecolor="grey", label="tried", **mark),
        Line2D([], [], color=ACCENT, label="best so far"),
        Line2D([], [], marker="o", color=ACCENT, fillstyle="none", label="answer", **mark),
        Line2D([], [], marker="s", color="gold", fillstyle="none", label="least cost", **mark),
    ]
    spacing = {"borderaxespad": 4.2, "columnspacing": 0.9, "handletextpad": 0.3, "handlelength": 1.2}
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=4,
        frameon=False,
        fontsize="small",
        **spacing,
    )
