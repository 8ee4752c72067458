"""The optical-flow kernels against their equations in plain NumPy, and the methods against published figures."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.color import rgb2lab

import pelbench
from pelbench import plugins
from pelbench.imaging.derivatives import cube_derivatives, gradient
from pelbench.imaging.warp import inside, warp
from pelbench.methods.optical_flow import brox, classic_nl, constraint, horn_schunck, powers, total_variation, tv_l1
from pelbench.methods.optical_flow.solver import relax

shapes = pytest.mark.parametrize("shape", [(2, 3), (9, 16), (30, 37)])
SMOOTHED = {"derivatives": "five-point", "sigma": 1.5, "sigma_time": 1.5}
NEIGHBOURS = np.array([[1, 2, 1], [2, 0, 2], [1, 2, 1]]) / 12


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def moving_texture(shape, u, v, times=(0, 1)):
    spectrum = ndimage.fourier_gaussian(np.fft.fft2(normal(*shape)), 2)
    frames = [np.fft.ifft2(ndimage.fourier_shift(spectrum, (v * t, u * t))).real for t in times]
    return [(128 + 200 * frame).astype(np.float32) for frame in frames]


def forward(planes):
    """Differences to the right and downwards, zero at the far edges."""
    return np.array([np.diff(planes, axis=axis, append=planes.take([-1], axis)) for axis in (-1, -2)])


def backward(across, down):
    return np.diff(across, axis=-1, prepend=0) + np.diff(down, axis=-2, prepend=0)


def horn_schunck_step(means, terms, alpha):
    return means - terms[:2] * ((terms[:2] * means).sum(0) + terms[2]) / (alpha**2 + (terms[:2] ** 2).sum(0))


@shapes
def test_horn_schunck_is_the_papers_iteration(shape):
    first, second = moving_texture(shape, 0.4, -0.2)
    field, terms = np.zeros((2, *shape)), np.array(cube_derivatives(first, second))
    for _ in range(7):
        field = horn_schunck_step(ndimage.correlate(field, NEIGHBOURS[None], mode="nearest"), terms, 3)
    flow = pelbench.estimate(first, second, "horn-schunck", alpha=3, iterations=7).flow
    assert np.moveaxis(flow, 2, 0) == pytest.approx(field, abs=1e-4)


@shapes
def test_gauss_seidel_sweep(shape):
    field, terms = normal(2, *shape), normal(3, *shape, seed=1)
    start, expected = field.copy(), field.copy()
    for y in range(2):
        # The rows above and below are read once for a row, also at the border, where they repeat the row itself.
        far = ndimage.correlate(expected, NEIGHBOURS[None] * [[1], [0], [1]], mode="nearest")
        for x in range(2):
            means = far + ndimage.correlate(expected, NEIGHBOURS[None, 1:2], mode="nearest")
            expected[:, y::2, x::2] += 1.7 * (horn_schunck_step(means, terms, 2) - expected)[:, y::2, x::2]
    sweep = horn_schunck.Sweeps(horn_schunck._gauss_seidel, field, terms)
    change = sweep(2.0, 1.7)
    assert horn_schunck.gauss_seidel(field, terms, 2.0, 1.7, 2).tobytes() == (
        horn_schunck.gauss_seidel(sweep.field, terms, 2.0, 1.7, 1).tobytes()
    )  # so the rim is kept up to date
    assert sweep.field == pytest.approx(expected, abs=1e-4)
    assert change == pytest.approx(np.sqrt(((expected - start) ** 2).sum(0).mean()), rel=1e-4)


def test_lucas_kanade_solves_the_normal_equations_and_tests_their_eigenvalue():
    first, second = moving_texture((30, 37), 0.4, -0.2)
    terms, window = np.array(cube_derivatives(first, second), float), np.array([1, 4, 6, 4, 1]) / 16
    sums = ndimage.correlate(terms[:, None] * terms, np.outer(window, window)[None, None], mode="nearest")
    matrix, side = sums[:2, :2].transpose(2, 3, 0, 1), -sums[:2, 2:].transpose(2, 3, 0, 1)
    expected = np.linalg.solve(matrix + 0.01 * np.eye(2), side)[..., 0]
    expected[np.linalg.eigvalsh(matrix)[..., 0] < 10] = np.nan
    flow = pelbench.estimate(first, second, "lucas-kanade", radius=2, iterations=1, threshold=10).flow
    assert 0.1 < np.isnan(flow).mean() < 0.9
    np.testing.assert_allclose(flow, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "parameters"), [("horn-schunck", {"alpha": 0.5}), ("lucas-kanade", {"iterations": 1})]
)
def test_barrons_form_needs_fifteen_frames(name, parameters):
    frames = moving_texture((48, 64), 0.7, -0.4, range(-7, 8))

    def run(before, after):
        return pelbench.estimate(*frames[7:9], name, before=before, after=after, **parameters, **SMOOTHED).flow

    assert abs(run(frames[:7], frames[9:])[12:-12, 12:-12] - (0.7, -0.4)).mean() < 0.02
    for before, after in ((frames[1:7], frames[9:]), (frames[:7], frames[9:-1])):
        with pytest.raises(pelbench.Skipped, match="7 frames before the pair and 6 after"):
            run(before, after)


def test_lucas_kanade_cannot_iterate_over_many_frames():
    with pytest.raises(pelbench.InputError, match="iterations=1"):
        pelbench.estimate(np.zeros((4, 4)), np.zeros((4, 4)), "lucas-kanade", **SMOOTHED)


@shapes
def test_linearised_constraints(shape):
    (first, second), field = normal(2, *shape), normal(2, *shape, seed=1)
    valid, warped = inside(*field), warp(second, *field, cubic=True)
    expected = np.array([*gradient(0.3 * first + 0.7 * warped, 5), warped - first]) * valid
    assert constraint.linearise(first, warped, field, 0.3) == pytest.approx(expected, abs=1e-4)
    slopes = warp(gradient(second), *field, cubic=True)
    expected = np.array([*slopes, warped - first - (slopes * field).sum(0)]) * valid
    assert constraint.warped_terms(first, constraint.with_gradient(second), field) == pytest.approx(expected, abs=1e-4)


def energy_gradient(field, step, data, bonds):
    """Half the derivative, by the increment, of the energy that `relax` lowers."""
    return data[:2] * step[0] + data[1:3] * step[1] + data[3:] - backward(*(bonds * forward(field + step)))


@shapes
@pytest.mark.parametrize("shared", [True, False])
def test_solver_is_red_black_over_relaxation(shape, shared):
    field, (ix, iy, it) = normal(2, *shape), normal(3, *shape, seed=1)
    data, bonds = np.array([ix * ix, ix * iy, iy * iy, ix * it, iy * it]), abs(normal(2, 2 - shared, *shape)) + 0.1
    within = np.broadcast_to(bonds, (2, 2, *shape)).copy()
    within[0, ..., -1] = within[1, :, -1] = 0
    sums = 2 * within.sum(0) - backward(*within)
    matrix = np.array([[data[0] + sums[0], data[1]], [data[1], data[2] + sums[1]]]).transpose(2, 3, 0, 1)
    step, colours = np.zeros(field.shape), np.indices(shape).sum(0) % 2
    for colour in [0, 1] * 3:
        slope = np.moveaxis(energy_gradient(field, step, data, bonds), 0, 2)[..., None]
        step -= 1.6 * np.moveaxis(np.linalg.solve(matrix, slope)[..., 0], 2, 0) * (colours == colour)
    assert relax(field, data, bonds, 3, 1.6) == pytest.approx(field + step, abs=1e-3)
    assert abs(energy_gradient(field, relax(field, data, bonds, 200, 1.6) - field, data, bonds)).max() < 1e-3


def dual_step(u, p, theta):
    slopes = forward(u) * 0.25 / theta
    return (p + slopes) / (1 + np.hypot(*slopes))


@shapes
def test_tv_l1_iteration(shape):
    field, terms, theta, weight = normal(2, *shape), normal(3, *shape, seed=1), 0.3, 2.0
    u, p, slope = field.astype(float), np.zeros((2, 2, *shape)), terms[:2]
    for _ in range(6):
        rho, squared, reach = (slope * u).sum(0) + terms[2], (slope**2).sum(0), weight * theta
        step = np.select([rho < -reach * squared, rho > reach * squared], [reach, -reach], -rho / squared)
        u = u + step * slope + theta * backward(*p)
        p = dual_step(u, p, theta)
    tv_l1.iterate(field, np.zeros((4, *shape), np.float32), terms, 6, theta, weight)
    assert field == pytest.approx(u, abs=1e-3)


@shapes
def test_structure(shape):
    image, p = normal(*shape), np.zeros((2, *shape))
    for _ in range(25):
        u = image + 0.5 * backward(*p)
        p = dual_step(u, p, 0.5)
    assert total_variation.structure(image, 0.5, 25) == pytest.approx(u, abs=1e-3)


@shapes
def test_brox_terms(shape):
    terms, (origin, field) = normal(3, 3, *shape), normal(2, 2, *shape, seed=1)
    data, bonds = np.empty((5, *shape), np.float32), np.empty((2, 1, *shape), np.float32)
    brox.data_term(0, shape[0], terms, origin, field, data)
    brox.smoothness_term(0, shape[0], field, 4.0, bonds)
    ix, iy, it = terms[0], terms[1], terms[2] + (terms[:2] * (field - origin)[:, None]).sum(0)
    expected = np.array([ix * ix, ix * iy, iy * iy, ix * it, iy * it]).sum(1) / np.sqrt((it**2).sum(0) + 1e-6)
    assert data == pytest.approx(expected, rel=1e-3, abs=1e-4)
    assert bonds[:, 0] == pytest.approx(np.array([4 / np.sqrt((forward(field) ** 2).sum((0, 1)) + 1e-6)] * 2), rel=1e-4)


@pytest.mark.parametrize("robustness", [0.0, 0.5, 1.0])
def test_classic_nl_weight_is_the_penaltys_slope_over_x(robustness):
    def penalty(x):
        return (1 - robustness) * x**2 + robustness * (x**2 + 0.001**2) ** 0.45

    x = np.array([-3, 0.002, 0.5, 40])
    expected = (penalty(x + 1e-7) - penalty(x - 1e-7)) / 2e-7 / x
    terms, still = np.float32([[x * 0 + 1], [x * 0], [x]]), np.zeros((2, 1, 4), np.float32)
    assert classic_nl.linear_system(terms, still, 1.0, robustness)[0][0, 0] == pytest.approx(expected, rel=1e-4)


def test_cielab_and_exponentials_are_the_libraries():
    frame = np.random.default_rng(0).uniform(-5, 260, (30, 37, 3)).astype(np.float32)
    frame[0] /= 20
    expected = np.moveaxis(rgb2lab(np.clip(frame / 255, 0, 1)), 2, 0)
    assert powers.cielab(frame) == pytest.approx(expected, abs=5e-3)
    assert powers.decayed(abs(frame[..., 0]) / 10) == pytest.approx(np.exp(-abs(frame[..., 0]) / 10), rel=3e-5)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("horn-schunck", {"iterations": 5}),
        ("horn-schunck-pyramid", {"iterations": 5}),
        ("lucas-kanade-pyramid", {}),
        ("tv-l1", {}),
        ("brox", {}),
        ("nagel", {}),
        ("classic-nl", {"sweeps": 10}),
    ],
)
def test_threads_change_no_bit_of_a_frame_tall_enough_to_be_shared(name, parameters, always_shared):
    frames = moving_texture((411, 45), 2.3, -1.4)
    flows = [pelbench.estimate(*frames, name, threads=threads, **parameters).flow for threads in (1, 2, 3)]
    assert (flows[0] == flows[1]).all() and (flows[0] == flows[2]).all()


def real_pair(dataset, name):
    return next(iter(next(each for each in plugins.load("dataset", dataset).function() if each.name == name).pairs()))


@pytest.mark.parametrize(("name", "published"), [("horn-schunck-pyramid", 0.241), ("classic-nl", 0.076)])
def test_published_error_on_rubber_whale(mirror, name, published):
    pair = real_pair("middlebury", "RubberWhale")
    flow = pelbench.estimate(pair.first, pair.second, name).flow
    assert pelbench.score(flow, pair.truth)["ee"] == pytest.approx(published, rel=0.05)


def test_barrons_density_on_yosemite(mirror):
    pair = real_pair("yosemite", "clouds")
    parameters = {"radius": 2, "iterations": 1, "threshold": 1, **SMOOTHED}
    result = pelbench.estimate(
        pair.first, pair.second, "lucas-kanade", before=pair.before, after=pair.after, **parameters
    )
    assert np.isfinite(result.flow).mean() == pytest.approx(0.351, abs=0.015)
