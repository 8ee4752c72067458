"""The step that refreshes the small snapshot in results/published/."""

import tempfile
from pathlib import Path

import imageio.v3 as iio

from pelbench.core.files import shown
from pelbench.core.locations import REFERENCE
from pelbench.engine.comparisons import OWN_WORK
from pelbench.errors import InputError, some
from pelbench.packs.made import findings_in
from pelbench.packs.pack import Pack, read_description, read_pack
from pelbench.report.figures.writing import write_figure
from pelbench.report.output import File, Output
from pelbench.report.results import Results
from pelbench.report.studies import claims_csv
from pelbench.report.tables.writing import write_tables

_TABLES = (
    *("classics", "classics-foreman-boston", "tracks", "leaderboard", "ee", "coding-clips"),
    *("ee-middlebury", "ae-middlebury", "ie-middlebury", "ae-yosemite"),
    *("ablation-ee", "ablation-large-motion", "agreement-regret", "generators-agreement", "confidence-scores"),
)
# Pictures of downloaded frames, or of flow on them, may not be redistributed.
_FIGURES = ("accuracy-time", "accuracy-time-coding", "heat-map", "flow-composite")
_OF_STUDIES = ("robustness-curves", "dufaux-rate-distortion")


def write_snapshot(results: Results, output: Output) -> None:
    """A run with `--with reference` adds its rows. It has no flows of the others, so their pictures stay."""
    pack, studies = _trimmed(results.pack), [*results.description.comparison.studies, *OWN_WORK]
    _check_complete(pack, output.folder / "published" / f"{REFERENCE}.zip")
    is_whole = not any(each.pack for each in results.methods.values())
    if is_whole:
        pack.description.studies |= findings_in(output.folder, studies)
    else:
        published = read_description(results.stored_flows.manifest.comparison.packs[0])  # type: ignore[union-attr]
        pack.description.comparison, pack.description.studies = published.comparison, published.studies
        pack.description.notes = published.notes
    for method in pack.description.methods.values():
        method.pack = ""
    with tempfile.TemporaryDirectory() as folder:
        drawn, results = (
            Output(Path(folder), ""),
            Results.of(pack, results.stored_flows.manifest, results.stored_flows.store),
        )
        write_tables(results, drawn)
        for name in _FIGURES if is_whole else _FIGURES[:-1]:
            write_figure(results, drawn, name)
        sources = [drawn.folder / f"tables/{name}.{suffix}" for name in _TABLES for suffix in ("md", "tex", "csv")]
        sources += drawn.folder.glob("tables/track-*.md")
        sources += [drawn.folder / f"figures/{name}.png" for name in _FIGURES]
        sources += [output.folder / f"figures/{name}.png" for name in _OF_STUDIES if is_whole]
        output.add(File(f"published/{each.name}", _compact(each)) for each in sources if each.exists())
    output.add([File("published/claims.csv", claims_csv(pack.description.studies))])
    output.add([File(f"published/{REFERENCE}.zip", pack.as_zip())])


def _check_complete(pack: Pack, published: Path) -> None:
    """Only a whole run, with all the data, may take a row or a score away."""
    is_whole = not (pack.description.comparison.is_narrowed or pack.description.missing)
    if is_whole or not published.exists():
        return
    keys = ["dataset", "sequence", "method", "metric"]
    before, now = (
        set(zip(*map(each.tables["scores.csv"].get, keys), strict=True)) for each in (read_pack(published), pack)
    )
    if before - now:
        lost = some(sorted({dataset for dataset, *_ in before - now}))
        raise InputError(
            f"this run lacks scores on {lost} that {shown(published)} has. Publish a whole run, or add a method with"
            " `pelbench run publish --with reference --methods NAME`, on all data"
        )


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
