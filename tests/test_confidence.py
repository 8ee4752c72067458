"""Confidence maps: a method's own and derived ones, the warning, and the metrics."""

import warnings
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from projects import command
from test_own_methods import shifted

import pelbench
from pelbench import Pair, Result
from pelbench.errors import DataWarning
from pelbench.metrics.confidence import ause, occlusion_f1

OWN = """
    import numpy as np
    from pelbench import Result, method

    @method
    def sure(first, second, *, level: float = 0.75, rows: int = 0):
        return Result(np.zeros((*first.shape, 2)), confidence=np.full(first.shape, level)[rows:])

    @method
    def fussy(first, second, *, confidence: float = 0.95):
        return np.full((*first.shape, 2), confidence)
"""


def scored(errors, confidence, occluded=None):
    blank, flow = np.zeros(errors.shape, np.uint8), np.dstack([errors, 0 * errors])
    regions = {} if occluded is None else {"occluded": occluded}
    return Pair(blank, blank, np.zeros_like(flow), regions=regions), Result(flow, confidence=confidence)


def test_ause_is_the_area_between_the_two_sparsification_curves():
    errors, confidence = np.random.default_rng(0).uniform(size=(2, 20, 30))
    curves = [
        [errors.ravel()[np.argsort(order, axis=None)][: 600 - 6 * step].mean() / errors.mean() for step in range(100)]
        for order in (-confidence, errors)
    ]
    assert ause(*scored(errors, confidence)) == pytest.approx(np.mean(np.subtract(*curves)))
    assert ause(*scored(errors, 1 - errors)) == pytest.approx(0, abs=1e-6)
    assert ause(*scored(errors, None)) is None


def test_a_constant_confidence_is_chance_wherever_the_errors_lie():
    errors = np.linspace(0, 1, 600).reshape(20, 30)
    for each in (errors, errors[::-1]):
        assert ause(*scored(each, np.ones_like(errors))) == pytest.approx(0.495, abs=0.002)


def test_occlusion_f1():
    occluded, confidence = np.array([[1, 1, 1, 1, 0, 0]], bool), np.array([[0.1, 0.4, 0.6, 0.9, 0.2, 0.5]])
    values = occlusion_f1(*scored(np.ones((1, 6)), confidence, occluded))
    assert values == pytest.approx({("all", "mean"): 4 / 7, ("all", "recall"): 1 / 2, ("all", "precision"): 2 / 3})


def test_the_derived_confidence_finds_the_errors_and_leaves_the_flow_alone():
    (pair,) = pelbench.load_dataset("rushing", seed=7)["limbs-1"].pairs()
    result, plain = (pelbench.estimate(pair.first, pair.second, "fast-flow", confidence=on) for on in (True, False))
    assert plain.confidence is None
    assert (result.flow == plain.flow).all()
    assert result.confidence.dtype == np.float32
    assert 0 <= result.confidence.min() < 0.5 < result.confidence.max() <= 1
    assert ause(pair, result) < 0.25
    assert iio.imread(result._repr_png_()).shape[1] > 2 * pair.first.shape[1]


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (1, 40)])
def test_any_size_has_a_confidence(shape):
    frame = np.full(shape, 9, np.uint8)
    assert pelbench.estimate(frame, frame, "zero", confidence=True).confidence.shape == shape


def test_a_declined_vector_has_no_confidence_and_raises_no_alarm():
    first, second = (np.where(np.arange(200) < 50, frame, 0).astype(np.uint8) for frame in shifted(0, 1))
    with warnings.catch_warnings(action="error"):
        result = pelbench.estimate(first, second, "lucas-kanade", threshold=1, confidence=True)
    declined = np.isnan(result.flow[..., 0])
    assert declined.mean() > 0.5
    assert not result.confidence[declined].any()


def test_a_flow_that_is_mostly_wrong_gets_a_warning():
    with pytest.warns(DataWarning, match="of the flow is not to be trusted"):
        pelbench.estimate(*shifted(44, -28), "diamond", confidence=True)


def test_a_methods_own_confidence_is_kept_and_checked(project):
    project.write("methods/mine.py", OWN)
    frames = shifted(0, 0, (8, 8))
    assert (pelbench.estimate(*frames, "sure", confidence=True).confidence == 0.75).all()
    with pytest.raises(ValueError, match="from 2 to 2, not within 0 to 1"):
        pelbench.estimate(*frames, "sure", level=2)
    with pytest.raises(ValueError, match=r"\(7, 8\), not numbers \(H, W\)"):
        pelbench.estimate(*frames, "sure", rows=1)
    assert (pelbench.estimate(*frames, "fussy", confidence=0.5).flow == 0.5).all()


def test_the_command_writes_it_and_warns_unasked(project):
    for name, frame in zip("abc", [*shifted(2, 1), shifted(44, -28)[1]], strict=True):
        iio.imwrite(f"{name}.png", frame)
    assert "trusted" not in command("estimate", "a.png", "b.png", "-o", "f.flo", "--confidence", "trust.png")
    expected = pelbench.estimate(*shifted(2, 1), "fast-flow", confidence=True).confidence
    assert np.abs(iio.imread("trust.png") / 255 - expected).max() < 0.003
    assert "not to be trusted" in command("estimate", "a.png", "c.png", "-m", "block-matching", "-o", "f.flo")
    assert "is also an input" in command("estimate", "a.png", "b.png", "-o", "f.flo", "--confidence", "a.png", code=1)
    assert "its own" in command("estimate", "a.png", "b.png", "-o", "f.png", "--confidence", "f.png", code=1)
    Path("clip").mkdir()
    for time in range(3):
        iio.imwrite(f"clip/{time}.png", shifted(time, 0)[1])
    command("estimate", "clip", "-o", "flows", "--confidence", "trust")
    assert sorted(path.name for path in Path("trust").iterdir()) == ["000000.png", "000001.png"]


def test_naming_the_metric_asks_every_method_for_a_confidence(project):
    project.methods.append("lucas-kanade")
    project.configure(exclude=[], only_metrics=["ee", "ause"])
    project.compute()
    assert set(project.csv("scores.csv").query("metric == 'ause'").method) == {"zero", "lucas-kanade"}
    (result,) = project.results().flows("tiny", "a", "lucas-kanade")
    assert result.confidence.shape == (24, 32)


def test_tv_l1_on_a_real_recording_is_doubted_and_window_deformation_is_not(project):
    recording = Path(pytest.importorskip("openpiv").__file__).parent / "data/test2"
    words = "estimate", recording / "2image_00.tif", recording / "2image_01.tif", "-o", "f.flo", "-m"
    assert "not to be trusted" in command(*words, "tv-l1")
    assert "trusted" not in command(*words, "window-deformation")


@pytest.mark.long
def test_wide_flow_on_the_sintel_sample(mirror):
    pairs = [pair for sequence in pelbench.load_dataset("sintel-sample").values() for pair in sequence.pairs()]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        areas = [ause(pair, pelbench.estimate(pair.first, pair.second, "wide-flow", confidence=True)) for pair in pairs]
    assert np.mean(areas) < 0.15
