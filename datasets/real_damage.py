"""Real photographs for the damage track: under our corruptions, or with faults of their own."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np

from pelbench import Pair, Sequence, dataset
from pelbench.core.types import Array
from pelbench.imaging.colour import luma
from pelbench.imaging.homography import within_frame

from .corruptions import CORRUPTIONS, corrupted
from .stereo import DAMAGED, names_in, stereo_pairs
from .surfaces import Random, direction

WIDTH, HEIGHT = 208, 144
SCENES_EACH = 3
LONGEST = 15  # pixels, which 90% of a crop's vectors do not exceed
LEAST_KNOWN = 1 / 3  # of the pixels
LEAST_TEXTURE = 2  # grey levels from a pixel to the next, on average


@dataset(label="Real damage", paper="scharstein2014,schops2017,oei2026", track="damage", split="test")
def real_damage() -> list[Sequence]:
    """Crops of real photographs, three under each of 24 corruptions, and four pairs that are really dark or dazzled.

    The corruptions are those of `generated-damage`, at the same strengths. The crops, of 208x144 pixels, come from 22
    scenes of `stereo` and `eth3d`, and are named CORRUPTION-SCENE. Each lies at a random place that has texture and
    ground truth. The second frame's crop is shifted, as by a turn of the camera, so that the motion is small and not
    only horizontal. Pixels that leave the crop are not scored.

    The four other pairs are ETH3D's `electro_3l`, `electro_3s`, `playground_2l` and `playground_2s`, whole and
    unchanged. They show two scenes.
    """
    colour = [("stereo", name) for name in names_in("stereo") if name != "PianoL"]
    grey = [("eth3d", name) for name in names_in("eth3d") if name not in DAMAGED]
    scenes = cycle([scene for both in zip(colour, grey, strict=True) for scene in both])
    sources = {each.name: each for folder in ("stereo", "eth3d") for each in stereo_pairs(folder)}
    sequences = []
    for corruption in CORRUPTIONS:
        chosen = [next(scenes) for _ in range(SCENES_EACH)]
        if corruption == "saturate":  # which leaves a grey picture as it is
            chosen = colour[-SCENES_EACH:]
        for folder, name in chosen:
            if name in sources:
                pairs = partial(_pairs, sources[name], corruption)
                crop = replace(sources[name], name=f"{corruption}-{name}", pairs=pairs, pixels=WIDTH * HEIGHT)
                sequences.append(replace(crop, scene=f"{folder}/{name}"))
    return sequences + [sources[name] for name in DAMAGED if name in sources]


def _pairs(source: Sequence, corruption: str) -> Iterator[Pair]:
    seed = zlib.crc32(f"{corruption}-{source.name}".encode())
    (whole,) = source.pairs()
    crop = _crop(whole, np.random.default_rng(seed))
    first, second = (corrupted(frame, corruption, seed, time) for time, frame in enumerate((crop.first, crop.second)))
    yield replace(crop, first=first, second=second)


def _crop(pair: Pair, random: Random) -> Pair:
    """The first random place that suits. Only the clean frame and the truth decide."""
    assert pair.truth is not None
    room = np.array(pair.first.shape[1::-1]) - (WIDTH, HEIGHT)
    pan = np.rint(random.uniform(3, 7) * direction(random))
    for corner in random.integers(0, room + 1, (1000, 2)):
        truth = _cut(pair.truth, corner)
        known = truth[~np.isnan(truth[..., 0])]
        texture = np.abs(np.diff(luma(_cut(pair.first, corner)))).mean()
        if len(known) < LEAST_KNOWN * WIDTH * HEIGHT or texture < LEAST_TEXTURE:
            continue
        shift = (np.rint(np.median(known, axis=0)) - pan).astype(int)
        is_inside = (corner + shift >= 0).all() and (corner + shift <= room).all()
        if is_inside and np.percentile(np.hypot(*(known - shift).T), 90) <= LONGEST:
            regions = {name: _cut(mask, corner) for name, mask in pair.regions.items()}
            frames = _cut(pair.first, corner), _cut(pair.second, corner + shift)
            return Pair(*frames, within_frame(truth - shift), regions=regions)
    raise AssertionError("every one of the pinned pairs has such a place")


def _cut(array: Array, corner: Array) -> Array:
    return array[corner[1] : corner[1] + HEIGHT, corner[0] : corner[0] + WIDTH]
