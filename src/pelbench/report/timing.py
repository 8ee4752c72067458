"""What a reader must be told about a column of times."""

from collections.abc import Mapping

from pelbench.errors import some
from pelbench.packs.description import Method


def time_remarks(methods: Mapping[str, Method]) -> dict[str, list[str]]:
    """For each device that did the work in place of the processor, such as a GPU: a remark, with its methods."""
    remarks: dict[str, list[str]] = {}
    for name, method in methods.items():
        for device in {each.device for each in method.machines} - {""}:
            remarks.setdefault(f"Timed on {device}, and so not to be ranked with this processor's times", []).append(
                name
            )
    return remarks


def machine_notes(methods: Mapping[str, Method]) -> list[str]:
    processors = sorted({machine.cpu for each in methods.values() for machine in each.machines})
    if len(processors) < 2:
        return []
    names = "; ".join(processors)
    return [f"Times come from {len(processors)} different machines ({names}), and cannot be ranked together."]


def time_caveats(methods: Mapping[str, Method]) -> list[str]:
    caveats = machine_notes(methods)
    for remark, names in time_remarks(methods).items():
        caveats.append(f"{remark}: {some([methods[name].label or name for name in names], 6)}.")
    return caveats
