"""Reading the real test data. No method runs here."""

import numpy as np
import pytest
from scipy import ndimage

from pelbench import load_dataset, plugins
from pelbench.imaging.colour import luma


def correlation(pair, flow):
    where = np.indices(flow.shape[:2]) + np.moveaxis(np.nan_to_num(flow), 2, 0)[::-1]
    warped = ndimage.map_coordinates(luma(pair.second).astype(float), where, order=1, mode="nearest")
    known = pair.regions.get("visible", True) & ~np.isnan(flow[..., 0])
    return np.corrcoef(warped[known], luma(pair.first)[known])[0, 1]


@pytest.mark.parametrize(
    ("name", "track", "pairs", "scenes"),
    [("stereo", "large motion", 12, 11), ("oxford", "camera motion", 6, 6), ("piv-test", "fluids", 18, 13)],
)
def test_its_pairs_and_scenes(mirror, name, track, pairs, scenes):
    options, sequences = plugins.load("dataset", name).options, load_dataset(name)
    assert options["split"] == "test"
    assert options["track"] == track
    assert len(sequences) == pairs
    assert len({each.scene or each.name for each in sequences.values()}) == scenes


@pytest.mark.parametrize(
    ("name", "sequence"), [("stereo", "Teddy"), ("oxford", "boat"), ("piv-test", "cylinder_Re40_00001")]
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
