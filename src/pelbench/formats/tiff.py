"""TIFF stacks: which of their planes are frames, and the planes that Pillow would cut or refuse."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.checks import check_size, reading, start_of

ORIENTATION_TAG = 274


def is_tiff(path: Path) -> bool:
    with reading(path, "an image"):
        return start_of(path, 4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class Stack:
    """`pages` numbers the file's page for each frame. Where time is not its only axis, `channel` chooses."""

    def __init__(self, path: Path, channel: int | None) -> None:
        import tifffile

        self.path = path
        file: Any
        with reading(path, "an image"), tifffile.TiffFile(path) as file:
            first = file.pages.first
            check_size(path, first.imagewidth, first.imagelength)
            self.bits = first.bitspersample if first.sampleformat == 1 else 32  # signed ones have no set range
            self._offsets = {
                index: page.offset for index, page in enumerate(file.pages) if not (index and page.is_reduced)
            }
            pages, shape, time, self._is_packed = list(self._offsets), [len(self._offsets)], 0, False
            if (file.is_imagej or file.is_ome or file.is_shaped) and len(file.series) == 1:
                (series,) = file.series
                shape, time = series.shape[: -first.ndim] or [1], max(series.axes.find("T"), 0)
                self._is_packed = series.is_truncated  # ImageJ may write one directory, with all the planes behind it
            count = math.prod(shape)
            held = range(count) if self._is_packed else pages
            stated = max(count, (file.imagej_metadata or {}).get("images", 1))
            file.filehandle.seek(file.pages.next_page_offset)
            if len(held) < stated or any(file.filehandle.read(file.tiff.offsetsize)):
                raise InputError(f"{path}: cut short after {len(held)} planes")
            planes = np.moveaxis(np.reshape(held[:count], shape), time, 0).squeeze()
        self.pages = _of_channel(path, np.atleast_1d(planes), channel)
        self.suits_pillow = self.bits <= 8 and not self._is_packed  # it knows the palettes and the colour spaces

    def samples(self, number: int) -> tuple[Array, int]:
        """A page as stored, except that fewer than 16 bits are shifted up; and its orientation."""
        import tifffile

        with reading(self.path, "an image"), tifffile.TiffFile(self.path) as file:
            file.filehandle.seek(self._offsets[0 if self._is_packed else number])
            page: Any = tifffile.TiffPage(file, 0)
            _check(self.path, page)
            if self._is_packed:
                page.dataoffsets = [offset + number * page.nbytes for offset in page.dataoffsets]
            samples = page.asarray()
            if page.axes == "SYX":
                samples = np.moveaxis(samples, 0, -1)
            if samples.dtype == np.uint16:
                samples <<= 16 - page.bitspersample
            if page.photometric.name == "MINISWHITE":
                samples = ~samples if samples.dtype.kind == "u" else samples.max() - samples
            return samples, page.tags.valueof(ORIENTATION_TAG, 1)


def _of_channel(path: Path, planes: Array, channel: int | None) -> list[int]:
    """The first axis of `planes` is time."""
    channels = planes.reshape(len(planes), -1).T
    if channel is None and len(channels) > 1:
        warn(f"{path}: has {len(channels)} channels or slices for each frame; taking the first. `channel` chooses")
    if channel not in (None, *range(len(channels))):
        raise InputError(f"{path}: has {len(channels)} planes for each frame, so no channel {channel}")
    return channels[channel or 0].tolist()


def _check(path: Path, page: Any) -> None:
    check_size(path, page.imagewidth, page.imagelength)
    if page.photometric.name not in ("RGB", "MINISBLACK", "MINISWHITE", "PALETTE"):
        raise InputError(f"{path}: a {page.bitspersample}-bit TIFF must be grey or RGB, not {page.photometric.name}")
    if page.samplesperpixel > 4 or page.imagedepth > 1 or np.dtype(page.dtype).kind not in "fiu":
        raise InputError(f"{path}: holds {page.shape} samples of {page.dtype}, which is not a grey or RGB picture")
