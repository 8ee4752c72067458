"""Raw YUV, whose size and layout come from the caller, or else from its name."""

import re
from pathlib import Path

import numpy as np

from pelbench.core.sizes import NAMED_SIZES
from pelbench.errors import InputError, warn
from pelbench.formats.yuv import ALIASES, Uncompressed

RAW_SUFFIXES = frozenset(
    {".yuv", ".raw", ".cif", ".qcif", ".sif", ".nv12", ".nv21", ".yv12", ".i420", ".gray"}
    | {".uyvy", ".yuyv", ".yuy2", ".p010", ".i422", ".i444"}
)
# Words of a name. Most of the formats here are recognised only to be refused.
_FORMAT = (
    r"\b(?:(?:rgb|bgr|gbrp?|argb|abgr)a?\d*(?:le|be)?|p[024]1[026](?:le|be)?|[vy][24]1[06]|[ny]v(?:12|21|16|24|42)"
    rf"|(?:yuyv|uyvy|yvyu|vyuy|ayuv)(?:422)?|bayer\w*|rggb\d*|bggr\d*|{'|'.join(ALIASES)})\b"
)
_GREY = r"\b(?:gr[ae]y|mono|y(?=1[026]))"
_CHROMA = r"\b((?:yuv(a?)j?|p|i|(?=4(?:2[02]|44)))(4(?:00|1[01]|2[02]|4[04]))p?(?:8|(9|1[0-6]))?(?:b|bits?)?(le|be)?)\b"
_DEPTH = (
    r"(?:\bp|\b(?=\d+ ?(?:b|bits?|bpp|le|be)\b)|\dx\d+ \d+(?:fps|hz)? (?=16))(9|1[0-6]) ?(?:b|bits?|bpp|(le|be))?\b"
)
_DEPTH_OR_COUNT = r"\dx\d+ \d+(?:fps|hz)? (1[02])\b"  # after the size and the rate, as HEVC's test clips have it
_FORMAT_OR_COUNT = r"\b(4(?:00|1[01]|40))\b(?! ?x)( \d+ ?b)?"  # with a depth after it, it is a format


def index_raw(path: Path, size: tuple[int, int] | None, pixel_format: str | None, *, quiet: bool) -> Uncompressed:
    """Unless `quiet`, it checks and says what it has assumed. A folder that gives the size may give the format too."""
    name, folder = (
        re.sub(r"[\W_]+", " ", each.name.lower().replace("×", "x")) for each in (path, path.absolute().parent)
    )
    found = size or _size_in(name) or _size_in(folder)
    if not found:
        raise InputError(
            f"{path}: raw YUV does not state its size; give `size`, or put it in the name as in a_352x288.yuv"
        )
    frames = Uncompressed(path, *found, pixel_format or _format_in(f"{name} {folder}" if _size_in(folder) else name))
    length, depth = path.stat().st_size, re.search(_DEPTH_OR_COUNT, name)
    if depth and not pixel_format and frames.name.endswith("p") and _has_wide_samples(frames):
        frames = Uncompressed(path, *found, frames.name + depth[1])
    bare = (
        not pixel_format
        and "420" in frames.name
        and not re.search("420(?!x)", name)
        and re.search(_FORMAT_OR_COUNT, name)
    )
    if bare and length not in (frames.bytes, int(bare[1]) * frames.bytes):
        if not (length % frames.bytes or bare[2]):
            raise InputError(f"{path}: {bare[1]} in its name may be its format, or not; set `pixel_format`")
        frames = Uncompressed(path, *found, frames.name.replace("420", bare[1]))
    frames.offsets, frames.format = range(0, length, frames.bytes), f"raw {frames.name}"
    if length % frames.bytes:
        raise InputError(
            f"{path}: {length} bytes is not a whole number of {frames.description} frames of {frames.bytes} bytes; "
            "it is cut short, or needs another `size` or `pixel_format`"
        )
    if not (quiet or pixel_format):
        _check_guess(frames, length)
    if not (quiet or (size and pixel_format)):
        warn(f"{path}: raw frames are taken as {frames.description}; `size` and `pixel_format` say otherwise")
    return frames


def _change(frames: Uncompressed, distance: int) -> float:
    """The mean difference between the bytes of the first picture and those this far on."""
    other = np.fromfile(frames.path, np.uint8, frames.area, offset=distance % frames.path.stat().st_size)
    return float(np.abs(np.fromfile(frames.path, np.uint8, len(other)) - other.astype(np.int16)).mean())


def _has_wide_samples(frames: Uncompressed) -> bool:
    return _change(frames, 1) > 1.2 * _change(frames, 2) + 1


def _check_guess(frames: Uncompressed, length: int) -> None:
    """A file of another format may be a whole number of these frames too. Its bytes repeat at other distances."""
    path, area = frames.path, frames.area
    if frames.name.endswith(("p", "gray", "v12", "v21")) and _has_wide_samples(frames):
        raise InputError(
            f"{path}: its bytes look like deep or packed samples, not like {frames.name}; set `pixel_format`,"
            " such as yuv420p10le or uyvy422"
        )
    for other, distance in {"gray": area, "yuv422p": 2 * area, "yuv444p": 3 * area}.items():
        is_possible = frames.name == "yuv420p" and length > distance and not length % distance
        if is_possible and 4 * _change(frames, distance) + 4 < _change(frames, frames.bytes):
            raise InputError(f"{path}: its bytes look like {other}, not like yuv420p; set `pixel_format`")


def _size_in(name: str) -> tuple[int, int] | None:
    stated = re.search("([0-9]{2,}) ?x ?([0-9]{2,})", name)
    if stated:
        return int(stated[1]), int(stated[2])
    named = re.search(rf"\b({'|'.join(NAMED_SIZES)})(?![a-z])", name)
    return NAMED_SIZES[named[1]] if named else None


def _format_in(name: str) -> str:
    name = re.sub("^[a-z]+ ", "", name)  # a title, such as "gray" in gray_whale_cif.yuv
    depth = re.search(_DEPTH, name)
    bits = depth.expand(r"\1\2") if depth else ""
    named = re.search(_FORMAT, name)
    if named:
        return (ALIASES.get(named[0], named[0]) + bits).replace("nv1210", "p010le")
    words = re.findall(_CHROMA, re.sub(_GREY, "yuv400p", name))
    if not words:
        return f"yuv420p{bits}"
    # A bare 420 may be a frame's number, so the fullest word counts.
    _, alpha, chroma, own_bits, order = max(reversed(words), key=lambda word: len(word[0]))
    return f"yuv{alpha}{chroma}p{own_bits + order or bits}"
