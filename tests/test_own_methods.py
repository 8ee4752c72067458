"""The parts of `fast-flow` and `robust-flow` against plain NumPy, and the whole under large motion and damage."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from skimage import data

import pelbench
from pelbench.datasets.degradations import degrade
from pelbench.imaging.derivatives import gradient
from pelbench.imaging.pyramid import blur
from pelbench.imaging.warp import inside, warp
from pelbench.methods.own import energy, refinement, restoration, seeds
from pelbench.methods.own._tiles import tiles

SHAPE = 19, 21
both = pytest.mark.parametrize("name", ["fast-flow", "robust-flow"])


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def shifted(u, v, shape=(160, 200)):
    picture = data.gravel()
    return [picture[y : y + shape[0], x : x + shape[1]].copy() for x, y in ((60, 60), (60 - u, 60 - v))]


def error(flow, u, v):
    return np.hypot(flow[..., 0] - u, flow[..., 1] - v).mean()


def forward(planes):
    return np.array([np.diff(planes, axis=axis, append=planes.take([-1], axis)) for axis in (-1, -2)])


def test_energy_terms():
    terms, (origin, field), trust = normal(3, 2, *SHAPE), normal(2, 2, *SHAPE, seed=1), abs(normal(*SHAPE, seed=2))
    guide = 20 * normal(3, *SHAPE, seed=3)
    stiff = energy.stiffness(guide, 0.5, True)
    assert stiff == pytest.approx(0.5 * (0.2 + 0.8 * np.exp(-np.linalg.norm(forward(guide), axis=1) / 20)), rel=1e-4)
    system, bonds = np.empty((5, *SHAPE), np.float32), np.empty((2, 1, *SHAPE), np.float32)
    energy.data_term(0, SHAPE[0], terms, origin, field, trust, 0.7, system)
    energy.smoothness_term(0, SHAPE[0], field, stiff, bonds)
    residual = terms[2] + (terms[:2] * (field - origin)[:, None]).sum(0)
    fx, fy, r = np.array([*terms[:2], residual]) / np.sqrt((terms[:2] ** 2).sum(0) + 0.7**2)
    expected = np.array([fx * fx, fx * fy, fy * fy, fx * r, fy * r]).sum(1) * trust / np.sqrt((r**2).sum(0) + 0.05**2)
    assert system == pytest.approx(expected, rel=1e-3, abs=1e-5)
    assert bonds[:, 0] == pytest.approx(stiff / np.sqrt((forward(field) ** 2).sum(1) + 0.02**2), rel=1e-4)


def test_density_weights():
    source, warped = 5 * normal(2, 2, *SHAPE)
    residual = blur(((warped - source) ** 2).sum(0), 1)
    detail, scale = (
        blur(np.minimum(abs(source).sum(0), abs(warped).sum(0)) ** 2, 1),
        np.median(residual[::4, ::4]) ** 0.5,
    )
    noise, trust = refinement.fit_density(source, warped)
    assert noise == pytest.approx(scale, rel=1e-4)
    assert trust == pytest.approx(1 / (1 + residual / ((3 * scale) ** 2 + 1 + 0.3 * detail)), rel=1e-4)


@pytest.mark.parametrize("hidden_by", ["distrust", "occlusion"])
def test_the_non_local_median_moves_a_flows_edge_away_from_pixels_that_may_not_vote(hidden_by):
    """Columns 20 to 29 look like those to their left, but hold a wrong flow."""
    field, guide, trust = np.zeros((2, 30, 60), np.float32), np.zeros((1, 30, 60), np.float32), np.ones((30, 60), "f4")
    guide[0, :, 30:] = 100
    field[0, :, 20:] = -np.arange(1, 41).clip(max=10) if hidden_by == "occlusion" else 4
    if hidden_by == "distrust":
        trust[:, 20:30] = 0.05
    mended = refinement.non_local_median(field, guide, trust, True)
    assert not mended[0, :, :23].any()
    assert (mended[0, :, 31:] == field[0, :, 31:]).all()
    assert refinement.non_local_median(field, guide, np.ones_like(trust), False)[0, :, 22].all()


def test_impulse_repair_follows_its_two_rules():
    frame = degrade(shifted(0, 0, (41, 43))[0], impulse=0.2).astype(np.float32)

    def windows(image):
        return np.lib.stride_tricks.sliding_window_view(np.pad(image, 1, mode="edge"), (3, 3)).reshape(41, 43, 9)

    median = np.median(windows(frame), axis=2)
    scatter = np.median(abs(windows(frame) - median[..., None]), axis=2)
    rough = windows(np.where(abs(frame - median) > 3 * scatter + 12, median, frame))
    guess = rough @ [-1, 3, -1, 3, 0, 3, -1, 3, -1] / 8
    scatter = abs(rough[..., 1::2] - guess[..., None]).mean(axis=2)
    assert (restoration.without_impulses(frame) == np.where(abs(frame - guess) > 2 * scatter + 12, guess, frame)).all()


@pytest.mark.parametrize("photograph", [data.gravel, data.grass, data.camera])
def test_a_clean_photograph_is_not_repaired(photograph):
    frame = photograph().astype(np.float32)
    assert restoration.without_impulses(frame) is frame


@pytest.mark.parametrize("order", [1, -1])
def test_equalising_undoes_gain_and_blur_in_either_frame(order):
    sharp = shifted(0, 0)[0][None].astype(np.float32)
    pair = [sharp, 0.6 * blur(sharp, 1.5)][::order]
    first, second = restoration.equalised(*pair, np.zeros((2, *sharp.shape[1:]), np.float32))
    assert abs(gradient(first) - gradient(second)).mean() < 0.15 * abs(gradient(first)).mean()


@pytest.mark.parametrize("fraction", [0.1, 0.25, 0.4])
def test_patches_do_not_pass_for_sharpness_or_gain(fraction):
    frame = shifted(0, 0)[0].astype(np.uint8)
    pair = [each[None].astype(np.float32) for each in (frame, degrade(frame, patches=fraction))]
    assert np.array_equal(restoration.equalised(*pair, np.zeros((2, *frame.shape), np.float32)), pair)


def test_a_match_is_no_worse_than_the_true_vector_by_plain_differences():
    frames = shifted(3, -2, (37, 45))
    first, second = (np.pad(frame, 4, mode="edge") for frame in frames)
    tiled = [tiles((frame - np.float32(128)) / 2, 2) for frame in frames]
    vectors = seeds.match(tiled[:1], tiled[1:])
    for row, column in np.ndindex(8, 10):
        y, x = 4 * row + 2, 4 * column + 2
        block = first[y : y + 8, x : x + 8].astype(int)
        found, true = (
            abs(block - second[y + v :, x + u :][:8, :8]).sum() for u, v in (vectors[:, row, column], (3, -2))
        )
        assert found <= true
        assert seeds._cost(*tiled, row, column, *map(int, vectors[:, row, column])) == found


def test_region_sizes():
    random = np.random.default_rng(0)
    vectors, chosen = random.integers(0, 4, (2, 9, 11), np.int32), random.random((9, 11)) < 0.8
    points = np.concatenate([np.indices(chosen.shape), vectors])[:, chosen]
    labels = connected_components(abs(points[:, :, None] - points[:, None]).max(0) <= 1)[1]
    sizes = seeds.region_sizes(vectors, chosen, 1)
    assert (sizes[chosen] == np.bincount(labels)[labels]).all() and not sizes[~chosen].any()


def test_mismatch():
    (first, second), field = normal(2, *SHAPE), 2 * normal(2, *SHAPE, seed=1)
    expected = np.where(inside(*field), np.minimum(abs(warp(second, *field) - first), 1.5), 0.3)
    assert seeds.mismatch(first, second, field) == pytest.approx(expected, abs=1e-5)


@both
@pytest.mark.parametrize("wavelength", [13, 16])
def test_a_periodic_pattern_does_not_jump_by_a_period(name, wavelength):
    def waves(x, y):
        return 128 + 50 * np.sin(2 * np.pi / wavelength * np.array([0.59 * x + 0.81 * y, 0.89 * x - 0.45 * y])).sum(0)

    y, x = np.indices((200, 260))
    assert error(pelbench.estimate(waves(x, y), waves(x - 1.58, y - 0.86), name).flow, 1.58, 0.86) < 0.1


@both
def test_seeds_find_large_motion_even_where_it_leaves_the_frame(name):
    frames = shifted(44, -28)
    assert error(pelbench.estimate(*frames, name).flow, 44, -28) < 0.1
    assert error(pelbench.estimate(*frames, name, seeds=False).flow, 44, -28) > 5


@pytest.mark.parametrize("hit", [0, 1])
@pytest.mark.parametrize(
    "damage",
    [{"flash": 5, "impulse": 0.1, "patches": 0.06}, {"gain": 0.6}, {"gaussian": 10}, {"blur": 1.5}, {"jpeg": 20}],
)
@pytest.mark.parametrize(("name", "bound"), [("fast-flow", 0.3), ("robust-flow", 0.12), ("wide-flow", 0.12)])
def test_damage_to_either_frame(name, bound, damage, hit):
    frames = shifted(5, -3)
    frames[hit] = degrade(frames[hit], **damage)
    assert error(pelbench.estimate(*frames, name).flow, 5, -3) < bound


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("fast-flow", {"impulses": False, "seeds": False, "edge_aware": False, "median_size": 1, "warps": 0}),
        (
            "robust-flow",
            dict.fromkeys(["impulses", "equalise", "seeds", "density", "edge_aware", "non_local", "occlusion"], False),
        ),
        ("wide-flow", dict.fromkeys(["rigid", "rematch", "sloped", "guard", "restore", "non_local"], False)),
    ],
)
def test_each_switch_changes_the_flow_and_threads_do_not(name, parts, always_shared):
    first, second = shifted(5, -3, (420, 90))
    second[200:] = shifted(-2, -6, (420, 90))[1][200:]
    second = degrade(second, gain=0.7, impulse=0.05)
    whole = pelbench.estimate(first, second, name).flow
    for threads in (2, 3):
        assert (pelbench.estimate(first, second, name, threads=threads).flow == whole).all()
    for part, value in parts.items():
        assert (pelbench.estimate(first, second, name, **{part: value}).flow != whole).any(), part
