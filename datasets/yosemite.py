"""Lynn Quam's flight through Yosemite, with and without clouds."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from pelbench import Pair, Sequence, dataset
from pelbench.data.downloads import fetch_each
from pelbench.formats.images import read_image

from .listing import pair_among

FRAMES, SCORED_FRAME = range(2, 17), 9
CLOUD_MOTION = 2, 0


@dataset(label="Yosemite", paper="barron1994", track="small motion")
def yosemite() -> list[Sequence]:
    """Lynn Quam's rendered flight through Yosemite valley, with and without clouds.

    As in Barron, Fleet and Beauchemin (IJCV 1994), the pair is frames 9 and 10. The other 13 frames are its neighbours.
    The clouds move by (2, 0). Without them the sky is black and shows no motion, so its 20,721 pixels are not scored.
    """
    paths = {
        name: ["yosemite/correct_flow.mat", *(f"yosemite/{stem}.{number}" for number in FRAMES)]
        for name, stem in (("clouds", "yos"), ("cloudless", "yoscloudless"))
    }
    sequences = []
    for name, (truth, *files) in fetch_each(paths).items():
        frames, clouds = tuple(files), name == "clouds"
        note = "" if clouds else "sky not scored"
        sequences.append(
            Sequence(name, partial(_pairs, frames, truth, clouds), frames, (truth,), note, scene="yosemite")
        )
    return sequences


def _pairs(frames: tuple[Path, ...], truth: Path, clouds: bool) -> Iterator[Pair]:
    from scipy.io import loadmat

    flow = (loadmat(truth)["correct_flow"] * (1, -1) + 0.0).astype(np.float32, order="C")  # its v points up
    if not clouds:
        flow[(flow == CLOUD_MOTION).all(axis=2)] = np.nan
    yield pair_among([read_image(file) for file in frames], FRAMES.index(SCORED_FRAME), flow)
