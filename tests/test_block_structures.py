"""Pyramids, variable blocks and the multigrid."""

import numpy as np
import pytest
from block_reference import areas, around, best_of, between, laplacian_bands, moved, noisy_pair, patch, sad, texture

from pelbench import InputError, estimate
from pelbench.coding.coder import decode, encode
from pelbench.coding.compensation import predict
from pelbench.coding.vectors import side_bits
from pelbench.imaging.subpel import phases
from pelbench.methods.block.hierarchical import laplacian_pyramid
from pelbench.methods.block.multigrid import laplacian_entropy
from pelbench.methods.block.projection import project

VARIANTS = [
    *(("hierarchical-block", {"projection": name}) for name in ("duplicate", "bilinear", "best")),
    *(("variable-block", {"partitions": name}) for name in ("quadtree", "h264", "hevc")),
    *(("multigrid", {"projection": name}) for name in ("duplicate", "bilinear", "best")),
    ("hierarchical-block", {"pyramid": "laplacian"}),
    ("variable-block", {"decision": "coded"}),
    ("multigrid", {"judge_at": "subpixel"}),
    ("multigrid", {"split": "threshold"}),
    ("multigrid", {"split": "threshold", "threshold": 255}),
    ("multigrid", {"criterion": "ncc", "search": "epzs"}),
    ("variable-block", {"criterion": "ssd", "search": "successive-elimination", "colour": True, "search_range": 4}),
    ("hierarchical-block", {"criterion": "knn", "search": "pixel-subsampling", "colour": True, "search_range": 4}),
]


def two_motions(edge, size=64):
    """The frame left of `edge` moves by (-2, 0), the rest by (0, 1), and nothing is hidden."""
    second = texture((size, size))
    first = patch(second, 0, 1, size, size)
    first[:, :edge] = patch(second, -2, 0, edge, size)
    return first.astype(np.uint8), second


@pytest.mark.parametrize(("method", "parameters"), VARIANTS)
@pytest.mark.parametrize("shape", [(1, 1), (19, 21), (70, 101)])
def test_blocks_tile_the_frame_and_make_the_flow(method, parameters, shape):
    result = estimate(*noisy_pair(shape), method, **parameters)
    covered = np.zeros((shape[0] + 64, shape[1] + 64))
    for (x, y, width, height), vector in zip(areas(result), result.blocks[:, 4:], strict=True):
        covered[y : y + height, x : x + width] += 1
        assert (result.flow[y : y + height, x : x + width] == vector).all()
    assert np.array_equal(covered, np.pad(np.ones(shape), (0, 64)))


def test_the_pyramid_finds_large_motion_cheaply():
    first = texture((160, 192))
    result = estimate(first, moved(first, 27, -22), "hierarchical-block")
    assert (result.flow[64:, :128] == (27, -22)).all()
    assert result.counters["positions"] < len(result.blocks) * 63**2 / 40


def test_one_level_is_plain_block_matching():
    pair = noisy_pair((40, 56))
    plain, single = estimate(*pair, "block-matching"), estimate(*pair, "hierarchical-block", levels=1, search_range=15)
    assert np.array_equal(plain.flow, single.flow)
    assert plain.counters == single.counters


def test_projections():
    parents = np.array([[(0, 0), (16, 0)], [(0, 32), (16, 16)]])
    child = np.array([1]), np.array([2])  # the upper right quarter of the lower left parent
    assert project(parents, *child, "duplicate").tolist() == [[[0, 32]]]
    assert project(parents, *child, "bilinear").tolist() == [[[4, 21]]]
    assert project(parents, *child, "best").tolist() == [[[0, 32], [16, 16], [0, 0], [16, 0]]]


@pytest.mark.parametrize(
    ("partitions", "size", "edge", "expected", "bits"),
    [
        ("quadtree", 32, 16, [[0, 0, 16, 16], [16, 0, 16, 16], [0, 16, 16, 16], [16, 16, 16, 16]], 5),
        ("h264", 16, 8, [[0, 0, 8, 16], [8, 0, 8, 16]], 3),
        ("hevc", 64, 16, [[0, 0, 16, 64], [16, 0, 48, 64]], 5),
        ("hevc", 64, 48, [[0, 0, 48, 64], [48, 0, 16, 64]], 5),
        ("hevc", 64, 0, [[0, 0, 64, 64]], 2),
    ],
)
def test_each_scheme_cuts_along_the_motion_edge(partitions, size, edge, expected, bits):
    options = {"partitions": partitions, "search": "full", "search_range": 3, "subpixel": 1}
    result = estimate(*two_motions(edge, size), "variable-block", **options)
    assert areas(result) == expected
    assert result.counters["partition_bits"] == bits
    assert (result.flow[:, :edge] == (-2, 0)).all() and (result.flow[:, edge:] == (0, 1)).all()


@pytest.mark.parametrize("partitions", ["quadtree", "h264", "hevc"])
def test_weight_trades_error_for_bits(partitions):
    first, second = texture((64, 64)), texture((64, 64), seed=1)

    def point(weight):
        result = estimate(first, second, "variable-block", partitions=partitions, weight=weight, subpixel=1)
        blocks = result.blocks.astype(int)
        error = sum(sad(patch(first, x, y, w, h), patch(second, x + u, y + v, w, h)) for x, y, w, h, u, v in blocks)
        return error, side_bits(result)

    errors, bits = zip(*map(point, (1, 60, 4000)), strict=True)
    assert errors[0] < errors[1] < errors[2]
    assert bits[0] > bits[1] > bits[2]


def test_the_threshold_splits_only_at_the_motion_edge():
    result = estimate(*two_motions(44), "multigrid", search="full", split="threshold", threshold=1)
    assert (result.flow[:, :44] == (-2, 0)).all() and (result.flow[:, 44:] == (0, 1)).all()
    assert {(x, side) for x, _, side, _ in areas(result)} == {(0, 32), (32, 8), (40, 4), (44, 4), (48, 16)}
    assert result.counters["partition_bits"] == 4 + 8 + 16


def test_the_entropy_criterion_splits_only_where_that_saves_bits():
    fine, coarse = (estimate(*two_motions(48), "multigrid", search="full", step=step) for step in (8, 255))
    assert {(x, side) for x, _, side, _ in areas(fine)} == {(0, 32), (32, 16), (48, 16)}
    assert (fine.flow[:, :48] == (-2, 0)).all() and (fine.flow[:, 48:] == (0, 1)).all()
    assert len(coarse.blocks) == 4  # so coarse a quantiser sends no residual to save on


def test_judged_at_half_pixels_a_uniform_motion_needs_no_split():
    second = texture((64, 64), sigma=1)
    first = phases(second, 2, "bilinear")[0, 1]
    options = {"search": "full", "split": "threshold", "threshold": 2}
    whole, half = (estimate(first, second, "multigrid", judge_at=at, **options) for at in ("whole", "subpixel"))
    assert len(half.blocks) == 4 and len(whole.blocks) > 200
    assert (half.flow == (0.5, 0)).all()


def test_multigrid_counts_table_1():
    still = texture((32, 32))
    assert estimate(still, still, "multigrid", split="threshold", subpixel=1).counters["positions"] == 33
    # Every block splits: an n-step search takes 8n + 1 positions, and the half pixels 8.
    counters = estimate(still * 0, still * 0 + 9, "multigrid", split="threshold").counters
    assert counters["positions"] == 33 + 4 * 25 + 16 * 17 + 64 * 17 + 64 * 8


@pytest.mark.parametrize("mean", [0.5, 3, 20])
def test_laplacian_entropy(mean):
    levels = np.rint(np.random.default_rng(0).laplace(0, mean, 10**6) / 4)
    shares = np.unique(levels, return_counts=True)[1] / len(levels)
    assert laplacian_entropy(np.array(mean), 4) == pytest.approx(-(shares * np.log2(shares)).sum(), abs=0.01)


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        ("variable-block", {"block_size": 8, "min_block_size": 16}, "must not exceed"),
        ("variable-block", {"block_size": 12}, "4, 8, 16, 32 or 64"),
        ("multigrid", {"criterion": "three-frame"}, "only block-matching"),
        ("hierarchical-block", {"search": "winner-update", "criterion": "knn"}, "does not hold"),
    ],
)
def test_bad_combinations(method, parameters, message):
    with pytest.raises(InputError, match=message):
        estimate(*noisy_pair((8, 8)), method, **parameters)


def test_eighths_are_a_third_refinement():
    first, second = noisy_pair((21, 27))
    result = estimate(first, second, "block-matching", block_size=8, search_range=2, subpixel=8)
    for area, found in zip(areas(result), result.blocks[:, 4:].tolist(), strict=True):
        vector = best_of(first, second, area, around((0, 0), 2), 2)
        for step in (1 / 2, 1 / 4, 1 / 8):
            vector = best_of(first, second, area, around(vector, 1, step), 2)
        assert found == list(vector)
    assert (result.blocks[:, 4:] * 8 % 2).any()


def shifted_by_eighths():
    second = texture((64, 64), sigma=2)
    return between(second, 1.375, -0.625, 64, 64).astype(np.uint8), second


@pytest.mark.parametrize("method", ["block-matching", "hierarchical-block", "variable-block", "multigrid"])
def test_eighths_predict_exactly(method):
    first, second = shifted_by_eighths()
    result = estimate(first, second, method, subpixel=8)
    is_found = (result.flow == (1.375, -0.625)).all(axis=2)
    assert is_found.mean() > 0.75
    assert np.array_equal(predict(second, result)[is_found], first[is_found])


def test_eighths_are_charged_as_eighths():
    # The first vector, (11, -5) eighths, costs 9 + 7 bits, and each of the other 15 equals its prediction.
    assert side_bits(estimate(*shifted_by_eighths(), "block-matching", subpixel=8)) == 16 + 15 * 2


@pytest.mark.parametrize("coder", ["dpcm", "transform"])
def test_eighths_pass_through_a_stream(coder, tmp_path):
    frames, rebuilt = shifted_by_eighths()[::-1], []
    options = {"step": 1, "coder": coder}
    quarters = encode(frames, "block-matching", {"subpixel": 4}, **options)
    eighths = encode(
        frames, "block-matching", {"subpixel": 8}, output=tmp_path / "a", on_frame=rebuilt.append, **options
    )
    assert np.array_equal(list(decode(tmp_path / "a")), [each.rebuilt for each in rebuilt])
    assert eighths.bits_per_pixel < quarters.bits_per_pixel / 2


@pytest.mark.parametrize("shape", [(37, 46), (16, 9, 3), (1, 2)])
def test_the_laplacian_pyramid_is_burt_and_adelson_s(shape):
    frame = texture(shape, sigma=1)
    for found, band in zip(laplacian_pyramid(frame.astype(np.float32), 3), laplacian_bands(frame, 3), strict=True):
        np.testing.assert_allclose(found - 128, band, atol=1e-3)


def test_matching_on_the_laplacian_pyramid():
    first, second = noisy_pair((32, 48))
    bands = [[np.floor(band + 128.5) for band in laplacian_bands(frame, 2)] for frame in (first, second)]
    options = {"levels": 2, "block_size": 8, "search_range": 6, "refine_range": 1, "projection": "duplicate"}
    result = estimate(first, second, "hierarchical-block", pyramid="laplacian", **options)
    for (x, y, _, _), found in zip(areas(result), result.blocks[:, 4:].tolist(), strict=True):
        parent = best_of(bands[0][1], bands[1][1], (x // 16 * 8, y // 16 * 8, 8, 8), around((0, 0), 3), 3)
        assert found == list(best_of(bands[0][0], bands[1][0], (x, y, 8, 8), around(2 * np.array(parent), 1), 6))


def test_the_laplacian_pyramid_ignores_added_light():
    first = texture((96, 96), sigma=2) // 2
    second = moved(first, 9, -6) + np.linspace(40, 100, 96).astype(np.uint8)

    def share_right(pyramid):
        flow = estimate(first, second, "hierarchical-block", pyramid=pyramid).flow
        return (flow[16:-16, 16:-16] == (9, -6)).all(axis=2).mean()

    assert share_right("laplacian") == 1
    assert share_right("gaussian") < 0.5
