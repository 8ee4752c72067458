"""What each part of pelbench's own methods buys."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from pelbench import study
from pelbench.report import Claim, Results, Table
from pelbench.report.claims import listed
from pelbench.report.origins import tuned_on

from .published_accuracy import SEQUENCES

SHARED: dict[str, dict[str, Any]] = {
    "impulse repair": {"impulses": False},
    "seeds": {"seeds": False},
    "edge-aware smoothness": {"edge_aware": False},
}
PARTS = {
    "fast-flow": SHARED | {"variational sweeps": {"warps": 0}, "median": {"median_size": 1}},
    "robust-flow": SHARED
    | {
        "equalising": {"equalise": False},
        "residual density": {"density": False},
        "non-local median": {"non_local": False},
        "occlusion": {"occlusion": False},
    },
}
LABELS = {"fast-flow": "FastFlow", "robust-flow": "RobustFlow", "wide-flow": "WideFlow"}


def _variants(method: str, parts: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    variants = {method: {"method": method}}
    for part, off in parts.items():
        variants[f"{method} without {part}"] = {"method": method, "label": f"{LABELS[method]} without {part}", **off}
    return variants


METHODS = _variants("fast-flow", PARTS["fast-flow"]) | _variants("robust-flow", PARTS["robust-flow"])
SCENES = ["cat", "cup", "portrait"]
DAMAGE = {"dataset": "degraded", "flash": 5, "impulse": 0.1, "patches": 0.06}
DATASETS = {
    "Clean": {
        "dataset": "middlebury",
        "sequences": SEQUENCES,
        "substitute": {"dataset": "scenes", "sequences": SCENES},
    },
    "Damaged": DAMAGE
    | {
        "source": "middlebury",
        "sequences": SEQUENCES,
        "substitute": DAMAGE | {"source": "scenes", "sequences": SCENES},
    },
    "Blurred": {"dataset": "degraded", "source": "scenes", "blur": 1.5, "gain": 1.25, "sequences": SCENES},
    "Fast": {"dataset": "scenes", "speed": 8, "sequences": SCENES},
}
WIDE_PARTS: dict[str, dict[str, Any]] = {
    "broad matches": {"broad": False},
    "the test for veils": {"veil": False},
    "rigid planes": {"rigid": False},
    "second matching": {"rematch": False},
    "sloped smoothness": {"sloped": False},
    "guard": {"guard": False},
    "refinement": {"warps": 0},
}
WIDE = _variants("wide-flow", WIDE_PARTS)
LARGE = {
    "Sintel": {"dataset": "sintel-sample", "substitute": {"dataset": "rushing", "sequences": ["limbs-1"]}},
    "KITTI": {"dataset": "kitti-sample", "substitute": {"dataset": "rushing", "sequences": ["driving-1"]}},
}
RISE = "Largest rise (%)"
LEAST_GAIN = 2  # percent


@study(
    title="Ablation of pelbench's own methods",
    opt_in=True,
    runs=[
        {"methods": METHODS, "datasets": DATASETS, "metrics": ["ee"]},
        {"methods": WIDE, "datasets": LARGE, "metrics": ["ee", "fl"]},
    ],
)
def ablation(results: Results) -> Iterator[Table | Claim]:
    """Each method with one part switched off at a time."""
    errors = pd.DataFrame({name: results.mean(name, "ee") for name in DATASETS}).loc[list(METHODS)]
    caption = (
        "Mean EE (px) with one part switched off. Clean: Middlebury, on which the methods were tuned. Damaged: with a"
        " flash of 5, 10% salt and pepper and patches. Blurred and Fast: built-in scenes with blur and gain, and"
        " with 16 px of motion."
    )
    groups = {name: LABELS[each["method"]] for name, each in METHODS.items()}
    cells = {name: [(name, each) for each in results.datasets[name].sequences] for name in DATASETS}
    tuned = {(row, name) for name in DATASETS for row in tuned_on(results, cells[name]) if row in METHODS}
    table = _with_rises(errors, METHODS)
    yield Table("ee", caption, table, digits=dict.fromkeys(errors, 3) | {RISE: 1}, groups=groups, tuned=tuned)
    for method, parts in PARTS.items():
        yield _claim(method, parts, table, results.caveats(*filter(results.is_substitute, DATASETS)))

    measures = {f"{name} {results.label(metric)}": (name, metric) for name in LARGE for metric in ("ee", "fl")}
    errors = pd.DataFrame({label: results.mean(*each) for label, each in measures.items()}).loc[list(WIDE)]
    caption = "WideFlow with one part switched off, on the two samples of large motion, on which it was tuned."
    table = _with_rises(errors, WIDE)
    yield Table("large-motion", caption, table, digits=dict.fromkeys(errors, 2) | {RISE: 1})
    yield _claim("wide-flow", WIDE_PARTS, table, results.caveats(*filter(results.is_substitute, LARGE)))


def _with_rises(errors: pd.DataFrame, variants: dict[str, dict[str, Any]]) -> pd.DataFrame:
    rises = {}
    for name, variant in variants.items():
        if name != variant["method"]:
            rises[name] = 100 * (errors.loc[name] / errors.loc[variant["method"]] - 1).max()
    return errors.assign(**{RISE: pd.Series(rises)}).rename_axis("Variant")


def _claim(method: str, parts: Iterable[str], table: pd.DataFrame, notes: list[str]) -> Claim:
    rises = {part: table[RISE][f"{method} without {part}"] for part in parts}
    return Claim(
        f"Every part of {LABELS[method]} earns its place.",
        f"without it, one of the table's errors rises by at least {LEAST_GAIN}%",
        "a rise",
        listed(pd.Series(rises).round(1), "%"),
        [rise >= LEAST_GAIN for rise in rises.values()],
        notes,
        ours=True,
    )
