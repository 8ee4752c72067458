"""TIFF stacks: which of their planes are frames, and the planes that Pillow would cut or refuse."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.checks import check_size, reading

ORIENTATION_TAG = 274


def is_tiff(path: Path) -> bool:
    with reading(path, "an image"), path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class Stack:
    """`planes` numbers the file's plane for each frame. Where time is not its only axis, `channel` chooses."""

    def __init__(self, path: Path, channel: int | None = None) -> None:
        import tifffile

        self.path = path
        file: Any
        with reading(path, "an image"), tifffile.TiffFile(path) as file:
            first = file.pages.first
            check_size(path, first.imagewidth, first.imagelength)
            file.pages.cache, file.pages.useframes = False, False
            whole = {index: page.offset for index, page in enumerate(file.pages) if not (index and page.is_reduced)}
            self._indices, self._offsets = list(whole), list(whole.values())
            self.bits = first.bitspersample if first.sampleformat == 1 else 32  # signed ones have no set range
            axes = _axes(file) or {"T": len(self._offsets)}
            # ImageJ may write one directory, with all the planes behind it.
            self._is_packed = len(self._offsets) == 1 < math.prod(axes.values()) and first.is_contiguous
            stated = math.prod(axes.values())
            held = (
                (path.stat().st_size - first.dataoffsets[0]) // first.nbytes if self._is_packed else len(self._offsets)
            )
            file.filehandle.seek(file.pages.next_page_offset)
            if held < stated or any(file.filehandle.read(file.tiff.offsetsize)):
                raise InputError(f"{path}: cut short after {held} planes")
        self.planes = _frames_among(path, axes, channel)

    def page_for_pillow(self, plane: int) -> int | None:
        """Pillow knows the palettes and the colour spaces of 8-bit pages."""
        return self._indices[plane] if self.bits <= 8 and not self._is_packed else None

    def samples(self, plane: int) -> tuple[Array, int]:
        """A plane as stored, except that fewer than 16 bits are shifted up; and its orientation."""
        import tifffile

        with reading(self.path, "an image"), tifffile.TiffFile(self.path) as file:
            file.filehandle.seek(self._offsets[0 if self._is_packed else plane])
            page: Any = tifffile.TiffPage(file, 0)
            _check(self.path, page)
            if self._is_packed:
                dtype, start = np.dtype(page.dtype).newbyteorder(file.byteorder), page.dataoffsets[0]
                stored = np.fromfile(self.path, dtype, page.size, offset=start + plane * page.nbytes)
                samples = stored.astype(page.dtype).reshape(page.shape)
            else:
                samples = page.asarray()
            samples = np.moveaxis(samples, 0, -1) if page.axes == "SYX" else samples
            samples = samples << (16 - page.bitspersample) if samples.dtype == np.uint16 else samples
            if page.photometric.name == "MINISWHITE":
                samples = ~samples if samples.dtype.kind == "u" else samples.max() - samples
            return samples, page.tags.valueof(ORIENTATION_TAG, 1)


def _axes(file: Any) -> dict[str, int]:
    """The axes besides the picture's own, the slowest first, as the file's description gives them."""
    if file.is_imagej:
        stated = file.imagej_metadata or {}
        axes = {axis: int(stated.get(key, 1)) for axis, key in (("T", "frames"), ("Z", "slices"), ("C", "channels"))}
        images = int(stated.get("images", 1))
        axes = axes if math.prod(axes.values()) == images else {"T": images}
    elif (file.is_ome or file.is_shaped) and len(file.series) == 1:
        series, own = file.series[0], len(file.pages.first.shape)
        names = ["T" if axis == "T" else str(place) for place, axis in enumerate(series.axes)]
        axes = dict(zip(names, series.shape[:-own], strict=False))
    else:
        return {}
    return {axis: size for axis, size in axes.items() if size > 1}


def _frames_among(path: Path, axes: dict[str, int], channel: int | None) -> list[int]:
    time = list(axes).index("T") if "T" in axes else 0
    planes = np.moveaxis(np.arange(math.prod(axes.values())).reshape(list(axes.values())), time, 0)
    planes = planes.reshape(len(planes), -1)
    if not 0 <= (channel or 0) < planes.shape[1]:
        raise InputError(f"{path}: has {planes.shape[1]} planes for each frame, so no channel {channel}")
    if planes.shape[1] > 1 and channel is None:
        warn(f"{path}: has {planes.shape[1]} channels or slices for each frame; taking the first. `channel` chooses")
    return planes[:, channel or 0].tolist()


def _check(path: Path, page: Any) -> None:
    bits = page.bitspersample
    check_size(path, page.imagewidth, page.imagelength)
    if page.photometric.name not in ("RGB", "MINISBLACK", "MINISWHITE", "PALETTE"):
        raise InputError(f"{path}: a {bits}-bit TIFF must be grey or RGB, not {page.photometric.name}")
    if page.samplesperpixel > 4 or page.imagedepth > 1 or np.dtype(page.dtype).kind not in "fiu":
        raise InputError(f"{path}: holds {page.shape} samples of {page.dtype}, which is not a grey or RGB picture")
    if page.compression == 1 and page.size * bits // 8 > path.stat().st_size:
        raise InputError(f"{path}: cut short: the file is too small for {page.shape} samples")
