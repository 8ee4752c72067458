"""A paper's claim, as checks on measured numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

REPRODUCED, UNTESTABLE = "reproduced", "not testable"
STAND_IN = "The claim does not hold in full on this stand-in for the paper's data, which cannot refute it."


class Reading(NamedTuple):
    """What came out under one plausible reading of a protocol that the paper leaves open."""

    measured: str
    checks: Iterable[bool]


@dataclass
class Claim:
    """What a paper says, the rule that tests it, and what came out.

    checks: the outcome of each part of the rule. All true is "reproduced", some "partly", none "not reproduced".
        With no checks the claim is "not testable", and `note` gives the reason.
    note: caveats, one text or a list. Each becomes a footnote.
    section: where the paper says it.
    readings: by name, in place of `measured` and `checks`. If their verdicts differ, it "depends on the reading".
    stand_in: whether the data only stands in for the paper's. A success then only "agrees on a stand-in", and a failure
        is "not testable". By default, whether any dataset of the study is a substitute.
    ours: it is a hypothesis of the study's own, which is shown and counted apart from a paper's claims.
    evidence: the names of the study's tables and figures that show it. By default, those yielded last before it.
    """

    claim: str
    rule: str
    published: str
    measured: str = ""
    checks: Iterable[bool] = ()
    note: str | list[str] = ""
    _: KW_ONLY
    section: str = ""
    readings: Mapping[str, Reading] = field(default_factory=dict)
    stand_in: bool | None = None
    ours: bool = False
    evidence: Sequence[str] = ()

    def __post_init__(self) -> None:
        self._notes = list(filter(None, [self.note] if isinstance(self.note, str) else self.note))
        self.note, self.checks = " ".join(self._notes), tuple(map(bool, self.checks))
        if self.readings and (self.checks or self.measured):
            raise ValueError(f"the claim {self.claim!r} has readings, so its measurements and checks belong in them")
        self.readings = {name: Reading(text, tuple(checks)) for name, (text, checks) in self.readings.items()}
        if not self._outcomes() and not self.note:
            raise ValueError(f"the claim {self.claim!r} has no checks, so its note must say why")

    def _outcomes(self) -> set[str]:
        return {_outcome(checks) for checks in [self.checks, *(each.checks for each in self.readings.values())]} - {""}

    @property
    def _is_excused(self) -> bool:
        return bool(self.stand_in and self._outcomes() - {REPRODUCED})

    @property
    def verdict(self) -> str:
        outcomes = self._outcomes()
        if self._is_excused or not outcomes:
            return UNTESTABLE
        if self.stand_in:
            return "agrees on a stand-in"
        return outcomes.pop() if len(outcomes) == 1 else "depends on the reading"

    @property
    def reason(self) -> str:
        """Why the verdict is what it is."""
        if not self._outcomes():
            return f"Nothing can be checked. {self.note}"
        by_reading = {name: list(checks) for name, (_, checks) in self.readings.items() if checks}
        if len(counts := set(map(_held, by_reading.values()))) > 1:
            text = " ".join(f"{name}: {_held(checks)}." for name, checks in by_reading.items())
        else:
            text = f"Under every reading, {counts.pop()}." if counts else f"{_held(list(self.checks)).capitalize()}."
        return f"{text} {STAND_IN}" if self._is_excused else text

    @property
    def notes(self) -> list[str]:
        return [*self._notes, STAND_IN] if self._is_excused else list(self._notes)

    @property
    def measurement(self) -> str:
        """A line for each reading, with its own verdict where they differ."""
        differ = len(self._outcomes()) > 1 and not self.stand_in
        lines = [
            f"{name} ({_outcome(checks) or UNTESTABLE}): {text}." if differ else f"{name}: {text}."
            for name, (text, checks) in self.readings.items()
        ]
        return "\n".join(lines) or self.measured

    @classmethod
    def near(
        cls,
        claim: str,
        published: Mapping[str, float],
        measured: Mapping[str, Any],
        *,
        absolute: float = 0,
        relative: float = 0,
        note: str | list[str] = "",
        **keywords: Any,
    ) -> "Claim":
        """Each measured value lies within the larger of the two tolerances of the published one of the same name.

        For several readings, `measured` holds such values under the name of each. The other keywords are `Claim`'s.
        """
        tolerances = [format(value, form) for value, form in ((absolute, "g"), (relative, ".0%")) if value]
        rule = f"each value within {' or '.join(tolerances) or 0} of the published one"
        several = any(isinstance(each, Mapping) for each in measured.values())
        readings, notes = {}, [note] if isinstance(note, str) else list(note)
        for reading, values in measured.items() if several else [("", measured)]:
            found = {name: values[name] for name in published if not math.isnan(values.get(name, math.nan))}
            gaps = ((abs(found[name] - published[name]), relative * abs(published[name])) for name in found)
            readings[reading] = Reading(listed(found), [gap <= max(absolute, allowed) for gap, allowed in gaps])
            if absent := [name for name in published if name not in found]:
                notes.append(f"No measurement for {', '.join(absent)}.")
        text, checks = readings.pop("", ("", ()))
        return cls(claim, rule, listed(published), text, checks, notes, readings=readings, **keywords)


def _outcome(checks: Iterable[bool]) -> str:
    held = list(checks)
    return "" if not held else REPRODUCED if all(held) else "partly" if any(held) else "not reproduced"


def _held(checks: list[bool]) -> str:
    if len(checks) == 1:
        return "the measurement meets the rule" if checks[0] else "the measurement does not meet the rule"
    count = "all" if all(checks) else f"{sum(checks)} of the" if any(checks) else "none of the"
    return f"the rule holds in {count} {len(checks)} checks"


def listed(values: Any, unit: str = "") -> str:
    """Named numbers, in a dict or a series, as text such as "SAD 4.6, SSD 6.1"."""
    return ", ".join(f"{name} {_brief(value)}{unit}".strip() for name, value in values.items())


def _brief(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.4g}" if abs(value) >= 10 else f"{value:.3g}"
