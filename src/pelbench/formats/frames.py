"""Frames from a folder, an image, Y4M, raw YUV or compressed video, behind one lazy sequence."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from pelbench.core.sizes import parse_size
from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.checks import naming, reading
from pelbench.formats.decoding import is_video
from pelbench.formats.flow import flows_among
from pelbench.formats.folders import Files
from pelbench.formats.images import IMAGE_SUFFIXES, is_image, pages_of, states_depth
from pelbench.formats.raw import RAW_SUFFIXES, index_raw
from pelbench.formats.tiff import is_tiff
from pelbench.formats.video import STILL_SUFFIXES, Video
from pelbench.formats.yuv import Y4M_TAG, Planes, index_y4m
from pelbench.imaging.colour import luma, rgb
from pelbench.imaging.levels import Levels, filled, overshoots, survey

Colour = Literal["luma", "rgb", "stored"]
Size = tuple[int, int]
_MOST_SURVEYED = 16  # frames, evenly spread
_STACK_SUFFIXES = (".tif", ".tiff", ".gif")


class Reading(NamedTuple):
    """The settings of `read_frames`."""

    colour: Colour = "luma"
    size: Size | None = None
    pixel_format: str | None = None
    bits: int | None = None
    levels: Levels | None = None
    channel: int | None = None


class _Source(NamedTuple):
    read: Callable[[int], Array | Planes]
    length: Callable[[], int]
    format: Callable[[], str]
    is_stated: Callable[[], bool]  # whether it is sure, without a look at the values, that they fill their type
    gaps: Callable[[], Iterable[int]] = tuple


class Frames(Sequence[Array]):
    """Frames that are read when they are asked for. `files` lists the one file, or the file of each frame."""

    def __init__(self, files: list[Path], settings: Reading) -> None:
        self._settings, self._size, self.files = settings, settings.size, tuple(files)
        if len(files) == 1:
            self._source = _file_source(files[0], settings)
        else:
            self._source, self.files = _folder_source(files, settings)
        if settings.bits is not None and not 1 <= settings.bits <= 16:
            raise InputError(f"bits must be from 1 to 16, not {settings.bits}; `levels` takes any range")
        if settings.levels is not None and not settings.levels[0] < settings.levels[1]:
            raise InputError(f"levels must be the value of black and then a greater one, not {settings.levels}")

    def __len__(self) -> int:
        return self._source.length()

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
        return set(self._source.gaps())

    def starts(self) -> list[int]:
        """The first frame of each pair."""
        return [index for index in range(len(self) - 1) if index not in self.gaps]

    def converted(self, picture: Array | Planes) -> Array:
        return in_colour(picture, self._settings.colour)

    def picture(self, index: int) -> Array | Planes:
        """A frame with its colour as stored: a video's stays in planes."""
        picture = self._source.read(index)
        if isinstance(picture, Planes):
            chroma = tuple(filled(each, self._levels) if self._levels else each for each in picture.chroma)
            picture = replace(picture, luma=self._scaled(picture.luma), chroma=chroma)
        else:
            picture = self._scaled(picture)
        height, width = (picture.luma if isinstance(picture, Planes) else picture).shape[:2]
        size = width, height
        self._size = self._size or size
        if size != self._size:
            where = self.files[index] if len(self.files) > 1 else f"{self.files[0]}: frame {index}"
            raise InputError(f"{where} is {size[0]}x{size[1]}, where {self._size[0]}x{self._size[1]} is expected")
        return picture

    def __iter__(self) -> Iterator[Array]:
        try:
            yield from map(self.__getitem__, count())
        except IndexError:
            return

    def __repr__(self) -> str:
        return f"<Frames of {self.files[0] if len(self.files) == 1 else self.files[0].parent}>"

    def files_behind(self, indices: Iterable[int]) -> tuple[Path, ...]:
        """The files that decide these frames: their own, and those whose values set the scale."""
        with suppress(InputError):  # it will fail when its frames are read
            indices = [*indices, *self._surveyed]
        return self.files if len(self.files) == 1 else tuple(dict.fromkeys(self.files[index] for index in indices))

    @property
    def pixels(self) -> int:
        """Of the first frame; 0 if it cannot be read."""
        with suppress(InputError):
            return math.prod(self._samples(0).shape[:2])
        return 0

    @property
    def format(self) -> str:
        return self._source.format()

    def describe(self) -> dict[str, str]:
        height, width = self[0].shape[:2]
        stored, samples = self._source.read(0), self._samples(0)
        is_colour = bool(stored.chroma) if isinstance(stored, Planes) else stored.ndim == 3
        depth = f"{8 * samples.itemsize} bits"
        if self._levels:
            depth = "{}, black at {:g} and white at {:g}".format(samples.dtype, *self._levels)
        return {
            "format": self.format,
            "size": f"{width}x{height}",
            "depth": f"{'colour' if is_colour else 'grey'}, {depth}",
        }

    @cached_property
    def _surveyed(self) -> range:
        """The frames whose values decide the scale; none if the file or the user states it."""
        if self._settings.levels or self._source.is_stated():
            return range(0)
        return range(0, len(self), -(-len(self) // _MOST_SURVEYED))

    @cached_property
    def _levels(self) -> Levels | None:
        """None if the samples are used as they are."""
        if self._settings.levels or not self._surveyed or self._samples(0).dtype == np.uint8:
            return self._settings.levels
        if bits := self._settings.bits:
            first, unit = self._samples(0), 2 ** (16 - bits)
            is_shifted = first.max() >= 2**bits and not (first % unit).any()
            return 0, (2**bits - 1) * (unit if is_shifted else 1)
        with naming(self.files[0]):
            return survey(map(self._samples, self._surveyed)).levels

    def _scaled(self, stored: Array) -> Array:
        if self._levels is None or (stored.dtype == np.uint8 and not self._settings.levels):
            return stored
        with naming(self.files[0]):
            if overshoots(stored, self._levels):
                fault = "its values exceed the scale from {:g} to {:g}".format(*self._levels)
                if not self._settings.levels:
                    raise InputError(f"{fault}; set `bits` or `levels` to fit")
                warn(f"{self.files[0]}: {fault}, and are clipped")
        return filled(stored, self._levels)

    def _samples(self, index: int) -> Array:
        return picture.luma if isinstance(picture := self._source.read(index), Planes) else picture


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
        return len(pages_of(file, channel or 0)) if file.suffix.lower() in _STACK_SUFFIXES else 1
    return 1


def in_colour(picture: Array | Planes, colour: Colour) -> Array:
    """A picture as BT.601 luma or as RGB, in its own integer type."""
    if isinstance(picture, Planes):
        picture = picture.luma if colour == "luma" else picture.rgb(picture.matrix)
    if colour == "luma" and picture.ndim == 3:
        return np.rint(luma(picture)).astype(picture.dtype)
    return np.array(rgb(picture) if colour == "rgb" else picture, order="C")


def as_size(size: Any) -> Size:
    try:
        width, height = map(operator.index, parse_size(size) or () if isinstance(size, str) else size)
    except (TypeError, ValueError):
        raise InputError(f"size must be (width, height) in whole pixels, not {size!r}") from None
    return width, height


def _file_source(path: Path, settings: Reading, *, quiet: bool = False) -> _Source:
    with reading(path, "frames"), path.open("rb") as file:
        start = file.read(len(Y4M_TAG))
    suffix = path.suffix.lower()
    if start == Y4M_TAG or suffix == ".y4m":
        layout, offsets = index_y4m(path)
        return _Source(
            lambda index: layout.read(offsets[index]), offsets.__len__, lambda: f"Y4M, {layout.name}", layout.is_stated
        )
    is_said_raw = settings.pixel_format or (
        settings.size and (suffix in ("", ".bin", ".dat") or suffix[1:].isdecimal())
    )
    if suffix not in RAW_SUFFIXES | STILL_SUFFIXES and _is_images(path, suffix in IMAGE_SUFFIXES, settings):
        pages = pages_of(path, settings.channel)
        return _Source(
            lambda index: pages[index](), pages.__len__, lambda: f"{suffix} image", partial(states_depth, path)
        )
    if suffix in RAW_SUFFIXES or (is_said_raw and suffix not in STILL_SUFFIXES and not is_video(path)):
        layout, starts = index_raw(path, settings.size, settings.pixel_format, quiet=quiet)
        return _Source(
            lambda index: layout.read(starts[index]), starts.__len__, lambda: f"raw {layout.name}", layout.is_stated
        )
    video = Video(path)
    return _Source(
        video.__getitem__, video.__len__, lambda: f"{suffix} video, {video.format}", video.is_stated, video.gaps
    )


def _is_images(path: Path, is_named_so: bool, settings: Reading) -> bool:
    """A damaged image counts, so that its error speaks of images. Motion JPEG begins like one, but does not."""
    if is_named_so:
        return is_image(path) or is_tiff(path) or not is_video(path)
    return not settings.pixel_format and is_image(path) and (len(pages_of(path)) > 1 or not is_video(path))


def _folder_source(files: list[Path], settings: Reading) -> tuple[_Source, tuple[Path, ...]]:
    """All the frames of these files, and the file of each."""

    @lru_cache(2)
    def source(file: Path) -> _Source:
        return _file_source(file, settings, quiet=file != files[0])

    counts = {file: frame_count(file, settings.channel) for file in files}
    places = [(file, page) for file in files for page in range(counts[file])]

    def read(index: int) -> Array | Planes:
        file, page = places[index]
        if file.suffix.lower() not in STILL_SUFFIXES and (held := source(file).length()) != counts[file]:
            raise InputError(f"{file}: holds {held} frames; name this file, not its folder")
        return source(file).read(page)

    whole = _Source(read, places.__len__, lambda: source(files[0]).format(), lambda: source(files[0]).is_stated())
    return whole, tuple(file for file, _ in places)
