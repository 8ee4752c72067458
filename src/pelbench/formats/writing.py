"""Writing pictures one at a time, as a video or a folder of images."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench.errors import InputError
from pelbench.files import replacing
from pelbench.formats.decoding import open_local
from pelbench.formats.video import VIDEO_SUFFIXES
from pelbench.formats.yuv import SUBSAMPLING, Planes
from pelbench.types import Array

_CODECS = {".mp4": "libx264", ".mov": "libx264", ".mkv": "libx264", ".y4m": "rawvideo"}
_FULL_RANGE, _BT601 = 2, 6  # FFmpeg's codes
Write = Callable[[Array | Planes], None]


class Playing(NamedTuple):
    """How a video is meant to be shown. The tags say how its samples make colours, under PyAV's names."""

    rate: Fraction = Fraction(30)
    tags: tuple[tuple[str, Any], ...] = (("color_range", _FULL_RANGE), ("colorspace", _BT601))


def playing_of(path: Path, rate: float | None = None) -> Playing:
    """A video's own; for images, 30 frames a second in the full range. `rate` replaces the rate."""
    import av

    found = Playing(tags=()) if path.suffix.lower() == ".yuv" else Playing()
    if path.suffix.lower() in VIDEO_SUFFIXES:
        with (
            suppress(av.FFmpegError, OSError),
            open_local(path) as container,
        ):
            stream: Any = container.streams.best("video")
            names = "color_range", "colorspace", "color_primaries", "color_trc", "sample_aspect_ratio"
            tags = tuple((name, value) for name in names if (value := getattr(stream.codec_context, name)))
            is_rgb = stream.codec_context.format and stream.codec_context.format.is_rgb
            found = Playing(stream.guessed_rate or found.rate, found.tags if is_rgb else tags)
    return found._replace(rate=Fraction(rate).limit_denominator(1001)) if rate else found


def check_video_path(path: Path) -> None:
    if path.suffix and path.suffix.lower() not in _CODECS:
        raise InputError(f"{path}: a video is {', '.join(_CODECS)}; a name without a suffix is a folder of images")
    if not path.suffix and path.is_dir() and any(path.iterdir()):
        raise InputError(f"{path} is not empty, and old pictures would pass for new ones; choose another folder")


@contextmanager
def writing(path: Path, playing: Playing) -> Iterator[Write]:
    """Gives a function that takes uint8 pictures: RGB, by the matrix that the readers use, or planes."""
    import av

    check_video_path(path)
    numbers = count()
    if not path.suffix:
        yield lambda picture: write_image(
            path / f"{next(numbers):06}.png", picture.rgb() if isinstance(picture, Planes) else picture
        )
        return
    with replacing(path) as partial, av.open(str(partial), "w") as container:
        codec = _CODECS[path.suffix.lower()]
        options = {"crf": "16", "preset": "veryfast"} if codec == "libx264" else {}
        stream: Any = container.add_stream(codec, rate=playing.rate, options=options)

        def write(picture: Array | Planes) -> None:
            frame = _video_frame(picture, even=codec == "libx264")
            frame.pts, frame.time_base = next(numbers), 1 / playing.rate
            if frame.pts == 0:
                stream.width, stream.height, stream.pix_fmt = frame.width, frame.height, frame.format.name
                for name, value in playing.tags:
                    setattr(stream.codec_context, name, value)
            elif (frame.width, frame.height) != (stream.width, stream.height):
                raise InputError(f"{path}: the pictures differ in size, so they make no video; name a folder instead")
            container.mux(stream.encode(frame))

        yield write
        container.mux(stream.encode(None))


def write_image(path: Path, picture: Array) -> None:
    from PIL import Image

    with replacing(path) as partial:
        Image.fromarray(picture).save(partial, compress_level=3)


def _video_frame(picture: Array | Planes, *, even: bool) -> Any:
    """H.264 in 4:2:0, which every player shows, needs even sides; so an odd one gains a repeated line."""
    import av

    if not isinstance(picture, Planes):
        picture = _planes_of(picture)
    luma, chroma, steps = picture.luma, picture.chroma, picture.subsampling
    if not chroma:
        chroma, steps = (np.full_like(luma[::2, ::2], 128),) * 2, (2, 2)
    if steps not in ((2, 2), (2, 1), (1, 1)) or (even and steps != (2, 2)):
        return _video_frame(picture.rgb(), even=even)
    if even:
        luma = np.pad(luma, [(0, side % 2) for side in luma.shape], "edge")
    name = next(name for name, each in SUBSAMPLING.items() if each == steps)
    frame = av.VideoFrame(luma.shape[1], luma.shape[0], f"yuv{name}p")
    for plane, samples in zip(frame.planes, (luma, *chroma), strict=True):
        np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width] = samples  # type: ignore[call-overload]
    return frame


def _planes_of(picture: Array) -> Planes:
    from PIL import Image

    luma, *chroma = Image.fromarray(picture).convert("RGB").convert("YCbCr").split()
    return Planes(np.asarray(luma), tuple(np.asarray(each.reduce(2)) for each in chroma), (2, 2))
