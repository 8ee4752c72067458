"""Random ingredients of a layer: its texture, outline, bending and light."""

from functools import cache

import numpy as np

from pelbench.core.types import Array

from .layers import Light, Outline, Ripple, Texture, photograph

Random = np.random.Generator
COLOUR_PHOTOGRAPHS = ("motorcycle_left.png", "astronaut.png", "coffee.png", "chelsea.png", "ihc.png")
GREY_PHOTOGRAPHS = ("gravel.png", "grass.png", "brick.png", "camera.png", "coins.png")
PHOTOGRAPHS = COLOUR_PHOTOGRAPHS + GREY_PHOTOGRAPHS


def log_uniform(random: Random, low: float, high: float) -> float:
    """A number in the range, with every doubling equally likely."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def direction(random: Random) -> Array:
    """A vector of length 1."""
    angle = random.uniform(0, 2 * np.pi)
    return np.array([np.cos(angle), np.sin(angle)])


def clouds(random: Random, shape: tuple[int, ...], size: float) -> Array:
    """Smooth (H, W) noise with blobs about `size` pixels wide, and a deviation near 1."""
    down, across = _spline_weights(shape[0], size), _spline_weights(shape[1], size)
    return down @ random.standard_normal((down.shape[1], across.shape[1])) @ across.T


@cache
def _spline_weights(side: int, size: float) -> Array:
    """A cubic spline through coarse noise, as a matrix for one axis."""
    from scipy import ndimage

    knots = int(side / size) + 4
    where = np.broadcast_arrays(1 + np.arange(side)[:, None] / size, np.arange(knots))
    return ndimage.map_coordinates(np.eye(knots), where, mode="mirror")


def random_texture(random: Random, contrast: float, magnified: float = 1) -> Texture:
    """Some part of some photograph, turned and tinted. A contrast near 0 is a flat surface."""
    name = str(random.choice(PHOTOGRAPHS))
    picture = photograph(name, grey=name in GREY_PHOTOGRAPHS)
    tint = random.uniform(60, 160) + random.uniform(-30, 30, 3)
    left, top = random.uniform(-180, 180, 2)
    cosine, sine = direction(random) / magnified

    def colours(x: Array, y: Array) -> Array:
        values = picture(left + cosine * x - sine * y, top + sine * x + cosine * y)
        return np.maximum(tint + contrast * (values - 115), 0.1 * tint)

    return colours


def plain(colour: Array) -> Texture:
    return lambda x, y: np.broadcast_to(colour, (len(x), 3))


def blob(random: Random, radius: float) -> Outline:
    """An uneven, rounded outline that stays within `radius`."""
    lobes = np.arange(2, 7)[:, None]
    heights, phases = random.uniform(0, 0.45, lobes.shape) / lobes, random.uniform(0, 2 * np.pi, lobes.shape)
    angles = np.linspace(-np.pi, np.pi, 129)
    rim = 1 + (heights * np.cos(lobes * angles + phases)).sum(axis=0)
    rim *= radius / rim.max()
    return lambda x, y: np.interp(np.arctan2(y, x), angles, rim) - np.sqrt(x * x + y * y)


def ripples(random: Random, wavelength: float, speed: float) -> tuple[Ripple, ...]:
    """Two crossing waves, each of which moves the surface by up to `speed` pixels in a frame."""
    angle = random.uniform(0, np.pi)
    waves = []
    for turn in (0, random.uniform(1, 2)):
        length = wavelength * random.uniform(0.7, 1.4)
        height = length / 25
        waves.append(Ripple(angle + turn, length, height, random.uniform(0, 2 * np.pi), min(speed / height, 1.2)))
    return tuple(waves)


def shading(random: Random, size: float, rate: float) -> Light:
    """Bands of light and shade, about `size` pixels apart, that drift over a surface by `rate` radians in a frame."""
    across, down = direction(random) * 2 * np.pi / size
    depth, phase = random.uniform(0.1, 0.4), random.uniform(0, 2 * np.pi)
    return lambda x, y, time: 1 + depth * np.sin(across * x + down * y + phase + rate * time)
