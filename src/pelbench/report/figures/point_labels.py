"""Naming the points of a scatter plot so that no name can be taken for another point's.

All lengths are in typographic points. A box is its left, bottom, right and top.
"""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from pelbench.core.types import Array

BESIDE = 4.0  # from a point to a name that has no leader line
CLEAR = 8.0  # from any name to every other point
_PASSING = 5.0  # from a leader line to other points
_LEADERS = (11, 15, 20, 26, 33, 41, 50, 62, 76, 92)
_LONGEST_OPTIONAL = 20
_LONGEST_LINE, _ATTEMPTS = 24, 20
_SIDES = (0, 180, 270, 90)  # in degrees, the most readable first
_ANGLES = (*_SIDES, 45, 135, 225, 315, *(angle for angle in range(0, 360, 15) if angle % 45))


class _Place(NamedTuple):
    offset: Array  # from the point to the side or corner of the name that faces it
    facing: Array  # -1, 0 or 1 along x and y: where the name lies from there
    box: Array
    leader: Array  # points along it; none for a name beside its point


def _distances(boxes: Array, points: Array) -> Array:
    """(boxes, points)."""
    gaps = np.maximum(boxes[:, None, :2] - points, points - boxes[:, None, 2:]).clip(0)
    return np.hypot(gaps[..., 0], gaps[..., 1])


def _places(centre: Array, size: Array, points: Array, lines: Array, frame: Array) -> Iterator[_Place]:
    """Where a name may stand if it is the only one, the nearest first."""
    others = points[np.hypot(*(points - centre).T) > 1e-6]
    room = np.minimum(_PASSING, 0.95 * np.hypot(*(others - centre).T))  # a point may overlap this one
    for length in (BESIDE, *_LEADERS):
        for angle in np.radians(_SIDES if length == BESIDE else _ANGLES):
            direction = np.array([np.cos(angle), np.sin(angle)])
            offset, facing = length * direction, np.rint(direction).astype(int)
            middle = centre + offset + size / 2 * facing
            box = np.hstack([middle - size / 2, middle + size / 2])
            if (box[:2] < frame[:2] + 1).any() or (box[2:] > frame[2:] - 1).any():
                continue
            if (_distances(box[None], others) < CLEAR).any() or (_distances(box[None], lines) < 1).any():
                continue
            along = np.clip((others - centre) @ direction, 0, length)
            if length == BESIDE:
                yield _Place(offset, facing, box, np.empty((0, 2)))
            elif (np.hypot(*(others - centre - along[:, None] * direction).T) >= room).all():
                yield _Place(offset, facing, box, centre + np.arange(3, length)[:, None] * direction)


def _collide(one: _Place, other: _Place) -> bool:
    margin = np.array([4, 0.5])  # side by side, two names would read as one
    if (one.box[:2] < other.box[2:] + margin).all() and (other.box[:2] < one.box[2:] + margin).all():
        return True
    if (_distances(one.box[None], other.leader) < 2.5).any() or (_distances(other.box[None], one.leader) < 2.5).any():
        return True
    return bool((_distances(np.tile(one.leader, 2), other.leader) < 1.5).any())


def _add(chosen: dict[str, _Place], name: str, places: list[_Place]) -> None:
    for place in places:
        if not any(_collide(place, other) for other in chosen.values()):
            chosen[name] = place
            return


def _choose(places: dict[str, list[_Place]], optional: Collection[str]) -> dict[str, _Place]:
    """Each name takes its nearest free place. Those that find none go first in the next attempt."""
    wanted = [name for name in places if name not in optional and places[name]]
    order, attempts = wanted, []
    for _ in range(_ATTEMPTS):
        chosen: dict[str, _Place] = {}
        for name in order:
            _add(chosen, name, places[name])
        attempts.append(chosen)
        if len(chosen) == len(wanted):
            break
        order = sorted(order, key=chosen.__contains__)
    best = max(attempts, key=lambda attempt: [name in attempt for name in wanted])
    for name in optional:
        _add(best, name, [place for place in places[name] if len(place.leader) < _LONGEST_OPTIONAL])
    return best


def label_points(
    axes: Any,
    points: dict[str, tuple[float, float]],
    others: Any = (),
    bold: Collection[str] = (),
    *,
    optional: Collection[str] = (),
    lines: Any = (),
) -> list[str]:
    """Name `points`, the most wanted first, and return the names that found a place. Call it last.

    A name stands beside its point, or at the end of a leader line from it. It keeps clear of all other points, which
    include `others`, and of `lines`, given as points along them. An `optional` name takes only a spare place nearby.
    """
    figure = axes.figure
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    scale = 72 / figure.dpi

    def on_paper(data: Any) -> Array:
        return axes.transData.transform(np.reshape(data, (-1, 2))) * scale

    everything, obstacles = on_paper([*points.values(), *others]), on_paper(lines)
    frame = axes.get_window_extent().extents * scale
    texts, places = {}, {}
    for name, point in points.items():
        style = {"fontsize": axes.get_xticklabels()[0].get_size(), "weight": "bold" if name in bold else "normal"}
        wrapped = name.replace(" (", "\n(") if len(name) > _LONGEST_LINE else name
        texts[name] = axes.annotate(wrapped, point, (0, 0), textcoords="offset points", **style)
        size = texts[name].get_window_extent().size * scale
        places[name] = list(_places(on_paper(point)[0], size, everything, obstacles, frame))

    chosen = _choose(places, optional)
    for name, text in texts.items():
        if name not in chosen:
            text.remove()
            continue
        offset, (across, up), _, leader = chosen[name]
        text.set(position=offset, ha=("center", "left", "right")[across], va=("center", "bottom", "top")[up])
        if len(leader):
            line = {"arrowstyle": "-", "lw": 0.5, "color": "0.15", "shrinkA": 0.5, "shrinkB": 2}
            axes.annotate("", points[name], tuple(offset), textcoords="offset points", arrowprops=line)
    return [name for name in points if name in chosen]
