"""Nagel's oriented smoothness and Konrad and Dubois's line process, against their energies in plain NumPy."""

import numpy as np
import pytest
from block_reference import texture
from scipy import ndimage

from pelbench import estimate
from pelbench.methods.optical_flow import markov_field, nagel

shapes = pytest.mark.parametrize("shape", [(2, 3), (9, 21)])


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def shear(speed, contrast):
    """A dark half slides down and a bright half up, along the edge between them."""
    frame = contrast * texture((64, 64), sigma=1.5) + np.where(np.arange(64) < 32, 0, 255 * (1 - contrast))
    truth = np.zeros((64, 64, 2))
    truth[:, :32, 1], truth[:, 32:, 1] = speed, -speed
    y, x = np.indices((64, 64))
    return ndimage.map_coordinates(frame, [y + truth[..., 1], x], mode="grid-wrap"), frame, truth


def error_at_the_edge(method, speed, contrast, **options):
    first, second, truth = shear(speed, contrast)
    return np.hypot(*(estimate(first, second, method, **options).flow - truth)[8:-8, 29:35].T).mean()


def test_nagels_weights_are_the_divergence_of_the_oriented_gradient():
    y, x = np.indices((40, 40)) / 20
    ix, iy, u = 3 * np.cos(x + y), 2 * np.sin(x - 2 * y), np.sin(x * y) + x**2
    w = np.array([[ix**2 + 1, -ix * iy], [-ix * iy, iy**2 + 1]]) / (ix**2 + iy**2 + 2)  # rows and columns: y, x
    expected = sum(np.gradient((w[axis] * np.gradient(u)).sum(0), axis=axis) for axis in (0, 1))
    weights = zip(nagel.neighbour_weights(ix, iy, 1), nagel.NEIGHBOURS, strict=True)
    found = sum(weight * (np.roll(u, (-down, -across), (0, 1)) - u) for weight, (down, across) in weights)
    assert abs(found - expected)[2:-2, 2:-2].mean() < 0.02 * abs(expected[2:-2, 2:-2]).mean()


@shapes
def test_nagels_iteration(shape):
    field, terms, out = normal(2, *shape), normal(3, *shape, seed=1), normal(2, *shape)
    weights = nagel.neighbour_weights(terms[0], terms[1], 1)
    neighbours = np.array([np.roll(field, (-down, -across), (1, 2)) for down, across in nagel.NEIGHBOURS])
    means = (weights[:, None] * neighbours).sum(0) / weights.sum(0)
    step = ((terms[:2] * means).sum(0) + terms[2]) / (9 * weights.sum(0) + (terms[:2] ** 2).sum(0))
    nagel.jacobi(0, field.shape[1], field, terms, weights, 9.0, out)
    assert out == pytest.approx(means - terms[:2] * step, abs=1e-4)


def test_nagel_does_not_smooth_across_an_edge():
    options = {"alpha": 8, "sigma": 0.6, "iterations": 400}
    oriented, even = (error_at_the_edge("nagel", 0.5, 0.15, delta=delta, **options) for delta in (1, 1e4))
    assert oriented < even / 2


def markov_energy(field, lines, terms, prices, smoothness=2.0, shape_price=0.5):
    upright, level = lines[0, :-1, 1:-1], lines[1, 1:-1, :-1]
    across, down = ((np.diff(field, axis=axis) ** 2).sum(0) for axis in (2, 1))
    bonds = np.where(upright, prices[0, :, 1:], across).sum() + np.where(level, prices[1, 1:], down).sum()
    arms = [np.roll(lines[0], 1, 0), lines[0], np.roll(lines[1], 1, 1), lines[1]]
    straight = (sum(arms) == 2) & (arms[0] == arms[1])
    corners = np.where(straight, markov_field.STRAIGHT, markov_field.SHAPES[sum(arms)]).sum()
    return (((terms[:2] * field).sum(0) + terms[2]) ** 2).sum() + smoothness * (bonds + shape_price * corners)


@shapes
def test_each_line_takes_the_state_of_less_energy(shape):
    field, terms, prices = normal(2, *shape), normal(3, *shape, seed=1), 4 * abs(normal(2, *shape, seed=2))
    lines, expected = markov_field.no_lines(shape), markov_field.no_lines(shape)
    for _ in range(2):
        markov_field.relax_lines(field, lines, prices, 0.5)
        for side, y, x in np.ndindex(2, *shape):
            energies = []
            for state in (0, 1) if (x, y)[side] else (0,):
                expected[side, y, x] = state
                energies.append(markov_energy(field, expected, terms, prices))
            expected[side, y, x] = np.argmin(energies)
    assert lines.any() and np.array_equal(lines, expected)


@shapes
def test_the_vectors_relax_to_where_the_energy_is_least(shape):
    field, terms, prices = normal(2, *shape), normal(3, *shape, seed=1), np.ones((2, *shape))
    lines = markov_field.no_lines(shape)
    lines[0, :1, 1] = lines[1, 1, 2:-2] = 1
    for _ in range(400):
        markov_field.relax_vectors(field, lines, terms, 2.0)
    for seed in range(4):
        ahead, behind = (markov_energy(field + t * normal(2, *shape, seed=seed), lines, terms, prices) for t in (1, -1))
        assert ahead == pytest.approx(behind, rel=1e-4)


def test_lines_keep_a_motion_boundary_sharp():
    parted, smooth = (error_at_the_edge("markov-field", 1.5, 0.7, line_price=price) for price in (0.3, None))
    assert parted < smooth / 3
