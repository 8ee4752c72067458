"""Matches made dense: around each, the motion of the one plane that most of its geodesic neighbours agree with.

A model is a 3x3 homography. While it is fitted, `near` holds a column for each neighbour: where it is, where it goes,
both from the match in the middle, and its weight. Columns of no weight fill it up to whole lanes.
"""

from typing import Any

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.lanes import LANES, load_unchecked, spread, store_unchecked, total
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array

from ..sparse.epic import plane
from ..sparse.geodesic import Graph, nearest, voronoi, workspace
from ..sparse.scanning import next_random
from .rigid import rigid_motion

_DRAWS, _ROUNDS = 12, 3
_TOLERANCE = 3.0  # pixels, at which a neighbour half agrees
_RIDGE = 4.0  # square pixels
_RIGID_BONUS = 1.3  # a plane of the rigid scene has three parameters, not six


def surfaces(toll: Array, matches: Array, neighbours: int, rigid: bool) -> tuple[Array, Array]:
    """A (2, H, W) field, and its gradient within each plane. `toll` is the length of a step at each pixel."""
    if not len(matches):
        return np.zeros((2, *toll.shape), np.float32), np.zeros((2, 2, *toll.shape), np.float32)
    labels, graph = voronoi(toll, matches[:, :2].astype(np.int64))
    models, scene = np.empty((len(matches), 3, 3)), rigid_motion(matches) if rigid else np.zeros((3, 4))
    in_bands(_fit, len(matches), graph, matches, neighbours, scene, models, least=256)
    return painted(labels, models)


@kernel
def _fit(start: int, stop: int, graph: Graph, matches: Array, neighbours: int, scene: Array, models: Array) -> None:
    space, nodes, distances = workspace(graph), np.empty(neighbours, np.int32), np.empty(neighbours, np.float32)
    room = -(-neighbours // LANES) * LANES
    near, weights = np.zeros((5, room), np.float32), np.empty(room, np.float32)
    tried, local = np.empty((3, 3)), np.empty((3, 4))
    for node in range(start, stop):
        count, model = nearest(graph, node, space, nodes, distances), models[node]
        x0, y0 = matches[node, 0], matches[node, 1]
        for k in range(count):
            x, y = matches[nodes[k], 0] - x0, matches[nodes[k], 1] - y0
            near[0, k], near[1, k], near[2, k], near[3, k] = x, y, x + matches[nodes[k], 2], y + matches[nodes[k], 3]
            near[4, k] = 1 / (1 + distances[k]) ** 2
        _best_of_triples(near, count, node, weights, tried, model)
        for _ in range(_ROUNDS):
            agreement(near, model, weights)
            fit_affine(near, weights, model)
        free, bound = agreement(near, model, weights), 0.0
        _move_origin(scene, x0, y0, local)
        for _ in range(_ROUNDS if scene[2, 2] else 0):
            fit_rigid(near, weights, local, tried)
            bound = agreement(near, tried, weights)
        _move_origin(tried if _RIGID_BONUS * bound > free else model, -x0, -y0, model)


@kernel
def _best_of_triples(near: Array, count: int, scramble: int, weights: Array, tried: Array, model: Array) -> None:
    """The match's own translation, or the affine map of three neighbours, drawn from ever further away."""
    three, ones, best = np.zeros((5, LANES), np.float32), np.zeros(LANES, np.float32), -1.0
    ones[0] = ones[1] = ones[2] = 1
    for draw in range(_DRAWS):
        for member in range(3):
            scramble = next_random(scramble)
            k = (scramble >> 8) % min(count, 8 + 4 * draw) if draw else 0
            for c in range(4):
                three[c, member] = near[c, k]
        fit_affine(three, ones, tried)
        found = agreement(near, tried, weights)
        if found > best:
            best = found
            _move_origin(tried, np.float32(0), np.float32(0), model)


@kernel(forceinline=True)
def _neighbours(near: Array, k: int) -> Any:
    return (
        load_unchecked(near, 0, k),
        load_unchecked(near, 1, k),
        load_unchecked(near, 2, k),
        load_unchecked(near, 3, k),
    )


@kernel(forceinline=True)
def _row(matrix: Array, row: int) -> Any:
    return spread(matrix[row, 0]), spread(matrix[row, 1]), spread(matrix[row, 2])


@kernel(forceinline=True)
def _times(row: Any, x: Any, y: Any) -> Any:
    return row[0] * x + row[1] * y + row[2]


@kernel(forceinline=True)
def _add(sums: Any, value: Any, x: Any, y: Any) -> Any:
    """The sums of a value, and of its products with x and with y."""
    return sums[0] + value, sums[1] + value * x, sums[2] + value * y


@kernel(forceinline=True)
def _plane(weights: Any, squares: Any, values: Any) -> tuple[float, float, float]:
    """`plane`, from the lanes of the sums."""
    places = _sum(weights[0]), _sum(weights[1]), _sum(weights[2]), _sum(squares[0]), _sum(squares[1]), _sum(squares[2])
    return plane(places, (_sum(values[0]), _sum(values[1]), _sum(values[2])), _RIDGE)


@kernel(forceinline=True)
def _sum(lanes: Any) -> float:
    return total(lanes) + 1e-30  # so that no weight at all gives no division by zero


@kernel
def agreement(near: Array, model: Array, weights: Array) -> float:
    """The weighted sum of 1 / (1 + (error / tolerance)^2), and in `weights` what the next fit should give each."""
    to_x, to_y, depth, found = _row(model, 0), _row(model, 1), _row(model, 2), spread(0)
    for k in range(0, near.shape[1], LANES):
        x, y, end_x, end_y = _neighbours(near, k)
        scale = 1 / max(_times(depth, x, y), 1e-3)
        du, dv = _times(to_x, x, y) * scale - end_x, _times(to_y, x, y) * scale - end_y
        share = 1 / (1 + (du * du + dv * dv) * _TOLERANCE**-2)
        weighted = load_unchecked(near, 4, k) * share
        store_unchecked(weights, k, weighted * share)
        found += weighted
    return float(total(found))


@kernel
def fit_affine(near: Array, weights: Array, model: Array) -> None:
    places = squares = us = vs = spread(0), spread(0), spread(0)
    for k in range(0, near.shape[1], LANES):
        (x, y, end_x, end_y), w = _neighbours(near, k), load_unchecked(weights, k)
        places = _add(places, w, x, y)
        squares = squares[0] + w * x * x, squares[1] + w * x * y, squares[2] + w * y * y
        us, vs = _add(us, w * (end_x - x), x, y), _add(vs, w * (end_y - y), x, y)
    model[0, 2], ux, model[0, 1] = _plane(places, squares, us)
    model[1, 2], model[1, 0], vy = _plane(places, squares, vs)
    model[0, 0], model[1, 1], model[2, 0], model[2, 1], model[2, 2] = 1 + ux, 1 + vy, 0, 0, 1


@kernel
def fit_rigid(near: Array, weights: Array, scene: Array, model: Array) -> None:
    """H + e r', for the r that best puts H p + e (r . p) on each neighbour's end. `scene` holds H and e."""
    to_x, to_y, to_depth = _row(scene, 0), _row(scene, 1), _row(scene, 2)
    places = squares = rs = spread(0), spread(0), spread(0)
    for k in range(0, near.shape[1], LANES):
        (x, y, end_x, end_y), weight = _neighbours(near, k), load_unchecked(weights, k)
        across, down = scene[0, 3] - end_x * scene[2, 3], scene[1, 3] - end_y * scene[2, 3]
        depth = _times(to_depth, x, y)
        towards = across * (end_x * depth - _times(to_x, x, y)) + down * (end_y * depth - _times(to_y, x, y))
        w = weight * (across * across + down * down)
        places = _add(places, w, x, y)
        squares = squares[0] + w * x * x, squares[1] + w * x * y, squares[2] + w * y * y
        rs = _add(rs, weight * towards, x, y)
    level, by_x, by_y = _plane(places, squares, rs)
    for c in range(3):
        for column, part in enumerate((by_x, by_y, level)):
            model[c, column] = scene[c, column] + scene[c, 3] * part


@kernel
def _move_origin(source: Array, x: float, y: float, target: Array) -> None:
    """The same map of the plane, in coordinates from (x, y). The two may be one array."""
    for row in range(3):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
        target[row, 2] += target[row, 0] * x + target[row, 1] * y
    for column in range(source.shape[1]):
        target[0, column] -= x * target[2, column]
        target[1, column] -= y * target[2, column]


@kernel
def painted(labels: Array, models: Array) -> tuple[Array, Array]:
    field, slopes = np.empty((2, *labels.shape), np.float32), np.empty((2, 2, *labels.shape), np.float32)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            n = labels[y, x]
            # A plane's flow grows without bound towards its horizon.
            scale = 1 / max(models[n, 2, 0] * x + models[n, 2, 1] * y + models[n, 2, 2], 0.3)
            for c, own in enumerate((x, y)):
                end = (models[n, c, 0] * x + models[n, c, 1] * y + models[n, c, 2]) * scale
                field[c, y, x] = end - own
                for along in range(2):
                    slopes[along, c, y, x] = (models[n, c, along] - end * models[n, 2, along]) * scale - (along == c)
    return field, slopes
