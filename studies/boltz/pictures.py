"""The criteria's surfaces, and the close-ups of section 3.2."""

from itertools import product

import numpy as np
import pandas as pd

from pelbench import score
from pelbench.methods.block.inspection import cost_surface
from pelbench.report import Claim, Figure, Findings, Results, Table
from pelbench.report.claims import listed
from pelbench.report.figures import fields

from ..drawing import surface_panels
from ..margins import BETTER_RATIO
from .composite import FIRST
from .protocol import BLOCK, CRITERIA, ROWS, SETTINGS


def surfaces(results: Results) -> Findings:
    x, y, costs = 48, 240, {}
    for condition in ("original", "altered"):
        pair = next(results.pairs(FIRST, condition))
        for name in CRITERIA:
            costs[f"{name}, {condition}"] = cost_surface(pair.first, pair.second, x, y, **SETTINGS, **ROWS[name])
    figure, all_axes = surface_panels(costs)
    assert pair.truth is not None
    for axes in all_axes:
        axes.plot(*pair.truth[y, x], "o", color="#e69f00", markersize=11, fillstyle="none", markeredgewidth=1.2)
    caption = "Each criterion's cost of the vectors (u, v) for one block, dark where low. Star: its minimum."
    yield Figure("surfaces", f"{caption} Ring: the true vector.", figure)


def close_ups(results: Results) -> Findings:
    pair = next(results.pairs(FIRST, "original"))
    assert pair.truth is not None
    flows = {"Truth": pair.truth} | {
        row: next(results.flows(FIRST, "original", f"{row} #0")).flow for row in ("SAD", "kNN")
    }
    height, width = pair.first.shape[:2]
    rows, columns = np.nonzero(pair.regions["occluded"][32:-32, 32:-32])
    edge = np.argmin(columns)
    grey = pair.first.mean(axis=2)
    corners = list(product(range(0, height - 95, BLOCK), range(0, width - 95, BLOCK)))
    places = {
        "occlusion": min(corners, key=lambda at: np.hypot(at[0] + 16 - rows[edge], at[1] + 16 - columns[edge])),
        "texture": max(corners, key=lambda at: np.abs(np.diff(grey[at[0] : at[0] + 96, at[1] : at[1] + 96])).mean()),
    }
    figure, all_axes = fields.picture_panels([f"{name}, {place}" for place in places for name in flows], (1, 1), 3)
    notes = [
        "Erik and Edberg are not available; this is our composite.",
        *results.caveats(*filter(results.is_substitute, [FIRST])),
    ]
    found = {}
    for row, (place, (y, x)) in enumerate(places.items()):
        window = np.s_[y : y + 96, x : x + 96]
        for axes, flow in zip(all_axes[3 * row :], flows.values(), strict=False):
            fields.needles(axes, pair.first[window], flow[window], gain=3, width=0.009)
        errors = found[place] = {name: score(flows[name][window], pair.truth[window])["ae"] for name in ("SAD", "kNN")}
        yield Claim(
            {
                "occlusion": "kNN errs less than SAD at an occlusion.",
                "texture": "kNN errs less than SAD on dense texture.",
            }[place],
            f"SAD's mean angular error in the close-up is at least {BETTER_RATIO} times kNN's",
            "shown in a picture",
            listed(errors, " deg"),
            [errors["SAD"] > BETTER_RATIO * errors["kNN"]],
            notes,
            section={"occlusion": "3.2.1", "texture": "3.2.2"}[place],
            stand_in=True,
            evidence=["close-ups"],
        )
    caption = "Mean angular error (deg) in each close-up."
    yield Table("close-ups", caption, pd.DataFrame(found).rename_axis("Criterion"), "lower", 2, notes=notes)
    yield Figure("close-ups", "Vectors at three times their length, at an occlusion and on dense texture.", figure)
