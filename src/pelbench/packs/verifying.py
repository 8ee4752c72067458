"""Comparing a run's scores with a pack's."""

import math
from statistics import fmean
from typing import NamedTuple

from pelbench.packs.description import Description
from pelbench.packs.joining import difference
from pelbench.packs.pack import Pack, as_typed

_LEAST = {"%": 1.0}  # by unit: under this, a value is judged as if it were this large
_USUALLY_LEAST = 0.1
# Another processor rounds otherwise. That moves one sequence more than a mean, and OpenCV's matchers most.
SEQUENCE_SLACK, PEER_SLACK = 5, 10
Place = tuple[str, str, str, str]  # method, metric, dataset, and a sequence or "" for their mean


class Gap(NamedTuple):
    share: float  # of the pack's value; infinite if only one side has a value
    place: Place
    own: float
    theirs: float
    slack: int = 1  # how many times the tolerance it is allowed


class Verification(NamedTuple):
    """`gaps` has the largest first. `unlike` says what both sides have, but measured on something else."""

    gaps: list[Gap]
    unlike: list[str]
    uncompared: list[str]


def verify(own: Pack, other: Pack) -> Verification:
    """Every metric is compared by its mean over a dataset, and those that rank also on each sequence."""
    ours, theirs = own.description, other.description
    run_here = [name for name, each in ours.methods.items() if not each.pack]
    methods = {
        name for name in run_here if name in theirs.methods and ours.methods[name].key == theirs.methods[name].key
    }
    places, unlike = _shared_places(ours, theirs)
    shared = [name for name in ours.metrics if name in theirs.metrics]
    versions = {name: {ours.metrics[name].version, theirs.metrics[name].version} - {""} for name in shared}
    unlike += [f"the metric {name} has another version" for name in shared if len(versions[name]) > 1]
    metrics = {name for name in shared if len(versions[name]) < 2}
    cells = {cell for cell in _cells(own) & _cells(other) if cell[:2] in places and cell[2] in methods}
    mine, given = (_values(pack, cells, metrics) for pack in (own, other))
    groups: dict[Place, list[tuple[float, float]]] = {}
    for key in mine | given:
        dataset, sequence, method, metric = key
        ranks = ours.metrics[metric].role or ours.datasets[dataset].ranked_by == metric
        pair = mine.get(key, math.nan), given.get(key, math.nan)
        for part in (sequence, "") if ranks and len(ours.datasets[dataset].sequences) > 1 else [""]:
            groups.setdefault((method, metric, dataset, part), []).append(pair)
    gaps = [_gap(place, pairs, ours.metrics[place[1]].unit) for place, pairs in groups.items()]
    if {each.cpu for each in ours.machines} != {each.cpu for each in theirs.machines}:
        gaps = [gap._replace(slack=_slack(gap.place, ours)) for gap in gaps]
    uncompared = [name for name in run_here if name not in methods]
    uncompared += [name for name, each in ours.datasets.items() if name not in theirs.datasets and not each.damage]
    return Verification(sorted(gaps, key=lambda gap: -gap.share / gap.slack), unlike, uncompared)


def _slack(place: Place, description: Description) -> int:
    method, _, _, sequence = place
    return (SEQUENCE_SLACK if sequence else 1) * (PEER_SLACK if description.methods[method].family == "peer" else 1)


def _shared_places(ours: Description, theirs: Description) -> tuple[set[tuple[str, str]], list[str]]:
    places, unlike = set(), []
    for name in (name for name in ours.datasets if name in theirs.datasets):
        for sequence in (each for each in ours.datasets[name].sequences if each in theirs.datasets[name].sequences):
            if what := difference(ours.datasets[name], theirs.datasets[name], sequence):
                unlike.append(f"{name}/{sequence} has other {what}")
            else:
                places.add((name, sequence))
    return places, unlike


def _cells(pack: Pack) -> set[tuple[str, ...]]:
    return {tuple(map(as_typed, row[:3])) for row in pack.rows("runs.csv") if row[3] != "not run"}


def _values(pack: Pack, cells: set[tuple[str, ...]], metrics: set[str]) -> dict[tuple[str, ...], float]:
    values = {}
    for *names, region, statistic, text in pack.rows("scores.csv", {cell[0] for cell in cells}):
        if (region, statistic) == ("all", "mean") and text:
            key = tuple(map(as_typed, names))
            if key[:3] in cells and key[3] in metrics:
                values[key] = pack.number("scores.csv", text)
    return values


def _gap(place: Place, pairs: list[tuple[float, float]], unit: str) -> Gap:
    finite = [pair for pair in pairs if pair[0] != pair[1] or math.isfinite(pair[0])] or [(0, 0)]
    own, theirs = (fmean(side) for side in zip(*finite, strict=True))
    share = abs(own - theirs) / max(abs(theirs), _LEAST.get(unit, _USUALLY_LEAST))
    return Gap(math.inf if math.isnan(share) else share, place, own, theirs)
