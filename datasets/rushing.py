"""Generated scenes with large motion: driving down a street, and fast, blurred limbs before a camera that swings."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from pelbench import Pair, Sequence, dataset
from pelbench.core.types import Array

from .degradations import degrade
from .layers import Layer, Pose, Scene, Texture, box, bundled, ellipse, photograph, placed

PHOTOGRAPHS = (
    "motorcycle_left.png",
    "astronaut.png",
    "coffee.png",
    "chelsea.png",
    "ihc.png",
    "gravel.png",
    "grass.png",
)
Random = np.random.Generator


@dataset(label="Rushing", built_in=True, track="large motion")
def rushing(
    *, count: PositiveInt = 2, width: Annotated[int, Field(ge=64, le=4096)] = 384, seed: NonNegativeInt = 0
) -> list[Sequence]:
    """Random rendered scenes with large motion: a stand-in for Sintel and KITTI that needs no download.

    `driving` is a street seen from a moving car, and `limbs` has swinging limbs with motion blur.

    count: the number of scenes of each kind.
    width: the frames' width in pixels.
    seed: chooses the random scenes. Another seed gives new ones.
    """
    files, note = tuple(map(bundled, PHOTOGRAPHS)), "synthetic stand-in for large motion"
    return [
        Sequence(
            f"{kind}-{number}", partial(_pairs, build, width, (seed, number)), files, note=note, pixels=width**2 // 2
        )
        for kind, build in (("driving", _driving), ("limbs", _limbs))
        for number in range(1, count + 1)
    ]


def _pairs(build: Callable[[Random, int], tuple[Scene, float]], width: int, seed: tuple[int, int]) -> Iterator[Pair]:
    scene, shutter = build(np.random.default_rng(seed), width)
    truth, occluded = scene.motion(0, 1)

    def exposed(time: int) -> Array:
        moments = np.linspace(-shutter / 2, shutter / 2, 7) if shutter else [0]
        frame = np.rint(np.mean([scene.frame(time + moment) for moment in moments], axis=0)).astype(np.uint8)
        return degrade(frame, (*seed, time), gain=1 + 0.04 * time, gaussian=1.5)

    yield Pair(exposed(0), exposed(1), truth, regions={"occluded": occluded, "visible": ~occluded})


def _texture(random: Random, scale: float, contrast: float = 1) -> Texture:
    """Some part of some photograph, in a tint of its own."""
    picture, tint = photograph(str(random.choice(PHOTOGRAPHS)), round(scale, 1)), random.uniform(60, 170, 3)
    left, top = random.uniform(-150, 150, 2) * scale
    return lambda x, y: tint + contrast * (picture(x + left, y + top) - 128)


def seen_from_car(focal: float, speed: float, turn: float) -> Callable[..., Pose]:
    """What gives the pose of a plane in metres, with y down and z ahead. A texture has 40 pixels to the metre."""

    def plane(centre: tuple[float, ...], axes: Any, velocity: tuple[float, ...] = (0, 0, 0)) -> Pose:
        def pose(time: float) -> Array:
            cosine, sine = np.cos(turn * time), np.sin(turn * time)
            camera = np.array([[focal * cosine, 0, -focal * sine], [0, focal, 0], [sine, 0, cosine]])
            place = np.add(centre, time * np.subtract(velocity, (0, 0, speed)))
            return camera @ np.column_stack([*np.divide(axes, 40), place])

        return pose

    return plane


def _driving(random: Random, width: int) -> tuple[Scene, float]:
    """A road, two walls and three cars."""
    plane = seen_from_car(0.58 * width, random.uniform(0.6, 1.6), random.uniform(-0.025, 0.025))
    facing, ground, side = [[1, 0, 0], [0, 1, 0]], [[1, 0, 0], [0, 0, 3]], [[0, 0, 2], [0, 1, 0]]
    far = np.multiply(facing, 4).tolist()
    layers = [
        Layer(_texture(random, 1, 0.7), plane((0, 0, 46), far)),
        Layer(_texture(random, 1, 0.25), plane((0, 1.6, 23.5), ground), box(1600, 286)),
        *(
            Layer(_texture(random, 1), plane((x * random.uniform(5, 9), -1.9, 23.5), side), box(430, 140))
            for x in (-1, 1)
        ),
    ]
    for depth in sorted(random.uniform(7, 18, 3), reverse=True):
        velocity = random.uniform(-0.2, 0.2), 0, random.uniform(-0.8, 1.6)
        layers.append(
            Layer(
                _texture(random, 0.3, 0.7), plane((random.uniform(-4, 4), 0.85, depth), facing, velocity), box(36, 30)
            )
        )
    return Scene((width, width * 3 // 8), tuple(layers)), 0


def _limbs(random: Random, width: int) -> tuple[Scene, float]:
    """Bodies with two limbs of two segments each, which swing about their joints."""
    unit = width / 384
    pan, roll, zoom = random.normal(0, 9 * unit, 2), random.normal(0, 1.5), random.normal(0, 0.04)
    tilt = random.normal(0, 1e-4 / unit, 2)

    def camera(time: float) -> Array:
        lean = np.array([[1, 0, 0], [0, 1, 0], [*(tilt * time), 1]])
        return placed(pan[0] * time, pan[1] * time, roll * time, np.exp(zoom * time)) @ lean

    def jointed(parent: Pose, at: float, length: float, swing: float) -> Pose:
        angle, rate = random.uniform(-100, 100), random.normal(0, swing)
        return lambda time: parent(time) @ placed(at, 0, angle + rate * time) @ placed(length, 0)

    def free(place: Array, velocity: Array) -> Pose:
        return lambda time: camera(time) @ placed(*(place + velocity * time))

    layers = [Layer(_texture(random, 0.8 * unit, random.uniform(0.4, 1)), camera)]
    for _ in range(2):
        body = jointed(free(random.uniform(-1, 1, 2) * (110, 35) * unit, random.normal(0, 14 * unit, 2)), 0, 0, 4)
        skin = _texture(random, 0.6 * unit, random.uniform(0.3, 0.9))
        layers.append(Layer(skin, body, ellipse(44 * unit, 28 * unit)))
        for end in (-1, 1):
            upper = jointed(body, end * 34 * unit, end * 24 * unit, 12)
            lower = jointed(upper, end * 24 * unit, end * 22 * unit, 16)
            layers += [
                Layer(_texture(random, 0.6 * unit, 0.7), each, ellipse(30 * unit, 11 * unit)) for each in (upper, lower)
            ]
    return Scene((width, width * 7 // 16), tuple(layers)), 0.25
