"""Still images, upright and at their full bit depth."""

import io
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.core.arrays import white_pixels
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.checks import PathLike, check_size, reading, start_of
from pelbench.formats.pictures import Picture
from pelbench.formats.tiff import ORIENTATION_TAG, Stack, is_tiff
from pelbench.imaging.levels import filled, survey

IMAGE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".bmp", ".webp", ".gif", ".avif", ".jp2", ".tga"}
    | {".ppm", ".pgm", ".pbm", ".pnm", ".ras", ".sun"}
)
_PILLOW_FORMATS = ("PNG", "JPEG", "PPM", "BMP", "GIF", "TIFF", "WEBP", "SUN", "JPEG2000", "AVIF", "TGA")
_GREATEST_DEFLATE_RATIO = 1032
_NETPBM_HEADER = rb"P([2356])" + rb"(?:\s|#[^\n\r]*[\n\r])+(\d+)" * 3 + rb"\s"


def read_image(path: PathLike) -> Array:
    """An image as grey (H, W) or RGB (H, W, 3), in uint8 or uint16.

    Alpha is dropped, a palette or CMYK becomes RGB, and the orientation tag is applied.
    """
    samples = Images(Path(path))[0].samples
    return samples if samples.dtype in (np.uint8, np.uint16) else filled(samples, survey([samples]).levels)


def read_mask(path: PathLike) -> Array:
    """A bool (H, W) mask, stored as 0 and any one other value."""
    image = Images(Path(path))[0].samples
    return image > 0 if image.ndim == 2 else image.max(axis=2) > 0


def read_scored_pixels(path: PathLike, shape: tuple[int, ...]) -> Array:
    """A user's mask for frames of this shape: true where the image is white."""
    image = read_image(path)
    levels = image if image.ndim == 2 else image.sum(axis=2)
    if levels.shape != shape[:2]:
        raise InputError(
            f"the mask {path} is {levels.shape[1]}x{len(levels)}, but the frames are {shape[1]}x{shape[0]}"
        )
    if not levels.any():
        raise InputError(f"the mask {path} is black everywhere, so it leaves no pixel to score")
    return white_pixels(levels)


class Images:
    """The frames of an image file: several in an animation or a stack. They leave the scale as it is.

    Pillow is called directly: imageio cannot check a size before it decodes, and cuts 16-bit colour to 8 bits.
    """

    _animation: Any = None

    def __init__(self, path: Path, channel: int | None = None) -> None:
        self.path, self.format = path, f"{path.suffix.lower()} image"
        self._stack = Stack(path, channel) if is_tiff(path) else None
        if self._stack:
            self._pages: Sequence[int] = self._stack.pages
            return
        with _opened(path) as image:  # a camera's preview is no frame
            self._pages = range(1 if image.format == "MPO" else getattr(image, "n_frames", 1))

    def __len__(self) -> int:
        return len(self._pages)

    def __getitem__(self, index: int) -> Picture:
        from PIL import Image

        page = self._pages[index]
        if self._stack and not self._stack.suits_pillow:
            return _upright(*self._stack.samples(page))
        with _opened(self.path) as image:
            if page and not self._stack:
                # A frame builds on those before it, so one image serves them in turn. Pillow cannot rewind every kind.
                if self._animation is None or page < self._animation.tell():
                    self._animation = Image.open(io.BytesIO(self.path.read_bytes()), formats=[image.format])
                image = self._animation
            if page:
                image.seek(page)
                check_size(self.path, *image.size)
            # The tag is read last: Pillow drops it where it has turned the picture itself.
            return _upright(_samples(self.path, image), image.getexif().get(ORIENTATION_TAG, 1))

    def is_stated(self) -> bool:
        """Any type of 16 bits or more may hold fewer, unless the header gives their number."""
        if self._stack:
            return self._stack.bits < 16
        with _opened(self.path) as image:
            if image.format == "PPM":
                return image.mode != "F" and not re.search(rb"\s65535\s", start_of(self.path, 1024))
            return png_depth(self.path) < 16 if image.format == "PNG" else image.mode[0] not in "IF"


def is_image(path: Path) -> bool:
    """By its content."""
    return pixels_of(path) > 0


def pixels_of(path: Path) -> int:
    """From the header alone; 0 if it is no image."""
    with suppress(InputError), _opened(path) as image:
        return int(image.width * image.height)
    return 0


def png_depth(path: Path) -> int:
    """The bits of each sample, from a header whose size the file can hold."""
    header = start_of(path, 26)
    if len(header) < 26 or not header.startswith(b"\x89PNG\r\n\x1a\n"):
        raise InputError(f"{path}: not a PNG file")
    width, height, depth = struct.unpack(">IIB", header[16:25])
    check_size(path, width, height)
    if width * height * depth // 8 > _GREATEST_DEFLATE_RATIO * path.stat().st_size:
        raise InputError(f"{path}: cut short: the file is too small for a {width}x{height} image")
    return depth


def kind_of(path: Path) -> tuple[str, bytes]:
    """An image's suffix, and for a PNG its depth and its type of colour."""
    with suppress(OSError):
        if path.suffix.lower() == ".png":
            return ".png", start_of(path, 26)[24:]
    return path.suffix.lower(), b""


def decode_png(path: Path) -> Array:
    """Every channel as stored. Pillow would cut 16-bit colour to 8 bits."""
    from imagecodecs import png_decode

    return png_decode(path.read_bytes())


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from PIL import Image, UnidentifiedImageError

    # Given a name instead of a stream, Pillow maps the file and then scrambles a TIFF that its tag turns.
    with reading(path, "an image"), path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # check_size is stricter
        Image.init()
        try:
            image = Image.open(stream, formats=[name for name in _PILLOW_FORMATS if name in Image.OPEN])
        except UnidentifiedImageError:
            raise InputError(f"{path}: not an image in a known format, or its header is damaged") from None
        with image:
            check_size(path, *image.size)
            yield image


def _samples(path: Path, image: Any) -> Array:
    if image.format == "PNG" and png_depth(path) == 16 and not image.tell():
        return decode_png(path)
    header = image.format == "PPM" and re.match(_NETPBM_HEADER, start_of(path, 65_536))
    if header and int(header[4]) > 255:
        return _netpbm_samples(path, header)
    if image.mode.startswith("I;16"):
        return np.asarray(image).astype(np.uint16)
    if image.mode in ("I", "F"):
        return np.asarray(image)
    # A palette that goes straight to RGB warns about transparency.
    return np.asarray(image.convert({"1": "L", "L": "L", "LA": "L", "P": "RGBA"}.get(image.mode, "RGB")))


def _netpbm_samples(path: Path, header: re.Match[bytes]) -> Array:
    """Pillow would cut their colour to 8 bits."""
    kind, width, height, greatest = map(int, header.groups())
    count = height * width * (3 if kind in (3, 6) else 1)
    body = path.read_bytes()[header.end() :]
    samples = np.frombuffer(body, ">u2", len(body) // 2) if kind > 3 else np.array(body.split()).astype(np.uint16)
    if len(samples) < count or samples[:count].max() > greatest:
        raise InputError(f"{path}: is cut short, or holds samples above its stated maximum of {greatest}")
    return (samples[:count].astype(np.uint32) * 65536 // (greatest + 1)).astype(np.uint16).reshape(height, width, -1)


def _upright(samples: Array, orientation: int) -> Picture:
    """Without alpha, and turned by an Exif orientation, 1 to 8."""
    if samples.ndim == 3:
        samples = samples[..., :3] if samples.shape[2] >= 3 else samples[..., 0]
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    down, across = -1 if orientation in (3, 4, 7, 8) else 1, -1 if orientation in (2, 3, 6, 7) else 1
    return Picture(samples[::down, ::across].copy())


def check_picture_path(path: Path) -> None:
    from PIL import Image

    if Image.registered_extensions().get(path.suffix.lower()) not in Image.SAVE:
        raise InputError(f"{path}: the suffix names no image format; use .png")
