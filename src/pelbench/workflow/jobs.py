"""The work behind each rule of the Snakefile."""

import gc
import json
from pathlib import Path
from typing import TypeVar

from pelbench.core.files import shown, write_whole
from pelbench.engine import running
from pelbench.engine.comparisons import for_export
from pelbench.engine.plan import Plan
from pelbench.engine.store.layout import Store
from pelbench.engine.store.manifest import Manifest, Pick
from pelbench.engine.worker import Failure, Worker
from pelbench.errors import InputError
from pelbench.packs.made import Made
from pelbench.packs.model import Stored

File = TypeVar("File", bound=Stored)


def _read(kind: type[File], path: Path) -> File:
    content = kind.read(path)
    if content is None:
        raise OSError(f"{shown(path)} is missing or damaged")
    return content


def estimate(store: Store, output: Path) -> None:
    plan = _read(Plan, output.parents[1] / "plan.json")
    write_whole(output, json.dumps(running.run_batch(plan, output.stem, store)))


def collect(store: Store, scores: Path, *_others: Path) -> None:
    gc.disable()  # nearly all of its many objects stay in use
    plan, picks = _read(Plan, scores.with_name("plan.json")), []
    for name in plan.named_batches():
        picks += [Pick(*pick) for pick in json.loads((scores.parent / f"batches/{name}.json").read_bytes())]
    running.collect(plan, picks, store).write_folder(scores.parent)


def draw(store: Store, index: Path, *_others: Path) -> None:
    from pelbench.workflow import drawing

    gc.set_threshold(50_000, 20, 20)
    drawing.draw(store, index.absolute())


def confirm(store: Store, index: Path, name: Path) -> None:
    """A table or a figure that an earlier run has left does not count."""
    made = _read(Made, index)
    if str(name) not in made.files and index.stem == "figures":
        own = index.parent / "named" / f"{name.stem}.json"
        draw(store, own)
        made.files |= _read(Made, own).files
    if str(name) not in made.files:
        alike = [each for each in made.files if Path(each).suffix == name.suffix]
        causes = "".join(f"{fault} " for fault in made.faults)
        raise InputError(f"this run makes no {name}. {causes}It makes: {', '.join(alike) or 'none of this kind'}")


def export(store: Store, description: Path, folder: Path) -> None:
    from pelbench.engine.calls import listing

    manifest = _read(Manifest, store.manifest(for_export(description.parent.name).name))
    if not manifest.datasets:
        raise InputError(" ".join(manifest.texts("advice", "fault")))
    with Worker(manifest.making.limits) as worker:
        try:
            worker.call(listing.export, next(iter(manifest.datasets.values())), folder.absolute())
        except Failure as failure:
            raise InputError(failure.message) from None
