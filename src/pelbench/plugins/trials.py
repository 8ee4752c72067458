"""The points at which a method is tried when it is tuned."""

import math
from typing import Any

from pelbench.errors import InputError
from pelbench.plugins.declaring import load
from pelbench.plugins.parameters import NORMALISE, resolve

DEFAULT = "default"


def trial_name(name: str, point: dict[str, Any], form: str = "{}[{}]") -> str:
    return form.format(name, " ".join(f"{key}={value}" for key, value in point.items()))


def trials(
    name: str, method: str, fixed: dict[str, Any], budget: int, seed: int = 0, ranges: dict[str, Any] | None = None
) -> dict[str, dict[str, Any]]:
    """Config entries: `NAME[default]`, and the first `budget` points of a scrambled Halton sequence over its ranges."""
    from scipy.stats import qmc

    plugin = load("method", method)
    ranges = ranges or plugin.options["tune"]
    if not ranges:
        raise InputError(
            f'{name} declares nothing to tune. Give it @method(tune={{"alpha": (1.0, 100.0), "size": [4, 8]}}), or in'
            " the config `tune: {alpha: {from: 1.0, to: 100.0}, size: [4, 8]}`"
        )
    defaults, base = {NORMALISE: False} | resolve(plugin, fixed), {"method": method, "store_flows": False, **fixed}
    unknown = ranges.keys() - defaults.keys()
    if unknown:
        raise InputError(f"{method}: `tune` names {min(unknown)}, which is not one of its parameters")
    entries = {f"{name}[{DEFAULT}]": base}
    for shares in qmc.Halton(len(ranges), seed=seed).random(budget).tolist():
        point = {
            key: _value(span, share, defaults[key]) for (key, span), share in zip(ranges.items(), shares, strict=True)
        }
        entries[trial_name(name, point)] = base | point
    return entries


def _value(span: Any, share: float, default: Any) -> Any:
    """A list holds choices. A tuple, or a dict with "from" and "to", is a range.

    A range is logarithmic if it covers a factor of 5 or more.
    """
    if isinstance(span, list):
        return span[int(share * len(span))]
    low, high = (span["from"], span["to"]) if isinstance(span, dict) else span
    is_whole = type(low) is type(high) is int and not isinstance(default, float)
    low, high = (low - 0.49, high + 0.49) if is_whole else (low, high)
    value = low * math.exp(share * math.log(high / low)) if 0 < 5 * low <= high else low + share * (high - low)
    return round(value) if is_whole else float(f"{value:.3g}")
