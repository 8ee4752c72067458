"""The folder to pass on or publish: the page, and as much of what it links to as a small static site can hold."""

import os
import shutil
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path

from PIL import Image

from pelbench.core.files import replacing
from pelbench.packs.made import SHARED
from pelbench.report.output import Output
from pelbench.report.page.scenes import Pictures

MOST_BYTES = 20_000_000  # beside the page itself
LARGE_FIGURE_BYTES = 150_000  # a larger one gives way to a JPEG
_PREVIEW_SIZE = (1200, 1600)


def fill(output: Output, files: list[str], shown: list[list[str]], pictures: Pictures) -> set[str]:
    """Put the files into the folder, or the most wanted if they are too large, and give the names of those it holds.

    `shown` has the groups of pictures that the page's text shows.
    Whatever an earlier run has put there, and this one does not, is removed afterwards.
    """
    sizes = {name: os.path.getsize(f"{output.folder}/{name}") for name in files}
    if sum(sizes.values()) <= MOST_BYTES:
        _link(output, files)
        return set(files)
    figures = [name for name in files if name.startswith("figures/") and name.endswith(".png")]
    large = [name for name in figures if sizes[name] > LARGE_FIGURE_BYTES]
    previews = {_preview(output, name) for name in large}
    chosen = {"pictures/wheel.png", "tables/references.bib", "claims.csv", *figures}.intersection(files) - set(large)
    room = MOST_BYTES - sum(os.path.getsize(output.folder / SHARED / name) for name in previews)
    room -= sum(sizes[name] for name in chosen)
    small = [[name] for name in files if name.startswith("figures/") and sizes[name] <= LARGE_FIGURE_BYTES]
    for group in [*shown, ["runs.csv"], *small, *_sequences(pictures, files), ["scores.csv"]]:
        if (size := sum(sizes[name] for name in set(group) - chosen)) <= room:
            chosen.update(group)
            room -= size
    _link(output, chosen)
    return chosen | previews


def _preview(output: Output, name: str) -> str:
    with Image.open(output.folder / name) as figure:
        image = figure.convert("RGB")
    image.thumbnail(_PREVIEW_SIZE)
    name = f"{name.removesuffix('.png')}.jpg"
    with replacing(output.folder / SHARED / name) as partial:
        image.save(partial, quality=70, optimize=True)
    output.made.files[f"{SHARED}/{name}"] = ""
    return name


def _sequences(pictures: Pictures, files: Iterable[str]) -> list[list[str]]:
    """All the pictures of each sequence: every dataset's first, then every dataset's second, and so on."""
    by_folder: dict[str, list[str]] = {}
    for name in files:
        by_folder.setdefault(os.path.dirname(name), []).append(name)
    turns = zip_longest(*(sequences.values() for sequences in pictures.values()))
    return [by_folder[f"pictures/{shots['folder']}"] for turn in turns for shots in turn if shots]


def _link(output: Output, files: Iterable[str]) -> None:
    """Give each file a second name in the folder, which takes no room, or copy it where the disk has no such thing."""
    for name in files:
        original, copy = f"{output.folder}/{name}", f"{output.folder}/{SHARED}/{name}"
        if not (os.path.exists(copy) and os.path.samefile(copy, original)):
            with replacing(Path(copy)) as partial:
                try:
                    os.link(original, partial)
                except OSError:
                    shutil.copyfile(original, partial)
        output.made.files[f"{SHARED}/{name}"] = ""
