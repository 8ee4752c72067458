"""The one matcher of file names: templates such as "{scene}/f{frame}.png", with wildcards as in Snakemake.

{frame} is a number, and any other wildcard names the scene. {name,regex} narrows a wildcard, and {,regex} and * match
text that means nothing. Letter case never counts.
"""

import re
from decimal import Decimal
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pelbench.errors import InputError
from pelbench.formats.folders import Files

CLOCK = "[0-2][0-9][-_:][0-5][0-9][-_:][0-5][0-9](?![-_:.]?[0-9])"
DECIMAL = r"[0-9]+(?:\.[0-9]+(?:e[-+][0-9][0-9]?)?)?"
_NUMBER = f"{CLOCK}|-?{DECIMAL}"
_NOT_IN_A_NUMBER = "(?!(?<=[0-9])[0-9])"

ANY_STEP = Decimal("inf")

Wildcards = dict[str, str]
_Key = tuple[Decimal | str, ...]  # the values of some wildcards


class Unclear(InputError):
    """It is not certain which files go together."""


class Scene(NamedTuple):
    """Files that follow each other in time, each with the values of its wildcards."""

    name: str
    files: list[Path]
    wildcards: list[Wildcards]

    @property
    def numbers(self) -> list[Decimal]:
        """Of the frames; none, if their names have none."""
        return [Decimal(value_of(each["frame"])) for each in self.wildcards if "frame" in each]

    def by_position(self, files: list[Path]) -> "Scene":
        """With these files, one for each frame, numbered from 0."""
        return Scene(self.name, files, [self.wildcards[0] | {"frame": str(index)} for index in range(len(files))])

    @property
    def step(self) -> Decimal:
        """The smallest between two frames' numbers."""
        return min((later - earlier for earlier, later in pairwise(self.numbers)), default=ANY_STEP)

    def gaps(self, step: Decimal = ANY_STEP) -> set[int]:
        """The frames after which some are missing."""
        longest = min(step, self.step) * Decimal("1.6")  # times in names jitter
        return {index for index, (earlier, later) in enumerate(pairwise(self.numbers)) if later - earlier > longest}


def value_of(text: str) -> Decimal | str:
    """What a wildcard's text is compared by: 007 is 7, and 12_00_59 a time in seconds."""
    if re.fullmatch(CLOCK, text):
        return Decimal(3600 * int(text[:2]) + 60 * int(text[3:5]) + int(text[6:]))
    return Decimal(text) if re.fullmatch(_NUMBER, text) else text.lower()


@cache
def _pattern(template: str) -> re.Pattern[str]:
    seen = set()

    def translated(piece: re.Match[str]) -> str:
        name, rule = piece.groups()
        if name is None:
            return f"[^/]*{_NOT_IN_A_NUMBER}" if piece[0] == "*" else re.escape(piece[0])
        if not name:
            return f"(?:{rule})"
        if name in seen:
            return f"(?P={name})"
        seen.add(name)
        if name == "frame":
            return f"(?=(?:{rule or ''}))(?P<frame>{_NUMBER})"
        return f"(?P<{name}>{rule or '.+'}){_NOT_IN_A_NUMBER}"

    try:
        return re.compile(re.sub(r"\{((?![0-9])\w*)(?:,([^{}]*))?\}|.", translated, template), re.IGNORECASE)
    except re.error as error:
        raise InputError(f"the template {template!r} cannot be read: {error.msg}") from None


def matched(template: str, files: Files) -> dict[Path, Wildcards]:
    found = {path: _pattern(template).fullmatch(name) for name, path in files.items()}
    return {path: match.groupdict() for path, match in found.items() if match}


def scenes_of(files: Files, first: str, second: str | None = None) -> list[Scene]:
    """With `second`, each scene is a pair. Otherwise {frame} puts a scene's files in order."""
    groups: dict[str, dict[Path, Wildcards]] = {}
    for path, wildcards in matched(second or first, files).items():
        name = "/".join(text for key, text in wildcards.items() if key != "frame" or second)
        groups.setdefault(name.lower(), {})[path] = wildcards | {"": name}
    scenes = []
    for group in groups.values():
        by_number = _unique(group, ["frame"])
        paths = [by_number[key] for key in sorted(by_number)]
        scenes.append(Scene(group[paths[0]][""], paths, [group[path] for path in paths]))
    if not second:
        return scenes
    return [
        Scene(scene.name, [own[0], *scene.files], [scene.wildcards[0], {}])
        for scene, own in zip(scenes, attached(scenes, first, files), strict=True)
        if own and own[0] not in scene.files
    ]


def attached(scenes: list[Scene], template: str, files: Files) -> list[dict[int, Path]]:
    """For each scene, by the index of a frame, the file that agrees with it in the wildcards that both have."""
    shared = [name for name in _pattern(template).groupindex if scenes and name in scenes[0].wildcards[0]]
    by_key = _unique(matched(template, files), shared) if scenes else {}
    found = []
    for scene in scenes:
        keys = [_key(wildcards, shared) for wildcards in scene.wildcards]
        found.append({index: by_key[key] for index, key in enumerate(keys) if key in by_key})
    return found


def _key(wildcards: Wildcards, names: list[str]) -> _Key:
    return tuple(value_of(wildcards.get(name, "")) for name in names)


def _unique(found: dict[Path, Wildcards], names: list[str]) -> dict[_Key, Path]:
    by_key: dict[_Key, Path] = {}
    for path, wildcards in found.items():
        other = by_key.setdefault(_key(wildcards, names), path)
        if other != path:
            raise Unclear(f"{other} and {path.name} have the same number or name, so they stand for the same frame")
    return by_key
