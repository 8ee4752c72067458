"""David Fleet's Translating Tree and Diverging Tree, with reconstructed truth."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from pelbench import Pair, Sequence, dataset, read_frames
from pelbench.core.types import Array
from pelbench.data.downloads import fetch_each

from .listing import pair_among

SIZE, FRAMES, NEIGHBOURS = 150, range(1, 41), 7
PATHS = {"translating": "trees/translating/new2binarytreet.{}", "diverging": "trees/diverging/imageDiv{}.png"}

# The camera moves steadily before one plane, so the homography from frame 20 to frame n, about the centre of the
# picture, is I + (n - 20) M. benchmarks/reconstruct_trees.py fits M to the frames.
MOTION = {
    "translating": [
        [3.6957e-3, 9.9674e-6, 1.9936],
        [-6.1980e-6, 1.5212e-5, 3.0525e-4],
        [3.2331e-7, 1.5955e-7, 2.4270e-5],
    ],
    "diverging": [
        [-2.3488e-6, -9.0312e-6, 9.8540e-3],
        [-2.5922e-5, -1.5990e-5, -7.7478e-3],
        [-3.8668e-5, 8.0159e-8, -1.5905e-2],
    ],
}


@dataset(label="Trees", paper="barron1994", track="small motion")
def trees(*, frame: Annotated[int, Field(ge=1, le=33)] = 20) -> list[Sequence]:
    """David Fleet's Translating Tree and Diverging Tree: a camera slides past a picture of a tree, or approaches it.

    Each pair has up to 7 neighbouring frames on each side. The top row and the right column never move, and are not
    scored.

    The public copy has no ground truth, so it is reconstructed: `benchmarks/reconstruct_trees.py` fits a camera in
    steady motion before one plane to the frames. At frame 20 of `translating`, this gives a horizontal motion of 1.72
    pixels at the left and 2.26 at the right, where Barron states 1.73 and 2.3. For `diverging` he states speeds of 1.4
    and 2.0. The fit gives 1.38 and 2.00 in the bottom corners, and 0.97 and 1.41 at half height.

    frame: the number of the pair's first frame. Barron scores frame 20, and Boltz frame 1.
    """
    numbers = [number for number in FRAMES if frame - NEIGHBOURS <= number <= frame + 1 + NEIGHBOURS]
    files = fetch_each({name: map(pattern.format, numbers) for name, pattern in PATHS.items()})

    def pairs(name: str, frames: tuple[Path, ...]) -> Iterator[Pair]:
        yield pair_among([read_tree(file) for file in frames], numbers.index(frame), _truth(name, frame))

    frames = {name: tuple(each) for name, each in files.items()}
    return [
        Sequence(name, partial(pairs, name, each), each, note="reconstructed truth", scene="tree")
        for name, each in frames.items()
    ]


def read_tree(file: Path) -> Array:
    return read_frames(file)[0] if file.suffix == ".png" else np.fromfile(file, np.uint8).reshape(SIZE, SIZE)


def moved(motion: Array, start: int, end: int, points: Array) -> Array:
    """Where the (2, N) points of frame `start` are in frame `end`."""
    homography = (np.eye(3) + (end - 20) * motion) @ np.linalg.inv(np.eye(3) + (start - 20) * motion)
    centre = (SIZE - 1) / 2
    projected = homography @ np.vstack([points - centre, np.ones(points.shape[1])])
    return projected[:2] / projected[2] + centre


def _truth(name: str, frame: int) -> Array:
    points = np.indices((SIZE, SIZE))[::-1].reshape(2, -1)
    flow = (moved(np.array(MOTION[name]), frame, frame + 1, points) - points).T.reshape(SIZE, SIZE, 2)
    flow[0] = flow[:, -1] = np.nan  # a border that never moves
    return flow.astype(np.float32, order="C")
