"""How a clip is meant to be shown: its rate, and how its samples make colours."""

from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.decoding import decode, is_video, open_video
from pelbench.formats.frames import Frames
from pelbench.formats.yuv import FULL_RANGE, Matrix, Planes, matrix_of

_LIMITED_RANGE, _BT601 = 1, 6  # FFmpeg's codes
_UNTURNED = (0, 180, -180)


class Playing(NamedTuple):
    """The tags are PyAV's. By default they are those of RGB pictures that have become full-range BT.601."""

    rate: Fraction = Fraction(30)
    tags: tuple[tuple[str, Any], ...] = (("color_range", FULL_RANGE), ("colorspace", _BT601))

    @property
    def matrix(self) -> Matrix:
        tags = dict(self.tags)
        return matrix_of(tags.get("colorspace", 0), tags.get("color_range", 0))

    def shown(self, picture: Array | Planes) -> Array:
        """Grey or RGB as a player shows it."""
        return picture.rgb(self.matrix) if isinstance(picture, Planes) else picture


def playing_of(frames: Frames | None, rate: float | None = None) -> Playing:
    """A video's own; for images, 30 frames a second. `rate` replaces the rate."""
    found = Playing()
    if frames is not None:
        is_yuv = isinstance(first := frames.picture(0), Planes)
        if len(frames.files) == 1 and not frames.format.startswith("raw") and is_video(frames.files[0]):
            with suppress(InputError):  # an animation that Pillow reads and FFmpeg does not
                found = _of_video(frames.files[0], is_yuv)
        elif isinstance(first, Planes) and first.chroma:
            found = Playing(tags=())
    return found._replace(rate=Fraction(rate).limit_denominator(1001)) if rate else found


def _of_video(path: Path, is_yuv: bool) -> Playing:
    with open_video(path) as stream:
        rate, aspect = stream.guessed_rate or Playing().rate, stream.sample_aspect_ratio
    frame, tags = next(decode(path)), dict(Playing().tags)
    if is_yuv:
        tags = {
            name: int(getattr(frame, name)) for name in ("color_range", "colorspace", "color_primaries", "color_trc")
        }
        if frame.format.name.startswith(("gray", "ya", "yuvj")) and tags["color_range"] != _LIMITED_RANGE:
            tags["color_range"] = FULL_RANGE
    if aspect:
        tags["sample_aspect_ratio"] = aspect if frame.rotation in _UNTURNED else 1 / aspect
    return Playing(rate, tuple((name, value) for name, value in tags.items() if value))
