"""Choosing a method for footage that has no ground truth, by its agreement with two good methods."""

import math
import time
from collections.abc import Iterable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.estimation import prepare
from pelbench.core.scoring import measure
from pelbench.core.types import Pair, Sequence
from pelbench.engine.variants import can_run, find_method
from pelbench.errors import InputError, Skipped
from pelbench.imaging.flow_colour import lengths
from pelbench.plugins.trials import trials
from pelbench.report.results import Results
from pelbench.report.tracks import Track, tracks_of

_PAIRS, _LEAST_PAIRS, _PIXELS = 8, 4, 4e6  # large frames get fewer pairs
_LARGE_MOTION = 12  # pixels on average: between the two tracks' 4 and 30
_TRIALS = 12


class Footage(NamedTuple):
    """`pairs` are those of the sampled ones on which the teachers agree. The lengths are means, in pixels."""

    pairs: list[Pair]
    sampled: int
    motion: float
    disagreement: float


class Trial(NamedTuple):
    agreement: float
    ms: float


def sample(sequences: list[Sequence]) -> Footage:
    """Evenly across sequences of one pair each."""
    teachers_flows = import_module("pelbench.metrics.agreement").teachers_flows
    count = min(max(int(_PIXELS / (sequences[0].pixels or 1)), _LEAST_PAIRS), _PAIRS, len(sequences))
    pairs = [next(iter(sequences[int((step + 0.5) * len(sequences) / count)].pairs())) for step in range(count)]
    pairs = [pair for pair in pairs if not np.array_equal(pair.first, pair.second)]
    if not pairs:
        raise InputError("nothing moves in the frames that were sampled")
    lengths_of = []
    for one, other in map(teachers_flows, pairs):
        lengths_of.append((lengths((one + other) / 2).mean(), lengths(one - other).mean()))
    motion, disagreement = np.transpose(lengths_of)
    agree = disagreement < np.maximum(1, motion / 2)  # they do not across a cut, or in fog or noise
    kept = [pair for pair, is_kept in zip(pairs, agree, strict=True) if is_kept]
    return Footage(kept, len(pairs), float(np.median(motion[agree | ~agree.any()])), float(np.median(disagreement)))


def track_like(reference: Results, footage: Footage) -> Track:
    name = "large motion" if footage.motion > _LARGE_MOTION else "small motion"
    return next(track for track in tracks_of(reference) if track.name == name)


def candidates(reference: Results, footage: Footage, most_ms: float) -> list[str]:
    """The published methods that may fit the budget, by their time on Middlebury. None is slower than the teachers."""
    paces = 1000 * reference.mean("middlebury", "seconds") / reference.datasets["middlebury"].pixels
    ms = paces * math.prod(footage.pairs[0].first.shape[:2])
    return [name for name in ms.index[ms < min(3 * most_ms, ms["cpm-flow"])] if name != "zero" and can_run(name)]


def tried(method: str, parameters: dict[str, Any], pairs: list[Pair], most_ms: float) -> Trial | None:
    """None if it is far over the budget, a teacher, or no answer for every pixel."""
    distances, times = list[float](), []
    for pair in [pairs[0], *pairs]:  # the first call loads its kernels
        call = prepare(pair.first, pair.second, method, parameters, pair.before, pair.after, None)
        start = time.process_time()
        try:
            result = call()
        except Skipped:
            return None
        times.append(1000 * (time.process_time() - start))
        distances += measure("agreement", pair, result).values()
        if min(times[1:], default=0) > 2 * most_ms or np.isnan(result.flow).any() or len(distances) < len(times):
            return None
    return Trial(float(np.mean(distances[1:])), float(np.median(times[1:])))


def ranked(settings: Iterable[tuple[str, str, dict[str, Any]]], pairs: list[Pair], most_ms: float) -> dict[str, Trial]:
    """Of these names, methods and parameters, those within the budget, best first."""
    found = {name: tried(method, parameters, pairs, most_ms) for name, method, parameters in settings}
    within = [(trial, name) for name, trial in found.items() if trial and trial.ms <= most_ms]
    return {name: trial for trial, name in sorted(within)}


def tuned(name: str, pairs: list[Pair], most_ms: float) -> tuple[dict[str, Any], str]:
    """The changes that do best on every other pair, if they also do better on the rest, and a sentence."""
    if len(pairs) < 2:
        return {}, "Tuning needs two pairs, so that one can check it."
    method, fixed = find_method(name, {})
    points = {}
    for key, entry in trials(name, method, fixed, _TRIALS).items():
        points[key] = {each: value for each, value in entry.items() if each not in ("method", "store_flows")}
    best = points[next(iter(ranked([(key, method, points[key]) for key in points], pairs[::2], most_ms) or points))]
    before, after = (tried(method, each, pairs[1::2], math.inf) for each in (fixed, best))
    if not (before and after and after.agreement < before.agreement and best != fixed):
        return {}, f"None of {_TRIALS} other settings did better."
    changes = {key: value for key, value in best.items() if fixed.get(key, ...) != value}
    return (
        changes,
        f"Tuned, it goes from {before.agreement:.3f} to {after.agreement:.3f} px on pairs that were held out.",
    )
