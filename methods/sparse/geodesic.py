"""Distances along paths that pay for the edges they cross, on the graph of the matches' Voronoi cells."""

from typing import NamedTuple

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.types import Array


class Graph(NamedTuple):
    """Node n is joined to `ends[starts[n]:starts[n + 1]]`, at the distances in `lengths`."""

    starts: Array
    ends: Array
    lengths: Array


def voronoi(toll: Array, points: Array) -> tuple[Array, Graph]:
    """For each pixel the number of the nearest of the (N, 2) whole `points`, and the graph of cells that touch.

    A step to the next pixel costs the mean of the two pixels' `toll`.
    """
    distance, labels = np.full(toll.shape, np.inf, np.float32), np.zeros(toll.shape, np.int32)
    distance[points[:, 1], points[:, 0]], labels[points[:, 1], points[:, 0]] = 0, np.arange(len(points))
    _spread(toll, distance, labels)
    return labels, Graph(*_adjacent(toll, distance, labels, len(points)))


@kernel
def _spread(toll: Array, distance: Array, labels: Array) -> None:
    """Two rounds of a sweep down and one up, each row in both directions. Only a path that winds more is missed."""
    height, width = toll.shape
    half = np.float32(0.5)
    for way in (1, -1, 1, -1):
        for y in range(height - 1 if way < 0 else 0, -1 if way < 0 else height, way):
            own, near, label = toll[y], distance[y], labels[y]
            if 0 <= y - way < height:
                for x in range(width):
                    reached = distance[y - way, x] + half * (own[x] + toll[y - way, x])
                    if reached < near[x]:
                        near[x], label[x] = reached, labels[y - way, x]
            for step in (1, -1):
                for x in range(width - 2 if step < 0 else 1, -1 if step < 0 else width, step):
                    reached = near[x - step] + half * (own[x] + own[x - step])
                    if reached < near[x]:
                        near[x], label[x] = reached, label[x - step]


@kernel
def _adjacent(toll: Array, distance: Array, labels: Array, count: int) -> tuple[Array, Array, Array]:
    """Every crossing between two cells is listed under both, and then only the shortest of each pair is kept."""
    height, width = toll.shape
    places = np.zeros(count + 1, np.int64)
    for y in range(height):
        for x in range(width):
            for other in (labels[y, min(x + 1, width - 1)], labels[min(y + 1, height - 1), x]):
                if other != labels[y, x]:
                    places[labels[y, x] + 1] += 1
                    places[other + 1] += 1
    for node in range(count):
        places[node + 1] += places[node]
    ends, lengths, free = np.empty(places[count], np.int32), np.empty(places[count], np.float32), places.copy()
    for y in range(height):
        for x in range(width):
            for y2, x2 in ((y, min(x + 1, width - 1)), (min(y + 1, height - 1), x)):
                if labels[y, x] != labels[y2, x2]:
                    length = distance[y, x] + distance[y2, x2] + np.float32(0.5) * (toll[y, x] + toll[y2, x2])
                    for node, end in ((labels[y, x], labels[y2, x2]), (labels[y2, x2], labels[y, x])):
                        ends[free[node]] = end
                        lengths[free[node]] = length
                        free[node] += 1
    starts, kept_at = np.zeros(count + 1, np.int64), np.full(count, -1, np.int64)
    kept = 0
    for node in range(count):
        for edge in range(places[node], places[node + 1]):
            at = kept_at[ends[edge]]
            if at >= starts[node]:
                lengths[at] = min(lengths[at], lengths[edge])
            else:
                kept_at[ends[edge]] = kept
                ends[kept] = ends[edge]
                lengths[kept] = lengths[edge]
                kept += 1
        starts[node + 1] = kept
    return starts, ends[:kept], lengths[:kept]


@kernel(forceinline=True)
def workspace(graph: Graph) -> tuple[Array, Array, Array, Array]:
    """For `nearest`: each node's least distance and the search that set it, and a heap of distances and nodes."""
    count, room = len(graph.starts) - 1, len(graph.ends) + 2
    return (
        np.empty(count, np.float32),
        np.full(count, -1, np.int32),
        np.empty(room, np.float32),
        np.empty(room, np.int32),
    )


@kernel
def nearest(graph: Graph, origin: int, space: tuple[Array, Array, Array, Array], nodes: Array, distances: Array) -> int:
    """Fill `nodes` and `distances` in Dijkstra's order, from `origin` itself on, and give their number."""
    least, search, keys, heap = space
    starts, ends, lengths = graph
    least[origin], search[origin], keys[1], heap[1], size, found = 0, origin, 0, origin, 1, 0
    while size and found < len(nodes):
        distance, node, key, last = keys[1], heap[1], keys[size], heap[size]
        size, at = size - 1, 1
        while 2 * at <= size:
            child = 2 * at + (keys[2 * at + 1] < keys[2 * at])
            if keys[child] >= key:
                break
            keys[at], heap[at], at = keys[child], heap[child], child
        keys[at], heap[at] = key, last
        if distance > least[node]:
            continue
        nodes[found], distances[found], found = node, distance, found + 1
        for edge in range(starts[node], starts[node + 1]):
            end, reached = ends[edge], distance + lengths[edge]
            if search[end] != origin or reached < least[end]:
                least[end], search[end] = reached, origin
                at = size = size + 1
                while at > 1 and keys[at >> 1] > reached:
                    keys[at], heap[at], at = keys[at >> 1], heap[at >> 1], at >> 1
                keys[at], heap[at] = reached, end
    return found
