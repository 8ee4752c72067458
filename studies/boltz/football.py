"""The slides' Football: how far damage moves each criterion's vectors."""

from typing import Any

import numpy as np
import pandas as pd

from pelbench import Pair, Result, estimate
from pelbench.core.types import Array
from pelbench.metrics.prediction import psnr
from pelbench.report import Claim, Findings, Reading, Results, Table
from pelbench.report.claims import listed

from ..margins import BETTER_RATIO, SIMILAR_DB
from .protocol import BLOCK, ROWS, SETTINGS, beside, mean_and_spread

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
    "datasets": {"football": _football()} | {f"football, {name}": _football(**each) for name, each in DAMAGES.items()},
    "metrics": [],
}


def _psnr(pairs: list[Pair], results: list[Result]) -> float:
    return float(pd.Series(map(psnr, pairs, results), dtype=float).mean())


def _steadiness(clean: list[Pair], damaged: dict[str, list[Pair]], row: str) -> dict[str, Any]:
    """How far each damage moves a criterion's vectors, and its lead in dB over no motion on the clean frames."""

    def found(pairs: list[Pair]) -> list[Result]:
        return [estimate(pair.first, pair.second, "block-matching", **SETTINGS, **ROWS[row]) for pair in pairs]

    def vectors(results: list[Result]) -> Array:
        return np.vstack([each.flow[::BLOCK, ::BLOCK] for each in results])

    before, still = found(clean), [estimate(pair.first, pair.second, "zero") for pair in clean]
    moved = {damage: mean_and_spread(vectors(found(pairs)), vectors(before)) for damage, pairs in damaged.items()}
    return {"moved": moved, "lead": _psnr(clean, before) - _psnr(clean, still)}


def _reading(means: pd.Series, lead: float) -> Reading:
    moves = lead >= SIMILAR_DB  # vectors that never move would be the steadiest
    checks = [
        moves and means.drop("kNN").min() > BETTER_RATIO * means["kNN"],
        means[LEAST_STEADY].min() > BETTER_RATIO * means.drop(LEAST_STEADY).max(),
    ]
    return Reading(listed(means), checks)


def football(results: Results) -> Findings:
    (sequence,) = results.datasets["football"].sequences
    notes, clean = [GUESS, *results.caveats("football")], list(results.pairs("football", sequence))
    damaged = {damage: list(results.pairs(f"football, {damage}", sequence)) for damage in DAMAGES}
    for name, prefix, where in (("football", "", "in colour"), ("football-luma", "1D-", "on luma")):
        rows = {row: results.stored(_steadiness, clean, damaged, prefix + row) for row in PUBLISHED}
        found = {damage: {row: each["moved"][damage] for row, each in rows.items()} for damage in DAMAGES}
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
            readings={
                damage.capitalize(): _reading(table[f"Mean, {damage}"], rows["kNN"]["lead"]) for damage in DAMAGES
            },
            stand_in=results.is_substitute("football"),
        )
