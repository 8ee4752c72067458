"""Finding what is out of date in a results folder, and nothing else."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pelbench.core.files import PARTIAL_PREFIX
from pelbench.engine.comparisons import Comparisons
from pelbench.engine.config import Config
from pelbench.engine.current import as_one_comparison, known_variants
from pelbench.engine.inventory import Again, Inventory, sequence_key
from pelbench.engine.outdated import OUT_OF_DATE, out_of_date, stale_comparisons
from pelbench.engine.plan import Planner
from pelbench.engine.store.facts import Answer
from pelbench.engine.store.layout import Store
from pelbench.engine.store.migration import read_manifest
from pelbench.errors import InputError
from pelbench.packs.made import Made, made_pictures

_KEY = "[0-9a-f]" * 20


def stale_files(config: Config, store: Store) -> list[Path]:
    comparisons = Comparisons(config, {}, store)
    with Planner(config, store) as planner:
        files, facts = [*_cells(planner, comparisons), *_presented(planner)], planner.facts
    gone = set(files)
    used = {answer.uses for path in store.answers.glob("*.gz") if (answer := Answer.read(path))}
    used |= {path.parent.name[-20:] for path in store.cells.glob("*/*.json.gz") if path not in gone}
    files += [path for path in store.uses.glob("*.json") if path.stem not in used and not facts.holds(path.stem)]
    files += [*store.results.rglob(f"{PARTIAL_PREFIX}*"), *store.scratch.rglob("*"), *store.root.glob("receipts/*")]
    files += store.logs.glob(f"estimate-{_KEY}.log")
    return [path for path in dict.fromkeys(files) if path.is_file()]


def _cells(planner: Planner, comparisons: Comparisons) -> Iterator[Path]:
    """Those of code, parameters or frames that have changed, unless a manifest still shows them.

    Whatever the config could ask for counts as in use, even if it is excluded. While a dataset is missing or unread,
    its keys are unknown, so cells that might be its own are kept.
    """
    store, inventory = planner.store, Inventory(planner.facts, Again())
    shown = {pick.cell for path in store.manifests.glob("*.json") if (old := read_manifest(path)) for pick in old.picks}
    manifests = [as_one_comparison(planner, *known_variants(planner, comparisons), [])]
    for study in comparisons.studies.values():
        with suppress(InputError):
            manifests.append(planner.describer.manifest(study))
    are_studies_known = len(manifests) > len(comparisons.studies) and not any(each.faults for each in manifests)
    is_data_known = are_studies_known and not any(each.missing for each in manifests)
    variants = set(map(planner.catalogue.key_of, planner.catalogue.variants("method").values()))
    sequences: dict[str, set[str]] = {}  # by variant
    unread = set()
    for manifest in manifests:
        for place in manifest.wanted():
            method = manifest.methods[place[2]]
            variants.add(method.key)
            if content := inventory.content(manifest.datasets[place[0]].sequences[place[1]].key):
                sequences.setdefault(method.key, set()).add(sequence_key(method, place, content))
            elif store.answer(manifest.datasets[place[0]].sequences[place[1]].key).exists():
                unread.add(method.key)
    for path in (
        path for suffix in ("npz", "json.gz", "log", "preview") for path in store.cells.glob(f"*{_KEY}/{_KEY}.{suffix}")
    ):
        folder, sequence = path.parent.name, path.name.split(".")[0]
        _, variant, uses = ["", "", *folder.rsplit("-", 2)][-3:]
        is_unwanted = (variant not in variants and are_studies_known) or (
            is_data_known and variant in sequences and variant not in unread and sequence not in sequences[variant]
        )
        if f"{folder}/{sequence}" not in shown and (is_unwanted or not planner.facts.holds(uses)):
            yield path


def _presented(planner: Planner) -> Iterator[Path]:
    """The tables and figures that the last run named as out of date, if they still are, and unused pictures."""
    store = planner.store
    if (listing := store.results / OUT_OF_DATE).exists():
        named, still = listing.read_text().splitlines(), out_of_date(planner.facts, stale_comparisons(planner, {}, ()))
        yield from (store.results / name for name in sorted({*named} & {*still}))
        yield listing
    for made in filter(None, map(Made.read, store.root.glob("made/*.pictures.json"))):
        folder, files = store.results / made.folder, made.files
        yield from (path for path in made_pictures(folder) if path.relative_to(folder).as_posix() not in files)
