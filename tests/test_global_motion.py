from functools import cache

import numpy as np
import pytest
from scipy import ndimage, optimize

from pelbench import InputError, estimate, load_dataset, score
from pelbench.datasets.layers import photograph
from pelbench.imaging.motion_models import PARAMETER_COUNTS, displacement, jacobian, model_flow
from pelbench.methods.global_motion import indirect, levels, matching

SHAPE = 144, 176
TRUE = {
    "translation": [1.37, -2.61],
    "similarity": [1.4, -2.6, 0.012, 0.015],
    "affine": [1.4, 0.012, -0.008, -2.6, 0.01, 0.014],
    "perspective": [1.4, 0.012, -0.008, -2.6, 0.01, 0.014, 6e-5, -5e-5],
    "bilinear": [1.4, 0.012, -0.008, 6e-5, -2.6, 0.01, 0.014, -7e-5],
    "quadratic": [1.4, 0.012, -0.008, 6e-5, -4e-5, 5e-5, -2.6, 0.01, 0.014, -7e-5, 3e-5, -5e-5],
}
DIRECT, ROBUST = ["levenberg-marquardt", "gradient", "matching"], ["tukey", "lmeds", "lts", "helmholtz"]
OBJECT = np.s_[30:114, 60:151]  # 30% of the picture


@cache
def scene(model, with_object=True):
    def view(name, u=0, v=0):
        y, x = np.indices(SHAPE)
        return photograph(name, 0.7, grey=True)((x + u - 88).ravel(), (y + v - 72).ravel()).reshape(SHAPE)

    truth = model_flow(model, TRUE[model], SHAPE)
    first, second = view("gravel.png", truth[..., 0], truth[..., 1]), view("gravel.png")
    if with_object:
        first[OBJECT] = second[33:117, 57:148] = view("motorcycle_left.png")[OBJECT]
    return np.rint(first), np.rint(second), truth


def error(flow, truth):
    return np.hypot(*(flow - truth).T).mean()


def test_models_by_hand():
    expected = {
        "translation": (1, 2),
        "similarity": (1 + 6 - 12, 2 + 8 + 9),
        "affine": (1 + 4 + 9, 4 + 10 + 18),
        "perspective": (16 / 39 - 2, 35 / 39 - 3),
        "bilinear": (14 + 24, 5 + 12 + 21 + 48),
        "quadratic": (38 + 20 + 54, 7 + 16 + 27 + 60 + 44 + 108),
    }
    for model, count in PARAMETER_COUNTS.items():
        assert model_flow(model, np.arange(1, count + 1), (4, 3))[3, 2] == pytest.approx(expected[model])
    with pytest.raises(InputError, match="6 parameters"):
        model_flow("affine", [1, 2], (4, 3))


@pytest.mark.parametrize("model", TRUE)
def test_jacobian_agrees_with_differences(model):
    points, true = np.random.default_rng(0).uniform(0, 150, (2, 9)), np.array(TRUE[model])
    for change, derivative in zip(1e-8 * np.eye(len(true)), jacobian(model, true, *points), strict=True):
        difference = np.subtract(
            displacement(model, true + change, *points), displacement(model, true - change, *points)
        )
        np.testing.assert_allclose(derivative, difference / 2e-8, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("fit", DIRECT + ROBUST)
@pytest.mark.parametrize("model", TRUE)
def test_recovers_the_model_with_30_percent_moving_otherwise(model, fit):
    first, second, truth = scene(model)
    result = estimate(first, second, "global-motion", model=model, fit=fit)
    assert error(result.flow, truth) < 0.05
    np.testing.assert_array_equal(model_flow(model, result.parameters, SHAPE), result.flow)
    assert result.inliers[OBJECT].mean() < 0.3 and result.inliers[8:-8, 8:45].mean() > 0.85


@pytest.mark.parametrize("options", [{"fit": "least-squares"}, *({"fit": fit, "robust": False} for fit in DIRECT[:2])])
def test_plain_fits_are_right_only_without_outliers(options):
    cases = scene("affine", False), scene("affine")
    clean, spoilt = (error(estimate(*case[:2], "global-motion", **options).flow, case[2]) for case in cases)
    assert clean < 0.05 and spoilt > 0.1


def test_fits_to_block_vectors():
    first, second, truth = scene("affine")
    options = {"field": "block-matching", "field_parameters": {"subpixel": 4, "block_size": 8}}
    assert error(estimate(first, second, "global-motion", fit="lts", **options).flow, truth) < 0.05


def test_initial_matching_reaches_far():
    first = scene("affine", False)[1]
    assert error(estimate(first[:120, 25:], first[20:140, :-25], "global-motion").flow, (25, -20)) < 0.01


@pytest.mark.parametrize(
    ("fit", "wrong"),
    [
        ("median", 0.2),
        ("trimmed-mean", 0.2),
        ("wilcoxon", 0.05),
        ("tukey", 0.4),
        ("lmeds", 0.45),
        ("lts", 0.45),
        ("helmholtz", 0.65),
    ],
)
def test_breakdown(fit, wrong):
    random = np.random.default_rng(0)
    points = random.uniform(0, 150, (2, 1000))
    vectors = np.stack(displacement("affine", TRUE["affine"], *points)) + random.normal(0, 0.1, (2, 1000))
    vectors[:, : int(1000 * wrong)] = random.uniform(-5, 15, (2, int(1000 * wrong)))
    parameters, _ = indirect.fit_vectors("affine", fit, points, vectors)
    assert error(model_flow("affine", parameters, SHAPE), model_flow("affine", TRUE["affine"], SHAPE)) < 0.03


@pytest.mark.parametrize("fit", ["median", "wilcoxon"])
def test_l_and_r_estimators_reach_the_least_of_their_sums(fit):
    points, vectors = np.random.default_rng(0).standard_t(2, (2, 2, 60))

    def total(shift):
        lengths = np.sort(np.hypot(*(vectors.T - shift).T))
        return lengths @ (np.ones(60) if fit == "median" else np.arange(1, 61))

    least = optimize.minimize(total, [1, 1], method="Nelder-Mead").fun
    assert total(indirect.fit_vectors("translation", fit, points, vectors)[0]) == pytest.approx(least, rel=1e-4)
    assert total(vectors.mean(axis=1)) > 1.001 * least


def test_least_squares_agrees_with_lstsq():
    points, vectors = np.random.default_rng(0).uniform(0, 150, (2, 2, 50))
    expected = np.linalg.lstsq(np.column_stack([np.ones(50), *points]), vectors.T)[0].T.ravel()
    np.testing.assert_allclose(indirect.fit_vectors("affine", "least-squares", points, vectors)[0], expected)


def test_each_block_gets_an_affine_model():
    texture, (y, x) = photograph("gravel.png", 0.7, grey=True), np.indices((64, 64))
    truth = model_flow("similarity", [-1, -3, 0.05, 0.04], (64, 64))
    first, second = (
        texture((x + u).ravel(), (y + v).ravel()).reshape(64, 64) for u, v in (np.moveaxis(truth, 2, 0), (0, 0))
    )
    result = estimate(first, second, "global-motion", fit="matching", block_size=16)
    assert error(result.flow[16:48, 16:48], truth[16:48, 16:48]) < 0.08  # one vector a block leaves 0.39
    np.testing.assert_allclose(
        model_flow("affine", result.parameters[6], (16, 16)), result.flow[16:32, 32:48], atol=1e-5
    )


def test_sampling_and_matching_cost_agree_with_plain_code():
    random = np.random.default_rng(0)
    image, targets, move = random.random((9, 9), np.float32), random.uniform(2, 5, (2, 30)), random.random((2, 30))
    np.testing.assert_allclose(
        levels.sample(image, targets), ndimage.map_coordinates(image, targets[::-1], order=1), 1e-5
    )
    assert np.isnan(levels.sample(image, np.array([[-0.6, 2], [2, 8.6]]))).all()
    distances = abs((targets + 0.5 * move)[..., None] - np.arange(9))
    near, far = (
        1.5 * distances**3 - 2.5 * distances**2 + 1,
        -0.5 * distances**3 + 2.5 * distances**2 - 4 * distances + 2,
    )
    across, down = np.where(distances < 1, near, far * (distances < 2))
    values = random.random(30, np.float32)
    expected = np.minimum(abs(np.einsum("ny,yx,nx->n", down, image, across) - values), 0.3).sum()
    assert matching._cost(values, image, targets, move, 0.5, 0.3, np.inf) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("options", [*({"fit": fit} for fit in DIRECT + ROBUST), {"fit": "matching", "block_size": 4}])
@pytest.mark.parametrize("model", ["translation", "perspective", "quadratic"])
@pytest.mark.filterwarnings("error")
def test_pictures_that_determine_little(model, options):
    random = np.random.default_rng(0)
    for shape in [(1, 1), (1, 9), (2, 3), (19, 21)]:
        first, second = random.random((2, *shape))
        assert np.isfinite(estimate(first, second, "global-motion", model=model, **options).flow).all()
        for still in (first, np.full(shape, 0.5)):
            assert abs(estimate(still, still, "global-motion", model=model, **options).flow).max() < 1e-3


def test_bad_settings_are_named():
    for options, cause in [
        ({"block_size": 8}, "fit='matching'"),
        ({"fit": "lts", "field_parameters": {"x": 1}}, "'x'"),
    ]:
        with pytest.raises(InputError, match=cause):
            estimate(np.zeros((4, 4)), np.zeros((4, 4)), "global-motion", **options)


@pytest.mark.parametrize("seed, name", [(22, "objects-06"), (23, "still-01"), (0, "objects-20")])
def test_a_fit_that_diverges_is_no_worse_than_no_motion(seed, name):
    (pair,) = load_dataset("generated-camera", seed=seed)[name].pairs()
    fitted, still = (estimate(pair.first, pair.second, method) for method in ("global-motion", "zero"))
    assert score(fitted, pair.truth)["ee"] <= score(still, pair.truth)["ee"]
