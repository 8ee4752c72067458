"""Comparing a run's scores with a pack's."""

from typing import NamedTuple

import pandas as pd

from pelbench.packs.joining import rows_of, shared_metrics, shared_places
from pelbench.packs.pack import Pack

# In percent. pelbench's own methods repeat on any processor, while a user's may round otherwise.
OWN_TOLERANCE, USUAL_TOLERANCE = 0.1, 1.0
_LEAST = {"%": 1.0}  # by unit: under this, a value is judged as if it were this large
_USUALLY_LEAST = 0.1
_PEERS = ("peer", "learned")
_KEYS = ["method", "metric", "dataset", "sequence"]
MEAN = "(mean)"  # in place of a sequence


class Verification(NamedTuple):
    """`unlike` says what both sides have, but measured on something else.

    `gaps` has the columns here, there, percent and fails, by method, metric, dataset and sequence.
    """

    gaps: pd.DataFrame
    unlike: list[str]
    uncompared: list[str]


def verify(own: Pack, run_here: list[str], other: Pack, tolerance: float | None) -> Verification:
    """Every metric is compared by its mean over a dataset, and those that rank also on each sequence."""
    ours, theirs = own.description, other.description
    methods = [
        name for name in run_here if name in theirs.methods and ours.methods[name].key == theirs.methods[name].key
    ]
    (places, unlike), (metrics, other_versions) = shared_places(ours, theirs), shared_metrics(ours, theirs)
    gaps = _side_by_side(*(rows_of(pack, places, methods, metrics) for pack in (own, other)))
    ranking = {name for name, each in ours.metrics.items() if each.role} | {e.ranked_by for e in ours.datasets.values()}
    gaps = gaps[gaps.metric.isin(ranking) | (gaps.sequence == MEAN)]

    least = gaps.metric.map(lambda name: _LEAST.get(ours.metrics[name].unit, _USUALLY_LEAST))
    percent = 100 * (gaps.here - gaps.there).abs() / gaps.there.abs().clip(lower=least)
    gaps["percent"] = percent.fillna(float("inf")).mask(gaps.here == gaps.there, 0)
    gaps["fails"] = False
    for name, rows in gaps.groupby("method"):
        method = ours.methods[name]
        if method.family in _PEERS:  # some cannot repeat themselves on a scene, but a wrong set-up moves most scores
            allowed = tolerance or USUAL_TOLERANCE
            gaps.loc[rows.index, "fails"] = (rows.percent > allowed) & (rows.percent.median() > allowed)
        else:
            usual = OWN_TOLERANCE if method.is_shipped else USUAL_TOLERANCE
            gaps.loc[rows.index, "fails"] = rows.percent > (usual if tolerance is None else tolerance)
    uncompared = [name for name in run_here if name not in methods]
    uncompared += [name for name, each in ours.datasets.items() if name not in theirs.datasets and not each.damage]
    gaps = gaps.sort_values(["fails", "percent"], ascending=False)
    return Verification(gaps, unlike + other_versions, uncompared)


def _side_by_side(here: dict[str, pd.DataFrame], there: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The cells that both have run. One that has failed on one side has no value there, and nor has its mean."""
    cell, tried, values = ["method", "dataset", "sequence"], [], []
    for name, tables in (("here", here), ("there", there)):
        tried.append(tables["runs.csv"].query("status != 'not run'")[cell].astype(str))
        scores = tables["scores.csv"].query("region == 'all' and statistic == 'mean'")
        values.append(scores[_KEYS].astype(str).assign(**{name: scores.value}))
    both = pd.merge(*values, how="outer").merge(pd.merge(*tried))
    means = both.groupby(_KEYS[:3], as_index=False)[["here", "there"]].agg(lambda each: each.mean(skipna=False))
    return pd.concat([both, means.assign(sequence=MEAN)], ignore_index=True)
