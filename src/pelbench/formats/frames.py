"""Frames from a folder, an image, Y4M, raw YUV or compressed video, behind one lazy sequence."""

import math
import operator
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from pelbench.core.sizes import parse_size
from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.checks import naming, reading, start_of
from pelbench.formats.decoding import is_video
from pelbench.formats.flow import flows_among
from pelbench.formats.folders import Files
from pelbench.formats.images import IMAGE_SUFFIXES, Images, is_image
from pelbench.formats.pictures import Picture
from pelbench.formats.raw import RAW_SUFFIXES, index_raw
from pelbench.formats.tiff import is_tiff
from pelbench.formats.video import STILL_SUFFIXES, Video
from pelbench.formats.yuv import Y4M_TAG, Uncompressed, index_y4m
from pelbench.imaging.colour import luma, rgb
from pelbench.imaging.levels import Levels, filled, overshoots, survey

Colour = Literal["luma", "rgb", "stored"]
Size = tuple[int, int]
Source = Images | Uncompressed | Video
_MOST_SURVEYED = 16  # frames, evenly spread
_STACK_SUFFIXES = frozenset({".tif", ".tiff", ".gif"})


class Reading(NamedTuple):
    """The settings of `read_frames`."""

    colour: Colour = "luma"
    size: Size | None = None
    pixel_format: str | None = None
    bits: int | None = None
    levels: Levels | None = None
    channel: int | None = None


class Frames(Sequence[Array]):
    """Frames that are read when they are asked for. `files` lists the one file, or the file of each frame."""

    def __init__(self, files: list[Path], settings: Reading) -> None:
        self._settings, self._size, self.files = settings, settings.size, tuple(files)
        self._open = lru_cache(2)(lambda file: _opened(file, settings, quiet=file != files[0]))
        self._pages: Sequence[int] = ()  # of each frame in its file, if there are several files
        if len(files) == 1:
            self._open(files[0])
        else:
            places = [(file, page) for file in files for page in range(frame_count(file, settings.channel))]
            self.files, self._pages = zip(*places, strict=True)
        if settings.bits is not None and not 1 <= settings.bits <= 16:
            raise InputError(f"bits must be from 1 to 16, not {settings.bits}; `levels` takes any range")
        if settings.levels is not None and not settings.levels[0] < settings.levels[1]:
            raise InputError(f"levels must be the value of black and then a greater one, not {settings.levels}")

    def __len__(self) -> int:
        return len(self._pages or self._first)

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> list[Array]: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        index = operator.index(index)
        if index < 0:
            index = range(len(self))[index]
        return self.converted(self.picture(index))

    @cached_property
    def gaps(self) -> set[int]:
        """The frames that the next one does not follow in time."""
        return set(self._first.gaps if not self._pages and isinstance(self._first, Video) else ())

    def starts(self) -> list[int]:
        """The first frame of each pair."""
        return [index for index in range(len(self) - 1) if index not in self.gaps]

    def converted(self, picture: Picture) -> Array:
        colour = self._settings.colour
        return in_colour(picture.samples if colour == "luma" else picture.rgb(picture.matrix), colour)

    def picture(self, index: int) -> Picture:
        """A frame with its colour as stored: a video's stays in planes."""
        picture = self._stored(index)
        height, width = picture.samples.shape[:2]
        self._size = self._size or (width, height)
        if (width, height) != self._size:
            where = self.files[index] if self._pages else f"{self.files[0]}: frame {index}"
            raise InputError(f"{where} is {width}x{height}, where {self._size[0]}x{self._size[1]} is expected")
        if self._levels is None or (picture.samples.dtype == np.uint8 and not self._settings.levels):
            return picture
        with naming(self.files[0]):
            if overshoots(picture.samples, self._levels):
                fault = "its values exceed the scale from {:g} to {:g}".format(*self._levels)
                if not self._settings.levels:
                    raise InputError(f"{fault}; set `bits` or `levels` to fit")
                warn(f"{self.files[0]}: {fault}, and are clipped")
        return picture.changed(partial(filled, levels=self._levels))

    def __repr__(self) -> str:
        return f"<Frames of {self.files[0].parent if self._pages else self.files[0]}>"

    def files_behind(self, indices: Iterable[int]) -> tuple[Path, ...]:
        """The files that decide these frames: their own, and those whose values set the scale."""
        with suppress(InputError):  # it will fail when its frames are read
            indices = [*indices, *self._surveyed]
        return tuple(dict.fromkeys(self.files[index] for index in indices)) if self._pages else self.files

    @property
    def pixels(self) -> int:
        """Of the first frame; 0 if it cannot be read."""
        with suppress(InputError):
            return math.prod(self._stored(0).samples.shape[:2])
        return 0

    @property
    def format(self) -> str:
        return self._first.format

    def describe(self) -> dict[str, str]:
        height, width = self[0].shape[:2]
        samples, chroma, _ = self._stored(0)
        kind, depth = "colour" if chroma or samples.ndim == 3 else "grey", f"{8 * samples.itemsize} bits"
        if self._levels:
            depth = "{}, black at {:g} and white at {:g}".format(samples.dtype, *self._levels)
        return {"format": self.format, "size": f"{width}x{height}", "depth": f"{kind}, {depth}"}

    @property
    def _first(self) -> Source:
        return self._open(self.files[0])

    def _stored(self, index: int) -> Picture:
        if not self._pages:
            return self._first[index]
        file = self.files[index]
        source = self._open(file)
        if file.suffix.lower() not in STILL_SUFFIXES | _STACK_SUFFIXES and len(source) > 1:
            raise InputError(f"{file}: holds {len(source)} frames, so it must be given alone")
        return source[self._pages[index]]

    @cached_property
    def _surveyed(self) -> range:
        """The frames whose values decide the scale; none if the file or the user states it."""
        if self._settings.levels or self._first.is_stated():
            return range(0)
        return range(0, len(self), -(-len(self) // _MOST_SURVEYED))

    @cached_property
    def _levels(self) -> Levels | None:
        """None if the samples are used as they are."""
        if not self._surveyed:
            return self._settings.levels
        first, bits = self._stored(0).samples, self._settings.bits
        if first.dtype == np.uint8:
            return None
        if bits:
            unit = 2 ** (16 - bits)
            is_shifted = first.max() >= 2**bits and not (first % unit).any()
            return 0, (2**bits - 1) * (unit if is_shifted else 1)
        with naming(self.files[0]):
            return survey(self._stored(index).samples for index in self._surveyed).levels


def pictures_among(files: Files, *, any_raw: bool = False) -> Files:
    """The images, or else the raw frames. With `any_raw`, a file whose suffix is a number is one."""
    images, raw = {}, {}
    for name, path in files.items():
        suffix = path.suffix.lower()
        if suffix in IMAGE_SUFFIXES | STILL_SUFFIXES or (suffix[1:].isdecimal() and is_image(path)):
            images[name] = path
        elif suffix in RAW_SUFFIXES or (suffix[1:].isdecimal() and any_raw):
            raw[name] = path
    flows = flows_among(images)
    return {name: path for name, path in images.items() if name not in flows} or raw


def frame_count(file: Path, channel: int | None = 0) -> int:
    """Of one file among several. Only those that may be stacks are opened."""
    with suppress(InputError):  # it will fail when its frame is read
        return len(Images(file, channel or 0)) if file.suffix.lower() in _STACK_SUFFIXES else 1
    return 1


def in_colour(picture: Array, colour: Colour) -> Array:
    """As BT.601 luma or as RGB, in its own integer type."""
    if colour == "luma" and picture.ndim == 3:
        return np.rint(luma(picture)).astype(picture.dtype)
    return np.array(rgb(picture) if colour == "rgb" else picture, order="C")


def as_size(size: Any) -> Size:
    try:
        width, height = map(operator.index, parse_size(size) or () if isinstance(size, str) else size)
    except (TypeError, ValueError):
        raise InputError(f"size must be (width, height) in whole pixels, not {size!r}") from None
    return width, height


def _opened(path: Path, settings: Reading, *, quiet: bool) -> Source:
    with reading(path, "frames"):
        start = start_of(path, len(Y4M_TAG))
    suffix = path.suffix.lower()
    if start == Y4M_TAG or suffix == ".y4m":
        return index_y4m(path)
    if suffix in STILL_SUFFIXES:
        return Video(path)
    # A damaged image counts, so that its error speaks of images.
    if suffix in IMAGE_SUFFIXES and (is_image(path) or is_tiff(path) or not is_video(path)):
        return Images(path, settings.channel)
    if suffix in RAW_SUFFIXES or (settings.pixel_format and not is_video(path)):
        return index_raw(path, settings.size, settings.pixel_format, quiet=quiet)
    # Motion JPEG begins like an image.
    if is_image(path) and (len(Images(path)) > 1 or not is_video(path)):
        return Images(path, settings.channel)
    if settings.size and re.fullmatch(r"|\.(bin|dat|[0-9]+)", suffix) and not is_video(path):
        return index_raw(path, settings.size, None, quiet=quiet)
    return Video(path)
