"""The step that refreshes the small snapshot in results/published/."""

from pelbench.errors import InputError
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.store.layout import study_id
from pelbench.store.receipts import receipts_of

_TABLES = (
    "tracks",
    "leaderboard",
    "ee",
    "ee-middlebury",
    "ae-middlebury",
    "ie-middlebury",
    "coding-clips",
    "ablation-ee",
    "ablation-large-motion",
)
_CHARTS = ("accuracy-time", "heat-map", "robustness-curves", "dufaux-rate-distortion")
_LIMIT_BYTES = 3_000_000


def write(results: Results, output: Output) -> None:
    # Pictures of downloaded frames, or of flow on them, may not be redistributed.
    is_built_in = "composite" in results.datasets and results.datasets["composite"].plugin == "composite"
    figures = [*_CHARTS, "flow-composite"] if is_built_in else _CHARTS
    wanted = {
        "claims.csv",
        *(f"tables/{name}.{suffix}" for name in _TABLES for suffix in ("md", "tex", "csv")),
        *(f"tables/track-{name.replace(' ', '-')}.md" for name in results.manifest.tracks),
        *(f"figures/{name}.png" for name in figures),
    }
    comparisons = [results.name, *map(study_id, results.manifest.comparison.studies)]
    current = {
        name for each in comparisons for done in receipts_of(results.store, each).values() for name in done.files
    }
    sources = [output.folder / name for name in sorted(wanted & current)]
    if (size := sum(source.stat().st_size for source in sources)) > _LIMIT_BYTES:
        raise InputError(f"the snapshot would take {size} bytes, over its limit of {_LIMIT_BYTES}")
    for source in sources:
        output.text(f"published/{source.name}", source.read_bytes())
