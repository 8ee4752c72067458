"""Photographs with measured homographies, as test data for camera motion."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from pelbench import Pair, Sequence, dataset
from pelbench.data.downloads import fetch_each
from pelbench.formats.images import read_image

from .layers import homography_flow

SUFFIXES = {"bark": "ppm", "bikes": "ppm", "boat": "pgm", "graf": "ppm", "leuven": "ppm", "trees": "ppm"}


@dataset(label="Oxford", paper="mikolajczyk2005", track="camera motion", split="test")
def oxford() -> list[Sequence]:
    """Six pairs of photographs that differ in blur, light, zoom, rotation or viewpoint, for camera motion.

    They are the first two photographs of six of Mikolajczyk and Schmid's scenes. They differ in blur (`bikes`,
    `trees`), light (`leuven`), zoom and rotation (`boat`, `bark`) or viewpoint (`graf`). The ground truth is a measured
    homography: the map, with eight parameters, between two views of a flat surface. Pixels that leave the frame are not
    scored.
    """
    paths = {
        name: [f"oxford/{name}/{file}" for file in (f"img1.{suffix}", f"img2.{suffix}", "H1to2p")]
        for name, suffix in SUFFIXES.items()
    }
    return [
        Sequence(name, partial(_pairs, first, second, homography), (first, second), (homography,))
        for name, (first, second, homography) in fetch_each(paths).items()
    ]


def _pairs(first: Path, second: Path, homography: Path) -> Iterator[Pair]:
    frame = read_image(first)
    yield Pair(frame, read_image(second), homography_flow(np.loadtxt(homography), frame.shape))
