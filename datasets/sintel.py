"""MPI Sintel: a sample, the user's own copy, or the official archive. Its figures pool the pixels of each pass."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from pelbench import InputError, Pair, Sequence, dataset
from pelbench.data.downloads import fetch_each, fetch_unpacked, registry
from pelbench.errors import some, warn
from pelbench.formats.folders import Files, existing_folder, files_below
from pelbench.formats.images import read_image, read_mask
from pelbench.formats.layouts import SINTEL, STEP, from_above
from pelbench.formats.templates import attached, scenes_of

from .listing import fitting, read_truth, sequence_name, shards, subset_folder


class _Files(NamedTuple):
    first: Path
    second: Path
    flow: Path | None
    occlusions: Path | None
    invalid: Path | None


_TRUTHS = {"flow": "flo", "occlusions": "png", "invalid": "png"}
_COLUMNS = {"EE all": "all", "Matched": "visible", "Unmatched": "occluded"} | {
    region: region for region in ("s0-10", "s10-40", "s40+")
}
_SOURCE = (
    "on the whole training set. CPM-Flow and EpicFlow are from Hu, Song and Li 2016, Table 2. RAFT and SEA-RAFT,"
    " trained on Chairs and Things, are from ptlflow's table of their papers' results."
)
_PUBLISHED = {
    "clean": {"RAFT": 1.43, "SEA-RAFT M": 1.21},
    "final": {"CPM-Flow": 3.617, "DeepMatching and EpicFlow": 3.774, "RAFT": 2.71, "SEA-RAFT M": 4.04},
}
PROTOCOL = {
    name: {
        "columns": {label: ("ee", region) for label, region in _COLUMNS.items()},
        "published": {"pairs": 1041, "rows": {row: {"EE all": ee} for row, ee in rows.items()}, "source": _SOURCE},
    }
    for name, rows in _PUBLISHED.items()
}
SAMPLE = "10 training pairs that are harder than the whole set, and not comparable with figures on it"


@dataset(label="Sintel", paper="butler2012", track="large motion", protocol=PROTOCOL)
def sintel_sample() -> list[Sequence]:
    """Ten pairs of the MPI Sintel benchmark, an animated film, with a mean motion of 1.5 to 89 pixels.

    They are training pairs of seven scenes. Three are from the clean pass, and seven from the final pass, which adds
    blur and fog. Several were picked by their host for being hard, so figures on this sample cannot be compared with
    published ones on the whole set.
    """
    wanted: dict[str, list[str]] = {}
    for path in registry():
        if found := re.fullmatch(r"sintel/training/(clean|final)/(\w+)/frame_(\d+).png", path):
            name, scene, number = found.groups()
            if (second := path.replace(number, f"{int(number) + 1:04}")) in registry():
                truths = (f"sintel/training/{kind}/{scene}/frame_{number}.{end}" for kind, end in _TRUTHS.items())
                wanted.setdefault(f"{name}/{scene}", []).extend([path, second, *truths])
    sequences: list[Sequence] = []
    for place, files in fetch_each(wanted).items():
        name, scene = place.split("/")
        sequences += _sequences(name, scene, items=[_Files(*files[at : at + 5]) for at in range(0, len(files), 5)])
    return [replace(sequence, note=SAMPLE) for sequence in sequences]


@dataset(label="Sintel", paper="butler2012", track="large motion", protocol=PROTOCOL, opt_in=True)
def sintel(
    *,
    path: str | Path | None = None,
    passes: tuple[str, ...] | str = ("clean", "final"),
    subset: Literal["training", "test"] = "training",
) -> list[Sequence]:
    """The whole MPI Sintel benchmark, an animated film with large motion.

    Sequences are named PASS-SCENE. Pixels that Sintel marks as invalid are not scored.

    path: the folder that holds `training/`, or `training/` or `test/` itself. Without it, the official archive of 5.6
        GB is downloaded.
    passes: which renderings of the film to take. `final` adds blur and fog to `clean`.
    subset: `test` takes the pairs without ground truth, for a submission.
    """
    root = fetch_unpacked("sintel-complete/MPI-Sintel-complete.zip") if path is None else existing_folder(path)
    root = subset_folder(root, subset)
    files = from_above(root, files_below(root, depth=2))
    sequences: list[Sequence] = []
    absent: list[str] = []
    for name in [passes] if isinstance(passes, str) else passes:
        found = dict(_whole_pairs(files, name))
        absent += [] if any(found.values()) else [name]
        for scene, items in found.items():
            sequences += _sequences(name, scene, items=items)
    if absent:
        lack = f"{root}: no {absent[0]}/SCENE/frame_0001.png and so on in it, with their flows"
        if not sequences:
            raise InputError(f"{lack}; check `path` and `passes`")
        warn(f"{lack}; `passes` names those that are wanted")
    return sequences


def _whole_pairs(files: Files, name: str) -> Iterator[tuple[str, list[_Files]]]:
    """Each scene of a pass, with its pairs. Where other pairs have a flow or a mask, one that lacks it is left out."""
    scenes = scenes_of(files, SINTEL.first.replace("{pass,clean|final}", name))
    templates = [SINTEL.truth.replace("/flow/", f"/{kind}/").replace("*", end) for kind, end in _TRUTHS.items()]
    found = [attached(scenes, template, files) for template in templates]
    held = [any(each) for each in found]
    for scene, *beside in zip(scenes, *found, strict=True):
        starts = sorted({*range(len(scene.files) - 1)} - scene.gaps(STEP))
        whole = [index for index in starts if [index in each for each in beside] == held]
        if lacking := [scene.files[index].name for index in starts if index not in whole]:
            warn(f"{scene.files[0].parent}: leaving out the pairs at {some(lacking)}, which lack a flow or a mask")
        items = [_Files._make([*scene.files[at : at + 2], *(each.get(at) for each in beside)]) for at in whole]
        yield scene.wildcards[0]["scene"], items


def _sequences(name: str, scene: str, *, items: list[_Files]) -> Iterator[Sequence]:
    for part, chosen in shards(whole := sequence_name(f"{name}-{scene}"), len(items)):
        own = items[chosen]
        images = tuple(dict.fromkeys(file for item in own for file in (item.first, item.second)))
        truth_files = tuple(file for item in own for file in item[2:] if file)
        submission = tuple(f"{name}/{scene}/{item.first.stem.lower()}.flo" for item in own)
        sequence = Sequence(part, partial(_pairs, own), images, truth_files, length=len(own), submission=submission)
        yield replace(sequence, whole=whole, group=name, scene=scene, pooled=True)


def _pairs(items: list[_Files]) -> Iterator[Pair]:
    read = lru_cache(1)(read_image)
    for item in items:
        first, second = read(item.first), read(item.second)
        if not item.flow:
            yield Pair(first, second)
            continue
        truth = read_truth(item.flow, first)
        if item.invalid:
            truth[fitting(read_mask(item.invalid), item.invalid, first)] = np.nan
        speed = np.hypot(truth[..., 0], truth[..., 1])
        regions = {"s0-10": speed < 10, "s10-40": (speed >= 10) & (speed <= 40), "s40+": speed > 40}
        if item.occlusions:
            occluded = fitting(read_mask(item.occlusions), item.occlusions, first)
            regions |= {"occluded": occluded, "visible": ~occluded}
        yield Pair(first, second, truth, regions=regions)
