"""Reading the real test data. No method runs here."""

import numpy as np
import pytest
from scipy import ndimage

from pelbench import load_dataset, plugins
from pelbench.datasets.corruptions import CORRUPTIONS
from pelbench.imaging.colour import luma


def correlation(pair, flow):
    where = np.indices(flow.shape[:2]) + np.moveaxis(np.nan_to_num(flow), 2, 0)[::-1]
    warped = ndimage.map_coordinates(luma(pair.second).astype(float), where, order=1, mode="nearest")
    known = pair.regions.get("visible", True) & ~np.isnan(flow[..., 0])
    return np.corrcoef(warped[known], luma(pair.first)[known])[0, 1]


@pytest.mark.parametrize(
    ("name", "track", "pairs", "scenes"),
    [
        ("stereo", "large motion", 12, 11),
        ("oxford", "camera motion", 6, 6),
        ("piv-test", "fluids", 18, 13),
        ("eth3d", "small motion", 11, 11),
        ("hpatches", "camera motion", 3, 3),
        ("real-damage", "damage", 76, 24),
    ],
)
def test_its_pairs_and_scenes(mirror, name, track, pairs, scenes):
    options, sequences = plugins.load("dataset", name).options, load_dataset(name)
    assert options["split"] == "test"
    assert options["track"] == track
    assert len(sequences) == pairs
    assert len({each.scene or each.name for each in sequences.values()}) == scenes


@pytest.mark.parametrize(
    ("name", "sequence"),
    [
        ("stereo", "Teddy"),
        ("oxford", "boat"),
        ("piv-test", "cylinder_Re40_00001"),
        ("eth3d", "forest_1s"),
        ("hpatches", "v_dogman"),
        ("real-damage", "saturate-Teddy"),
    ],
)
def test_the_truth_lines_the_frames_up(mirror, name, sequence):
    (pair,) = load_dataset(name)[sequence].pairs()
    best = correlation(pair, pair.truth)
    assert best > 0.85
    for nudge in [(1, 0), (-1, 0), (0, 1), (0, -1)]:
        assert best > correlation(pair, pair.truth + nudge)


def test_the_cylinders_black_parts_are_not_scored(mirror):
    (pair,) = load_dataset("piv-test")["cylinder_Re40_00002"].pairs()
    assert np.isnan(pair.truth).mean() == pytest.approx(0.41, abs=0.01)


@pytest.mark.long
def test_each_corruption_is_on_three_real_scenes_with_small_motion(mirror):
    sequences = load_dataset("real-damage")
    assert not sequences.keys() & load_dataset("eth3d").keys()
    for corruption in CORRUPTIONS:
        crops = [each for name, each in sequences.items() if name.rpartition("-")[0] == corruption]
        assert len({each.scene for each in crops}) == 3
        for crop in crops:
            (pair,) = crop.pairs()
            speed = np.hypot(*pair.truth.T)
            assert pair.first.shape == pair.second.shape == (144, 208, 3)
            assert np.isfinite(speed).mean() > 0.25 and 2 < np.nanmean(speed) < 15
