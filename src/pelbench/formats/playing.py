"""How a clip is meant to be shown: its rate, and how its samples make colours."""

from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.decoding import decode, is_rgb, is_video, open_video
from pelbench.formats.frames import Frames
from pelbench.formats.pictures import FULL_RANGE, Picture, matrix_of

_UNSTATED, _BT601 = 0, 6  # FFmpeg's codes, of a range and of a matrix


class Playing(NamedTuple):
    """The tags are PyAV's. By default they are those of RGB pictures that have become full-range BT.601."""

    rate: Fraction = Fraction(30)
    color_range: int = FULL_RANGE
    colorspace: int = _BT601
    other_tags: dict[str, Any] = {}  # noqa: RUF012

    def shown(self, picture: Picture) -> Array:
        """Grey or RGB as a player shows it."""
        return picture.rgb(matrix_of(self.colorspace, self.color_range))


def playing_of(frames: Frames) -> Playing:
    """A video's own; for images, 30 frames a second."""
    if len(frames.files) == 1 and not frames.format.startswith("raw") and is_video(frames.files[0]):
        with suppress(InputError):  # an animation that Pillow reads and FFmpeg does not
            return _of_video(frames.files[0])
    return Playing(color_range=_UNSTATED if frames.picture(0).chroma else FULL_RANGE)


def _of_video(path: Path) -> Playing:
    with open_video(path) as stream:
        rate, aspect = stream.guessed_rate or Playing().rate, stream.sample_aspect_ratio
    frame = next(decode(path))
    tags = {"sample_aspect_ratio": 1 / aspect if frame.rotation % 180 else aspect} if aspect else {}
    if is_rgb(frame.format):
        return Playing(rate, other_tags=tags)
    tags |= {"color_primaries": frame.color_primaries, "color_trc": frame.color_trc}
    usual_range = FULL_RANGE if frame.format.name.startswith(("gray", "ya", "yuvj")) else _UNSTATED
    return Playing(rate, frame.color_range or usual_range, frame.colorspace or _BT601, tags)
