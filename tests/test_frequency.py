import numpy as np
import pytest
from scipy import ndimage

from pelbench import Skipped, estimate
from pelbench.methods.frequency.components import affine_velocities
from pelbench.methods.frequency.dct_phase import product, pseudo_phases
from pelbench.methods.frequency.phase_correlation import best_candidate, cross_power, highest_peaks, magnitudes

METHODS = ["phase-correlation", "dct-phase"]


def shifted(u, v, shape=(96, 112), sigma=1.0, seed=0):
    """Two views of a larger noise texture, so that nothing wraps around."""
    spectrum = np.fft.fft2(np.random.default_rng(seed).normal(128, 40, (255, 255)))
    spectrum = ndimage.fourier_gaussian(spectrum, sigma)
    views = spectrum, ndimage.fourier_shift(spectrum, (v, u))
    return [np.fft.ifft2(view).real[: shape[0], : shape[1]].astype(np.float32) for view in views]


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("block_size", [16, None])
@pytest.mark.parametrize("shift", [(0, 0), (-1, 0), (4, -3), (-4, 4), (-2, -3), (0.5, 0), (0, -0.5), (2.25, -1.75)])
def test_finds_a_shift(name, block_size, shift):
    flow = estimate(*shifted(*shift), name, block_size=block_size).flow[16:-16, 16:-16]
    assert np.hypot(*(flow - shift).T).mean() < (0.02 if name == "phase-correlation" else 0.15)


@pytest.mark.parametrize("shape", [(64, 64), (63, 81)])
@pytest.mark.parametrize(("shift", "sigma"), [((0.5, 0), 0), ((0.3, -0.9), 1), ((-12.6, 9.2), 1)])
def test_whole_frame_is_precise_on_odd_sizes_too(shape, shift, sigma):
    flow = estimate(*shifted(*shift, shape, sigma), "phase-correlation", block_size=None, subpixel=1000).flow
    np.testing.assert_allclose(flow[0, 0], shift, atol=0.03)


@pytest.mark.parametrize("width", [3, 6, 10])
def test_a_smooth_blob(width):
    y, x = np.indices((64, 64)) - 32
    first, second = (np.exp(-((x - u) ** 2 + (y - v) ** 2) / (2 * width**2)) for u, v in [(0, 0), (-3, 2)])
    np.testing.assert_allclose(
        estimate(first, second, "phase-correlation", block_size=None).flow[0, 0], (-3, 2), atol=0.2
    )


def test_phase_ignores_brightness_and_contrast():
    first, second = shifted(3, 1)
    np.testing.assert_array_equal(
        estimate(first, second * 0.5 + 90, "phase-correlation", block_size=None).flow[0, 0], (3, 1)
    )


def test_a_lower_peak_serves_a_block_unlike_its_surroundings():
    first, second = shifted(3, 0)
    first[32:48, 32:48] = second[32:48, 28:44]
    vectors = [tuple(estimate(first, second, "phase-correlation", margin=32, peaks=n).flow[40, 40]) for n in (1, 3)]
    np.testing.assert_allclose(vectors, [(3, 0), (-4, 0)], atol=0.5)


@pytest.mark.parametrize("name", METHODS)
def test_blocks_describe_the_flow(name):
    result = estimate(*shifted(0.3, 1, (19, 21)), name, block_size=8, subpixel=4)
    painted = np.full_like(result.flow, np.nan)
    for (x, y, width, height), vector in zip(result.blocks[:, :4].astype(int), result.blocks[:, 4:], strict=True):
        painted[y : y + height, x : x + width] = vector
    np.testing.assert_array_equal(painted, result.flow)
    assert result.flow.any() and not (result.flow * 4 % 1).any()


def test_peaks_agree_with_a_maximum_filter():
    surfaces = np.random.default_rng(0).random((5, 9, 11), np.float32)
    for surface, found in zip(surfaces, highest_peaks(surfaces, 4, 20), strict=True):
        cross = ndimage.generate_binary_structure(2, 1)
        maxima = np.where(surface == ndimage.maximum_filter(surface, footprint=cross, mode="wrap"), surface, 0)
        rows, columns = np.unravel_index(np.argsort(-maxima, axis=None)[:4], surface.shape)
        np.testing.assert_array_equal(np.rint(found) % (11, 9), np.column_stack([columns, rows]))


def test_candidates_are_chosen_by_their_error():
    first, second = shifted(1, 1, (12, 12))
    candidates = np.random.default_rng(0).uniform(-3, 3, (20, 5, 2))
    y, x = np.mgrid[2:8, 4:12]
    for own, chosen in zip(
        candidates, best_candidate(first, second, np.array([[4, 2, 8, 6]] * 20), candidates), strict=True
    ):
        errors = [
            abs(ndimage.map_coordinates(second, [y + v, x + u], order=1, mode="nearest") - first[y, x]).sum()
            for u, v in own
        ]
        np.testing.assert_array_equal(chosen, own[np.argmin(errors)])


def test_pseudo_phases_of_a_moved_object_are_the_sinusoids():
    first = np.zeros((1, 12, 16), np.float32)
    first[0, 4:8, 5:10] = np.random.default_rng(0).uniform(0, 255, (4, 5))
    a, b = np.pi * np.arange(16) * (3 + 0.5) / 16, np.pi * np.arange(12)[:, None] * (-2 + 0.5) / 12
    expected = [f(a) * g(b) for f in (np.cos, np.sin) for g in (np.cos, np.sin)]
    np.testing.assert_allclose(
        np.concatenate(pseudo_phases(first, np.roll(first, (-2, 3), (1, 2)))), expected, atol=1e-3
    )


def test_phase_gives_a_shift_whatever_the_contrast_and_declines_a_blank():
    first, second = shifted(1.25, -0.75, sigma=1.5)
    first[:, 80:] = second[:, 80:] = 128
    for other in (second, 0.5 * second + 30):
        flow = estimate(first, other, "fleet-jepson").flow
        errors = np.hypot(*(flow[16:-16, 16:60] - (1.25, -0.75)).T)
        assert np.isfinite(errors).mean() > 0.5 and np.nanmean(errors) < 0.08
        assert np.isnan(flow[:, 104:]).all()


def test_phase_through_time_needs_its_frames():
    frames = [shifted(0.6 * time, -0.3 * time, sigma=0.7)[1] for time in range(-7, 8)]
    options = {"wavelength": 4, "through_time": True}
    flow = estimate(*frames[7:9], "fleet-jepson", before=frames[:7], after=frames[9:], **options).flow
    errors = np.hypot(*(flow[12:-12, 12:-12] - (0.6, -0.3)).T)
    assert np.isfinite(errors).mean() > 0.5 and np.nanmean(errors) < 0.02
    with pytest.raises(Skipped, match="7 frames before"):
        estimate(*frames[7:9], "fleet-jepson", **options)


def test_component_velocities_are_fitted_as_lstsq_fits_them():
    random = np.random.default_rng(0)
    angles, speeds = random.uniform(0, 7, (3, 7, 8)), random.normal(0, 1, (3, 7, 8))
    constraints = np.stack([np.cos(angles), np.sin(angles), speeds], axis=1)
    flow = affine_velocities(constraints, 1e3, 1e3)
    for y, x in [(3, 3), (0, 0), (6, 4)]:
        near = [(row, column) for row, column in np.ndindex(7, 8) if np.hypot(row - y, column - x) <= 2]
        rows = [
            (*np.outer([1, column - x, row - y], each[:2, row, column]).ravel(), each[2, row, column])
            for row, column in near
            for each in constraints
        ]
        assert flow[y, x] == pytest.approx(
            np.linalg.lstsq(np.array(rows)[:, :6], np.array(rows)[:, 6])[0][:2], abs=1e-3
        )
    assert np.isnan(affine_velocities(constraints, 1e3, 0.3)).all()  # random speeds fit no motion
    constraints[:, 0], constraints[:, 1] = 1, 0
    assert np.isnan(affine_velocities(constraints, 10, 1e3)).all()  # one direction: the aperture problem


def test_the_products_are_numpys():
    random = np.random.default_rng(0)
    left, right = random.standard_normal((3, 7, 5), np.float32), random.standard_normal((5, 11), np.float32)
    assert product(left, right) == pytest.approx(left @ right, abs=1e-5)
    assert product(right.T, left.mT) == pytest.approx(right.T @ left.mT, abs=1e-5)
    one, other = (left[0] + 1j * left[1]), (left[1] + 1j * left[2])
    assert cross_power(one, other) == pytest.approx(one * other.conj(), abs=1e-5)
    assert magnitudes(one) == pytest.approx(abs(one))
