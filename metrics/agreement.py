"""A stand-in for the endpoint error where there is no true flow."""

import hashlib
import io
from functools import cache

import numpy as np

from pelbench import Pair, Result, __version__, metric, plugins
from pelbench.core.digests import digest
from pelbench.core.estimation import estimate
from pelbench.core.files import read_checked, write_checked
from pelbench.core.locations import cache_folder
from pelbench.core.types import Array
from pelbench.imaging.flow_colour import lengths
from pelbench.plugins.importing import loaded

TEACHERS = ("wide-flow", "cpm-flow")


@metric(
    label="Agreement",
    unit="px",
    role="agreement",
    note="Agreement is the distance to the flows of wide-flow and cpm-flow, so it cannot judge them, or a better one.",
    version=1,
)
def agreement(pair: Pair, result: Result) -> float | None:
    """The mean distance to the flows of two good methods, the teachers, in pixels. It needs no ground truth.

    The teachers are `wide-flow` and `cpm-flow`. They get no value themselves, and nor does a repeated frame.
    """
    if np.array_equal(pair.first, pair.second):
        return None
    flows = teachers_flows(pair)
    if any(np.array_equal(flow, result.flow) for flow in flows):
        return None
    distances = (lengths(flows[0] - result.flow) + lengths(flows[1] - result.flow)) / 2
    scored = ~np.isnan(distances) & (True if pair.mask is None else pair.mask)
    return float(distances[scored].mean(dtype=float)) if scored.any() else None


def teachers_flows(pair: Pair) -> Array:
    """(2, H, W, 2). They are kept in the cache, until `pelbench clean`, so that every method's score shares them."""
    frames = [
        (each.shape, each.dtype.str, hashlib.sha256(each.tobytes()).hexdigest()) for each in (pair.first, pair.second)
    ]
    path = cache_folder() / "teachers" / digest(frames, _key_of_teachers())
    stored = read_checked(path)
    if stored:
        return np.load(io.BytesIO(stored))
    flows, content = np.stack([estimate(pair.first, pair.second, name).flow for name in TEACHERS]), io.BytesIO()
    np.save(content, flows)
    write_checked(path, content.getvalue())
    return flows


@cache
def _key_of_teachers() -> str:
    """Changes when any file of a method that is loaded with them does."""
    for name in TEACHERS:
        plugins.load("method", name)
    return digest(__version__, sorted(each for each in loaded.items() if "/methods/" in each[0]))
