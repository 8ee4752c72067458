"""Generated development scenes of what breaks methods that match: shiny vehicles that rush past, and murk."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from pelbench import Pair, Sequence, dataset
from pelbench.core.types import Array

from .filming import Camera
from .generated import with_rounded_truth
from .layers import Layer, Light, Pose, Scene, Texture, box, bundled, ellipse, placed
from .rushing import seen_from_car
from .staging import clutter
from .surfaces import PHOTOGRAPHS, Random, log_uniform, plain, random_texture, shading

STREET, MURK = (828, 250), (640, 288)
_PER_METRE = 40  # pixels of texture


@dataset(label="Hazards", built_in=True, opt_in=True)
def hazards(*, seed: NonNegativeInt = 0, count: PositiveInt = 8) -> list[Sequence]:
    """Random rendered scenes that are made to be hard for methods that match patches.

    In the group `passing`, shiny vehicles rush past the camera and leave the frame. The group `murk` has fast figures
    in blur and fog.

    seed: chooses the random scenes. Another seed gives new ones.
    count: the number of scenes in each group.
    """
    files, note = tuple(map(bundled, PHOTOGRAPHS)), "synthetic scenes that are made to be hard"
    return [
        Sequence(
            f"{kind}-{n}", partial(_pairs, draw, (seed, n)), files, note=note, group=kind, pixels=size[0] * size[1]
        )
        for kind, draw, size in (("passing", _passing, STREET), ("murk", _murk, MURK))
        for n in range(1, count + 1)
    ]


def _pairs(draw: Callable[[Random], Pair], seed: tuple[int, int]) -> Iterator[Pair]:
    yield with_rounded_truth(draw(np.random.default_rng(seed)))


def _murk(random: Random) -> Pair:
    """A close view of a clutter, so that its textures are coarse."""
    zoom = placed(0, 0, 0, MURK[0] / 320)

    def closer(layer: Layer) -> Layer:
        return replace(layer, pose=lambda time: zoom @ layer.pose(time))

    scene = clutter(random, log_uniform(random, 10, 30), figures=2)
    defocus = random.uniform(1, 3)
    camera = Camera(
        shutter=random.uniform(0.1, 0.35),
        fog=random.uniform(0.2, 0.6),
        defocus=(defocus, defocus * random.uniform(0.8, 1.25)),
        noise=log_uniform(random, 0.2, 1.5),
    )
    return camera.pair(Scene(MURK, tuple(map(closer, scene.layers))), random)


def _passing(random: Random) -> Pair:
    """A street with a vehicle close by on each side. As a laser scanner would, the truth leaves out the sky."""
    plane = seen_from_car(0.58 * STREET[0], random.uniform(0.5, 1.3), random.normal(0, 0.012))
    facing, ground, side = np.eye(3)[:2], [[1, 0, 0], [0, 0, 3]], [[0, 0, 1], [0, 1, 0]]
    far = plane((0, 0, 48), 4 * facing)
    layers = [Layer(plain(np.full(3, 300)), far), _panel(random_texture(random, 0.7), far, 60, 1.2)]
    road = _panel(random_texture(random, log_uniform(random, 0.1, 0.4)), plane((0, 1.6, 25.5), ground), 40, 7.5)
    layers.append(replace(road, light=shading(random, 150, 0)))
    for hand in (-1, 1):
        pose = plane((hand * random.uniform(7, 11), -1.4, 25.5), side)
        layers.append(_panel(random_texture(random, random.uniform(0.4, 1)), pose, 22.5, 3))
    for hand in (-1, 1):
        velocity = 0, 0, random.choice([0, random.uniform(-1, 0.5)])
        x, z, height = hand * random.uniform(1.8, 3.2), random.uniform(5, 8), random.uniform(1.4, 2.4)
        y, paint = 1.5 - height / 2, log_uniform(random, 40, 420) * random.uniform(0.85, 1.15, 3)
        layers += _bodywork(random, plane((x, y, z + 2), side, velocity), paint, 2, height / 2)
        layers += _bodywork(random, plane((x + 0.85 * hand, y, z), facing, velocity), paint, 0.85, height / 2)
    exposure = random.uniform(0.8, 1.5)
    camera = Camera(defocus=(0.6, 0.6), exposure=(exposure, exposure * random.normal(1, 0.04)), noise=1.5)
    pair = camera.pair(Scene(STREET, tuple(layers)), random)
    assert pair.truth is not None
    pair.truth[: STREET[1] // 3] = np.nan
    return pair


def _panel(texture: Texture, pose: Pose, across: float, down: float) -> Layer:
    """A rectangle with these half-sides, in metres."""
    extent = _PER_METRE * across, _PER_METRE * down
    return Layer(texture, pose, box(*extent), extent=extent)


def _bodywork(random: Random, pose: Pose, paint: Array, across: float, down: float) -> list[Layer]:
    """Plain paint that mirrors its surroundings, with windows, wheels and a few small fittings."""

    def at(x: float, y: float) -> Pose:
        return lambda time: pose(time) @ placed(_PER_METRE * across * x, _PER_METRE * down * y)

    layers = [
        replace(_panel(plain(paint), pose, across, down), light=_reflection(random, log_uniform(random, 0.05, 0.4)))
    ]
    for x in (-0.5, 0.5):
        glass = _panel(plain(np.full(3, 50)), at(x * random.uniform(0.8, 1), -0.55), 0.38 * across, 0.28 * down)
        wheel = Layer(random_texture(random, 0.3, 0.2), at(1.3 * x, 0.8), ellipse(6 * across, 12), extent=(12, 12))
        layers += [replace(glass, light=_reflection(random, 0.8)), replace(wheel, light=lambda x, y, time: 0 * x + 0.4)]
    for _ in range(10):
        colour, place = plain(random.uniform(10, 250, 3)), at(*random.uniform((-0.9, -0.2), (0.9, 0.7)))
        layers.append(_panel(colour, place, log_uniform(random, 0.01, 0.25), log_uniform(random, 0.015, 0.1)))
    return layers


def _reflection(random: Random, strength: float) -> Light:
    """A picture of something far away, which slides over the surface."""
    mirrored, slide = random_texture(random, 1, 1), random.uniform(10, 40)
    return lambda x, y, time: np.maximum(1 + strength * (mirrored(x - slide * time, y).mean(axis=1) / 115 - 1), 0.1)
