"""Writing pictures one at a time, as a video or a folder of images."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.core.files import replacing
from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.decoding import samples_of
from pelbench.formats.images import read_image
from pelbench.formats.pictures import AS_STORED, FULL_RANGE, Picture, matrix_of
from pelbench.formats.playing import Playing
from pelbench.imaging.colour import rgb

_CODECS = {".mp4": "libx264", ".mov": "libx264", ".mkv": "libx264", ".y4m": "rawvideo"}


def write_clip(path: Path, pictures: Iterable[Picture], playing: Playing) -> None:
    """The pictures are uint8: RGB as it is to look, or else as `playing` stores them."""
    import av

    if not path.suffix:
        return _write_images(path, map(playing.shown, pictures))
    codec = _CODECS.get(path.suffix.lower())
    if not codec:
        raise InputError(f"{path}: a video is {', '.join(_CODECS)}; a name without a suffix is a folder of images")
    is_h264 = codec == "libx264"
    if not is_h264 and matrix_of(playing.colorspace, FULL_RANGE) != AS_STORED:
        warn(f"{path}: Y4M cannot say that its colours are not BT.601's, so a player may shift them; .mkv can")
    with replacing(path) as partial, av.open(str(partial), "w") as container:
        options = {"crf": "16", "preset": "veryfast"} if is_h264 else {}
        tags = {"color_range": playing.color_range, "colorspace": playing.colorspace, **playing.other_tags}
        stream: Any = container.add_stream(codec, playing.rate, options, **tags)
        coder = stream.codec_context
        for number, picture in enumerate(pictures):
            frame = _video_frame(picture, playing, is_h264=is_h264)
            frame.pts, frame.time_base = number, 1 / playing.rate
            if number == 0:
                coder.width, coder.height, coder.pix_fmt = frame.width, frame.height, frame.format.name
            elif (frame.width, frame.height) != (coder.width, coder.height):
                raise InputError(f"{path}: the pictures differ in size, so they make no video; name a folder instead")
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def check_empty(folder: Path) -> None:
    if any(folder.glob("*")):
        raise InputError(f"{folder} is not empty, and old files would pass for new ones; choose another folder")


def _write_images(folder: Path, pictures: Iterable[Array]) -> None:
    """The files are all grey, or all RGB if any picture has colour."""
    check_empty(folder)
    grey, has_colour = [], False
    for number, picture in enumerate(pictures):
        path = folder / f"{number:06}.png"
        write_image(path, picture)
        if picture.ndim == 2:
            grey.append(path)
        else:
            has_colour = True
    for path in grey if has_colour else ():
        write_image(path, rgb(read_image(path)))


def write_image(path: Path, picture: Array) -> None:
    from PIL import Image

    with replacing(path) as partial:
        Image.fromarray(picture).save(partial, compress_level=3)


def _video_frame(picture: Picture, playing: Playing, *, is_h264: bool) -> Any:
    """H.264 in 4:2:0, which every player shows, needs even sides; so an odd one gains a repeated line."""
    import av

    samples = picture.samples
    quarter = samples[::2, ::2]
    chroma = picture.chroma or [np.full_like(quarter, 128)] * 2
    formats = {} if is_h264 else {samples.shape: "yuv444p", samples[:, ::2].shape: "yuv422p"}
    formats[quarter.shape] = "yuv420p"
    if chroma[0].shape not in formats:
        samples = playing.shown(picture)
    if is_h264:
        samples = np.pad(samples, [(0, side % 2) for side in samples.shape[:2]] + [(0, 0)] * (samples.ndim - 2), "edge")
    frame: Any
    if samples.ndim == 3:
        frame = av.VideoFrame.from_ndarray(samples)
        return frame.reformat(
            format="yuv420p",
            dst_colorspace=playing.colorspace,
            dst_color_range=playing.color_range,
        )
    frame = av.VideoFrame(samples.shape[1], len(samples), formats[chroma[0].shape])
    for plane, values in zip(frame.planes, (samples, *chroma), strict=True):
        samples_of(plane, np.uint8)[:] = values
    return frame
