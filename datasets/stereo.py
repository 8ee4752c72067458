"""Stereo pairs with measured disparity, as test data for small and for large motion."""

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
DAMAGED = ("electro_3l", "electro_3s", "playground_2l", "playground_2s")  # by darkness, flare or a change of exposure
# Pairs that show one scene.
SCENES = {"Piano": "Piano", "PianoL": "Piano"} | {name: name[:-1] for name in DAMAGED}


@dataset(label="Middlebury stereo", paper="scharstein2014", track="large motion", split="test")
def stereo() -> list[Sequence]:
    """Twelve real stereo pairs, in which everything moves left by 26 to 67 pixels on average.

    They are from Middlebury's 2014 stereo benchmark, at quarter size, with measured ground truth. The motion comes from
    the second camera standing to the right of the first. `PianoL` is `Piano` in another light, so the two count as one
    scene.
    """
    return stereo_pairs("stereo")


@dataset(label="ETH3D", paper="schops2017", track="small motion", split="test")
def eth3d() -> list[Sequence]:
    """Eleven real stereo pairs, indoors and outdoors, in which everything moves left by 3.5 to 14 pixels on average.

    They are from ETH3D's two-view benchmark. A laser scanner gave the ground truth of 32% to 89% of the pixels. It is
    good to about 0.1 pixel, so it cannot separate methods that are closer than that. Four more pairs, which are dark or
    dazzled, are in `real-damage`.
    """
    return stereo_pairs("eth3d", without=DAMAGED)


def names_in(folder: str) -> list[str]:
    return list(public_pairs(folder, STEREO))


def stereo_pairs(folder: str, without: tuple[str, ...] = ()) -> list[Sequence]:
    paths = {name: each for name, each in public_pairs(folder, STEREO, MASK).items() if name not in without}
    return [
        Sequence(name, partial(_pairs, *files), tuple(files[:2]), tuple(files[2:]), scene=SCENES.get(name, ""))
        for name, files in fetch_each(paths).items()
    ]


def _pairs(left: Path, right: Path, disparity: Path, mask_file: Path) -> Iterator[Pair]:
    first, mask = read_image(left), read_image(mask_file)
    regions = {"occluded": mask == OCCLUDED, "visible": mask == VISIBLE}
    yield Pair(first, read_image(right), read_truth(disparity, first), regions=regions)
