"""A comparison's results as they were last run, and as a pack to pass on."""

from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import Store, study_id
from pelbench.engine.store.made import is_whole, made_by
from pelbench.engine.store.manifest import Manifest
from pelbench.engine.store.tabulating import tabulate
from pelbench.packs.made import Made
from pelbench.packs.pack import Pack, read_pack


def pack_of(manifest: Manifest, store: Store) -> Pack:
    """From the files that its run has written, if they are untouched. Otherwise from its cells."""
    facts, made = Facts(store), Made.read(store.made(manifest.comparison.name, "scores"))
    if made and made.state == manifest.key() and is_whole(made, facts):
        return read_pack(store.results / made.folder)
    return tabulate(manifest, facts)


def with_studies(pack: Pack, store: Store) -> Pack:
    """Add the findings of those of its studies that have run to their end."""
    for name in pack.description.comparison.studies:
        made = made_by(store, study_id(name))
        if {"scores", "study"} <= made.keys() and made["study"].state == made["scores"].state and made["study"].study:
            pack.description.studies[name] = made["study"].study
    return pack
