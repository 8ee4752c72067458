"""Stereo pairs with measured disparity, as test data for large motion."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from pelbench import Pair, Sequence, dataset
from pelbench.data.downloads import fetch_each
from pelbench.formats.images import read_image
from pelbench.formats.layouts import STEREO

from .listing import public_pairs, read_truth

MASK = "{top}/{scene}/mask0nocc.png"
OCCLUDED, VISIBLE = 128, 255  # the levels of the mask


@dataset(label="Middlebury stereo", paper="scharstein2014", track="large motion", split="test")
def stereo() -> list[Sequence]:
    """Twelve real stereo pairs, in which everything moves left by 26 to 67 pixels on average.

    They are from Middlebury's 2014 stereo benchmark, at quarter size, with measured ground truth. The motion comes from
    the second camera standing to the right of the first. `PianoL` is `Piano` in another light, so the two count as one
    scene.
    """
    paths = public_pairs("stereo", STEREO, MASK)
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


def _pairs(left: Path, right: Path, disparity: Path, mask_file: Path) -> Iterator[Pair]:
    first, mask = read_image(left), read_image(mask_file)
    regions = {"occluded": mask == OCCLUDED, "visible": mask == VISIBLE}
    yield Pair(first, read_image(right), read_truth(disparity, first), regions=regions)
