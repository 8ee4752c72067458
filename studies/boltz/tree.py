"""Section 3.1 and Table 1: the Translating Tree."""

import numpy as np

from pelbench import score
from pelbench.report import Claim, Findings, Reading, Results, Table
from pelbench.types import Array

from .protocol import BLOCK, CRITERIA, beside, mean_and_spread, methods

TABLE_1 = {"SAD": (0.75, 1.62), "SSD": (0.94, 3.04), "Parzen": (0.77, 1.25), "kNN": (0.56, 0.79)}
STAND_IN = {"dataset": "planes", "sequences": ["translating"]}
RUN = {
    "methods": methods(f"1D-{name}" for name in CRITERIA),
    "datasets": {"trees": {"dataset": "trees", "frame": 1, "sequences": ["translating"], "substitute": STAND_IN}},
    "metrics": [],
    "store_flows": True,
}
EDGES = (
    "Section 2.1 leaves the frame's boundaries aside, and does not say how. Whole blocks omit the slivers at the right"
    " and the bottom, and inner blocks the outer ring as well."
)


def translating_tree(results: Results) -> Findings:
    truth = next(results.pairs("trees", "translating")).truth
    assert truth is not None
    height, width = (side // BLOCK * BLOCK for side in truth.shape[:2])
    areas = {
        "every pixel": np.s_[:, :],
        "whole blocks": np.s_[:height, :width],
        "inner blocks": np.s_[BLOCK : height - BLOCK, BLOCK : width - BLOCK],
    }
    flows = {name: next(results.flows("trees", "translating", f"1D-{name} #0")).flow for name in TABLE_1}
    found = {
        reading: {name: mean_and_spread(flow[area], truth[area]) for name, flow in flows.items()}
        for reading, area in areas.items()
    }
    floor = score(_rounded_by_block(truth[areas["whole blocks"]]), truth[areas["whole blocks"]])["ae"]
    rounding = f"Our truth itself, as one vector in quarter pixels for each whole block, errs by {floor:.2f} deg."
    notes = [EDGES, rounding, *results.caveats("trees")]
    caption = "Boltz's Table 1: angular error (deg) on the Translating Tree, published and ours."
    yield Table("table-1", caption, beside({"published": TABLE_1, **found}), "lower", 2, notes=notes)

    stand_in, published = results.is_substitute("trees"), {name: mean for name, (mean, _) in TABLE_1.items()}
    means = {reading.capitalize(): {name: both[0] for name, both in each.items()} for reading, each in found.items()}
    yield Claim.near(
        "Table 1's mean angular errors hold.",
        published,
        {} if stand_in else means,
        relative=0.3,
        note=notes,
        section="3.1",
        stand_in=stand_in,
    )

    def leads(errors: dict[str, tuple[float, float]]) -> Reading:
        others = [both for name, both in errors.items() if name != "kNN"]
        text = ", ".join(f"{name} {mean:.2f} ± {spread:.2f}" for name, (mean, spread) in errors.items())
        return Reading(text, np.less(errors["kNN"], np.min(others, axis=0)))

    yield Claim(
        "kNN is the most accurate and the steadiest criterion on the Translating Tree.",
        "it has the lowest mean and the lowest standard deviation",
        leads(TABLE_1).measured,
        note=notes,
        section="3.1",
        readings={reading.capitalize(): leads(each) for reading, each in found.items()},
        stand_in=stand_in,
    )


def _rounded_by_block(flow: Array) -> Array:
    blocks = np.nanmean(flow.reshape(len(flow) // BLOCK, BLOCK, -1, BLOCK, 2), axis=(1, 3))
    return (np.rint(4 * blocks) / 4).repeat(BLOCK, 0).repeat(BLOCK, 1)
