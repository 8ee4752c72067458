"""Running two solutions on one pair of frames, and saying where and why their flows differ."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from pelbench import plugins
from pelbench.checking.differences import Differences, is_apart
from pelbench.checking.solutions import PARTS, Solution, solution
from pelbench.checking.verdict import Verdict
from pelbench.core.types import Array, Result
from pelbench.engine.variants import estimate, kind_of
from pelbench.errors import InputError, check_names, each_warning_once
from pelbench.imaging.grey import greys
from pelbench.kit import blur, warp
from pelbench.plugins.parameters import SETTINGS, defaults_of, names_of, resolve

Frames = tuple[Any, Any]
# What a block matcher of one's own is most likely to have built in.
_USUAL = {"block_size": (4, 8, 16, 32), "search_range": (3, 4, 7, 8, 15, 16), "criterion": ("sad", "ssd")}


@each_warning_once()
def compare(
    given: str | Callable[..., Any], like: str | Callable[..., Any], frames: Frames | None, parameters: dict[str, Any]
) -> Verdict:
    if frames is None:
        frames = turning_texture()
    elif len(frames) != 2:
        raise InputError("check: frames must be a pair, (first, second)")
    mine, other = _solutions(given, like, parameters)
    result, expected = _run(mine, frames), _run(other, frames)
    first, second = greys(frames)
    found = Differences(result.flow, expected, first, second, squares=other.parameters.get("criterion") == "ssd")
    if not found.count:
        text = f"{mine.name} gives the same vectors as {other.name} in all {found.total:,} {found.unit}s."
        counts = [each.counters.get("positions") for each in (result, expected)]
        if all(counts) and counts[0] != counts[1]:
            text += f" On the way it tries {counts[0]:,} vectors, and {other.name} tries {counts[1]:,}."
        return Verdict(True, text)
    causes = found.mistakes() or _other_settings(mine, other, frames, result.flow, expected.flow, parameters)
    if not causes:
        causes = found.local_causes(other.name, shares_matcher=mine.kind in PARTS)
        if mine.kind == "search" and other.method == mine.method == "block-matching":
            causes += _other_path(mine, other, frames, *found.first_place())
    lines = [*found.summary(mine.name, other.name), "", "Likely causes:", *(f"- {cause}" for cause in causes)]
    return Verdict(False, "\n".join(lines), found.picture(mine.name, other.name))


def turning_texture() -> Frames:
    """Vectors of up to 7 pixels in all directions, detail fine enough to mislead a fast search, and a patch of ties."""
    noise = np.random.default_rng(0).normal(size=(128, 160))
    coarse, fine = blur(noise, 1.2) + 3 * blur(noise[::-1], 4), blur(noise, 0.6)
    scene = 128 + 40 * np.vstack([coarse[:80] / coarse.std(), fine[80:] / fine.std()])
    scene[42:70, 58:102] = 128
    y, x = np.mgrid[-60:68, -75:85]
    moved = warp(scene, np.dstack([0.04 * x - 0.05 * y, 0.03 * x + 0.06 * y]), cubic=True)
    first, second = (np.rint(frame).clip(0, 255).astype(np.uint8) for frame in (moved, scene))
    return first, second


def _solutions(given: Any, like: Any, parameters: dict[str, Any]) -> tuple[Solution, Solution]:
    other = solution(like)
    is_criterion = callable(given) and other.kind == "criterion" and kind_of(given) == "method"
    mine = solution(given, "criterion" if is_criterion else "")
    if mine.kind in PARTS and mine.kind in _takes(other):  # it takes the place of the other's own
        mine = replace(mine, method=other.method, parameters=_without(other, mine.kind) | mine.parameters)
    taken = [_takes(mine), _takes(other)]
    check_names("parameter", parameters, taken[0] | taken[1])
    own, others = ({key: value for key, value in parameters.items() if key in names} for names in taken)
    if mine.kind in PARTS:
        own.pop(mine.kind, None)  # as in like="block-matching", search="cross"
    return mine.given(own), other.given(others)


def _without(other: Solution, part: str) -> dict[str, Any]:
    """Its parameters, less the search or the criterion and that one's own."""
    own = [part, *_part_takes(other, part)]
    return {key: value for key, value in other.parameters.items() if key not in own}


def _part_takes(tried: Solution, part: str) -> list[str]:
    name = tried.parameters.get(part)
    return names_of(plugins.load(part, name)) if isinstance(name, str) and name in plugins.names(part) else []


def _takes(tried: Solution) -> set[str]:
    lent = [name for part in PARTS for name in _part_takes(tried, part)]
    return {*names_of(plugins.load("method", tried.method)), *SETTINGS, *lent}


def _run(tried: Solution, frames: Frames) -> Result:
    result = estimate(*frames, tried.method, **tried.parameters)
    return replace(result, flow=result.flow.copy())  # a method may write its next answer into the same array


def _other_settings(
    mine: Solution, other: Solution, frames: Frames, flow: Array, expected: Array, fixed: dict[str, Any]
) -> list[str]:
    """Whether the other agrees far better with our defaults, or with another usual setting of block matching."""
    if mine.kind in PARTS:
        return []
    plugin = plugins.load("method", other.method)
    current = resolve(plugin, other.parameters)
    own = defaults_of(plugins.load("method", mine.method)) | mine.parameters
    shared = {key: value for key, value in own.items() if current.get(key, value) != value}
    changes = [shared, *({key: value} for key, value in shared.items())]
    if plugin.options["family"] == "block":
        changes += [{key: value} for key, values in _USUAL.items() for value in values if key in current]
    before = least = is_apart(flow, expected).mean()
    best: dict[str, Any] = {}
    for change in changes:
        if change and not change.keys() & fixed.keys():
            with suppress(InputError):  # a parameter of the same name may mean something else
                share = is_apart(flow, _run(other.given(best | change), frames).flow).mean()
                if share < least:
                    least, best = share, best | change
    if least > before / 2:
        return []
    best = {key: value for key, value in best.items() if value != current[key]}
    now, better = (", ".join(f"{key}={values[key]!r}" for key in best) for values in (current, best))
    agreement = f"{1 - least:.0%} of the frame" if least else "the whole frame"
    return [f"The settings differ. {other.name} ran with {now}. With {better}, it agrees with yours on {agreement}."]


def _other_path(mine: Solution, other: Solution, frames: Frames, x: int, y: int) -> list[str]:
    """The first vectors that only one of two searches tries, in the block at (x, y)."""
    search_path = import_module("pelbench.methods.block.inspection").search_path
    paths = []
    for tried in (mine, other):
        parameters = {key: value for key, value in tried.parameters.items() if key not in SETTINGS}
        paths.append([(u, v) for u, v, _ in search_path(*frames, x, y, **parameters).tolist()])
    parts = []
    for name, path, rival in ((mine.name, *paths), (other.name, *paths[::-1])):
        if alone := [(step, vector) for step, vector in enumerate(path, 1) if vector not in rival]:
            step, (u, v) = alone[0]
            parts.append(f"only {name} tries ({u:g}, {v:g}), as its vector number {step}")
    if not parts:
        return []
    return [f"In the block at ({x}, {y}), {'; '.join(parts)}. pelbench.plot_search draws each search."]
