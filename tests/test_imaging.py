"""The shared filters, warps and medians against plain NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from pelbench.compiled import lanes
from pelbench.compiled.kernels import kernel
from pelbench.imaging.colour import luma
from pelbench.imaging.derivatives import cube_derivatives, gradient
from pelbench.imaging.grey import greys
from pelbench.imaging.median import median, overall_median, weighted_median
from pelbench.imaging.pyramid import blur, coarse_to_fine, correlate, pyramid, resize, resize_field
from pelbench.imaging.warp import bicubic, bilinear, inside, spline_warper, warp

# Narrower than one set of lanes, exactly one, and several with a remainder.
shapes = pytest.mark.parametrize("shape", [(1, 1), (2, 3), (9, 8), (19, 21), (12, 43), (67, 10)])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(0, 255, shape).astype(np.float32)


def flows(shape):
    """A constant flow, whose pixels are read side by side, and a wild one that leaves the frame."""
    return np.full((2, *shape), [[[1.25]], [[-0.5]]], np.float32), noise(2, *shape, seed=1) / 16 - 8


def positions(u, v):
    y, x = np.indices(u.shape)
    return (y + v).clip(0, u.shape[0] - 1), (x + u).clip(0, u.shape[1] - 1)


def keys_warp(image, u, v):
    def weight(s):
        return np.where(s <= 1, 1.5 * s**3 - 2.5 * s**2 + 1, -0.5 * s**3 + 2.5 * s**2 - 4 * s + 2)

    (y, x), padded = positions(u, v), np.pad(image, 2, mode="edge")
    rows, columns = ([np.floor(each).astype(int) + k for k in range(-1, 3)] for each in (y, x))
    return sum(weight(abs(y - j)) * weight(abs(x - i)) * padded[j + 2, i + 2] for j in rows for i in columns)


@shapes
def test_filters(shape):
    image = noise(*shape)
    assert blur(image, 1.7) == pytest.approx(ndimage.gaussian_filter(image, 1.7, mode="nearest", truncate=3), abs=1e-3)
    expected = ndimage.correlate(image, np.outer([1, 2, -4], [3, 1]), mode="nearest")
    assert correlate(image, [1, 2, -4], [3, 1]) == pytest.approx(expected, abs=1e-2)
    for points, taps in ((3, np.array([-1, 0, 1]) / 2), (5, np.array([1, -8, 0, 8, -1]) / 12)):
        expected = np.array([ndimage.correlate1d(image, taps, axis, mode="nearest") for axis in (1, 0)])
        assert gradient(image, points) == pytest.approx(expected, abs=1e-3)


def test_cube_derivatives_of_a_ramp():
    y, x = np.indices((5, 6), np.float32)
    terms = np.array(cube_derivatives(2 * x + 3 * y, 2 * x + 3 * y + 7))[:, :-1, :-1]
    assert (terms == [[[2]], [[3]], [[7]]]).all()


@shapes
@pytest.mark.parametrize("target", [(1, 1), (7, 30), (25, 5), (5, 4), (18, 16), (9, 86)])
def test_resize(shape, target):
    image = noise(*shape)
    expected = ndimage.zoom(image, np.divide(target, shape), order=1, mode="nearest", grid_mode=True)
    assert resize(image, target) == pytest.approx(expected, abs=1e-3)


def test_a_resized_flow_is_scaled_along_each_axis():
    assert (resize_field(np.ones((2, 4, 4)), (8, 12)).T == (3, 2)).all()


def test_the_driver_climbs_the_pyramid_and_scales_the_flow():
    image, seen = noise(64, 96), []

    def refine(first, second, field):
        seen.append(first.shape)
        return field + 1

    assert (coarse_to_fine(image, image, refine) == 4 + 2 + 1).all()
    assert seen == [(16, 24), (32, 48), (64, 96)]
    assert len(pyramid(image, levels=2)) == 2


@shapes
def test_warps(shape):
    image = noise(*shape)
    for u, v in flows(shape):
        at = positions(u, v)
        assert warp(image, u, v) == pytest.approx(ndimage.map_coordinates(image, at, order=1), abs=5e-3)
        assert warp(image, u, v, cubic=True) == pytest.approx(keys_warp(image, u, v), abs=5e-3)
        y, x = np.indices(shape)
        assert (inside(u, v) == ((at[0] == y + v) & (at[1] == x + u))).all()


def test_spline_warp():
    image = noise(19, 43)
    for u, v in flows(image.shape):
        expected = ndimage.map_coordinates(image, positions(u, v), order=3, mode="reflect")
        assert spline_warper(image)(u, v) == pytest.approx(expected, abs=5e-3)


def test_scalar_samplers_agree_with_the_warps():
    image, (u, v) = noise(7, 9), flows((7, 9))[1]
    for sample, cubic in ((bilinear, False), (bicubic, True)):
        values = [sample(image, x + float(u[y, x]), y + float(v[y, x])) for y, x in np.ndindex(7, 9)]
        assert values == pytest.approx(warp(image, u, v, cubic=cubic).ravel(), abs=5e-3)


@pytest.mark.parametrize("cubic", [False, True])
def test_unknown_and_huge_vectors(cubic):
    image, u = noise(6, 20), np.zeros((6, 20), np.float32)
    u[2, 0], u[3, 9], u[4, 9] = np.nan, 1e30, -np.inf
    expected = image.copy()
    expected[2, 0], expected[3, 9], expected[4, 9] = np.nan, image[3, -1], image[4, 0]
    np.testing.assert_array_equal(warp(image, u, np.zeros_like(u), cubic=cubic), expected)


@shapes
@pytest.mark.parametrize("size", [3, 5])
def test_median(shape, size):
    stack = noise(2, *shape)
    assert (median(stack, size) == ndimage.median_filter(stack, (1, size, size), mode="nearest")).all()


@shapes
@pytest.mark.parametrize("stride", [1, 2])
def test_weighted_median_has_half_the_weight_on_each_side(shape, stride):
    field, guide, trust = noise(2, *shape).round() / 16, noise(3, *shape, seed=1), noise(*shape, seed=2) / 255
    wanted, out = noise(*shape, seed=3) > 60, np.full((2, *shape), -1, np.float32)
    weighted_median(field, guide, trust, wanted, out, radius=4, sigma_space=3, sigma_guide=60, stride=stride)
    assert (out[:, ~wanted] == -1).all()
    dy, dx = np.mgrid[-4:5:stride, -4:5:stride].reshape(2, -1)
    for y, x in np.argwhere(wanted):
        rows, columns = (y + dy).clip(0, shape[0] - 1), (x + dx).clip(0, shape[1] - 1)
        unlikeness = ((guide[:, rows, columns] - guide[:, y, x, None]) ** 2).mean(axis=0)
        weights = np.exp(-(dx**2 + dy**2) / (2 * 3**2) - unlikeness / (2 * 60**2)) * trust[rows, columns]
        for values, answer in zip(field[:, rows, columns], out[:, y, x], strict=True):
            assert max(weights[values < answer].sum(), weights[values > answer].sum()) <= 0.5001 * weights.sum()


@kernel
def decayed(values, out):
    for x in range(0, values.shape[1], lanes.LANES):
        lanes.store(out, 0, x, lanes.decay(lanes.load(values, 0, x)))


def test_decay_and_a_store_that_stops_at_the_end_of_its_row():
    values, out = np.linspace(0, 40, 1003, dtype=np.float32)[None], np.zeros((2, 1003), np.float32)
    decayed(values, out)
    assert out[0] == pytest.approx(np.exp(-values[0]), rel=2e-5, abs=0)
    assert not out[1].any()


@pytest.mark.parametrize("share", [0.01, 0.1, 0.6])
def test_the_nearest_marked_pixel_is_scipys(share):
    from scipy.ndimage import distance_transform_edt

    from pelbench.imaging.nearest import nearest

    marked = np.random.default_rng(0).random((61, 83)) < share
    assert np.array_equal(nearest(marked), distance_transform_edt(~marked, return_distances=False, return_indices=True))


def test_with_no_marked_pixel_each_is_its_own_nearest():
    from pelbench.imaging.nearest import nearest

    assert np.array_equal(nearest(np.zeros((3, 4), bool)), np.indices((3, 4)))


@pytest.mark.parametrize("count", [1, 2, 7, 30])
def test_the_overall_median_is_numpys(count):
    values = np.random.default_rng(count).random((count, 3), np.float32)
    assert overall_median(values) == np.median(values)


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::2, 1:, ::-1], np.s_[..., 0]])
def test_greys_are_exactly_the_plain_luma_and_leave_the_frame_writable(view):
    frame = np.random.default_rng(0).integers(0, 256, (19, 37, 3), np.uint8)[view]
    assert np.array_equal(greys([frame])[0], luma(frame.astype(np.float32)))
    assert frame.flags.writeable
