"""The paper's block matching, with each of its criteria."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pelbench.core.types import Array
from pelbench.metrics.flow_error import angular_errors

BLOCK = 16
SETTINGS: dict[str, Any] = {"search": "diamond", "subpixel": 4, "block_size": BLOCK, "search_range": 7}
CRITERIA: dict[str, dict[str, Any]] = {
    "SAD": {"criterion": "sad"},
    "SSD": {"criterion": "ssd"},
    "Parzen": {"criterion": "parzen"},
    "kNN": {"criterion": "knn"},
}
_ON_LUMA = CRITERIA | {"Parzen σ=3": {"criterion": "parzen", "bandwidth": 3}}
ROWS = {name: each | {"colour": True} for name, each in _ON_LUMA.items()}
ROWS |= {f"1D-{name}": each for name, each in _ON_LUMA.items()}
NO_MOTION = {"No motion": {"method": "zero"}}


def methods(rows: Iterable[str], seed: int = 0) -> dict[str, dict[str, Any]]:
    """The seed draws the entropy criteria's dither."""
    return {f"{row} #{seed}": {"method": "block-matching", **SETTINGS, **ROWS[row], "seed": seed} for row in rows}


def mean_and_spread(flow: Array, reference: Array) -> tuple[float, float]:
    """Of the angular error in degrees, where the reference is known."""
    errors = angular_errors(flow, reference)
    return float(np.nanmean(errors)), float(np.nanstd(errors))


def beside(sources: Mapping[str, Mapping[str, tuple[float, float]]]) -> pd.DataFrame:
    """Criteria by the mean and the standard deviation from each source."""
    columns = {
        f"{what}, {source}": {row: both[index] for row, both in rows.items()}
        for index, what in enumerate(("Mean", "S.d."))
        for source, rows in sources.items()
    }
    return pd.DataFrame(columns).rename_axis("Criterion")
