"""The template that describes a set of file names: what is the same in all stays, and the rest are wildcards."""

import re
from collections.abc import Collection

from pelbench.formats.templates import CLOCK, DECIMAL

Pieces = tuple[str, ...]  # of a name: its folders, words, numbers and suffix, and what lies between them


def families(names: Collection[str], *, by_words: bool = False) -> list[list[Pieces]]:
    """The names in groups that differ only in their folders, numbers and, unless `by_words`, words. Largest first."""
    fractions = re.findall(r"(?m)[0-9]\.([0-9]+)(?=[^/\n]*$)", "\n".join(names))
    shortest = min(map(len, fractions), default=0)
    is_count = any(len(digits) > shortest and digits.endswith("0") for digits in fractions)  # as in 1.9 and 1.10
    number = "[0-9]+" if is_count else rf"(?<![0-9]\.){DECIMAL}(?!\.?[0-9])|[0-9]+"
    piece = rf"([^/]+(?=/)|\.[a-zA-Z]\w*$|{CLOCK}|(?:(?<![^\W_])-)?(?:{number})|[^\W\d_]+)"
    groups: dict[str, list[Pieces]] = {}
    for name in names:
        shape = re.sub(
            piece,
            lambda each: "0" if each[0][-1].isdecimal() else each[0] if by_words else "a",
            name.rpartition("/")[2],
        )
        groups.setdefault("/" * name.count("/") + shape.replace("-", ""), []).append(tuple(re.split(piece, name)))
    return sorted(groups.values(), key=len, reverse=True)


def template_of(family: list[Pieces], *, is_series: bool = True, is_truth: bool = False) -> str:
    """In a series, {frame} is the last number that varies, or for the truth else the last. The rest names the scene."""
    columns = list(zip(*family, strict=True))
    varying = [index for index, each in enumerate(columns) if len({text.lower().strip("-") for text in each}) > 1]
    numbers = [
        index for index, text in enumerate(family[0]) if re.match("-?[0-9]", text) and "/" not in family[0][index:]
    ]
    counters = [index for index in numbers if index in varying] or numbers * is_truth
    pieces = [min(each, key=len) for each in columns]
    names = {columns[index]: "{frame}" for index in counters[-1:] if is_series}
    for index in sorted({*varying, *counters[-1:] * is_series}):
        count = len(names) - ("{frame}" in names.values())
        name = ".*" if pieces[index].startswith(".") else f"{{scene{count + 1 if count else ''}}}"
        pieces[index] = names.setdefault(columns[index], name)
    return "".join(pieces)


def halves_of(family: list[Pieces]) -> list[list[Pieces]]:
    """For each piece that has just two values, from the last piece on: the names with one, and those with the other."""
    halves = []
    for index in reversed(range(len(family[0]))):
        values = dict.fromkeys(each[index] for each in family)
        if len(values) == 2:
            halves += [[each for each in family if each[index] == value] for value in values]
    return halves


def frame_templates(family: list[Pieces]) -> list[tuple[str, str | None]]:
    """The ways to read a family: as pairs of its halves, as series, or only a half of it."""
    halves = halves_of(family)
    sides = [template_of(each, is_series=False) for each in halves]
    return [*zip(sides[::2], sides[1::2], strict=True), *((template_of(each), None) for each in (family, *halves))]
