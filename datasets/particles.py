"""Particle images of random fluid flows, with the faults of a laboratory."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pelbench import Pair
from pelbench.core.types import Array

from .filming import as_bytes, middle_pair
from .staging import SIZE
from .surfaces import Random, clouds, direction, log_uniform

MARGIN = 16  # pixels of fluid around the frame, from which particles come in
SHAPE = SIZE[1] + 2 * MARGIN, SIZE[0] + 2 * MARGIN
REACH = 4  # pixels, to each side, that a particle lights
SENSITIVE = 0.5  # the share of a pixel's side that senses light


class Seeding(NamedTuple):
    density: float  # particles to the pixel
    diameter: float  # of a particle's image, in pixels
    peak: float  # grey levels


def _swirl(stream: Array) -> Array:
    """The (2, H, W) flow along the contours of a stream function, which neither gathers nor spreads the fluid."""
    down, across = np.gradient(stream)
    flow = np.stack([down, -across])
    return flow / np.hypot(*flow).mean()


def _turbulence(random: Random) -> Array:
    """Eddies of all sizes and directions, whose energy falls with their size until viscosity ends them."""
    side = 512  # of a periodic square that is larger than the frame
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    largest, smallest, steepness = log_uniform(random, 100, 300), random.uniform(15, 24), random.uniform(2.4, 2.8)
    spectrum = np.hypot(frequency, 1 / largest) ** -steepness * np.exp(-((frequency * smallest) ** 2) / 2)
    stream = np.fft.irfft2(np.fft.rfft2(random.standard_normal((side, side))) * spectrum)
    return _swirl(stream[: SHAPE[0], : SHAPE[1]])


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
    """A smooth flow between two walls, beside which it is slow or turns back, as behind a step."""
    y, x = np.indices(SHAPE)
    centre = SHAPE[0] * random.uniform(0.3, 0.7) + random.normal(0, 0.05) * (x - SHAPE[1] / 2)
    across = (y - centre) / random.uniform(40, 80)
    return _swirl(np.tanh(across) - random.uniform(0, 0.25) * across)


# Each gives a (2, H, W) flow whose mean speed is near 1.
FLOWS: dict[str, Callable[[Random], Array]] = {
    "turbulence": _turbulence,
    "vortices": _vortices,
    "jet": _jet,
    "channel": _channel,
}


def particle_pair(random: Random, kind: str, neighbours: int = 0, *, faults: bool) -> Pair:
    """A random flow of one kind. Its speeds and eddies, and the particles, span those of the dataset `piv`."""
    flow = FLOWS[kind](random)
    if kind in ("vortices", "jet"):
        flow += random.uniform(0.6, 1.5) * _turbulence(random)
    flow *= random.uniform(0.8, 2.1) / np.hypot(*flow).mean()
    flow += random.uniform(0, 0.3) * direction(random)[:, None, None]

    is_crowded = random.random() < 0.25  # with faint particles, which overlap
    density = random.uniform(0.15, 0.3) if is_crowded else random.uniform(0.05, 0.1)
    diameter = random.uniform(2.5, 3.5) if is_crowded else random.uniform(1.4, 3.2)
    peak = random.uniform(30, 55) if is_crowded else 400 / diameter
    return recorded(random, flow, Seeding(density, diameter, peak), faults, neighbours)


def recorded(random: Random, flow: Array, seeding: Seeding, faults: bool, neighbours: int = 0) -> Pair:
    """Pictures of particles in a steady (2, *SHAPE) flow. One at p in the first is at p + truth(p) in the second."""
    count = int(seeding.density * SHAPE[0] * SHAPE[1])
    places = random.uniform((0, 0), SHAPE, (count, 2)).T  # rows and columns
    diameters = seeding.diameter * random.uniform(0.9, 1.1, count)
    peaks = seeding.peak * random.uniform(0.85, 1.15, count)
    # Each frame with the one from which its particles come. The neighbours are last, so they change nothing else.
    steps = [(1, 0), *(each for far in range(neighbours) for each in ((-far - 1, -far), (far + 2, far + 1)))]
    if faults:
        pictures = _in_a_laboratory(random, flow, steps, places, diameters, peaks)
    else:
        tracks = {0: places}
        for time, source in steps:
            tracks[time] = _carried(flow, tracks[source], time - source)
        pictures = {time: _drawn(each, diameters, peaks) for time, each in tracks.items()}
    truth = np.moveaxis(flow[:, MARGIN:-MARGIN, MARGIN:-MARGIN], 0, 2).astype(np.float32, order="C")
    return middle_pair([as_bytes(pictures[time]) for time in sorted(pictures)], truth)


def _carried(flow: Array, places: Array, way: int) -> Array:
    """Where particles are a frame later (1), or were a frame earlier (-1)."""
    from scipy.ndimage import map_coordinates

    found = places
    for _ in range(1 if way > 0 else 6):  # backwards, the vector that counts is that at the place which is sought
        found = places + way * np.array([map_coordinates(each, found, mode="nearest") for each in flow[::-1]])
    return found


def _in_a_laboratory(
    random: Random, flow: Array, steps: list[tuple[int, int]], places: Array, diameters: Array, peaks: Array
) -> dict[int, Array]:
    # Uneven seeding: in places, as few as a fifth of the particles are left.
    share = 1 - random.uniform(0.1, 0.35) * (1 + clouds(random, SHAPE, 50))
    present = random.random(len(peaks)) < share[tuple(places.astype(int))].clip(0.2, 1)
    tracks, diameters, peaks = {0: places[:, present]}, diameters[present], peaks[present]
    peaks = peaks * 1.4 * np.exp(-(random.uniform(-1, 1, len(peaks)) ** 2))  # the sheet is dimmer at its faces
    fates, loss = random.random(len(peaks)), random.uniform(0.05, 0.25)

    def move(time: int, source: int, fates: Array) -> None:
        """Loss out of the plane: for each particle that leaves the sheet, another enters it somewhere else."""
        moved, lost = _carried(flow, tracks[source], time - source), np.flatnonzero(fates < loss)
        moved[:, lost] = moved[:, random.permutation(lost)] + random.normal(0, 4, (2, len(lost)))
        tracks[time] = moved

    move(*steps[0], fates)
    glow = random.uniform(5, 15) * np.exp(0.3 * clouds(random, SIZE[::-1], 100))
    # Unequal pulses: every second one is weaker, and its beam has another profile.
    weak, beam = random.integers(2), random.uniform(0.7, 0.95) * np.exp(0.05 * clouds(random, SIZE[::-1], 150))
    noise = random.uniform(1, 5)

    def picture(time: int) -> Array:
        light = (_drawn(tracks[time], diameters, peaks) + glow) * (beam if time % 2 == weak else 1)
        return light + random.normal(0, noise, light.shape)

    pictures = {0: picture(0), 1: picture(1)}
    for time, source in steps[1:]:
        move(time, source, random.random(len(peaks)))
        pictures[time] = picture(time)
    return pictures


def _drawn(places: Array, diameters: Array, peaks: Array) -> Array:
    """Gaussian spots, each four sigmas across, averaged over the part of every pixel that senses light."""
    from scipy.special import ndtr

    width, height = SIZE
    places, sigmas = places - MARGIN, diameters[:, None] / 4
    pixels = np.rint(places).astype(int)[..., None] + np.arange(-REACH, REACH + 1)  # (2, particles, side)
    offsets = pixels - places[..., None]
    caught = ndtr((offsets + SENSITIVE / 2) / sigmas) - ndtr((offsets - SENSITIVE / 2) / sigmas)
    profiles = np.sqrt(2 * np.pi) * sigmas / SENSITIVE * caught
    profiles *= (pixels >= 0) & (pixels < np.array([height, width])[:, None, None])
    light = peaks[:, None, None] * profiles[0][:, :, None] * profiles[1][:, None, :]
    indices = np.ravel_multi_index((pixels[0][:, :, None], pixels[1][:, None, :]), (height, width), mode="clip")
    return np.bincount(indices.ravel(), light.ravel(), height * width).reshape(height, width)
