"""What the planner has decided for one run, as the Snakefile and the jobs read it."""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from pelbench.core.files import shown, slug, write_whole
from pelbench.engine.store.layout import Store

STEPS = ("scores", "tables", "figures", "pictures", "report")
_IN_SNAKEMAKES_REPORT = {".png": "Figures", ".tex": "Tables"}


@dataclass
class Board:
    """A comparison. One that this run has not planned is due in every step, and its `collect` does all its work."""

    name: str
    folder: str  # of its scores, from the working folder
    study: str = ""  # that it serves
    target: str = ""  # the name of a study's rule
    is_main: bool = False
    studies: list[str] = field(default_factory=list)  # the comparisons of those in its report
    is_planned: bool = False
    due: list[str] = field(default_factory=lambda: [*STEPS, "study", "publish"])
    batches: dict[str, str] = field(default_factory=dict)  # the title of each job, by its name
    minutes: dict[str, int] = field(default_factory=dict)
    written: dict[str, list[str]] = field(default_factory=dict)  # by step: the tables and figures that it declares

    def rule(self, step: str) -> str:
        return step if self.is_main else f"{step}_{self.name}"

    def index(self, step: str) -> str:
        return f"results/store/made/{self.name}.{step}.json"

    @property
    def drawn(self) -> list[str]:
        """The indexes from which its report is put together."""
        own = [self.index(step) for step in ("tables", "figures", "pictures")]
        return own + [Board(name, "").index("study") for name in self.studies]


@dataclass
class Schedule:
    results: str
    run: str  # its name; a dry run has none
    overrides: dict[str, Any]  # of the config
    force: bool
    strict: bool
    memory_mb: int
    threads: int
    environment: str | None  # conda's, if Snakemake is to activate it
    metrics: list[str]
    comparisons: dict[str, Board]
    defaults: list[str]  # the comparisons of the target `all`
    stale: list[str] = field(default_factory=list)  # those that it leaves out of date
    borrowed: list[str] = field(default_factory=list)  # the studies whose tables come from a pack
    file: str = ""

    @staticmethod
    def path(store: Store) -> Path:
        return Path(".snakemake", "pelbench", f"{slug(shown(store.results))}.json")

    def write(self, path: Path) -> None:
        write_whole(path, json.dumps(asdict(self)))

    @classmethod
    def read(cls, path: Path) -> Self:
        values = json.loads(path.read_bytes())
        comparisons = {name: Board(**each) for name, each in values["comparisons"].items()}
        return cls(**values | {"comparisons": comparisons, "file": str(path.absolute())})

    @property
    def store(self) -> Store:
        return Store(Path(self.results))

    def at(self, folder: str) -> Board | None:
        """The comparison whose scores are in this folder of the results."""
        path = Path("results", folder).as_posix()
        return next((each for each in self.comparisons.values() if each.folder == path), None)

    def steps_behind(self, name: str) -> list[tuple[Board, str]]:
        """Those that might write a table or a figure, which is named inside the results folder."""
        if not (parts := re.fullmatch(r"(.*?)(tables|figures)/([^/]*)", name)):
            return []
        folder, kind, file = parts.groups()
        studies = [each for each in self.studies if each.study not in self.borrowed or kind == "figures"]
        steps = [(each, "study") for each in studies if not folder and file.startswith(f"{slug(each.study)}-")]
        is_a_metrics = any(file.startswith((f"{metric}-", f"{metric}.")) for metric in self.metrics)
        if (board := self.at(folder)) and (is_a_metrics or not steps):
            steps.append((board, kind))
        return steps

    # For the Snakefile. Content decides what is due, so the times of files must not: they count as `ancient`.

    @property
    def boards(self) -> list[Board]:
        """The leaderboard first."""
        return [each for each in self.comparisons.values() if not (each.study or each.name.startswith("of-"))]

    @property
    def studies(self) -> list[Board]:
        return [each for each in self.comparisons.values() if each.study]

    @property
    def reports(self) -> list[str]:
        return [self.comparisons[name].index("report") for name in self.defaults]

    def title(self, wildcards: Any) -> str:
        return self.comparisons[wildcards.comparison].batches[wildcards.batch]

    def minutes(self, wildcards: Any) -> int:
        return self.comparisons[wildcards.comparison].minutes.get(wildcards.batch, 20)

    def when_due(self, board: Board | None, step: str, files: list[str] | None = None) -> list[Any]:
        """A step's inputs. This schedule is among them, and is newer than any output."""
        from snakemake.io import ancient

        if board is None or step in board.due:
            return [*(files or ()), self.file]
        # A dry run's schedule is elsewhere, which Snakemake would take for a change of inputs.
        usual = self.path(self.store).absolute()
        return [ancient(file) for file in (*(files or ()), str(usual) if usual.exists() else self.file)]

    def batches(self, folder: str) -> list[Any]:
        board = self.at(folder)
        markers = [f"results/store/batches/{board.name}.{batch}.json" for batch in board.batches] if board else []
        return self.when_due(board, "scores", markers)

    def writers(self, name: str) -> list[str]:
        return [self.file, *(board.index(step) for board, step in self.steps_behind(name))]

    def outputs(self, board: Board, step: str) -> list[Any]:
        """`update` keeps Snakemake from deleting them first, since a step rewrites only what has changed."""
        from snakemake.io import report
        from snakemake.ioflags import update

        outputs = [update(board.index(step))]
        for file in board.written.get(step, ()):
            category = _IN_SNAKEMAKES_REPORT.get(Path(file).suffix)
            flagged = report(file, category=category, subcategory=board.study or board.name) if category else file
            outputs.append(update(flagged))
        return outputs
