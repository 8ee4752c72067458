"""Where a method loses to a rival: by scene, by region and by speed. It all happens in this process."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pelbench.core.locations import REFERENCE
from pelbench.core.scoring import measure
from pelbench.core.sequences import Source, estimates
from pelbench.core.types import Pair, Result, Sequence
from pelbench.engine.variants import can_run, find_method
from pelbench.errors import InputError
from pelbench.imaging import drawing
from pelbench.imaging.flow_colour import lengths
from pelbench.report.figures import fields
from pelbench.report.ranking import main_standing
from pelbench.report.results import Results

_SPEEDS = {"under 2 px": (0, 2), "2 to 10 px": (2, 10), "10 to 40 px": (10, 40), "over 40 px": (40, np.inf)}
_PIXELS = {
    "occluded": "occluded pixels",
    "visible": "visible pixels",
    "disc": "pixels near a step in the motion",
    "untext": "pixels without texture",
    **{speed: f"pixels that move {speed}" for speed in _SPEEDS},
}


class Entrant(NamedTuple):
    title: str
    method: str
    parameters: dict[str, Any]

    def results(self, dataset: str, sequence: Sequence) -> Iterator[tuple[Pair, Result]]:
        return estimates(self.method, self.parameters, sequence.pairs(), Source(dataset, sequence))


def scores_of(entrant: Entrant, dataset: str, sequences: dict[str, Sequence]) -> pd.DataFrame:
    """By sequence, pair and region. Where some pairs have a true flow, only those count."""
    rows: dict[tuple[str, int, str], dict[str, float]] = {}
    for name, sequence in sequences.items():
        for number, (pair, result) in enumerate(entrant.results(dataset, sequence)):
            if pair.truth is not None:
                speed = lengths(pair.truth)
                classes = {title: (speed >= low) & (speed < high) for title, (low, high) in _SPEEDS.items()}
                pair = replace(pair, regions=classes | dict(pair.regions))
            for metric in ("PSNR",) if pair.truth is None else ("EE", "AE", "density"):
                for (region, statistic), value in measure(metric.lower(), pair, result).items():
                    column = {"mean": metric, "pixels": f"{metric} pixels"}.get(statistic, "")
                    rows.setdefault((name, number, region), {})[column] = value
    if not rows:
        raise InputError(f"{dataset} has no pairs to score")
    scores = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["sequence", "pair", "region"]))
    return scores.drop(columns="PSNR", errors="ignore").dropna(how="all") if "density" in scores else scores


def by_sequence(scores: pd.DataFrame) -> pd.DataFrame:
    shown = scores.xs("all", level="region").filter(["EE", "AE", "density", "PSNR"])
    return shown.groupby("sequence", sort=False).mean()


def nearest_better(own: Entrant, dataset: str, scores: pd.DataFrame) -> Entrant:
    """In the published results. On data that they lack, it is the best on Middlebury."""
    reference, mine = Results(REFERENCE), by_sequence(scores)
    order, metric = main_standing(reference).placed, mine.columns[0].lower()
    theirs = reference.by_sequence(dataset, metric).reindex(columns=mine.index).loc[order].dropna()
    if len(theirs):
        lead = (theirs.mean(axis=1) - mine.iloc[:, 0].mean()) * (1 if metric == "psnr" else -1)
        order = [*lead[lead > 1e-4].sort_values().index, *lead.sort_values(ascending=False).index]
    others = (Entrant(name, *find_method(name, {})) for name in order if name != "zero" and can_run(name))
    return next(each for each in others if each[1:] != own[1:])


def gap_by_region(own: pd.DataFrame, rival: pd.DataFrame) -> pd.DataFrame:
    """Each region's share of the pixels and of the gap in EE, in percent. Every sequence weighs the same."""
    pairs = own.xs("all", level="region").groupby("sequence").size()
    shares = own["EE pixels"] / own["EE pixels"].groupby(["sequence", "pair"]).transform("max")
    shares = shares.div(pairs, level="sequence") / len(pairs)
    parts = pd.DataFrame({"% of pixels": shares, "% of the gap": shares * (own.EE - rival.EE)})
    parts = parts.groupby("region").sum()
    return (100 * parts / parts.loc["all"]).reindex(_PIXELS).dropna().rename(_PIXELS)


def verdict(gap: pd.DataFrame) -> str:
    """Names the region that holds a third of the gap or more, and the most beyond its share of the pixels."""
    share, area = gap["% of the gap"], gap["% of pixels"]
    excess = (share - area)[(share > 33) & (share > 1.3 * area)]
    if excess.empty:
        return "It is spread over the frame."
    region = excess.idxmax()
    return f"{'Most' if share[region] > 50 else 'Much'} of it is in {region}."


def picture(entrants: list[Entrant], dataset: str, sequence: Sequence, number: int) -> Any:
    """Of one pair: both flows, and with a true flow both errors and their difference."""
    (pair, own), (_, rival) = (next(islice(each.results(dataset, sequence), number, None)) for each in entrants)
    flows = {each.title: result.flow for each, result in zip(entrants, (own, rival), strict=True)}
    scale = fields.shared_scale(pair, list(flows.values()))
    panels = {f"{sequence.name}: first frame": drawing.as_rgb(pair.first), "Second frame": drawing.as_rgb(pair.second)}
    if pair.truth is not None:
        panels["True flow"] = drawing.flow_to_rgb(pair.truth, scale)
    panels |= {f"Flow of {title}": drawing.flow_to_rgb(flow, scale) for title, flow in flows.items()}
    panels[f"Colours: the rim is {scale:.3g} px"] = drawing.wheel()
    errors = {} if pair.truth is None else {title: lengths(flow - pair.truth) for title, flow in flows.items()}
    titles = [
        *panels,
        *(f"Error of {title}" for title in errors),
        *[f"Red where {entrants[0].title} is worse"] * bool(errors),
    ]
    figure, all_axes = fields.picture_panels(titles, pair.first.shape, 3)
    for axes, image in zip(all_axes, panels.values(), strict=False):
        axes.imshow(image)
    if pair.truth is not None:
        most, (mine, theirs) = drawing.error_scale(pair.truth), errors.values()
        for axes, values, low, colours in zip(
            all_axes[6:], (mine, theirs, mine - theirs), (0, 0, -most), ("viridis", "viridis", "RdBu_r"), strict=True
        ):
            figure.colorbar(axes.imshow(values, colours, vmin=low, vmax=most), label="px", shrink=0.7)
    return figure
