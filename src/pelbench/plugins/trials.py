"""The points at which a method is tried when it is tuned."""

import math
from typing import Any

from pelbench.errors import InputError
from pelbench.plugins.declaring import load
from pelbench.plugins.parameters import NORMALISE, resolve

DEFAULT = "default"


def trial_name(name: str, point: dict[str, Any], form: str = "{}[{}]") -> str:
    return form.format(name, " ".join(f"{key}={value}" for key, value in point.items()))


def trials(name: str, method: str, fixed: dict[str, Any], budget: int, seed: int = 0) -> dict[str, dict[str, Any]]:
    """Config entries: `NAME[default]`, and the first `budget` points of a scrambled Halton sequence over its ranges."""
    from scipy.stats import qmc

    plugin = load("method", method)
    if not (ranges := plugin.options["tune"]):
        raise InputError(f'{method} declares nothing to tune; give it @method(tune={{"alpha": (1.0, 100.0)}})')
    defaults, base = {NORMALISE: False} | resolve(plugin, fixed), {"method": method, "store_flows": False, **fixed}
    if unknown := ranges.keys() - defaults.keys():
        raise InputError(f"{method}: `tune` names {min(unknown)}, which is not one of its parameters")
    entries = {f"{name}[{DEFAULT}]": base}
    for shares in qmc.Halton(len(ranges), seed=seed).random(budget).tolist():
        point = {
            key: _value(span, share, defaults[key]) for (key, span), share in zip(ranges.items(), shares, strict=True)
        }
        entries[f"{name}[{' '.join(f'{key}={value}' for key, value in point.items())}]"] = base | point
    return entries


def _value(span: Any, share: float, default: Any) -> Any:
    """A list holds choices. A tuple is a range, which is logarithmic if it covers a factor of 5 or more."""
    if isinstance(span, list):
        return span[int(share * len(span))]
    low, high = span
    is_whole = type(low) is type(high) is int and not isinstance(default, float)
    low, high = (low - 0.49, high + 0.49) if is_whole else (low, high)
    value = low * math.exp(share * math.log(high / low)) if 0 < 5 * low <= high else low + share * (high - low)
    return round(value) if is_whole else float(f"{value:.3g}")
