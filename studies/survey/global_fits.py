"""Section 7.3: robust fits of a global motion, with an object in the way."""

from typing import Any

import numpy as np
import pandas as pd

from pelbench import Pair, estimate
from pelbench.core.types import Array
from pelbench.report import Claim, Findings, Results, Table
from pelbench.report.claims import listed

from ..margins import BETTER_RATIO, MUCH_RATIO

ROBUST = ["tukey", "lmeds", "lts", "helmholtz"]  # those that the survey reports as successful
L_AND_R = ["median", "trimmed-mean", "wilcoxon"]
LABELS = {
    "least-squares": "Least squares",
    "tukey": "Tukey's biweight",
    "lmeds": "LMedS",
    "lts": "LTS",
    "helmholtz": "Helmholtz",
    "median": "Median",
    "trimmed-mean": "Trimmed mean",
    "wilcoxon": "Wilcoxon ranks",
    "levenberg-marquardt": "Levenberg–Marquardt, truncated",
    "gradient": "Gradient",
    "matching": "Generalised matching",
}
FITS: dict[str, dict[str, Any]] = {fit: {"fit": fit, "label": label} for fit, label in LABELS.items()}
FITS["plain levenberg-marquardt"] = {"robust": False, "label": "Levenberg–Marquardt, plain"}
RUNS = [
    {"methods": {name: {"method": "global-motion", **each} for name, each in FITS.items()}, "metrics": []},
    {"datasets": {"composite": {"sequences": ["original"]}}, "metrics": []},
]


def _error(pair: Pair, background: Array, parameters: dict[str, Any]) -> float:
    flow = estimate(pair.first, pair.second, "global-motion", **parameters).flow
    return float(np.linalg.norm(flow - background, axis=2).mean())


def global_fits(results: Results) -> Findings:
    pair = next(results.pairs("composite", "original"))
    truth = pair.truth
    assert truth is not None
    background = np.nanmedian(truth, axis=(0, 1))
    errors = pd.Series(
        {name: results.stored(_error, pair, background, results.methods[name].parameters) for name in FITS}
    )
    share = 100 * (np.linalg.norm(truth - background, axis=2) > 1).mean()
    caption = f"An affine fit's distance from the background's motion; {share:.0f}% of the picture moves otherwise."
    yield Table("global-fits", caption, errors.rename_axis("Fit").to_frame("Error (px)"), "lower", 3)
    for claim, plain, robust, margin in (
        ("The robust fits that have been used for motion resist a moving object.", "least-squares", ROBUST, MUCH_RATIO),
        ("L- and R-estimators alleviate its impact.", "least-squares", L_AND_R, BETTER_RATIO),
        (
            "A truncated quadratic makes the direct fit resist it.",
            "plain levenberg-marquardt",
            ["levenberg-marquardt"],
            MUCH_RATIO,
        ),
    ):
        yield Claim(
            claim,
            f"the plain fit and no motion both err at least {margin} times as much",
            "stated in words",
            listed(errors[[plain, *robust]].rename(results.title).round(3), " px"),
            errors[robust] < min(errors[plain], np.hypot(*background)) / margin,
            "The survey has no experiment here, so any scene can refute it. Ours is the built-in composite.",
            section="7.3",
            stand_in=False,
        )
