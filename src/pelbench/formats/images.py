"""Still images, upright and at their full bit depth."""

import io
import re
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.core.arrays import white_pixels
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.checks import PathLike, check_size, reading
from pelbench.formats.tiff import ORIENTATION_TAG, Stack, is_tiff
from pelbench.imaging.levels import filled, survey

IMAGE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".bmp", ".webp", ".gif", ".avif", ".jp2", ".tga"}
    | {".ppm", ".pgm", ".pbm", ".pnm", ".ras", ".sun"}
)
_PILLOW_FORMATS = ("PNG", "JPEG", "PPM", "BMP", "GIF", "TIFF", "WEBP", "SUN", "JPEG2000", "AVIF", "TGA")
_GREATEST_DEFLATE_RATIO = 1032


def read_image(path: PathLike) -> Array:
    """An image as grey (H, W) or RGB (H, W, 3), in uint8 or uint16.

    Alpha is dropped, a palette or CMYK becomes RGB, and the orientation tag is applied.
    """
    samples = pages_of(Path(path))[0]()
    return samples if samples.dtype in (np.uint8, np.uint16) else filled(samples, survey([samples]).levels)


def states_depth(path: Path) -> bool:
    """Any type of 16 bits or more may hold fewer, unless the header gives their number."""
    if is_tiff(path):
        return Stack(path, 0).bits < 16
    with _opened(path) as image, path.open("rb") as file:
        if image.format == "PPM":
            return image.mode != "F" and not re.search(rb"\s65535\s", file.read(1024))
        return png_depth(path) < 16 if image.format == "PNG" else image.mode[0] not in "IF"


def read_mask(path: PathLike) -> Array:
    """A bool (H, W) mask, stored as 0 and any one other value."""
    image = pages_of(Path(path))[0]()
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


def pages_of(path: Path, channel: int | None = None) -> list[Callable[[], Array]]:
    """A reader for each frame of an image file: several in an animation or a stack. They leave the scale as it is."""
    from PIL import Image

    if is_tiff(path):
        stack = Stack(path, channel)
        return [partial(_tiff_plane, stack, plane) for plane in stack.planes]
    with _opened(path) as image:
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)  # a camera's preview is no frame
    if count == 1:
        return [partial(_page, path, 0)]
    content, kind, animation = path.read_bytes(), image.format, None

    def animation_page(page: int) -> Array:
        """A frame builds on those before it, so one image serves them in turn. Pillow cannot rewind every kind."""
        nonlocal animation
        if animation is None or page < animation.tell():
            animation = Image.open(io.BytesIO(content), formats=[kind])
        return _samples(path, animation, page)

    return [partial(animation_page, page) for page in range(count)]


def is_image(path: Path) -> bool:
    """By its content."""
    return pixels_of(path) > 0


def pixels_of(path: Path) -> int:
    """From the header alone; 0 if it is no image."""
    with suppress(InputError), _opened(path) as image:
        return int(image.width * image.height)
    return 0


def _tiff_plane(stack: Stack, plane: int) -> Array:
    if (page := stack.page_for_pillow(plane)) is not None:
        return _page(stack.path, page)
    samples, orientation = stack.samples(plane)
    return _upright(_without_alpha(samples), orientation)


def _page(path: Path, page: int) -> Array:
    """Pillow is called directly: imageio cannot check a size before it decodes, and cuts 16-bit colour to 8 bits."""
    with _opened(path) as image:
        return _samples(path, image, page)


def _samples(path: Path, image: Any, page: int) -> Array:
    with reading(path, "an image"):
        if page != image.tell():
            image.seek(page)
            check_size(path, *image.size)
        samples = _deep_samples(path, image, page)
        if samples is None:
            samples = _pillow_samples(image)
        # Read last: Pillow drops the tag where it has turned the picture itself.
        return _upright(_without_alpha(samples), image.getexif().get(ORIENTATION_TAG, 1))


def png_depth(path: Path) -> int:
    """The bits of each sample, from a header whose size the file can hold."""
    with path.open("rb") as file:
        header = file.read(26)
    if len(header) < 26 or not header.startswith(b"\x89PNG\r\n\x1a\n"):
        raise InputError(f"{path}: not a PNG file")
    width, height, depth = struct.unpack(">IIB", header[16:25])
    check_size(path, width, height)
    if width * height * depth // 8 > _GREATEST_DEFLATE_RATIO * path.stat().st_size:
        raise InputError(f"{path}: cut short: the file is too small for a {width}x{height} image")
    return depth


def kind_of(path: Path) -> tuple[str, bytes]:
    """An image's suffix, and for a PNG its depth and its type of colour."""
    with suppress(OSError), path.open("rb") as file:
        if path.suffix.lower() == ".png":
            return ".png", file.read(26)[24:]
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


def _deep_samples(path: Path, image: Any, page: int) -> Array | None:
    """The samples of a file with more than 8 bits, or None for any other."""
    if image.format == "PNG" and png_depth(path) == 16 and not page:
        return decode_png(path)
    return _netpbm_samples(path) if image.format == "PPM" else None


def _without_alpha(samples: Array) -> Array:
    return samples if samples.ndim == 2 else samples[..., :3] if samples.shape[2] >= 3 else samples[..., 0]


def _netpbm_samples(path: Path) -> Array | None:
    content = path.read_bytes()
    header = re.match(rb"P([2356])" + rb"(?:\s|#[^\n\r]*[\n\r])+(\d+)" * 3 + rb"\s", content)
    if not header or int(header[4]) < 256:
        return None
    kind, width, height, greatest = map(int, header.groups())
    body, count = content[header.end() :], height * width * (3 if kind in (3, 6) else 1)
    samples = np.frombuffer(body, ">u2", len(body) // 2) if kind > 3 else np.array(body.split()).astype(np.uint16)
    if len(samples) < count:
        raise InputError(f"{path}: cut short: {len(samples)} of {count} samples")
    if samples[:count].max() > greatest:
        raise InputError(f"{path}: holds samples above its stated maximum of {greatest}")
    return (samples[:count].astype(np.uint32) * 65536 // (greatest + 1)).astype(np.uint16).reshape(height, width, -1)


def _pillow_samples(image: Any) -> Array:
    if image.mode.startswith("I;16"):
        return np.asarray(image).astype(np.uint16)
    if image.mode in ("I", "F"):
        return np.asarray(image)
    if image.mode == "P":
        image = image.convert("RGBA")  # going straight to RGB warns about transparency
    return np.asarray(image.convert("L" if image.mode in ("1", "L", "LA") else "RGB"))


def _upright(samples: Array, orientation: int) -> Array:
    """Apply an Exif orientation, 1 to 8."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    return samples[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1].copy()


def check_picture_path(path: Path) -> None:
    from PIL import Image

    Image.preinit()
    if (
        path.suffix.lower() not in (".png", ".jpg")
        and Image.registered_extensions().get(path.suffix.lower()) not in Image.SAVE
    ):
        raise InputError(f"{path}: the suffix names no image format; use .png")
