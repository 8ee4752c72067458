"""Decoding with PyAV, and handing frames over as stored: FFmpeg's own conversions stretch the range."""

import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.checks import MAX_PIXELS, check_size, reading
from pelbench.formats.pictures import FULL_RANGE, Picture, matrix_of

_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as ANSI art
# Where two transport streams are joined, a counter jumps just before a key frame, and nothing is lost.
_JOIN = 4  # packets, at most, between that jump and the key frame
# By the chroma samples across and down for 4x4 of luma.
_SUBSAMPLING = {(4, 4): "444", (4, 2): "440", (2, 4): "422", (2, 2): "420", (1, 4): "411", (1, 1): "410"}


@contextmanager
def open_video(path: Path) -> Iterator[Any]:
    """PyAV's stream of a file's pictures, whatever the file is called."""
    import av

    # Before version 19, PyAV raises on a title that is not UTF-8.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    local = {"protocol_whitelist": "file"}  # a playlist must not open a connection
    with (
        reading(path, "an image or a video", av.FFmpegError),
        av.open(path.absolute(), container_options=local, **lenient) as container,
    ):
        stream: Any = container.streams.best("video")
        if stream is None or container.format.name in _TEXT_FORMATS:
            raise InputError(f"{path}: holds no video")
        if stream.codec_context is None:
            raise InputError(f"{path}: FFmpeg has no decoder for its video")
        if stream.codec_context.width:
            check_size(path, stream.codec_context.width, stream.codec_context.height)
        yield stream


def is_video(path: Path) -> bool:
    """Whether FFmpeg finds two pictures or more in it."""
    with suppress(InputError), open_video(path) as stream:
        return len(list(islice((each for each in stream.container.demux(stream) if each.size), 2))) == 2
    return False


def decode(path: Path, start: int = 0, *, with_vectors: bool = False) -> Iterator[Any]:
    """The frames from the packet numbered `start` on. A frame's `pts` is its packet's number.

    The packets before it are read and dropped, which works in every container, with or without an index or timestamps.
    """
    import av

    with open_video(path) as stream:
        decoder, may_be_joined = stream.codec_context, stream.container.format.name == "mpegts"
        # FFmpeg counts its padding too.
        decoder.options = {"max_pixels": str(2 * MAX_PIXELS), "flags2": "+export_mvs" if with_vectors else "0"}
        decoder.thread_count = 1
        count, suspect, key = 0, math.inf, b""
        for number, packet in islice(enumerate(stream.container.demux(stream)), start, None):
            if packet.is_corrupt:
                suspect = min(suspect, number)
            if packet.is_keyframe and may_be_joined:
                suspect = math.inf
            if packet.is_keyframe and with_vectors and decoder.name != "h264":
                key = bytes(packet)
            is_broken = number - suspect >= (_JOIN if may_be_joined and packet.size else 0)
            packet.pts = packet.dts = number
            if key and not packet.size:  # these decoders give their last frame's vectors only if another follows it
                extra = av.Packet(key)
                extra.pts = number
                frames = [frame for frame in stream.decode(extra) + packet.decode() if frame.pts != number]
            else:
                frames = packet.decode()
            if is_broken or any(frame.is_corrupt for frame in frames):
                raise InputError(f"{path}: damaged or cut short near frame {count}")
            for frame in frames:
                check_size(path, frame.width, frame.height)
                yield frame
            count += len(frames)
        with path.open("rb") as file:
            missing = _stated_size(file) - path.stat().st_size
        if missing > 1:  # a writer may leave out a last padding byte
            raise InputError(f"{path}: cut short after {count} frames; its header says {missing} bytes more")
        if not count:
            raise InputError(f"{path}: holds no frame that can be decoded")


def _stated_size(file: BinaryIO) -> int:
    """Where an AVI, an MP4 or a Matroska file says that it ends. Cut between two packets, it would just stop."""
    end = 0
    while any(head := file.read(16).ljust(16, b"\0")):
        if head[:4] == b"RIFF":
            size = 8 + struct.unpack_from("<I", head, 4)[0]
            size = size + size % 2 if 8 < size < 2**32 else 0
        elif head[:4] in (b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67") and head[4]:  # Matroska's header and segment
            width = 9 - head[4].bit_length()
            unknown = (1 << 7 * width) - 1
            size = int.from_bytes(head[4 : 4 + width]) & unknown
            size = 4 + width + size if size != unknown else 0
        elif head[4:8] in (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"wide", b"skip", b"uuid", b"sidx"):
            size = struct.unpack_from(">I", head)[0]
            size = struct.unpack_from(">Q", head, 8)[0] if size == 1 else size
        else:
            break
        if not 5 <= size < 2**40:  # a stream that was written live states none
            break
        end = file.seek(end + size)
    return end


def picture(frame: Any) -> Picture:
    """Upright, and as uint8, as uint16 that fills the type, or as floats."""
    return stored_picture(frame).changed(partial(_turned, display_matrix(frame)))


def is_rgb(stored: Any) -> bool:
    return bool(stored.is_rgb or stored.has_palette or stored.name.startswith(("mono", "xyz")))


def stored_picture(frame: Any) -> Picture:
    stored = frame.format
    bits = max(8, *(component.bits for component in stored.components))
    if is_rgb(stored):
        kind = "gbrp"
    elif stored.name.startswith(("gray", "ya")):
        kind = "gray"
    else:
        chroma = _SUBSAMPLING.get((stored.chroma_width(4), stored.chroma_height(4)), "444")
        kind = f"yuv{'j' if 'yuvj' in stored.name else ''}{chroma}p"
    if re.fullmatch("(gbra?p|gray)f(16|32)le", stored.name):  # as from EXR; a conversion would clip them
        planes = [samples_of(plane, f"<f{bits // 8}") for plane in frame.planes]
    elif bits == 8:
        planes = _planes(frame, kind, "u1")
    else:
        planes = _planes(frame, f"{kind}{min(bits, 16)}le", "<u2")
    if 8 < bits < 16:
        planes = [plane << (16 - bits) for plane in planes]
    if kind == "gbrp":
        return Picture(np.dstack([planes[2], planes[0], planes[1]]))
    if kind == "gray":
        return Picture(planes[0])
    matrix = matrix_of(frame.colorspace, FULL_RANGE if "yuvj" in kind else frame.color_range)
    return Picture(planes[0], tuple(planes[1:]), matrix)


def _planes(frame: Any, planar_format: str, dtype: str) -> list[Array]:
    if frame.format.name != planar_format:
        frame = frame.reformat(format=planar_format, dst_color_range=frame.color_range)
    return [samples_of(plane, dtype) for plane in frame.planes]


def samples_of(plane: Any, dtype: Any) -> Array:
    """A view of one of PyAV's planes, without its padding."""
    rows = np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]
    return rows[::-1] if plane.line_size < 0 else rows


def display_matrix(frame: Any) -> Array:
    """(a, b, c, d), which show the stored point (x, y) at (a x + c y, b x + d y)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    return np.array([1, 0, 0, 1]) if matrix is None else np.frombuffer(bytes(matrix), np.int32)[[0, 1, 3, 4]]


def _turned(matrix: Array, plane: Array) -> Array:
    a, b, c, d = matrix
    plane, across, down = (plane.swapaxes(0, 1), c, b) if abs(b) > abs(a) else (plane, a, d)
    return plane[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]
