"""Uncompressed video: frames that lie at known places in a file, and Y4M."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.checks import check_size, reading
from pelbench.formats.decoding import stored_picture
from pelbench.formats.pictures import AS_STORED, Matrix, Picture

Y4M_TAG = b"YUV4MPEG2"
ALIASES = {"i420": "yuv420p", "yuy2": "yuyv422", "yuyv": "yuyv422", "uyvy": "uyvy422", "p010": "p010le"}
ALIASES |= {"i422": "yuv422p", "i444": "yuv444p", "yuv420sp": "nv12", "iyuv": "yuv420p", "y800": "gray", "y8": "gray"}
_FORMAT = r"(yuva?4(?:44|2[02])p|gray)(?:(9|1[0-6])(le|be)?)?|yuv4(?:1[01]|40)p"
_REORDERED = ("yv12", "nv12", "nv21", "p010le", "yuyv422", "uyvy422")
_LONGEST_LINE = 65_536


class Uncompressed:
    """Frames that begin at `offsets`. FFmpeg unpacks them, and `pixel_format` is its name for their layout."""

    format = "raw"
    matrix = AS_STORED
    offsets: Sequence[int] = ()

    def __init__(self, path: Path, width: int, height: int, pixel_format: str) -> None:
        import av

        check_size(path, width, height)
        name = pixel_format.lower().replace("yuv400p", "gray").replace("yuvj", "yuv")
        self.path, self.width, self.area, self.name = path, width, width * height, ALIASES.get(name, name)
        self.description = f"{width}x{height} {self.name}"
        planar = re.fullmatch(_FORMAT, self.name)
        if not planar and self.name not in _REORDERED:
            known = f"yuv420p, yuv422p, yuv444p, gray, these with a depth as in yuv420p10le, {', '.join(_REORDERED)}"
            raise InputError(f"{path}: unknown pixel format {pixel_format!r}. Valid choices: {known}")
        self._unused_bits, unpacked = 0, self.name.replace("yv12", "yuv420p")
        if planar and planar[2]:  # FFmpeg lacks some depths, and would not notice a sample that is too large
            self._unused_bits, unpacked = 16 - int(planar[2]), planar.expand(r"\g<1>16\3")
        if unpacked.endswith("422"):  # its pixels are packed in twos
            width += width % 2
        self._decoder: Any = av.CodecContext.create("rawvideo", "r")
        self._decoder.format = layout = av.VideoFormat(unpacked, width, height)
        self.bytes = sum(each.width * each.height * (1 + (each.bits > 8)) for each in layout.components)

    def __len__(self) -> int:
        return len(self.offsets)

    def __getitem__(self, index: int) -> Picture:
        import av

        with reading(self.path, self.description, av.FFmpegError), self.path.open("rb") as file:
            file.seek(self.offsets[index])
            (frame,) = self._decoder.decode(av.Packet(file.read(self.bytes)))
        samples, chroma, _ = stored_picture(frame).changed(self._filled)
        return Picture(samples[:, : self.width], chroma[::-1] if self.name == "yv12" else chroma, self.matrix)

    def is_stated(self) -> bool:
        return not self.name.startswith("gray16")

    def _filled(self, plane: Array) -> Array:
        if not self._unused_bits:
            return plane
        if plane.max() >> (16 - self._unused_bits):
            raise InputError(f"{self.path}: holds {plane.max()}, too large for {self.name}; is the format right?")
        return plane << self._unused_bits


def index_y4m(path: Path) -> Uncompressed:
    with reading(path, "Y4M"), path.open("rb") as file:
        header = file.readline(_LONGEST_LINE)
        tags = dict(re.findall(r" ([WH](?=[0-9]{1,18}\s)|C)(\S+)", header.decode("latin-1")))
        if not (header.startswith(Y4M_TAG) and header.endswith(b"\n") and tags.keys() >= {"W", "H"}):
            raise InputError(f"{path}: does not start with a whole Y4M header that gives a width and height")
        frames = Uncompressed(path, int(tags["W"]), int(tags["H"]), _y4m_format(path, tags.get("C", "420")))
        frames.format, frames.matrix = f"Y4M, {frames.name}", Matrix(is_limited=b"XCOLORRANGE=LIMITED" in header)
        offsets: list[int] = []
        length = path.stat().st_size
        for line in iter(lambda: file.readline(_LONGEST_LINE), b""):
            if not re.fullmatch(b"FRAME.*\n", line):
                raise InputError(f"{path}: frame {len(offsets)} does not start with FRAME; is it {frames.description}?")
            start = file.tell()
            if file.seek(frames.bytes, 1) > length:
                raise InputError(f"{path}: cut short: frame {len(offsets)} lacks {file.tell() - length} bytes")
            offsets.append(start)
    if not offsets:
        raise InputError(f"{path}: holds no frames")
    frames.offsets = offsets
    return frames


def _y4m_format(path: Path, tag: str) -> str:
    parts = re.fullmatch(r"(4\d\d)(?:jpeg|mpeg2|paldv|(a)lpha|p?(?:8|(\d+)))?", tag.lower().replace("mono", "400"))
    if not parts:
        raise InputError(f"{path}: unknown Y4M colour space C{tag}")
    return parts.expand(r"yuv\2\1p\3")
