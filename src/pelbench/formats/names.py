"""What the names of files spell: words, and the values of their numbers."""

import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

_WHOLE = "([0-9]+)"
_DECIMAL = r"((?<![0-9.])[0-9]+\.[0-9]+(?:[eE][-+][0-9]{1,3})?(?!\.?[0-9])|[0-9]+)"
# Last words that tell the two frames of a pair apart.
PAIR_WORDS = [
    ("a", "b"),
    ("first", "second"),
    ("prev", "next"),
    ("before", "after"),
    ("ref", "def"),
    ("source", "target"),
    ("src", "dst"),
]
FRAME_WORDS = frozenset({"frame", "frames", "img", "imgs", "im", "image", "images"})


class Name(NamedTuple):
    """A file's name without its suffix: `texts` has one more entry than `digits`, and lies around them."""

    path: Path
    texts: tuple[str, ...]
    digits: tuple[str, ...]
    values: tuple[Decimal, ...]

    @property
    def pattern(self) -> tuple[str, ...]:
        """Equal for names that differ only in their numbers."""
        return tuple(text.lower().rstrip("-") for text in self.texts)

    def before(self, position: int) -> str:
        """The name up to this one of its numbers."""
        return "".join(map("".join, zip(self.texts, self.digits[:position], strict=False))) + self.texts[position]


def words_of(text: str) -> list[str]:
    """In lower case. A capital after a small letter starts a word."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())


def stem_of(path: Path) -> str:
    """A suffix of digits, as in scene.12, is the frame's number."""
    return f"{path.stem}_{path.suffix[1:]}" if path.suffix[1:].isdecimal() else path.stem


def series_of(paths: Iterable[Path]) -> list[list[Name]]:
    """The files in groups whose names differ only in their numbers, each in the order of the values."""
    stems = _numbering_pairs({path: stem_of(path) for path in paths})
    number = _WHOLE if _fractions_count(stems.values()) else _DECIMAL
    groups: dict[tuple[str, ...], list[Name]] = {}
    for path, stem in stems.items():
        parts = re.split(number, stem)
        name = Name(path, tuple(parts[::2]), tuple(parts[1::2]), tuple(map(Decimal, parts[1::2])))
        groups.setdefault(name.pattern, []).append(name)
    return [sorted(_signed(group), key=lambda name: name.values) for group in groups.values()]


def varying(series: list[Name]) -> list[int]:
    """The positions of the numbers that are not the same in every name."""
    columns = zip(*(name.values for name in series), strict=True)
    return [position for position, values in enumerate(columns) if len(set(values)) > 1]


def _numbering_pairs(stems: dict[Path, str]) -> dict[Path, str]:
    """x_a and x_b become x_img1 and x_img2, unless there is an x_c."""
    last = {path: (words_of(stem) or [""])[-1] for path, stem in stems.items()}
    last = {path: word for path, word in last.items() if stems[path].lower().endswith(word)}
    for pair in PAIR_WORDS:
        if set(pair) <= set(last.values()) and "c" not in last.values():
            numbered = {path: word for path, word in last.items() if word in pair}
            return stems | {path: f"{stems[path][: -len(w)]}img{pair.index(w) + 1}" for path, w in numbered.items()}
    return stems


def _fractions_count(stems: Iterable[str]) -> bool:
    """Whether the digits after a point are a count of their own, as in 1.9 and 1.10: no fraction is written so."""
    fractions = [digits for stem in stems for digits in re.findall(r"[0-9]\.([0-9]+)", stem)]
    shortest = min(map(len, fractions), default=0)
    return any(len(digits) > shortest and digits.endswith("0") for digits in fractions)


def _signed(series: list[Name]) -> list[Name]:
    """A hyphen is a minus sign if some of the names lack it, or if it follows another separator."""
    fewest = [min(map(_hyphens, texts)) for texts in zip(*(name.texts for name in series), strict=True)]

    def is_negative(text: str, position: int) -> bool:
        return _hyphens(text) > fewest[position] or text.endswith(("_-", "=-", "(-")) or (text, position) == ("-", 0)

    return [
        name._replace(values=tuple(-v if is_negative(name.texts[at], at) else v for at, v in enumerate(name.values)))
        for name in series
    ]


def _hyphens(text: str) -> int:
    return len(text) - len(text.rstrip("-"))
