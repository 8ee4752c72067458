"""Whether generated test scenes deserve trust: do they rank the methods as real data does, and alike for any seed?"""

from typing import Any, NamedTuple

import pandas as pd

from pelbench import study
from pelbench.report import Claim, Figure, Findings, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import plots
from pelbench.report.ranking import Standing

from .drawing import family_colour

METHODS = "all"
SCENES: dict[str, Any] = {}  # as published
REAL = {
    "generated-small": ["middlebury"],
    "generated-large": ["sintel-sample", "kitti-sample"],
    "generated-damage": ["foreman-boston"],
    "generated-particles": ["piv"],
}
GENERATORS = [*REAL, "generated-camera"]
# Two generators go beyond their real data on purpose. These forms of them are like it.
ALIKE: dict[str, tuple[str, dict[str, Any]]] = {
    "Boltz's damage alone": ("generated-damage", {"corruption": "boltz-altered"}),
    "particles without faults": ("generated-particles", {"faults": False}),
}
OTHER_SEED, BEST = 1, 15
METRICS = ["ee", "density"]
TAU = "τ is 1 for the same order, 0 for unrelated orders and −1 for the reverse."


class Agreement(NamedTuple):
    ranks: pd.DataFrame  # methods by the two sides
    overall: float
    among_best: float


def _agreement(results: Results, trusted: list[str], generated: str) -> Agreement:
    """Of the methods that have a figure for every scene of both. The best are those of the `trusted` data."""
    sides = [Standing(results, names, "ee") for names in (trusted, [generated])]
    ranks = pd.concat([side.places for side in sides], axis=1, keys=["x", "y"]).dropna().rank()
    best = ranks.nsmallest(BEST, "x")
    return Agreement(ranks, ranks.x.corr(ranks.y, "kendall"), best.x.corr(best.y, "kendall"))


def _shown(results: Results, found: dict[str, Agreement], against: str, notes: list[str]) -> Findings:
    rows = {name: [len(each.ranks), each.overall, each.among_best] for name, each in found.items()}
    values = pd.DataFrame(rows, ["Methods", "τ, all", f"τ, best {BEST}"]).T.rename_axis("Generator")
    caption = f"Kendall's τ between the methods' places by EE on generated scenes and on {against}. {TAU}"
    yield Table("agreement", caption, values, digits=dict(zip(values, (0, 2, 2), strict=True)), notes=notes)
    figure, all_axes = plots.panels(len(found), 3, height=2.2)
    handles = {}
    for axes, (name, each) in zip(all_axes, found.items(), strict=True):
        axes.axline((1, 1), slope=1, color="0.6", linewidth=0.6)
        for family, ranks in each.ranks.groupby(lambda method: results.methods[method].family, sort=False):
            (dots,) = axes.plot(ranks.x, ranks.y, "o", color=family_colour(str(family)), markersize=3)
            handles[results.family(ranks.index[0])] = dots
        axes.set(title=f"{name}\nKendall's τ = {each.overall:.2f}", xlabel=f"Place on {against}")
        axes.set(ylabel="Place on these scenes")
    plots.legend(figure, handles)
    caption = f"Each method's place by EE on generated scenes and on {against}. On the line, the two are equal. {TAU}"
    yield Figure("ranks", caption, figure)


def _at_least(claim: str, values: dict[str, float], least: float) -> Claim:
    said = claim, f"τ is at least {least}", "the same order"
    if not values:
        return Claim(*said, note="The real data is missing.", ours=True)
    return Claim(*said, listed(pd.Series(values).round(2)), [each >= least for each in values.values()], ours=True)


PUBLISHED = {name: {"dataset": name, **SCENES} for name in GENERATORS}
BESIDE_REAL = {name: PUBLISHED[name] for name in REAL} | {name: None for names in REAL.values() for name in names}
BESIDE_REAL |= {name: {"dataset": plugin, "count": 12, **own, **SCENES} for name, (plugin, own) in ALIKE.items()}
REDRAWN = {f"{name}, seed {OTHER_SEED}": entry | {"seed": OTHER_SEED} for name, entry in PUBLISHED.items()}


@study(
    title="Generated scenes against real data",
    opt_in=True,
    runs=[{"methods": METHODS, "datasets": BESIDE_REAL, "metrics": METRICS}],
)
def generators(results: Results) -> Findings:
    """How closely each generator's ranking of all methods follows the ranking on real development data."""
    matched = REAL | {name: REAL[plugin] for name, (plugin, _) in ALIKE.items()}
    at_hand = {name: real for name, real in matched.items() if {name, *real} <= results.datasets.keys()}
    found = {results.dataset_title(name): _agreement(results, real, name) for name, real in at_hand.items()}
    if found:
        title = results.dataset_title
        notes = [f"{title(name)} is set against {' and '.join(map(title, real))}." for name, real in at_hand.items()]
        notes += [
            "Foreman-Boston is one scene, with 4 of the 24 corruptions, and camera motion has no real development data."
        ]
        notes += ["The images of piv are ideal, so a laboratory's faults reorder the methods, as they are meant to."]
        yield from _shown(results, found, "real data", notes)
    overall, best = ({name: getattr(each, field) for name, each in found.items()} for field in Agreement._fields[1:])
    yield _at_least("Generated scenes rank all methods as real data does.", overall, 0.8)
    yield _at_least(f"They also rank the best {BEST} methods as real data does.", best, 0.7)


@study(
    title="Generated scenes from two seeds",
    opt_in=True,
    runs=[{"methods": METHODS, "datasets": PUBLISHED | REDRAWN, "metrics": METRICS}],
)
def seeds(results: Results) -> Findings:
    """How closely the ranking on freshly drawn scenes follows that on the published ones."""
    pairs = zip(PUBLISHED, REDRAWN, strict=True)
    found = {results.datasets[name].label: _agreement(results, [name], other) for name, other in pairs}
    yield from _shown(results, found, "the published seed", [])
    yield _at_least("Another seed gives the same ranking.", {name: each.overall for name, each in found.items()}, 0.9)
