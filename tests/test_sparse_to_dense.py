"""The parts of `cpm-flow` against plain NumPy and SciPy, and the whole under large motion."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import csr_array, dok_array
from scipy.sparse.csgraph import dijkstra
from test_own_methods import error, shifted

import pelbench
from pelbench.methods.sparse import cpm_flow, descriptors, epic, geodesic, patch_match, variational

SHAPE = 19, 21


def scattered(count=30):
    random = np.random.default_rng(0)
    places = random.choice(SHAPE[0] * SHAPE[1], count, replace=False)
    return random.uniform(0.1, 0.3, SHAPE).astype(np.float32), np.stack(divmod(places, SHAPE[1])[::-1], axis=1)


def test_sift():
    image = np.random.default_rng(0).uniform(0, 255, (3, *SHAPE)).astype(np.float32)
    slopes = np.array([[ndimage.sobel(channel, axis, mode="nearest") / 8 for channel in image] for axis in (1, 0)])
    dx, dy = np.take_along_axis(slopes, np.hypot(*slopes).argmax(axis=0)[None, None], axis=1)[:, 0]
    cells = np.hypot(dx, dy)[..., None] * np.cos(np.arctan2(dy, dx)[..., None] - np.arange(8) * np.pi / 4).clip(0) ** 9
    for axis in (0, 1):
        cells = ndimage.correlate1d(cells, np.array([1, 4, 6, 4, 1]) / 16, axis, mode="nearest")
    cells = np.pad(cells, ((3, 3), (3, 3), (0, 0)), mode="edge")
    found = descriptors.sift(image)
    for y, x in np.ndindex(SHAPE):
        values = cells[y : y + 7 : 2, x : x + 7 : 2].ravel()
        assert np.abs(found[y, x].ravel() + 0.5 - 255 * values / (np.linalg.norm(values) + 0.05)).max() < 0.51


def test_patch_match_finds_what_a_full_search_finds():
    first, second = (descriptors.sift(frame[None].astype(np.float32)) for frame in shifted(5, -3, (40, 48)))
    xs, ys = np.arange(6, 36, 3), np.arange(9, 34, 3)
    vectors = np.zeros((2, len(ys), len(xs)), np.int32)
    costs = patch_match.patch_match(first, second, xs, ys, vectors, np.full(vectors.shape[1:], 16, np.int32), 6)
    for row, column in np.ndindex(costs.shape):
        sads = np.abs(second.astype(int) - first[ys[row], xs[column]]).sum(axis=(2, 3))
        u, v = vectors[:, row, column]
        assert costs[row, column] == sads[ys[row] + v, xs[column] + u] == sads.min()


def test_one_seeds_radius_leaves_the_draws_of_the_others_alone():
    frames = np.random.default_rng(0).uniform(0, 255, (2, 1, 60, 60))
    frames[..., :12, :12] = 0  # so the first seed keeps its vector at any radius
    first, second = map(descriptors.sift, frames)
    lines = np.arange(3, 60, 3)
    vectors, radii = np.zeros((2, 2, 19, 19), np.int32), np.full((2, 19, 19), 16, np.int32)
    radii[1, 0, 0] = 1
    for way in range(2):
        patch_match.patch_match(first, second, lines, lines, vectors[way], radii[way], 1)
    assert vectors.any(axis=1).mean() > 0.5
    assert (vectors[0] == vectors[1]).all()


def test_the_way_back_confirms_within_the_tolerance():
    xs, ys, vectors = np.arange(1, 18, 3), np.array([1]), np.zeros((2, 2, 1, 6), np.int32)
    vectors[:, 0, 0] = [3, 3, 3, 3, 3, 0], [9, -3, -6, -7, 0, 1]
    assert patch_match.confirmed(xs, ys, vectors, 3)[0].tolist() == [True, True, False, True, False, True]


def test_voronoi_cells_and_their_graph():
    toll, points = scattered()
    numbers, steps = np.arange(toll.size).reshape(SHAPE), dok_array((toll.size, toll.size))
    for one, other in ((numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1])):
        steps[one.ravel(), other.ravel()] = (toll.take(one) + toll.take(other)).ravel() / 2
    distances = dijkstra(steps, directed=False, indices=numbers[points[:, 1], points[:, 0]])
    labels, graph = geodesic.voronoi(toll, points)
    assert (labels.ravel() == distances.argmin(axis=0)).all()
    expected = np.full((len(points),) * 2, np.inf)
    for (p, q), length in steps.items():
        if (a := labels.flat[p]) != (b := labels.flat[q]):
            expected[a, b] = expected[b, a] = min(expected[a, b], distances[a, p] + length + distances[b, q])
    np.testing.assert_allclose(csr_array(graph[::-1]).toarray(), np.nan_to_num(expected, posinf=0), rtol=1e-5)


@pytest.mark.parametrize("affine", [False, True])
def test_the_fit_is_weighted_least_squares_over_the_nearest_matches(affine):
    toll, points = scattered()
    vectors = np.random.default_rng(1).normal(size=points.shape)
    labels, models = epic.fit(toll, points, vectors, 9, affine=affine)
    field = epic.painted(labels, points, models)
    graph = geodesic.voronoi(toll, points)[1]
    between, leaders = dijkstra(csr_array(graph[::-1])), epic._leaders(graph)
    assert 0 < between[np.arange(len(points)), leaders].max() < epic.SHARED_WITHIN
    for node, distances in enumerate(between[leaders]):
        near = np.argsort(distances)[:9]
        weights, design = np.exp(-distances[near]), np.c_[np.ones(9), affine * points[near]]
        normal = design.T * weights @ design + 0.1 * weights.sum() * np.diag([0, 1, 1])
        model = np.linalg.solve(normal, design.T * weights @ vectors[near])
        ys, xs = np.nonzero(labels == node)
        np.testing.assert_allclose(field[:, ys, xs].T, np.c_[np.ones(len(xs)), xs, ys] @ model, atol=1e-4)


def test_the_interpolation_keeps_to_edges_and_drops_a_stray_match():
    frame = shifted(0, 0, (60, 80))[0] / 8 + 200 * (np.arange(80) >= 37)
    points = np.array([(x, y) for y in range(2, 60, 4) for x in (*range(2, 20, 4), *range(42, 80, 4))])
    vectors = np.where(points[:, :1] < 37, (2.0, 0), (-2.0, 1))
    vectors[100] = 40
    field = epic.interpolate(3 * epic.edges(frame[None].astype(np.float32)), points, vectors, 25, power=1)
    assert np.abs(field[0, :, :34] - 2).max() < 0.2
    assert np.abs(field[0, :, 40:] + 2).max() < 0.2


def test_cpm_flow_finds_large_motion_on_any_number_of_threads(always_shared):
    frames = shifted(44, -28)
    flow = pelbench.estimate(*frames, "cpm-flow").flow
    assert error(flow, 44, -28) < 0.2
    assert (pelbench.estimate(*frames, "cpm-flow", threads=3).flow == flow).all()


def test_a_block_methods_vectors_become_a_smooth_flow():
    y, x = np.indices((160, 200), np.float32)
    truth, second = np.dstack([0.05 * (x - 100), 0.05 * (y - 80)]), shifted(0, 0)[0]
    first = ndimage.map_coordinates(second, [y + truth[..., 1], x + truth[..., 0]], mode="nearest")
    blocky, dense = (
        error(pelbench.estimate(first, second, name).flow - truth, 0, 0)
        for name in ("hierarchical-block", "epic-blocks")
    )
    assert dense < 0.6 * blocky
    with pytest.raises(ValueError, match="gives no blocks"):
        pelbench.estimate(first, second, "epic-blocks", field="zero")


def test_a_seed_searches_as_far_as_its_neighbours_disagree():
    vectors = np.zeros((2, 2, 1, 6), np.int32)
    vectors[0, :, 0, 1] = 12, -16
    assert patch_match.scatter(vectors)[:, 0].tolist() == [[10, 10, 10, 1, 1, 1], [1] * 6]


def test_no_match_starts_or_ends_near_the_border():
    points, vectors = cpm_flow.matches(*(frame[None].astype(np.float32) for frame in shifted(9, -7, (60, 80))), 3, 5)
    places = np.vstack([points, points + vectors])
    assert len(points) > 200
    assert places.min() >= 5
    assert (places.max(axis=0) <= (74, 54)).all()


def test_saliency_sums_the_channels_so_that_two_edges_make_a_corner():
    across, down = (np.indices(SHAPE)[axis].astype(np.float32) for axis in (1, 0))
    assert epic.saliency(np.stack([2 * across, 3 * down]))[9, 10] == pytest.approx(2, rel=1e-3)
    assert epic.saliency((2 * across + 3 * down)[None])[9, 10] < 0.01


def test_the_refinements_terms_are_the_slopes_of_its_energy():
    random = np.random.default_rng(0)
    (fx, fy, r), (field, step) = random.normal(size=(3, 2, *SHAPE)), random.normal(size=(2, 2, *SHAPE))
    stiffness = random.uniform(size=SHAPE)

    def differences(each):
        return np.diff(each, axis=2, append=each[:, :, -1:]), np.diff(each, axis=1, append=each[:, -1:])

    def energy(du, dv):
        data = ((r + fx * du + fy * dv) ** 2 / (fx**2 + fy**2 + 0.1**2)).sum(axis=0)
        rough = np.square(differences(field + np.stack([du, dv]))).sum(axis=(0, 1))
        return (0.71 * np.sqrt(data + 0.001**2) + stiffness * np.sqrt(rough + 0.001**2)).sum()

    bonds = variational.smoothness_term(field, stiffness)
    slope = (variational.data_term(fx, fy, r)[3:] * step).sum() + (bonds * differences(field) * differences(step)).sum()
    assert slope == pytest.approx((energy(*(1e-7 * step)) - energy(*(-1e-7 * step))) / 2e-7, rel=1e-4)
