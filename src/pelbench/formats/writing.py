"""Writing pictures one at a time, as a video or a folder of images."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.core.files import replacing
from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.playing import Playing
from pelbench.formats.yuv import AS_STORED, SUBSAMPLING, Matrix, Planes
from pelbench.imaging.colour import rgb

_CODECS = {".mp4": "libx264", ".mov": "libx264", ".mkv": "libx264", ".y4m": "rawvideo"}
Write = Callable[[Array | Planes], None]


def check_video_path(path: Path) -> None:
    if path.suffix and path.suffix.lower() not in _CODECS:
        raise InputError(f"{path}: a video is {', '.join(_CODECS)}; a name without a suffix is a folder of images")
    if not path.suffix and path.is_dir() and any(path.iterdir()):
        raise InputError(f"{path} is not empty, and old pictures would pass for new ones; choose another folder")


@contextmanager
def writing(path: Path, playing: Playing) -> Iterator[Write]:
    """Gives a function for uint8 pictures: grey or RGB as they are to look, or planes as `playing` stores them."""
    import av

    check_video_path(path)
    numbers = count()
    if not path.suffix:
        yield _image_writer(path, playing)
        return
    if path.suffix.lower() == ".y4m" and playing.matrix.red != AS_STORED.red:
        warn(f"{path}: Y4M cannot say that its colours are not BT.601's, so a player may shift them; .mkv can")
    with replacing(path) as partial, av.open(str(partial), "w") as container:
        codec = _CODECS[path.suffix.lower()]
        options = {"crf": "16", "preset": "veryfast"} if codec == "libx264" else {}
        stream: Any = container.add_stream(codec, rate=playing.rate, options=options)
        encoder = stream.codec_context

        def write(picture: Array | Planes) -> None:
            frame = _video_frame(picture, playing.matrix, even=codec == "libx264")
            frame.pts, frame.time_base = next(numbers), 1 / playing.rate
            if frame.pts == 0:
                encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
                for name, value in playing.tags:
                    setattr(encoder, name, value)
            elif (frame.width, frame.height) != (encoder.width, encoder.height):
                raise InputError(f"{path}: the pictures differ in size, so they make no video; name a folder instead")
            container.mux(stream.encode(frame))

        yield write
        container.mux(stream.encode(None))


def _image_writer(folder: Path, playing: Playing) -> Write:
    """The files are all grey, or all RGB once any picture has colour."""
    grey: list[Path] = []
    numbers = count()

    def write(picture: Array | Planes) -> None:
        from PIL import Image

        number, shown = next(numbers), playing.shown(picture)
        path = folder / f"{number:06}.png"
        if shown.ndim == 2 and len(grey) == number:
            grey.append(path)
            return write_image(path, shown)
        while grey:
            with Image.open(earlier := grey.pop()) as image:
                write_image(earlier, np.asarray(image.convert("RGB")))
        write_image(path, rgb(shown))

    return write


def write_image(path: Path, picture: Array) -> None:
    from PIL import Image

    with replacing(path) as partial:
        Image.fromarray(picture).save(partial, compress_level=3)


def _video_frame(picture: Array | Planes, matrix: Matrix, *, even: bool) -> Any:
    """H.264 in 4:2:0, which every player shows, needs even sides; so an odd one gains a repeated line."""
    import av

    if not isinstance(picture, Planes):
        picture = Planes.of(picture, matrix)
    luma, chroma, steps = picture.luma, picture.chroma, picture.subsampling
    if not chroma:
        chroma, steps = (np.full_like(luma[::2, ::2], 128),) * 2, (2, 2)
    if steps not in ((2, 2), (2, 1), (1, 1)) or (even and steps != (2, 2)):
        return _video_frame(picture.rgb(matrix), matrix, even=even)
    if even:
        luma = np.pad(luma, [(0, side % 2) for side in luma.shape], "edge")
    name = next(name for name, each in SUBSAMPLING.items() if each == steps)
    frame: Any = av.VideoFrame(luma.shape[1], luma.shape[0], f"yuv{name}p")
    for plane, samples in zip(frame.planes, (luma, *chroma), strict=True):
        np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width] = samples
    return frame
