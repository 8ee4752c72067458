"""Triangular patches and affine layers."""

import numpy as np
import pytest
from block_reference import texture
from scipy.ndimage import map_coordinates

from pelbench import Result, estimate, plugins, score
from pelbench.coding.compensation import predict, squared_error
from pelbench.imaging.motion_models import model_flow
from pelbench.methods.region.mesh import hexagon_error, mesh_flow


def seen_through(frame, flow):
    y, x = np.indices(frame.shape)
    return map_coordinates(frame.astype(float), [y + flow[..., 1], x + flow[..., 0]], order=1, mode="nearest")


def plain_mesh(nodes, spacing, shape):
    """Barycentric weights in the upper right or the lower left triangle of each square."""
    (row, column), (down, across) = np.divmod(np.indices(shape) / spacing, 1)
    row, column, down, across = row.astype(int), column.astype(int), down[..., None], across[..., None]
    third = np.where(across > down, nodes[row, column + 1], nodes[row + 1, column])
    near, far = 1 - np.maximum(across, down), np.minimum(across, down)
    return near * nodes[row, column] + abs(across - down) * third + far * nodes[row + 1, column + 1]


def test_the_mesh_is_affine_in_each_triangle():
    nodes = np.random.default_rng(0).normal(0, 2, (4, 5, 2))
    assert mesh_flow(nodes, 8, (21, 30)) == pytest.approx(plain_mesh(nodes, 8, (21, 30)), abs=1e-5)


@pytest.mark.parametrize("node", [(0, 0), (1, 2), (3, 4)])
def test_a_nodes_error_is_that_of_the_pixels_that_it_moves(node):
    first, second = (texture((21, 30), seed).astype(np.float32) for seed in (0, 1))
    nodes = np.random.default_rng(0).normal(0, 2, (4, 5, 2))
    before = mesh_flow(nodes, 8, first.shape)
    nodes[node] += 0.5, -1
    after = plain_mesh(nodes, 8, first.shape)
    expected = abs(seen_through(second, after) - first)[abs(after - before).sum(2) > 1e-3].sum()
    assert hexagon_error(first, second, before, *node, 8, 0.5, -1.0) == pytest.approx(expected, rel=1e-4)


def test_patches_follow_a_rotation_that_blocks_cannot():
    second, truth = texture((96, 128)), model_flow("similarity", [1, -6, 0.03, 0.07], (96, 128))
    first = seen_through(second, truth)
    mesh, blocks = estimate(first, second, "mesh"), estimate(first, second, "block-matching", subpixel=4)
    errors = [score(each.flow[16:-16, 16:-16], truth[16:-16, 16:-16])["ee"] for each in (mesh, blocks)]
    assert errors[0] < errors[1] / 2
    assert squared_error(first, predict(second, Result(mesh.flow))) < squared_error(first, predict(second, blocks)) / 2
    assert np.array_equal(mesh_flow(mesh.parameters, 16, first.shape), mesh.flow)


def test_layers_find_two_affine_motions_and_their_regions():
    shape, models = (120, 160), np.array([[1, 0.01, 0, -0.5, 0, 0.01], [-3, 0, 0.02, 2, -0.02, 0]])
    y, x = np.indices(shape)
    back, front = texture(shape), texture(shape, seed=1)
    flows = [model_flow("affine", model, shape) for model in models]
    disc = np.hypot(x + flows[1][..., 0] - 80, y + flows[1][..., 1] - 60) < 35
    first = np.where(disc, seen_through(front, flows[1]), seen_through(back, flows[0]))
    result = estimate(first, np.where(np.hypot(x - 80, y - 60) < 35, front, back), "layers")
    assert (result.segments == disc).mean() > 0.97
    for found, flow, where in zip(result.parameters[:2], flows, (~disc, disc), strict=True):
        assert abs(model_flow("affine", found, shape) - flow)[where].mean() < 0.05


def test_layers_on_foreman_over_boston(mirror):
    pair = next(iter(plugins.load("dataset", "foreman-boston").function()[0].pairs()))
    assert score(estimate(pair.first, pair.second, "layers").flow, pair.truth)["ee"] < 0.15
