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
from pelbench.formats.folders import child, existing_folder, listing
from pelbench.formats.images import read_image, read_mask
from pelbench.formats.pairing import by_number, flow_files
from pelbench.formats.scenes import frame_files, scenes_of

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
    sequences: list[Sequence] = []
    absent: list[str] = []
    for name in [passes] if isinstance(passes, str) else passes:
        found = {scene.name: _whole_pairs(root, scene) for scene in listing(child(root, name)) if scene.is_dir()}
        absent += [] if any(found.values()) else [name]
        for scene, items in found.items():
            sequences += _sequences(name, scene, items=items)
    if absent:
        lack = f"{root}: no {absent[0]}/SCENE/frame_0001.png and so on in it, with their flows"
        if not sequences:
            raise InputError(f"{lack}; check `path` and `passes`")
        warn(f"{lack}; `passes` names those that are wanted")
    return sequences


def _whole_pairs(root: Path, folder: Path) -> list[_Files]:
    if not (files := frame_files(folder, "frame*")):
        return []
    scene = scenes_of(files, "numbered")[0]._replace(known_step=1)
    kinds = [child(root, kind) for kind in _TRUTHS]
    beside = [
        flow_files(child(kinds[0], folder.name)),
        *(frame_files(child(each, folder.name), "*") for each in kinds[1:]),
    ]
    flows, *masks = (by_number([scene], each)[0] for each in beside)
    indices = [index for index in range(len(scene.files) - 1) if index not in scene.gaps()]
    whole = [index for index in indices if index in flows or not kinds[0].is_dir()]
    if unused := sorted({*range(len(scene.files))} - {index + step for index in whole for step in (0, 1)}):
        warn(f"{folder}: leaving out {some(scene.files[at].name for at in unused)}, for want of a neighbour or a flow")
    elif lacking := [scene.files[index].name for index in indices if index not in whole]:
        warn(f"{folder}: leaving out the pairs that start at {some(lacking)}, which have no flow")
    for kind, found in zip(kinds[1:], masks, strict=True):
        if kind.is_dir() and (lacking := [scene.files[index].name for index in whole if index not in found]):
            warn(f"{folder}: {some(lacking)} have no mask in {kind.name}/, and are scored without")
    return [
        _Files(scene.files[at], scene.files[at + 1], flows.get(at), masks[0].get(at), masks[1].get(at)) for at in whole
    ]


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
