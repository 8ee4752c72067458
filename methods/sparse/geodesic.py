"""Distances along paths that pay for the edges they cross, on the graph of the matches' Voronoi cells."""

from typing import NamedTuple

import numpy as np

from pelbench.compiled.kernels import kernel
from pelbench.core.types import Array

from .scanning import in_order

_HALF = np.float32(0.5)


class Graph(NamedTuple):
    """Node n is joined to `ends[starts[n]:starts[n + 1]]`, at the distances in `lengths`."""

    starts: Array
    ends: Array
    lengths: Array


class Workspace(NamedTuple):
    """The memory of `nearest`, which one thread uses for all its searches."""

    least: Array  # each node's least distance so far
    searched_from: Array  # the origin of the search that set it, which spares clearing `least`
    keys: Array  # a binary heap of distances, from index 1
    heap: Array  # their nodes


def voronoi(toll: Array, points: Array) -> tuple[Array, Graph]:
    """For each pixel the number of the nearest of the (N, 2) whole `points`, and the graph of cells that touch.

    A step to the next pixel costs the mean of the two pixels' `toll`.
    """
    distance, labels = np.full(toll.shape, np.inf, np.float32), np.zeros(toll.shape, np.int32)
    xs, ys = points.T
    distance[ys, xs] = 0
    labels[ys, xs] = np.arange(len(points))
    for way in (1, -1, 1, -1):  # only a path that winds more is missed
        _sweep(toll, distance, labels, way)
    return labels, _touching_cells(toll, distance, labels, len(points))


@kernel
def _sweep(toll: Array, distance: Array, labels: Array, way: int) -> None:
    """Down the frame or up it. Each row takes shorter paths from the row before, from the left and from the right."""
    height, width = toll.shape
    for y in in_order(height, way):
        own, near, label = toll[y], distance[y], labels[y]
        if 0 <= y - way < height:
            for x in range(width):
                reached = distance[y - way, x] + _HALF * (own[x] + toll[y - way, x])
                if reached < near[x]:
                    near[x], label[x] = reached, labels[y - way, x]
        for step in (1, -1):
            for x in range(1, width) if step > 0 else range(width - 2, -1, -1):
                reached = near[x - step] + _HALF * (own[x] + own[x - step])
                if reached < near[x]:
                    near[x], label[x] = reached, label[x - step]


def _touching_cells(toll: Array, distance: Array, labels: Array, count: int) -> Graph:
    """A crossing is a step from one cell into another. The shortest path over one is the edge between the two."""
    counts = np.zeros(count + 1, np.int64)
    _count_crossings(labels, counts[1:])
    starts = counts.cumsum()
    crossings = Graph(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.float32))
    _list_crossings(toll, distance, labels, crossings, starts.copy())
    kept = _keep_shortest(crossings, np.full(count, -1, np.int64))
    return Graph(starts, crossings.ends[:kept], crossings.lengths[:kept])


@kernel
def _count_crossings(labels: Array, counts: Array) -> None:
    height, width = labels.shape
    for y in range(height):
        for x in range(width):
            for other in (labels[y, min(x + 1, width - 1)], labels[min(y + 1, height - 1), x]):
                if other != labels[y, x]:
                    counts[labels[y, x]] += 1
                    counts[other] += 1


@kernel
def _list_crossings(toll: Array, distance: Array, labels: Array, crossings: Graph, free: Array) -> None:
    """Each under both its cells. `free` is each cell's next place in the lists."""
    height, width = labels.shape
    _, ends, lengths = crossings
    for y in range(height):
        for x in range(width):
            for y2, x2 in ((y, min(x + 1, width - 1)), (min(y + 1, height - 1), x)):
                one, other = labels[y, x], labels[y2, x2]
                if one != other:
                    length = distance[y, x] + distance[y2, x2] + _HALF * (toll[y, x] + toll[y2, x2])
                    for node, end in ((one, other), (other, one)):
                        ends[free[node]], lengths[free[node]] = end, length
                        free[node] += 1


@kernel
def _keep_shortest(graph: Graph, kept_at: Array) -> int:
    """Merge the edges between the same two nodes, in place, and give the number left."""
    starts, ends, lengths = graph
    kept = 0
    for node in range(len(kept_at)):
        edges = range(starts[node], starts[node + 1])
        starts[node] = kept
        for edge in edges:
            at = kept_at[ends[edge]]
            if at >= starts[node]:  # this node already has an edge to that end
                lengths[at] = min(lengths[at], lengths[edge])
            else:
                kept_at[ends[edge]] = kept
                ends[kept], lengths[kept] = ends[edge], lengths[edge]
                kept += 1
    starts[-1] = kept
    return kept


@kernel(forceinline=True)
def workspace(graph: Graph) -> Workspace:
    count, room = len(graph.starts) - 1, len(graph.ends) + 2
    least, searched_from = np.empty(count, np.float32), np.full(count, -1, np.int32)
    return Workspace(least, searched_from, np.empty(room, np.float32), np.empty(room, np.int32))


@kernel
def nearest(graph: Graph, origin: int, space: Workspace, nodes: Array, distances: Array) -> int:
    """Fill `nodes` and `distances` in Dijkstra's order, from `origin` itself on, and give their number."""
    starts, ends, lengths = graph
    least, searched_from, keys, heap = space
    least[origin], searched_from[origin] = 0, origin
    keys[1], heap[1] = 0, origin
    size, found = 1, 0
    while size and found < len(nodes):
        distance, node = keys[1], heap[1]
        size = _pop(keys, heap, size)
        if distance > least[node]:  # a shorter path has reached it since
            continue
        nodes[found], distances[found] = node, distance
        found += 1
        for edge in range(starts[node], starts[node + 1]):
            end, reached = ends[edge], distance + lengths[edge]
            if searched_from[end] != origin or reached < least[end]:
                least[end], searched_from[end] = reached, origin
                size = _push(keys, heap, size, reached, end)
    return found


@kernel(forceinline=True, _nrt=False)
def _pop(keys: Array, heap: Array, size: int) -> int:
    """Drop the heap's least entry, by sinking its last one from the top. Gives the new size."""
    key, node = keys[size], heap[size]
    at = 1
    while 2 * at < size:
        child = 2 * at + (keys[2 * at + 1] < keys[2 * at])
        if keys[child] >= key:
            break
        keys[at], heap[at] = keys[child], heap[child]
        at = child
    keys[at], heap[at] = key, node
    return size - 1


@kernel(forceinline=True, _nrt=False)
def _push(keys: Array, heap: Array, size: int, key: float, node: int) -> int:
    """Add an entry, which rises from the bottom. Gives the new size."""
    at = size + 1
    while at > 1 and keys[at >> 1] > key:
        keys[at], heap[at] = keys[at >> 1], heap[at >> 1]
        at >>= 1
    keys[at], heap[at] = key, node
    return size + 1
