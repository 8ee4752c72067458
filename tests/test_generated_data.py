"""The generated test data. These tests use seed 100, and never the published seed."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from pelbench import InputError, Pair, load_dataset, plugins
from pelbench.datasets.corruptions import CORRUPTIONS, corrupted
from pelbench.datasets.filming import Camera
from pelbench.datasets.layers import Layer, Ripple, Scene, box, moving
from pelbench.datasets.staging import clutter, street
from pelbench.imaging.colour import luma

equal = np.testing.assert_array_equal
TRACKS = {
    "generated-small": "small motion",
    "generated-large": "large motion",
    "generated-damage": "damage",
    "generated-camera": "camera motion",
    "generated-particles": "fluids",
}


@cache
def pairs_of(name, seed=100, count=2, **parameters):
    sequences = load_dataset(name, seed=seed, count=count, **parameters)
    return {key: next(iter(sequence.pairs())) for key, sequence in sequences.items()}


def differences(pair, nudge=(0, 0)):
    """Between the first frame and the second warped by the truth, where visible, at equal exposure."""
    flow = np.nan_to_num(pair.truth) + nudge
    where = np.indices(flow.shape[:2]) + np.moveaxis(flow, 2, 0)[::-1]
    warped = ndimage.map_coordinates(luma(pair.second).astype(float), where, cval=np.nan)
    visible = pair.regions.get("visible", True) & ~np.isnan(pair.truth[..., 0] + warped)
    warped, first = warped[visible], luma(pair.first)[visible]
    return np.abs(warped * np.median((first + 1.0) / (warped + 1)) - first)


def softened(pair):
    """The smallest particles are aliased, and the error of interpolating them would hide all else."""
    return Pair(
        *(ndimage.gaussian_filter(frame.astype(np.float32), 1) for frame in (pair.first, pair.second)), pair.truth
    )


def assert_truth_fits_best(pair, nudge):
    best = np.minimum(differences(pair), 10).mean()
    for offset in [(nudge, 0), (-nudge, 0), (0, nudge), (0, -nudge)]:
        assert best < np.minimum(differences(pair, offset), 10).mean()


def unlit(scene):
    return replace(scene, layers=tuple(replace(layer, light=None) for layer in scene.layers))


@pytest.mark.parametrize("name", TRACKS)
def test_each_is_test_data_of_24_scenes_on_its_track(name):
    options = plugins.load("dataset", name).options
    assert options["split"] == "test"
    assert options["track"] == TRACKS[name]
    assert len(load_dataset(name)) == 24


@pytest.mark.parametrize("name", TRACKS)
def test_a_scene_depends_only_on_its_seed_and_number(name):
    one, two = pairs_of(name).values()
    (again,) = pairs_of(name, count=1).values()
    (other,) = pairs_of(name, seed=101, count=1).values()
    assert one.first.dtype == np.uint8
    assert one.truth.shape == (192, 320, 2)
    for part in ("first", "second", "truth"):
        equal(getattr(one, part), getattr(again, part))
    assert not np.array_equal(one.first, two.first)
    assert not np.array_equal(one.first, other.first)


@pytest.mark.parametrize(
    "stage", [lambda random: clutter(random, 4), lambda random: clutter(random, 25, figures=2), street]
)
def test_without_a_cameras_faults_the_truth_gives_the_other_frame(stage):
    random = np.random.default_rng(100)
    pair = Camera().pair(unlit(stage(random)), random)
    assert np.median(differences(pair)) < 0.5  # the rounding of two frames
    assert np.mean(differences(pair) > 20) < 0.02  # outlines
    assert_truth_fits_best(pair, 0.05)


def test_the_truth_fits_the_finished_frames():
    for pair in pairs_of("generated-small").values():
        assert_truth_fits_best(pair, 0.1)
    assert_truth_fits_best(pairs_of("generated-camera")["still-01"], 0.1)
    for pair in pairs_of("generated-particles", count=4, faults=False).values():
        assert_truth_fits_best(softened(pair), 0.05)


def test_a_point_of_a_bending_layer_keeps_its_place_in_the_layer():
    waves = Ripple(0.3, 40, 3, 1, 0.8), Ripple(2, 25, 2, 0, -0.5)
    layer = Layer(lambda x, y: x[:, None], moving(5, -2, turn=7, zoom=0.1), ripples=waves)
    points = np.random.default_rng(0).uniform(-50, 50, (2, 100))
    moved = layer.carried(points, 0, 1)
    np.testing.assert_allclose(layer.in_plane(moved, 1), layer.in_plane(points, 0), atol=1e-9)
    assert np.abs(moved - replace(layer, ripples=()).carried(points, 0, 1)).max() > 1


def test_a_layers_extent_changes_nothing():
    scene = clutter(np.random.default_rng(100), 20, figures=1)
    slow = replace(scene, layers=tuple(replace(layer, extent=None) for layer in scene.layers))
    equal(scene.frame(1), slow.frame(1))
    for found, expected in zip(scene.motion(0, 1), slow.motion(0, 1), strict=True):
        equal(found, expected)


def test_motion_blur_is_centred_and_runs_along_the_motion():
    def level(value):
        return lambda x, y: np.full((len(x), 3), value)

    pan = moving(16, 0)
    scene = Scene((64, 32), (Layer(level(0.0), pan), Layer(level(200.0), pan, box(2, 2))))
    frame, _ = Camera(shutter=0.5).frames(scene, np.random.default_rng(0))
    equal(frame, frame[:, ::-1])
    assert frame.any(axis=(1, 2)).sum() == 4
    assert frame.any(axis=(0, 2)).sum() in range(10, 13)


def test_the_cameras_truth_is_one_homography_even_on_objects():
    from skimage.transform import estimate_transform

    assert [each.group for each in load_dataset("generated-camera", count=2).values()] == ["still", "objects"]
    truth = pairs_of("generated-camera")["objects-02"].truth
    rows, columns = np.nonzero(~np.isnan(truth[..., 0]))
    starts = np.column_stack([columns, rows]).astype(float)
    ends = starts + truth[rows, columns]
    homography = estimate_transform("projective", starts[::97], ends[::97])
    np.testing.assert_allclose(homography(starts), ends, atol=1e-3)


def test_damage_takes_every_corruption_in_turn():
    assert [name.rpartition("-")[0] for name in load_dataset("generated-damage")] == list(CORRUPTIONS)
    with pytest.raises(InputError, match="snow"):
        load_dataset("generated-damage", corruption="snwo")


def test_damage_gives_the_same_scenes_clean_or_under_one_corruption():
    clean = pairs_of("generated-damage", corruption="clean")
    flashed = pairs_of("generated-damage", corruption="boltz-flash")
    assert list(flashed) == ["boltz-flash-01", "boltz-flash-02"]
    equal(flashed["boltz-flash-02"].first, clean["clean-02"].first)
    equal(flashed["boltz-flash-02"].second, np.minimum(clean["clean-02"].second.astype(int) + 40, 255))
    equal(pairs_of("generated-damage")["contrast-02"].truth, clean["clean-02"].truth)


@pytest.mark.parametrize("name", CORRUPTIONS)
def test_a_corruption_changes_the_frame_and_repeats(name):
    frame = pairs_of("generated-small")["scene-01"].first[:96, :128]
    first, second = (corrupted(frame, name, 7, time) for time in (0, 1))
    assert second.dtype == np.uint8
    assert np.abs(second - frame.astype(float)).mean() > 0.5
    equal(second, corrupted(frame, name, 7, 1))
    varies = name.endswith("-noise") or name.startswith("boltz") or name in ("motion-blur", "snow", "rain", "fog")
    assert np.array_equal(first, second) != varies


def test_a_laboratorys_faults_change_the_frames_but_not_the_flow():
    ideal = pairs_of("generated-particles", count=4, faults=False)
    for name, pair in pairs_of("generated-particles", count=4).items():
        equal(pair.truth, ideal[name].truth)
        assert differences(softened(pair)).mean() > 1.5 * differences(softened(ideal[name])).mean()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("generated-small", {}),
        ("generated-large", {}),
        ("generated-camera", {}),
        ("generated-particles", {}),
        ("generated-particles", {"faults": False}),
        *(("generated-damage", {"corruption": each}) for each in ("fog", "gaussian-noise", "boltz-flash")),
    ],
)
def test_neighbours_leave_the_pair_as_it_is_and_go_on_with_its_motion(name, settings):
    plain, wide = (load_dataset(name, count=2, seed=100, neighbours=count, **settings) for count in (0, 1))
    for key, sequence in wide.items():
        (pair,), (alone,) = sequence.pairs(), plain[key].pairs()
        for part in ("first", "second", "truth"):
            assert getattr(pair, part).tobytes() == getattr(alone, part).tobytes()
        assert (len(pair.before), len(pair.after), alone.before, alone.after) == (1, 1, (), ())
        first, flow = luma(pair.first), np.nan_to_num(pair.truth)
        for frame, time in ((pair.before[0], -1), (pair.after[0], 2)):
            likeness = {}
            for guess in range(-1, 3):
                where = np.indices(first.shape) + guess * np.moveaxis(flow, 2, 0)[::-1]
                warped = ndimage.map_coordinates(luma(frame).astype(float), where, order=1, mode="nearest")
                likeness[guess] = np.corrcoef(warped.ravel(), first.ravel())[0, 1]
            assert max(likeness, key=likeness.get) == time
