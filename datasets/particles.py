"""Particle images of random fluid flows, with the faults of a laboratory."""

from collections.abc import Callable

import numpy as np

from pelbench import Pair
from pelbench.types import Array

from .filming import as_bytes
from .staging import SIZE
from .surfaces import Random, clouds, direction, log_uniform

MARGIN = 16  # pixels of fluid around the frame, from which particles come in
SHAPE = SIZE[1] + 2 * MARGIN, SIZE[0] + 2 * MARGIN
REACH = 4  # pixels, to each side, that a particle lights


def _swirl(stream: Array) -> Array:
    """The (2, H, W) flow along the contours of a stream function, which neither gathers nor spreads the fluid."""
    down, across = np.gradient(stream)
    flow = np.stack([down, -across])
    return flow / np.hypot(*flow).mean()


def _turbulence(random: Random) -> Array:
    """Eddies of all sizes, the small ones slower."""
    sizes, steepness = random.uniform(8, 14) * 2.0 ** np.arange(4), random.uniform(1.2, 1.6)
    return _swirl(np.sum([size**steepness * clouds(random, SHAPE, size) for size in sizes], axis=0))


def _vortices(random: Random) -> Array:
    """A few whirls, each with a core that turns as a solid."""
    y, x = np.indices(SHAPE)
    stream = np.zeros(SHAPE)
    for _ in range(random.integers(4, 12)):
        top, left = random.uniform((0, 0), SHAPE)
        core = log_uniform(random, 6, 30)
        stream += random.choice([-1, 1]) * core * np.log(core**2 + (x - left) ** 2 + (y - top) ** 2)
    return _swirl(stream)


def _jet(random: Random) -> Array:
    """A fast, winding stream through fluid that is nearly at rest."""
    y, x = np.indices(SHAPE)
    centre = SHAPE[0] / 2 + random.uniform(-40, 40) + random.uniform(0, 15) * clouds(random, (1, SHAPE[1]), 70)
    return _swirl(np.tanh((y - centre + random.normal(0, 0.2) * (x - SHAPE[1] / 2)) / random.uniform(25, 60)))


def _channel(random: Random) -> Array:
    """Fast in the middle and slow at the walls."""
    across = np.linspace(-1, 1, SHAPE[0])[:, None]
    flow = np.zeros((2, *SHAPE))
    flow[0] = 1.3 * (1 - np.abs(across) ** random.uniform(2, 6))
    return flow


# Each gives a (2, H, W) flow whose mean speed is near 1.
FLOWS: dict[str, Callable[[Random], Array]] = {
    "turbulence": _turbulence,
    "vortices": _vortices,
    "jet": _jet,
    "channel": _channel,
}


def particle_pair(random: Random, kind: str, faults: bool) -> Pair:
    """A particle at p in the first frame is at p + truth(p) in the second, unless it has left the sheet of light."""
    from scipy.ndimage import map_coordinates

    flow = FLOWS[kind](random)
    if kind != "turbulence":  # few real flows are free of eddies
        flow += random.uniform(0.1, 0.8) * _turbulence(random)
    flow *= log_uniform(random, 0.8, 2)
    flow += random.uniform(0, 0.8) * direction(random)[:, None, None]
    count = int(random.uniform(0.04, 0.1) * SHAPE[0] * SHAPE[1])
    places = random.uniform((0, 0), SHAPE, (count, 2)).T  # rows and columns
    moved = places + [map_coordinates(component, places, mode="nearest") for component in flow[::-1]]
    diameters = random.uniform(1.8, 3.5) * random.uniform(0.8, 1.2, count)
    peaks = random.uniform(200, 300) * np.exp(-2 * random.uniform(-1, 1, count) ** 2)  # dimmer at the sheet's faces

    if faults:
        seeding = 1 - random.uniform(0, 0.35) * (1 + clouds(random, SHAPE, 50))
        peaks *= random.random(count) < seeding[tuple(places.astype(int))].clip(0.15, 1)
        # For each particle that leaves the sheet, another enters it somewhere else.
        lost = np.flatnonzero((random.random(count) < random.uniform(0, 0.25)) & (peaks > 0))
        moved[:, lost] = moved[:, random.permutation(lost)] + random.normal(0, 4, (2, len(lost)))
    pictures = [_drawn(each - MARGIN, diameters, peaks) for each in (places, moved)]
    if faults:
        pictures[random.integers(2)] *= random.uniform(0.7, 1)  # the weaker of the laser's two pulses
        glow = random.uniform(5, 15) * np.exp(0.3 * clouds(random, SIZE[::-1], 100))
        noise = random.uniform(1, 5)
        pictures = [picture + glow + random.normal(0, noise, picture.shape) for picture in pictures]
    truth = np.moveaxis(flow[:, MARGIN:-MARGIN, MARGIN:-MARGIN], 0, 2).astype(np.float32, order="C")
    return Pair(as_bytes(pictures[0]), as_bytes(pictures[1]), truth)


def _drawn(places: Array, diameters: Array, peaks: Array) -> Array:
    """Gaussian spots, each four sigmas across, averaged over the area of every pixel."""
    from scipy.special import ndtr

    width, height = SIZE
    sigmas = diameters[:, None] / 4
    pixels = np.rint(places).astype(int)[..., None] + np.arange(-REACH, REACH + 1)  # (2, particles, side)
    offsets = pixels - places[..., None]
    profiles = np.sqrt(2 * np.pi) * sigmas * (ndtr((offsets + 0.5) / sigmas) - ndtr((offsets - 0.5) / sigmas))
    profiles *= (pixels >= 0) & (pixels < np.array([height, width])[:, None, None])
    light = peaks[:, None, None] * profiles[0][:, :, None] * profiles[1][:, None, :]
    indices = np.ravel_multi_index((pixels[0][:, :, None], pixels[1][:, None, :]), (height, width), mode="clip")
    return np.bincount(indices.ravel(), light.ravel(), height * width).reshape(height, width)
