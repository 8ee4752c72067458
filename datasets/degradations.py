"""Seeded damage to frames, and the dataset that applies it to any other."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from pelbench import InputError, Pair, Sequence, dataset, plugins
from pelbench.core.types import Array
from pelbench.imaging.colour import to_255
from pelbench.imaging.levels import on_one_scale
from pelbench.plugins.parameters import resolve

Fraction = Annotated[float, Field(ge=0, le=1)]


def degrade(
    frame: Array,
    seed: int | tuple[int, ...] = 0,
    *,
    blur: float = 0,
    gain: float = 1,
    flash: float = 0,
    gaussian: float = 0,
    patches: float = 0,
    patch_size: int = 8,
    impulse: float = 0,
    jpeg: int | None = None,
) -> Array:
    """A damaged copy of a frame, in the order of the parameters. It is uint8 if the frame is, and otherwise uint16."""
    # A stream each, so that adding one kind of damage does not move another.
    noise, blots, specks = np.random.default_rng(seed).spawn(3)
    (picture,) = to_255([frame])
    if blur:
        from scipy.ndimage import gaussian_filter

        picture = gaussian_filter(picture, blur, mode="nearest", axes=(0, 1))
    picture = picture * gain + flash
    if gaussian:
        picture += gaussian * noise.standard_normal(picture.shape, np.float32)
    if patches:
        picture[_patch_mask(picture.shape[:2], patches, patch_size, blots)] = 0
    if impulse:
        draw = specks.random(picture.shape[:2])
        picture[draw < impulse] = 255
        picture[draw < impulse / 2] = 0
    picture = picture.clip(0, 255)
    if jpeg is not None:
        picture = _through_jpeg(np.rint(picture).astype(np.uint8), jpeg).astype(np.float32)
    return np.rint(picture).astype(np.uint8) if frame.dtype == np.uint8 else np.rint(picture * 257).astype(np.uint16)


def _patch_mask(shape: tuple[int, ...], fraction: float, size: int, random: np.random.Generator) -> Array:
    mask, covered = np.zeros(shape, bool), 0
    while covered < fraction * mask.size:
        top, left = random.integers(1 - size, shape)
        patch = mask[max(top, 0) : top + size, max(left, 0) : left + size]
        covered += patch.size - int(np.count_nonzero(patch))
        patch[:] = True
    return mask


def _through_jpeg(picture: Array, quality: int) -> Array:
    import imageio.v3 as iio

    coded = iio.imwrite("<bytes>", picture, plugin="pillow", extension=".jpg", quality=quality)
    return iio.imread(coded, plugin="pillow")


@dataset(
    opt_in=True,
    track="damage",
    # For robustness curves: each parameter's axis, its harmless value, and its severities.
    troubles={
        "flash": ("Flash (levels)", 0, (5, 15, 40, 80)),
        "gain": ("Gain (factor)", 1, (1.1, 1.25, 1.5, 2)),
        "impulse": ("Impulse noise (fraction)", 0, (0.03, 0.1, 0.25, 0.5)),
        "gaussian": ("Gaussian noise (levels)", 0, (5, 15, 30, 60)),
        "patches": ("Patches (fraction)", 0, (0.03, 0.1, 0.25, 0.5)),
        "blur": ("Blur (px)", 0, (0.7, 1.5, 3, 5)),
        "jpeg": ("JPEG (quality)", 100, (50, 20, 8, 3)),
    },
)
def degraded(
    *,
    source: str | dict[str, Any],
    seed: NonNegativeInt = 0,
    frame: Literal["second", "first", "both"] = "second",
    blur: Annotated[float, Field(ge=0, le=100)] = 0,
    gain: NonNegativeFloat = 1,
    flash: float = 0,
    gaussian: NonNegativeFloat = 0,
    patches: Fraction = 0,
    patch_size: PositiveInt = 8,
    impulse: Fraction = 0,
    jpeg: Annotated[int, Field(ge=1, le=100)] | None = None,
) -> list[Sequence]:
    """Any other dataset with noise, blur or other damage added to its frames.

    The sequences keep their names and their true flow, but lose their true middle frame. The damage is applied in the
    order of the parameters, and each frame gets its own noise.

    source: a dataset's name, or its name and parameters, as in `{dataset: scenes, speed: 4}`.
    seed: chooses the noise and the places of the patches.
    frame: which frame of each pair is damaged. `both` includes the neighbouring frames.
    blur: the standard deviation of a Gaussian blur, in pixels.
    gain: the factor by which the brightness is multiplied.
    flash: the grey levels that are then added to it.
    gaussian: the standard deviation of Gaussian noise, in grey levels.
    patches: the fraction of the frame that black squares cover.
    patch_size: the side of those squares, in pixels.
    impulse: the fraction of pixels that turn black or white (salt-and-pepper noise).
    jpeg: compress the frame as a JPEG of this quality, from 1 to 100.
    """
    given: dict[str, Any] = {"dataset": source} if isinstance(source, str) else dict(source)
    if "dataset" not in given:
        raise InputError(f"degraded: source={source!r} needs the key 'dataset'")
    plugin = plugins.load("dataset", given.pop("dataset"))
    severities: dict[str, Any] = {"blur": blur, "gain": gain, "flash": flash, "gaussian": gaussian, "patches": patches}
    severities |= {"patch_size": patch_size, "impulse": impulse, "jpeg": jpeg}

    def pairs(sequence: Sequence) -> Iterator[Pair]:
        for number, pair in enumerate(on_one_scale(plugin.name, sequence).pairs()):
            frames, first = [*pair.before, pair.first, pair.second, *pair.after], len(pair.before)
            for index in {"first": [first], "second": [first + 1], "both": range(len(frames))}[frame]:
                key = seed, zlib.crc32(sequence.name.encode()), number, (index - first) % 2**16
                frames[index] = degrade(frames[index], key, **severities)
            before, after = tuple(frames[:first]), tuple(frames[first + 2 :])
            # The frame half way through a flash or a scratch has no true value.
            yield replace(pair, first=frames[first], second=frames[first + 1], before=before, after=after, middle=None)

    return [
        replace(each, pairs=partial(pairs, each), submission=()) for each in plugin.function(**resolve(plugin, given))
    ]
