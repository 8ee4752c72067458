"""Random scenes: a clutter of objects, figures that swing their limbs, a street, and a wall of pictures."""

from dataclasses import replace

import numpy as np

from pelbench.core.types import Array

from .layers import Layer, Pose, Scene, Texture, box, ellipse, placed
from .rushing import seen_from_car
from .surfaces import Random, blob, direction, log_uniform, plain, random_texture, ripples, shading

SIZE = 320, 192
HALF = np.divide(SIZE, 2)


def clutter(random: Random, speed: float, figures: int = 0) -> Scene:
    """Objects at several depths before a wall and a floor, moving by about `speed` pixels."""
    travel = speed * direction(random)  # of the camera: nearer things move further
    swing = 0.4 * speed * random.standard_normal(2)  # of the camera: everything moves alike
    roll, zoom = 0.1 * speed * random.standard_normal(), 0.0015 * speed * random.standard_normal()

    def at_depth(nearness: float, slant: Array, own: Array) -> Pose:
        """A plane whose nearness changes by `slant` with each pixel, and which moves by `own` besides."""

        def pose(time: float) -> Array:
            parallax = np.eye(3)
            parallax[:2] += time * np.outer(travel, [*slant, nearness])
            x, y = time * (swing + own)
            return placed(x, y, roll * time, np.exp(zoom * time)) @ parallax

        return pose

    def anywhere(nearness: float, lively: float) -> Pose:
        plane = at_depth(nearness, random.normal(0, 0.0015, 2), lively * speed * random.normal(0, 0.6, 2))
        x, y = random.uniform(-HALF, HALF)
        angle, spin = random.uniform(0, 360), lively * speed * random.normal(0, 0.4)
        return lambda time: plane(time) @ placed(x, y, angle + spin * time)

    still, drift = np.zeros(2), min(0.02 * speed, 0.5)
    wall = Layer(_varied_texture(random), at_depth(0.35, random.normal(0, 0.0006, 2), still))
    wall = replace(wall, light=shading(random, 400, drift / 2))
    if random.random() < 0.5:
        wall = replace(wall, ripples=ripples(random, 220, 0.12 * speed))
    horizon, slope = random.uniform(20, 80), random.uniform(0.003, 0.008)
    floor = at_depth(0.4 - slope * horizon, np.array([0, slope]), still)
    layers = [wall, Layer(_varied_texture(random), floor, lambda x, y: y - horizon)]

    for nearness in np.sort(random.uniform(0.5, 1.5, random.integers(7, 14))):
        pose, kind = anywhere(nearness, lively=random.random() < 0.5), random.random()
        if kind < 0.55:
            layers.append(_object(random, pose, log_uniform(random, 22, 75), speed, drift))
        elif kind < 0.8:
            layers.append(_object(random, pose, random.uniform(4, 12), speed, drift))
        else:
            layers.append(_twig(random, pose, speed))
    for _ in range(figures):
        layers += _figure(random, anywhere(1, lively=1), speed, drift)
    return Scene(SIZE, tuple(layers))


def street(random: Random) -> Scene:
    """A road between houses, with cars, trees and poles under a bright sky, seen from a car."""
    plane = seen_from_car(0.7 * SIZE[0], random.uniform(0.6, 1.8), random.normal(0, 0.04))
    facing, ground, side = np.eye(3)[:2], [[1, 0, 0], [0, 0, 4]], [[0, 0, 3], [0, 1.5, 0]]
    sky = plain(random.uniform(190, 290) + np.array([-15, 0, 20]))
    skyline, far = random.uniform(25, 60), plane((0, 0, 48), 8 * facing)
    layers = [Layer(sky, far, light=shading(random, 500, 0)), _panel(_varied_texture(random), far, 400, skyline)]
    road = _panel(random_texture(random, log_uniform(random, 0.15, 0.6)), plane((0, 1.6, 25.5), ground), 1600, 225)
    layers.append(replace(road, light=shading(random, 150, 0)))
    for hand in (-1, 1):
        height = random.uniform(4, 10)
        pose = plane((hand * random.uniform(5, 10), 1.6 - height / 2, 25.5), side)
        layers.append(_panel(_varied_texture(random), pose, 300, height * 40 / 3))

    for depth in np.sort(random.uniform(6, 22, random.integers(5, 10)))[::-1]:
        kind, kerb = random.random(), random.choice([-1, 1]) * random.uniform(3, 5)
        if kind < 0.45:  # a car, whose paint reflects its changing surroundings
            velocity = random.normal(0, 0.15), 0, random.uniform(-0.8, 1.4)
            pose = plane((random.uniform(-4.5, 4.5), 0.85, depth), facing, velocity)
            paint = random_texture(random, log_uniform(random, 0.15, 1), 0.7)
            layers.append(replace(_panel(paint, pose, 38, 30), light=shading(random, 70, 0.6)))
        elif kind < 0.75:  # a tree
            layers.append(_object(random, plane((kerb, random.uniform(-2, 0.5), depth), 1.5 * facing), 45, 1, 0))
        else:  # a pole
            layers.append(_panel(random_texture(random, 0.2), plane((kerb, -0.6, depth), facing), 3, 88))
    return Scene(SIZE, tuple(layers))


def camera_move(random: Random) -> Pose:
    """Anything from a tremble of a pixel or two to another view, with a large zoom, rotation and perspective."""
    strength = log_uniform(random, 0.04, 1)
    pan = strength * random.uniform(20, 60) * direction(random)
    roll, zoom = strength * random.uniform(-50, 50), strength * random.uniform(-0.5, 0.5)
    tilt = strength * random.uniform(0, 0.0015) * direction(random)
    squeeze, axis = strength * random.uniform(0, 0.25), direction(random)
    # The wider of the two views has the textures at their own size; any smaller, they would be aliased.
    start = placed(0, 0, 0, np.exp(max(-zoom, 0)))

    def pose(time: float) -> Array:
        lean = np.eye(3)
        lean[:2, :2] -= time * squeeze * np.outer(axis, axis)
        lean[2, :2] = time * tilt
        return placed(pan[0] * time, pan[1] * time, roll * time, np.exp(zoom * time)) @ lean @ start

    return pose


def gallery(random: Random, camera: Pose, objects: int) -> Scene:
    """One flat wall with pictures on it, and this many objects that move before it on their own."""

    def before_wall(u: float = 0, v: float = 0, spin: float = 0) -> Pose:
        x, y = 0.8 * random.uniform(-HALF, HALF)
        angle = random.uniform(0, 360)
        return lambda time: camera(time) @ placed(x + u * time, y + v * time, angle + spin * time)

    layers = [Layer(_varied_texture(random), camera, light=shading(random, 400, random.normal(0, 0.2)))]
    for _ in range(random.integers(3, 7)):
        layers.append(_panel(_varied_texture(random), before_wall(), *random.uniform(15, 60, 2)))
    for _ in range(objects):
        speed = log_uniform(random, 2, 20)
        u, v = speed * direction(random)
        pose = before_wall(u, v, random.normal(0, 0.3 * speed))
        layers.append(_object(random, pose, random.uniform(25, 55), speed, 0.1))
    return Scene(SIZE, tuple(layers))


def _varied_texture(random: Random) -> Texture:
    """Some surfaces are nearly flat."""
    contrast = random.uniform(0.05, 0.25) if random.random() < 0.15 else random.uniform(0.4, 1.1)
    return random_texture(random, contrast, log_uniform(random, 0.7, 1.5))


def _panel(texture: Texture, pose: Pose, across: float, down: float) -> Layer:
    """A rectangle with these half-sides."""
    return Layer(texture, pose, box(across, down), extent=(across, down))


def _object(random: Random, pose: Pose, radius: float, speed: float, drift: float) -> Layer:
    """A rigid box, or a soft blob."""
    texture, light = _varied_texture(random), shading(random, 3 * radius, random.normal(0, drift))
    if random.random() < 0.35:
        return replace(_panel(texture, pose, *radius * random.uniform(0.4, 0.9, 2)), light=light)
    waves = ripples(random, 2 * radius, speed * random.uniform(0.05, 0.25))
    return Layer(texture, pose, blob(random, radius), waves, light, (radius, radius))


def _twig(random: Random, pose: Pose, speed: float) -> Layer:
    """Long, bending, and 2 to 7 pixels wide."""
    stick = _panel(random_texture(random, 0.5), pose, random.uniform(30, 100), random.uniform(1, 3.5))
    return replace(stick, ripples=ripples(random, 120, 0.15 * speed))


def _figure(random: Random, body: Pose, speed: float, drift: float) -> list[Layer]:
    """A soft body with two limbs of two segments each, which swing about their joints."""

    def jointed(parent: Pose, at: float, length: float) -> Pose:
        angle, rate = random.uniform(-80, 80), random.normal(0, min(speed, 20))
        return lambda time: parent(time) @ placed(at, 0, angle + rate * time) @ placed(length, 0)

    def part(pose: Pose, across: float, down: float) -> Layer:
        light = shading(random, 3 * down, random.normal(0, drift))
        return Layer(_varied_texture(random), pose, ellipse(across, down), light=light, extent=(across, down))

    size = random.uniform(0.7, 1.4)
    layers = [replace(part(body, 42 * size, 28 * size), ripples=ripples(random, 90 * size, 0.15 * speed))]
    for end in (-size, size):
        upper = jointed(body, 32 * end, 22 * end)
        lower = jointed(upper, 22 * end, 20 * end)
        layers += [part(upper, 28 * size, 11 * size), part(lower, 26 * size, 8 * size)]
    return layers
