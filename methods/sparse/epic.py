"""EpicFlow's edge-preserving interpolation of matches: (N, 2) whole points (x, y), and their (N, 2) vectors."""

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.compiled.threads import in_bands
from pelbench.core.types import Array
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur

from .geodesic import Graph, nearest, voronoi, workspace

_FARTHEST_FROM_FIT = 5  # pixels
SHARED_WITHIN = 0.5  # a geodesic distance


def interpolate(toll: Array, points: Array, vectors: Array, neighbours: int, *, power: int) -> Array:
    """A (2, H, W) field that changes where the `toll` is high. The affine fits raise each weight to the `power`."""
    if len(points):
        _, means = fit(toll, points, vectors, min(neighbours, 25), affine=False)
        consistent = np.hypot(*(means[:, :, 0] - vectors).T) <= _FARTHEST_FROM_FIT
        points, vectors = points[consistent], vectors[consistent]
    if not len(points):
        return np.zeros((2, *toll.shape), np.float32)
    labels, models = fit(power * toll, points, vectors, neighbours, affine=True)
    return painted(labels, points, models)


def edges(channels: Array) -> Array:
    """The toll of crossing each pixel, from near 0 to 1: a gradient in place of the paper's learned detector."""
    squares = (gradient(blur(channels, 1.0)) ** 2).sum(axis=0).mean(axis=0)
    strong = 3 * np.sqrt(squares[::4, ::4]).mean() + 0.1  # so that a dark frame has edges too
    return squares / (squares + np.float32(strong**2)) + np.float32(0.01)


def saliency(channels: Array) -> Array:
    """The root of the smaller eigenvalue of the structure tensor, which is summed over a stack."""
    across, down = gradient(blur(channels, 0.8))
    xx, xy, yy = blur(np.stack([across * across, across * down, down * down]).sum(axis=1), 1.0)
    return np.sqrt(np.maximum((xx + yy) / 2 - np.sqrt(((xx - yy) / 2) ** 2 + xy**2), 0))


def fit(toll: Array, points: Array, vectors: Array, neighbours: int, *, affine: bool) -> tuple[Array, Array]:
    """Each pixel's nearest match, and each match's (2, 3) model: u and v there, and their slopes along x and y.

    A model is the least-squares fit to the geodesically nearest matches, each weighted by exp(-distance).
    """
    labels, graph = voronoi(toll, points)
    leaders, models = _leaders(graph), np.empty((len(points), 2, 3), np.float32)
    matches, fitted = np.hstack([points, vectors]).astype(np.float32), np.unique(leaders)
    in_bands(_fit, len(fitted), fitted, graph, matches, neighbours, affine, models, least=256)
    models = models[leaders]
    models[:, :, 0] += np.einsum("ncd,nd->nc", models[:, :, 1:], points - points[leaders])
    return labels, models


@kernel
def _leaders(graph: Graph) -> Array:
    """The match whose model each one takes: its own, or that of one so near that the weights would hardly differ."""
    leaders = np.full(len(graph.starts) - 1, -1, np.int32)
    for node in range(len(leaders)):
        if leaders[node] < 0:
            leaders[node] = node
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                if leaders[graph.ends[edge]] < 0 and graph.lengths[edge] < SHARED_WITHIN:
                    leaders[graph.ends[edge]] = node
    return leaders


@kernel
def _fit(
    start: int, stop: int, fitted: Array, graph: Graph, matches: Array, neighbours: int, affine: bool, models: Array
) -> None:
    space, nodes, weights = workspace(graph), np.empty(neighbours, np.int32), np.empty(neighbours, np.float32)
    for node in fitted[start:stop]:
        count = nearest(graph, node, space, nodes, weights)
        for each in range(count):
            weights[each] = np.exp(-weights[each]) + 1e-8
        least_squares(matches, node, nodes[:count], weights, 0.1 if affine else 1e30, models[node])


@kernel
def least_squares(matches: Array, centre: int, nodes: Array, weights: Array, ridge: float, model: Array) -> None:
    """`ridge`, in square pixels, is added to the spread of the points, so that a line of them has a fit too."""
    total = sx = sy = su = sv = xx = xy = yy = xu = yu = xv = yv = 0.0
    for each in range(len(nodes)):
        node, w = nodes[each], np.float64(weights[each])
        x, y = matches[node, 0] - matches[centre, 0], matches[node, 1] - matches[centre, 1]
        u, v, wx, wy = matches[node, 2], matches[node, 3], w * x, w * y
        total, sx, sy, su, sv = total + w, sx + wx, sy + wy, su + w * u, sv + w * v
        xx, xy, yy = xx + wx * x, xy + wx * y, yy + wy * y
        xu, yu, xv, yv = xu + wx * u, yu + wy * u, xv + wx * v, yv + wy * v
    model[0, 0], model[0, 1], model[0, 2] = plane((total, sx, sy, xx, xy, yy), (su, xu, yu), ridge)
    model[1, 0], model[1, 1], model[1, 2] = plane((total, sx, sy, xx, xy, yy), (sv, xv, yv), ridge)


@kernel(forceinline=True)
def plane(places: tuple[float, ...], values: tuple[float, ...], ridge: float) -> tuple[float, float, float]:
    """a, b and c of z = a + b x + c y, from the weighted sums of 1, x, y, xx, xy and yy, and of z, xz and yz."""
    (total, sx, sy, xx, xy, yy), (sz, xz, yz) = places, values
    x0, y0 = sx / total, sy / total
    xx, xy, yy = xx - sx * x0 + ridge * total, xy - sx * y0, yy - sy * y0 + ridge * total
    xz, yz, determinant = xz - sz * x0, yz - sz * y0, xx * yy - xy * xy
    by_x, by_y = (yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant
    return sz / total - by_x * x0 - by_y * y0, by_x, by_y


@kernel
def painted(labels: Array, points: Array, models: Array) -> Array:
    """The field in which each pixel follows the model of its nearest point."""
    field = np.empty((2, *labels.shape), np.float32)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            node = labels[y, x]
            across, down = x - points[node, 0], y - points[node, 1]
            for c in range(2):
                field[c, y, x] = models[node, c, 0] + models[node, c, 1] * across + models[node, c, 2] * down
    return field
