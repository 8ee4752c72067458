"""A rendered clip, so that prediction can be measured with no download."""

from collections.abc import Iterator

import numpy as np
from pydantic import PositiveInt

from pelbench import Pair, Sequence, dataset
from pelbench.core.types import Array

from .degradations import degrade
from .layers import Layer, Scene, box, bundled, ellipse, photograph, placed
from .listing import positions_of, predicted_frames, prediction_pairs

QCIF, LENGTH = (176, 144), 120
PHOTOGRAPHS = "motorcycle_left.png", "astronaut.png", "chelsea.png"


@dataset(label="Panning", built_in=True, track="coding", ranked_by="bd-rate")
def panning(*, step: PositiveInt = 1, count: PositiveInt | None = 4) -> list[Sequence]:
    """One rendered clip with a panning and zooming camera: a stand-in for real video that needs no download.

    It has 120 frames of 176x144, two moving objects, and noise of one grey level.

    step: how many frames lie from one frame of a pair to the other, and from one pair to the next.
    count: the most pairs to take, or null for all.
    """
    predicted = predicted_frames(LENGTH, 0, step, count)

    def pairs() -> Iterator[Pair]:
        scene = _scene()
        return prediction_pairs(lambda number: degrade(scene.frame(number), number, gaussian=1), LENGTH, predicted)

    files, note = tuple(map(bundled, PHOTOGRAPHS)), "synthetic stand-in for real video"
    sequence = Sequence("panning", pairs, files, note=note, length=len(predicted), positions=positions_of(predicted))
    return [sequence] if predicted else []


def _scene() -> Scene:
    def camera(time: float) -> Array:
        return placed(-45 * np.sin(time / 26), 12 * np.sin(time / 31), scale=1.1 + 0.1 * np.sin(time / 24))

    def face(time: float) -> Array:
        return camera(time) @ placed(-28 + 50 * np.sin(time / 15), 14 + 7 * np.sin(time / 7), 7 * np.sin(time / 9))

    def card(time: float) -> Array:
        return camera(time) @ placed(44 - 18 * np.sin(time / 11), -34 + 22 * np.sin(time / 13), -0.8 * time)

    room, astronaut, cat = PHOTOGRAPHS
    return Scene(
        QCIF,
        (
            Layer(photograph(room, 0.42, grey=True), camera),
            Layer(photograph(cat, 0.2, grey=True), card, box(20, 16)),
            Layer(photograph(astronaut, 0.36, grey=True, centre=(225, 110)), face, ellipse(23, 33)),
        ),
    )
