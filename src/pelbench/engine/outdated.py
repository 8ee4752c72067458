"""Which comparisons and files no longer show the present code and data."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from pelbench.engine.comparisons import CHOICES, Comparisons
from pelbench.engine.config import read_config
from pelbench.engine.inventory import Again, Inventory
from pelbench.engine.plan import Planner
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import study_id
from pelbench.engine.store.made import is_current, made_by, written_by_releases
from pelbench.engine.store.manifest import Manifest
from pelbench.errors import InputError
from pelbench.packs.made import is_picture
from pelbench.packs.selection import Comparison

OUT_OF_DATE = "out-of-date.txt"


def is_stale(planner: Planner, comparison: Comparison, stored: Manifest) -> bool:
    """Whether a run of the comparison would give other results than these."""
    with suppress(InputError):  # its plugins or its packs are gone
        return planner.plan(planner.describer.manifest(comparison)).manifest.key() != stored.key()
    return True


def stale_comparisons(planner: Planner, overrides: dict[str, Any], apart_from: Collection[str]) -> list[str]:
    """Of those that have run."""
    # What the command line chooses for this run does not redefine the others.
    overrides = {key: value for key, value in overrides.items() if key not in ("name", *CHOICES.values())}
    planner.describer.datasets.downloads = False
    defined = {each.name: each for each in Comparisons(read_config(None, overrides), {}, planner.store).all().values()}
    del defined["board"]
    paths = (path for path in planner.store.manifests.glob("*.json") if path.stem not in apart_from)
    stored = {each.comparison.name: each for each in filter(None, map(Manifest.read, paths))}
    return [name for name, each in stored.items() if is_stale(planner, defined.get(name, each.comparison), each)]


def overtaken(facts: Facts, apart_from: Collection[str]) -> list[str]:
    """The comparisons whose cells have been run again since, for another that shares them."""
    inventory = Inventory(facts, Again())
    paths = (path for path in facts.store.manifests.glob("*.json") if path.stem not in apart_from)
    manifests = filter(None, map(Manifest.read, paths))
    return [each.comparison.name for each in manifests if inventory.state(each.picks, each.wanted()) != each.state]


def out_of_date(facts: Facts, stale: Collection[str]) -> list[str]:
    """The files that runs have written for a `stale` comparison, with older code, or for an earlier choice."""
    store, current, doubtful = facts.store, set(), set()
    written = {*written_by_releases(store), "claims.csv"}
    for path in store.manifests.glob("*.json"):
        steps = made_by(store, path.stem)
        state = steps["scores"].state if "scores" in steps and path.stem not in stale else "none"
        for step, made in steps.items():
            files = [made.in_results(name) for name in made.files if not is_picture(name)]
            written.update(files, map(made.in_results, made.left))
            if is_current(made, state, facts):
                current.update(files)
            elif step == "study":
                doubtful.add(path.stem)
    with suppress(OSError):  # every study writes it, and the report too
        studies = {row.partition(",")[0] for row in (store.results / "claims.csv").read_text().splitlines()}
        current = current - {"claims.csv"} if doubtful & set(map(study_id, studies)) else current | {"claims.csv"}
    return sorted(
        name for name in written - current if not name.startswith("store/") and (store.results / name).is_file()
    )
