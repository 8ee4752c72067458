"""Photographs with measured homographies, as test data for camera motion."""

from pelbench import Sequence, dataset
from pelbench.formats.layouts import HPATCHES, OXFORD

from .listing import downloaded_pairs


@dataset(label="Oxford", paper="mikolajczyk2005", track="camera motion", split="test")
def oxford() -> list[Sequence]:
    """Six pairs of photographs that differ in blur, light, zoom, rotation or viewpoint, for camera motion.

    They are the first two photographs of six of Mikolajczyk and Schmid's scenes. They differ in blur (`bikes`,
    `trees`), light (`leuven`), zoom and rotation (`boat`, `bark`) or viewpoint (`graf`). The ground truth is a measured
    homography: the map, with eight parameters, between two views of a flat surface. Pixels that leave the frame are not
    scored.
    """
    return downloaded_pairs("oxford", OXFORD)


@dataset(label="HPatches", paper="balntas2017", track="camera motion", split="test")
def hpatches() -> list[Sequence]:
    """Three pairs of photographs of a flat picture from two viewpoints, for camera motion.

    They are a sample of HPatches, and move by 51 to 76 pixels on average. As in `oxford`, the ground truth is a
    measured homography, and pixels that leave the frame are not scored.
    """
    return downloaded_pairs("hpatches", HPATCHES, "a sample of 3 pairs")
