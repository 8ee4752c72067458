"""The folder to pass on or publish: the page, and as much of what it links to as a small static site can hold."""

import os
import shutil
from itertools import zip_longest

from pelbench.core.files import replacing
from pelbench.packs.made import SHARED
from pelbench.report.output import Output
from pelbench.report.page.scenes import Pictures

MOST_BYTES = 20_000_000  # beside the page itself


def fill(output: Output, files: list[str], shown: list[list[str]], pictures: Pictures) -> set[str]:
    """Put the files into the folder, the most wanted first, while there is room. Gives the names of those it holds.

    `shown` has the groups of pictures that the page's text shows. A sequence's pictures go in whole or not at all.
    """
    sizes = {name: os.path.getsize(output.folder / name) for name in files}
    by_folder: dict[str, list[str]] = {}
    for name in files:
        by_folder.setdefault(os.path.dirname(name), []).append(name)
    turns = zip_longest(*(sequences.values() for sequences in pictures.values()))
    sequences = [by_folder[f"pictures/{shots['folder']}"] for turn in turns for shots in turn if shots]
    chosen = {name for name in files if name.endswith((".png", ".bib", "claims.csv"))}
    room = MOST_BYTES - sum(sizes[name] for name in chosen)
    others = [[name] for name in sorted(files, key=sizes.__getitem__) if not name.startswith("pictures/")]
    for group in [*shown, *sequences, *others]:
        size = sum(sizes[name] for name in set(group) - chosen)
        if size <= room:
            chosen.update(group)
            room -= size
    for name in chosen:
        _link(output, name)
    return chosen


def _link(output: Output, name: str) -> None:
    """Give the file a second name in the folder, which takes no room, or copy it where the disk has no such thing."""
    original, copy = output.folder / name, output.folder / SHARED / name
    if not (copy.exists() and copy.samefile(original)):
        with replacing(copy) as partial:
            try:
                os.link(original, partial)
            except OSError:
                shutil.copyfile(original, partial)
    output.made.files[f"{SHARED}/{name}"] = ""
