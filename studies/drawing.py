"""What the studies' figures share."""

from collections.abc import Iterable
from typing import Any

from pelbench.core.types import Array
from pelbench.report import Results
from pelbench.report.figures import fields, plots
from pelbench.report.results import FAMILIES


def family_colour(family: str) -> str:
    """The one that it has in a whole run's charts."""
    families = list(FAMILIES)
    return plots.PALETTE[families.index(family if family in families else "other") % len(plots.PALETTE)]


def colours_of(results: Results, methods: Iterable[str]) -> dict[str, str]:
    """By each method's label, the colour of its family."""
    return {results.title(name): family_colour(results.methods[name].family) for name in methods}


def surface_panels(surfaces: dict[str, Array], paths: dict[str, Array] | None = None) -> tuple[Any, list[Any]]:
    """By its title, the cost of each vector (u, v) for one block, and the path of a search over it."""
    figure, all_axes = plots.panels(len(surfaces), height=2.1, sharex=True, sharey=True)
    for axes, (title, surface) in zip(all_axes, surfaces.items(), strict=True):
        fields.criterion_surface(axes, surface, paths[title] if paths else None)
        axes.set(title=title, xlabel="u (px, to the right)", ylabel="v (px, down)")
        axes.locator_params(nbins=4, steps=[1, 5, 10])
        axes.label_outer()
    return figure, all_axes
