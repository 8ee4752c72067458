"""Raw YUV, whose size and layout come from the caller, or else from its name."""

import re
from pathlib import Path

import numpy as np

from pelbench.core.sizes import NAMED_SIZES
from pelbench.core.types import Array
from pelbench.errors import InputError, warn
from pelbench.formats.checks import reading
from pelbench.formats.yuv import ALIASES, PLANAR, REORDERED, Layout

RAW_SUFFIXES = frozenset(
    {".yuv", ".raw", ".cif", ".qcif", ".sif", ".nv12", ".nv21", ".yv12", ".i420", ".gray"}
    | {".uyvy", ".yuyv", ".yuy2", ".p010", ".i422", ".i444"}
)
_UNSUPPORTED = (
    r"(?:rgb|bgr|gbrp?|argb|abgr)a?\d*(?:le|be)?|p[024]1[026](?:le|be)?|[vy][24]1[06]|(?:nv|yv)(?:16|24|42)"
    r"|(?:yvyu|vyuy|ayuv)(?:422)?|bayer\w*|rggb\d*|bggr\d*"
)
_DEPTH = r"(?<![a-z0-9])(9|1[0-6])[-_ ]?(?:b|bits?|bpp|(le|be))(?![a-z0-9])"


def index_raw(
    path: Path, size: tuple[int, int] | None, pixel_format: str | None, *, quiet: bool = False
) -> tuple[Layout, range]:
    """The layout of a raw file's frames, and where each begins. Unless `quiet`, it says what it has assumed."""
    names, is_assumed = (path.name.lower(), path.absolute().parent.name.lower()), not (size and pixel_format)
    if (size := size or _size_in(names[0]) or _size_in(names[1])) is None:
        raise InputError(
            f"{path}: raw YUV does not state its size; give `size`, or put it in the name as in a_352x288.yuv"
        )
    layout = Layout(path, *size, pixel_format or _format_in(names[0], names[1] if _size_in(names[1]) else ""))
    with reading(path, "raw YUV"):
        length = path.stat().st_size
        if not pixel_format and layout.name.startswith("yuv420p"):
            layout = _by_bare_number(path, layout, length)
        if not pixel_format and layout.bits == 8 and length % 2 == 0:
            layout = _deeper(path, layout)
    if length % layout.bytes:
        raise InputError(
            f"{path}: {length} bytes is not a whole number of {layout} frames of {layout.bytes} bytes; "
            "it is cut short, or needs another `size` or `pixel_format`"
        )
    if not pixel_format and layout.name == "yuv420p" and not quiet:
        _check_period(layout, length)
    if is_assumed and not quiet:
        warn(f"{path}: raw frames are taken as {layout}; `size` and `pixel_format` say otherwise")
    return layout, range(0, length, layout.bytes)


def _check_period(layout: Layout, length: int) -> None:
    """A file of another format may be a whole number of these frames too. Its pictures repeat at another distance."""
    area = layout.luma_count

    def change(distance: int) -> float:
        one, other = (np.fromfile(layout.path, np.uint8, area, offset=start) for start in (0, distance))
        return float(np.abs(one.astype(int) - other).mean())

    for name, distance in {"gray": area, "yuv422p": 2 * area, "yuv444p": 3 * area}.items():
        if length > distance and not length % distance and 4 * change(distance) + 4 < change(layout.bytes % length):
            raise InputError(f"{layout.path}: its bytes look like {name}, not like yuv420p; set `pixel_format`")


def _by_bare_number(path: Path, usual: Layout, length: int) -> Layout:
    """400, 410, 411 and 440 in a name may be a format, a count of frames or a frame's number. The length tells."""
    found = re.search(r"(?<![a-z0-9])4(?:00|1[01]|40)(?![a-z0-9])(?! ?[x×])", path.name.lower())
    if not found or re.search("420", re.sub("[0-9]+ ?[x×] ?[0-9]+", "", path.name.lower())):
        return usual
    named = Layout(path, usual.width, usual.height, usual.name.replace("420", found[0]))
    if length % named.bytes or length == int(found[0]) * usual.bytes:
        return usual
    if length % usual.bytes or re.match(f"[-_](8|{usual.bits})[-_ ]?b", found.string[found.end() :]):
        return named
    if length == usual.bytes:
        return usual
    raise InputError(f"{path}: its name and length fit both {named} and {usual}; set `pixel_format`")


def _deeper(path: Path, layout: Layout) -> Layout:
    """A bare 10 in a name may be a depth, a rate or a count. Deep samples tell, since their high bytes are small."""
    name, start = path.name.lower(), np.fromfile(path, "<u2", min(layout.bytes, 1 << 20))
    used, bare = int(start.max()).bit_length(), map(int, re.findall("(?<![a-z0-9])1[02](?![a-z0-9])", name))
    stated = [bits for bits in bare if 0 < used <= bits]
    if re.search(r"[0-9]x[0-9]+[-_][0-9]+(?:fps|hz)?[-_]16(?![a-z0-9])", name):  # size, rate and depth
        stated = [16]
    if stated and re.fullmatch(PLANAR, layout.name) and (stated[-1] == 16 or _has_two_kinds_of_byte(start, 0)):
        return Layout(path, layout.width, layout.height, f"{layout.name}{stated[-1]}le")
    if used <= 12 and _has_two_kinds_of_byte(start, 48):
        raise InputError(
            f"{path}: its bytes look like samples of {used} bits or more, not like {layout.name}; set `pixel_format`,"
            f" such as yuv420p{max(used + used % 2, 10)}le"
        )
    return layout


def _has_two_kinds_of_byte(samples: Array, gap: int) -> bool:
    """In a dark 8-bit picture, the even bytes are like the odd ones."""
    return abs(int((samples & 255).max()) - int((samples >> 8).max())) > gap


def _size_in(name: str) -> tuple[int, int] | None:
    if stated := re.search(r"([0-9]{2,})\s*[x×]\s*([0-9]{2,})", name):
        return int(stated[1]), int(stated[2])
    named = re.search(rf"(?<![a-z0-9])({'|'.join(NAMED_SIZES)})(?![a-z])", name)
    return NAMED_SIZES[named[1]] if named else None


def _format_in(name: str, folder: str) -> str:
    """A folder that gives the size may give the format too."""
    depth = re.search(_DEPTH, name) or re.search(_DEPTH, folder)
    bits = depth[1] + (depth[2] or "") if depth else ""
    words = re.findall("[a-z0-9]+", f"{name} {folder}")
    for place, word in enumerate(words):
        word = re.sub("^(?:grey|mono|y(?=1[026]))", "gray", word)
        if word in REORDERED or word in ALIASES or (re.fullmatch(_UNSUPPORTED, word) and (place or not word.isalpha())):
            known = ALIASES.get(word, word)
            return "p010le" if (known, bits[:2]) == ("nv12", "10") else known + bits
        if (planar := re.fullmatch(PLANAR, word)) and (planar["chroma"] or planar["bits"] or place):
            return word if planar["bits"] else word + bits
    short = r"(?:yuv|p|i)?(420|422|444|(?<=\D)4(?:00|1[01]|40))p?(?:8|(9|1[0-6]))?(?:b|bits?)?(le|be)?"
    if chroma := [found for word in words if (found := re.fullmatch(short, word))]:
        return f"yuv{chroma[-1][1]}p{chroma[-1][2] + (chroma[-1][3] or '') if chroma[-1][2] else bits}"
    deep = [word[1:] for word in words if re.fullmatch("p1[026](?:le|be)?", word)]
    return f"yuv420p{deep[-1] if deep else bits}"
