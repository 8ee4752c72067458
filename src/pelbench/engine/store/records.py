"""A cell's record: its status, time, provenance and scores."""

from typing import Any

from pelbench.engine.store.manifest import Limits
from pelbench.packs.model import Model, Stored

SETTLED = ("ok", "skipped")  # the statuses that are no failure


class Timing(Model):
    """Means over the pairs, and the machine that they were taken on."""

    seconds: float
    working: float = 0  # processor time of all threads and child processes
    waiting: float = 0  # time spent ready to run, but without a processor
    cpu: str = ""
    host: str = ""  # a digest of its name
    device: str = ""  # what did the work, if not that processor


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
    flow_files: list[str] = []  # those made elsewhere that it has read
    timing: Timing | None = None
    provenance: Provenance | None = None
    flows: str = ""  # the key of the method's answers, to which the scores belong
    scores: dict[str, dict[str, Scores]] = {}  # by the truth's key, then by metric
    run: str = ""  # the run that made it or last timed it, and when
    made: float = 0
    limits: Limits = Limits()
