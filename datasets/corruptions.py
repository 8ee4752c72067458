"""The 20 kinds of corruption in RobustSpring (Oei and others, 2026) and Boltz's four, at one strength each.

They follow the papers' descriptions, not their code. Each takes an (H, W, 3) picture of 0 to 255, and gives another.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.types import Array

from .degradations import degrade
from .filming import as_bytes, fogged
from .staging import SIZE
from .surfaces import Random, clouds, direction


class Shot(NamedTuple):
    """Which frame is being corrupted, and its random numbers."""

    time: int
    lasting: Random  # gives the same numbers in all frames
    fresh: Random  # gives other numbers in each


Corruption = Callable[[Array, Shot], Array]


def corrupted(frame: Array, name: str, seed: int, time: int) -> Array:
    """A pair's first (time 0) or second uint8 frame, or a neighbour, under the corruption of this name."""
    fresh = (seed, time) if time in (0, 1) else (seed, 3, time % 2**16)
    shot = Shot(time, np.random.default_rng((seed, 2)), np.random.default_rng(fresh))
    return as_bytes(CORRUPTIONS[name](frame.astype(float), shot))


def _degraded(only_at: int | None = None, **severities: Any) -> Corruption:
    def corruption(picture: Array, shot: Shot) -> Array:
        if only_at not in (None, shot.time):
            return picture
        return degrade(as_bytes(picture), int(shot.fresh.integers(2**32)), **severities)

    return corruption


def _contrast(picture: Array, shot: Shot) -> Array:
    return picture.mean() + 0.16 * (picture - picture.mean())


def _saturate(picture: Array, shot: Shot) -> Array:
    brightest = picture.max(axis=2, keepdims=True)
    return brightest - 3 * (brightest - picture)


def _filtered(picture: Array, kernel: Array) -> Array:
    from scipy.ndimage import convolve

    return convolve(picture, kernel[..., None] / kernel.sum(), mode="nearest")


def _defocus_blur(picture: Array, shot: Shot) -> Array:
    y, x = np.ogrid[-4:5, -4:5]
    return _filtered(picture, x * x + y * y <= 16)


def _motion_blur(picture: Array, shot: Shot) -> Array:
    """A shaking camera: a line of 13 pixels, in another direction in each frame."""
    kernel = np.zeros((13, 13))
    rows, columns = 6 + np.rint(np.outer(direction(shot.fresh), np.arange(-6, 7))).astype(int)
    np.add.at(kernel, (rows, columns), 1)
    return _filtered(picture, kernel)


def _displaced(picture: Array, offsets: Array, order: int) -> Array:
    """Each pixel's colour is taken from (2, H, W) rows and columns away."""
    from scipy.ndimage import map_coordinates

    where = np.indices(picture.shape[:2]) + offsets
    return np.dstack([map_coordinates(picture[..., each], where, order=order, mode="nearest") for each in range(3)])


def _glass_blur(picture: Array, shot: Shot) -> Array:
    scattered = _displaced(picture, shot.lasting.integers(-2, 3, (2, *picture.shape[:2])), order=0)
    return degrade(as_bytes(scattered), blur=0.8)


def _zoom_blur(picture: Array, shot: Shot) -> Array:
    outwards = np.indices(picture.shape[:2]) - (np.array(picture.shape[:2])[:, None, None] - 1) / 2
    return np.mean([_displaced(picture, zoom * outwards, order=0) for zoom in np.linspace(-0.04, 0.04, 7)], axis=0)


def _elastic(picture: Array, shot: Shot) -> Array:
    return _displaced(picture, 1.2 * np.stack([clouds(shot.lasting, picture.shape, 12) for _ in range(2)]), order=1)


def _shot_noise(picture: Array, shot: Shot) -> Array:
    levels_per_photon = 5
    return levels_per_photon * shot.fresh.poisson(picture / levels_per_photon)


def _speckle_noise(picture: Array, shot: Shot) -> Array:
    return picture * shot.fresh.normal(1, 0.25, picture.shape)


def _pixelate(picture: Array, shot: Shot) -> Array:
    from PIL import Image

    image = Image.fromarray(as_bytes(picture))
    return np.asarray(image.reduce(4).resize(image.size, Image.Resampling.NEAREST))


def _covered(picture: Array, opacity: Array, colour: Any) -> Array:
    return picture + opacity.clip(0, 1)[..., None] * (colour - picture)


def _spatter(picture: Array, shot: Shot) -> Array:
    """Drops of mud, which stay on the lens."""
    drops = clouds(shot.lasting, picture.shape, 7) + 0.5 * clouds(shot.lasting, picture.shape, 40)
    return _covered(picture, np.minimum(3 * (drops - 1.2), 0.85), (70, 50, 30))


def _streaks(random: Random, shape: tuple[int, ...], count: int, line: Array, width: float, shift: Array) -> Array:
    """How far each pixel is covered by lines of one (down, across) length, all moved by `shift`.

    count: in a frame of the generators' size.
    """
    from scipy.ndimage import gaussian_filter

    count = round(count * shape[0] * shape[1] / (SIZE[0] * SIZE[1]))
    starts = random.uniform((0, 0), shape[:2], (count, 2)) + shift
    steps = np.linspace(0, 1, int(np.hypot(*line)) + 1)
    points = np.floor(starts[:, None] + steps[:, None] * line).astype(int) % shape[:2]
    canvas = np.zeros(shape[:2])
    canvas[points[..., 0], points[..., 1]] = 1
    return 2.5 * width * gaussian_filter(canvas, width)


def _frost(picture: Array, shot: Shot) -> Array:
    """Needles of ice in a thin film, which stay on the lens."""
    random, shape = shot.lasting, picture.shape
    needles = sum(_streaks(random, shape, 120, 12 * direction(random), 0.6, np.zeros(2)) for _ in range(8))
    patches = (0.7 + 0.4 * clouds(random, shape, 60)).clip(0, 1)
    return _covered(picture, patches * (0.35 + 0.4 * needles), (225, 235, 245))


def _snow(picture: Array, shot: Shot) -> Array:
    """Flakes at three distances. The nearer ones are larger and fall faster."""
    fall = np.array([1, shot.lasting.uniform(-0.6, 0.6)])
    for count, size in ((500, 0.7), (200, 1.1), (60, 1.8)):
        flakes = _streaks(shot.lasting, picture.shape, count, 2 * size * fall, size, 6 * size * shot.time * fall)
        picture = _covered(picture, 1.3 * flakes, 250)
    return picture


def _rain(picture: Array, shot: Shot) -> Array:
    """Drops fall so fast that each frame has streaks of its own."""
    fall = np.array([1, shot.lasting.uniform(-0.4, 0.4)])
    return _covered(0.85 * picture, 0.5 * _streaks(shot.fresh, picture.shape, 450, 16 * fall, 0.6, np.zeros(2)), 220)


CORRUPTIONS: dict[str, Corruption] = {
    "brightness": _degraded(flash=100),
    "contrast": _contrast,
    "saturate": _saturate,
    "defocus-blur": _defocus_blur,
    "gaussian-blur": _degraded(blur=2.5),
    "glass-blur": _glass_blur,
    "motion-blur": _motion_blur,
    "zoom-blur": _zoom_blur,
    "gaussian-noise": _degraded(gaussian=25),
    "impulse-noise": _degraded(impulse=0.07),
    "shot-noise": _shot_noise,
    "speckle-noise": _speckle_noise,
    "pixelate": _pixelate,
    "jpeg": _degraded(jpeg=8),
    "elastic": _elastic,
    "spatter": _spatter,
    "frost": _frost,
    "snow": _snow,
    "rain": _rain,
    "fog": lambda picture, shot: fogged(picture, 0.7, shot.lasting, shot.time),
    # Boltz damages the second frame only.
    "boltz-flash": _degraded(1, flash=40),
    "boltz-noise": _degraded(1, impulse=0.1),
    "boltz-patches": _degraded(1, patches=0.06),
    "boltz-altered": _degraded(1, flash=5, impulse=0.1, patches=0.06),
}
