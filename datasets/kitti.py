"""KITTI 2012 and 2015 flow: a sample, or the user's own copy. Declined vectors are filled, as in its devkit."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from pelbench import InputError, Pair, Sequence, dataset
from pelbench.data.downloads import fetch_each, registry
from pelbench.errors import some, warn
from pelbench.formats.folders import child, existing_folder, files_below
from pelbench.formats.frames import Frames, Reading
from pelbench.formats.images import read_mask
from pelbench.formats.layouts import KITTI, from_above
from pelbench.formats.templates import Scene, attached, scenes_of

from .listing import fitting, read_truth, subset_folder

YEARS = {"2012": "KITTI 2012", "2015": "KITTI 2015"}
PROTOCOL = {
    "2012": {
        "columns": {
            "Out-Noc (%)": ("out3", "visible"),
            "Out-All (%)": ("out3", "all"),
            "Avg-Noc (px)": ("ee", "visible"),
            "Avg-All (px)": ("ee", "all"),
        }
    },
    "2015": {
        "columns": {
            "EE (px)": ("ee", "all"),
            "Fl-bg (%)": ("fl", "background"),
            "Fl-fg (%)": ("fl", "foreground"),
            "Fl-all (%)": ("fl", "all"),
        },
        "published": {
            "pairs": 200,
            "rows": {
                "RAFT": {"EE (px)": 5.04, "Fl-all (%)": 17.4},
                "SEA-RAFT M": {"EE (px)": 4.29, "Fl-all (%)": 14.2},
            },
            "source": "on the whole training set, after training on Chairs and Things; from ptlflow's table.",
        },
    },
}
SAMPLE = "7 training pairs, not comparable with figures on the whole set; three have truth for visible pixels only"
_KINDS = "flow_occ", "flow_noc", "obj_map"


class _Truth(NamedTuple):
    everywhere: Path | None
    visible: Path | None
    objects: Path | None = None


@dataset(label="KITTI", groups=YEARS, paper="geiger2012,menze2015", track="large motion", protocol=PROTOCOL)
def kitti_sample() -> list[Sequence]:
    """Seven pairs of the KITTI benchmark: streets filmed from a car, with ground truth at only some pixels.

    Five are grey training pairs of KITTI 2012, and two are colour pairs of KITTI 2015. They are named YEAR-NUMBER.
    Figures on this sample cannot be compared with published ones on the whole set.
    """
    wanted: dict[str, list[str]] = {}
    for path in sorted(registry()):
        if found := re.fullmatch(r"kitti(\d+)/training/\w+/(\d+)_1[01].png", path):
            wanted.setdefault("-".join(found.groups()), []).append(path)
    sequences = []
    for name, (*flows, first, second) in fetch_each(wanted).items():
        kinds = {file.parent.name: file for file in flows}
        sequence = _sequence(name[5:], name[:4], [first, second], _Truth(kinds.get("flow_occ"), kinds.get("flow_noc")))
        sequences.append(
            replace(sequence, name=name, note=SAMPLE, submission=(f"{name[:4]}/{sequence.submission[0]}",))
        )
    return sequences


@dataset(label="KITTI", groups=YEARS, paper="geiger2012,menze2015", track="large motion", protocol=PROTOCOL)
def kitti(*, path: str | Path, subset: Literal["training", "test"] = "training") -> list[Sequence]:
    """Your own copy of the KITTI 2012 or 2015 benchmark: streets filmed from a car.

    Each pair is a sequence, named by its number.

    path: the folder that holds `training/`, or `training/` or `testing/` itself.
    subset: `test` takes the pairs without ground truth, for a submission.
    """
    root = subset_folder(existing_folder(path), subset)
    files = from_above(root, files_below(root, depth=1))
    camera = child(root, "image_2", "colored_0", "image_0")
    scenes = [scene for scene in scenes_of(files, KITTI.first) if scene.files[0].parent == camera]
    if not scenes:
        raise InputError(f"{root}: not a KITTI folder: no 000000_10.png and so on in image_2, colored_0 or image_0")
    year = "2015" if camera.name.lower() == "image_2" else "2012"
    found = [attached(scenes, KITTI.truth.replace("flow_occ", kind), files) for kind in _KINDS]
    has_flows, has_masks, has_objects = any(found[0]) or any(found[1]), any(found[1]), any(found[2])
    sequences, lacking = [], []
    for scene, *beside in zip(scenes, *found, strict=True):
        frames, number = _tenth_pair(scene, {*beside[0], *beside[1]}, root), scene.wildcards[0]["scene"]
        truth = _Truth(*(each.get(scene.files.index(frames[0])) if frames else None for each in beside))
        if not frames or (has_flows and not (truth.everywhere or truth.visible)):
            lacking.append(number)
            continue
        notes = {
            "truth for visible pixels only": truth.visible and not truth.everywhere,
            "no mask of occlusions": has_masks and not truth.visible,
            "no map of objects": has_objects and not truth.objects,
        }
        note = "; ".join(text for text, applies in notes.items() if applies)
        sequences.append(replace(_sequence(number, year, frames, truth), note=note))
    if not sequences:
        raise InputError(f"{root}: holds no whole pair; {some(lacking)} lack a frame or the truth")
    if lacking:
        warn(f"{root}: leaving out {some(lacking)}, for want of a frame or of the truth")
    return sequences


def _tenth_pair(scene: Scene, with_truth: set[int], root: Path) -> list[Path]:
    """Frames 10 and 11, if both are there. The multi-view extension has 0 to 20, but no more truth."""
    numbers = [int(each) for each in scene.numbers]
    scored = {numbers[index] for index in with_truth}
    if scored - {10} or not (scored or {*numbers} <= {10, 11} or numbers == list(range(21))):
        raise InputError(
            f"{root}: {scene.files[0].name} to {scene.files[-1].name} are a longer scene than KITTI's frames 10 and 11."
            f" To read all its pairs, write {{dataset: frames, path: {json.dumps(os.path.relpath(root))}}}"
        )
    frames = [file for number, file in zip(numbers, scene.files, strict=True) if number in (10, 11)]
    return frames if len(frames) == 2 else []


def _sequence(number: str, year: str, frames: list[Path], truth: _Truth) -> Sequence:
    submission = f"flow/{number}_10.png" if year == "2015" else f"{number}_10.png"
    truths = tuple(filter(None, truth))
    return Sequence(number, partial(_pairs, frames, truth), tuple(frames), truths, group=year, submission=(submission,))


def _pairs(frames: list[Path], files: _Truth) -> Iterator[Pair]:
    first, second = Frames(frames, Reading("stored"))
    flows = [read_truth(file, first) for file in files[:2] if file]
    regions = {}
    if files.visible:
        regions["visible"] = ~np.isnan(flows[-1][..., 0])
    if len(flows) == 2:
        regions["occluded"] = ~np.isnan(flows[0][..., 0]) & ~regions["visible"]
    if files.objects:
        moving = fitting(read_mask(files.objects), files.objects, first)
        regions |= {"background": ~moving, "foreground": moving}
    yield Pair(first, second, flows[0] if flows else None, regions=regions, fills=True)
