"""What the air and a camera do to a scene: fog, blur, exposure, saturation and noise."""

from dataclasses import dataclass, replace

import numpy as np

from pelbench import Pair
from pelbench.core.types import Array

from .layers import Scene
from .listing import pair_among
from .surfaces import Random, clouds

FOG_LEVEL = 200
COARSE = 4  # pixels between the points at which motion blur is measured
MOST_BLUR_STEPS = 6  # to each side


@dataclass(frozen=True)
class Camera:
    """The defaults are a perfect camera in clear air."""

    shutter: float = 0  # the part of a frame's time for which it is open
    fog: float = 0  # the share of the light that fog replaces, on average
    defocus: tuple[float, float] = (0, 0)  # in each frame, the sigma of the lens's blur in pixels
    exposure: tuple[float, float] = (1, 1)  # in each frame, the factor on the light
    vignette: float = 0  # the share of the light that the corners lose
    noise: float = 0  # the sensor's sigma at mid-grey, in levels

    def pair(self, scene: Scene, random: Random, neighbours: int = 0) -> Pair:
        truth, occluded = scene.motion(0, 1)
        frames = self.frames(scene, random, neighbours=neighbours)
        return replace(middle_pair(frames, truth), regions={"occluded": occluded, "visible": ~occluded})

    def frames(self, scene: Scene, random: Random, count: int = 2, neighbours: int = 0) -> list[Array]:
        """The uint8 frames at the times 0, 1 and so on. Focus and exposure alternate between their two values.

        neighbours: more frames on each side, which leave `random` and the others as they would be.
        """
        from scipy.ndimage import gaussian_filter

        width, height = scene.size
        y, x = np.linspace(-1, 1, height)[:, None], np.linspace(-1, 1, width)
        lens = 1 - self.vignette * (x * x + y * y) / 2
        air = int(random.integers(2**32))
        frames = []
        for time in range(-neighbours, count + neighbours):
            sensor = random if 0 <= time < count else np.random.default_rng((air, time % 2**16))
            picture = scene.radiance(time)
            if self.shutter:
                picture = _smeared(picture, self.shutter * scene.velocity(time, COARSE))
            if self.fog:
                picture = fogged(picture, self.fog, np.random.default_rng(air), time)
            picture = gaussian_filter(picture, self.defocus[time % 2], mode="nearest", axes=(0, 1))
            picture *= self.exposure[time % 2] * lens[..., None]
            if self.noise:  # partly constant, and partly growing with the light
                picture += self.noise * np.sqrt(0.3 + picture * (0.7 / 128)) * sensor.standard_normal(picture.shape)
            frames.append(as_bytes(picture))
        return frames


def middle_pair(frames: list[Array], truth: Array) -> Pair:
    """The two frames in the middle, with the others as their neighbours."""
    return pair_among(frames, len(frames) // 2 - 1, truth)


def as_bytes(picture: Array) -> Array:
    return np.rint(picture).clip(0, 255).astype(np.uint8)


def fogged(picture: Array, share: float, random: Random, time: int) -> Array:
    """Uneven fog, which drifts sideways. All frames must be given the same random numbers."""
    height, width = picture.shape[:2]
    wind = int(random.integers(1, 6))
    shape = height, width + wind
    thickness = np.exp(0.3 * clouds(random, shape, 90) + 0.1 * clouds(random, shape, 25))
    beyond = wind * abs(time)  # for the frames outside the pair
    thickness = np.pad(thickness, ((0, 0), (beyond, beyond)), "reflect")[:, beyond + wind * time :]
    clear = (1 - share) ** thickness[:, :width, None]
    return FOG_LEVEL + clear * (picture - FOG_LEVEL)


def _smeared(picture: Array, paths: Array) -> Array:
    """Motion blur: each pixel's mean along its path, which is centred on it. `paths` is (2, h, w), on a coarse grid."""
    from scipy.ndimage import uniform_filter

    height, width = picture.shape[:2]
    steps = min(int(np.ceil(np.abs(paths).max() / 2)), MOST_BLUR_STEPS)
    # Smoothed, so that an object's blur reaches beyond its outline.
    u, v = uniform_filter(paths, (1, 3, 3)).repeat(COARSE, 1).repeat(COARSE, 2)[:, :height, :width]
    y, x = np.indices((height, width))
    pixels, total = picture.reshape(height * width, -1), np.zeros_like(picture)
    for part in np.arange(-steps, steps + 1) / (2 * steps + 1):
        rows, columns = y + np.rint(part * v).astype(int), x + np.rint(part * u).astype(int)
        total += pixels.take(np.ravel_multi_index((rows, columns), (height, width), mode="clip"), axis=0)
    return total / (2 * steps + 1)
