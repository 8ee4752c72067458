"""What equal tuning does for the main method of each family."""

from pelbench import study
from pelbench.plugins.trials import trials
from pelbench.report import Findings, Results
from pelbench.report.ranking import Standing
from pelbench.report.tuning import tuned

from .published_accuracy import SEQUENCES

BUDGET = 16
METHODS = {
    "block-matching": {"subpixel": 4},
    **{name: {} for name in ("tv-l1", "biemond", "phase-correlation", "global-motion", "layers", "fast-flow")},
}
DATASETS = {
    "small motion": {"dataset": "middlebury", "sequences": SEQUENCES, "substitute": {"dataset": "scenes"}},
    "large motion": {"dataset": "chairs", "substitute": {"dataset": "rushing"}},
}
TRIALS = {key: entry for name, fixed in METHODS.items() for key, entry in trials(name, name, fixed, BUDGET).items()}


@study(
    title="Default against tuned",
    opt_in=True,
    runs=[{"methods": TRIALS, "datasets": DATASETS, "metrics": ["ee", "density"]}],
)
def tuning(results: Results) -> Findings:
    """Each family's main method with the same budget of trials, on small and on large motion."""
    for name in DATASETS:
        table = tuned(Standing(results, [name], "ee"), list(METHODS), BUDGET).table
        table.name = name.replace(" ", "-")
        yield table
