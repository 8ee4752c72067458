"""Section 3.1 and Table 1: the Translating Tree."""

from typing import Any

import numpy as np

from pelbench import Pair, estimate, score
from pelbench.core.types import Array
from pelbench.report import Claim, Findings, Reading, Results, Table

from ..margins import BETTER_RATIO
from .protocol import BLOCK, CRITERIA, SETTINGS, beside, mean_and_spread

TABLE_1 = {"SAD": (0.75, 1.62), "SSD": (0.94, 3.04), "Parzen": (0.77, 1.25), "kNN": (0.56, 0.79)}
STAND_IN = {"dataset": "planes", "sequences": ["translating"]}
RUN = {
    "datasets": {"trees": {"dataset": "trees", "frame": 1, "sequences": ["translating"], "substitute": STAND_IN}},
    "metrics": [],
}
FILTERS = {"bilinear": "bilinear", "H.264": "h264"}
DITHERS = 10  # one seed's luck is as large as the gap between kNN and SAD
OPEN = (
    "The paper names no filter for its quarter pixels, and section 2.1 leaves the frame's boundaries aside without"
    " saying how. Whole blocks omit the slivers at the right and the bottom, and inner blocks the outer ring as well."
    f" Each figure is the mean over {DITHERS} seeds of the entropy criteria's dither."
)


def _areas(frame: Array) -> dict[str, tuple[slice, slice]]:
    height, width = (side // BLOCK * BLOCK for side in frame.shape[:2])
    return {
        "whole blocks": np.s_[:height, :width],
        "inner blocks": np.s_[BLOCK : height - BLOCK, BLOCK : width - BLOCK],
    }


def _errors(pair: Pair, criterion: str, interpolation: str) -> dict[str, list[float]]:
    """The mean and the standard deviation of the angular error in each area."""
    assert pair.truth is not None
    settings: dict[str, Any] = {**SETTINGS, **CRITERIA[criterion], "interpolation": interpolation}
    flows = [estimate(pair.first, pair.second, "block-matching", seed=seed, **settings).flow for seed in range(DITHERS)]
    return {
        name: np.mean([mean_and_spread(flow[area], pair.truth[area]) for flow in flows], axis=0).tolist()
        for name, area in _areas(pair.first).items()
    }


def translating_tree(results: Results) -> Findings:
    pair = next(results.pairs("trees", "translating"))
    found: dict[str, dict[str, Any]] = {}
    for name, interpolation in FILTERS.items():
        errors = {row: results.stored(_errors, pair, row, interpolation) for row in TABLE_1}
        found |= {f"{area}, {name}": {row: errors[row][area] for row in TABLE_1} for area in _areas(pair.first)}
    assert pair.truth is not None
    truth = pair.truth[_areas(pair.first)["whole blocks"]]
    floor = score(_rounded_by_block(truth), truth)["ae"]
    rounding = (
        f"We do not have the paper's truth. Ours, rounded to one vector in quarter pixels for each whole block, already"
        f" errs by {floor:.2f} deg, where the paper's kNN has {TABLE_1['kNN'][0]}."
    )
    notes = [OPEN, rounding, *results.caveats("trees")]
    caption = "Boltz's Table 1: angular error (deg) on the Translating Tree, published and ours."
    yield Table("table-1", caption, beside({"published": TABLE_1, **found}), "lower", 2, notes=notes)

    def means(errors: dict[str, Any]) -> Reading:
        return Reading(", ".join(f"{name} {mean:.2f}" for name, (mean, _) in errors.items()), ())

    def leads(errors: dict[str, Any]) -> Reading:
        others = [both for name, both in errors.items() if name != "kNN"]
        text = ", ".join(f"{name} {mean:.2f} ± {spread:.2f}" for name, (mean, spread) in errors.items())
        return Reading(text, np.min(others, axis=0) > BETTER_RATIO * np.array(errors["kNN"]))

    for claim, rule, reading in (
        ("Table 1's mean angular errors hold.", "each within 30%, against the paper's truth", means),
        (
            "kNN is the most accurate and the steadiest criterion on the Translating Tree.",
            f"every other mean and standard deviation is at least {BETTER_RATIO} times kNN's",
            leads,
        ),
    ):
        readings = {name[0].upper() + name[1:]: reading(each) for name, each in found.items()}
        yield Claim(claim, rule, reading(TABLE_1).measured, note=notes, section="3.1", readings=readings, stand_in=True)


def _rounded_by_block(flow: Array) -> Array:
    blocks = np.nanmean(flow.reshape(len(flow) // BLOCK, BLOCK, -1, BLOCK, 2), axis=(1, 3))
    return (np.rint(4 * blocks) / 4).repeat(BLOCK, 0).repeat(BLOCK, 1)
