"""One textured plane in simple motion, after the synthetic tests of Barron, Fleet and Beauchemin (1994)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pelbench import Pair, Sequence, dataset
from pelbench.core.types import Array

from .layers import Layer, Pose, Scene, Texture, bundled, moving, photograph

SIZE = 192, 160
ALIASED = (
    "its waves repeat every 6 px, so a method that looks further can match the wrong one, and that error can decide"
    " the mean"
)


def _camera(*change: tuple[float, float, float]) -> Pose:
    """A camera at a steady speed sees a plane through the homography I + t M."""
    return lambda time: np.eye(3) + time * np.array(change)


def _waves(wavelength: float, *degrees: float) -> Texture:
    def brightness(x: Array, y: Array) -> Array:
        phases = [2 * np.pi / wavelength * (x * np.cos(angle) + y * np.sin(angle)) for angle in np.radians(degrees)]
        return 127.5 + 60 * np.sin(phases).sum(axis=0)[:, None]

    return brightness


# The first two are slanted, so the speed grows from left to right.
PLANES: dict[str, tuple[str | Texture, Pose]] = {
    "translating": ("gravel.png", _camera((0.003, 0, 2), (0, 0, 0), (0, 0, 0))),
    "diverging": ("grass.png", _camera((0, 0, 0), (0, 0, 0), (-2.5e-5, 0, -0.014))),
    "rotating": ("ihc.png", moving(0, 0, turn=1)),
    "sinusoid-1": (_waves(6, 54, -27), moving(1.585, 0.863)),
    "sinusoid-2": (_waves(16, 0, 90), moving(1, 1)),
}


@dataset(label="Planes", paper="barron1994", built_in=True, track="small motion")
def planes() -> list[Sequence]:
    """Five rendered sequences in which one flat, textured surface slides, approaches or turns.

    Each has 15 grey frames of 192x160, an exact true flow and a true middle frame. `translating`, `diverging` and
    `rotating` show photographs. The other two show crossed sine waves, after Barron's: `sinusoid-1` has a wavelength of
    6 pixels and moves by (1.585, 0.863), and `sinusoid-2` has one of 16 and moves by (1, 1). These constants were not
    checked against his paper.
    """
    return [
        Sequence(
            name,
            partial(_pairs, texture, pose),
            (bundled(texture),) if isinstance(texture, str) else (),
            note=ALIASED if name == "sinusoid-1" else "",
        )
        for name, (texture, pose) in PLANES.items()
    ]


def _pairs(texture: str | Texture, pose: Pose) -> Iterator[Pair]:
    layer = Layer(photograph(texture, 0.75, grey=True) if isinstance(texture, str) else texture, pose)
    yield Scene(SIZE, (layer,)).pair(before=7, after=6)
