"""Small layered scenes whose speed is a parameter."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Annotated, NamedTuple

from pydantic import Field

from pelbench import Pair, Sequence, dataset

from .layers import Layer, Outline, Pose, Scene, box, bundled, ellipse, moving, photograph

SIZE = 224, 160


class Part(NamedTuple):
    photograph: str
    scale: float
    pose: Pose
    outline: Outline | None = None
    centre: tuple[float, float] | None = None


# Each is a background, then what moves over it.
SCENES = {
    "cat": (
        Part("ihc.png", 0.8, moving(1.7, 0.4, zoom=0.004)),
        Part("chelsea.png", 0.4, moving(-1.9, 0.9, at=(20, -8), turn=0.9), ellipse(52, 42), (245, 160)),
    ),
    "cup": (
        Part("motorcycle_left.png", 0.55, moving(-0.8, 1.4, turn=0.4)),
        Part("coffee.png", 0.25, moving(2.1, -0.6, at=(-24, 6), zoom=0.012), ellipse(48, 42), (285, 205)),
    ),
    "portrait": (
        Part("gravel.png", 0.8, moving(0.5, -0.3, zoom=0.018)),
        Part("astronaut.png", 0.55, moving(-2.3, -0.7, at=(26, 8), turn=-0.7), ellipse(36, 52), (225, 110)),
    ),
    "cards": (
        Part("coffee.png", 0.6, moving(-1.6, -0.9, zoom=-0.004)),
        Part("ihc.png", 0.6, moving(1.8, 1.1, at=(-52, -22), turn=1.1), box(34, 26)),
        Part("motorcycle_left.png", 0.35, moving(0.6, -2.2, at=(46, 26), turn=-0.8), box(40, 28)),
    ),
    "crossing": (
        Part("chelsea.png", 0.8, moving(0.4, 1.6, turn=-0.5)),
        Part("grass.png", 0.7, moving(2.4, 0.3, at=(-36, 0), zoom=-0.008), ellipse(38, 38)),
        Part("astronaut.png", 0.4, moving(-2.2, -0.5, at=(28, 12), turn=1.2), ellipse(34, 44), (190, 330)),
    ),
    "bars": (
        Part("astronaut.png", 0.7, moving(1.3, -1.2, turn=0.3, zoom=0.005)),
        Part("gravel.png", 0.6, moving(-2.1, 0.3, at=(50, 0), turn=0.6), box(9, 66)),
        Part("ihc.png", 0.5, moving(0.7, 1.9, at=(-30, -10), turn=-0.9), box(56, 11)),
    ),
}


@dataset(label="Scenes", built_in=True, opt_in=True)
def scenes(*, speed: Annotated[float, Field(ge=0, le=32)] = 1.0) -> list[Sequence]:
    """Six rendered colour pairs of 224x160, whose layers turn, zoom and hide each other at a speed that you choose.

    speed: scales all motion. The mean displacement is about 1.8 pixels at 1, and 30 pixels at 16.
    """
    return [
        Sequence(name, partial(_pairs, parts, speed), tuple(bundled(part.photograph) for part in parts))
        for name, parts in SCENES.items()
    ]


def _pairs(parts: tuple[Part, ...], speed: float) -> Iterator[Pair]:
    yield _rendered(parts, speed)


@lru_cache(maxsize=len(SCENES))  # the robustness study damages each in dozens of ways
def _rendered(parts: tuple[Part, ...], speed: float) -> Pair:
    def layer(part: Part) -> Layer:
        texture = photograph(part.photograph, part.scale, centre=part.centre)
        return Layer(texture, lambda time: part.pose(time * speed), part.outline)

    return Scene(SIZE, tuple(map(layer, parts))).pair()
