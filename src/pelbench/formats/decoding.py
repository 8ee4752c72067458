"""Decoding with PyAV, and handing frames over as stored: FFmpeg's own conversions stretch the range."""

import math
import re
import struct
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.checks import MAX_PIXELS, check_size, reading
from pelbench.formats.yuv import FULL_RANGE, SUBSAMPLING, Planes, matrix_of

_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as ANSI art
_JOIN = 4  # packets, at most, between such a jump and the key frame


class Packet(NamedTuple):
    is_key: bool
    shown_at: int | None
    decoded_at: int | None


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


def decode(
    path: Path, start: int = 0, packets: list[Packet] | None = None, *, with_vectors: bool = False
) -> Generator[Any]:
    """The frames from the packet numbered `start` on. A frame's `pts` is its packet's number.

    The packets before it are read and dropped, which works in every container, with or without an index or timestamps.
    `packets` is given each one that is read.
    """
    import av

    with open_video(path) as stream:
        container = stream.container
        options = {"max_pixels": str(2 * MAX_PIXELS)}  # FFmpeg counts its padding too
        stream.codec_context.options = options | ({"flags2": "+export_mvs"} if with_vectors else {})
        stream.codec_context.thread_count = 1
        count, suspect, key = 0, math.inf, b""
        for number, packet in enumerate(container.demux(stream)):
            if packets is not None and packet.size:
                packets.append(Packet(packet.is_keyframe, packet.pts, packet.dts))
            if number < start:
                continue
            # Where two transport streams are joined, a counter jumps just before a key frame, and nothing is lost.
            suspect = min(suspect, number) if packet.is_corrupt else suspect
            suspect = math.inf if packet.is_keyframe and container.format.name == "mpegts" else suspect
            is_broken = number - suspect >= (_JOIN if container.format.name == "mpegts" and packet.size else 0)
            packet.pts = packet.dts = number
            frames: list[Any] = []
            if with_vectors and stream.codec_context.name != "h264":
                # These decoders give their last frame's vectors only if another frame follows it.
                key = bytes(packet) if packet.is_keyframe else key
                if key and not packet.size:
                    (extra := av.Packet(key)).pts = number
                    frames = [frame for frame in stream.decode(extra) if frame.pts != number]
            frames += [frame for frame in packet.decode() if not key or packet.size or frame.pts != number]
            if is_broken or any(frame.is_corrupt for frame in frames):
                raise InputError(f"{path}: damaged or cut short near frame {count}")
            for frame in frames:
                check_size(path, frame.width, frame.height)
                yield frame
            count += len(frames)
        with path.open("rb") as file:
            if (missing := _stated_size(file) - path.stat().st_size) > 1:  # a writer may leave out a last padding byte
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


def picture(frame: Any) -> Array | Planes:
    stored, turn = frame.format, display_matrix(frame)
    if re.fullmatch("(gbra?p|gray)f(16|32)le", stored.name):  # as from EXR; a conversion would clip them
        floats = _planes(frame, stored.name, 32 if "32" in stored.name else 16, turn, "f")
        return floats[0] if len(floats) == 1 else np.dstack([floats[2], floats[0], floats[1]])
    bits = max(8, *(component.bits for component in stored.components))
    depth = "" if bits == 8 else f"{min(bits, 16)}le"
    if stored.is_rgb or stored.has_palette or stored.name.startswith(("mono", "xyz")):
        green, blue, red = _planes(frame, f"gbrp{depth}", bits, turn)
        return np.dstack([red, green, blue])
    if stored.name.startswith(("gray", "ya")):
        return Planes(_planes(frame, f"gray{depth}", bits, turn)[0])
    across, down = 4 // stored.chroma_width(4), 4 // stored.chroma_height(4)
    chroma = next((name for name, steps in SUBSAMPLING.items() if steps == (across, down)), "444")
    across, down = SUBSAMPLING[chroma]
    luma, blue, red = _planes(frame, f"yuv{'j' if 'yuvj' in stored.name else ''}{chroma}p{depth}", bits, turn)
    matrix = matrix_of(frame.colorspace, FULL_RANGE if "yuvj" in stored.name else frame.color_range)
    return Planes(luma, (blue, red), (down, across) if abs(turn[1]) > abs(turn[0]) else (across, down), matrix)


def _planes(frame: Any, planar_format: str, bits: int, turn: Array, kind: str = "u") -> list[Array]:
    if frame.format.name != planar_format:
        frame = frame.reformat(
            format=planar_format, src_color_range=frame.color_range, dst_color_range=frame.color_range
        )
    planes, dtype = [], f"<f{bits // 8}" if kind == "f" else "u1" if bits == 8 else "<u2"
    for plane in frame.planes:
        rows = np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]
        rows = rows[::-1] if plane.line_size < 0 else rows
        planes.append(_turned(rows if bits == 8 or kind == "f" else rows << max(0, 16 - bits), turn))
    return planes


def display_matrix(frame: Any) -> Array:
    """(a, b, c, d), which show the stored point (x, y) at (a x + c y, b x + d y)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    return np.array([1, 0, 0, 1]) if matrix is None else np.frombuffer(bytes(matrix), np.int32)[[0, 1, 3, 4]]


def _turned(plane: Array, matrix: Array) -> Array:
    a, b, c, d = matrix
    plane, across, down = (plane.T, c, b) if abs(b) > abs(a) else (plane, a, d)
    return plane[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]
