from importlib.util import find_spec

import numpy as np
import pytest

import pelbench
from pelbench import InputError, method
from pelbench.checking.check import try_clause
from pelbench.plugins.contract import CLAUSES, Breach, texture
from pelbench.plugins.discovery import discover

METHODS = {name: entry for name, entry in discover("method").items() if not entry.required}


@pytest.mark.parametrize("clause", CLAUSES)
@pytest.mark.parametrize("name", METHODS)
def test_every_method_keeps_the_contract(name, clause):
    if (module := METHODS[name].gates.get("requires")) and not find_spec(module):
        pytest.skip(f"needs {module}")
    if reason := try_clause(name, {}, clause):
        pytest.skip(f"exempt: {reason}")


@pytest.fixture
def declare():
    yield lambda function, **options: method(function, name="mistaken", **options)
    del pelbench.plugins.declaring._declared["method", "mistaken", __name__]


def test_a_method_declared_in_a_script_cannot_take_a_built_in_name():
    with pytest.raises(InputError, match=r"'zero' is already defined in .*zero\.py"):
        method(lambda first, second: None, name="zero")


@pytest.mark.parametrize(
    ("mistake", "clause", "explanation"),
    [
        (lambda flow: -flow, "motion", "the sign is reversed"),
        (lambda flow: flow[..., ::-1], "motion", "the axes are swapped:"),
        (lambda flow: -flow[..., ::-1], "motion", "swapped and the sign"),
        (lambda flow: flow * [1, -1], "motion", "sign of v"),
        (lambda flow: flow * 0, "motion", "does not follow"),
        (lambda flow: flow * 2, "motion", "over its @method"),
        (lambda flow: flow * np.nan, "motion", "every vector is NaN"),
        (lambda flow: np.trunc(flow * 1.01), "subpixel", "does not follow"),
        (lambda flow: flow + 0.1, "still", "equal frames"),
        (lambda flow: flow + 0.1, "blank", "blank frames"),
        (lambda flow: flow + np.random.default_rng().random(), "repeatable", "seed any randomness"),
        (lambda flow: np.moveaxis(flow, 2, 0), "motion", "moveaxis"),
        (lambda flow: flow[: len(flow) // 2 * 2], "sizes", "returned the shape"),
        (lambda flow: None, "motion", "NoneType"),
    ],
)
def test_each_usual_mistake_is_explained(declare, mistake, clause, explanation):
    declare(lambda a, b: mistake(pelbench.estimate(a / 255, b / 255, "block-matching", subpixel=2).flow))
    with pytest.raises(InputError, match=explanation):
        try_clause("mistaken", {}, clause)


def test_an_exemption_needs_a_real_clause(declare):
    declare(lambda a, b: np.ones((*a.shape, 2)), exempt={"still": "it always moves"})
    assert try_clause("mistaken", {}, "still") == "it always moves"
    with pytest.raises(Breach):
        try_clause("mistaken", {}, "blank")
    declare(lambda a, b: None, exempt={"stil": "a slip"})
    with pytest.raises(InputError, match="Did you mean 'still'"):
        try_clause("mistaken", {}, "still")


def test_a_method_that_writes_to_its_frames_leaves_the_callers_alone(declare):
    declare(lambda a, b: a.fill(0) or np.zeros((*a.shape, 2)))
    frame = texture().astype(np.float32)
    pelbench.estimate(frame, frame, "mistaken")
    assert np.array_equal(frame, texture())


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ((np.uint8([[255]]), np.uint8([[1]])), [255, 1]),
        ((np.uint16([[65535]]), np.uint16([[257]])), [255, 1]),
        ((np.float64([[1]]), np.float64([[0.2]])), [255, 51]),
        ((np.float64([[1]]), np.float64([[3]])), [1, 3]),
        ((np.uint8([[[255, 0, 0]]]), np.uint8([[[0, 0, 255]]])), [76.245, 29.07]),
    ],
)
def test_methods_get_luma_from_0_to_255(declare, frames, expected):
    declare(lambda a, b: np.dstack([a, b]))
    assert pelbench.estimate(*frames, "mistaken").flow.ravel() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (np.zeros((4, 5), np.uint8), {}, "differ in size: 4x4 and 5x4"),
        (np.zeros((4, 4, 4), np.uint8), {}, "shape"),
        (np.zeros((4, 4), np.int64), {}, "int64"),
        (np.full((4, 4), np.nan), {}, "NaN"),
        (np.zeros((4, 4), np.uint8), {"block_sise": 4}, "Did you mean 'block_size'"),
        (np.zeros((4, 4), np.uint8), {"threads": 0}, "threads"),
    ],
)
def test_bad_input_is_refused(second, options, message):
    with pytest.raises(InputError, match=message):
        pelbench.estimate(np.zeros((4, 4), np.uint8), second, "block-matching", **options)
