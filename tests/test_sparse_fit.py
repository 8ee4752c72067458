"""The sparse fit of global motion, and its peer."""

import numpy as np
import pytest

from pelbench import estimate, load_dataset, score
from pelbench.checking.check import try_clause
from pelbench.datasets.layers import Layer, Scene, photograph, placed
from pelbench.imaging.homography import within_frame
from pelbench.imaging.motion_models import PARAMETER_COUNTS, model_flow
from pelbench.methods.global_motion.features import matches
from pelbench.plugins.contract import CLAUSES, texture

SPARSE = {"fit": "sparse", "model": "perspective"}


def two_views(degrees, zoom, tilt=0.0):
    def pose(time):
        lean = np.array([[1, 0, 0], [0, 1, 0], [tilt * time, 0, 1]])
        return placed(12 * time, -7 * time, degrees * time, zoom**time) @ lean

    return Scene((240, 180), (Layer(photograph("astronaut.png", grey=True), pose),)).pair(middle=False)


@pytest.mark.parametrize("clause", CLAUSES)
def test_it_keeps_the_contract(clause):
    try_clause("global-motion", SPARSE, clause)


@pytest.mark.parametrize(("degrees", "zoom", "tilt"), [(0, 1.8, 0), (150, 1, 0), (-40, 0.6, 0), (20, 1.2, 0.002)])
def test_it_follows_large_zoom_rotation_and_perspective(degrees, zoom, tilt):
    pair = two_views(degrees, zoom, tilt)
    darker = (0.6 * pair.second + 20).astype(np.uint8)
    result = estimate(pair.first, darker, "global-motion", **SPARSE)
    assert score(result, within_frame(pair.truth))["ee"] < 0.1
    np.testing.assert_array_equal(result.flow, model_flow("perspective", result.parameters, pair.first.shape))


@pytest.mark.parametrize("model", PARAMETER_COUNTS)
def test_every_model_can_be_fitted(model):
    result = estimate(texture(), texture(9.3, -6.6), "global-motion", fit="sparse", model=model)
    np.testing.assert_allclose(result.flow.mean(axis=(0, 1)), (9.3, -6.6), atol=0.03)


def test_most_matches_are_right_before_any_fit():
    pair = two_views(70, 1.4)
    points, vectors = matches(pair.first.astype(np.float32), pair.second.astype(np.float32))
    columns, rows = np.rint(points).astype(int)
    errors = np.hypot(*(vectors - pair.truth[rows, columns].T))
    assert np.mean(errors < 3) > 0.6


def test_it_ignores_objects_that_move_on_their_own():
    for sequence in load_dataset("generated-camera", seed=100, count=6).values():
        if sequence.group == "objects":
            (pair,) = sequence.pairs()
            assert score(estimate(pair.first, pair.second, "global-motion", **SPARSE), pair.truth)["ee"] < 0.3


def test_unrelated_frames_give_a_finite_flow():
    noise = np.random.default_rng(0).integers(256, size=texture().shape).astype(np.uint8)
    for other in (noise, np.zeros_like(noise)):
        assert np.isfinite(estimate(texture(), other, "global-motion", **SPARSE).flow).all()
        assert np.isfinite(estimate(other, texture(), "global-motion", **SPARSE).flow).all()


def test_opencv_follows_a_rotation_and_zoom():
    pytest.importorskip("cv2")
    pair = two_views(40, 1.3)
    assert score(estimate(pair.first, pair.second, "opencv-homography"), within_frame(pair.truth))["ee"] < 0.5


def test_a_repeating_pattern_does_not_put_the_horizon_in_the_frame():
    pair = next(iter(load_dataset("planes")["sinusoid-1"].pairs()))
    result = estimate(pair.first, pair.second, "global-motion", **SPARSE)
    assert np.abs(result.flow).max() < 1e5
