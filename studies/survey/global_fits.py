"""Section 7.3: robust fits of a global motion, with an object in the way."""

from typing import Any

import numpy as np
import pandas as pd

from pelbench.report import Claim, Findings, Results, Table
from pelbench.report.claims import listed

from ..margins import MUCH_RATIO

ROBUST = ["tukey", "lmeds", "lts", "helmholtz"]  # those that the survey reports as successful
L_AND_R = ["median", "trimmed-mean", "wilcoxon"]
FITS: dict[str, dict[str, Any]] = {
    **{
        fit: {"fit": fit} for fit in ("least-squares", *ROBUST, *L_AND_R, "levenberg-marquardt", "gradient", "matching")
    },
    "plain levenberg-marquardt": {"robust": False},
}
RUN = {
    "methods": {name: {"method": "global-motion", **each} for name, each in FITS.items()},
    "datasets": {"composite": {"sequences": ["original"]}},
    "metrics": [],
    "store_flows": True,
}


def global_fits(results: Results) -> Findings:
    truth = next(results.pairs("composite", "original")).truth
    assert truth is not None
    background = np.nanmedian(truth, axis=(0, 1))
    flows = {name: next(results.flows("composite", "original", name)).flow for name in FITS}
    errors = pd.Series({name: np.linalg.norm(flow - background, axis=2).mean() for name, flow in flows.items()})
    share = 100 * (np.linalg.norm(truth - background, axis=2) > 1).mean()
    caption = f"An affine fit's distance from the background's motion; {share:.0f}% of the picture moves otherwise."
    yield Table("global-fits", caption, errors.rename_axis("Fit").to_frame("Error (px)"), "lower", 3)
    for claim, plain, robust in (
        ("Robust fits to a field resist a moving object.", "least-squares", ROBUST),
        ("A truncated quadratic makes the direct fit resist it.", "plain levenberg-marquardt", ["levenberg-marquardt"]),
    ):
        yield Claim(
            claim,
            f"the plain fit and no motion both err at least {MUCH_RATIO} times as much",
            "stated in words",
            listed(errors[[plain, *robust]], " px"),
            errors[robust] < min(errors[plain], np.hypot(*background)) / MUCH_RATIO,
            "The survey has no experiment here; the scene is our composite.",
            section="7.3",
            stand_in=True,
        )
