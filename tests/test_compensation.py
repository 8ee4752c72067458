"""Prediction in all its forms."""

import numpy as np
import pytest
from block_reference import areas, moved, noisy_pair, patch, sad, texture
from scipy.ndimage import map_coordinates

from pelbench import InputError, Result, estimate
from pelbench.coding.blocks import block_flow, block_grid, block_table
from pelbench.coding.coder import encode
from pelbench.coding.compensation import control_grid, overlapped, predict, squared_error
from pelbench.coding.references import bidirectional, global_or_local, multi_reference, two_stage
from pelbench.coding.sprite import Sprite, sprite_coding
from pelbench.coding.trajectories import MODELS, corners, homography_flow, homography_of, trajectory_bits
from pelbench.imaging.motion_models import displacement, model_flow
from pelbench.imaging.subpel import phases
from pelbench.methods.block.inspection import search_path


def sample(plane, u, v):
    y, x = np.indices(plane.shape)
    return map_coordinates(plane.astype(float), [y + v, x + u], order=1, mode="nearest")


def random_blocks(shape, size):
    grid = block_grid(shape, size)
    blocks = np.hstack([grid, np.random.default_rng(0).integers(-12, 13, (len(grid), 2)) / 4]).astype(np.float32)
    return Result(block_flow(blocks, shape), blocks=blocks)


def test_dense_prediction():
    plane, flow = texture((19, 21)), np.random.default_rng(0).normal(0, 6, (19, 21, 2)).astype(np.float32)
    expected = sample(plane, flow[..., 0], flow[..., 1])
    flow[3, 4, 0] = flow[5, 6, 1] = np.nan
    expected[[3, 5], [4, 6]] = plane[[3, 5], [4, 6]]
    for reference in (plane, plane / 255, plane.astype(np.uint16) * 257, np.dstack([plane] * 3)):
        assert abs(predict(reference, Result(flow)) - expected).max() <= 0.501
    with pytest.raises(InputError, match="shape"):
        predict(plane[1:], Result(flow))


@pytest.mark.parametrize("interpolation", ["bilinear", "h264", "hevc", "mpeg4"])
def test_the_prediction_is_what_the_search_saw(interpolation):
    first, second = texture((30, 40)), texture((30, 40), seed=1)
    options = {"subpixel": 4, "interpolation": interpolation}
    result = estimate(first, second, "block-matching", **options)
    prediction = predict(second, result)
    for area in areas(result):
        least = search_path(first, second, *area[:2], **options)[:, 2].min()
        assert sad(patch(first, *area), patch(prediction, *area)) == least


def test_overlapped_blocks():
    plane, result = texture((20, 28)), random_blocks((20, 28), 8)
    sums = weights = 0
    for left, top, width, height, u, v in result.blocks:
        x, y = (np.arange(28) + 0.5 - left) / width - 0.5, (np.arange(20) + 0.5 - top) / height - 0.5
        window = np.outer(*((abs(t) < 1) * (1 + np.cos(np.pi * t)) / 2 for t in (y, x)))
        sums, weights = sums + window * sample(plane, u, v), weights + window
    assert abs(overlapped(plane, result) - sums / weights).max() <= 0.501


def test_control_grid():
    plane, result = texture((24, 32)), random_blocks((24, 32), 8)
    between = (np.indices(plane.shape) - 3.5) / 8
    u, v = (map_coordinates(nodes.reshape(3, 4), between, order=1, mode="nearest") for nodes in result.blocks[:, 4:].T)
    assert abs(control_grid(plane, result) - sample(plane, u, v)).max() <= 0.501
    assert control_grid(plane[:19, :21], random_blocks((19, 21), 8)).shape == (19, 21)
    with pytest.raises(InputError, match="regular grid"):
        control_grid(plane, Result(result.flow, blocks=np.array([(0, 0, 8, 24, 0, 0), (8, 0, 24, 24, 0, 0)])))
    with pytest.raises(InputError, match="gives blocks"):
        overlapped(plane, Result(result.flow))


def test_each_block_takes_the_reference_that_shows_it():
    frame, other = texture((16, 48)), texture((16, 48), seed=1)
    past, future = frame.copy(), frame.copy()
    past[:, 16:32], future[:, :16] = other[:, 16:32], other[:, :16]
    frame[:, 32:] = frame[:, 32:].clip(9, 240)
    past[:, 32:], future[:, 32:] = frame[:, 32:] - 9, frame[:, 32:] + 9
    both = bidirectional(frame, past, future, search_range=0)
    assert np.array_equal(both.frame, frame)
    assert (both.choices.tolist(), both.bits) == ([0, 1, 2], 4 * 2 + 3 * 2)
    several = multi_reference(frame, [other, future, past], search_range=0)
    assert (several.choices.tolist(), several.bits) == ([2, 1, 1], 3 * 2 + 3 * 2)
    with pytest.raises(InputError, match="at least one"):
        multi_reference(frame, [])


@pytest.mark.parametrize(
    ("points", "parameters"),
    [
        (1, [3, -2]),
        (2, [3, -2, 0.02, 0.03]),
        (3, [3, 0.02, -0.01, -2, 0.03, 0.01]),
        (4, [3, 0.02, -0.01, -2, 0.03, 0.01, 1e-4, -2e-4]),
    ],
)
def test_corners_carry_their_model(points, parameters):
    shape = (1080, 1920)
    moves = np.column_stack(displacement(MODELS[points], parameters, *corners(shape)[:points].T))
    found = homography_flow(homography_of(2 * moves, shape), (90, 120))
    np.testing.assert_allclose(found, model_flow(MODELS[points], parameters, (90, 120)), atol=1e-4)


def test_trajectories_are_sent_as_differences():
    assert trajectory_bits(np.array([(4, 0)])) == 7 + 1
    assert trajectory_bits(np.array([(4, 0), (5, 0), (4, 2), (5, 2)])) == (7 + 1) + (3 + 1) + (1 + 5) + (1 + 1)


def zoom_with_an_object():
    reference = texture((96, 128))
    frame = predict(reference, Result(model_flow("similarity", [3.5, 2.5, -7 / 128, 0], reference.shape)))
    frame[32:48, 32:48] = reference[38:54, 27:43]
    return frame, reference


def test_global_compensation_beats_blocks_on_a_zoom():
    frame, reference = zoom_with_an_object()
    local = multi_reference(frame, [reference])
    for prediction in (two_stage(frame, reference, points=2), global_or_local(frame, reference, points=2)):
        assert np.flatnonzero(prediction.choices == 0).tolist() == [2 * 8 + 2]
        assert squared_error(frame, prediction.frame) < squared_error(frame, local.frame) / 50
        assert prediction.bits < local.bits
    with pytest.raises(InputError, match="1, 2, 3 or 4"):
        two_stage(frame, reference, points=5)


def test_a_coarser_quantiser_favours_the_global_motion():
    first, second = noisy_pair((96, 128))
    first[32:48, 32:48] = second[31:47, 35:51]
    chosen = [global_or_local(first, second, points=1, quantiser=each).choices[18] for each in (1, 5000)]
    assert chosen == [0, 1]


def test_the_sprite_remembers_what_left_the_frame():
    scene = texture((64, 200))
    frames = [scene[:, left : left + 96].copy() for left in (0, 8, 16, 24, 32, 22, 12, 2)]
    frames[2][20:36, 30:46] = 0  # a passing object
    sprite = Sprite(frames[0], points=1, margin=40)
    predictions = [sprite.add(frame) for frame in frames[1:]]
    assert predictions[0].choices[:, :88].all() and not predictions[0].choices[:, 88:].any()
    assert squared_error(frames[-1], predictions[-1].frame) < 1
    assert np.isfinite(sprite.image).sum() == 64 * 128
    assert abs(sprite.image[40:104, 40:168] - scene[:, :128]).mean() < 0.3


def test_the_sprite_survives_cuts_and_its_own_edge():
    sprite = Sprite(texture((32, 40)), points=4, margin=0)
    for frame in (moved(texture((32, 40)), 5, 5), texture((32, 40), 1), np.zeros((32, 40)), texture((32, 40), 2)):
        assert sprite.add(frame).frame.shape == (32, 40)
    assert np.isfinite(sprite.image).all()


def test_a_pan_coded_as_its_sprite_costs_one_picture():
    scene = texture((64, 200))
    frames = [scene[:, left : left + 96] for left in range(0, 40, 4)]
    sprite, picture = sprite_coding(frames, points=1), encode([scene[:, :132]] * 2, "zero")
    assert sprite.psnr > 40 and sprite.frames == 10
    assert 0 < sprite.bytes - encode([scene[:, :96]] * 2, "zero").bytes < picture.bytes / 2
    assert sprite.bytes < encode(frames, "zero").bytes / 4
    with pytest.raises(InputError, match="two frames"):
        sprite_coding(frames[:1])


def test_mpeg4_halves_come_from_eight_taps_and_quarters_are_means():
    plane = texture((12, 24), sigma=0.7)
    found, row = phases(plane, 4, "mpeg4").astype(int), plane[5].astype(int)
    half = np.floor(np.convolve(row, [-8, 24, -48, 160, 160, -48, 24, -8], "valid") / 256 + 0.5).clip(0, 255)
    assert np.array_equal(found[0, 2, 5, 3:-4], half)
    assert np.array_equal(found[0, 1, 5, 3:-4], (row[3:-4] + half + 1) // 2)
    assert np.array_equal(found[0, 3, 5, 3:-4], (row[4:-3] + half + 1) // 2)
    assert np.array_equal(found[2, 0].T, phases(plane.T.copy(), 2, "mpeg4")[0, 1])


@pytest.mark.parametrize("seed", range(20))
def test_blocks_are_painted_in_their_order_and_cut_at_the_frames_edge(seed):
    random, shape = np.random.default_rng(seed), (21, 27)
    areas = np.vstack([block_grid(shape, 8), random.integers(0, 8, (30, 4)) * 4])
    areas[-1] = areas[-2] + (areas[-2, 2], 0, 0, 0)
    vectors, expected = random.integers(-9, 9, (len(areas), 2)), np.empty((*shape, 2))
    for (x, y, width, height), vector in zip(areas, vectors, strict=True):
        expected[y : y + height, x : x + width] = vector / 4
    assert np.array_equal(block_flow(block_table(areas, vectors, 4), shape), expected)
