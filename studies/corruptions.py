"""For the robustness study: each method under each corruption of the damage track, as RobustSpring measures it."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import pelbench
from pelbench.core.types import Array, Pair
from pelbench.datasets.corruptions import CORRUPTIONS
from pelbench.report import Findings, Results, Table

DATASET, SCENE_COUNT, CLEAN = "generated-damage", 4, "clean"


def _pairs(corruption: str) -> list[Pair]:
    sequences = pelbench.load_dataset(DATASET, corruption=corruption, count=SCENE_COUNT)
    return [pair for sequence in sequences.values() for pair in sequence.pairs()]


def _errors_and_shifts(methods: dict[str, tuple[str, dict[str, Any]]]) -> dict[str, dict[str, list[float]]]:
    """By corruption and method: the mean distance of the flow from the truth, and from the flow on the clean frames."""
    pairs = cache(_pairs)

    def flows(corruption: str, plugin: str, parameters: dict[str, Any]) -> list[Array]:
        return [pelbench.estimate(pair.first, pair.second, plugin, **parameters).flow for pair in pairs(corruption)]

    found: dict[str, dict[str, list[float]]] = {corruption: {} for corruption in (CLEAN, *CORRUPTIONS)}
    for name, method in methods.items():
        clean = flows(CLEAN, *method)
        for corruption in found:
            own = clean if corruption == CLEAN else flows(corruption, *method)
            errors = [pelbench.score(flow, pair.truth)["ee"] for flow, pair in zip(own, pairs(corruption), strict=True)]
            shifts = [pelbench.score(flow, before)["ee"] for flow, before in zip(own, clean, strict=True)]
            found[corruption][name] = [float(np.mean(errors)), float(np.mean(shifts))]
    return found


def by_corruption(results: Results, names: list[str]) -> Findings:
    methods = {name: (results.methods[name].plugin, results.methods[name].parameters) for name in names}
    found = pd.DataFrame(results.stored(_errors_and_shifts, methods)).T.rename_axis("Corruption")
    errors, shifts = (found.map(lambda both, index=index: both[index]) for index in (0, 1))
    where, headers = f"on the first {SCENE_COUNT} scenes of {DATASET}", {name: results.title(name) for name in names}
    yield Table(
        "corruptions-ee", f"EE (px) under each corruption, {where}.", _with_mean(errors), digits=2, headers=headers
    )
    caption = f"How far the flow moves (px) from the same method's flow on the clean frames, {where}."
    note = "A flow that never changes, such as no motion, is perfect by this measure: read it beside the EE."
    yield Table("corruptions-shift", caption, _with_mean(shifts).drop(CLEAN), digits=2, notes=[note], headers=headers)


def _with_mean(values: pd.DataFrame) -> pd.DataFrame:
    mean = values.drop(CLEAN).mean().to_frame("Mean of the corruptions").T
    return pd.concat([values, mean]).rename_axis(values.index.name)
