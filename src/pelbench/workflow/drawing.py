"""The jobs that hand a comparison's results to the report, and keep the index of what it has made."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from pelbench import plugins
from pelbench.core.files import anonymous, write_whole
from pelbench.engine.serving import announce
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Limits, Manifest
from pelbench.engine.worker import Failure, Worker
from pelbench.packs.made import SHARED, Made, findings_in
from pelbench.packs.pack import read_description, read_pack
from pelbench.plugins.discovery import discover
from pelbench.report import studies
from pelbench.report.figures import plots
from pelbench.report.figures.writing import write_figure, write_figures
from pelbench.report.output import Output
from pelbench.report.page.pictures import write_pictures
from pelbench.report.page.writing import write_page
from pelbench.report.results import Results
from pelbench.report.tables.writing import write_tables
from pelbench.workflow.publish import write_snapshot

_STEPS = {
    "tables": write_tables,
    "figures": write_figures,
    "pictures": write_pictures,
    "report": write_page,
    "publish": write_snapshot,
}


def draw(store: Store, index: Path) -> None:
    """The index's name says which step to take, and its place for which comparison."""
    is_named = index.parent.name == "named"  # it is that of one figure
    facts, description = Facts(store), read_description(index.parents[1 + is_named])
    comparison = description.comparison
    if comparison.study:
        made = _study(facts, comparison.name)
    else:
        output = Output(store.results, comparison.folder)
        step = partial(write_figure, stem=index.stem) if is_named else _STEPS[index.stem]
        step(_results(store, comparison.name), output)
        made = output.made
    made.state = description.state
    made.uses |= facts.current("version:report")
    _carry_over(Made.read(index) or Made(), made, store.results / made.folder)
    made.write(index)
    if made.study:  # for a study that is run alone; the report's step writes this again
        with store.holding("claims"):
            write_whole(store.results / "claims.csv", studies.claims_csv(findings_in(store.results, discover("study"))))


def _carry_over(earlier: Made, made: Made, folder: Path) -> None:
    """A run deletes no table and no figure, so it keeps a list of those that it no longer writes."""
    for name, key in (earlier.left | earlier.files).items():
        if name in made.files or not (folder / name).exists():
            continue
        if name.startswith((f"{SHARED}/", "pictures/")):
            (folder / name).unlink()
        else:
            made.left[name] = key


def _manifest(store: Store, comparison: str) -> Manifest:
    manifest = Manifest.read(store.manifest(comparison))
    if manifest is None:
        raise OSError(f"{store.manifest(comparison)} is missing or damaged")
    return manifest


def _results(store: Store, comparison: str) -> Results:
    manifest = _manifest(store, comparison)
    return Results.of(read_pack(store.results / manifest.comparison.folder), manifest, store)


def _study(facts: Facts, comparison: str) -> Made:
    """A study is a plugin. It runs in a worker, with the time of ten pairs for each thing that it yields."""
    manifest = _manifest(facts.store, comparison)
    if not manifest.runs and manifest.texts("fault"):
        return Made()
    name, asked = manifest.comparison.study, manifest.making.limits
    limits = Limits(timeout_seconds=max(10 * asked.timeout_seconds, 60), memory_mb=max(asked.memory_mb, 4000))
    with Worker(limits, facts, ignored=[facts.store.results]) as worker:
        try:
            made = worker.call(_run_study, facts.store, comparison, name)
        except Failure as failure:
            if not failure.phase:
                raise OSError(f"{name}: {failure.message}") from None
            made = Made(faults=[f"The study {name} failed ({failure.status}): {anonymous(failure.message)}"])
        made.uses = worker.uses()
    return made


def _run_study(store: Store, comparison: str, name: str) -> Made:
    from pelbench.compiled.kernels import sound_caches

    results, output = _results(store, comparison), Output(store.results, "")
    plots.house_style()
    announce("study")
    with sound_caches():
        plugin = plugins.load("study", name)

        def findings() -> Iterator[object]:
            for item in plugin.function(results):
                yield item
                announce("study")

        studies.write(results, output, plugin.options["title"], findings())
    return output.made
