"""Scoring a cell by the metrics of one file. A metric that raises loses only its own values."""

import traceback
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType

import numpy as np

from pelbench import plugins
from pelbench.core.scoring import Values, means, measure
from pelbench.core.types import Pair, Result
from pelbench.engine.calls.stopwatch import compiling_freely
from pelbench.engine.serving import announce, explain, is_disk_full
from pelbench.engine.spool import read_spool
from pelbench.engine.store.records import Scores

_latest: dict[Path, Pair] = {}  # a sequence of one pair, so that metrics' caches serve one method after another


def score(names: list[str], frames: Path, truths: Path, flows: Path) -> dict[str, Scores]:
    values: dict[str, list[Values]] = {name: [] for name in names}
    errors: dict[str, Scores] = {}
    announce("store", timed=False)
    for pair, stored in zip(_pairs(frames, truths), read_spool(flows), strict=True):
        result = replace(stored, counters=MappingProxyType(stored.counters))
        for name in values.keys() - errors.keys():
            try:
                values[name].append(_measured(name, pair, result))
            except (Exception, SystemExit) as error:
                if is_disk_full(error):
                    raise
                traceback.print_exc()
                errors[name] = Scores(error=explain(error))
        announce("store", timed=False)
    return {name: errors.get(name) or _combined(name, pairs) for name, pairs in values.items()}


def _pairs(frames: Path, truths: Path) -> Iterator[Pair]:
    if truths in _latest:
        yield _latest[truths]
        return
    _latest.clear()
    pairs: list[Pair] = []
    for (first, second, before, after), rest in zip(read_spool(frames), read_spool(truths), strict=True):
        regions = MappingProxyType(rest.regions)
        yield (pair := replace(rest, first=first, second=second, before=before, after=after, regions=regions))
        pairs = [*pairs[:1], pair]
    if len(pairs) == 1:
        _latest[truths] = pairs[0]


def _measured(name: str, pair: Pair, result: Result) -> Values:
    """Metrics share read-only arrays. One that needs to write gets copies."""
    with compiling_freely(f"metric {name}"), np.errstate(**np.geterr()):
        try:
            return measure(name, pair, result)
        except Exception:  # numpy, numba and OpenCV each refuse in their own way
            pass
        own_pair = deepcopy(replace(pair, regions=dict(pair.regions)))
        return measure(name, own_pair, deepcopy(replace(result, counters=dict(result.counters))))


def _combined(name: str, pairs: list[Values]) -> Scores:
    series = [values.get(("all", "mean")) for values in pairs]
    rows = list(means(pairs, plugins.load("metric", name).options["pooled"]))
    scores = Scores(rows=rows, series=series)
    if len(pairs) > 1:
        scores.pairs = dict(Counter(region for values in pairs for region in {region for region, _ in values}))
        scores.pooled = pooled if (pooled := list(means(pairs, True))) != rows else []
    return scores
