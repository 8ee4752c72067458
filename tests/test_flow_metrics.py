import math

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

import pelbench
from pelbench import Pair, Result
from pelbench.core.scoring import measure
from pelbench.imaging.flow_colour import WHEEL, colour_flow, flow_scale
from pelbench.metrics.interpolation import fill_from_rim, ie, ie_luma, interpolate, splat
from pelbench.metrics.regions import dilated, discontinuities, untextured

pytestmark = pytest.mark.filterwarnings("error")


def row(*vectors):
    return np.array([vectors], np.float32)


def measured(metric, flow, truth, **rest):
    blank = np.zeros(flow.shape[:2], np.uint8)
    return measure(metric, Pair(blank, blank, truth, **rest), Result(flow))


def test_unknown_truth_is_left_out():
    scores = pelbench.score(np.zeros((1, 3, 2)), row((3, 4), (1.667e9, 1.667e9), (np.nan, 0)))
    assert scores == pytest.approx({"ee": 5, "ae": 78.69, "fl": 100, "density": 100}, abs=0.005)


def test_no_known_pixel_is_no_data():
    assert all(map(math.isnan, pelbench.score(np.zeros((1, 1, 2)), row((np.nan, np.nan))).values()))


def test_declined_pixels_lower_the_density():
    scores = pelbench.score(row((1, 0), (np.nan, 0), (np.inf, 0), (1, 0)), row((0, 0), (0, 0), (0, 0), (np.nan, 0)))
    assert (scores["ee"], scores["density"]) == pytest.approx((1, 100 / 3))


def test_statistics_agree_with_their_definitions():
    flow, truth = np.random.default_rng(0).normal(size=(2, 9, 11, 2)).astype(np.float32)
    one, other = (np.dstack([field.astype(float), np.ones((9, 11))]) for field in (flow, truth))
    cosine = (one * other).sum(axis=2) / np.linalg.norm(one, axis=2) / np.linalg.norm(other, axis=2)
    for metric, errors, limit in (
        ("ee", np.linalg.norm(one - other, axis=2), 1),
        ("ae", np.degrees(np.arccos(cosine)), 10),
    ):
        values = measured(metric, flow, truth)
        found = [values["all", name] for name in ("mean", "sd", f"R{limit}", "A50", "A95")]
        expected = [errors.mean(), errors.std(), 100 * (errors > limit).mean(), *np.percentile(errors, [50, 95])]
        assert found == pytest.approx(expected)
    assert pelbench.score(flow, flow)["ae"] == 0


def test_thresholds_are_strict():
    flow, truth = row((104, 0), (14, 0), (3, 0), (1, 0)), row((100, 0), (10, 0), (0, 0), (0, 0))
    assert measured("fl", flow, truth)["all", "mean"] == 25
    assert measured("ee", flow, truth)["all", "R1"] == 75


@pytest.mark.parametrize("mask", [[[0, 1]], [[0, 255]], [[False, True]]])
def test_a_datasets_regions_are_scored_apart(mask):
    values = measured("ee", row((1, 0), (3, 0)), row((0, 0), (0, 0)), regions={"occluded": np.array(mask)})
    assert (values["all", "mean"], values["occluded", "mean"]) == (2, 3)
    assert ("disc", "mean") not in values


def test_regions():
    truth = np.zeros((5, 40, 2), np.float32)
    truth[:, 10:], truth[:, 30:] = 2, 1.667e9
    assert np.flatnonzero(discontinuities(truth)[0]).tolist() == list(range(5, 15))
    frame = np.zeros((5, 12), np.uint8)
    frame[:, 6:] = 100
    assert np.flatnonzero(~untextured(frame)[0]).tolist() == [4, 5, 6, 7]


def square_at(left):
    background, square = np.random.default_rng(1).uniform(0, 255, (2, 40, 60)).astype(np.float32)
    background[12:28, left : left + 16] = square[:16, :16]
    return background


def test_a_moving_square_is_interpolated_with_its_occlusions():
    flow = np.zeros((40, 60, 2), np.float32)
    flow[12:28, 10:26, 0] = 8
    errors = np.abs(interpolate(square_at(10)[None], square_at(18)[None], flow)[0] - square_at(14))
    assert errors[12:28, 14:30].max() < 1e-3  # the square
    assert errors[12:28, 30:34].max() < 1e-3  # background about to be covered, which only the first frame sees
    assert errors[14:26, 10].max() < 1e-3  # background just uncovered, which only the second sees
    errors[12:28, 10:14] = 0  # a hole, filled partly from the square's side
    assert errors.max() < 1e-3


def test_ie_on_luma_is_blind_to_colour():
    grey = np.full((2, 4, 3), 100, np.uint8)
    tinted = grey + np.array([20, -6, -22])  # of nearly the same luma
    pair, still = Pair(grey, grey, middle=tinted.astype(np.uint8)), Result(np.zeros((2, 4, 2), np.float32))
    assert ie_luma(pair, still)["all", "mean"] < 0.1 and ie(pair, still)["all", "mean"] > 17


def test_ie_and_ne_are_root_mean_squares():
    first, middle = np.zeros((2, 4), np.uint8), np.uint8([[0, 2, 4, 6]] * 2)
    pair, still = Pair(first, first, middle=middle), Result(np.zeros((2, 4, 2), np.float32))
    assert measure("ie", pair, still)["all", "mean"] == pytest.approx(math.sqrt(14))
    assert measure("ne", pair, still)["all", "mean"] == pytest.approx(math.sqrt(14 / 5))


def test_splatting_and_filling_agree_with_numpy():
    random = np.random.default_rng(2)
    flow, cost = random.normal(0, 9, (2, 9, 12)).astype(np.float32), random.random((9, 12), np.float32)
    y, x = np.mgrid[:9, :12]
    expected = np.full_like(flow, np.nan)
    for row_, column in np.ndindex(9, 12):
        lands = (abs(x + flow[0] / 2 - column) < 1) & (abs(y + flow[1] / 2 - row_) < 1)
        if lands.any():
            expected[:, row_, column] = flow[:, lands][:, cost[lands].argmin()]
    found = splat(flow, cost, 0.5)
    np.testing.assert_array_equal(found, expected)

    found[:, 2:8, 3:9] = expected[:, 2:8, 3:9] = np.nan
    while (holes := np.isnan(expected)).any():
        padded = np.pad(expected, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
        around = np.ma.masked_invalid(
            [padded[:, :-2, 1:-1], padded[:, 2:, 1:-1], padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]]
        )
        expected[holes] = around.mean(axis=0).filled(np.nan)[holes]
    fill_from_rim(found)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_the_colour_wheel():
    flow = row((1, 0), (0, 1), (-1, 0), (0, -1), (0, 0), (np.nan, 0), (1, -0.0), (1.667e9, 0))
    expected = [(255, 0, 0), (255, 229, 0), (0, 209, 255), (88, 0, 255), (255,) * 3, (0, 0, 0), (255, 0, 0), (0, 0, 0)]
    assert list(map(tuple, colour_flow(flow)[0])) == expected
    assert (len(WHEEL), flow_scale(flow)) == (55, 1)
    assert (colour_flow(np.zeros((2, 2, 2))) == 255).all()


def test_zero_flow_on_middlebury(mirror):
    truths = [pelbench.read_flow(path) for path in mirror.glob("middlebury/other-gt-flow/*/flow10.flo")]
    scores = [pelbench.score(np.zeros_like(truth), truth) for truth in truths]
    assert np.mean([each["ee"] for each in scores]) == pytest.approx(4.194, abs=5e-4)
    assert np.mean([each["ae"] for each in scores]) == pytest.approx(68.24, abs=5e-3)


@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (30, 41)])
@pytest.mark.parametrize("side", [3, 9])
def test_dilation_is_scipys(shape, side):
    mask = np.random.default_rng(1).random(shape) < 0.01
    mask[-1, 0] = True
    assert np.array_equal(dilated(mask, side), maximum_filter(mask, side))
