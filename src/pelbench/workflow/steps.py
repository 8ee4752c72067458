"""The jobs that hand a comparison's results to the report, and keep the index of what it has made."""

import gc
from collections.abc import Iterator

from pelbench import plugins
from pelbench.core.files import write_whole
from pelbench.engine.serving import announce
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import Store, study_id
from pelbench.engine.store.made import save_made
from pelbench.engine.store.manifest import Limits, Manifest
from pelbench.engine.worker import Failure, Worker
from pelbench.packs.made import SHARED, Made
from pelbench.packs.pack import read_pack
from pelbench.plugins.discovery import discover
from pelbench.report import studies
from pelbench.report.figures import plots
from pelbench.report.figures import writing as figures
from pelbench.report.opening import Results
from pelbench.report.output import Output
from pelbench.report.page import pictures
from pelbench.report.page import writing as page
from pelbench.report.tables import writing as tables
from pelbench.workflow import publish
from pelbench.workflow.schedule import Schedule

_CODE = "version:report"


def _manifest(store: Store, comparison: str) -> Manifest:
    if (manifest := Manifest.read(store.manifest(comparison))) is None:
        raise OSError(f"{store.manifest(comparison)} is missing or damaged")
    return manifest


def _results(store: Store, manifest: Manifest) -> Results:
    return Results.of(read_pack(store.results / manifest.comparison.folder), manifest, store)


def present(schedule: Schedule, comparison: str, step: str) -> None:
    gc.set_threshold(50_000, 20, 20)  # nearly all of its many objects stay in use
    store, facts = schedule.store, Facts(schedule.store)
    manifest, uses = _manifest(store, comparison), {_CODE: facts.now(_CODE)}
    results, earlier = _results(store, manifest), Made.read(store.made(comparison, step))
    # A step that runs without being due has been forced.
    may_keep = step in schedule.comparisons[comparison].due and not schedule.force
    parts = earlier.parts if earlier and may_keep and earlier.uses.get(_CODE) == uses[_CODE] else {}
    output = Output(store.results / manifest.comparison.folder, parts)

    def made_before(comparison: str, step: str) -> Made:
        path = store.made(comparison, step)
        fact = f"file:{facts.subject(str(path))}"
        uses[fact] = facts.now(fact)
        return Made.read(path) or Made()

    if step in ("report", "publish"):
        own = {each: made_before(comparison, each) for each in ("tables", "figures", "pictures")}
        of_studies = {name: made_before(study_id(name), "study") for name in manifest.comparison.studies}
        if step == "report":
            page.write(results, output, own, of_studies)
        else:
            publish.write(results, output, [made_before(comparison, "report"), *own.values(), *of_studies.values()])
    else:
        {"tables": tables.write, "figures": figures.write, "pictures": pictures.write}[step](results, output)
    made = output.made
    made.folder, made.state, made.uses = manifest.comparison.folder.rstrip("/"), results.description.state, uses
    for name in earlier.files.keys() - made.files.keys() if earlier else ():
        if name.startswith(f"{SHARED}/"):
            (output.folder / name).unlink(missing_ok=True)
    save_made(made, comparison, step, facts)


def study(schedule: Schedule, comparison: str) -> None:
    """A study is a plugin. It runs in a worker, with the time of ten pairs for each thing that it yields."""
    store, facts = schedule.store, Facts(schedule.store)
    manifest = _manifest(store, comparison)
    name, asked = manifest.comparison.study, manifest.making.limits
    limits = Limits(timeout_seconds=max(10 * asked.timeout_seconds, 60), memory_mb=max(asked.memory_mb, 4000))
    with Worker(limits, facts, ignored=[store.results]) as worker:
        try:
            made = worker.call(_run_study, store, manifest) if manifest.runs or not manifest.texts("fault") else Made()
        except Failure as failure:
            if not failure.phase:
                raise OSError(f"{name}: {failure.message}") from None
            made = Made(faults=[f"The study {name} failed ({failure.status}): {failure.message}"])
        made.state, made.uses = manifest.key(), worker.uses() | {_CODE: facts.now(_CODE)}
    save_made(made, comparison, "study", facts)
    if made.study:  # for a study that is run alone; the report's step writes this again
        with store.holding("claims"):
            found = {each: Made.read(store.made(study_id(each), "study")) for each in discover("study")}
            claims = studies.claims_csv({each: done.study for each, done in found.items() if done and done.study})
            write_whole(store.results / "claims.csv", claims)


def _run_study(store: Store, manifest: Manifest) -> Made:
    from pelbench.compiled.kernels import sound_caches

    results, output = _results(store, manifest), Output(store.results, {})
    plots.house_style()
    announce("study")
    with sound_caches():
        plugin = plugins.load("study", manifest.comparison.study)

        def findings() -> Iterator[object]:
            for item in plugin.function(results):
                yield item
                announce("study")

        studies.write(results, output, plugin.options["title"], findings())
    return output.made
