"""Finding what is out of date in a results folder, and nothing else."""

from collections.abc import Iterator
from pathlib import Path

from pelbench.core.digests import digest_of_bytes
from pelbench.core.files import PARTIAL_PREFIX
from pelbench.engine.comparisons import Comparisons
from pelbench.engine.config import Config
from pelbench.engine.current import all_that_has_run
from pelbench.engine.plan import Planner
from pelbench.engine.store.facts import Answer
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest
from pelbench.engine.store.migration import read_manifest
from pelbench.packs.made import OUT_OF_DATE, out_of_date
from pelbench.packs.selection import Selection

_KEY = "[0-9a-f]" * 20


def stale_files(config: Config, store: Store) -> list[Path]:
    comparisons = Comparisons(config, {}, store)
    with Planner(config, store) as planner:
        files, facts = [*_cells(planner, comparisons), *_presented(store)], planner.facts
    gone = set(files)
    used = {answer.uses for path in store.answers.glob("*.gz") if (answer := Answer.read(path))}
    used |= {path.parent.name[-20:] for path in store.cells.glob("*/*.json.gz") if path not in gone}
    files += [path for path in store.uses.glob("*.json") if path.stem not in used and not facts.holds(path.stem)]
    files += [*store.results.rglob(f"{PARTIAL_PREFIX}*"), *store.scratch.rglob("*")]
    return [path for path in dict.fromkeys(files) if path.is_file()]


def _cells(planner: Planner, comparisons: Comparisons) -> Iterator[Path]:
    """Those of code, parameters or frames that have changed, unless a manifest still shows them.

    While a dataset is missing or unread, its keys are unknown, so cells that might be its own are kept.
    """
    store = planner.store
    studies = [each for each in comparisons.studies.values() if store.manifest(each.name).exists()]
    wanted = [all_that_has_run(planner, Selection()), *studies]
    manifests = [planner.plan(planner.describer.manifest(each)).manifest for each in wanted]
    variants = {method.key for each in manifests for method in each.methods.values()}
    is_all_known = all(_is_known(each, store) for each in manifests)
    manifests += filter(None, map(read_manifest, store.manifests.glob("*.json")))
    kept = {pick.address for each in manifests for pick in each.picks}
    for suffix in ("npz", "json.gz", "log", "preview"):
        for path in store.cells.glob(f"*{_KEY}/{_KEY}.{suffix}"):
            _, variant, uses = ["", "", *path.parent.name.rsplit("-", 2)][-3:]
            is_stale = is_all_known or variant not in variants or not planner.facts.holds(uses)
            if is_stale and f"{path.parent.name}/{path.name.split('.')[0]}" not in kept:
                yield path


def _is_known(manifest: Manifest, store: Store) -> bool:
    sequences = map(manifest.sequence_of, manifest.wanted())
    is_unread = any(not each.frames and store.answer(each.key).exists() for each in sequences)
    return not (manifest.missing or manifest.texts("fault") or is_unread)


def _presented(store: Store) -> Iterator[Path]:
    """The tables and figures that are out of date, apart from any that were edited by hand."""
    for name, key in out_of_date(store.results).items():
        if digest_of_bytes((store.results / name).read_bytes()) == key:
            yield store.results / name
    yield store.results / OUT_OF_DATE
