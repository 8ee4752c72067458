"""Searches and criteria, on a regular grid."""

import subprocess
import sys
import textwrap

import block_reference as reference
import numpy as np
import pytest
from block_reference import areas, least, moved, noisy_pair, patch, surface, texture

from pelbench import InputError, Result, Skipped, estimate, plugins
from pelbench.coding.blocks import write_blocks
from pelbench.imaging.colour import ycbcr
from pelbench.imaging.subpel import phases
from pelbench.methods.block._cursor import dither
from pelbench.methods.block.entropy import knn_entropy, parzen_entropy
from pelbench.methods.block.inspection import cost_surface, search_path

SEARCHES, CRITERIA = plugins.names("search"), plugins.names("criterion")
SHORTCUTS = ["partial-distortion", "successive-elimination", "winner-update"]
NORMS = ["sad", "ssd", "regularised", "rate-distortion"]


def match(first, second, **parameters):
    return estimate(first, second, "block-matching", **parameters)


def stored(frame):
    """A frame as the matcher holds it."""
    return frame if frame.ndim == 2 else np.floor(ycbcr(frame.astype(np.float32)) + 0.5).clip(0, 255)


@pytest.mark.parametrize("search", ["full", *SHORTCUTS])
@pytest.mark.parametrize("criterion", ["sad", "ssd"])
def test_exact_minimum(search, criterion):
    coarse = np.random.default_rng(0).integers(0, 2, (2, 19, 21), np.uint8) * 255  # full of ties
    cases = [(noisy_pair((70, 83), size), size, 3) for size in (8, 12, 16, 32, 64)]
    cases += [(noisy_pair((19, 21)), 4, 3), (noisy_pair((19, 21, 3)), 16, 4), (noisy_pair((5, 7)), 16, 35)]
    cases += [(coarse, 2, 2), (coarse[:, :5, :5], 1, 1), (noisy_pair((16, 32)), 16, 0), (noisy_pair((16, 16)), 16, 33)]
    ties = np.kron(coarse[:, :8, :11], np.ones((5, 5), np.uint8))
    cases += [
        (ties, 8, 6),
        (ties, 16, 7),
        (np.stack([np.zeros((16, 48)), np.full((16, 48), 255)]).astype(np.uint8), 16, 2),
    ]
    for (first, second), size, reach in cases:
        options = {"block_size": size, "search_range": reach, "colour": first.ndim == 3}
        result = match(first, second, search=search, criterion=criterion, **options)
        a, b, cost = stored(first), stored(second), getattr(reference, criterion)
        assert result.blocks[:, 4:].tolist() == [
            list(least(surface(a, b, area, reach, cost))) for area in areas(result)
        ]
        if search in ("full", "partial-distortion"):
            assert result.counters["positions"] == len(result.blocks) * (2 * reach + 1) ** 2


@pytest.mark.parametrize("search", SHORTCUTS)
@pytest.mark.parametrize("criterion", NORMS)
def test_shortcuts_agree_with_full_search(search, criterion):
    pair = noisy_pair((64, 96))
    full, short = (match(*pair, search=name, criterion=criterion, subpixel=2) for name in ("full", search))
    assert np.array_equal(short.flow, full.flow)
    assert search == "partial-distortion" or short.counters["positions"] < full.counters["positions"] / 4


@pytest.mark.parametrize("search", SEARCHES)
def test_every_search_finds_a_blob(search):
    y, x = np.mgrid[:48, :48]

    def blob(u, v):
        return (250 * np.exp(-((x - 23.5 - u) ** 2 + (y - 23.5 - v) ** 2) / 72)).astype(np.uint8)

    for u, v in [(4, 0), (-4, 0), (0, 4), (0, -4), (4, 4), (4, -4), (-4, 4), (-4, -4)]:
        for reach in (7, 15):
            result = match(blob(0, 0), blob(u, v), search=search, block_size=48, search_range=reach)
            assert result.blocks.tolist() == [[0, 0, 48, 48, u, v]]


@pytest.mark.parametrize("search", SEARCHES)
def test_paths_stay_in_range_never_repeat_and_add_up_to_the_count(search):
    first, second = noisy_pair((40, 56))
    options = {"search": search, "search_range": 6, "subpixel": 4}
    result, total = match(first, second, **options), 0
    for x, y, _, _, u, v in result.blocks:
        path = search_path(first, second, int(x), int(y), **options)[:, :2].tolist()
        assert len(set(map(tuple, path))) == len(path)
        assert [u, v] in path
        assert np.abs(path).max() <= 6
        total += len(path)
    assert total == result.counters["positions"]


@pytest.mark.parametrize(
    ("search", "reach", "motion", "positions"),
    [
        ("full", 7, (0, 0), 225),
        ("three-step", 7, (0, 0), 25),
        ("three-step", 7, (-3, 4), 25),
        ("three-step", 15, (0, 0), 33),
        ("new-three-step", 7, (0, 0), 17),
        ("new-three-step", 7, (1, 0), 20),
        ("new-three-step", 7, (1, 1), 22),
        ("new-three-step", 7, (4, 4), 33),
        ("four-step", 7, (0, 0), 17),
        ("four-step", 7, (6, 6), 27),
        ("logarithmic", 7, (0, 0), 17),
        ("conjugate-directions", 7, (0, 0), 5),
        ("cross", 7, (3, 2), 29),
        ("diamond", 7, (0, 0), 13),
        ("diamond", 7, (2, 0), 18),
        ("diamond", 7, (1, 1), 16),
        ("hexagon", 7, (0, 0), 11),
        ("hexagon", 7, (1, 2), 14),
        ("gradient-descent", 7, (0, 0), 9),
        ("gradient-descent", 7, (1, 0), 12),
        ("epzs", 7, (0, 0), 1),
    ],
)
def test_published_counts(search, reach, motion, positions):
    y, x = np.mgrid[:96, :96]
    blob = (250 * np.exp(-((x - 47.5) ** 2 + (y - 47.5) ** 2) / 200)).astype(np.uint8)
    result = match(blob, moved(blob, *motion), search=search, search_range=reach, block_size=96)
    assert result.counters["positions"] == positions
    assert tuple(result.flow[0, 0]) == motion


def test_field_subsampling_searches_half_of_the_blocks():
    first = texture((64, 64))
    result = match(first, np.pad(first, 2, "edge")[:64, 1:65], search="field-subsampling", search_range=7)
    assert (result.flow == (1, 2)).all()
    assert result.counters["positions"] == 8 * 225 + 8 * 2


def test_pixel_subsampling_alternates_four_patterns():
    first, second = noisy_pair((48, 48))
    used = set()
    for u, v, cost in search_path(first, second, 16, 16, search="pixel-subsampling", search_range=3)[1:]:
        errors = abs(patch(first, 16, 16, 16, 16) - patch(second, 16 + int(u), 16 + int(v), 16, 16))
        y, x = int(u + v) % 2, int(v + 1) % 2
        assert cost == errors[y::2, x::2].sum()
        used.add((x, y))
    assert len(used) == 4


@pytest.mark.parametrize("search", ["epzs", "multi-hexagon"])
def test_predictive_searches_use_the_preceding_pair(search):
    first = texture((64, 64), sigma=0.5)
    second, hint = moved(first, 11, 9), Result(np.full((64, 64, 2), (11, 9), np.float32))
    options = {"search": search, "block_size": 64}
    assert tuple(match(first, second, **options).flow[0, 0]) != (11, 9)
    assert tuple(match(first, second, previous=hint, **options).flow[0, 0]) == (11, 9)
    assert np.isfinite(match(first, second, previous=Result(hint.flow * np.nan), **options).flow).all()


@pytest.mark.parametrize("criterion", ["sad", "ssd", "zn-ssd", "ncc", "correlation"])
@pytest.mark.parametrize("shape", [(21, 27), (21, 27, 3)])
def test_criteria_follow_their_equations(criterion, shape):
    first, second = noisy_pair(shape)
    for area in ([0, 0, 16, 16], [16, 16, 11, 5]):
        found = cost_surface(first, second, *area[:2], criterion=criterion, search_range=3, colour=len(shape) == 3)
        expected = surface(stored(first), stored(second), area, 3, getattr(reference, criterion.replace("-", "_")))
        np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(("criterion", "bandwidth"), [("knn", None), ("parzen", None), ("parzen", 3)])
@pytest.mark.parametrize("shape", [(21, 27), (21, 27, 3)])
def test_entropy_criteria_follow_their_equations(criterion, bandwidth, shape):
    def entropy(a, b):
        points = (b - a).reshape(len(a) * len(a[0]), -1)
        points += dither(5, 768)[: points.size].reshape(-1, len(points)).T
        return reference.knn_entropy(points) if criterion == "knn" else reference.parzen_entropy(points, bandwidth)

    first, second = noisy_pair(shape)
    options = {"criterion": criterion, "bandwidth": bandwidth, "seed": 5, "search_range": 2, "colour": len(shape) == 3}
    for area in ([0, 0, 16, 16], [16, 16, 11, 5]):
        expected = surface(stored(first), stored(second), area, 2, entropy)
        np.testing.assert_allclose(cost_surface(first, second, *area[:2], **options), expected, atol=1e-4)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("law", ["gaussian", "uniform"])
def test_entropy_estimators_meet_the_closed_forms(channels, law):
    random, count = np.random.default_rng(0), 8192
    if law == "gaussian":
        samples, exact = random.normal(0, 5, (channels, count)), np.log(5 * np.sqrt(2 * np.pi * np.e))
    else:
        samples, exact = random.uniform(0, 20, (channels, count)), np.log(20)
    samples, spare = samples.astype(np.float32), np.empty(9 * count, np.float32)
    assert knn_entropy(samples.ctypes.data, channels, count, spare.ctypes.data) / channels == pytest.approx(
        exact, abs=0.04
    )
    # The kernel smears a uniform density over its edges, which adds about twice the bandwidth over the width.
    found = parzen_entropy(samples.ctypes.data, channels, count, 0.0, spare.ctypes.data) / channels
    assert found == pytest.approx(exact, abs=0.03 if law == "gaussian" else 0.13)


@pytest.mark.parametrize(("criterion", "colour"), [("knn", False), ("knn", True), ("parzen", False), ("parzen", True)])
def test_entropy_survives_a_flash_with_impulses_where_ssd_fails(criterion, colour):
    first = texture((64, 64, 3), sigma=4) // 4
    second = moved(first, 2, -1) + 40
    second[np.random.default_rng(0).random((64, 64)) < 0.1] = 255

    def right(name):
        flow = match(first, second, criterion=name, colour=colour, search_range=3, bandwidth=3).flow
        return (flow == (2, -1)).all(axis=2).mean()

    assert right(criterion) == 1
    assert right("ssd") < 0.5


@pytest.mark.parametrize("criterion", ["regularised", "rate-distortion"])
def test_penalties_measure_from_the_causal_median(criterion):
    first, second = texture((48, 48)), texture((48, 48), seed=1)
    options = {"criterion": criterion, "weight": 7, "search_range": 4}
    vectors = match(first, second, **options).blocks[:, 4:]
    du, dv = np.moveaxis(np.dstack(np.mgrid[-4:5, -4:5][::-1]) - np.median(vectors[[3, 1, 2]], axis=0), 2, 0)
    if criterion == "regularised":
        norm, penalty = reference.ssd, np.hypot(du, dv)
    else:
        norm, penalty = reference.sad, sum(2 * np.floor(np.log2(2 * abs(d) + 1)) + 1 for d in (du, dv))
    expected = surface(first, second, [16, 16, 16, 16], 4, norm) + 7 * penalty
    np.testing.assert_allclose(cost_surface(first, second, 16, 16, **options), expected)
    assert tuple(vectors[4]) == least(expected)


def test_three_frames_reach_the_joint_minimum():
    first, second = noisy_pair((16, 16))
    earlier = noisy_pair((16, 16))[1][::-1, ::-1] // 8 + moved(first, -1, 1) // 8 * 7
    span = [(u, v) for v in range(-2, 3) for u in range(-2, 3)]
    forward, backward = ([first - patch(frame, u, v, 16, 16) for u, v in span] for frame in (second, earlier))
    joint = [min((f * f + b * b + f * b).sum() for b in backward) for f in forward]
    result = match(first, second, before=[earlier], criterion="three-frame", search_range=2)
    assert tuple(result.flow[0, 0]) == span[np.argmin(joint)]
    with pytest.raises(Skipped, match="frame before"):
        match(first, second, criterion="three-frame")


def test_three_frames_prefer_errors_that_cancel():
    # A fade: the forward match that is too bright by as much as the backward one is too dark beats a closer one.
    first, earlier, second = np.full((3, 1, 3), [[[100]], [[90]], [[100]]], np.uint8)
    second[0] = 99, 150, 105
    options = {"block_size": 1, "search_range": 1, "before": [earlier]}
    assert match(first, second, criterion="ssd", **options).flow[0, 1, 0] == -1
    assert match(first, second, criterion="three-frame", **options).flow[0, 1, 0] == 1


@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_criterion_works_with_every_search(criterion):
    first = texture((19, 21, 3))
    options = {"criterion": criterion, "block_size": 8, "search_range": 2, "subpixel": 2, "before": [first]}
    for search in SEARCHES:
        if search in SHORTCUTS and criterion not in NORMS:
            with pytest.raises(InputError, match=r"does not hold.*sad, ssd"):
                match(first, first, search=search, **options)
            continue
        for colour in (False, True):
            flow = match(first, first, search=search, colour=colour, **options).flow
            assert abs(flow).max() <= (2 if criterion == "correlation" else 0), search


@pytest.mark.parametrize("interpolation", ["bilinear", "h264", "hevc", "mpeg4"])
@pytest.mark.parametrize("colour", [False, True])
def test_quarter_pixels(interpolation, colour):
    second = texture((48, 48), sigma=1.5)
    first = np.roll(phases(second, 4, interpolation)[1, 3], (2, -1), (0, 1))
    options = {"subpixel": 4, "interpolation": interpolation, "colour": colour}
    assert tuple(match(first, second, **options).flow[24, 24]) == (1.75, -1.75)
    assert search_path(first, second, 24, 24, **options)[:, 2].min() == 0


def test_threads_change_nothing():
    pair = noisy_pair((96, 128))
    one, two = (match(*pair, block_size=4, subpixel=2, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.flow, two.flow)
    assert one.counters == two.counters


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"search": "diamnod"}, "Did you mean 'diamond'.*hexagon"),
        ({"criterion": "mse"}, "Valid choices.*knn.*sad"),
        ({"block_size": 0}, "greater than or equal to 1"),
        ({"search_range": -1}, "greater than or equal to 0"),
        ({"subpixel": 3}, "1, 2, 4 or 8"),
        ({"subpixel": 8, "interpolation": "h264"}, "'h264' defines no samples finer than quarter pixels"),
        ({"interpolation": "cubic"}, "'bilinear', 'h264', 'hevc' or 'mpeg4'"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        match(*noisy_pair((8, 8)), **parameters)


def test_blocks_as_csv(tmp_path):
    result = Result(np.zeros((4, 7, 2)), blocks=np.array([[0, 0, 4, 4, -1.25, 0], [4, 0, 3, 4, 2, 0.5]], np.float32))
    write_blocks(tmp_path / "blocks.csv", result)
    assert (tmp_path / "blocks.csv").read_text() == "x,y,width,height,u,v\n0,0,4,4,-1.25,0\n4,0,3,4,2,0.5\n"
    with pytest.raises(InputError, match="no blocks"):
        write_blocks(tmp_path / "none.csv", Result(result.flow))


@pytest.mark.long
def test_the_manual_s_own_search_and_criterion_work_from_a_working_folder(tmp_path, pytestconfig):
    manual = (pytestconfig.rootpath / "docs/block-matching.md").read_text()
    (tmp_path / "methods").mkdir()
    for example in manual.split("```python\n# methods/")[1:]:
        name, _, source = example.partition("```")[0].partition("\n")
        (tmp_path / "methods" / name).write_text(source)
    criterion = manual.partition("def worst_pixel")[2].partition("\n\n")[0]
    (tmp_path / "methods/worst.py").write_text(f"import pelbench\n@pelbench.criterion\ndef worst_pixel{criterion}")
    np.save(tmp_path / "frame.npy", texture((48, 48), sigma=4))
    script = """
        import numpy as np, pelbench
        first = np.load("frame.npy")
        second = np.roll(first, (1, 2), (0, 1))
        for search, criterion in [("knight", "worst-pixel"), ("knight", "ncc"), ("full", "worst-pixel")]:
            for method in ("block-matching", "variable-block"):
                result = pelbench.estimate(first, second, method, search=search, criterion=criterion)
                print(*result.flow[24, 24])
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2.0 1.0"] * 6, done.stderr
