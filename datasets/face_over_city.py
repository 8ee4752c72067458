"""Boltz's test: a face moving left over a background moving right, under five conditions."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import NonNegativeInt

from pelbench import Pair, Sequence, dataset, read_frames
from pelbench.data.downloads import fetch

from .degradations import degrade
from .layers import Layer, Outline, Scene, Texture, bundled, ellipse, moving, photograph, picture_texture
from .listing import stored_colours

CIF = 352, 288
# The paper gives neither the patches' size nor their number.
CONDITIONS: dict[str, dict[str, Any]] = {
    "original": {},
    "flash": {"flash": 40},
    "noise": {"impulse": 0.1},
    "patches": {"patches": 0.06},
    "altered": {"flash": 5, "impulse": 0.1, "patches": 0.06},
}
Parts = tuple[Texture, Texture, Outline]  # the background, the face and its outline


@dataset(label="Foreman-Boston", paper="boltz2006", track="damage")
def foreman_boston(
    *, seed: NonNegativeInt = 0, face: float = -3.25, background: float = 2.25, headroom: bool = False
) -> list[Sequence]:
    """A face moves left over a city that moves right. The second frame is clean, or damaged in one of four ways.

    This rebuilds the test of Boltz and others from their description, in colour at 352x288. The sequence `original` is
    undamaged, and it alone has a true middle frame. `flash` is 40 grey levels brighter, `noise` has 10% salt-and-pepper
    noise, and `patches` has 6% of its area under black 8x8 squares. `altered` has the noise, the patches and a flash of
    5.

    The paper's view of Boston is not available, and it gives neither the speeds nor the patches' size and number, so
    those are this project's.

    seed: chooses where the noise and the patches fall.
    face: the face's horizontal motion in pixels. Negative is to the left.
    background: the background's horizontal motion in pixels.
    headroom: darken both frames, so that the flash drives no pixel to full white.
    """
    files = tuple(fetch(["clips/foreman_cif.264", "photos/boston.jpg"]).values())
    note = "rebuilt from the paper's description, with another view of Boston"
    return _conditions(partial(_foreman_parts, *files), files, note, seed, face, background, headroom)


@dataset(label="Composite", paper="boltz2006", built_in=True, track="damage")
def composite(
    *, seed: NonNegativeInt = 0, face: float = -3.25, background: float = 2.25, headroom: bool = False
) -> list[Sequence]:
    """A stand-in for Foreman-Boston that needs no download: the same motion and damage, with other photographs.

    seed: chooses where the noise and the patches fall.
    face: the face's horizontal motion in pixels. Negative is to the left.
    background: the background's horizontal motion in pixels.
    headroom: darken both frames, so that the flash drives no pixel to full white.
    """
    files = bundled("motorcycle_left.png"), bundled("astronaut.png")
    note = "synthetic stand-in for Foreman-Boston"
    return _conditions(_bundled_parts, files, note, seed, face, background, headroom)


def _foreman_parts(foreman: Path, boston: Path) -> Parts:
    from PIL import Image

    with Image.open(boston) as image:
        image.draft("RGB", (480, 640))  # decodes at a quarter of the size
        city = np.asarray(image.resize((480, 640), Image.Resampling.LANCZOS))[320:]
    face = picture_texture(stored_colours(read_frames(foreman), 0), centre=(176, 150))
    return picture_texture(city, centre=(230, 160)), face, ellipse(68, 112, centre=(2, 0))


def _bundled_parts() -> Parts:
    face = photograph("astronaut.png", 1.2, centre=(225, 105))
    return photograph("motorcycle_left.png", 0.62), face, ellipse(72, 104)


def _conditions(
    parts: Callable[[], Parts],
    files: tuple[Path, ...],
    note: str,
    seed: int,
    face: float,
    background: float,
    headroom: bool,
) -> list[Sequence]:
    @cache
    def clean() -> tuple[Scene, Pair]:
        back, front, outline = parts()
        scene = Scene(CIF, (Layer(back, moving(background, 0)), Layer(front, moving(face, 0), outline)))
        return scene, scene.pair(middle=False)

    def pairs(condition: str) -> Iterator[Pair]:
        scene, pair = clean()
        middle = None if CONDITIONS[condition] or headroom else scene.frame(0.5)
        if headroom:
            gain = 1 - CONDITIONS["flash"]["flash"] / 255
            pair = replace(pair, first=degrade(pair.first, gain=gain), second=degrade(pair.second, gain=gain))
        yield replace(pair, second=degrade(pair.second, seed, **CONDITIONS[condition]), middle=middle)

    note += "" if headroom else "; its flash saturates the brightest pixels"
    return [Sequence(each, partial(pairs, each), files, note=note, scene="composite") for each in CONDITIONS]
