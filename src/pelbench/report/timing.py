"""What a reader must be told about a column of times."""

from collections.abc import Collection, Mapping

from pelbench.errors import some
from pelbench.packs.description import Clocks, Method

_BUSY_SHARE, _THREADED_SHARE = 0.15, 1.3
_LEAST_SECONDS = 0.002  # under this, the clocks' own cost shows


def _clocks(method: Method, datasets: Collection[str]) -> list[Clocks]:
    return [clocks for name, clocks in method.clocks.items() if name in datasets]


def machines_of(methods: Mapping[str, Method], datasets: Collection[str]) -> set[tuple[str, str]]:
    return {machine for each in methods.values() for clocks in _clocks(each, datasets) for machine in clocks.machines}


def devices_of(methods: Mapping[str, Method], datasets: Collection[str]) -> dict[str, list[str]]:
    """By what did the work in place of the processor, such as a GPU: the methods."""
    devices: dict[str, list[str]] = {}
    for name, method in methods.items():
        for device in {clocks.device for clocks in _clocks(method, datasets)} - {""}:
            devices.setdefault(device, []).append(name)
    return devices


def direction(methods: Mapping[str, Method], datasets: Collection[str]) -> str:
    """Lower is better, but no time is called the best among those of several machines."""
    return "" if len(machines_of(methods, datasets)) > 1 or devices_of(methods, datasets) else "lower"


def time_remarks(methods: Mapping[str, Method], datasets: Collection[str]) -> dict[str, list[str]]:
    """Each doubt about some methods' times, with those methods."""

    def exceeding(part: str, share: float) -> list[str]:
        names = []
        for name, method in methods.items():
            spent, whole = (
                sum(getattr(each, field) for each in _clocks(method, datasets)) for field in (part, "seconds")
            )
            if spent > share * whole + _LEAST_SECONDS:
                names.append(name)
        return names

    remarks = {
        f"Timed on {device}, and so not to be ranked with this processor's times": names
        for device, names in sorted(devices_of(methods, datasets).items())
    }
    remarks["Timed on a busy machine"] = exceeding("waiting", _BUSY_SHARE)
    remarks["Timed on several threads"] = exceeding("working", _THREADED_SHARE)
    return {remark: names for remark, names in remarks.items() if names}


def machine_notes(methods: Mapping[str, Method], datasets: Collection[str]) -> list[str]:
    if len(machines := machines_of(methods, datasets)) < 2:
        return []
    processors = "; ".join(sorted(dict(machines)))
    return [f"Times come from {len(machines)} different machines ({processors}), and cannot be ranked together."]


def time_caveats(methods: Mapping[str, Method], datasets: Collection[str]) -> list[str]:
    return machine_notes(methods, datasets) + [
        f"{remark}: {some([methods[name].label or name for name in names], 6)}."
        for remark, names in time_remarks(methods, datasets).items()
    ]
