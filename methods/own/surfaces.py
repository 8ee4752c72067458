"""Matches made dense: around each, the motion of the one plane that most of its geodesic neighbours agree with.

A model is a 3x3 homography. While it is fitted, `near` holds a column for each neighbour: where it is, where it goes,
both from the match in the middle, and its weight.
"""

import numpy as np

from pelbench.compiled.kernels import kernel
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
    near, weights = np.zeros((5, neighbours), np.float32), np.empty(neighbours, np.float32)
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
    three, ones, best = np.empty((5, 3), np.float32), np.ones(3, np.float32), -1.0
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


@kernel(fastmath=True)
def agreement(near: Array, model: Array, weights: Array) -> float:
    """The weighted sum of 1 / (1 + (error / tolerance)^2), and in `weights` what the next fit should give each."""
    a, b, c = np.float32(model[0, 0]), np.float32(model[0, 1]), np.float32(model[0, 2])
    d, e, f = np.float32(model[1, 0]), np.float32(model[1, 1]), np.float32(model[1, 2])
    g, h, i = np.float32(model[2, 0]), np.float32(model[2, 1]), np.float32(model[2, 2])
    total, one = np.float32(0), np.float32(1)
    for k in range(near.shape[1]):
        x, y = near[0, k], near[1, k]
        scale = one / max(g * x + h * y + i, np.float32(1e-3))
        du, dv = (a * x + b * y + c) * scale - near[2, k], (d * x + e * y + f) * scale - near[3, k]
        share = one / (one + (du * du + dv * dv) * np.float32(_TOLERANCE**-2))
        weights[k] = near[4, k] * share * share
        total += near[4, k] * share
    return float(total)


@kernel(fastmath=True)
def fit_affine(near: Array, weights: Array, model: Array) -> None:
    total = sx = sy = su = sv = xx = xy = yy = xu = yu = xv = yv = 1e-30
    for k in range(near.shape[1]):
        w, x, y = np.float64(weights[k]), near[0, k], near[1, k]
        u, v, wx, wy = near[2, k] - x, near[3, k] - y, w * x, w * y
        total, sx, sy, su, sv = total + w, sx + wx, sy + wy, su + w * u, sv + w * v
        xx, xy, yy = xx + wx * x, xy + wx * y, yy + wy * y
        xu, yu, xv, yv = xu + wx * u, yu + wy * u, xv + wx * v, yv + wy * v
    model[0, 2], ux, model[0, 1] = plane((total, sx, sy, xx, xy, yy), (su, xu, yu), _RIDGE)
    model[1, 2], model[1, 0], vy = plane((total, sx, sy, xx, xy, yy), (sv, xv, yv), _RIDGE)
    model[0, 0], model[1, 1], model[2, 0], model[2, 1], model[2, 2] = 1 + ux, 1 + vy, 0, 0, 1


@kernel(fastmath=True)
def fit_rigid(near: Array, weights: Array, scene: Array, model: Array) -> None:
    """H + e r', for the r that best puts H p + e (r . p) on each neighbour's end. `scene` holds H and e."""
    total = sx = sy = sr = xx = xy = yy = xr = yr = 1e-30
    for k in range(near.shape[1]):
        x, y, along, towards = near[0, k], near[1, k], 0.0, 0.0
        depth = scene[2, 0] * x + scene[2, 1] * y + scene[2, 2]
        for c in range(2):
            line = scene[c, 3] - near[2 + c, k] * scene[2, 3]
            along += line * line
            towards += line * (near[2 + c, k] * depth - scene[c, 0] * x - scene[c, 1] * y - scene[c, 2])
        w, wr = weights[k] * along, weights[k] * towards
        total, sx, sy, sr = total + w, sx + w * x, sy + w * y, sr + wr
        xx, xy, yy, xr, yr = xx + w * x * x, xy + w * x * y, yy + w * y * y, xr + wr * x, yr + wr * y
    level, by_x, by_y = plane((total, sx, sy, xx, xy, yy), (sr, xr, yr), _RIDGE)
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
