"""Uncompressed video: where the samples of a YUV frame lie, and Y4M."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.checks import check_size, reading

Y4M_TAG = b"YUV4MPEG2"

# Luma samples for each chroma sample, across and down.
SUBSAMPLING = {"444": (1, 1), "440": (1, 2), "422": (2, 1), "420": (2, 2), "411": (4, 1), "410": (4, 4)}
# Formats whose samples are not simply the planes Y, U and V, with the planar format that they hold.
REORDERED = {"yv12": "420p", "nv12": "420p", "nv21": "420p", "p010le": "420p16", "yuyv422": "422p", "uyvy422": "422p"}
ALIASES = {"i420": "yuv420p", "yuy2": "yuyv422", "yuyv": "yuyv422", "uyvy": "uyvy422", "p010": "p010le"}
ALIASES |= {"i422": "yuv422p", "i444": "yuv444p", "yuv420sp": "nv12", "iyuv": "yuv420p", "y800": "gray", "y8": "gray"}
PLANAR = r"(?:yuv(?P<alpha>a)?j?(?P<chroma>4[0-4][0-4])p|gray)(?P<bits>9|1[0-6])?(?P<order>le|be)?"
_LONGEST_LINE = 65_536


class Matrix(NamedTuple):
    """How Y, U and V make colours: the shares of red and blue in luma, and whether black is 16 and white 235.

    By default it is full-range BT.601, under which the luma of the colours is the stored luma.
    """

    red: float = 0.299
    blue: float = 0.114
    is_limited: bool = False

    def levels(self, white: int) -> tuple[float, float, float]:
        """The stored black, and the gains from stored luma and chroma to the full range."""
        unit = (white + 1) // 256
        return (16 * unit, white / (219 * unit), white / (224 * unit)) if self.is_limited else (0, 1, 1)


AS_STORED = Matrix()
FULL_RANGE = 2  # FFmpeg's code
_SHARES = {1: (0.2126, 0.0722), 4: (0.3, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593), 10: (0.2627, 0.0593)}


def matrix_of(colorspace: int = 0, color_range: int = 0) -> Matrix:
    """For FFmpeg's tags. Without them, a video is shown as BT.601 from 16 to 235."""
    return Matrix(*_SHARES.get(colorspace, AS_STORED[:2]), is_limited=color_range != FULL_RANGE)


@dataclass(frozen=True)
class Planes:
    """A YUV picture, as uint8 or as uint16 that fills the type. A grey one has no chroma planes."""

    luma: Array
    chroma: tuple[Array, ...] = ()
    subsampling: tuple[int, int] = (1, 1)
    matrix: Matrix = AS_STORED  # what its file states

    def rgb(self, matrix: Matrix) -> Array:
        """(H, W, 3), or (H, W) if it is grey."""
        white = np.iinfo(self.luma.dtype).max
        black, luma_gain, chroma_gain = matrix.levels(white)
        luma = (self.luma.astype(np.float32) - black) * luma_gain
        if not self.chroma:
            return np.rint(luma).clip(0, white).astype(self.luma.dtype)
        (height, width), (across, down) = self.luma.shape, self.subsampling
        blue, red = (
            chroma_gain
            * (plane.astype(np.float32) - (white + 1) // 2).repeat(down, 0).repeat(across, 1)[:height, :width]
            for plane in self.chroma
        )
        red_gain, blue_gain, green = 2 * (1 - matrix.red), 2 * (1 - matrix.blue), 1 - matrix.red - matrix.blue
        # JPEG's constants, which have six decimals.
        by_blue, by_red = round(blue_gain * matrix.blue / green, 6), round(red_gain * matrix.red / green, 6)
        differences = [red_gain * red, -by_blue * blue - by_red * red, blue_gain * blue]
        return np.dstack([np.rint(luma + each).clip(0, white) for each in differences]).astype(self.luma.dtype)

    @classmethod
    def of(cls, picture: Array, matrix: Matrix) -> "Planes":
        """A uint8 picture, grey or RGB, in 4:2:0."""
        black, luma_gain, chroma_gain = matrix.levels(255)
        red, green, blue = np.moveaxis(np.atleast_3d(picture), 2, 0).astype(np.float32)[[0, picture.ndim - 2, -1]]
        luma = green + matrix.red * (red - green) + matrix.blue * (blue - green)
        planes = [black + luma / luma_gain]
        for difference in ((blue - luma) / (2 - 2 * matrix.blue), (red - luma) / (2 - 2 * matrix.red)):
            even = np.pad(difference, [(0, side % 2) for side in luma.shape], "edge")
            planes.append(
                128 + (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4 / chroma_gain
            )
        y, u, v = (np.rint(each).clip(0, 255).astype(np.uint8) for each in planes)
        return cls(y, (u, v), (2, 2))


class Layout:
    """Where a frame's samples lie in its bytes. `pixel_format` is FFmpeg's name for that."""

    def __init__(self, path: Path, width: int, height: int, pixel_format: str) -> None:
        check_size(path, width, height)
        self.path, self.width, self.height, self.matrix = path, width, height, AS_STORED
        self.name = ALIASES.get(pixel_format.lower(), pixel_format.lower())
        planar = re.fullmatch(PLANAR, f"yuv{REORDERED[self.name]}" if self.name in REORDERED else self.name)
        if not planar or planar["chroma"] not in (*SUBSAMPLING, None, "400"):
            known = f"yuv420p, yuv422p, yuv444p, gray, these with a depth as in yuv420p10le, {', '.join(REORDERED)}"
            raise InputError(f"{path}: unknown pixel format {pixel_format!r}. Valid choices: {known}")
        self.bits = int(planar["bits"] or 8)
        self.dtype = np.dtype("u1" if self.bits == 8 else ">u2" if planar["order"] == "be" else "<u2")
        across, down = self.subsampling = SUBSAMPLING.get(planar["chroma"], (1, 1))
        self.chroma_shape = (-(-height // down), -(-width // across)) if planar["chroma"] in SUBSAMPLING else (0, 0)
        self.packed = self.name in ("yuyv422", "uyvy422")
        self.luma_count = height * (width + width % 2 if self.packed else width)
        self.chroma_count = 2 * self.chroma_shape[0] * self.chroma_shape[1]
        self.bytes = (self.luma_count * (2 if planar["alpha"] else 1) + self.chroma_count) * self.dtype.itemsize

    def __str__(self) -> str:
        return f"{self.width}x{self.height} {self.name}"

    def is_stated(self) -> bool:
        return self.bits < 16 or self.chroma_count > 0

    def read(self, offset: int) -> Planes:
        with reading(self.path, "YUV"), self.path.open("rb") as file:
            file.seek(offset)
            content = file.read(self.bytes)
        if len(content) < self.bytes:
            raise InputError(f"{self.path}: was cut short while it was being read")
        samples = np.frombuffer(content, self.dtype)
        if self.bits > 8:
            if samples.max() >> self.bits:
                raise InputError(f"{self.path}: holds {samples.max()}, too large for {self}; is the format right?")
            samples = samples.astype(np.uint16) << (16 - self.bits)
        if self.packed:
            luma, chroma = (samples[::2], samples[1::2]) if self.name == "yuyv422" else (samples[1::2], samples[::2])
        else:
            luma, chroma = samples[: self.luma_count], samples[self.luma_count :][: self.chroma_count]
        luma = luma.reshape(self.height, -1)[:, : self.width]
        if not self.chroma_count:
            return Planes(luma)
        interleaved = self.packed or self.name.startswith(("nv", "p010"))
        planes = (chroma[::2], chroma[1::2]) if interleaved else np.split(chroma, 2)
        order = -1 if self.name in ("yv12", "nv21") else 1
        colours = tuple(plane.reshape(self.chroma_shape) for plane in planes[::order])
        return Planes(luma, colours, self.subsampling, self.matrix)


def index_y4m(path: Path) -> tuple[Layout, list[int]]:
    """The layout of a Y4M file's frames, and where each begins."""
    with reading(path, "Y4M"), path.open("rb") as file:
        header = file.readline(_LONGEST_LINE)
        if not header.startswith(Y4M_TAG):
            raise InputError(f"{path}: not a Y4M file: it does not start with {Y4M_TAG.decode()}")
        tags = {word[0]: word[1:] for word in header.decode("latin-1").split()[1:]}
        if not (header.endswith(b"\n") and all(re.fullmatch("[0-9]{1,18}", tags.get(side, "")) for side in "WH")):
            raise InputError(f"{path}: the Y4M header is cut short, or gives no width and height")
        layout = Layout(path, int(tags["W"]), int(tags["H"]), _y4m_format(path, tags.get("C", "420")))
        layout.matrix = Matrix(is_limited=b"XCOLORRANGE=LIMITED" in header)
        offsets: list[int] = []
        length = path.stat().st_size
        while line := file.readline(_LONGEST_LINE):
            if not (line.startswith(b"FRAME") and line.endswith(b"\n")):
                raise InputError(f"{path}: frame {len(offsets)} does not start with FRAME; is it really {layout}?")
            offsets.append(file.tell())
            if file.seek(layout.bytes, 1) > length:
                found = f"{length - offsets[-1]} of the {layout.bytes} bytes of {layout}"
                raise InputError(f"{path}: cut short: frame {len(offsets) - 1} has {found}")
    if not offsets:
        raise InputError(f"{path}: holds no frames")
    return layout, offsets


def _y4m_format(path: Path, tag: str) -> str:
    parts = re.fullmatch(r"(mono|4\d\d)(?:jpeg|mpeg2|paldv|(alpha)|p?(?:8|(\d+)))?", tag.lower())
    if not parts:
        raise InputError(f"{path}: unknown Y4M colour space C{tag}")
    return ("gray" if parts[1] == "mono" else f"yuv{'a' if parts[2] else ''}{parts[1]}p") + (parts[3] or "")
