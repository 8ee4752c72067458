"""The slides' Football: how far damage moves each criterion's vectors."""

from typing import Any

import numpy as np
import pandas as pd

from pelbench.core.types import Array
from pelbench.report import Claim, Findings, Reading, Results, Table
from pelbench.report.claims import listed

from ..margins import BETTER_RATIO, SIMILAR_DB
from .protocol import BLOCK, NO_MOTION, beside, mean_and_spread, methods

PUBLISHED = {
    "SSD": (31.4, 30.4),
    "SAD": (11.28, 22.91),
    "Parzen": (35.3, 32.8),
    "Parzen σ=3": (10.3, 21.32),
    "kNN": (7.7, 21.0),
}
PAIRS = 3
DAMAGES: dict[str, dict[str, float]] = {
    "salt and pepper": {"impulse": 0.1},
    "patches": {"patches": 0.06},
    "both and a flash": {"flash": 5, "impulse": 0.1, "patches": 0.06},
}
GUESS = f"The slides name neither the damage nor the frames. We try three of the paper's on the first {PAIRS} pairs."
LEAST_STEADY = ["SSD", "Parzen"]


def _football(**damage: float) -> dict[str, Any]:
    def damaged(**source: Any) -> dict[str, Any]:
        return {"dataset": "degraded", "source": source | {"count": PAIRS}, **damage}

    football = damaged(dataset="clips", names=["football"], originals=True, colour=True)
    return football | {"substitute": damaged(dataset="panning")}


RUN = {
    "methods": methods([*PUBLISHED, *(f"1D-{row}" for row in PUBLISHED)]) | NO_MOTION,
    "datasets": {"football": _football()} | {f"football, {name}": _football(**each) for name, each in DAMAGES.items()},
    "metrics": ["psnr"],
    "store_flows": True,
}


def football(results: Results) -> Findings:
    (sequence,) = results.datasets["football"].sequences
    notes, psnr = [GUESS, *results.caveats("football")], results.mean("football", "psnr")

    def vectors(dataset: str, row: str) -> Array:
        return np.vstack([each.flow[::BLOCK, ::BLOCK] for each in results.flows(dataset, sequence, f"{row} #0")])

    def reading(means: pd.Series, prefix: str) -> Reading:
        # Vectors that never move would be the steadiest.
        moves = psnr[f"{prefix}kNN #0"] >= psnr["No motion"] + SIMILAR_DB
        checks = [
            moves and means.drop("kNN").min() > BETTER_RATIO * means["kNN"],
            means[LEAST_STEADY].min() > BETTER_RATIO * means.drop(LEAST_STEADY).max(),
        ]
        return Reading(listed(means), checks)

    for name, prefix, where in (("football", "", "in colour"), ("football-luma", "1D-", "on luma")):
        found = {
            damage: {
                row: mean_and_spread(vectors(f"football, {damage}", prefix + row), vectors("football", prefix + row))
                for row in PUBLISHED
            }
            for damage in DAMAGES
        }
        table = beside(found if prefix else {"published": PUBLISHED, **found})
        caption = f"Football {where}: the angle (deg) between the vectors found on altered and on unaltered frames."
        yield Table(name, caption, table, "lower", 2, notes=notes)
        yield Claim(
            f"On Football {where}, damage moves kNN's vectors least, and those of SSD and data-driven Parzen most.",
            f"each group's means are {BETTER_RATIO} times apart from the others', and kNN predicts {SIMILAR_DB} dB"
            " better than no motion",
            "similar conclusions" if prefix else listed(table["Mean, published"]),
            note=notes,
            section="slides",
            readings={damage.capitalize(): reading(table[f"Mean, {damage}"], prefix) for damage in DAMAGES},
            stand_in=results.is_substitute("football"),
        )
