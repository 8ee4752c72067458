"""Generated data for each track. Every scene is drawn independently, from the seed and its own number."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from pelbench import Pair, Sequence, dataset
from pelbench.coding.compensation import luma_bytes
from pelbench.errors import check_names
from pelbench.imaging.homography import homography_flow, within_frame

from .corruptions import CORRUPTIONS, corrupted
from .filming import Camera, middle_pair
from .layers import bundled, placed
from .listing import positions_of, prediction_pairs
from .particles import FLOWS, particle_pair
from .staging import HALF, SIZE, camera_move, clutter, gallery, street
from .surfaces import PHOTOGRAPHS, Random, log_uniform

# The truth is rounded to this, in pixels, since its last bits differ from one processor to another.
TRUTH_STEP = 2**-12
# Steady motion cannot go on for ever: things would pass through the camera, and the sooner the faster they are.
Neighbours = Annotated[int, Field(ge=0, le=3)]
NeighboursIfFast = Annotated[int, Field(ge=0, le=1)]


@dataset(label="Generated small motion", built_in=True, track="small motion", split="test")
def generated_small(*, seed: NonNegativeInt = 0, count: PositiveInt = 24, neighbours: Neighbours = 0) -> list[Sequence]:
    """Random rendered scenes in which objects and the camera move by a few pixels.

    Objects stand at several depths before a wall and a floor. Some bend, some are thin or tiny, and some surfaces are
    flat or overexposed. Shading drifts over them, and the camera adds a little blur and noise.

    seed: chooses the random scenes. Another seed gives new ones.
    count: the number of scenes. A larger count adds scenes and leaves the earlier ones as they are.
    neighbours: how many more frames to give on each side of the pair. The pair and its truth stay the same.
    """
    return _sequences("small", _small, ["scene"], seed, count, neighbours)


@dataset(label="Generated large motion", built_in=True, track="large motion", split="test")
def generated_large(
    *, seed: NonNegativeInt = 0, count: PositiveInt = 24, neighbours: NeighboursIfFast = 0
) -> list[Sequence]:
    """Random rendered scenes with motion of tens of pixels: fast figures, and streets seen from a car.

    The `action` scenes have objects and figures with swinging limbs, often with motion blur or fog. In the `street`
    scenes much of the view leaves the frame, and those pixels are not scored.

    seed: chooses the random scenes. Another seed gives new ones.
    count: the number of scenes. A larger count adds scenes and leaves the earlier ones as they are.
    neighbours: how many more frames to give on each side of the pair. The pair and its truth stay the same.
    """
    return _sequences("large", _large, ["action", "street"], seed, count, neighbours)


@dataset(label="Generated damage", built_in=True, track="damage", split="test", paper="oei2026")
def generated_damage(
    *, seed: NonNegativeInt = 0, count: PositiveInt = 24, corruption: str = "mixed", neighbours: Neighbours = 0
) -> list[Sequence]:
    """Random rendered scenes with small motion, each under one of 24 corruptions, such as noise, blur or snow.

    The ground truth is always the motion of the clean scene. Sequences with the same number, such as `snow-18` and
    `clean-18`, show the same scene.

    Twenty corruptions affect both frames. They are the kinds in RobustSpring (Oei and others, 2026), but their code and
    strengths are this project's, so do not compare the figures with that benchmark's. They are brightness, contrast,
    saturate, defocus-blur, gaussian-blur, glass-blur, motion-blur, zoom-blur, gaussian-noise, impulse-noise,
    shot-noise, speckle-noise, pixelate, jpeg, elastic, spatter, frost, snow, rain and fog.

    The other four are those of `foreman-boston`, and affect only the second frame: boltz-flash, boltz-noise,
    boltz-patches and boltz-altered.

    seed: chooses the random scenes. Another seed gives new ones.
    count: the number of scenes. A larger count adds scenes and leaves the earlier ones as they are.
    neighbours: how many more frames to give on each side of the pair. The pair and its truth stay the same.
    corruption: `mixed` takes the corruptions in turn, `clean` takes none, and a name such as `snow` puts every scene
        under that one.
    """
    check_names("corruption", [corruption], ["mixed", "clean", *CORRUPTIONS])
    return _sequences(
        "damage", _damage, list(CORRUPTIONS) if corruption == "mixed" else [corruption], seed, count, neighbours
    )


@dataset(label="Generated camera motion", built_in=True, track="camera motion", split="test")
def generated_camera(
    *, seed: NonNegativeInt = 0, count: PositiveInt = 24, neighbours: NeighboursIfFast = 0
) -> list[Sequence]:
    """Random views of a flat wall from a moving camera. The task is to find the camera's motion alone.

    The move ranges from a few pixels to a turn of 50 degrees and a zoom of 1.6, with perspective. The focus and the
    exposure may change too. In the group `still` nothing else moves. In the group `objects`, two to five objects move
    on their own, and a method should ignore them: the ground truth is the camera's homography at every pixel that stays
    in the frame, even on those objects.

    seed: chooses the random scenes. Another seed gives new ones.
    count: the number of scenes. A larger count adds scenes and leaves the earlier ones as they are.
    neighbours: how many more frames to give on each side of the pair. The pair and its truth stay the same.
    """
    sequences = _sequences("camera", _camera, ["still", "objects"], seed, count, neighbours)
    return [replace(each, group=each.name.partition("-")[0]) for each in sequences]


@dataset(label="Generated particles", built_in=True, track="fluids", split="test")
def generated_particles(
    *, seed: NonNegativeInt = 0, count: PositiveInt = 24, faults: bool = True, neighbours: Neighbours = 0
) -> list[Sequence]:
    """Rendered images of particles in random fluid flows: turbulence, vortices, a jet or a channel.

    They have the faults of a laboratory. One laser pulse is 5% to 30% weaker than the other, and its beam has another
    profile. Between the frames, 5% to 25% of the particles leave the sheet of light, and as many enter it. The
    particles are spread unevenly, and there is stray light and noise of up to 5 grey levels. These faults change the
    order of the methods a lot, so expect another ranking than on the ideal images of `piv`.

    seed: chooses the random scenes. Another seed gives new ones.
    count: the number of scenes. A larger count adds scenes and leaves the earlier ones as they are.
    neighbours: how many more frames to give on each side of the pair. The pair and its truth stay the same.
    faults: false gives ideal images, without those faults.
    """
    sequences = _sequences("particles", partial(particle_pair, faults=faults), list(FLOWS), seed, count, neighbours)
    return [replace(each, files=()) for each in sequences]


@dataset(label="Generated clips", built_in=True, supplements=True, track="coding", ranked_by="bd-rate")
def generated_clips(*, seed: NonNegativeInt = 0, count: PositiveInt = 16) -> list[Sequence]:
    """Random rendered clips of three frames, which give the coding track more independent scenes.

    They look like the `action` scenes of `generated-large`, but move more slowly. They have no ground truth.

    seed: chooses the random scenes. Another seed gives new ones.
    count: the number of clips.
    """
    predicted, files = range(1, 3), tuple(map(bundled, PHOTOGRAPHS))

    def pairs(number: int) -> Iterator[Pair]:
        random = _random("clips", number, seed)
        camera = Camera(
            shutter=random.uniform(0, 0.5), defocus=(random.uniform(0, 0.6),) * 2, noise=random.uniform(1, 3)
        )
        scene = clutter(random, log_uniform(random, 1.5, 15), figures=int(random.integers(0, 3)))
        frames = luma_bytes(*camera.frames(scene, random, predicted.stop))
        return prediction_pairs(frames.__getitem__, len(frames), predicted)

    sizes: dict[str, Any] = {
        "length": len(predicted),
        "pixels": SIZE[0] * SIZE[1],
        "positions": positions_of(predicted),
    }
    return [Sequence(f"clip-{number:02}", partial(pairs, number), files, **sizes) for number in range(1, count + 1)]


def with_rounded_truth(pair: Pair) -> Pair:
    assert pair.truth is not None
    return replace(pair, truth=np.rint(pair.truth / TRUTH_STEP) * TRUTH_STEP + 0.0)  # adding 0 turns -0 into 0


def _random(stream: str, number: int, seed: int) -> Random:
    """`stream` keeps one dataset's random numbers apart from another's."""
    return np.random.default_rng((zlib.crc32(stream.encode()), number, seed))


def _sequences(
    stream: str, draw: Callable[[Random, str, int], Pair], kinds: list[str], seed: int, count: int, neighbours: int
) -> list[Sequence]:
    """Sequences of each kind in turn."""

    def pairs(kind: str, number: int) -> Iterator[Pair]:
        yield with_rounded_truth(draw(_random(stream, number, seed), kind, neighbours))

    files = tuple(map(bundled, PHOTOGRAPHS))
    return [
        Sequence(f"{kind}-{number:02}", partial(pairs, kind, number), files, pixels=SIZE[0] * SIZE[1])
        for number, kind in enumerate(islice(cycle(kinds), count), 1)
    ]


def _small(random: Random, kind: str, neighbours: int) -> Pair:
    """A good camera in steady light."""
    exposure, defocus = random.uniform(0.7, 1.4), random.uniform(0, 0.6)
    camera = Camera(
        fog=random.uniform(0.1, 0.3) if random.random() < 0.1 else 0,
        defocus=(defocus, defocus),
        exposure=(exposure, exposure * random.normal(1, 0.003)),
        vignette=random.uniform(0, 0.2),
        noise=log_uniform(random, 0.5, 2),
    )
    return camera.pair(clutter(random, log_uniform(random, 2.5, 12)), random, neighbours)


def _large(random: Random, kind: str, neighbours: int) -> Pair:
    exposure, defocus = random.uniform(0.6, 1.5), random.uniform(0, 0.8)
    camera = Camera(
        defocus=(defocus, defocus),
        exposure=(exposure, exposure * random.normal(1, 0.03)),
        vignette=random.uniform(0, 0.3),
        noise=log_uniform(random, 0.7, 3),
    )
    if kind == "street":
        return _without_leaving_pixels(camera.pair(street(random), random, neighbours))
    if random.random() < 0.7:
        camera = replace(camera, shutter=random.uniform(0.15, 0.5))
    if random.random() < 0.4:
        camera = replace(camera, fog=random.uniform(0.2, 0.6))
    scene = clutter(random, log_uniform(random, 9, 55), figures=int(random.integers(1, 3)))
    return camera.pair(scene, random, neighbours)


def _without_leaving_pixels(pair: Pair) -> Pair:
    """A third of so narrow a view of a street leaves the frame, and guesses there would decide the mean error."""
    assert pair.truth is not None
    return replace(pair, truth=within_frame(pair.truth))


def _damage(random: Random, corruption: str, neighbours: int) -> Pair:
    pair = _small(random, "scene", neighbours)
    if corruption == "clean":
        return pair
    seed = int(random.integers(2**32))
    clean = enumerate((*pair.before, pair.first, pair.second, *pair.after), -neighbours)
    frames = [corrupted(frame, corruption, seed, time) for time, frame in clean]
    assert pair.truth is not None
    return replace(middle_pair(frames, pair.truth), regions=pair.regions)


def _camera(random: Random, kind: str, neighbours: int) -> Pair:
    """The focus and the exposure may change between the two views."""
    move = camera_move(random)
    scene = gallery(random, move, objects=int(random.integers(2, 6)) if kind == "objects" else 0)
    exposure, defocus = random.uniform(0.8, 1.4), random.uniform(0.3, 0.7)
    camera = Camera(
        fog=random.uniform(0.2, 0.5) if random.random() < 0.15 else 0,
        defocus=(defocus, random.uniform(1, 2) if random.random() < 0.25 else defocus),
        exposure=(exposure, exposure * (random.uniform(0.6, 1.3) if random.random() < 0.25 else 1)),
        vignette=random.uniform(0, 0.3),
        noise=log_uniform(random, 0.7, 4),
    )
    from_centre = placed(*(HALF - 0.5))
    homography = from_centre @ move(1) @ np.linalg.inv(from_centre @ move(0))
    return middle_pair(camera.frames(scene, random, neighbours=neighbours), homography_flow(homography, SIZE[::-1]))
