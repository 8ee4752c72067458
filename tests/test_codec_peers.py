"""Our searches against FFmpeg's, and x264's vectors."""

import numpy as np
import pytest
from block_reference import moved, sad, surface, texture

from pelbench import InputError, estimate, read_frames

pytestmark = pytest.mark.libraries

INNER = np.s_[16:-16:16, 16:-16:16]  # at the frame's edge, FFmpeg keeps its candidates inside
SQUARE = [(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]
PLUS = [(-1, 0), (0, -1), (1, 0), (0, 1)]


@pytest.fixture(scope="module")
def football(mirror):
    frames = read_frames(mirror / "clips/football_cif.mp4")
    return frames[1], frames[0]


def theirs(pair, search):
    return estimate(*pair, "ffmpeg-mestimate", search=search).flow[INNER]


def ours(pair, search):
    return estimate(*pair, "block-matching", search=search, search_range=7).flow[INNER]


def costs_of(pair):
    return [surface(*pair, (x, y, 16, 16), 7, sad) for y in range(16, 272, 16) for x in range(16, 336, 16)]


@pytest.mark.parametrize(
    ("own", "other"),
    [("full", "esa"), ("three-step", "tss"), ("new-three-step", "ntss"), ("diamond", "ds"), ("hexagon", "hexbs")],
)
def test_our_search_finds_mestimates_vectors(football, own, other):
    assert np.array_equal(ours(football, own), theirs(football, other))


def test_where_four_step_and_logarithmic_differ(football):
    """FFmpeg repeats one pattern, and halves its step only when the centre is best. The papers end on one square."""

    def repeated(costs, pattern, step):
        best = 0, 0
        while step:
            near = [(best[0] + step * du, best[1] + step * dv) for du, dv in [(0, 0), *pattern]]
            found = min((at for at in near if max(map(abs, at)) <= 7), key=lambda at: costs[at[1] + 7, at[0] + 7])
            best, step = found, step // 2 if found == best else step
        return best

    surfaces = costs_of(football)
    for own, other, pattern, step in (("four-step", "fss", SQUARE, 2), ("logarithmic", "tdls", PLUS, 4)):
        expected = theirs(football, other)
        assert np.array_equal([repeated(costs, pattern, step) for costs in surfaces], expected.reshape(-1, 2))
        assert 0.8 < (ours(football, own) == expected).all(axis=2).mean() < 1


def test_x264_finds_large_motion_and_fills_its_intra_blocks():
    first = texture((96, 150), sigma=3)
    second = moved(first, 21, -9)
    first[32:64, 48:80] = 255
    result = estimate(first, second, "x264")
    assert result.counters["intra_blocks"] >= 2 and result.blocks[:, 2:4].prod(axis=1).sum() == first.size
    assert (abs(result.flow[16:, :112] - (21, -9)).max(axis=2) <= 0.25).mean() > 0.8


def test_x264_refuses_a_range_that_it_would_not_search():
    frame = np.zeros((32, 32), np.uint8)
    assert not estimate(frame, frame, "x264", search="dia").flow.any()
    with pytest.raises(InputError, match="at most 16"):
        estimate(frame, frame, "x264", search="dia", search_range=32)
