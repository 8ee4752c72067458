"""The step that refreshes the small snapshot in results/published/."""

from pathlib import Path

import imageio.v3 as iio

from pelbench.core.locations import REFERENCE
from pelbench.errors import InputError
from pelbench.packs.made import findings_in, index_of_study, indexes_in
from pelbench.packs.pack import Pack
from pelbench.report.output import File, Output
from pelbench.report.results import Results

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
    "confidence-scores",
)
_CHARTS = ("accuracy-time", "accuracy-time-coding", "heat-map", "robustness-curves", "dufaux-rate-distortion")
_LIMIT_BYTES = 3_000_000


def write_snapshot(results: Results, output: Output) -> None:
    # Pictures of downloaded frames, or of flow on them, may not be redistributed.
    is_built_in = "composite" in results.datasets and results.datasets["composite"].plugin == "composite"
    figures = [*_CHARTS, "flow-composite"] if is_built_in else _CHARTS
    wanted = {
        "claims.csv",
        *(f"tables/{name}.{suffix}" for name in _TABLES for suffix in ("md", "tex", "csv")),
        *(f"tables/track-{name.replace(' ', '-')}.md" for name in results.description.tracks),
        *(f"figures/{name}.png" for name in figures),
    }
    studies = results.description.comparison.studies
    steps = [*indexes_in(output.folder).values(), *(index_of_study(output.folder, name) for name in studies)]
    current = {"claims.csv", *(name for made in steps for name in made.files)}
    sources = [output.folder / name for name in sorted(wanted & current)]
    files = {source.name: _compact(source) for source in sources}
    if (size := sum(map(len, files.values()))) > _LIMIT_BYTES:
        raise InputError(f"the snapshot would take {size} bytes, over its limit of {_LIMIT_BYTES}")
    pack = _trimmed(results.pack)
    pack.description.studies |= findings_in(output.folder, studies)
    files[f"{REFERENCE}.zip"] = pack.as_zip()
    output.add(File(f"published/{name}", content) for name, content in files.items())


def _compact(source: Path) -> bytes:
    """A figure is opaque, so it loses nothing with its alpha channel."""
    if source.suffix != ".png":
        return source.read_bytes()
    return iio.imwrite("<bytes>", iio.imread(source, mode="RGB"), extension=".png", optimize=True)


def _trimmed(pack: Pack) -> Pack:
    """Of the test data's regions only the means are kept. No published table shows more, and it would add 3 MB."""
    tests = [name for name, each in pack.description.datasets.items() if each.split == "test"]
    scores = pack.tables["scores.csv"]
    is_kept = ~scores.dataset.isin(tests) | (scores.region == "all") | scores.statistic.isin(["mean", "pixels"])
    return Pack(pack.description, pack.tables | {"scores.csv": scores[is_kept]})
