"""KITTI 2012 and 2015 flow, from the user's own copy."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from pelbench import InputError, Pair, Sequence, dataset
from pelbench.errors import some, warn
from pelbench.formats.folders import child, existing_folder
from pelbench.formats.frames import Frames, Reading
from pelbench.formats.pairing import by_number, flow_files
from pelbench.formats.scenes import frame_files, scenes_of

from .listing import read_truth


@dataset(paper="geiger2012")
def kitti(*, path: str | Path) -> list[Sequence]:
    """The folder that holds training/, or training/ or testing/ itself. Each pair is a sequence named by its number."""
    root = existing_folder(path)
    root = training if (training := child(root, "training")).is_dir() else root
    images = frame_files(child(root, "image_2", "colored_0", "image_0"), "*[0-9]_1[01].*")
    if not images:
        raise InputError(f"{root}: not a KITTI folder: no 000000_10.png and so on in image_2, colored_0 or image_0")
    scenes = scenes_of(images, "numbered")
    everywhere, visible = (by_number(scenes, flow_files(child(root, name))) for name in ("flow_occ", "flow_noc"))
    has_truth, sequences, partial_pairs = any(everywhere) or any(visible), [], []
    for scene, *flows in zip(scenes, everywhere, visible, strict=True):
        truths, number = tuple(each[0] for each in flows if each), scene.prefix.rstrip("_")
        if len(scene.files) < 2 or (has_truth and not truths):
            partial_pairs.append(number)
            continue
        note = "truth for visible pixels only" if truths and not flows[0] else ""
        note = "no mask of occlusions" if flows[0] and not flows[1] and any(visible) else note
        sequences.append(Sequence(number, partial(_pairs, scene.files, truths), tuple(scene.files), truths, note))
    if not sequences:
        raise InputError(f"{root}: holds no whole pair; {some(partial_pairs)} lack a frame or the truth")
    if partial_pairs:
        warn(f"{root}: leaving out {some(partial_pairs)}, for want of a frame or of the truth")
    return sequences


def _pairs(frames: list[Path], truths: tuple[Path, ...]) -> Iterator[Pair]:
    first, second = Frames(frames, Reading("stored"))
    flows = [read_truth(file, first) for file in truths]
    regions = {}
    if len(flows) == 2:
        known, visible = (~np.isnan(flow[..., 0]) for flow in flows)
        regions = {"visible": visible, "occluded": known & ~visible}
    yield Pair(first, second, flows[0] if flows else None, regions=regions)
