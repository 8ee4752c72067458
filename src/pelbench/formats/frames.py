"""Frames from a folder, an image, Y4M, raw YUV or compressed video, behind one lazy sequence."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from pelbench.core.sizes import parse_size
from pelbench.core.types import Array
from pelbench.errors import InputError, some, unknown_name, warn
from pelbench.formats.checks import PathLike, reading
from pelbench.formats.decoding import is_video
from pelbench.formats.images import IMAGE_SUFFIXES, is_image, pages_of
from pelbench.formats.raw import RAW_SUFFIXES, index_raw
from pelbench.formats.scale import Levels, Scale
from pelbench.formats.scenes import Scene, frame_files, scenes_of
from pelbench.formats.tiff import is_tiff
from pelbench.formats.video import STILL_SUFFIXES, Video
from pelbench.formats.yuv import Y4M_TAG, Planes, index_y4m
from pelbench.imaging.colour import luma, rgb

Colour = Literal["luma", "rgb", "stored"]
Size = tuple[int, int]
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


class Frames(Sequence[Array]):
    """Frames that are read when they are asked for. `files` lists the one file, or the file of each frame."""

    def __init__(self, files: list[Path], settings: Reading) -> None:
        self._settings, self._size, self.files = settings, settings.size, tuple(files)
        if len(files) == 1:
            self._source = _file_source(files[0], settings)
        else:
            self._source, self.files = _folder_source(files, settings)
        self._scale = Scale(files, self._samples, self.__len__, bits=settings.bits, levels=settings.levels)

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

    def converted(self, picture: Array | Planes) -> Array:
        return in_colour(picture, self._settings.colour)

    def picture(self, index: int) -> Array | Planes:
        """A frame with its colour as stored: a video's stays in planes."""
        picture = self._source.read(index)
        if isinstance(picture, Planes):
            picture = replace(picture, luma=self._scale(picture.luma), chroma=tuple(map(self._scale, picture.chroma)))
        else:
            picture = self._scale(picture)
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

    def files_behind(self, indices: range) -> tuple[Path, ...]:
        """The files that decide these frames: all of them, if the scale of values comes from all."""
        is_whole = len(self.files) == 1 or self._is_measured
        return tuple(dict.fromkeys(self.files if is_whole else (self.files[index] for index in indices)))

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
        stored = self._source.read(0)
        is_colour = bool(stored.chroma) if isinstance(stored, Planes) else stored.ndim == 3
        depth = f"{'colour' if is_colour else 'grey'}, {self._scale.describe(self._samples(0))}"
        return {"format": self.format, "size": f"{width}x{height}", "depth": depth}

    @cached_property
    def _is_measured(self) -> bool:
        return self.files[0].suffix.lower() in (".tif", ".tiff", ".exr") and self._scale.is_measured(self._samples(0))

    def _samples(self, index: int) -> Array:
        return picture.luma if isinstance(picture := self._source.read(index), Planes) else picture


def read_frames(
    path: PathLike,
    *,
    colour: Colour = "luma",
    size: Size | str | None = None,
    pixel_format: str | None = None,
    bits: int | None = None,
    levels: Levels | None = None,
    channel: int | None = None,
    pattern: str | None = None,
) -> Frames:
    """Open a video, an image or a folder of images as a sequence of frames.

    Parameters
    ----------
    path : str or Path
        A folder of images, an image, a Y4M or raw YUV file, or any video that PyAV reads.
    colour : {"luma", "rgb"}
        "luma" gives brightness, of the shape (H, W). "rgb" gives the shape (H, W, 3).
    size : (int, int) or str, optional
        The width and height, as in "352x288", of a raw file whose name does not say them.
    pixel_format : str, optional
        FFmpeg's name for the layout of such a file, such as "yuv420p".
    bits : int, optional
        The depth of samples that use only the low bits of 16, such as 10 or 12.
    levels : (float, float), optional
        The values of black and of white, for samples of any type.
    channel : int, optional
        Which plane to read of a TIFF that has several for each frame.
    pattern : str, optional
        Which files to read of a folder, such as ``"*_left.png"``.

    Returns
    -------
    sequence of ndarray
        It has ``len()``, ``[i]`` and iteration, and reads a frame only when it is asked for. Frames are uint8, or else
        uint16 with white at 65535.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> np.zeros((3, 48, 64), np.uint8).tofile("clip.yuv")
    >>> frames = pelbench.read_frames("clip.yuv", size="64x48", pixel_format="gray")
    >>> len(frames), frames[0].shape
    (3, (48, 64))
    """
    path = Path(path)
    if colour not in ("luma", "rgb", "stored"):
        raise unknown_name("colour", colour, ["luma", "rgb"])
    settings = Reading(colour, None if size is None else _as_size(size), pixel_format, bits, levels, channel)
    if not path.is_dir():
        return Frames([path], settings)
    if not (files := frame_files(path, pattern, any_raw=size is not None)):
        raise holds_no_frames(path)
    scenes = scenes_of(files)
    if len({"".join(filter(str.isalpha, scene.prefix.lower())) for scene in scenes}) > 1:
        examples = some(scene.files[0].name for scene in scenes)
        raise InputError(f"{path}: holds several series of files, such as {examples}; choose one with `pattern`")
    if len(scenes) > 1:
        warn(f"{path}: holds {len(scenes)} separate scenes, read here as one run of frames; `pattern` chooses one")
    for scene in scenes:
        warn_of_gaps(scene)
    return Frames([file for scene in scenes for file in scene.files], settings)


def holds_no_frames(folder: Path) -> InputError:
    return InputError(f"{folder}: holds no images ({', '.join(sorted(IMAGE_SUFFIXES))}) or raw YUV frames")


def warn_of_gaps(scene: Scene) -> None:
    """A missing frame doubles the motion across it."""
    if gaps := scene.gaps():
        warn(f"{scene.files[0].parent}: frames are missing after {some(scene.files[index].name for index in gaps)}")


def in_colour(picture: Array | Planes, colour: Colour) -> Array:
    """A picture as BT.601 luma or as RGB, in its own integer type."""
    if isinstance(picture, Planes):
        picture = picture.luma if colour == "luma" else picture.rgb()
    if colour == "luma" and picture.ndim == 3:
        return np.rint(luma(picture)).astype(picture.dtype)
    return np.array(rgb(picture) if colour == "rgb" else picture, order="C")


def _as_size(size: Any) -> Size:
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
        return _Source(lambda index: layout.read(offsets[index]), offsets.__len__, lambda: f"Y4M, {layout.name}")
    is_said_raw = settings.pixel_format or (
        settings.size and (suffix in ("", ".bin", ".dat") or suffix[1:].isdecimal())
    )
    if suffix not in RAW_SUFFIXES | STILL_SUFFIXES and _is_images(path, suffix in IMAGE_SUFFIXES, settings):
        pages = pages_of(path, settings.channel)
        return _Source(lambda index: pages[index](), pages.__len__, lambda: f"{suffix} image")
    if suffix in RAW_SUFFIXES or (is_said_raw and suffix not in STILL_SUFFIXES and not is_video(path)):
        layout, starts = index_raw(path, settings.size, settings.pixel_format, quiet=quiet)
        return _Source(lambda index: layout.read(starts[index]), starts.__len__, lambda: f"raw {layout.name}")
    video = Video(path)
    return _Source(video.__getitem__, video.__len__, lambda: f"{suffix} video, {video.format}")


def _is_images(path: Path, is_named_so: bool, settings: Reading) -> bool:
    """A damaged image counts, so that its error speaks of images. Motion JPEG begins like one, but does not."""
    if is_named_so:
        return is_image(path) or is_tiff(path) or not is_video(path)
    return not settings.pixel_format and is_image(path) and (len(pages_of(path)) > 1 or not is_video(path))


def _folder_source(files: list[Path], settings: Reading) -> tuple[_Source, tuple[Path, ...]]:
    """All the frames of these files, and the file of each. Only files that may be stacks are opened to count."""

    def counted(file: Path) -> int:
        with suppress(InputError):  # it will fail when its frame is read
            return len(pages_of(file, settings.channel or 0)) if file.suffix.lower() in _STACK_SUFFIXES else 1
        return 1

    @lru_cache(2)
    def source(file: Path) -> _Source:
        return _file_source(file, settings, quiet=file != files[0])

    counts = {file: counted(file) for file in files}
    places = [(file, page) for file in files for page in range(counts[file])]

    def read(index: int) -> Array | Planes:
        file, page = places[index]
        if file.suffix.lower() not in STILL_SUFFIXES and (held := source(file).length()) != counts[file]:
            raise InputError(f"{file}: holds {held} frames; name this file, not its folder")
        return source(file).read(page)

    return _Source(read, places.__len__, lambda: source(files[0]).format()), tuple(file for file, _ in places)
