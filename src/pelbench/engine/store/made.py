"""Which of the files that steps have made still show the present results."""

import json
from contextlib import suppress
from pathlib import Path

from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import Store
from pelbench.packs.made import Made, is_picture


def made_by(store: Store, comparison: str) -> dict[str, Made]:
    """By step."""
    paths = sorted(store.root.glob(f"made/{comparison}.*.json"))
    return {path.name.split(".")[1]: made for path in paths if (made := Made.read(path))}


def save_made(made: Made, comparison: str, step: str, facts: Facts) -> None:
    """With the files that the step wrote before, and has now left as they were."""
    folder, path = facts.store.results / made.folder, facts.store.made(comparison, step)
    if earlier := Made.read(path):
        left = {*earlier.files, *earlier.left} - made.files.keys()
        made.left = sorted(name for name in left if not is_picture(name) and (folder / name).exists())
    made.write(path)


def is_current(made: Made, state: str, facts: Facts) -> bool:
    return made.state == state and facts.hold(made.uses)


def is_whole(made: Made, facts: Facts) -> bool:
    folder = facts.store.results / made.folder
    return all(facts.ledger.content(f"{folder}/{name}") == content for name, content in made.files.items())


def written_by_releases(store: Store) -> list[str]:
    """The files, inside the results folder, that 0.1.0 listed as its own."""
    names: list[str] = []
    for stamp in (store.root / "stamps").glob("*.json"):
        with suppress(OSError, ValueError, KeyError):
            names += (name.removeprefix("results/") for name in json.loads(stamp.read_bytes())["files"])
    names = [name for name in names if {"tables", "figures"} & set(Path(name).parts[:2])]
    with suppress(OSError):
        names += (store.root / "written.txt").read_text().splitlines()
    return names
