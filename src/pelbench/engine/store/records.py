"""A cell's record: its status, time, provenance and scores."""

from typing import Any

from pelbench.engine.store.manifest import Limits
from pelbench.packs.model import Model, Stored

SETTLED = ("ok", "skipped")  # the statuses that are no failure


class Timing(Model):
    seconds: float  # for a pair: of the processor, or of the clock if a device did the work
    cpu: str = ""
    device: str = ""  # such as a GPU


class Provenance(Model):
    method: str
    parameters: dict[str, Any]
    seed: Any = None
    dataset: dict[str, Any]
    sequence: str
    direction: str = ""  # of its flows in time
    versions: dict[str, str]
    cpu: str


class Scores(Model):
    """One metric's rows of region, statistic and value, and its mean for each pair; or else why there are none.

    Of several pairs, it also has the rows with every pixel weighing the same, and how many pairs have each region.
    """

    uses: str = ""
    rows: list[tuple[str, str, float]] = []
    series: list[float | None] = []
    pooled: list[tuple[str, str, float]] = []
    pairs: dict[str, int] = {}
    error: str = ""

    def rows_of(self, *, pooled: bool) -> list[tuple[str, str, float]]:
        return (pooled and self.pooled) or self.rows


class Record(Stored):
    status: str
    message: str = ""
    warnings: list[str] = []
    tuned_on: list[str] = []  # as the methods that it has called were
    is_alone: bool = False  # it asks for neighbouring frames, and got none
    timing: Timing | None = None
    provenance: Provenance | None = None
    flows: str = ""  # the key of the method's answers, to which the scores belong
    scores: dict[str, dict[str, Scores]] = {}  # by the truth's key, then by metric
    run: str = ""  # the run that made it or last timed it, and when
    made: float = 0
    limits: Limits = Limits()
