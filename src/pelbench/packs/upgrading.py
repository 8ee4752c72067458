"""Reading the descriptions that earlier releases have stored, in packs and in manifests."""

import math
from typing import Any

from pelbench.packs.description import Description

# 0.2.0 knew a built-in metric by a key of its file's code. Each of these is the metric's version 1.
_FIRST_VERSIONS = (
    "de19b01b03ed 1545183013db 0f2c350bd64b bcdbc117edc8 55687e46d1a2 b4bd26f95078 9af1ada8eb04 ac2d72118b52"
)


def upgraded(values: dict[str, Any]) -> dict[str, Any]:
    """From pack format 1, or store format 2."""
    values["comparison"].pop("folder", None)
    for metric in values["metrics"].values():
        if metric.get("version") in _FIRST_VERSIONS.split():
            metric["version"] = "1"
    for method in values["methods"].values():
        method["machines"] = []
        for clocks in method.get("clocks", {}).values():
            used = [each for each in values["machines"] if [each["cpu"], each.get("host")] in clocks["machines"]]
            method["machines"] += [each | {"device": clocks.get("device", "")} for each in used]
    notes = []
    for text in values["notes"]:
        notes.append(("caveat" if text.startswith(("Only ", "Out of date")) else "advice", text))
    for kind in ("fault", "warning", "remark"):
        notes += [(kind, text) for text in values.get(f"{kind}s", ())]
    return values | {"notes": notes}


def upgrade_versions(description: Description, tables: dict[str, Any]) -> None:
    """Version 2 of these metrics differs only for an exact prediction, which version 1 gave as infinite."""
    for name in description.metrics.keys() & {"psnr", "psnr-hvs-m"}:
        if description.metrics[name].version == "1":
            values = [tables[file].value[tables[file].metric == name] for file in ("scores.csv", "series.csv")]
            if not any((each == math.inf).any() for each in values):
                description.metrics[name].version = "2"
