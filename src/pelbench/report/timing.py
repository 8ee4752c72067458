"""What a reader must be told about a column of times."""

from pelbench.store.records import Timing

_BUSY_SHARE, _THREADED_SHARE = 0.15, 1.3
_LEAST_SECONDS = 0.002  # under this, the clocks' own cost shows


def time_caveats(timings: list[tuple[str, Timing]]) -> list[str]:
    """`timings` has a method's name with each of its cells' times."""
    by_method: dict[str, list[Timing]] = {}
    for method, timing in timings:
        by_method.setdefault(method, []).append(timing)

    def exceeding(part: str, share: float) -> str:
        sums = {name: [sum(each[f] for each in own) for f in (part, "seconds")] for name, own in by_method.items()}
        names = [name for name, (some, whole) in sums.items() if some > share * whole + _LEAST_SECONDS]
        return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")

    notes = []
    if len(machines := {(timing.cpu, timing.host) for _, timing in timings}) > 1:
        notes.append(f"Times come from {len(machines)} different machines ({'; '.join(sorted(dict(machines)))}).")
    if busy := exceeding("waiting", _BUSY_SHARE):
        notes.append(f"Timed on a busy machine: {busy}.")
    if threaded := exceeding("working", _THREADED_SHARE):
        notes.append(f"Timed on several threads: {threaded}.")
    return notes
