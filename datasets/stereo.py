"""Stereo pairs with measured disparity, as test data for large motion."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from pelbench import Pair, Sequence, dataset
from pelbench.core.types import Array
from pelbench.data.downloads import fetch_each
from pelbench.formats.images import read_image

NAMES = (
    "Adirondack",
    "ArtL",
    "Jadeplant",
    "Piano",
    "PianoL",
    "Pipes",
    "Playroom",
    "Playtable",
    "Recycle",
    "Shelves",
    "Teddy",
    "Vintage",
)
FILES = ("im0.png", "im1.png", "disp0GT.pfm", "mask0nocc.png")
OCCLUDED, VISIBLE = 128, 255  # the levels of the mask


@dataset(label="Middlebury stereo", paper="scharstein2014", track="large motion", split="test")
def stereo() -> list[Sequence]:
    """Twelve real stereo pairs, in which everything moves left by 26 to 67 pixels on average.

    They are from Middlebury's 2014 stereo benchmark, at quarter size, with measured ground truth. The motion comes from
    the second camera standing to the right of the first. `PianoL` is `Piano` in another light, so the two count as one
    scene.
    """
    paths = {name: [f"stereo/trainingQ/{name}/{file}" for file in FILES] for name in NAMES}
    return [
        Sequence(
            name,
            partial(_pairs, *files),
            tuple(files[:2]),
            tuple(files[2:]),
            scene="Piano" if name.startswith("Piano") else "",  # one scene in two lights
        )
        for name, files in fetch_each(paths).items()
    ]


def _pairs(left: Path, right: Path, disparity_file: Path, mask_file: Path) -> Iterator[Pair]:
    disparity = _read_disparity(disparity_file)
    truth = np.dstack([-disparity, np.zeros_like(disparity)])
    truth[~np.isfinite(disparity)] = np.nan
    mask = read_image(mask_file)
    regions = {"occluded": mask == OCCLUDED, "visible": mask == VISIBLE}
    yield Pair(read_image(left), read_image(right), truth, regions=regions)


def _read_disparity(file: Path) -> Array:
    """A little-endian PFM of one channel, whose rows run upwards. The scale in its header is not a factor."""
    _, size, _, samples = file.read_bytes().split(b"\n", 3)
    width, height = map(int, size.split())
    return np.frombuffer(samples, "<f4").reshape(height, width)[::-1]
